"""Matrices whose columns are studies of their own."""

from __future__ import annotations

import numpy as np
import pandas as pd

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.arrays import as_doubles
from empnull._data.labels import matched
from empnull.adapters._features.groups import WHOLE, Group
from empnull.adapters._io.chunks import Column
from empnull.adapters._tools.conversion import CONSTANT_ROLES

_DIFFERENT = 0.25  # scales by which the columns' centres or spreads differ, beyond chance, for a warning
_LEAST_ROWS = 100


def as_matrix(source: Column, axis: int | str | None) -> Column:
    """A list of columns, as bacon takes them."""
    is_list = isinstance(source, list | tuple) and axis == 0 and len(source) > 0
    if not is_list or not all(isinstance(one, np.ndarray | pd.Series) and one.ndim == 1 for one in source):
        return source
    if all(isinstance(one, pd.Series) for one in source):
        return pd.concat(source, axis=1)
    if len(set(map(len, source))) > 1:
        raise InputError(f"The columns must be equally long; got {[len(one) for one in source]}.")
    labelled = next((one for one in source if isinstance(one, pd.Series)), source[0])
    return np.column_stack([matched(labelled, one, "A column") for one in source])


def axis_number(first: Column, axis: int | str | None) -> int | None:
    if axis is None:
        return None
    if isinstance(axis, str) and axis in getattr(first, "dims", ()):
        return int(first.dims.index(axis))
    ndim = len(np.shape(first))
    if arguments.whole("axis", axis, -ndim) >= ndim:
        raise InputError(f"axis must be below {ndim}, the number of dimensions; got {axis!r}.")
    return int(axis) % ndim


def along_for(role: str, values: Column, first: Column, along: int | None) -> int:
    """The axis that one row of a statistic's part runs along. A matrix may have a df for each study."""
    if role in CONSTANT_ROLES and len(np.shape(first)) == 2:
        across = 0 if along == 1 else 1
        return across if np.shape(values) == (np.shape(first)[across],) else 1 - across
    return along or 0


def groups_along(matrix: Column, axis: int) -> list[Group]:
    """A group for each line of tests along an axis."""
    shape = np.shape(matrix)
    if len(shape) == 1:
        return [WHOLE]
    named = isinstance(matrix, pd.DataFrame) and matrix.axes[1 - axis].is_unique
    groups = []
    for place in np.ndindex(*shape[:axis], *shape[axis + 1 :]):
        key = place if len(place) > 1 else matrix.axes[1 - axis][place[0]] if named else place[0]
        title = f"{'row' if axis == 1 == len(place) else 'column'} {key!r}"
        groups.append(Group(key, title, (*place[:axis], slice(None), *place[axis:])))
    return groups


def differences(z: Floats) -> list[str]:
    """A doubt, if columns that share a null clearly differ."""
    values = as_doubles(z)
    counts = np.isfinite(values).sum(axis=0)
    values, counts = values[:, counts >= _LEAST_ROWS], counts[counts >= _LEAST_ROWS]
    if counts.size < 2:
        return []
    low, middle, high = np.nanquantile(
        np.where(np.isfinite(values), values, np.nan), [0.25, 0.5, 0.75], axis=0
    )
    spreads = (high - low) / 1.349
    usual = float(np.median(spreads))
    limits = usual * (_DIFFERENT / 2 + 5 / np.sqrt(counts))  # about four standard errors
    return [
        f"The columns clearly differ: their medians run from {middle.min():.2f} to {middle.max():.2f},"
        f" and their spreads from {spreads.min():.2f} to {spreads.max():.2f}. They now share one null;"
        " pass axis=0 to give each its own."
    ] * bool(np.any(np.abs([middle - np.median(middle), spreads - usual]) > limits))
