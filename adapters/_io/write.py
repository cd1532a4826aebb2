"""Write the input's rows again, cell for cell, with the results added."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics.atomic import replacing, writing
from empnull._basics.errors import InputError
from empnull.adapters._io import compression, workbook_writer
from empnull.adapters._io.batch import Batch, Texts, filled_text
from empnull.adapters._io.block import SPACES, joined
from empnull.adapters._io.extras import require
from empnull.adapters._io.parquet import CELLS_PER_ROW_GROUP
from empnull.adapters._io.table import Table
from empnull.adapters._io.threads import in_order

Part = tuple[Batch, Mapping[str, np.ndarray]]  # a batch with its new columns
_PARQUET = (".parquet", ".pq")


def require_writer(path: str) -> None:
    """Fail before the work if the output's format is not at hand."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".zip"):
        raise InputError(
            f"{suffix} cannot be written. Use text (also .gz, .bgz, .zst, .bz2 or .xz), .parquet or .xlsx."
        )
    if suffix == ".xlsx":
        require("openpyxl", "tables")


def write(
    path: str, parts: Iterable[Part], like: Table, added: list[str], rows: int, measured: set[int]
) -> None:
    """Write the columns of ``like`` and the added ones, in the format that ``path`` names, atomically.

    ``"-"`` is standard output. The ``measured`` columns are known to hold no labels.
    """
    suffix = Path(path).suffix.lower()
    if path == "-":
        _write_text(sys.stdout.buffer, "", like, added, parts)
    elif suffix == ".xlsx":
        with replacing(path) as temporary:
            workbook_writer.write(temporary, parts, like, added, rows, measured)
    elif suffix in _PARQUET:
        with replacing(path) as temporary:
            _write_parquet(temporary, like.names, parts)
    else:
        with writing(path) as file:
            _write_text(file, path, like, added, parts)


def _result_text(values: np.ndarray, decimal: str, delimiter: str) -> Texts:
    if values.dtype.kind in "OU":
        return _quoted(pa.array(values, pa.string()), delimiter)
    if values.dtype == bool:
        return pc.if_else(values, "True", "False")
    texts = pc.cast(pa.array(values, from_pandas=True), pa.string())
    texts = pc.fill_null(texts, "NA") if texts.null_count else texts
    texts = pc.replace_substring(texts, ".", ",") if decimal == "," else texts
    return _quoted(texts, delimiter) if delimiter in f"{decimal}+-e" else texts


def _quoted(texts: Texts, delimiter: str) -> Texts:
    """Quote the cells that could not be read back bare."""
    present = set(np.flatnonzero(np.bincount(np.frombuffer(joined(texts), np.uint8), minlength=1)).tolist())
    if delimiter != SPACES and not present & set(f'"\r\n{delimiter}'.encode()):
        return texts
    pattern = r'["\s]|^$' if delimiter == SPACES else rf'["\r\n\x{{{ord(delimiter):x}}}]'
    escaped = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, pattern), escaped, texts)


def _write_text(file: IO[bytes], path: str, like: Table, added: list[str], parts: Iterable[Part]) -> None:
    suffix = Path(path).suffix.lower()
    pack: Callable[[Any], Any]
    pack, end = compression.PACKERS.get(suffix, (lambda data: data, b""))
    suffix = Path(Path(path).stem).suffix.lower() if suffix in compression.PACKERS else suffix
    delimiter = like.delimiter or "\t"
    if suffix == ".tsv":
        delimiter = "\t"
    elif suffix == ".csv" and delimiter != ";":
        delimiter = ";" if like.decimal == "," and delimiter != "," else ","

    def text_of(part: Part) -> Any:
        batch, new = part
        results = [_result_text(values, like.decimal, delimiter) for values in new.values()]
        rows = batch.rows_as_typed(delimiter)
        if rows is None:
            batch.load(range(len(like.names)))
            first, *rest = (
                _quoted(filled_text(batch.array(index)), delimiter) for index in range(len(like.names))
            )
            rows, results = pc.binary_join_element_wise("", first, "\n"), [*rest, *results]
        return pack(joined(pc.binary_join_element_wise(rows, *results, delimiter)))

    names = [*like.names, *added]
    if delimiter == SPACES and not names[0]:
        names = names[1:]  # R's short header, since blanks cannot set off an empty name
    file.write(pack(delimiter.join(_quoted(pa.array(names), delimiter).to_pylist()).encode()))
    for piece in in_order(text_of, parts):
        file.write(piece)
    file.write(pack(b"\n") + end)
    file.flush()


def _roomy(column: Texts) -> Texts:
    """Categories get codes that are wide enough for those of all the files."""
    kind = column.type
    return (
        column.cast(pa.dictionary(pa.int32(), kind.value_type, kind.ordered))
        if pa.types.is_dictionary(kind)
        else column
    )


def _write_parquet(path: Path, names: list[str], parts: Iterable[Part]) -> None:
    from pyarrow import parquet

    # pandas opens no file in which two columns have one name.
    first = {name: at for at, name in reversed(list(enumerate(names)))}
    names = [name if first[name] == at else f"{name}.{at + 1}" for at, name in enumerate(names)]
    with ExitStack() as stack:
        writer, waiting, cells = None, [], 0
        for batch, new in parts:
            batch.load(range(len(names)))
            columns = [
                *(_roomy(batch.array(index)) for index in range(len(names))),
                *(pa.array(v, from_pandas=True) for v in new.values()),
            ]
            table = pa.table(columns, names=[*names, *new], metadata=batch.metadata)
            writer = writer or stack.enter_context(parquet.ParquetWriter(path, table.schema))
            if table.schema != writer.schema:
                raise InputError(
                    "The files' columns have different types, so they cannot go into one Parquet file."
                )
            waiting.append(table)
            if (cells := cells + table.num_rows * table.num_columns) >= CELLS_PER_ROW_GROUP:
                writer.write_table(pa.concat_tables(waiting))
                waiting, cells = [], 0
        if writer and waiting:
            writer.write_table(pa.concat_tables(waiting))
