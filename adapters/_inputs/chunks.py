"""Dask arrays and Series: summaries by tree reduction."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from empnull._data.arrays import is_lazy, require_one_column
from empnull._data.summary import Summary, cells_of
from empnull.adapters._inputs.extras import require

_FAN_IN = 8  # partial results joined by one task, which bounds a worker's memory


def reduce_chunks(collection: Any, on_chunk: Callable[[Any], Any], join: Callable[[list[Any]], Any]) -> Any:
    delayed = require("dask", "dask").delayed
    chunks = collection.to_delayed()
    parts = [delayed(on_chunk)(chunk) for chunk in (chunks.ravel() if hasattr(chunks, "ravel") else chunks)]
    while len(parts) > 1:
        parts = [delayed(join)(parts[start : start + _FAN_IN]) for start in range(0, len(parts), _FAN_IN)]
    return parts[0].compute()


def _merge(summaries: list[Summary]) -> Summary:
    merged = Summary().merge(*summaries)
    cells_of(merged)  # joins the parts, so that less is sent between workers
    return merged


def summarize(z: Any) -> Summary:
    """The ``Summary`` of an array, or of a Dask array or Series by a tree reduction."""
    if isinstance(z, Summary):
        return z
    if not is_lazy(z):
        return Summary(z)
    require_one_column(z)
    summary: Summary = reduce_chunks(z, Summary, _merge)
    return summary
