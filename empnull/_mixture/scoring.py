"""Fit all the candidate mixtures at once, by damped Fisher scoring of the Poisson likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from empnull._mixture.bins import Bins
from empnull._mixture.shapes import BEND, LOC, SCALE, SHARE, SLOTS, Shapes
from empnull._types import Floats
from empnull.noise._builtin import Gaussian

# The charge for effects, times √n and their share: enough to keep uneven variance from passing for
# effects, and of the order of the sampling error, so that real effects are still found.
_SPARSITY = 0.2
# Other laws are often a narrower copy of themselves plus effects, exactly. The data then fixes only
# the largest scale that fits, and a higher charge picks it.
_HEAVY_SPARSITY = 0.8
_LEAST_CHARGE = 18.0  # a small study otherwise errs toward a narrow null, and so false discoveries
_CLOSE = 2.0  # spreads; the charge fades for effects farther from the null than this
_MAJORITY_STIFFNESS = 20.0  # times n: a null share of 0.49 costs as much as a plain misfit
_LONGEST_STEP = np.tile([1.0, 0.7, 0.35], SLOTS)  # the quadratic model holds about this far
_ITERATIONS = 40  # more moves no estimate measurably
_TOLERANCE = 0.02  # in log-likelihood
_HOPELESS = 12.0  # log-likelihood behind the best, at which a mixture has no weight
_IDENTITY = np.eye(3 * SLOTS)


class Fits(NamedTuple):
    """One row per mixture."""

    theta: Floats
    objective: Floats  # log posterior
    gradient: Floats
    information: Floats
    rates: Floats  # expected counts


@dataclass(frozen=True, eq=False)
class Objective:
    """The log posterior of the mixtures.

    Attributes:
        dispersion: The likelihood is divided by it, since correlated tests carry less information.
        least_share: The null's share is held at this or more.
    """

    bins: Bins
    dispersion: float = 1.0
    least_share: float = 0.5

    def components(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The share, location and scale of every component, the null first."""
        parts = theta.reshape(len(theta), SLOTS, 3)
        # Of the whole array: numpy 1.26 rounds a strided one by where it happens to lie in memory.
        powers = np.exp(parts)
        shares, scales = powers[..., SHARE], powers[..., SCALE]
        null_scale = scales[:, :1].copy()
        scales[:, 1:] *= null_scale
        locs = parts[..., LOC].copy()
        locs[:, 1:] *= null_scale * self.bins.noise._spread
        locs[:, 1:] += locs[:, :1]
        return shares, locs, scales

    def __call__(self, theta: Floats, family: Shapes) -> Fits:
        bins, size = self.bins, len(theta)
        shares, locs, scales = self.components(theta)
        slopes = bins.expected(shares * bins.n, locs, scales)
        skewed = np.flatnonzero(family.skewed)
        if skewed.size:
            null = shares[skewed, 0] * bins.n, locs[skewed, 0], scales[skewed, 0]
            bent = bins.expected_skewed(*null, theta[skewed, BEND])
            slopes[skewed, 0] = bent[:, :3]
        totals = slopes.sum(axis=1)
        rates = totals[:, SHARE] + bins.background
        # The components ride on the null, so moving or stretching it moves them all.
        offsets = (locs - locs[:, :1])[:, None, :]
        slopes[:, 0, SCALE] = totals[:, SCALE] + (offsets @ slopes[:, :, LOC])[:, 0]
        slopes[:, 0, LOC] = totals[:, LOC]
        slopes[:, 1:, LOC] *= (scales[:, 0] * bins.noise._spread)[:, None, None]
        slopes = slopes.reshape(size, 3 * SLOTS, -1)
        if skewed.size:
            slopes[skewed, BEND] = bent[:, 3]

        inverse = 1 / (rates * self.dispersion)
        residuals = bins.counts - rates
        log_ratio = np.log(rates / np.maximum(bins.counts, 1e-300))
        objective = (log_ratio @ bins.counts + residuals.sum(axis=1)) / self.dispersion
        gradient = (slopes @ (residuals * inverse)[..., None])[..., 0]
        information = (slopes * inverse[:, None, :]) @ slopes.transpose(0, 2, 1)

        away = theta - family.mean
        pull = family.precision * away
        objective -= 0.5 * (pull * away).sum(axis=1)
        gradient -= pull
        curvature = family.precision.copy()

        stiffness = _MAJORITY_STIFFNESS * bins.n / self.dispersion
        least = np.log(np.where(family.narrow, min(self.least_share, 0.5), self.least_share))
        short = np.maximum(least - theta[:, SHARE], 0)
        objective -= 0.5 * stiffness * short * short
        gradient[:, SHARE] += stiffness * short
        curvature[:, SHARE] += stiffness * (short > 0)

        # Uneven variance looks like many tiny effects. Charge each component for
        # its share, the more the closer it is to the null.
        parts = theta.reshape(size, SLOTS, 3)[:, 1:]
        distance, widening = parts[..., LOC], parts[..., SCALE]
        cost = shares[:, 1:] * (widening >= 0) * np.exp(-(distance**2 / _CLOSE**2 + widening**2) / 2)
        sparsity = _SPARSITY if isinstance(bins.noise, Gaussian) else _HEAVY_SPARSITY
        cost *= max(sparsity * np.sqrt(bins.n / self.dispersion), _LEAST_CHARGE)
        objective -= cost.sum(axis=1)
        gradient[:, 3 + SHARE :: 3] -= cost
        gradient[:, 3 + LOC :: 3] += cost * distance / _CLOSE**2
        gradient[:, 3 + SCALE :: 3] += cost * widening
        curvature[:, 3 + SHARE :: 3] += cost

        information += curvature[:, :, None] * _IDENTITY
        gather = family.spread_step.transpose(0, 2, 1)
        information = gather @ information @ family.spread_step + ~family.free[:, :, None] * _IDENTITY
        return Fits(theta, objective, (gather @ gradient[..., None])[..., 0], information, rates)


