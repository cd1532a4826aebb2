"""Delimited text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

from empnull._basics.errors import InputError
from empnull.adapters._io import layout
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.block import SPACES, Block, Dialect
from empnull.adapters._io.grid import SAMPLE_ROWS, GridTable, Sieve
from empnull.adapters._io.layout import Layout, Row
from empnull.adapters._io.numerals import parse_cell
from empnull.adapters._io.source import LONGEST_LINE, as_utf8
from empnull.adapters._io.table import MOST_COLUMNS, Reading, require_few_columns

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')
_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+,\d+([eE][+-]?\d+)?\s*")
_SAMPLE_SIZE = 2 * LONGEST_LINE  # characters
_SAMPLE_CELLS = 400_000
BLOCK_SIZE = 2 << 20  # bytes
_LONGEST_PREAMBLE = 100 * SAMPLE_ROWS


def _tamed(line: str, delimiter: str) -> str:
    """A quotation mark in a comment opens nothing, and DOS ends a file with Ctrl-Z."""
    if line == "\x1a":
        return ""
    if '"' not in line:
        return line
    cells = [cell for cell in line.split(delimiter)[1:] if cell.strip()] if line[:2] != "##" else []
    if any(parse_cell(cell, mark) is not None for cell in cells for mark in ".,"):
        return line  # it may be a row whose ID starts like a comment
    return line if _parses(line, delimiter) else line.replace('"', "")


def _parses(line: str, delimiter: str) -> bool:
    try:
        next(csv.reader([line], delimiter=delimiter, strict=True))
    except csv.Error:
        return False
    return True


def _split(
    lines: Iterable[str], delimiter: str, quoted: bool, before: int = 0, width: int = 0
) -> Iterator[tuple[int, Row]]:
    """Rows with the number of their last line. Raises ``csv.Error`` with that number.

    A quotation mark is plain text if the lines that it would join are each a whole row; or, once the
    table's ``width`` is known, if it makes an error of such lines.
    """
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip(" \r\n") for line in lines)
    read: list[str] = []

    def recorded() -> Iterator[str]:
        for line in lines:
            read.append(line)
            yield _tamed(line, delimiter) if line[:1] in "#/\x1a" else line

    def rows_of(source: Iterable[str], quoting: Any) -> Iterator[list[str]]:
        return csv.reader(
            source, delimiter=delimiter, quoting=quoting, skipinitialspace=delimiter == SPACES, strict=True
        )

    reader, last = rows_of(recorded(), csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE), width
    while True:
        fault, rows = None, []
        try:
            rows = [next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            fault = csv.Error(f"line {before + len(read)}: {error}")
        if (len(read) > 1 and not fault) or (fault and width):
            plain = list(rows_of(read, csv.QUOTE_NONE))
            if last > 1 and {len(row) for row in plain if row} == {last}:
                fault, rows = None, plain
        if fault:
            raise fault
        before += len(read)
        read.clear()
        yield from enumerate(rows, before + 1 - len(rows))
        last = width or len(rows[-1]) or last


class TextTable(GridTable):
    row_word = "line"
    idle = ("sheet",)
    delimiter: str

    def __init__(self, path: Path, label: str, reading: Reading, scratch: Path) -> None:
        super().__init__(label, reading)
        self.path, self.guessed = as_utf8(path, label, reading.encoding, scratch)
        self._plain_blocks: set[int] = set()  # the offsets of those that were found plain before
        if self.guessed:
            self.note(f"The file is not UTF-8, and was read as {self.guessed}; see --encoding.")
        csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
        for rows in (SAMPLE_ROWS, _LONGEST_PREAMBLE):
            lines = self._sample(rows)
            if not any(line.strip() for line in lines):
                raise InputError(f"{label} is empty.")
            choices = [
                (self._merit(found, delimiter), found, delimiter, quoted)
                for delimiter in self._candidates(lines)
                for found, quoted in self._try(
                    lines, delimiter, len(lines) < rows, rows == _LONGEST_PREAMBLE
                )
            ]
            if not any(len(choice[1].names) > 1 for choice in choices):
                require_few_columns(
                    label, 1 + max(line.count(mark) for line in lines for mark in _DELIMITERS)
                )
            if choices:
                _, found, self.delimiter, self.quoted = max(choices, key=lambda choice: choice[0])
                if found.start < len(lines) - 20 or len(lines) < rows:
                    self.adopt(found)
                    return
        raise InputError(
            f"{label} has no rows of numbers, under any delimiter. If it is a table, see"
            " --delimiter and --decimal."
        )

    def _sample(self, rows: int) -> list[str]:
        lines, size = [], 0
        with self.path.open(encoding="utf-8", newline="") as file:
            for line in islice(file, rows):
                lines.append(line)
                if (size := size + len(line)) > _SAMPLE_SIZE:
                    break
        return lines

    def _candidates(self, lines: list[str]) -> Iterable[str]:
        if self.reading.delimiter:
            return [self.reading.delimiter]
        if hint := _EXCEL_HINT.fullmatch(lines[0]):
            return [hint[1]]
        with_commas = [line for line in lines if "," in line and not line.startswith("#")]
        if all(map(_DECIMAL_COMMA.fullmatch, with_commas)) and self.reading.decimal != ".":
            return [delimiter for delimiter in _DELIMITERS if delimiter != ","]  # one column, as in 1,25
        return _DELIMITERS

    def _try(
        self, lines: list[str], delimiter: str, complete: bool, last: bool
    ) -> Iterator[tuple[Layout, bool]]:
        widest = max(
            len(line.split()) if delimiter == SPACES else line.count(delimiter) + 1 for line in lines
        )
        if widest > MOST_COLUMNS:
            return
        if widest * len(lines) > _SAMPLE_CELLS and not last:
            lines, complete = lines[: max(_SAMPLE_CELLS // widest, 5)], False
        for quoted in (True, False):
            rows: list[tuple[int, Row]] = []
            try:
                rows.extend(_split(lines, delimiter, quoted))
            except csv.Error as error:
                if (
                    complete
                    or f"line {len(lines)}:" not in str(error)
                    or not rows
                    or rows[-1][0] < len(lines) / 2
                ):
                    continue  # quotation marks that do not pair up are plain text
            found = layout.find([row for _, row in rows], self.reading, complete or last)
            if found is not None:
                yield found, quoted
            return

    @staticmethod
    def _merit(found: Layout, delimiter: str) -> tuple[int, ...]:
        # Text with blanks in it splits on them too, so any other delimiter that works comes first.
        several = len(found.names) > 1
        # A sheet need have no numbers. Its delimiter is the one that splits the first line into names.
        rest = (
            (len(found.numeric),) if found.numeric else (-found.start, min(sum(map(bool, found.names)), 2))
        )
        return (found.tidy, several, found.has_header, several and delimiter != SPACES, *rest)

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        """Plain blocks go to Arrow. The first rows, and any other block, are read row by row."""
        sieve, size = Sieve(self), self.path.stat().st_size
        dialect = Dialect(self.delimiter, self.quoted, len(self.names))
        with self.path.open("rb") as file:
            place = _Place()
            first = self._rows(place, 0, self.layout.start + SAMPLE_ROWS)
            yield from sieve.batches(islice(first, self.layout.start, None), 0)
            while raw := _lines_at(file, place.offset):
                end = place.offset + len(raw)
                block = (
                    None
                    if sieve.gaps or not sieve.last[0]
                    else Block.of(raw, dialect, place.line + 1, end / size)
                )
                if block is not None and (place.offset in self._plain_blocks or block.is_plain(wanted)):
                    self._plain_blocks.add(place.offset)
                    place.offset, place.line = end, block.lines[-1]
                    sieve.last = place.line, block.rows[-1].as_py()[1:].split(self.delimiter, 1)
                    yield block
                else:
                    yield from sieve.batches(self._rows(place, end), end / size)
        sieve.finish()

    def _rows(self, place: _Place, end: int, least: int = 0) -> Iterator[tuple[int, Row]]:
        """The rows from a place that reach ``end`` and number ``least``. The place follows them."""

        def counted(lines: Iterable[str]) -> Iterator[str]:
            for line in lines:
                place.offset += len(line.encode())
                place.line += 1
                yield line

        with self.path.open("rb") as file:
            file.seek(place.offset)
            with io.TextIOWrapper(file, "utf-8", newline="") as lines:
                try:
                    for row in _split(
                        counted(lines), self.delimiter, self.quoted, place.line, len(self.names)
                    ):
                        yield row
                        least -= 1
                        if place.offset >= end and row[0] == place.line and least <= 0:
                            return
                except csv.Error as error:
                    raise InputError(
                        f"{self.label}, {error}. Look for a quotation mark that is not closed."
                    ) from None


@dataclass
class _Place:
    offset: int = 0  # in bytes
    line: int = 0  # the last that was read


def _lines_at(file: IO[bytes], offset: int) -> bytes:
    """A block that ends where a line does, unless lines end in a bare carriage return."""
    file.seek(offset)
    return file.read(BLOCK_SIZE) + file.readline(LONGEST_LINE + 2)
