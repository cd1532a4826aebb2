"""Shrink each feature's variance toward a trend in its mean (Smyth 2004; Law et al. 2014)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from empnull._basics.types import Floats

_LEAST_FOR_A_TREND = 30  # features
_SMALLEST = 1e-5  # of the median variance; a smaller one would rule the logarithms


def _natural_spline(x: Floats, knots: Floats) -> Floats:
    """A basis of the cubic splines that are straight beyond their outer knots."""
    if knots.size < 2:
        return np.ones((x.size, 1))
    x, knots = ((one - knots[0]) / (knots[-1] - knots[0]) for one in (x, knots))
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:-1])
    return np.column_stack([np.ones(x.size), x, bends[:, :-1] - bends[:, -1:]])


def _inverse_trigamma(value: float) -> float:
    """By Newton's method on the reciprocal, which is nearly straight."""
    x = 0.5 + 1 / value
    for _ in range(12):
        at = float(special.zeta(2, x))
        x -= at * (1 - at / value) / float(2 * special.zeta(3, x))
    return x


class VariancePrior(NamedTuple):
    """A scaled inverse chi-square, whose log scale is a spline in the feature's mean."""

    knots: Floats
    coefficients: Floats
    freedom: float

    @classmethod
    def fit(cls, squares: Floats, freedom: Floats, means: Floats) -> VariancePrior:
        """By the moments of the log variances. ``squares`` are the residual sums of squares."""
        used = freedom > 0
        variances, half, means = squares[used] / freedom[used], freedom[used] / 2, means[used]
        if np.count_nonzero(variances) < 2:
            return cls(np.empty(0), np.zeros(1), 0.0)
        floor = _SMALLEST * np.median(variances[variances > 0])
        logs = np.log(np.maximum(variances, floor)) - special.digamma(half) + np.log(half)
        has_trend = logs.size >= _LEAST_FOR_A_TREND and np.ptp(means) > 1e-6 * np.sqrt(floor)
        knots = np.unique(np.quantile(means, np.linspace(0, 1, 4))) if has_trend else np.empty(0)
        basis = _natural_spline(means, knots)
        coefficients = np.linalg.lstsq(basis, logs, rcond=None)[0]
        halves, counts = np.unique(half, return_counts=True)
        spread = np.sum((logs - basis @ coefficients) ** 2) / (logs.size - basis.shape[1])
        excess = spread - special.polygamma(1, halves) @ counts / logs.size
        # No prior is worth more than all the data that it was fitted to.
        prior_half = min(_inverse_trigamma(max(excess, 1e-9)), half.sum())
        coefficients[0] += special.digamma(prior_half) - np.log(prior_half)
        return cls(knots, coefficients, 2 * float(prior_half))

    def posterior(self, squares: Floats, freedom: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Each feature's moderated variance, and its degrees of freedom."""
        inside = np.clip(means, self.knots[0], self.knots[-1]) if self.knots.size else means
        prior = np.exp(_natural_spline(inside, self.knots) @ self.coefficients)
        total = np.where(self.freedom + freedom > 0, self.freedom + freedom, np.nan)
        return (self.freedom * prior + squares) / total, total
