"""Tests that the user knows to be null."""

from __future__ import annotations

from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools
from empnull._data.arrays import is_absent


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
