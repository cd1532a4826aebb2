"""The prior of a null of z-scores, which have an origin and a unit.

One hidden factor moves the null, widens it and bends it together. So its location, log scale and
shape have one multivariate t prior: the farther one of them is from N(0, 1), the farther the others
may be. Mixed with it is a small chance that the scores are in other units, and then only the shape
has a prior. An exactly normal null has the margin for the location and the log scale.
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


def log_prior(nulls: Floats, shaped: Bools) -> tuple[Floats, Floats, Floats]:
    """The log density at each row of location, log scale and shape, its gradient, and a curvature."""
    case = shaped.astype(np.intp)
    precisions, powers = _PRECISIONS[:, case], _FREEDOM + _DIMENSIONS[:, case]
    away = np.clip(nulls - _CENTRE, -1e100, 1e100)
    pulls = (precisions @ away[..., None])[..., 0]
    room = _FREEDOM + (pulls * away).sum(axis=-1)
    logs = _CONSTANTS[:, case] - powers / 2 * np.log(room / _FREEDOM)
    total = np.logaddexp(*logs)
    weights = (np.exp(logs - total) * powers / room)[..., None]
    return total, -(weights * pulls).sum(axis=0), (weights[..., None] * precisions).sum(axis=0)


def log_margin(loc: float, scale: float) -> float:
    """The log density of a location and a log scale alone."""
    null = np.zeros((1, _CENTRE.size))
    null[0, :2] = loc, np.log(scale)
    return float(log_prior(null, np.zeros(1, bool))[0][0])
