"""Tables that are rows of cells under a header that has to be found: text files and workbooks."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import islice

from empnull._basics.errors import InputError
from empnull.adapters._inputs.numerals import parse_cell
from empnull.adapters._tables.base import Batch, Table
from empnull.adapters._tables.layout import Layout, Row, is_blank, is_comment

SAMPLE_ROWS = 300  # enough to get past a long preamble, or a run of missing values
_CELLS_PER_BATCH = 10_000  # larger batches outlive the cache and keep the garbage collector busy
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")
Rows = tuple[Iterator[tuple[int, Row]], Callable[[], float]]


class GridTable(Table):
    layout: Layout

    @abstractmethod
    def rows(self) -> AbstractContextManager[Rows]:
        """Every row with its number, and a function for the share of the file that is read."""

    def adopt(self, layout: Layout) -> None:
        self.layout, self.names = layout, layout.names
        self.has_header, self.decimal = layout.has_header, layout.decimal
        if layout.skipped:
            self.note(f"Skipped {layout.skipped} title or comment {self.row_word}s above the table.")

    def batches(self) -> Iterator[Batch]:
        with self.rows() as (rows, done):
            data = self._data(islice(rows, self.layout.start, None))
            while part := list(islice(data, max(_CELLS_PER_BATCH // len(self.names), SAMPLE_ROWS))):
                lines, cells = zip(*part, strict=True)
                yield Batch(list(zip(*cells, strict=True)), lines, done())

    def _data(self, rows: Iterator[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        width, comments, gaps = len(self.names), 0, []
        last: tuple[int, Row] = 0, [None]
        for line, row in rows:
            first = row[0] if row else None
            usual = len(row) == width and isinstance(first, str) and first[:1] not in "#/ "
            if not usual and is_blank(row):
                if width == 1:  # in a bare column, an empty line between values is a missing one
                    gaps.append(line)
                continue
            if not usual and is_comment(row) and not self._is_data(row):
                comments += 1
                continue
            if gaps:
                yield from ((gap, [""]) for gap in gaps)
                self.note(f"Empty {self.row_word}s between the values count as missing ones.")
                gaps = []
            if len(row) != width:
                if len(row) < width or not is_blank(row[width:]):
                    raise InputError(
                        f"{self.label}, {self.row_word} {line} has {len(row)} cells where"
                        f" the table has {width}."
                        " Look for a cut-off line, a footer, or a delimiter in text that is not quoted."
                    )
                row = row[:width]
            if not last[0] and width > 1 and self._is_caption(row):
                self.note(
                    f"The first row ({self.row_word} {line}) has no numbers, and counts as a missing test."
                )
            last = line, row
            yield last
        if width > 1 and str(last[1][0]).strip(" :").lower() in _TOTALS:
            raise InputError(
                f"{self.label}, {self.row_word} {last[0]} is a row of totals"
                f" ({last[1][0]!r}), not a test. Delete it."
            )
        if comments:
            self.note(f"Skipped {comments} comment {self.row_word}s inside the table.")

    def _is_caption(self, row: Row) -> bool:
        """Whether a row has only words and blanks where numbers belong, as a row of units has."""
        cells = [row[j] for j in self.layout.numeric]
        return all(is_blank([cell]) or parse_cell(cell, self.decimal) is None for cell in cells)

    def _is_data(self, row: Row) -> bool:
        """Whether a row that starts like a comment only has an ID such as #12."""
        cells = [row[j] for j in self.layout.numeric] if len(row) == len(self.names) else []
        return not is_blank(cells) and any(parse_cell(cell, self.decimal) is not None for cell in cells)
