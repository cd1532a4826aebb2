"""How far the groups differ along each factor, and how much of that is no real effect.

The contrast is regressed on the whitened residuals, with t errors and a group of effects on each side.
Real effects, where they are dense, lie along the factors too. But they also leave the contrast more
spread than the factors can account for, and that excess says how much of the shift to believe.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats
from empnull._samples.factors import Factors

_STEPS = 40  # of expectation-maximisation
_CONFOUNDING = 4.0  # a slope's prior variance over that of chance; it matters only for few features
_NEAREST = 1.5  # spreads from the null, of a group of effects; a closer one would eat the null's shoulder
_HALF_BELIEVED = 0.6  # the excess variance at which half the shift is; chosen on planted and real effects
_FAR_APART, _CLEARLY_REAL = 1.5, 4.0  # expected variances; and the observed one over that
_SAMPLING = 3.0  # over the root of the number of features, an excess that is two standard errors
_DOUBT = 0.3  # the standard deviation of that belief, against which controls are weighed


class Shift(NamedTuple):
    """What is taken from each contrast.

    Attributes:
        slopes: On the whitened residuals, as fitted.
        offset: The same for all features, as fitted.
        believed: The share of the fitted shift that is taken to be no real effect.
        variance: Of a null's t statistic afterwards.
        is_ambiguous: The groups lie far apart along the factors, and it is unclear why.
    """

    slopes: Floats
    offset: float
    believed: float
    variance: float
    is_ambiguous: bool


def _regression(
    t: Floats, x: Floats, freedom: Floats, sizes: Floats, precisions: Floats
) -> tuple[Floats, float]:
    """The coefficients, and the null's variance about them. An effect of one size moves t by ``sizes``."""
    shares, means, spread = np.array([0.9, 0.05, 0.05]), np.array([0, -_NEAREST, _NEAREST]), 2.25
    errors = t - x @ np.linalg.solve(x.T @ x + np.diag(precisions), x.T @ t)
    variance, is_effect = 1.0, np.array([[0], [1], [1]])
    for _ in range(_STEPS):
        variances = variance + is_effect * spread * sizes**2
        squares = (errors - np.outer(means, sizes)) ** 2 / variances
        logs = (
            np.log(shares)[:, None]
            - (freedom + 1) / 2 * np.log1p(squares / freedom)
            - np.log(variances) / 2
        )
        belonging = np.exp(logs - logs.max(axis=0))
        belonging /= belonging.sum(axis=0)
        weights = belonging * (freedom + 1) / (freedom + squares) / variances
        total = weights.sum(axis=0)
        pull = x.T @ (total * t - sizes * (means @ weights))
        coefficients = np.linalg.solve((x.T * total) @ x + np.diag(precisions), pull)
        errors = t - x @ coefficients

        variance = max(variance * float(weights[0] @ errors**2 / belonging[0].sum()), 1e-6)
        shares = (belonging.sum(axis=1) + 1) / (t.size + 3)
        shares[1:] *= min(0.5 / shares[1:].sum(), 1)  # the null is the majority
        shares[0] = 1 - shares[1:].sum()
        left, right = weights[1:] @ (errors * sizes) / (weights[1:] @ sizes**2 + 1e-9)
        means = np.array([0, min(left, -_NEAREST * variance**0.5), max(right, _NEAREST * variance**0.5)])
        share, away = sizes**2 / variances[1], errors - np.outer(means[1:], sizes)
        spread *= float(np.sum(weights[1:] * away**2 * share) / (np.sum(belonging[1:] * share) + 1e-9))
        spread = max(spread, variance)
    return coefficients, variance


def _expected_variance(factors: Factors, slopes: Floats, uneven: float) -> float:
    """What this shift leaves of a null's variance, since the residuals show each factor with noise."""
    shown = slice(factors.number)
    surprise = slopes[shown] ** 2 / factors.chance[shown] - 1
    unseen = factors.noise * (1 - factors.noise / factors.variances[shown]) / factors.variances.size
    left = float(unseen @ surprise)
    # A noisier group's own noise passes for factors without a shift, but that is no luck for the contrast.
    return 1 + uneven + (left if left > 0 else min(left + uneven, 0))


def _believed(observed: float, expected: float, features: int) -> float:
    believed = 1.0
    for _ in range(2):  # the second time, only the shift that is believed explains any variance
        excess = observed / max(1 + believed * (expected - 1), 1) - 1 - _SAMPLING / features**0.5
        believed = 1 / (1 + max(excess / _HALF_BELIEVED, 0) ** 3)
    return believed


def _by_controls(believed: float, t: Floats, fitted: Floats) -> float:
    """Controls have no real effects, so their contrasts show how much of the shift is none."""
    t, fitted = t - t.mean(), fitted - fitted.mean()
    information = fitted @ fitted + 1e-12
    noise = np.var(t - fitted * (fitted @ t) / information) + 1e-12
    weighed = (fitted @ t / noise + believed / _DOUBT**2) / (information / noise + 1 / _DOUBT**2)
    return float(np.clip(weighed, 0, 1))


def learn_shift(
    contrasts: Floats,
    residuals: Floats,
    errors: Floats,
    freedom: Floats,
    factors: Factors,
    uneven: float,
    controls: Bools,
) -> Shift:
    """``errors`` are those of the contrasts given the whitened ``residuals``, but for ``uneven`` noise."""
    usual, shown = float(np.median(errors)), slice(factors.number)
    t = contrasts / errors
    x = np.column_stack([residuals[:, shown], np.full(errors.size, usual)]) / errors[:, None]
    precisions = np.append(1 / (_CONFOUNDING * factors.chance[shown]), 1)
    coefficients, observed = _regression(t, x, np.minimum(freedom, 100), usual / errors, precisions)
    slopes = np.append(coefficients[:-1], np.zeros(factors.variances.size - factors.number))
    expected = max(_expected_variance(factors, slopes, uneven), 0.5)
    believed = _believed(observed, expected, t.size)
    if controls.sum() > 2:
        believed = _by_controls(believed, t[controls], x[controls, :-1] @ coefficients[:-1])
    # Effects only widen, so a narrower spread is news of the null; it counts as much as the expected one.
    variance = 1 + believed * (expected - 1)
    variance = (variance * min(observed, variance)) ** 0.5
    is_ambiguous = believed < 0.75 and expected > _FAR_APART and observed < _CLEARLY_REAL * expected
    return Shift(
        slopes, usual * float(coefficients[-1]), believed, variance, is_ambiguous and not controls.any()
    )