def maximise(objective: Objective, family: Shapes, theta: Floats, to_beat: float = -np.inf) -> Fits:
    """Levenberg-Marquardt steps within the limits, until each mixture is done or hopeless."""
    fits = objective(theta.copy(), family)
    rows = np.arange(len(theta))
    current, part, damping = fits, family, np.full(len(theta), 1e-2)
    for iteration in range(_ITERATIONS):
        step = _step(current, part, damping)
        trial = objective(np.clip(current.theta + step, part.low, part.high), part)
        gain = trial.objective - current.objective
        better = gain > 0
        improved = rows[better]
        for array, new in zip(fits, trial, strict=True):
            array[improved] = new[better]
        stalled = np.abs(gain) < _TOLERANCE
        damping = np.where(better, damping * 0.2, np.maximum(damping * 8, 1e-3))
        hope = fits.objective[rows] + np.abs(gain) * (_ITERATIONS - iteration)
        going = ~stalled & (hope > max(fits.objective.max() - _HOPELESS, to_beat))
        if not going.all():
            rows, damping = rows[going], damping[going]
            if rows.size == 0:
                break
            part = family.take(rows)
        current = Fits(*(array[rows] for array in fits))
    return fits


def _step(fits: Fits, family: Shapes, damping: Floats) -> Floats:
    pressed = np.where(fits.gradient < 0, fits.theta <= family.low, fits.theta >= family.high)
    extra = fits.information.diagonal(axis1=1, axis2=2) * (damping[:, None] + 1e9 * pressed)
    step = np.linalg.solve(fits.information + extra[:, :, None] * _IDENTITY, fits.gradient[..., None])
    step = (family.spread_step @ step)[..., 0]
    step[pressed] = 0
    return np.asarray(step / np.maximum((np.abs(step) / _LONGEST_STEP).max(axis=1, keepdims=True), 1))
