"""Turn what users pass into float arrays, and results back into the form that came."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.cells import BLOCK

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
    return hasattr(type(z), "__dask_graph__")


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


def elementwise(function: Callable[[Floats], Any], z: Any) -> Any:
    """Apply ``function`` to the numbers in ``z``, keeping its shape, mask, index and laziness."""
    if is_lazy(z):
        require_one_column(z)

        def on_block(block: Any) -> Any:
            return elementwise(function, block)

        if hasattr(z, "map_blocks"):
            return z.map_blocks(on_block, dtype=float, meta=np.empty((0,) * z.ndim))
        return z.map_partitions(on_block, meta=(z.name, float))
    values = as_doubles(z)
    with np.errstate(over="ignore", divide="ignore"):
        flat, result = values.reshape(-1), np.empty(values.size)
        for start in range(0, flat.size, BLOCK):  # in blocks, so the temporaries stay in the cache
            result[start : start + BLOCK] = function(flat[start : start + BLOCK])
    shaped = result.reshape(values.shape)
    if hasattr(z, "iloc"):
        labels = {"columns": z.columns} if z.ndim == 2 else {"name": z.name}
        return type(z)(shaped, index=z.index, **labels)
    return masked_like(z, shaped)[()]
