"""Missing values. Each is a free parameter, so the result is that of the samples that are there."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats, Ints

_RIDGE = 1e-10  # keeps a gap solvable that the residuals do not see, as when a whole pair is missing
_UNSEEN = 1e4  # the factor of the variance from which the contrast rests on such a gap
_CELLS = 1 << 20  # of the small systems that are solved at once


class Filled(NamedTuple):
    """Rows whose gaps hold the values that make their residuals smallest.

    Attributes:
        freedom: Each row's residual degrees of freedom.
        inflation: How many times the gaps raise the variance of a contrast; NaN if they hide it.
        unseen: The covariance of the filled values among the samples, summed over the rows.
    """

    values: Floats
    freedom: Floats
    inflation: Floats
    unseen: Floats


def _by_count(missing: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Rows with as many gaps as each other, and where those are."""
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        for part in np.array_split(rows, -(-rows.size * count * count // _CELLS)):
            yield part, np.nonzero(missing[part])[1].reshape(-1, count)


def filled(values: Floats, missing: Bools, whitening: Floats, contrast: Floats) -> Filled:
    """``values`` has any finite number in its gaps, and ``values @ whitening`` are its residuals."""
    size, freedom = whitening.shape
    found = Filled(
        values, np.full(len(values), float(freedom)), np.ones(len(values)), np.zeros((size, size))
    )
    if not missing.any():
        return found
    found, precision = found._replace(values=values.copy()), whitening @ whitening.T
    for rows, at in _by_count(missing):
        block = at[:, :, None], at[:, None, :]
        inverse = np.linalg.inv(precision[block] + _RIDGE * np.eye(at.shape[1]))
        pull = np.take_along_axis(values[rows] @ whitening @ whitening.T, at, axis=1)
        found.values[rows[:, None], at] -= (inverse @ pull[..., None])[..., 0]
        found.freedom[rows] -= np.round(at.shape[1] - _RIDGE * np.trace(inverse, axis1=1, axis2=2))
        found.inflation[rows] += np.einsum("ri,rij,rj->r", contrast[at], inverse, contrast[at])
        found.unseen[:] += np.bincount(
            (block[0] * size + block[1]).ravel(), inverse.ravel(), size * size
        ).reshape(size, size)
    found.inflation[found.inflation > _UNSEEN] = np.nan
    return found
