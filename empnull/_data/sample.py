"""The distribution of the scores as estimators read it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from empnull._basics.types import Complexes, Floats
from empnull._data.cells import Cells
from empnull.noise._base import NORMAL_QUARTILE, Noise

_LEVELS = np.linspace(0, 1, 201)
_INNER, _INNER_SLACK = 0.4, 1.25  # the share in pilot_spread's stretch, and its handicap
_FARTHEST = 1e300  # keeps differences of values finite


class Sample:
    """The finite scores that a fit uses, with spikes left out and rounding undone.

    Each value is spread over the interval it stands for, so rounded data reads as interval counts.

    Attributes:
        n: The number of finite scores in the fit.
        n_total: The same with the infinite ones.
        values: The distinct finite scores, ascending; for large data, the centres of small cells.
        widths: The width of each of those cells; 0 for an exact score.
        counts: How many tests have each value.
        weights: How many of them are left once the spikes are cut down.
        step: The step to which the scores are rounded, or 0.
    """

    def __init__(self, cells: Cells, weights: Floats, n_infinite: int) -> None:
        (self.values, self.counts, self.widths), self.weights = cells, weights
        values = np.clip(cells.values, -_FARTHEST, _FARTHEST)
        self.step, widths = _rounding(values, cells)
        self._knots: Floats = np.empty(2 * values.size)
        self._knots[::2], self._knots[1::2] = values - widths / 2, values + widths / 2
        self._ranks: Floats = np.zeros(2 * values.size)
        self._ranks[1::2] = np.cumsum(weights)
        self._ranks[2::2] = self._ranks[1:-1:2]
        if cells.widths.any():  # cells from chunks with different anchors can overlap
            self._knots, self._ranks = _overlay(self._knots, widths, weights, self._ranks)
        self.n = float(self._ranks[-1])
        self.n_total = self.n + n_infinite

    def quantile(self, q: Any) -> Floats:
        """The quantiles at levels ``q``."""
        rank, nudge = np.asarray(q) * self.n, 1e-9 * self.n
        # A level that falls in a gap between values gets the middle of the gap, whatever the sign.
        below = np.interp(rank - nudge, self._ranks, self._knots)
        return np.asarray((below + np.interp(rank + nudge, self._ranks, self._knots)) / 2)

    def histogram(self, edges: Floats) -> Floats:
        """The number of scores between each pair of ascending ``edges``."""
        ranks = self.rank(edges)
        return np.asarray(np.maximum(ranks[1:] - ranks[:-1], 0))

    def rank(self, x: Floats) -> Floats:
        """The number of scores below each ``x``."""
        return np.interp(x, self._knots, self._ranks)

    @property
    def extent(self) -> Floats:
        """The lower end of the lowest score's interval, and the upper end of the highest's."""
        return self._knots[[0, -1]]

    def cf(self, frequencies: Floats, centre: float = 0.0) -> Complexes:
        """The empirical characteristic function of the scores less ``centre``, by direct summation."""
        shares, away = self.weights / self.n, np.clip(self.values, -_FARTHEST, _FARTHEST) - centre
        flat = [shares @ np.exp(1j * frequency * away) for frequency in np.ravel(frequencies)]
        return np.reshape(flat, np.shape(frequencies))

    @cached_property
    def _levels(self) -> Floats:
        return self.quantile(_LEVELS)

    @property
    def median(self) -> float:
        """The median."""
        return float(self._levels[100])

    @cached_property
    def spread(self) -> float:
        """The length of the shortest half, scaled to be the standard deviation of normal data."""
        return self.shortest(0.5) / (2 * NORMAL_QUARTILE)

    def shortest(self, share: float) -> float:
        """The length of the shortest interval that holds ``share`` of the scores, to the nearest 0.5%."""
        steps = min(max(round(share * (_LEVELS.size - 1)), 1), _LEVELS.size - 1)
        return float((self._levels[steps:] - self._levels[:-steps]).min())


def has_spread(sample: Sample) -> bool:
    """Whether the centre is wide enough for floats to tell its bins apart."""
    return sample.spread > max(1e-12 * abs(sample.median), 1 / _FARTHEST)


def even_edges(sample: Sample, centre: float, width: float, reach: float) -> Floats:
    """Even bins about ``centre``, each of which holds whole steps of rounded data."""
    if sample.step > width / 8:
        centre = float(sample.values[np.argmin(np.abs(sample.values - centre))])
        width = sample.step * (2 * int(width / sample.step / 2) + 1)
    half = int(np.ceil(reach / width - 1e-6))
    return centre + width * (np.arange(-half, half + 2) - 0.5)


def reweighted(sample: Sample, weights: Floats) -> Sample:
    return Sample(Cells(sample.values, sample.counts, sample.widths), weights, _n_infinite(sample))


def uncleaned(sample: Sample) -> Sample:
    """The same scores with their spikes."""
    return reweighted(sample, sample.counts.astype(np.float64))


def kept_share(sample: Sample) -> float:
    """The share of all the tests that are not in spikes."""
    return sample.n_total / (int(sample.counts.sum()) + _n_infinite(sample))


def _n_infinite(sample: Sample) -> int:
    return round(sample.n_total - sample.n)


def pilot_spread(sample: Sample, noise: Noise) -> float:
    """A first guess at the null's spread that is at most a few times too wide, whatever the effects.

    The shortest half is the steadiest guess. But when the null is barely the majority it reaches
    into the effects, however far they are, and a shorter stretch does not.
    """
    length = 2 * float(noise.ppf(np.array(0.5 + _INNER / 2))) / noise.quartile_spread
    inner = _INNER_SLACK * sample.shortest(_INNER) / length
    return min(sample.spread, inner) if inner > 1e-6 * sample.spread else sample.spread


def pilot_excess(noise: Noise) -> float:
    """How many times too wide ``pilot_spread`` can be, when the null is just half of the tests."""
    usual, worst = noise.ppf(0.5 + _INNER * np.array([0.5, 1]))
    return float(_INNER_SLACK * worst / usual)


def _rounding(values: Floats, cells: Cells) -> tuple[float, Floats]:
    """Return the step to which the data is rounded (0 if none) and the width each value covers."""
    if values.size < 3 or cells.counts.max() == 1:
        return 0.0, cells.widths
    gaps = np.diff(values)
    room = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    ends = np.cumsum(cells.counts)
    bulk = (ends > 0.1 * ends[-1]) & (ends - cells.counts < 0.9 * ends[-1])
    typical = float(np.median(room[bulk]))
    regular = np.abs(room[bulk] - typical) <= 0.01 * typical + cells.widths[bulk]
    if regular.mean() > 0.9 and typical > 4 * cells.widths[bulk].max():
        return typical, np.maximum(np.minimum(room, typical), cells.widths)
    # Uneven rounding, as in a ratio of rounded numbers: tied values cover the room around them.
    widths = np.where(cells.counts > 1, np.minimum(room, np.quantile(room[bulk], 0.999)), 0)
    return 0.0, np.maximum(widths, cells.widths)


def _overlay(knots: Floats, widths: Floats, weights: Floats, ranks: Floats) -> tuple[Floats, Floats]:
    """Return the knots and ranks of cells that may overlap, a wide one around narrow ones."""
    if np.all(knots[1:] >= knots[:-1]):
        return knots, ranks
    merged = np.unique(knots)
    total = np.zeros(merged.size)
    sizes = np.frexp(widths)[1]
    for size in np.unique(sizes):  # cells of one size do not overlap
        chosen = sizes == size
        ends = np.cumsum(weights[chosen])
        steps = np.column_stack([ends - weights[chosen], ends]).ravel()
        total += np.interp(merged, np.maximum.accumulate(knots[np.repeat(chosen, 2)]), steps)
    return merged, total
