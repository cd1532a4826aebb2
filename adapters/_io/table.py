"""What every kind of table offers: names, and rows in batches."""

from __future__ import annotations

import shlex
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics import arguments
from empnull._basics.errors import InputError, advised, warn
from empnull._basics.remedies import Note, Remedy, remedy
from empnull._basics.types import Bools, Floats, Ints
from empnull.adapters._io import numerals, vcf
from empnull.adapters._io.batch import Batch, Texts, as_text, filled_text
from empnull.adapters._io.levels import Coded

MOST_COLUMNS = 100_000
HEAD_ROWS = 20_000  # that tell what the columns mean
_HEAD_CELLS = 2_000_000
_GLANCE = 100  # cells that show a column to be text
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
TRUTH = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", *numerals.MISSING], False),
}


@dataclass
class Reading:
    """What the user says about a file; None means that it is detected."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()
    is_known_name: Callable[[str], bool] = lambda name: False  # helps to tell a header from a title
    has_names: bool = False  # it is a matrix of samples, whose names may be numbers
    of_labels: bool = False  # it is a sample sheet, which may have no numbers at all

    def __post_init__(self) -> None:
        self.missing = (self.missing,) if isinstance(self.missing, str) else tuple(self.missing)
        self.delimiter = mark = _DELIMITER_NAMES.get(self.delimiter or "", self.delimiter)
        if mark is not None and (len(mark) != 1 or mark in '"\r\n'):
            raise InputError(
                f"delimiter must be one character, tab, comma, semicolon or space; got {mark!r}."
            )
        if self.decimal is not None:
            arguments.one_of("decimal", self.decimal, (".", ","))

    def given(self) -> list[str]:
        return [name for name, value in list(vars(self).items())[:-3] if value not in (None, ())]


class Table(ABC):
    """A table that can be read many times, in bounded memory."""

    label: str  # the file, as the user named it
    reading: Reading
    names: list[str]  # "1", "2" and so on if there is no header
    has_header: bool = True
    delimiter: str | None = None
    decimal: str = "."
    notes: list[Note]  # what was assumed or skipped; complete after one full reading
    header_fault = ""  # why a header that is there could not be used
    is_grouped = False  # whether its numbers have thousands marks
    others: Sequence[str] = ()  # the other sheets of a workbook that have a table
    guessed: str | None = None  # the encoding, if it is a guess at a legacy code page
    row_word = "row"
    is_file = True
    idle: tuple[str, ...] = ()  # the parts of a Reading that mean nothing for this kind of file

    def __init__(self, label: str, reading: Reading) -> None:
        self.label, self.reading, self.notes = label, reading, []
        if idle := [name for name in reading.given() if name in self.idle]:
            warn(
                f"{label} is a kind of file that has no {' or '.join(idle)} to choose, so that has no"
                " effect."
            )
        self._counts: list[tuple[str, int]] = []
        self._peeked: dict[int, Floats | None] = {}

    @abstractmethod
    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        """Every row, with a hint of the columns that will be asked for."""

    def first_batches(self) -> list[Batch]:
        batches, rows = [], 0
        with closing(self.batches()) as source:  # type: ignore[type-var]
            for batch in source:
                batches.append(batch)
                if (rows := rows + len(batch)) >= min(HEAD_ROWS, _HEAD_CELLS / len(self.names)):
                    break
        if not batches:
            raise InputError(f"{self.label} has a header but no rows.")
        for batch in batches:
            batch.load(range(len(self.names)))
        return batches

    @cached_property
    def head(self) -> list[Batch]:
        return self.first_batches()

    @cached_property
    def _packed(self) -> list[tuple[int, str]]:
        return vcf.fields_of(self.names)

    @cached_property
    def fields(self) -> list[str]:
        """The names of the columns, and then of the fields that are packed into them."""
        return [*self.names, *(f"{self.names[sample]}:{key}" for sample, key in self._packed)]

    def sources(self, indices: Iterable[int]) -> list[int]:
        """The columns that these fields come from."""
        width = len(self.names)
        return [
            j for i in indices for j in ([i] if i < width else [vcf.FORMAT, self._packed[i - width][0]])
        ]

    def array(self, batch: Batch, index: int) -> Texts:
        if index < len(self.names):
            column = as_text(batch.array(index))
            return _ungrouped(column, self.decimal) if self.is_grouped else column
        sample, key = self._packed[index - len(self.names)]
        return vcf.unpacked(batch.array(vcf.FORMAT), batch.array(sample), key)

    def cells(self, batch: Batch, index: int) -> Sequence[object]:
        is_as_read = index < len(self.names) and not self.is_grouped
        return batch.cells(index) if is_as_read else self.array(batch, index).to_pylist()

    def labels(self, batch: Batch, index: int) -> Texts:
        """A column as Arrow text, without blanks at the ends."""
        return pc.utf8_trim_whitespace(filled_text(self.array(batch, index)))

    def labels_at(self, batch: Batch, index: int, rows: Ints) -> list[str]:
        return list(self.labels(batch, index).take(rows).to_pylist())

    def codes(self, batch: Batch, index: int) -> Coded:
        encoded = pc.dictionary_encode(self.labels(batch, index))
        return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()

    def marks(self, batch: Batch, index: int) -> Bools:
        """A column of true and false, in which a missing value is false."""
        codes, levels = self.codes(batch, index)
        truths = [TRUTH.get(str(level).lower()) for level in levels]
        if None in truths:
            stray = truths.index(None)
            where = self.where(batch, int(np.argmax(codes == stray)), index)
            raise InputError(f"{where}: {levels[stray]!r:.80} is neither true nor false.")
        return np.array(truths, bool)[codes]

    def name_of(self, index: int) -> str | None:
        return self.fields[index]

    def keys(self, by: object) -> list[object]:
        return list(by) if isinstance(by, list) else [by]

    def is_none(self, source: object) -> bool:
        """Whether an option names no column: it is not given, or is turned off."""
        is_word = isinstance(source, str) and source == "none" and source not in self.fields
        return source is None or source is False or is_word

    def constant(self, source: object) -> float | None:
        """The number that stands in place of a column, if it is one."""
        return None if self.has_header and source in self.names else numerals.parse_cell(source)

    def is_text(self, batch: Batch, index: int) -> bool:
        return bool(self.array(batch, index).type == pa.string())

    def index(self, column: object, option: str) -> int:
        """Find a column by its name, in another case, or by its number from 1."""
        column = str(column)
        for key in (str, lambda name: name.strip().lower()):
            found = [index for index, name in enumerate(self.fields) if key(name) == key(column)]
            if len(found) > 1:
                numbers = " or ".join(str(index + 1) for index in found)
                cause = f"{self.label} has several columns named {column!r}: {numbers}."
                raise advised(
                    InputError,
                    cause,
                    remedy(f"Pass a number, as in {{{option}}}.", **{option: found[0] + 1}),
                )
            if found:
                return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        cause = f"{self.label} has no column {column!r}. It has {listing(self.fields)}."
        raise advised(InputError, cause, remedy(f"Check {{{option}}}.", **{option: None}))

    def numbers(self, batch: Batch, index: int, strict: bool = True) -> Floats:
        """One column of a batch as numbers. A stray word is an error that names its row, or else NaN."""
        values = self._parsed(batch, index, strict)
        markers = [
            number for text in self.reading.missing if (number := numerals.parse_cell(text)) is not None
        ]
        if markers and self.array(batch, index).type == pa.float32():
            markers = np.float32(markers).tolist()  # type: ignore[assignment, arg-type]
        return np.where(np.isin(values, markers), np.nan, values) if markers else values  # -9 is -9.0 too

    def pvalues(self, batch: Batch, index: int, strict: bool = True) -> tuple[Floats, Bools]:
        """A column of p-values with each bound, such as <0.001, at its value; and which those are."""
        values = self.numbers(batch, index, strict=False)
        blank = np.flatnonzero(np.isnan(values)) if self.is_text(batch, index) else np.arange(0)
        is_bound = np.zeros(values.size, bool)
        cells = self.labels(batch, index).take(blank) if blank.size else []
        for cell in pc.unique(cells).to_pylist() if blank.size else ():
            rows = blank[pc.equal(cells, cell).to_numpy(False)]
            bound = numerals.bound_of(cell, self.decimal)
            if bound is not None and cell not in self.reading.missing:
                values = values.copy()
                values[rows], is_bound[rows] = bound, True
            elif strict and numerals.parse_cell(cell, self.decimal, self.reading.missing) is None:
                raise self._stray(batch, int(rows[0]), index, cell)
        if strict and not self.is_text(batch, index):
            values = self.numbers(batch, index)  # refuses dates and the like
        return values, is_bound

    def blanks(self, batch: Batch, index: int) -> Bools:
        """Where a column is missing, as against a number or a stray word."""
        markers = [*numerals.MISSING, *(one.lower() for one in self.reading.missing)]
        return np.asarray(
            pc.is_in(pc.utf8_lower(self.labels(batch, index)), pa.array(markers)).to_numpy(False)
        )

    def _stray(self, batch: Batch, position: int, index: int, cell: object) -> InputError:
        advice = f"Correct it, or pass --na {shlex.quote(str(cell)[:80])} if it marks a missing value."
        advice = advice if self.is_file else "The column must be numeric."
        if numerals.parse_cell(cell, "," if self.decimal == "." else ".") is not None and self.is_file:
            advice = f"The file is read with the decimal mark {self.decimal!r}; see --decimal."
        elif numerals.is_withheld(cell):
            advice = (
                "Only the hits have their values, so no null can be estimated. Export the table with all."
            )
        elif numerals.bound_of(cell, self.decimal) is not None:
            advice = "Only a p-value can be a bound. Export the table with exact values."
        elif numerals.holds_a_number(cell):
            advice = "Write the number alone, with nothing around it."
        return InputError(f"{self.where(batch, position, index)}: {cell!r:.80} is not a number. {advice}")

    def _parsed(self, batch: Batch, index: int, strict: bool) -> Floats:
        with suppress(pa.ArrowException):
            return numerals.cast(self.array(batch, index), self.decimal, self.reading.missing)
        cells = self.cells(batch, index)
        if not strict:
            known = {
                cell: numerals.parse_cell(cell, self.decimal, self.reading.missing)
                for cell in set(map(str, cells))
            }
            return np.array([known[str(cell)] for cell in cells], dtype=float)
        try:
            return numerals.parse(cells, self.decimal, self.reading.missing)
        except numerals.StrayCellError as stray:
            raise self._stray(batch, stray.position, index, stray.cell) from None

    def peek(self, index: int) -> Floats | None:
        """The first numbers of a column, or None if it is not mostly numbers."""
        if index not in self._peeked:
            self._peeked[index] = None
            is_text = self.is_text(self.head[0], index)
            first = self.labels(self.head[0], index)[:_GLANCE].to_pylist() if is_text else [0]
            numbers = (
                numerals.bound_of(cell, self.decimal) or numerals.parse_cell(cell, self.decimal)
                for cell in first
            )
            if list(numbers).count(None) < 0.9 * len(first):
                values = np.concatenate([self.numbers(one, index, False) for one in self.head])[:HEAD_ROWS]
                self._peeked[index] = None if np.isnan(values).all() else values
        return self._peeked[index]

    def where(self, batch: Batch, position: int, index: int) -> str:
        return f"{self.label}, {self.row_word} {batch.lines[position]}, column {self.name_of(index)!r}"

    @property
    def is_telling(self) -> bool:
        """Whether the first rows are enough to overrule the names of the columns."""
        return sum(map(len, self.head)) >= 5

    def count(self, what: str, rows: Bools) -> None:
        """Add to the number of tests that something is true of. Threads may call this together."""
        self._counts.append((what, int(rows.sum())))

    def all_notes(self) -> list[Note]:
        totals: Counter[str] = Counter()
        for what, number in self._counts:
            totals[what] += number
        return [
            *self.notes,
            *(Note(f"{number:,} tests {what}.") for what, number in sorted(totals.items())),
        ]

    def note(self, text: str, *remedies: Remedy) -> None:
        if (note := Note.of(text, *remedies)) not in self.notes:
            self.notes.append(note)


def _ungrouped(column: Texts, decimal: str) -> Texts:
    plain = pc.replace_substring_regex(column, f"[{numerals.THOUSANDS_MARKS.replace(decimal, '')}]", "")
    return pc.if_else(pc.match_substring_regex(column, numerals.grouping(decimal)), plain, column)


def require_few_columns(label: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"{label} has {columns:,} columns, which is past the limit of {MOST_COLUMNS:,}.")


def listing(names: Iterable[object], most: int = 30) -> str:
    quoted = [f"{name!r:.60}" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
