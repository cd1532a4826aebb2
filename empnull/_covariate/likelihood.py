"""The likelihood of the counts, when the parameters of each stratum lie on curves.

A stratum has a null, effects on its left and on its right, and a few scores far out. The null is
the noise law under a sinh-arcsinh warp that all strata share, so its own skew and tails do not
pass for effects.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from empnull._basics.types import Floats
from empnull.noise._base import Noise

# The rows of the coefficients. All but the location and the skew are logarithms.
LOC, SCALE, LEFT, RIGHT, FAR, SIZE, SPREAD, SKEW, TAILS = range(9)
NARROWEST = 0.03  # units; a stratum of exact ties would have no scale at all
# Real data never fits exactly, and the misfit grows with the number of tests. So these priors are
# prices for each test: of the squared distance from the origin, and of the squared log scale above 1.
_PRICES = np.array([0.05, 0.1]) / 2
_LONGEST_STEP = np.array([0.5, 0.4, 2.5, 2.5, 2.5, 0.3, 0.5, 0.2, 0.2])
_STEPS, _TOLERANCE = 10, 1.0
_CLEARLY = 2.0  # standard errors
_ROOT = np.sqrt(2 * np.pi)


class State(NamedTuple):
    """The log likelihood at some coefficients, with its gradient and information."""

    coefficients: Floats  # a row for each curve
    value: float
    gradient: Floats
    information: Floats
    rates: Floats
    wider: Floats  # the log factor by which each stratum's own counts clearly ask for a wider null
    doubted: float  # the part of the value that is lost to the model's ``doubt``


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Scores are in the unit of z, about their median.

    Attributes:
        design: A row for each stratum: 1, the cosines, and a mark for missing values.
        far: The share of the far scores in each bin.
        doubt: A price for each test, of the squared share of effects in its stratum.
    """

    counts: Floats
    edges: Floats
    noise: Noise
    design: Floats
    far: Floats
    origin: float
    doubt: float = 0.0

    def _bins(self, curves: Floats, null_share: Floats, shares: Floats) -> Floats:
        """By stratum and bin: each part's chance, in the row of its odds; elsewhere the mixture's slope."""
        own, size = np.maximum(np.exp(curves[SCALE]), NARROWEST), np.exp(curves[SIZE])
        scale = own / self.noise.quartile_spread
        power = np.exp(curves[TAILS])
        spread = size * np.exp(curves[SPREAD])
        away, width = self.edges - curves[LOC], np.hypot(own, spread)
        u = away / scale
        arc = np.arcsinh(u / 2) * power
        warped = 2 * np.sinh(np.clip(arc - curves[SKEW], -7, 7))
        sides = np.clip((away - np.array([-size, size])) / width, -30, 30)
        left, right = np.exp(-0.5 * sides * sides) * (shares[:2] / (_ROOT * width))
        by_skew = self.noise.pdf(warped) * null_share * np.sqrt(4 + warped * warped)
        density, by_width = by_skew * power / np.sqrt(4 + u * u), left * sides[0] + right * sides[1]

        tails = np.zeros((len(curves), len(u), u.shape[1] + 2))
        tails[LEFT : FAR + 1, :, 0] = 1
        upper = tails[..., 1:-1]
        upper[LEFT : RIGHT + 1], upper[FAR] = special.ndtr(-sides), self.noise.rough_sf(warped)
        upper[LOC], upper[SCALE] = density / scale + left + right, density * u + by_width * (own**2 / width)
        upper[SPREAD] = by_width * (spread**2 / width)
        upper[SIZE] = (right - left) * size + upper[SPREAD]
        upper[SKEW], upper[TAILS] = by_skew, -by_skew * arc
        return tails[..., :-1] - tails[..., 1:]

    def at(self, coefficients: Floats) -> State:
        curves, kinds = (coefficients @ self.design.T)[..., None], slice(LEFT, FAR + 1)
        odds = np.exp(curves[kinds])
        null_share = 1 / (1 + odds.sum(axis=0))
        shares, totals = odds * null_share, self.counts.sum(axis=1, keepdims=True)
        slopes = self._bins(curves, null_share, shares)
        null = null_share * np.maximum(slopes[FAR], 0)  # it borrowed the row of the far scores
        slopes[FAR] = self.far
        chances = null + (shares * np.maximum(slopes[kinds], 0)).sum(axis=0)
        slopes[kinds] = shares * (slopes[kinds] - chances)
        slopes = slopes.transpose(1, 0, 2)
        scores = (slopes @ (self.counts / chances - totals)[..., None])[..., 0]
        each = (slopes * (totals / chances)[:, None]) @ slopes.transpose(0, 2, 1)

        errors = 1 / np.sqrt(each[:, SCALE, SCALE] + 1)
        wider = np.log1p(2 * np.maximum(scores[:, SCALE] * errors - _CLEARLY, 0) * errors) / 2

        distance = np.hstack([curves[LOC] - self.origin, np.maximum(curves[SCALE] - curves[TAILS], 0)])
        slope = np.zeros((2, len(curves)))
        slope[0, LOC], slope[1, SCALE], slope[1, TAILS] = 1, 1, -1
        prices = totals * _PRICES * (distance != 0)
        scores -= 2 * (prices * distance) @ slope
        each += 2 * (slope.T * prices[:, None]) @ slope
        doubts = self.doubt * totals * (1 - null_share)
        scores[:, kinds] -= 2 * (doubts * null_share * shares)[..., 0].T
        doubted = float((doubts * (1 - null_share)).sum())
        value = float((self.counts * np.log(chances)).sum() - (prices * distance**2).sum()) - doubted

        outer = (self.design[:, :, None] * self.design[:, None]).reshape(len(totals), -1)
        rows, terms = coefficients.shape
        information = (each.reshape(len(totals), -1).T @ outer).reshape(rows, rows, terms, terms)
        information = information.transpose(0, 2, 1, 3).reshape(coefficients.size, -1)
        gradient = (scores.T @ self.design).ravel()
        return State(coefficients, value, gradient, information, chances * totals, wider, doubted)

    def maximise(self, start: Floats, means: Floats, sds: Floats, dispersion: float = 1.0) -> State:
        """Fisher scoring under normal priors; a coefficient with an sd of 0 stays at its mean."""
        free = sds > 0
        state, length = self.at(np.where(free, start, means)), 1.0
        used, precisions = np.flatnonzero(free), sds[free] ** -2.0

        def posterior(one: State) -> float:
            return one.value / dispersion - 0.5 * float((one.coefficients - means)[free] ** 2 @ precisions)

        for _ in range(_STEPS):
            gradient = state.gradient[used] / dispersion - (state.coefficients - means)[free] * precisions
            curvature = state.information[used][:, used] / dispersion + np.diag(precisions)
            step = np.zeros(sds.shape)
            step[free] = np.linalg.solve(curvature, gradient)
            if length * step[free] @ gradient < _TOLERANCE:
                break
            step /= max((np.abs(step @ self.design.T).max(axis=1) / _LONGEST_STEP).max(), 1)
            trial = self.at(state.coefficients + length * step)
            better = posterior(trial) > posterior(state)
            state, length = (trial, min(2 * length, 1)) if better else (state, length / 3)
        return state

    def dispersion(self, rates: Floats) -> float:
        """How far the counts stray from the fit, beyond a misfit that all the strata share."""
        rates = rates * (self.counts.sum(axis=0) + 1) / (rates.sum(axis=0) + 1)
        busy = rates > 2
        return (
            max(float(np.mean((self.counts - rates)[busy] ** 2 / rates[busy])), 1.0) if busy.any() else 1.0
        )
