"""Matrices whose columns are studies of their own."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from empnull._basics import arguments
from empnull._basics.errors import DiagnosticWarning, InputError, warn
from empnull._data.arrays import as_doubles
from empnull.adapters._decisions.grouping import WHOLE, Group

_DIFFERENT = 0.25  # scales by which the columns' centres or spreads differ, beyond chance, for a warning
_LEAST_ROWS = 100


def as_matrix(source: Any, axis: Any) -> Any:
    """A list of columns, as bacon takes them."""
    is_list = isinstance(source, list | tuple) and axis == 0 and len(source) > 0
    if is_list and all(
        isinstance(one, np.ndarray | pd.Series) and one.shape == (len(source[0]),) for one in source
    ):
        labelled = all(isinstance(one, pd.Series) for one in source)
        return pd.concat(source, axis=1) if labelled else np.column_stack(source)
    return source


def for_each_column(values: Any, shape: tuple[int, ...], axis: Any) -> Any:
    """One value for each position along ``axis`` serves every column."""
    along = 0 if axis is None else axis
    if (
        len(shape) > 1
        and isinstance(along, int)
        and -len(shape) <= along < len(shape)
        and np.shape(values) == (shape[along],)
    ):
        return np.moveaxis(
            np.broadcast_to(np.asarray(values), (*np.delete(shape, along), shape[along])), -1, along
        )
    return values


def groups_along(first: Any, shape: tuple[int, ...], axis: Any) -> list[Group]:
    """A group for each line of tests along an axis."""
    if isinstance(axis, str) and axis in getattr(first, "dims", ()):
        axis = first.dims.index(axis)
    if arguments.whole("axis", axis, -len(shape)) >= len(shape):
        raise InputError(f"axis must be below {len(shape)}, the number of dimensions; got {axis!r}.")
    axis = int(axis) % len(shape)
    if len(shape) == 1:
        return [WHOLE]
    labels = (
        first.axes[1 - axis] if isinstance(first, pd.DataFrame) and first.axes[1 - axis].is_unique else None
    )
    groups = []
    for place in np.ndindex(*shape[:axis], *shape[axis + 1 :]):
        key = place if len(place) > 1 else place[0] if labels is None else labels[place[0]]
        groups.append(
            Group(
                0,
                key,
                f"{'row' if axis == 1 == len(place) else 'column'} {key!r}",
                (*place[:axis], slice(None), *place[axis:]),
            )
        )
    return groups


def warn_if_columns_differ(z: Any) -> None:
    values = as_doubles(z)
    counts = np.isfinite(values).sum(axis=0)
    values, counts = values[:, counts >= _LEAST_ROWS], counts[counts >= _LEAST_ROWS]
    if counts.size < 2:
        return
    low, middle, high = np.nanquantile(
        np.where(np.isfinite(values), values, np.nan), [0.25, 0.5, 0.75], axis=0
    )
    spreads = (high - low) / 1.349
    usual = float(np.median(spreads))
    limits = usual * (_DIFFERENT / 2 + 5 / np.sqrt(counts))  # about four standard errors
    if np.any(np.abs([middle - np.median(middle), spreads - usual]) > limits):
        warn(
            f"The columns clearly differ: their medians run from {middle.min():.2f} to {middle.max():.2f},"
            f" and their spreads from {spreads.min():.2f} to {spreads.max():.2f}. They now share one null;"
            " pass axis=0 to give each its own.",
            DiagnosticWarning,
        )
