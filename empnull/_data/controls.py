"""Tests that the user knows to be null."""

from __future__ import annotations

from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools
from empnull._data.arrays import as_numbers, is_absent
from empnull._data.summary import Summary


def control_mask(controls: Any, shape: tuple[int, ...]) -> Bools:
    """Read a mask of booleans, or of 0 and 1, in which a missing value is no control."""
    marks = np.asarray(controls)
    if marks.shape != shape:
        raise InputError(f"controls must be a mask with the shape of z, {shape}; got shape {marks.shape}.")
    if marks.dtype.kind == "O":
        marks = np.array([False if is_absent(mark) else mark for mark in marks.flat]).reshape(shape)
    if marks.dtype.kind not in "biuf" or not np.all((marks == 0) | (marks == 1) | (marks != marks)):
        raise InputError("controls must be a mask of True and False (or 1 and 0), True for a control.")
    return np.asarray(marks == 1)


def summarise_controls(z: Any, controls: Any) -> Summary | None:
    if controls is None:
        return None
    if isinstance(z, Summary):
        raise InputError("controls= needs the values themselves, not a Summary or a Dask collection.")
    if hasattr(z, "iloc") and hasattr(controls, "iloc") and not z.index.equals(controls.index):
        raise InputError("controls has another index than z; align them, or pass a plain array.")
    values = as_numbers(z)
    summary = Summary(values[control_mask(controls, values.shape)])
    if summary.n == 0:
        raise InputError("controls marks no test that has a value.")
    return summary
