"""The prior of a null of z-scores, which have an origin and a unit.

One hidden factor moves the null, widens it and bends it together. So its location, log scale and
shape have one multivariate t prior: the farther one of them is from N(0, 1), the farther the others
may be. Mixed with it is a small chance that the scores are in other units, and then only the shape
has a prior. An exactly normal null has the margin for the location and the log scale.

A study of a few hundred tests cannot overrule this prior, and would keep too narrow a null. So the
smaller the study, the flatter the prior is on the side of wide nulls.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from empnull._basics.types import Bools, Floats

# Of the location, the log scale, and the shape terms of degree 3 to 8. Confounded nulls are mostly
# flat-topped, and the more so the wider they are.
_CENTRE = np.array([0, -0.03, 0, -0.1, 0, 0, 0, 0])
_SPREAD = np.array([0.2, 0.1, 0.08, 0.065, 0.035, 0.04, 0.01, 0.01])
_SCALE_WITH_KURTOSIS = -0.55  # their correlation
_FREEDOM = 8.0
_OTHER_UNITS = -9.0  # the log density of that case; it takes over from a scale of about 2.3
_SMALL = 1200  # tests; at this size the prior reaches √2 times as far on that side
_MARGIN = 1.7  # sampling errors of the log scale; chosen so that BH holds its level on small pure noise

# Past these a term would grow a tail of its own, which is for the effects to explain.
SHAPE_LIMITS = ((-1.2, 1.2), (-1.2, 0.25), *[(-0.5, 0.5)] * 4)


def _precisions() -> Floats:
    """By case: a normal null in z units, a shaped one, and the same two in other units."""
    covariance = np.diag(_SPREAD**2)
    covariance[1, 3] = covariance[3, 1] = _SCALE_WITH_KURTOSIS * _SPREAD[1] * _SPREAD[3]
    precisions = np.zeros((2, 2, *covariance.shape))
    precisions[0, 0, :2, :2] = np.linalg.inv(covariance[:2, :2])
    precisions[0, 1] = np.linalg.inv(covariance)
    precisions[1, 1, 2:, 2:] = precisions[0, 1, 2:, 2:]
    return precisions


_PRECISIONS = _precisions()
_USED = _PRECISIONS.diagonal(axis1=2, axis2=3) > 0
_DIMENSIONS = _USED.sum(axis=-1)
_CONSTANTS = (
    gammaln((_FREEDOM + _DIMENSIONS) / 2)
    - gammaln(_FREEDOM / 2)
    - _DIMENSIONS / 2 * np.log(_FREEDOM * np.pi)
    + np.linalg.slogdet(_PRECISIONS + ~_USED[..., None] * np.eye(_SPREAD.size))[1] / 2
    + np.array([[0], [_OTHER_UNITS]])
)


def _firmness(n: float | Floats) -> Floats:
    return np.asarray(1 / np.hypot(1, _SMALL / n))


def widening(scale: float, n: float) -> float:
    """The factor that allows for the sampling error of an inflated null in a small study.

    Too narrow a null adds more false calls than too wide a null takes away, so an estimate that is right
    on average is not enough. The factor fades for large studies, and as the scale nears 1.
    """
    margin = _MARGIN * (1 - _firmness(n)) / np.sqrt(2 * n)
    return float(np.exp(np.clip(np.log(scale) / 4, 0, margin)))


def log_prior(nulls: Floats, shaped: Bools, n: float | Floats = np.inf) -> tuple[Floats, Floats, Floats]:
    """The log density at each row of location, log scale and shape, its gradient, and a curvature."""
    case = shaped.astype(np.intp)
    precisions, powers = _PRECISIONS[:, case], _FREEDOM + _DIMENSIONS[:, case]
    away = np.minimum(np.maximum(nulls - _CENTRE, -1e100), 1e100)
    factors = np.ones(away.shape)
    factors[:, 1] = np.where(away[:, 1] > 0, _firmness(n), 1)
    precisions = precisions * (factors[:, :, None] * factors[:, None, :])
    pulls = (precisions @ away[..., None])[..., 0]
    room = _FREEDOM + (pulls * away).sum(axis=-1)
    logs = _CONSTANTS[:, case] - powers / 2 * np.log(room / _FREEDOM)
    total = np.logaddexp(*logs)
    weights = (np.exp(logs - total) * powers / room)[..., None]
    return total, -(weights * pulls).sum(axis=0), (weights[..., None] * precisions).sum(axis=0)


def log_margin(loc: float, scale: float, n: float = np.inf) -> float:
    """The log density of a location and a log scale alone."""
    null = np.zeros((1, _CENTRE.size))
    null[0, :2] = loc, np.log(scale)
    return float(log_prior(null, np.zeros(1, bool), n)[0][0])
