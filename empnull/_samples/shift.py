"""How far the groups differ along the factors, and how much of that is no real effect.

The contrast is regressed on the factors' scores, with t errors and a group of effects on each side.
Real effects can lie along the factors too. So the fitted shift is believed only as far as it looks like
that of a hidden factor: it accounts for the spread of the contrasts, and is no larger than such factors
make. docs/method.md has the model, and says how the constants were chosen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats
from empnull._samples.factors import Factors

_STEPS = 30  # of expectation-maximisation
_CONFOUNDING = 4.0  # a slope's prior variance over that of chance; it matters only for few features
_NEAREST = 1.5  # spreads from the null, of a group of effects; a closer one would eat the null's shoulder
_EXCESS = 0.6  # the variance beyond the expected one at which half the shift is believed
_SAMPLING = 3.0  # over the root of the number of features, an excess that is two standard errors
_APART = (2.0, 0.6)  # the same for the separation: so much, and so much for each degree of freedom
_BULK, _NARROWING = 0.4, 2.5  # the quantile of t² that is still null; and the most that its fall counts
_OFFSET = 9.0  # the same for the squared offset, over that of chance
_UNSEEN = 2.0  # over the residual freedom, the share of an excess that is a factor lying along the contrast
_SURE = 100  # the residual freedom from which the expected variance is better than the observed one
_TAIL = 0.17  # over the residual freedom, what the uncertain factors add to one over the t's freedom
_FAR_APART, _CLEARLY_REAL = 1.5, 4.0  # expected variances; and the observed one over that
_DOUBT = 0.3  # the standard deviation of the belief, against which controls are weighed


class Shift(NamedTuple):
    """What is taken from each contrast.

    Attributes:
        slopes: On the factors' scores, as far as they are believed.
        offset: The same for all features, in the same way.
        believed: The share of the fitted shift that is taken to be no real effect.
        variance: Of a null's t statistic afterwards.
        tail: What is added to one over its degrees of freedom.
        doubt: Why a large shift is kept, if it is unclear that it is real: "spread" or "separation".
    """

    slopes: Floats
    offset: float = 0.0
    believed: float = 0.0
    variance: float = 1.0
    tail: float = 0.0
    doubt: str | None = None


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


def _belief(evidence: float, half: float, steepness: int = 3) -> float:
    return 1 / (1 + min(max(evidence, 0) / max(half, 1e-300), 1e6) ** steepness)


def _by_spread(observed: float, expected: float, features: int) -> float:
    """Dense real effects leave the contrasts more spread than the factors can."""
    believed = 1.0
    for _ in range(2):  # the second time, only the shift that is believed explains any variance
        excess = observed / max(1 + believed * (expected - 1), 1) - 1 - _SAMPLING / features**0.5
        believed = _belief(excess, _EXCESS)
    return believed


def _by_separation(surprise: float, freedom: int, before: Floats, after: Floats) -> float:
    """An effect that varies among the samples is a factor along which the groups lie far apart.

    A hidden factor can lie so too, but it moves most features, so taking it out narrows the bulk of them.
    """
    narrowing = float(np.quantile(before**2, _BULK) / (np.quantile(after**2, _BULK) + 1e-300))
    return _belief(surprise, (_APART[0] + _APART[1] * freedom) * min(narrowing, _NARROWING) ** 2, 6)


def _by_controls(believed: float, t: Floats, fitted: Floats) -> float:
    """Controls have no real effects, so their contrasts show how much of the shift is none."""
    t, fitted = t - t.mean(), fitted - fitted.mean()
    information = fitted @ fitted + 1e-12
    noise = np.var(t - fitted * (fitted @ t) / information) + 1e-12
    weighed = (fitted @ t / noise + believed / _DOUBT**2) / (information / noise + 1 / _DOUBT**2)
    return float(np.clip(weighed, 0, 1))


def learn_shift(
    contrasts: Floats,
    scores: Floats,
    errors: Floats,
    freedom: Floats,
    factors: Factors,
    uneven: float,
    offsets: float,
    controls: Bools,
) -> Shift:
    """``errors`` are those of the contrasts given the ``scores``, but for ``uneven`` noise.

    ``offsets`` is the variance of the samples' own offsets within the groups.
    """
    usual, t = float(np.median(errors)), contrasts / errors
    x = np.column_stack([scores, np.full(errors.size, usual)]) / errors[:, None]
    precisions = np.append(1 / (_CONFOUNDING * factors.chance), 1)
    fitted, observed = _regression(t, x, np.minimum(freedom, 100), usual / errors, precisions)
    slopes, offset, centred = fitted[:-1], usual * float(fitted[-1]), t - x[:, -1] * fitted[-1]
    surprises, along = slopes**2 / factors.chance - 1, x[:, :-1] @ slopes
    # The scores show each factor with noise, so a shift leaves some variance behind. A noisier group's
    # own noise passes for factors without a shift, but that is no luck for the contrast.
    left = float(factors.noise * factors.signal @ surprises) / factors.freedom
    expected = max(1 + uneven + (left if left > 0 else min(left + uneven, 0)), 0.5)
    by_spread = _by_spread(observed, expected, t.size)
    by_separation = _by_separation(float(surprises.sum()), factors.freedom, centred, centred - along)
    believed, doubt = by_spread * by_separation, None
    if controls.sum() > 2:
        believed = _by_controls(believed, t[controls], along[controls])
    elif by_separation < 0.5 < by_spread:
        doubt = "separation"
    elif believed < 0.75 and expected > _FAR_APART and observed < _CLEARLY_REAL * expected:
        doubt = "spread"
    variance = 1 + believed * (expected - 1)
    # Effects only widen, so a narrower spread is the null's. Few residuals can also miss a factor.
    is_news = 1 / (1 + (factors.freedom / _SURE) ** 2), believed * _UNSEEN / factors.freedom
    variance *= (observed / variance) ** is_news[int(observed > variance)]
    offset *= believed**2 * _belief(offset**2, _OFFSET * offsets)
    return Shift(believed * slopes, offset, believed, variance, believed * _TAIL / factors.freedom, doubt)
