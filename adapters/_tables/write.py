"""Write the input's rows again, cell for cell, with the results added."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import lzma
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

from empnull._basics.atomic import replacing
from empnull._basics.errors import InputError
from empnull.adapters._inputs.extras import require
from empnull.adapters._inputs.numerals import parse_cell
from empnull.adapters._tables.base import Batch, Table
from empnull.adapters._tables.binary import CELLS_PER_ROW_GROUP
from empnull.adapters._tables.text import SPACES

Parts = Iterable[tuple[Batch, Mapping[str, Any]]]  # each batch with its new columns
_PACKERS: dict[str, Callable[..., Any]] = {
    ".gz": partial(gzip.open, compresslevel=4),
    ".bz2": bz2.open,
    ".xz": lzma.open,
}
_LIBRARIES = {".parquet": "pyarrow.parquet", ".pq": "pyarrow.parquet", ".xlsx": "openpyxl"}
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767  # Excel's limits


def require_writer(path: str) -> None:
    """Fail before the work if the output's format is not at hand."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".zip", ".zst"):
        raise InputError(
            f"{suffix} cannot be written. Use text (also .gz, .bz2 or .xz), .parquet or .xlsx."
        )
    if suffix in _LIBRARIES:
        require(_LIBRARIES[suffix], "tables")


def write(path: str, like: Table, added: list[str], parts: Parts, rows: int) -> None:
    """Write in the format that ``path`` names, atomically; ``"-"`` is standard output."""
    if path == "-":
        _write_text(sys.stdout.buffer, "", like, added, parts)
        return
    suffix = Path(path).suffix.lower()
    with replacing(path) as temporary, ExitStack() as stack:
        if suffix == ".xlsx":
            _write_workbook(temporary, [*like.names, *added], like.decimal, parts, rows)
        elif suffix in _LIBRARIES:
            _write_parquet(temporary, like.names, parts)
        else:
            file: IO[bytes] = stack.enter_context(temporary.open("wb"))
            if suffix in _PACKERS:
                file = stack.enter_context(_PACKERS[suffix](file, "wb"))
                suffix = Path(Path(path).stem).suffix.lower()
            _write_text(file, suffix, like, added, parts)


def _as_text(values: Any, decimal: str) -> list[str]:
    texts = ["NA" if value != value else str(value) for value in values.tolist()]
    return [text.replace(".", ",") for text in texts] if decimal == "," else texts


def _write_text(file: IO[bytes], suffix: str, like: Table, added: list[str], parts: Parts) -> None:
    delimiter = like.delimiter or "\t"
    if suffix == ".tsv":
        delimiter = "\t"
    elif suffix == ".csv" and delimiter != ";":
        delimiter = ";" if like.decimal == "," and delimiter != "," else ","
    stream = io.TextIOWrapper(file, "utf-8", newline="")
    try:
        # The writer quotes only the line ending it is given, so give it both and keep the newline.
        writer = csv.writer(_Newlines(stream), delimiter=delimiter, lineterminator="\r\n")
        names = [*like.names, *added]
        if delimiter == SPACES and not names[0]:
            names = names[1:]  # R's short header, since blanks cannot set off an empty name
        writer.writerow(names)
        for batch, new in parts:
            results = (_as_text(values, like.decimal) for values in new.values())
            writer.writerows(zip(*batch.columns, *results, strict=True))
    finally:
        stream.detach().flush()


class _Newlines:
    def __init__(self, stream: IO[str]) -> None:
        self.stream = stream

    def write(self, row: str) -> int:
        return self.stream.write(row[:-2] + "\n")


def _write_parquet(path: Path, names: list[str], parts: Parts) -> None:
    arrow, parquet = require("pyarrow", "tables"), require("pyarrow.parquet", "tables")
    with ExitStack() as stack:
        writer, waiting, cells = None, [], 0
        for batch, new in parts:
            if batch.arrow is not None:
                table = arrow.Table.from_batches([batch.arrow])
            else:
                texts = (
                    [None if cell is None else str(cell) for cell in column] for column in batch.columns
                )
                table = arrow.table([arrow.array(column, arrow.string()) for column in texts], names=names)
            for name, values in new.items():
                table = table.append_column(name, arrow.array(values, from_pandas=True))
            writer = writer or stack.enter_context(parquet.ParquetWriter(path, table.schema))
            if table.schema != writer.schema:
                raise InputError(
                    "The files' columns have different types, so they cannot go into one Parquet file."
                )
            waiting.append(table)
            if (cells := cells + table.num_rows * table.num_columns) >= CELLS_PER_ROW_GROUP:
                writer.write_table(arrow.concat_tables(waiting))
                waiting, cells = [], 0
        if writer and waiting:
            writer.write_table(arrow.concat_tables(waiting))


def _write_workbook(path: Path, names: list[str], decimal: str, parts: Parts, rows: int) -> None:
    if rows >= _SHEET_ROWS or len(names) > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet cannot hold {rows:,} rows of {len(names):,} columns. Write .tsv or .parquet."
        )
    openpyxl = require("openpyxl", "tables")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("empnull")

    def text(value: str) -> Any:
        if len(value) > _CELL_LENGTH or openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.search(value):
            raise InputError(f"A workbook cannot hold the cell {value!r:.60}. Write .tsv or .parquet.")
        cell = openpyxl.cell.WriteOnlyCell(sheet, value)
        cell.data_type = "s"  # or =A1 would become a formula, and #N/A an error
        return cell

    def original(value: Any) -> Any:
        if isinstance(value, str):
            number = parse_cell(value, decimal)
            # A number only where it shows again as it was typed: not 007, 1.50 or 1e-400.
            exact = (
                number is not None
                and math.isfinite(number)
                and f"{number:.15g}" == value.replace(decimal, ".")
            )
            return number if exact and value != "-0" else text(value)
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else text(str(value))
        too_long = isinstance(value, int) and abs(value) >= 10**15
        plain = isinstance(value, openpyxl.cell.cell.KNOWN_TYPES) and not getattr(value, "tzinfo", None)
        return value if plain and not too_long else text(str(value))

    try:
        sheet.append([text(name) for name in names])
        for batch, new in parts:
            for row in zip(*batch.columns, *(values.tolist() for values in new.values()), strict=True):
                sheet.append([original(cell) for cell in row])
    finally:
        book.save(path)  # also on failure: only this closes the sheet's own temporary file
