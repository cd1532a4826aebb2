"""Parquet files."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from empnull._basics.errors import EmpnullError, InputError
from empnull.adapters._io.batch import ArrowBatch, Batch
from empnull.adapters._io.source import require_modest_expansion
from empnull.adapters._io.table import Reading, Table, require_few_columns

CELLS_PER_ROW_GROUP = 1_000_000


@contextmanager
def as_input_error(label: str, kind: str) -> Iterator[None]:
    """The libraries raise many kinds of error for a damaged file."""
    try:
        yield
    except EmpnullError:
        raise
    except Exception as error:
        raise InputError(f"{label} cannot be read as {kind}: {type(error).__name__}: {error}") from None


def _without_range_index(schema: Any) -> tuple[Any, list[dict[str, Any]]]:
    """pandas keeps an index of consecutive numbers in the metadata alone. Here it is a column."""
    stored = schema.pandas_metadata or {}
    ranges = [
        one
        for one in stored.get("index_columns", ())
        if isinstance(one, dict) and (one["name"] or one["start"])
    ]
    ranges = [
        one | {"name": str(one["name"] or "index")}
        for one in ranges
        if (one["name"] or "index") not in schema.names
    ]
    for one in ranges:
        stored["index_columns"] = [one["name"]]
        stored["columns"].append(
            dict.fromkeys(["name", "field_name"], one["name"])
            | dict.fromkeys(["pandas_type", "numpy_type"], "int64")
            | {"metadata": None}
        )
    return {**schema.metadata, b"pandas": json.dumps(stored)} if ranges else schema.metadata, ranges


class ParquetTable(Table):
    idle = ("delimiter", "encoding", "header", "sheet")

    def __init__(self, path: Path, label: str, reading: Reading) -> None:
        super().__init__(label, reading)
        self.path = path
        self.decimal = reading.decimal or "."
        with self._open() as file:
            self.metadata, self.counted = _without_range_index(file.schema_arrow)
            self.names = [*file.schema_arrow.names, *(one["name"] for one in self.counted)]
            require_few_columns(label, len(self.names))
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            # A run of equal values takes no room even unpacked, so count a float for each row too.
            unpacked = max(sum(group.total_byte_size for group in groups), 8 * file.metadata.num_rows)
            require_modest_expansion(label, unpacked, path.stat().st_size)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        from pyarrow import parquet

        with as_input_error(self.label, "Parquet"), parquet.ParquetFile(self.path) as file:
            yield file

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        with self._open() as file:
            start = 0
            for batch in file.iter_batches(max(CELLS_PER_ROW_GROUP // len(self.names), 100)):
                lines = range(start + 1, start + batch.num_rows + 1)
                counts = [one["start"] + one["step"] * np.arange(start, lines[-1]) for one in self.counted]
                batch = pa.RecordBatch.from_arrays(
                    [*batch.columns, *counts], self.names, metadata=self.metadata
                )
                start += batch.num_rows
                yield ArrowBatch(batch, lines, start / file.metadata.num_rows)
