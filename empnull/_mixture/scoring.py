"""Fit all the candidate mixtures at once, by damped Fisher scoring of the Poisson likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats, Ints
from empnull._mixture import origin, shape
from empnull._mixture.bins import Bins, by_row
from empnull._mixture.candidates import CLOSE
from empnull._mixture.family import (
    LOG_SCALES,
    LOG_SHARES,
    NULL_LOC,
    NULL_SCALE,
    NULL_SHARE,
    POSITIONS,
    SHAPE,
    SLOTS,
    Family,
)
from empnull._mixture.starts import starts

_MAJORITY_STIFFNESS = 20.0  # times n: a null share of 0.49 costs as much as a plain misfit
# The quadratic model holds about this far, in a log share, a position, a log scale and a shape term.
_LONGEST_STEP = np.repeat([1.0, 0.7, 0.35, 0.15], [SLOTS, SLOTS, SLOTS, len(origin.SHAPE_LIMITS)])
# The steps at n = 1,000, and more for each factor of ten, since a sharper likelihood takes longer; and the
# tolerance in log-likelihood. On small studies, which come in hundreds, the default stops about a twentieth
# of a standard error short. The others always go on, to be equivariant.
_QUICK, _EXACT, _SMALL = (7, 6, 0.15), (11, 3.5, 0.02), 3000
_BLOCK = 96  # mixtures whose slopes fit in the processor's cache
_OPTIMISM = 3.0  # a step is taken to gain at most this many times what the last one changed
_LEAST_DAMPING = 0.3  # after a step that failed
_HOPELESS = 15.0  # log-likelihood behind the best, at which a mixture has no weight
_OF_NULL = np.r_[NULL_LOC, NULL_SCALE, SHAPE.start : _LONGEST_STEP.size]  # what ``origin`` judges


class Fits(NamedTuple):
    """One row per mixture."""

    theta: Floats
    objective: Floats  # log posterior
    gradient: Floats
    information: Floats
    rates: Floats  # expected counts


def components(bins: Bins, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """The share, location and scale of every component in the bins' units, the null first."""
    # Of the whole array: numpy 1.26 rounds a strided one by where it happens to lie in memory.
    powers = np.exp(theta)
    shares, scales, locs = powers[:, LOG_SHARES], powers[:, LOG_SCALES], theta[:, POSITIONS].copy()
    null_scale = scales[:, :1].copy()
    scales[:, 1:] *= null_scale
    locs[:, 1:] *= null_scale * bins.noise.quartile_spread
    locs[:, 1:] += locs[:, :1]
    return shares, locs, scales


