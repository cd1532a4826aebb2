"""Turn what users pass into float arrays, and results back into the form that came."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.cells import BLOCK
from empnull._data.labels import is_xarray, matched

_KINDS = {
    "b": "booleans",
    "c": "complex numbers",
    "M": "dates",
    "m": "durations",
    "S": "text",
    "T": "text",
    "U": "text",
    "V": "records",
}


def is_lazy(z: object) -> bool:
    """Whether ``z`` is a Dask collection, without importing Dask."""
    return hasattr(type(z), "__dask_graph__") and not is_xarray(z)  # which has that method even in memory


def require_one_column(z: Any) -> None:
    if hasattr(z, "map_partitions") and z.ndim == 2:
        raise InputError('z is a Dask DataFrame; pass one of its columns, as in frame["z"].')


def as_numbers(z: Any, name: str = "z") -> Floats:
    """Return ``z`` as a numeric array of the same shape, with NaN where a value is missing.

    An array of floats or integers comes back as a view, so the result must not be written to.
    """
    if isinstance(z, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(z), np.nan, as_numbers(z.data, name))
    dtype = getattr(z, "dtype", None)
    if dtype is not None and not isinstance(dtype, np.dtype) and getattr(dtype, "kind", "O") in "iuf":
        z = z.to_numpy(dtype=np.float64, na_value=np.nan)  # nullable or pyarrow
    try:
        array = np.asarray(z)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind == "O":
        return _from_objects(array, name)
    if kind not in "iuf":
        raise InputError(f"{name} must be numeric; got {_KINDS.get(kind, array.dtype)}.")
    return array


def as_doubles(z: Any, name: str = "z") -> Floats:
    return as_numbers(z, name).astype(np.float64, copy=False)


def is_absent(item: object) -> bool:
    """Whether an object is one of the markers of a missing value."""
    return item is None or item is np.ma.masked or type(item).__name__ == "NAType"


def _from_objects(array: np.ndarray[Any, Any], name: str) -> Floats:
    numbers = np.empty(array.size)
    for position, item in enumerate(array.flat):
        if is_absent(item):
            numbers[position] = np.nan
        elif isinstance(item, Real | Decimal) and not isinstance(item, bool):
            numbers[position] = float(item)
        else:
            where = f" at position {position}" if array.ndim else ""
            raise InputError(f"{name} must be numeric; got {type(item).__name__} {item!r:.60}{where}.")
    return numbers.reshape(array.shape)


def masked_like(z: object, result: np.ndarray[Any, Any]) -> Any:
    """Give ``result`` the mask of ``z``, if it has one."""
    if isinstance(z, np.ma.MaskedArray):
        return np.ma.MaskedArray(result, mask=np.ma.getmaskarray(z).copy())
    return result


def aligned(z: Any, other: Any, name: str, along: int | None = None) -> Any:
    """Values that go with ``z`` one for one: floats of its shape, or if it is lazy, in its chunks."""
    other = (
        other
        if hasattr(z, "map_partitions") or hasattr(other, "map_partitions")
        else matched(z, other, name, along)
    )
    z = z.data if is_xarray(z) else z
    if hasattr(z, "map_partitions"):
        if not hasattr(other, "map_partitions") or other.ndim != 1 or other.npartitions != z.npartitions:
            raise InputError(f"{name} must be a column of the same Dask DataFrame as the scores.")
        return other
    if is_lazy(z) and (hasattr(other, "map_partitions") or np.isnan([*z.shape, *np.shape(other)]).any()):
        raise InputError(
            f"{name} must be a Dask array beside these scores, and the sizes of both must be known: see"
            " compute_chunk_sizes() and to_dask_array(lengths=True)."
        )
    other = other if is_lazy(z) and is_lazy(other) else as_doubles(other, name)
    if np.shape(other) != np.shape(z):
        raise InputError(f"{name} must have the shape of the scores, {np.shape(z)}; got {np.shape(other)}.")
    if is_lazy(z):
        return importlib.import_module("dask.array").asarray(other).rechunk(z.chunks)
    return other


def require_same_rows(partition: Any, others: Any) -> None:
    """Memory would match Dask Series by their labels, which only works within a partition."""
    for other in others if hasattr(partition, "iloc") else ():
        if not other.index.equals(partition.index) and set(other.index) != set(partition.index):
            raise InputError(
                "These Dask Series have other rows in their partitions. Join them in one DataFrame."
            )


def elementwise(function: Callable[..., Any], z: Any, dtype: type = float, **others: Any) -> Any:
    """Apply ``function`` to the numbers in ``z`` and ``others``, keeping the form and laziness of ``z``."""
    columns = [aligned(z, other, name) for name, other in others.items()]
    if is_xarray(z):
        return z.copy(data=elementwise(function, z.data, dtype, **dict(zip(others, columns, strict=True))))
    if is_lazy(z):
        require_one_column(z)

        def on_block(block: Any, *more: Any) -> Any:
            require_same_rows(block, more)
            return elementwise(function, block, dtype, **dict(zip(others, more, strict=True)))

        if hasattr(z, "map_blocks"):
            return z.map_blocks(on_block, *columns, dtype=dtype, meta=np.empty((0,) * z.ndim, dtype))
        return z.map_partitions(on_block, *columns, meta=(z.name, dtype))
    values = as_doubles(z)
    flats = [column.reshape(-1) for column in (values, *columns)]
    result: Any = np.empty(values.size, dtype)
    with np.errstate(over="ignore", divide="ignore"):
        for start in range(0, values.size, BLOCK):  # in blocks, so the temporaries stay in the cache
            result[start : start + BLOCK] = function(*(flat[start : start + BLOCK] for flat in flats))
    return labelled_like(z, result.reshape(values.shape))


def labelled_like(z: Any, result: np.ndarray[Any, Any]) -> Any:
    """Give ``result`` the index or the mask of ``z``."""
    if hasattr(z, "iloc"):
        labels = {"columns": z.columns} if z.ndim == 2 else {"name": z.name}
        return type(z)(result, index=z.index, **labels)
    return masked_like(z, result)[()]
