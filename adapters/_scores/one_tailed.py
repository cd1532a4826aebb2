"""P-values that each count only the tail of their own effect, and so stop at a half."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from empnull._basics.remedies import Note
from empnull._basics.types import Floats, Ints
from empnull._data.arrays import elementwise
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._io.chunks import CHUNK, reducer_of
from empnull.adapters._io.spool import Spool
from empnull.adapters._tools.conversion import Statistic

_EDGES = -special.ndtri(np.array([1, 0.5005, 0.45, 0]) / 2)  # above a half, just below it, and the rest
_LEAST, _CROWDED = 10, 0.02  # tests just below a half, and their share; nulls would have a tenth there
_GLANCE = 1000
_NOTE = Note(
    "The p-values stop at 0.5, so they are one-sided, each in the direction of its own effect. They are"
    " doubled to test both sides."
)


def _counts(z: Floats) -> Ints:
    """A p-value of 1 is no test."""
    return np.histogram(np.minimum(np.abs(z[np.abs(z) > 0]), 100), np.minimum(_EDGES, 101))[0]


def _doubled(z: Floats) -> Floats:
    return np.where(z == 0, 0, np.copysign(special.ndtri_exp(np.log(2) + special.log_ndtr(-np.abs(z))), z))


def doubled_if_needed(dataset: Dataset, statistic: Statistic) -> Dataset:
    z = dataset.tests.z
    if not {"p", "neg_log10_p"} & set(statistic.sources) or dataset.side != "two-sided":
        return dataset
    if isinstance(z, np.ndarray | Spool) and _counts((z if isinstance(z, Spool) else z.flat)[:_GLANCE])[0]:
        return dataset
    above, at_edge, rest = reducer_of(z)(_counts, sum)
    if above or at_edge < max(_LEAST, _CROWDED * rest):
        return dataset
    for start in range(0, z.size, CHUNK) if isinstance(z, Spool) else ():
        z[start : start + CHUNK] = _doubled(z[start : start + CHUNK])
    tests = replace(dataset.tests, z=z if isinstance(z, Spool) else elementwise(_doubled, z))
    return replace(dataset, tests=tests, notes=[*dataset.notes, _NOTE])
