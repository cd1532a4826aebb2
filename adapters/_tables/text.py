"""Delimited text."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from empnull._basics.errors import InputError
from empnull.adapters._tables import layout
from empnull.adapters._tables.base import Reading
from empnull.adapters._tables.grid import SAMPLE_ROWS, GridTable, Rows
from empnull.adapters._tables.layout import Layout, Row
from empnull.adapters._tables.source import LONGEST_LINE, TextSource

SPACES = " "  # any run of blanks
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')
_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+,\d+([eE][+-]?\d+)?\s*")
_SAMPLE_SIZE = 2 * LONGEST_LINE  # characters
_LONGEST_PREAMBLE = 100 * SAMPLE_ROWS


def _split(lines: Iterable[str], delimiter: str, quoted: bool) -> Iterator[tuple[int, Row]]:
    """Rows with the number of their last line. Raises ``csv.Error`` with that number."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip(" \r\n") for line in lines)
    reader = csv.reader(
        # A quotation mark in a comment opens nothing, and DOS ends a file with Ctrl-Z.
        (
            line.replace('"', "") if line[:2] in ("# ", "##") else "" if line == "\x1a" else line
            for line in lines
        ),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=delimiter == SPACES,
        strict=True,
    )
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise csv.Error(f"line {reader.line_num}: {error}") from None


class TextTable(GridTable):
    row_word = "line"
    delimiter: str

    def __init__(self, path: Path, label: str, reading: Reading) -> None:
        self.label, self.reading, self.notes = label, reading, []
        self.source = TextSource.scanned(path, label, reading.encoding)
        if self.source.guessed:
            self.note(f"The file is not UTF-8, and was read as {self.source.encoding}; see --encoding.")
        csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
        for rows in (SAMPLE_ROWS, _LONGEST_PREAMBLE):
            lines = self._sample(rows)
            if not any(line.strip() for line in lines):
                raise InputError(f"{label} is empty.")
            choices = [
                (self._merit(found, delimiter), found, delimiter, quoted)
                for delimiter in self._candidates(lines)
                for found, quoted in self._try(lines, delimiter, complete=len(lines) < rows)
            ]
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
        with self.source.open() as (file, _):
            for line in islice(file, rows):
                lines.append(line)
                if (size := size + len(line)) > _SAMPLE_SIZE:
                    break
        return lines

    def _candidates(self, lines: list[str]) -> Iterable[str]:
        hint = _EXCEL_HINT.fullmatch(lines[0])
        if self.reading.delimiter or hint:
            return [self.reading.delimiter or (hint and hint[1]) or ","]
        with_commas = [line for line in lines if "," in line and not line.startswith("#")]
        if all(map(_DECIMAL_COMMA.fullmatch, with_commas)) and self.reading.decimal != ".":
            return [delimiter for delimiter in _DELIMITERS if delimiter != ","]  # one column, as in 1,25
        return _DELIMITERS

    def _try(self, lines: list[str], delimiter: str, complete: bool) -> Iterator[tuple[Layout, bool]]:
        for quoted in (True, False):
            rows: list[Row] = []
            try:
                rows.extend(row for _, row in _split(lines, delimiter, quoted))
            except csv.Error as error:
                if complete or f"line {len(lines)}:" not in str(error) or len(rows) < len(lines) / 2:
                    continue  # quotation marks that do not pair up are plain text
            found = layout.find(rows, self.reading)
            if found is not None:
                yield found, quoted
            return

    @staticmethod
    def _merit(found: Layout, delimiter: str) -> tuple[int, ...]:
        # Text with blanks in it splits on them too, so any other delimiter that works comes first.
        several = len(found.names) > 1
        return (found.tidy, several, found.has_header, several and delimiter != SPACES, len(found.numeric))

    @contextmanager
    def rows(self) -> Iterator[Rows]:
        size = self.source.path.stat().st_size
        with self.source.open() as (file, position):
            try:
                yield _split(file, self.delimiter, self.quoted), lambda: position() / size
            except csv.Error as error:
                raise InputError(
                    f"{self.label}, {error}. Look for a quotation mark that is not closed."
                ) from None
