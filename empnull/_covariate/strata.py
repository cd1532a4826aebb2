"""Counts of z in thin strata of a covariate. They add across chunks, and see only the covariate's order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from empnull._basics.types import Floats, Ints
from empnull._data.summary import Summary, with_infinities

_MOST_STRATA, _PER_STRATUM = 32, 50  # thinner than any bend of the curves, and not nearly empty
_HALF, _STEP = 30, 0.185  # bins of z each side, and their width in asinh(z / _FINE)
_MANY = 1 << 16
_FINE = 0.25  # of the bulk's spread; tests with almost no data can have a null this narrow


def stratum_of(edges: Floats, covariate: Floats) -> Ints:
    """Each test's stratum. Missing values have the last one."""
    if np.size(covariate) < _MANY or edges.size > _MOST_STRATA:
        return np.searchsorted(np.append(edges, np.inf), covariate)  # NaN sorts after infinity
    # Comparing with every edge is several times faster than a search, whose branches cannot be predicted.
    flat = covariate.reshape(-1)
    strata = np.empty(flat.size, np.intp)
    for start in range(0, flat.size, _MANY):
        block = flat[start : start + _MANY]
        above = np.isnan(block).view(np.uint8) * np.uint8(edges.size + 1)
        for edge in edges:
            above += (block > edge).view(np.uint8)
        strata[start : start + _MANY] = above
    return strata.reshape(covariate.shape)


@dataclass(frozen=True, eq=False)
class Grid:
    """Strata by rank, thinner at the ends where nulls change fastest; and bins of z that widen outward.

    Attributes:
        edges: Between the strata, in the covariate's units. Tied values are never parted.
        ranks: The middle of each stratum but that of the missing values, from 0 to 1, as the
            arcsine of the rank.
    """

    edges: Floats
    ranks: Floats
    centre: float
    spread: float

    @classmethod
    def of(cls, covariate: Summary, centre: float, spread: float) -> Grid:
        values, counts = with_infinities(covariate)
        values, counts = np.nan_to_num(values[counts > 0]), counts[counts > 0]
        ends = np.cumsum(counts) / covariate.n
        number = min(max(covariate.n // _PER_STRATUM, 2), _MOST_STRATA)
        steps = (1 - np.cos(np.pi * np.arange(1, number) / number)) / 2
        last = np.unique(np.searchsorted(ends - counts / covariate.n / 2, steps)) - 1
        last = last[(last >= 0) & (last < values.size - 1)]
        middles = values[last] / 2 + values[last + 1] / 2
        bounds = np.concatenate([[0], ends[last], [1]])
        edges = np.where(middles < values[last + 1], middles, values[last])
        return cls(edges, np.arccos(1 - bounds[1:] - bounds[:-1]) / np.pi, centre, spread)

    @property
    def z_edges(self) -> Floats:
        """The finite edges; a bin at each end takes all that lies beyond."""
        return self.centre + self.spread * _FINE * np.sinh(_STEP * (np.arange(-_HALF, _HALF) + 0.5))

    def count(self, z: Floats, covariate: Floats) -> Ints:
        """The tests by stratum and by bin."""
        present, width = ~np.isnan(z), 2 * _HALF + 1
        with np.errstate(over="ignore"):
            bins = np.arcsinh((z[present] - self.centre) / (self.spread * _FINE)) / _STEP + (_HALF + 0.5)
        cells = np.clip(bins, 0, width - 1).astype(np.intp) + width * stratum_of(
            self.edges, covariate[present]
        )
        return np.bincount(cells, minlength=width * (self.ranks.size + 1)).reshape(-1, width)
