"""The fitted curves, as a value for each stratum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats, Ints
from empnull._covariate.strata import stratum_of
from empnull.noise._base import Noise

END = 0.1  # of the tests: a curve is least sure at its ends, so a narrow null needs more than these
FAR_SD = 5.0  # units, of the scores that are far out
_MARGINAL = np.array([-3.5, -2.5, 2.5, 3.5])  # standard scores near which calls are won and lost
_REACH, _FINE = 8.0, 20  # of a table of scores: 75 scales each side, in steps from a five-thousandth
_LEAST_WEIGHT = 0.02  # so that a strong enough effect is found anywhere
_MATTERS = 1.3, 0.5  # a ratio of scales, and a range of locations in scales, across nearly all the tests


class Effects(NamedTuple):
    """The effects of each stratum. They are no smaller where the null is narrow.

    Attributes:
        odds: Of an effect on the left, on the right, and far out.
        sizes: The mean distance of the first two from the null, in the unit of z.
        spread: The sd of that distance, over its mean.
    """

    odds: Floats
    sizes: Floats
    spread: float
    unit: float


@dataclass(frozen=True, eq=False)
class Curves:
    """Arrays have an entry for each stratum, that of the missing values last.

    Attributes:
        edges: Between the strata, in the covariate's units.
        shares: Of the tests that the curves were fitted on.
        name: The covariate's column, if it came from a table.
        optional: Nobody asked for the covariate, so the null also serves tests that come without it.
        strays: Where the null is narrow, the share of tests that lie outside it and yet look like noise.
        margins: Factors that the scales have yet to be widened by, once the null is fitted.
        informed: The strata that the null was fitted to, if some were left out. It is not stored.
    """

    edges: Floats
    shares: Floats
    locs: Floats
    scales: Floats
    effects: Effects
    name: str | None = None
    optional: bool = False
    strays: float = 0.0
    margins: Floats | float = 1.0
    informed: Bools | None = None

    def strata(self, covariate: Floats) -> Ints:
        return stratum_of(self.edges, covariate)

    def levelled(self, z: Floats, strata: Ints, loc: float, scale: Floats | float) -> Floats:
        """The scores as they would be under a null with this location and scale."""
        stretch = scale / self.scales
        with np.errstate(over="ignore", invalid="ignore"):
            scores = stretch.take(strata)
            scores *= z
            scores += (loc - self.locs * stretch).take(strata)
        return np.asarray(scores)

    def marginal_scores(self, z: Floats, noise: Noise) -> Floats:
        """Standard scores with the tail probability that ``z`` has when its stratum is not known."""
        centre, widest = self.quantile(self.locs, 0.5), self.scales[self.shares > 0].max()
        steps = noise.quartile_spread * widest * np.sinh(np.linspace(-_REACH, _REACH, 4001)) / _FINE
        standard = (centre + steps[:, None] - self.locs) / self.scales
        lower, upper = (noise.rough_sf(side * standard) @ self.shares for side in (-1, 1))
        tails = np.clip(np.minimum(lower, upper), 1e-300, 0.5)
        scores = np.where(lower < upper, 1, -1) * noise.rough_ppf(tails)
        steps, scores = steps[tails > 1e-300], scores[tails > 1e-300]
        # Past the table only the widest stratum counts.
        beyond = (z - centre) - np.clip(z - centre, steps[0], steps[-1])
        return np.asarray(np.interp(z - centre, steps, scores) + beyond / widest)

    def quantile(self, values: Floats, level: float) -> float:
        """A quantile, over the tests, of a value of the strata."""
        order = np.argsort(values)
        return float(values[order][np.searchsorted(np.cumsum(self.shares[order]), level)])

    def span(self, values: Floats) -> tuple[float, float]:
        return self.quantile(values, 0.02), self.quantile(values, 0.98)

    @property
    def null_varies(self) -> bool:
        return bool(np.ptp(self.locs) > 0 or np.ptp(self.scales) > 0)

    @property
    def is_flat(self) -> bool:
        return (
            not self.null_varies
            and not np.ptp(self.effects.odds, axis=0).any()
            and not np.ptp(self.effects.sizes)
        )

    @property
    def matters(self) -> bool:
        """Whether one null for all the tests would be clearly wrong."""
        (low, high), (narrow, wide) = self.span(self.locs), self.span(self.scales)
        return wide > _MATTERS[0] * narrow or high - low > _MATTERS[1] * wide

    def _relative(self, odds: Floats) -> Floats:
        """Odds by stratum over those of all the tests together."""
        nulls = self.shares / (1 + self.effects.odds.sum(axis=1))
        return np.asarray(odds / (nulls @ odds / nulls.sum()))

    def _densities(self, standard: Floats) -> Floats:
        """Of the effects at these standard scores, over the null's share."""
        odds, sizes, spread, unit = self.effects
        width = np.hypot(self.scales, spread * sizes)
        means, sds = np.outer(sizes, [-1, 1, 0]), np.column_stack([width, width, 0 * width + FAR_SD * unit])
        away = np.minimum(
            np.abs(np.outer(self.scales, standard)[:, None] - means[..., None]) / sds[..., None], 20
        )
        return np.asarray((odds * self.scales[:, None] / sds)[:, None] @ np.exp(-away * away / 2))[:, 0]

    def odds_ratios(self, standard: Floats) -> Floats:
        """Each stratum's odds of an effect at these standard scores, over the usual odds."""
        return self._relative(self._densities(standard))

    def null_shares(self, overall: float) -> Floats:
        return np.asarray(
            1 / (1 + (1 / max(overall, 1e-9) - 1) * self._relative(self.effects.odds.sum(axis=1)))
        )

    def weights(self, counts: Ints) -> Floats:
        """Weights for the p-values of tests that number ``counts`` in each stratum; they average 1."""
        weights = np.maximum(self._relative(self._densities(_MARGINAL).sum(axis=1)), _LEAST_WEIGHT)
        return np.asarray(weights / (counts @ weights / counts.sum()))
