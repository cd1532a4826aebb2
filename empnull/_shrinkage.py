"""Shrink effects toward 0 under a unimodal prior that is fitted to them all (Stephens 2017)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from empnull._basics.types import Floats

MOST_FITTED = 50_000  # effects; more would not change the prior
_RATIO = 2**0.5  # between neighbouring widths in the prior
_POWERS = (0.0, 0.5, 1.0)
_MOST_WIDTHS = 40
_LEVELS = np.array([0.025, 0.975])
_HALVINGS = 24  # of the range in which the end of an interval lies
_ROWS = 8192  # that are shrunk at once


class Prior(NamedTuple):
    """A mixture of normals about 0, with their standard deviations. The first is a point.

    It is the prior of each effect over its standard error to the ``power``, since noisy features often
    have larger effects too.
    """

    widths: Floats
    weights: Floats
    power: float = 0.0

    @classmethod
    def fit(cls, effect: Floats, se: Floats) -> Prior:
        """By maximum likelihood."""
        used = np.isfinite(effect) & np.isfinite(se) & (se > 0)
        if not used.any():
            return cls(np.zeros(1), np.ones(1))
        return min((cls._fit(effect[used], se[used], power) for power in _POWERS), key=lambda one: one[0])[
            1
        ]

    @classmethod
    def _fit(cls, effect: Floats, se: Floats, power: float) -> tuple[float, Prior]:
        units = se**power
        effect, se, step = effect / units, se / units, -(-effect.size // MOST_FITTED)
        least = float(np.quantile(se, 0.01)) / 10
        most = max(2 * float(np.sqrt(np.max(effect**2 - se**2, initial=0))), 8 * least)
        widths = np.append(
            0, np.geomspace(least, most, min(int(np.log(most / least) / np.log(_RATIO)) + 2, _MOST_WIDTHS))
        )
        densities, factors = _densities(effect[::step], se[::step], widths)

        def loss(weights: Floats) -> tuple[float, Floats]:  # whose least value has weights that add up to 1
            mixed = densities @ weights
            return weights.sum() - np.log(mixed).mean(), 1 - (1 / mixed) @ densities / mixed.size

        start, bounds = np.full(widths.size, 1 / widths.size), [(0.01 / len(densities), None)] * widths.size
        found = optimize.minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}
        )
        return found.fun - np.mean(factors - np.log(units[::step])), cls(
            widths, found.x / found.x.sum(), power
        )

    def posterior(self, effect: Floats, se: Floats) -> Floats:
        """The mean of each effect and the ends of its 95% interval, as three rows."""
        found = np.full((3, effect.size), np.nan)
        used = np.flatnonzero(np.isfinite(effect) & np.isfinite(se) & (se > 0))
        for start in range(0, used.size, _ROWS):
            rows = used[start : start + _ROWS]
            units = se[rows] ** self.power
            found[:, rows] = units * self._posterior(effect[rows] / units, se[rows] / units)
        return found

    def _posterior(self, effect: Floats, se: Floats) -> Floats:
        weights = _densities(effect, se, self.widths)[0] * self.weights
        weights /= weights.sum(axis=1, keepdims=True)
        matters = weights.max(axis=0) > 1e-5
        weights, widths = weights[:, matters], self.widths[matters]
        kept = widths**2 / (widths**2 + se[:, None] ** 2)
        means, spreads = kept * effect[:, None], np.maximum(np.sqrt(kept), 1e-12) * se[:, None]
        low, high = (
            np.tile(one, (2, 1)) for one in (np.minimum(effect, 0) - 2 * se, np.maximum(effect, 0) + 2 * se)
        )
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_below = (weights * special.ndtr((middle[..., None] - means) / spreads)).sum(
                axis=-1
            ) < _LEVELS[:, None]
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        ends = np.where((low <= 0) & (high >= 0), 0, (low + high) / 2)  # an end may be the point itself
        return np.vstack([(weights * means).sum(axis=1), ends])


def _densities(effect: Floats, se: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Of each effect under each width, over a factor of its own; and the logarithms of those."""
    variances = widths**2 + se[:, None] ** 2
    logs = -(effect[:, None] ** 2 / variances + np.log(variances)) / 2
    return np.exp(logs - logs.max(axis=1, keepdims=True)), logs.max(axis=1)
