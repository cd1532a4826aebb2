"""Take the numbers out of a container, and put results back into one like it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._data.arrays import as_numbers, is_lazy, masked_like
from empnull._data.labels import is_image, is_xarray, matched
from empnull.adapters._io import images

Wrap = Callable[[Any], Any]
_LEAST_SIDE = 5  # of a square matrix, which is not symmetric by chance


class Opened(NamedTuple):
    numbers: Any  # an array, or a Dask collection
    wrap: Wrap


def is_text(held: object) -> bool:
    return getattr(getattr(held, "dtype", None), "kind", "O") in "OUT"


def _like_xarray(original: Any, values: Any) -> Any:
    return original.copy(data=values)


def opened(held: Any, name: str = "z") -> Opened:
    if is_image(held):
        return Opened(held.get_fdata(caching="unchanged"), partial(images.like, held))
    if hasattr(type(held), "data_vars"):
        raise InputError(f'{name} is an xarray Dataset; pass one of its variables, as in dataset["z"].')
    if is_xarray(held):
        return Opened(opened(held.data, name).numbers, partial(_like_xarray, held))
    return Opened(held if is_lazy(held) else as_numbers(held, name), partial(masked_like, held))


def mask_of(mask: Any, like: Any, shape: tuple[int, ...]) -> Bools:
    """Which values are tests. The mask of one volume serves a series of them."""
    values = np.asarray(matched(like, mask, "mask"))
    if values.dtype.kind not in "biuf" or values.shape != shape:
        raise InputError(
            f"mask must be true or nonzero for the tests, with the shape {shape}; got {values.dtype}"
            f" {values.shape}."
        )
    return np.asarray((values != 0) & (values == values))


def scattered(inside: Bools, values: Any) -> Any:
    """The results of the tests ``inside``, with the rest missing."""
    whole = (
        np.zeros(inside.shape, values.dtype) if values.dtype.kind in "bu" else np.full(inside.shape, np.nan)
    )
    whole[inside] = values
    return whole


def is_symmetric(z: Floats) -> bool:
    """Whether these are the scores of pairs, as from a correlation matrix."""
    if z.ndim != 2 or hasattr(z, "map_partitions") or not _LEAST_SIDE <= z.shape[0] == z.shape[1]:
        return False
    for size in (_LEAST_SIDE, 100 if is_lazy(z) else len(z)):  # a corner settles nearly every matrix
        corner = np.asarray(z[:size, :size])
        upper = np.triu_indices(len(corner), 1)
        if not np.allclose(corner[upper], corner.T[upper], rtol=1e-6, atol=1e-9, equal_nan=True):
            return False
    return True


def both_halves(inside: Bools, values: Any) -> Any:
    whole = scattered(inside, values)
    return np.where(inside, whole, whole.T)
