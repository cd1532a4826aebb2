"""Where the header and the data start in a grid of cells, and which decimal mark it uses."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from empnull.adapters._io.numerals import THOUSANDS, grouping, parse_cell
from empnull.adapters._io.table import Reading

Row = Sequence[Any]
_GROUPED = {mark: re.compile(grouping(mark)) for mark in ".,"}
_COMMENTS = ("#", "//", "!Series_", "!Sample_", "!series_matrix_")  # the last are GEO's
_MEASURED = re.compile(r"-|0[.,]")  # as no list of counts is


class Layout(NamedTuple):
    names: list[str]
    has_header: bool
    start: int  # the index of the first row after the header
    decimal: str
    numeric: list[int]  # the columns that hold numbers
    skipped: int  # rows with content above the header
    tidy: bool  # whether nearly all rows fit, and no line of text was left unexplained
    misfit_header: int  # the number of names in a header that does not fit the rows, or 0
    is_grouped: bool = False  # whether numbers have thousands marks


def is_blank(row: Row) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)


def is_comment(row: Row) -> bool:
    first = row[0] if row else None
    return isinstance(first, str) and first.lstrip().startswith(_COMMENTS) and parse_cell(first) is None


def _decimal(columns: Sequence[tuple[bool, Sequence[Any]]], of_samples: bool = False) -> str:
    """The mark of most of the surest numbers. A cell such as 125,1840 may be a list, and 1,234 thousands.

    Each column comes with whether its name is that of a statistic.
    """
    votes: Counter[tuple[tuple[bool, ...], str]] = Counter()
    for is_read, cells in columns:
        for cell in (cell.strip() for cell in cells if isinstance(cell, str)):
            for mark in ".,":
                if mark in cell and cell != "." and parse_cell(cell, mark) is not None:
                    is_plain = not THOUSANDS.fullmatch(cell)
                    is_measured = is_plain and bool(_MEASURED.match(cell))
                    votes[(is_read and is_plain, is_measured, is_plain), mark] += 1
    surest = max((sureness for sureness, _ in votes), default=())
    mark, other = ",." if votes[surest, ","] > votes[surest, "."] else ".,"
    # Beside bare 987, and with no mark that must be decimal, 1,064 is a count.
    marked = (cells for _, cells in columns if any(THOUSANDS.fullmatch(str(one).strip()) for one in cells))
    shown = (str(one).strip() for cells in marked for one in cells)
    is_count = (re.fullmatch(r"[1-9]\d{0,2}|\d+([.,]\d{3}){2,}", one) for one in shown)
    return other if of_samples and not any(surest) and any(is_count) else mark


def _is_number(cell: Any) -> bool | None:
    """True for a number under either mark, False for a word, None for a missing value."""
    value = parse_cell(cell)
    value = parse_cell(cell, ",") if value is None else value
    if value is None and isinstance(cell, str) and any(one.match(cell) for one in _GROUPED.values()):
        return True
    return False if value is None else None if math.isnan(value) else True


class _Grid:
    """The first rows of a file: which of them are data, and which columns hold numbers."""

    def __init__(self, rows: Sequence[Row], last_try: bool) -> None:
        self.rows = rows
        self.content = [index for index, row in enumerate(rows) if not is_blank(row)]
        self.kinds = {index: [_is_number(cell) for cell in rows[index]] for index in self.content}
        self.plain = [index for index in self.content if not is_comment(rows[index])]
        if last_try and not self._with_numbers():  # then every ID starts like a comment
            self.plain = [index for index in self.content if not str(rows[index][0]).startswith("##")]
        widths = Counter(len(rows[index]) for index in reversed(self._with_numbers()))
        self.width = max(widths, key=widths.__getitem__, default=0)
        self.full = [index for index in self._with_numbers() if len(rows[index]) == self.width]
        columns = zip(*(self.kinds[index] for index in self.full), strict=True)
        self.numeric = [j for j, column in enumerate(columns) if column.count(True) > column.count(False)]

    def _with_numbers(self) -> list[int]:
        return [index for index in self.plain if any(self.kinds[index])]

    def words(self, index: int) -> int:
        """Of a row, where numbers belong."""
        return [self.kinds[index][j] for j in self.numeric].count(False)

    def names(self, index: int) -> list[str]:
        """A row as a header; empty if it cannot be made to fit."""
        names = ["" if cell is None else str(cell) for cell in self.rows[index]]
        if len(names) < self.width and "\xa0" in "".join(names):  # no-break spaces may part them
            apart = " ".join(names).split()
            names = apart if len(apart) == self.width else names
        if names[0].strip() == "#" and len(names) > self.width:
            names = names[1:]
        if len(names) == self.width - 1:  # a delimiter at the end of each row, or R's row names
            unused_last = all(is_blank(self.rows[row][-1:]) for row in self.full)
            names = [*names, ""] if unused_last and names[-1].strip() else ["", *names]
        while len(names) > self.width and not names[-1].strip():
            names.pop()
        return names if len(names) == self.width else []

    def merit(self, index: int, reading: Reading) -> tuple[int, bool, bool, bool, int]:
        """How much a row looks like the header; the first part is 0 if it does not."""
        names, comment = self.names(index) or [""] * self.width, is_comment(self.rows[index])
        words = sum(_is_number(names[j]) is False for j in self.numeric)
        known = any(map(reading.is_known_name, names))
        if (
            comment
            and not known
            and (self.width == 1 or names[0].strip() == "#" or words < len(self.numeric))
        ):
            words = 0  # prose that happens to have as many words as the table has columns
        return (
            min(words, (len(self.numeric) + 1) // 2),
            known,
            not comment,
            reading.has_names and 2 * len(set(names)) > len(names),
            index,
        )

    def header_and_start(self, reading: Reading) -> tuple[int | None, int]:
        first = next((i for i in self.full if 2 * self.words(i) < len(self.numeric)), self.full[0])
        above = [index for index in self.content if index < first]
        words, *_, at = max((self.merit(index, reading) for index in above), default=(0, 0))
        if words and reading.header is not False:
            return at, at + 1
        if reading.header or (reading.has_names and reading.header is None):
            at = next((index for index in self.plain if self.names(index)), first)
            return at, at + 1
        while above and len(self.rows[above[-1]]) == self.width and not self.words(above[-1]):
            first = above.pop()  # rows of missing values are data too
        return None, first


def find(rows: Sequence[Row], reading: Reading, last_try: bool = True) -> Layout | None:
    """Lay out the first rows of a file, or return None if no column of them holds numbers."""
    if reading.of_labels:
        return _of_labels(rows, reading)
    grid = _Grid(rows, last_try)
    if not grid.numeric:
        return None
    at, start = grid.header_and_start(reading)
    names = [str(j + 1) for j in range(grid.width)] if at is None else grid.names(at)
    skipped = [index for index in grid.content if index < (start if at is None else at)]
    fits = [len(rows[index]) == grid.width for index in grid.plain if index >= start]
    misfit = _misfit(rows[skipped[-1]], reading) if skipped and at is None else 0
    explained = at is not None or misfit > 0 or set(skipped).isdisjoint(grid.plain)
    below = [rows[index] for index in grid.full if index >= start]
    columns = [(reading.is_known_name(names[j]), [row[j] for row in below]) for j in grid.numeric]
    mark = reading.decimal or _decimal(columns, reading.has_names)
    tidy = explained and sum(fits) >= 0.9 * len(fits)
    is_grouped = reading.has_names and any(
        _GROUPED[mark].match(str(one)) for _, cells in columns for one in cells
    )
    return Layout(names, at is not None, start, mark, grid.numeric, len(skipped), tidy, misfit, is_grouped)


def _of_labels(rows: Sequence[Row], reading: Reading) -> Layout | None:
    """The header is the first row that is mostly filled, unless its cells come again below it."""
    sizes = {at: sum(not is_blank([cell]) for cell in row) for at, row in enumerate(rows)}
    is_prose = re.compile(r"\s*(#[#\s]|//|!Series_|sep=)").match
    content = [
        at
        for at, row in enumerate(rows)
        if sizes[at] and (reading.header is False or not is_prose(str(row[0])))
    ]
    if not content:
        return None
    width = Counter(len(rows[at]) for at in reversed(content)).most_common(1)[0][0]
    usual = Counter(sizes[at] for at in content).most_common(1)[0][0]
    first, *below = [at for at in content if sizes[at] + is_blank(rows[at][:1]) > usual / 2]
    at = first
    repeats = (
        cell == other for row in below for cell, other in zip(rows[first], rows[row], strict=False) if cell
    )
    if reading.header is False or (
        len(rows[first]) == width and any(repeats) and "!" not in str(rows[first][0])
    ):
        at = first - 1 if first - 1 in content and len(rows[first - 1]) == width - 1 else -1
    names = (
        [str(j + 1) for j in range(width)]
        if at < 0
        else ["" if one is None else str(one) for one in rows[at]]
    )
    if len(names) == width - 1:  # a delimiter at the end of each row, or R's row names
        names = [*names, ""] if all(is_blank(rows[row][width - 1 :]) for row in below) else ["", *names]
    fits = [min(len(names), 2) <= len(rows[row]) <= len(names) for row in below]
    mark = reading.decimal or _decimal([(False, rows[row]) for row in below])
    return Layout(names, at >= 0, first if at < 0 else at + 1, mark, [], 0, sum(fits) >= 0.9 * len(fits), 0)


def _misfit(row: Row, reading: Reading) -> int:
    """The length of a row above the data, if it is a header all the same."""
    known = sum(reading.is_known_name(str(cell)) for cell in row)
    return len(row) if reading.header is None and len(row) > 2 and known > 1 else 0
