"""What every kind of table offers: names, and rows in batches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull.adapters._inputs import numerals


@dataclass(frozen=True)
class Reading:
    """What the user says about a file; None means that it is detected."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    is_known_name: Callable[[str], bool] = lambda name: False  # helps to tell a header from a title


@dataclass(frozen=True)
class Batch:
    """Some rows, by column.

    Attributes:
        columns: The cells as they were typed or stored.
        lines: Each row's number in the file.
        done: The share of the file read so far.
        arrow: The same rows as Parquet stored them, if they came from there.
    """

    columns: Sequence[Sequence[Any]]
    lines: Sequence[int]
    done: float
    arrow: Any = None


class Table(ABC):
    """A table that can be read many times, in bounded memory."""

    label: str  # the file, as the user named it
    reading: Reading
    names: list[str]  # "1", "2" and so on if there is no header
    has_header: bool = True
    delimiter: str | None = None
    decimal: str = "."
    notes: list[str]  # what was assumed or skipped; complete after one full reading
    row_word = "row"

    @abstractmethod
    def batches(self) -> Iterator[Batch]: ...

    @cached_property
    def head(self) -> Batch:
        batches = self.batches()
        try:
            return next(batches)
        except StopIteration:
            raise InputError(f"{self.label} has a header but no rows.") from None
        finally:
            batches.close()  # type: ignore[attr-defined]

    def index(self, column: str, flag: str) -> int:
        """Find a column by its name, in another case, or by its number from 1."""
        for key in (str, lambda name: name.strip().lower()):
            found = [index for index, name in enumerate(self.names) if key(name) == key(column)]
            if len(found) > 1:
                numbers = " or ".join(str(index + 1) for index in found)
                raise InputError(
                    f"{self.label} has several columns named {column!r}. Pass {flag} {numbers}."
                )
            if found:
                return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        raise InputError(f"{flag}: {self.label} has no column {column!r}. It has {listing(self.names)}.")

    def numbers(self, batch: Batch, index: int) -> Floats:
        """One column of a batch as numbers. A stray word is an error that names its row."""
        try:
            return numerals.parse(batch.columns[index], self.decimal, self.reading.missing)
        except numerals.StrayCellError as stray:
            other = "," if self.decimal == "." else "."
            remedy = f"Correct it, or pass --na {stray.cell!r:.40} if it marks a missing value."
            if numerals.parse_cell(stray.cell, other) is not None:
                remedy = f"The file is read with the decimal mark {self.decimal!r}; see --decimal."
            raise InputError(
                f"{self.where(batch, stray.position, index)}: {stray.cell!r:.80} is not a number. {remedy}"
            ) from None

    def peek(self, index: int) -> Floats | None:
        """The first numbers of a column, or None if it is not mostly numbers."""
        cells = [numerals.parse_cell(cell, self.decimal) for cell in self.head.columns[index][:2000]]
        values = np.array(cells, dtype=float)
        return values if np.count_nonzero(~np.isnan(values)) > cells.count(None) else None

    def where(self, batch: Batch, position: int, index: int) -> str:
        return f"{self.label}, {self.row_word} {batch.lines[position]}, column {self.names[index]!r}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def listing(names: Iterable[str], most: int = 30) -> str:
    quoted = [f"{name!r:.60}" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
