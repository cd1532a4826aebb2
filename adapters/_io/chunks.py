"""Work on a study a chunk at a time, wherever it is: in memory, on disk, or in Dask."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from empnull._basics.types import Reducer
from empnull._data.arrays import as_doubles, is_lazy, require_one_column, require_same_rows
from empnull._data.labels import is_xarray, matched
from empnull._data.summary import Summary, merged
from empnull.adapters._io.extras import require
from empnull.adapters._io.spool import Spool

# An array, a Spool, a Dask collection or a Summary. They share no protocol that a checker could hold.
Column: TypeAlias = Any
_FAN_IN = 8  # partial results joined by one task, which bounds a worker's memory
CHUNK = 1 << 20  # values that are read from disk at a time


def _on_floats(function: Callable[..., Any], *chunks: Any) -> Any:
    columns = [one for _, one in chunks[0].items()] if isinstance(chunks[0], pd.DataFrame) else chunks
    return function(*(as_doubles(column).reshape(-1) for column in columns))


def _side_by_side(first: Any, *others: Any) -> pd.DataFrame:
    require_same_rows(first, others)
    return pd.DataFrame(
        np.column_stack([as_doubles(matched(first, one, "A column")) for one in (first, *others)])
    )


def _reduce_lazy(
    columns: Sequence[Column], on_chunk: Callable[..., Any], join: Callable[[list[Any]], Any]
) -> Any:
    if hasattr(columns[0], "map_partitions"):  # as one frame, or each would come from a shuffle of its own
        meta = dict.fromkeys(range(len(columns)), float)
        columns = [columns[0].map_partitions(_side_by_side, *columns[1:], meta=meta, clear_divisions=True)]
    delayed = require("dask", "dask").delayed
    pieces = (
        np.ravel(one.to_delayed()) if hasattr(one, "map_blocks") else one.to_delayed() for one in columns
    )
    parts = [delayed(partial(_on_floats, on_chunk))(*chunks) for chunks in zip(*pieces, strict=True)]
    while len(parts) > 1:
        parts = [delayed(join)(parts[start : start + _FAN_IN]) for start in range(0, len(parts), _FAN_IN)]
    return parts[0].compute()


def _reduce_slices(
    columns: Sequence[Any], on_chunk: Callable[..., Any], join: Callable[[list[Any]], Any]
) -> Any:
    flat = [one.reshape(-1) if isinstance(one, np.ndarray) else one for one in columns]
    total = None
    for start in range(0, max(flat[0].size, 1), CHUNK):
        part = _on_floats(on_chunk, *(one[start : start + CHUNK] for one in flat))
        total = part if start == 0 else join([total, part])
    return total


def reducer_of(*columns: Any) -> Reducer:
    """Passes the chunks of some columns together, as flat floats. A column on disk takes slices."""
    if is_lazy(columns[0]):
        require_one_column(columns[0])
        return partial(_reduce_lazy, columns)
    return partial(_reduce_slices, columns)


def summarize(z: Any) -> Summary:
    """The ``Summary`` of an array, or of a Dask array or Series by a tree reduction."""
    z = z.data if is_xarray(z) else z
    if isinstance(z, Summary):
        return z
    summary: Summary = reducer_of(z)(Summary, merged) if is_lazy(z) or isinstance(z, Spool) else Summary(z)
    return summary