@dataclass(frozen=True, eq=False)
class Objective:
    """The log posterior of the mixtures.

    Attributes:
        dispersion: The likelihood is divided by it, since correlated tests carry less information.
        least_share: The null's share is held at this or more.
    """

    bins: Bins
    dispersion: float | Floats = 1.0
    least_share: float = 0.5

    def __call__(self, theta: Floats, family: Family) -> Fits:
        fits = self._likelihood(theta, family)
        curvature = self._add_priors(fits, family)
        if family.has_shape_terms:
            self._add_origin(fits, family)
        _diagonal(fits.information)[:] += curvature
        gather = family.spread_step.transpose(0, 2, 1)
        information = gather @ fits.information @ family.spread_step
        _diagonal(information)[:] += ~family.free
        gradient = (gather @ fits.gradient[..., None])[..., 0]
        return Fits(theta, fits.objective, gradient, information, fits.rates)

    def take(self, rows: np.ndarray | slice) -> Objective:
        if self.bins.counts.ndim == 1:
            return self
        return Objective(self.bins.take(rows), np.asarray(self.dispersion)[rows], self.least_share)

    def _likelihood(self, theta: Floats, family: Family) -> Fits:
        size, width = theta.shape
        gradient, information = np.zeros((size, width)), np.zeros((size, width, width))
        rates = np.empty((size, self.bins.counts.shape[-1]))
        for start in range(0, size, _BLOCK):
            rows = slice(start, start + _BLOCK)
            part, slots, shaped = self.take(rows), int(family.slots[rows].max()), family.shaped[rows]
            rates[rows], slopes = _slopes(part.bins, theta[rows], slots, shaped)
            inverse, used = 1 / (rates[rows] * by_row(part.dispersion)), _columns(slots, slopes.shape[1])
            gradient[rows, used] = (slopes @ ((part.bins.counts - rates[rows]) * inverse)[..., None])[
                ..., 0
            ]
            slopes *= np.sqrt(inverse)[:, None]
            information[rows, used[:, None], used] = slopes @ slopes.transpose(0, 2, 1)
        return Fits(theta, self.log_likelihood(rates), gradient, information, rates)

    def log_likelihood(self, rates: Floats) -> Floats:
        """Of each row of expected counts, over that of the counts themselves."""
        counts, log_ratio = self.bins.counts, np.log(rates * self.bins.inverse_counts)
        return np.asarray((log_ratio * counts + (counts - rates)).sum(axis=1) / self.dispersion)

    def _add_priors(self, fits: Fits, family: Family) -> Floats:
        """Add the priors that act on one group at a time, and return their curvature."""
        theta, objective, gradient = fits[:3]
        away, curvature = theta - family.mean, family.precision.copy()
        pull = curvature * away
        objective -= 0.5 * (pull * away).sum(axis=1)
        gradient -= pull

        n = self.bins.n / self.dispersion
        least = np.where(family.is_narrow.any(axis=1), min(self.least_share, 0.5), self.least_share)
        short = np.maximum(np.log(np.maximum(least, family.least_share)) - theta[:, NULL_SHARE], 0)
        objective -= 0.5 * _MAJORITY_STIFFNESS * n * short * short
        gradient[:, NULL_SHARE] += _MAJORITY_STIFFNESS * n * short
        curvature[:, NULL_SHARE] += _MAJORITY_STIFFNESS * n * (short > 0)

        distance, widening = theta[:, POSITIONS] / CLOSE, theta[:, LOG_SCALES]
        cost = np.exp(theta[:, LOG_SHARES] - (distance * distance + widening * widening) / 2)
        cost *= np.maximum(family.charge_per_root_n * np.sqrt(n), family.least_charge)[:, None]
        cost *= family.is_effect
        objective -= cost.sum(axis=1)
        gradient[:, LOG_SHARES] -= cost
        gradient[:, POSITIONS] += cost * distance / CLOSE
        gradient[:, LOG_SCALES] += cost * widening
        curvature[:, LOG_SHARES] += cost
        return curvature

    def _add_origin(self, fits: Fits, family: Family) -> None:
        centre, unit = self.bins.centre, self.bins.unit
        nulls = fits.theta[:, _OF_NULL]
        nulls[:, 0] = centre + unit * nulls[:, 0]
        nulls[:, 1] += np.log(unit)
        value, gradient, curvature = origin.log_prior(nulls, family.shaped, self.bins.n)
        gradient[:, 0] *= unit
        curvature[:, 0] *= by_row(unit)
        curvature[:, :, 0] *= by_row(unit)
        fits.objective[:] += value
        fits.gradient[:, _OF_NULL] += gradient
        fits.information[:, _OF_NULL[:, None], _OF_NULL] += curvature


@cache
def _columns(slots: int, count: int) -> Ints:
    """Those of the parameters that ``_slopes`` gives."""
    firsts = np.array([[NULL_SHARE], [NULL_LOC], [NULL_SCALE]])
    return np.append(firsts + np.arange(slots), SHAPE.start + np.arange(count - 3 * slots))


def _slopes(bins: Bins, theta: Floats, slots: int, shaped: Bools) -> tuple[Floats, Floats]:
    """The expected counts, and their derivatives by the parameters of the first slots and of the shape."""
    shares, locs, scales = (part[:, :slots] for part in components(bins, theta))
    counts, terms = shares * by_row(bins.n), len(origin.SHAPE_LIMITS) * bool(shaped[-1])
    slopes = np.empty((len(theta), 3 * slots + terms, bins.counts.shape[-1]))
    parts = slopes[:, : 3 * slots].reshape(len(theta), 3, slots, -1)
    bins.expected(counts, locs, scales, parts)
    if terms:
        rows = slice(int(shaped.argmax()), None)
        null = counts[rows, 0], locs[rows, 0], scales[rows, 0], theta[rows, SHAPE]
        bent = shape.expected(bins.take(rows), *null)
        parts[rows, :, 0] = bent[:, :3]
        slopes[rows, -terms:] = bent[:, 3:]
        slopes[: rows.start, -terms:] = 0
    totals = parts.sum(axis=2)
    # The groups ride on the null, so moving or stretching it moves them all.
    parts[:, 2, 0] = totals[:, 2] + ((locs - locs[:, :1])[:, None, :] @ parts[:, 1])[:, 0]
    parts[:, 1, 0] = totals[:, 1]
    parts[:, 1, 1:] *= (scales[:, 0] * bins.noise.quartile_spread)[:, None, None]
    return totals[:, 0] + bins.background, slopes


