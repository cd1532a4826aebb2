"""The histogram that the mixtures are fitted to, and what a component expects in it."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from empnull._basics.types import Floats
from empnull._data.sample import Sample, even_edges, pilot_spread
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian

REACH = 7.0  # spreads each side; a normal null has 3e-12 of its mass beyond
_PER_SPREAD = 5  # bins; loses 0.3% of the information on the location of a normal
_GENERAL = (10.0, 10)  # the same for other laws, whose tails are longer and which can have a cusp
_BY_ROW = ("centre", "unit", "n", "width", "middles", "counts", "inverse_counts", "background")
_WIDEST = 16.0  # spreads each side, which bounds the work


def by_row(value: float | Floats) -> Floats:
    """A number, or one for each row of a stack, as a column."""
    return np.asarray(value)[..., None]


@dataclass(frozen=True, eq=False)
class Bins:
    """Counts of ``(z - centre) / unit`` in even bins; ``n`` counts the tests outside them too.

    ``bulk`` is a second guess at the null in these units, from the median and the shortest half.
    In a stack of several studies, each field that the likelihood needs has a row for each mixture.
    """

    centre: float
    unit: float
    edges: Floats
    counts: Floats
    n: float
    noise: Noise
    bulk: tuple[float, float] = (0.0, 1.0)

    @classmethod
    def of(cls, sample: Sample, noise: Noise, centre: float, unit: float, wide: bool = True) -> Bins:
        """Bin about a first guess; ``wide`` also takes in a null as wide as the whole sample."""
        spread, bulk = unit * noise.quartile_spread, pilot_spread(sample, noise)
        least, per_spread = (REACH, _PER_SPREAD) if isinstance(noise, Gaussian) else _GENERAL
        reach = min(max(least * spread, 5 * bulk * wide), _WIDEST * spread)
        edges = even_edges(sample, centre, spread / per_spread, reach)
        guess = np.clip([(sample.median - centre) / unit, bulk / spread], [-6, 0.1], [6, 10])
        counts = sample.histogram(edges)
        return cls(centre, unit, (edges - centre) / unit, counts, sample.n_total, noise, tuple(guess))

    @classmethod
    def stacked(cls, studies: Sequence[Bins]) -> Bins:
        """Of studies with normal noise and as many bins."""
        return cls._with(
            studies[0], {name: np.array([getattr(one, name) for one in studies]) for name in _BY_ROW}
        )

    def take(self, rows: np.ndarray | slice) -> Bins:
        """Some rows of a stack. One study serves all rows as it is."""
        if self.counts.ndim == 1:
            return self
        return self._with(self, {name: getattr(self, name)[rows] for name in _BY_ROW})

    @staticmethod
    def _with(bins: Bins, fields: dict[str, Floats]) -> Bins:
        other = copy(bins)
        vars(other).update(fields)
        return other

    @cached_property
    def width(self) -> float:
        return float(self.edges[1] - self.edges[0])

    @cached_property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def inverse_counts(self) -> Floats:
        return 1 / np.where(self.counts > 0, self.counts, 1)

    @cached_property
    def background(self) -> Floats:
        """One stray test, spread thinly, so that no single outlier can drag a component to it."""
        reach = REACH * self.noise.quartile_spread
        return np.maximum(self.width / (np.pi * reach * (1 + (self.middles / reach) ** 2)), 1e-12)

    def expected(self, counts: Floats, locs: Floats, scales: Floats, out: Floats | None = None) -> Floats:
        """Each component's expected counts, and their derivatives by its location and log scale.

        The arguments have a row for each mixture, with the null first. The result has the shape
        ``(mixtures, 3, components, bins)``.
        """
        if out is None:
            out = np.empty((len(counts), 3, counts.shape[1], self.counts.shape[-1]))
        value, by_loc, by_scale = out[:, 0], out[:, 1], out[:, 2]
        if isinstance(self.noise, Gaussian):
            # Binning adds width²/12 to the variance, and the density is far cheaper than the cdf.
            variances, width = scales * scales, by_row(self.width)
            precision = 1 / (variances + width**2 / 12)
            offsets = self.middles[..., None, :] - locs[..., None]
            pull = offsets * precision[..., None]
            offsets *= pull
            heights = np.exp(-0.5 * np.minimum(offsets, 200))  # the cap avoids slow denormals
            heights *= (counts * np.sqrt(precision) * (width * 0.3989422804014327))[..., None]
            value[:] = heights
            np.multiply(heights, pull, out=by_loc)
            offsets -= 1
            offsets *= (variances * precision)[..., None]
            np.multiply(heights, offsets, out=by_scale)
            return out
        # For other laws, effects are spread evenly over a box. So is a bin, and the two are merged.
        own, half = self._boxes(scales)
        offsets, height = (self.middles - locs[..., None], counts[..., None] * self.width / (2 * half))
        upper, lower = (offsets + half) / own, (offsets - half) / own
        at_upper, at_lower = self.noise.pdf(upper) * height, self.noise.pdf(lower) * height
        value[:] = self._between(offsets, half, own) * height
        by_loc[:] = (at_lower - at_upper) / own
        by_own = lower * at_lower - upper * at_upper
        by_square = ((at_upper + at_lower) / own - value / half) / half  # by half² / 2
        widened = scales[..., None] >= own[..., :1, :]
        widened[..., 0, :] = False
        by_scale[:] = np.where(
            widened, by_square * 3 * (self.noise.quartile_spread * scales[..., None]) ** 2, by_own
        )
        # The null's scale is in every component, and the slopes must add up to stretching them all.
        by_all = by_own + by_square * (half**2 - self.width**2 / 4)
        by_scale[..., 0, :] += (by_all - by_scale).sum(axis=-2)
        return out

    def densities(self, x: Floats, locs: Floats, scales: Floats) -> Floats:
        """Each component's density at ``x``, on a new last axis."""
        offsets, stretch = x - locs[..., None], scales[..., None]
        if isinstance(self.noise, Gaussian):  # the cap avoids slow denormals
            return self.noise.pdf(np.minimum(np.abs(offsets) / stretch, 36)) / stretch
        plain = self.noise.pdf(offsets / stretch) / stretch
        own, half = self._boxes(scales)
        return np.where(stretch > own, self._between(offsets, half, own) / (2 * half), plain)

    def _boxes(self, scales: Floats) -> tuple[Floats, Floats]:
        """The scale of each component's noise, and the half-width of its box of effects and bin."""
        own = np.minimum(scales, scales[..., :1])
        half = np.sqrt(self.width**2 / 4 + 3 * self.noise.quartile_spread**2 * (scales**2 - own**2))
        return own[..., None], half[..., None]

    def _between(self, offsets: Floats, half: Floats, own: Floats) -> Floats:
        near, far = (self.noise.rough_sf((np.abs(offsets) + side * half) / own) for side in (-1, 1))
        return np.asarray(np.maximum(near - far, 0))
