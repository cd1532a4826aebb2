"""Tables that are rows of cells under a header that has to be found: text files and workbooks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

from empnull._basics.errors import InputError
from empnull._basics.remedies import remedy
from empnull.adapters._io.batch import Batch, CellBatch
from empnull.adapters._io.layout import Layout, Row, is_blank, is_comment
from empnull.adapters._io.numerals import parse_cell
from empnull.adapters._io.table import Table, require_few_columns

SAMPLE_ROWS = 300  # enough to get past a long preamble, or a run of missing values
_CELLS_PER_BATCH = 30_000  # larger batches outlive the cache and keep the garbage collector busy
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


class GridTable(Table):
    layout: Layout

    def adopt(self, layout: Layout) -> None:
        self.layout, self.names = layout, layout.names
        self.has_header = layout.has_header
        self.decimal = layout.decimal
        self.is_grouped = layout.is_grouped
        if layout.is_grouped:
            advice = remedy(
                "If those marks are decimal, pass {decimal}.", decimal=",."[layout.decimal == ","]
            )
            self.note("The numbers are read as having thousands marks.", advice)
        if layout.skipped:
            self.note(f"Skipped {layout.skipped} title or comment {self.row_word}s above the table.")
        if layout.misfit_header:
            self.header_fault = (
                f"The header has {layout.misfit_header} names, but the rows have {len(layout.names)} cells,"
                " so the names cannot be matched to the columns."
            )
            self.note(self.header_fault)


class Sieve:
    """One reading of a table's rows, which drops empty ones and comments, and refuses ragged ones."""

    def __init__(self, table: GridTable) -> None:
        self.table, self.width = table, len(table.names)
        self.comments = 0
        self.gaps: list[int] = []  # in a bare column, an empty line between values is a missing one
        self.last: tuple[int, Row] = 0, [None]

    def batches(self, rows: Iterable[tuple[int, Row]], done: float) -> Iterator[Batch]:
        data = self._data(rows)
        while part := list(islice(data, max(_CELLS_PER_BATCH // self.width, 10))):
            lines, cells = zip(*part, strict=True)
            yield CellBatch(cells, lines, done)

    def finish(self) -> None:
        table, (line, row) = self.table, self.last
        if self.width > 1 and not table.reading.of_labels and str(row[0]).strip(' :"').lower() in _TOTALS:
            raise InputError(
                f"{table.label}, {table.row_word} {line} is a row of totals ({row[0]!r}), not a test."
                " Delete it."
            )
        if self.comments:
            table.note(f"Skipped {self.comments} comment {table.row_word}s inside the table.")

    def _data(self, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        table, width = self.table, self.width
        for line, row in rows:
            require_few_columns(table.label, len(row))
            if is_blank(row):
                self.gaps += [line] * (width == 1 and not table.reading.of_labels)
                continue
            if is_comment(row) and not self._is_data(row):
                self.comments += 1
                continue
            if table.reading.of_labels:  # whose last cells may be left off
                row = [*row, *[""] * (width - len(row))]
            if self.gaps:
                yield from ((gap, [""]) for gap in self.gaps)
                table.note(f"Empty {table.row_word}s between the values count as missing ones.")
                self.gaps = []
            if len(row) < width or not is_blank(row[width:]):
                raise InputError(
                    f"{table.label}, {table.row_word} {line} has {len(row)} cells where the table has"
                    f" {width}."
                    " Look for a cut-off line, a footer, or a delimiter in text that is not quoted."
                )
            if not self.last[0] and width > 1 and self._is_caption(row):
                table.note(
                    f"The first row ({table.row_word} {line}) has no numbers, and counts as a missing test."
                )
            self.last = line, row[:width]
            yield self.last

    def _is_caption(self, row: Row) -> bool:
        """Whether a row has only words and blanks where numbers belong, as a row of units has."""
        cells = [row[j] for j in self.table.layout.numeric]
        return all(is_blank([cell]) or parse_cell(cell, self.table.decimal) is None for cell in cells)

    def _is_data(self, row: Row) -> bool:
        """Whether a row that starts like a comment only has an ID such as #12."""
        if self.table.reading.of_labels and self.table.reading.header is False:
            return True
        if self.width == 1 or len(row) < self.width or not is_blank(row[self.width :]):
            return False
        cells = [row[j] for j in self.table.layout.numeric]
        if is_blank(cells):  # a test without results, unless it is a comment that a spreadsheet padded
            return not is_blank(row[1:]) or " " not in str(row[0]).strip()
        return any(
            parse_cell(cell, self.table.decimal) is not None for cell in cells if not is_blank([cell])
        )