def _diagonal(matrices: Floats) -> Floats:
    """A view that can be written to."""
    return matrices.reshape(len(matrices), -1)[:, :: matrices.shape[-1] + 1]


def maximise(objective: Objective, family: Family, theta: Floats, studies: int = 1) -> Fits:
    """Levenberg-Marquardt steps within the limits, until each mixture is done or hopeless.

    In a stack, the rows go through all the ``studies`` for one candidate, and then for the next.
    """
    fits, rows = objective(theta.copy(), family), np.arange(len(theta))
    current, damping, change = fits, np.full(rows.size, 1e-2), np.full(rows.size, np.inf)
    n = np.broadcast_to(objective.bins.n, rows.shape)
    is_quick = family.has_shape_terms & (n < _SMALL)
    least, per_decade, tolerance = np.where(is_quick[:, None], _QUICK, _EXACT).T
    steps = np.round(least + per_decade * np.log10(np.maximum(n / 1000, 1)))
    for done in range(int(steps.max())):
        step, promise = _step(current, family, damping)
        promise, left = np.minimum(promise, _OPTIMISM * change), steps[rows] - done
        best = fits.objective.reshape(-1, studies).max(axis=0)[rows % studies]
        going = (promise >= tolerance[rows]) & (current.objective + promise * left > best - _HOPELESS)
        going &= left > 0
        if not going.all():
            rows, damping, step = rows[going], damping[going], step[going]
            if rows.size == 0:
                break
            objective, family = objective.take(going), family.take(going)
        trial = objective(np.minimum(np.maximum(fits.theta[rows] + step, family.low), family.high), family)
        gain = trial.objective - fits.objective[rows]
        better, change = gain > 0, np.abs(gain)
        improved = rows[better]
        for array, new in zip(fits, trial, strict=True):
            array[improved] = new[better]
        damping = np.where(better, damping * 0.2, np.maximum(damping * 8, _LEAST_DAMPING))
        current = trial if better.all() else Fits(*(array[rows] for array in fits))
    return fits


def maximise_each(objectives: Sequence[Objective], family: Family) -> list[Fits]:
    """The fits of studies with as many bins. Taking their steps together spreads the cost of each call."""
    theta, studies = np.stack([starts(family, one.bins) for one in objectives], axis=1), len(objectives)
    if studies == 1:
        return [maximise(objectives[0], family, theta[:, 0])]
    candidate, study = np.divmod(np.arange(len(theta) * studies), studies)
    bins = Bins.stacked([one.bins for one in objectives])
    dispersion = [one.dispersion for one in objectives]
    stack = Objective(bins, np.array(dispersion), objectives[0].least_share).take(study)
    fits = maximise(stack, family.take(candidate), theta.reshape(study.size, -1), studies)
    return [Fits(*(array[one::studies].copy() for array in fits)) for one in range(studies)]


def _step(fits: Fits, family: Family, damping: Floats) -> tuple[Floats, Floats]:
    """Each mixture's step, and the gain that the quadratic model promises before it is shortened."""
    pressed = np.where(fits.gradient < 0, fits.theta <= family.low, fits.theta >= family.high)
    damped = fits.information.copy()
    _diagonal(damped)[:] *= 1 + damping[:, None] + 1e9 * pressed
    direction = np.linalg.solve(damped, fits.gradient[..., None])
    step = (family.spread_step @ direction)[..., 0]
    step[pressed] = 0
    excess = (np.abs(step) / _LONGEST_STEP[: step.shape[1]]).max(axis=1, keepdims=True)
    return step / np.maximum(excess, 1), (fits.gradient[:, None] @ direction)[:, 0, 0] / 2
