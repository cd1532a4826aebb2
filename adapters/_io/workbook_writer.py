"""Write an xlsx workbook, in which each column is numbers or text throughout."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull.adapters._io import numerals
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.extras import require
from empnull.adapters._io.table import Table

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767  # Excel's limits
_LONGEST_INTEGER = 10**15
_ESCAPE = re.compile(r"_(?=x[\dA-Fa-f]{4}_)")  # as in _x0031_, which a reader takes for the character 1
_PADDED = re.compile(r"\+.*|.*\.(\d*0)?")  # a number that a sheet would show without some of its characters


def _is_numeric(cells: Sequence[object], like: Table, is_measured: bool) -> bool:
    """Whether a column is all numbers that lose nothing in a sheet: not 007, 1e-400 or the label 1.10."""
    words = [cell.strip().replace(",", ".") for cell in cells if isinstance(cell, str)]
    if any(map(numerals.CODE.fullmatch, words)):
        return False
    try:
        numbers = numerals.parse(cells, like.decimal, like.reading.missing)
    except numerals.StrayCellError:
        return False
    may_be_labels = not is_measured and not any(map(numerals.MEASUREMENT.fullmatch, words))
    if may_be_labels and any(map(_PADDED.fullmatch, words)):
        return False
    return not numerals.has_underflow(numbers, cells, like.decimal)


def write(
    path: Path,
    parts: Iterable[tuple[Batch, Mapping[str, np.ndarray]]],
    like: Table,
    added: list[str],
    rows: int,
    measured: set[int],
) -> None:
    names = [*like.names, *added]
    if rows >= _SHEET_ROWS or len(names) > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet cannot hold {rows:,} rows of {len(names):,} columns. Write .tsv or .parquet."
        )
    parts, inputs = list(parts), range(len(like.names))
    for batch, _ in parts:
        batch.load(inputs)
    columns = ([cell for batch, _ in parts for cell in batch.cells(index)] for index in inputs)
    numeric = [_is_numeric(cells, like, index in measured) for index, cells in enumerate(columns)]
    numeric += [False] * len(added)
    openpyxl = require("openpyxl", "tables")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("empnull")

    def typed(value: str, kind: str) -> Any:
        if len(value) > _CELL_LENGTH or openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.search(value):
            raise InputError(f"A workbook cannot hold the cell {value!r:.60}. Write .tsv or .parquet.")
        cell = openpyxl.cell.WriteOnlyCell(sheet, _ESCAPE.sub("_x005F_", value))
        cell.data_type = kind  # or =A1 would become a formula, and #N/A an error
        return cell

    def cell_of(value: Any, is_numeric: bool) -> Any:
        if isinstance(value, str):
            if not is_numeric:
                return typed(value, "s")
            value = numerals.parse_cell(value, like.decimal, like.reading.missing)
        if isinstance(value, float):  # as digits, since openpyxl would keep only sixteen of them
            digits = repr(value).removesuffix(".0")
            return None if math.isnan(value) else typed(digits, "n" if math.isfinite(value) else "s")
        too_long = isinstance(value, int) and abs(value) >= _LONGEST_INTEGER
        plain = isinstance(value, openpyxl.cell.cell.KNOWN_TYPES) and not getattr(value, "tzinfo", None)
        return value if plain and not too_long else typed(str(value), "s")

    try:
        sheet.append([typed(name, "s") for name in names])
        for batch, new in parts:
            for row in zip(
                *map(batch.cells, inputs), *(values.tolist() for values in new.values()), strict=True
            ):
                sheet.append(list(map(cell_of, row, numeric)))
    finally:
        book.save(path)  # also on failure: only this closes the sheet's own temporary file
