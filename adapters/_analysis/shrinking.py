"""Shrunken effects, for results that are in memory, on disk or in Dask."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from empnull._basics.types import Floats
from empnull._data.arrays import elementwise, is_lazy
from empnull._shrinkage import MOST_FITTED, Prior
from empnull.adapters._analysis.significance import Results
from empnull.adapters._features.groups import Group, Rows
from empnull.adapters._io.chunks import CHUNK, Column, reducer_of
from empnull.adapters._io.spool import Spool

SHRUNK = ("shrunk", "low", "high")
_WIDEST = 1.05  # far out z says little of the error, and the full widening would shrink sure effects


def _estimates(effect: Floats, se: Floats, z: Floats, most: int | None = None) -> Floats:
    """Each effect with its standard error, which is widened toward the one that gives the z of a t."""
    effect, se, z = (one.ravel()[:: z.size // most + 1 if most else 1] for one in (effect, se, z))
    is_exact = np.isfinite(z) & (effect * z > 0) & (np.abs(z) > 0.1)
    return np.array([effect, np.minimum(np.divide(effect, z, out=se.copy(), where=is_exact), _WIDEST * se)])


def _part(prior: Prior, at: int, effect: Floats, se: Floats, z: Floats) -> Floats:
    return prior.posterior(*_estimates(effect, se, z))[at]


def shrinker(
    z: Column, results: Callable[[Rows], Results], groups: Sequence[Group]
) -> Callable[[Rows, Results], Results]:
    """Each group has a prior of its own."""

    def estimates(found: Results, rows: Rows = ..., most: int | None = None) -> Floats:
        return _estimates(found["effect"][rows], found["se"][rows], found["z"][rows], most)

    if is_lazy(z):
        effect, se, z = (results(...)[name] for name in ("effect", "se", "z"))
        prior = Prior.fit(*reducer_of(effect, se, z)(partial(_estimates, most=MOST_FITTED), np.hstack))
        parts = [elementwise(partial(_part, prior, at), effect, se=se, score=z) for at in range(3)]
        return lambda *_: dict(zip(SHRUNK, parts, strict=True))
    if isinstance(z, Spool):
        found = (results(slice(start, start + CHUNK)) for start in range(0, z.size, CHUNK))
        prior = Prior.fit(*np.hstack([estimates(one, most=MOST_FITTED) for one in found]))
        return lambda _, part: dict(zip(SHRUNK, prior.posterior(*estimates(part)), strict=True))
    corrected, whole = results(...), np.full((3, *z.shape), np.nan)
    for group in groups:
        own = estimates(corrected, group.rows)
        for column, values in zip(whole, Prior.fit(*own).posterior(*own), strict=True):
            column[group.rows] = values.reshape(column[group.rows].shape)
    return lambda rows, _: {name: column[rows] for name, column in zip(SHRUNK, whole, strict=True)}
