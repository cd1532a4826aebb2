"""Where the header and the data start in a grid of cells, and which decimal mark it uses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from empnull.adapters._inputs.numerals import THOUSANDS, parse_cell
from empnull.adapters._tables.base import Reading

Row = Sequence[Any]


class Layout(NamedTuple):
    names: list[str]
    has_header: bool
    start: int  # the index of the first row after the header
    decimal: str
    numeric: list[int]  # the columns that hold numbers
    skipped: int  # rows with content above the header
    tidy: bool  # whether nearly all rows fit, and no line of text was left unexplained
    misfit_header: int  # the number of names in a header that does not fit the rows, or 0


def is_blank(row: Row) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)


def is_comment(row: Row) -> bool:
    first = row[0] if row else None
    return isinstance(first, str) and first.lstrip().startswith(("#", "//")) and parse_cell(first) is None


def _decimal(rows: Sequence[Row]) -> str:
    """The mark of most numbers, going by those that cannot be read as thousands if there are any."""
    votes: Counter[tuple[bool, str]] = Counter()
    for cell in (cell for row in rows for cell in row if isinstance(cell, str)):
        for mark in ".,":
            if mark in cell and cell.strip() != "." and parse_cell(cell, mark) is not None:
                votes[not THOUSANDS.fullmatch(cell.strip()), mark] += 1
    sure = any(key[0] for key in votes)
    return "," if votes[sure, ","] > votes[sure, "."] else "."


def _is_number(cell: Any) -> bool | None:
    """True for a number under either mark, False for a word, None for a missing value."""
    value = parse_cell(cell)
    value = parse_cell(cell, ",") if value is None else value
    return False if value is None else None if math.isnan(value) else True


def find(rows: Sequence[Row], reading: Reading, last_try: bool = True) -> Layout | None:
    """Lay out the first rows of a file, or return None if no column of them holds numbers."""
    header, decimal = reading.header, reading.decimal
    content = [index for index, row in enumerate(rows) if not is_blank(row)]
    kinds = {index: [_is_number(cell) for cell in rows[index]] for index in content}
    plain = [index for index in content if not is_comment(rows[index])]
    if last_try and not any(any(kinds[index]) for index in plain):  # then every ID starts like a comment
        plain = [index for index in content if not str(rows[index][0]).startswith("##")]
    with_numbers = [index for index in plain if any(kinds[index])]
    if not with_numbers:
        return None
    width = Counter(len(rows[index]) for index in reversed(with_numbers)).most_common(1)[0][0]
    full = [index for index in with_numbers if len(rows[index]) == width]
    numeric = [
        j for j in range(width) if (column := [kinds[i][j] for i in full]).count(True) > column.count(False)
    ]
    if not numeric:
        return None
    first = next(
        (i for i in full if 2 * [kinds[i][j] for j in numeric].count(False) < len(numeric)), full[0]
    )
    unused_last = all(is_blank(rows[index][-1:]) for index in full)

    def as_header(index: int) -> list[str] | None:
        names = ["" if cell is None else str(cell) for cell in rows[index]]
        if names[0].strip() == "#" and len(names) > width:
            names = names[1:]
        if len(names) == width - 1:  # a delimiter at the end of each row, or R's row names
            names = [*names, ""] if unused_last and names[-1].strip() else ["", *names]
        while len(names) > width and not names[-1].strip():
            names.pop()
        return names if len(names) == width else None

    def merit(index: int) -> tuple[int, bool, bool, int]:
        names = as_header(index) or [""] * width
        words = sum(_is_number(names[j]) is False for j in numeric)
        known = any(map(reading.is_known_name, names))
        if (
            is_comment(rows[index])
            and not known
            and (width == 1 or names[0].strip() == "#" or words < len(numeric))
        ):
            words = 0  # prose that happens to have as many words as the table has columns
        return min(words, (len(numeric) + 1) // 2), known, not is_comment(rows[index]), index

    above = [index for index in content if index < first]
    best = max(above, key=merit, default=None)
    at = best if best is not None and merit(best)[0] and header is not False else None
    if at is None and header:
        at = next((index for index in plain if as_header(index)), first)
    if at is None:
        names, start = [str(j + 1) for j in range(width)], first
        for index in reversed(above):  # rows of missing values are data too
            if len(rows[index]) != width or any(kinds[index][j] is False for j in numeric):
                break
            start = index
    else:
        names, start = as_header(at) or [], at + 1
    skipped = [index for index in content if index < (start if at is None else at)]
    body = [index for index in plain if index >= start]
    fitting = sum(len(rows[index]) == width for index in body) >= 0.9 * len(body)
    tidy = fitting and (at is not None or not set(skipped) & set(plain))
    mark = decimal or _decimal([[rows[index][j] for j in numeric] for index in full])
    nearest = [str(cell) for cell in rows[skipped[-1]]] if skipped and at is None and header is None else []
    misfit = len(nearest) if len(nearest) > 2 and sum(map(reading.is_known_name, nearest)) > 1 else 0
    return Layout(
        names, at is not None, start, mark, numeric, len(skipped), tidy or bool(misfit and fitting), misfit
    )
