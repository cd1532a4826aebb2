"""A null with a shape of its own: the normal density times ``exp(Σ weight · term(x))``.

The terms are the Hermite polynomials of degree 3 to 8, in which the histogram of correlated scores
varies (Efron, JASA 102, 2007). They go on as straight lines past the shoulders, so the tails stay
normal. They are made orthonormal to 1, x, x² and each other, so a small weight moves neither the
mean nor the variance.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import HermiteE

from empnull._basics.types import Floats
from empnull._mixture.bins import Bins

_DEGREES = range(3, 9)
_STRAIGHT_FROM = 2.3  # scales; curved farther out, the terms could copy the effects
_REACH, _STEP = 20.0, 0.02  # of the table, in scales


@cache
def _table() -> Floats:
    """For each step, the terms at its start and then their slopes over it."""
    x = np.linspace(-_REACH, _REACH, round(2 * _REACH / _STEP) + 1)
    inner, weights = np.clip(x, -_STRAIGHT_FROM, _STRAIGHT_FROM), np.exp(-x * x / 2)
    curves = [p(inner) + (x - inner) * p.deriv()(inner) for p in map(HermiteE.basis, _DEGREES)]
    raw = np.array([x**0, x, x * x, *curves])
    terms = np.linalg.solve(np.linalg.cholesky(raw * (weights / weights.sum()) @ raw.T), raw)[3:]
    return np.ascontiguousarray(np.concatenate([terms[:, :-1], np.diff(terms) / _STEP]).T)


def _terms(u: Floats) -> tuple[Floats, Floats]:
    """The terms at ``u`` and their slopes, on a new last axis."""
    table = _table()
    position = np.minimum(np.maximum((u + _REACH) / _STEP, 0), len(table) - 1e-6)
    index = position.astype(np.intp)
    rows = table.take(index, axis=0)
    slopes = rows[..., len(_DEGREES) :]
    return rows[..., : len(_DEGREES)] + slopes * ((position - index) * _STEP)[..., None], slopes


def _log_heights(u: Floats, terms: Floats, weights: Floats) -> Floats:
    # The floor avoids slow denormals.
    return np.asarray(np.maximum((terms @ weights[..., None])[..., 0] - u * u / 2, -100))


def _on_bins(bins: Bins, locs: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """Each bin's middle in units of each null, and those units. Binning adds width²/12 of variance."""
    sds = np.sqrt(scales * scales + bins.width**2 / 12)[:, None]
    return (bins.middles - locs[:, None]) / sds, sds


def expected(bins: Bins, counts: Floats, locs: Floats, scales: Floats, weights: Floats) -> Floats:
    """Each null's expected counts, and their derivatives by its location, log scale and weights.

    The result has the shape ``(nulls, 3 + terms, bins)``.
    """
    u, sds = _on_bins(bins, locs, scales)
    terms, slopes = _terms(u)
    shares = np.exp(_log_heights(u, terms, weights))
    shares /= shares.sum(axis=1, keepdims=True)
    fall = u - (slopes @ weights[..., None])[..., 0]
    out = np.empty((counts.size, 3 + len(_DEGREES), u.shape[1]))
    out[:, 1] = fall / sds
    out[:, 2] = fall * u * (scales[:, None] / sds) ** 2
    out[:, 3:] = terms.transpose(0, 2, 1)
    out[:, 1:] -= out[:, 1:] @ shares[..., None]  # the total does not change
    out[:, 0] = shares * counts[:, None]
    out[:, 1:] *= out[:, :1]
    return out


def moments(bins: Bins, locs: Floats, scales: Floats, weights: Floats) -> Floats:
    """The mean, standard deviation, skewness and excess kurtosis of each null, on the first axis."""
    shares = expected(bins, np.ones(locs.size), locs, scales, weights)[:, 0]
    means = shares @ bins.middles
    away = bins.middles - means[:, None]
    squares = shares * away * away
    second, third, fourth = (one.sum(axis=1) for one in (squares, squares * away, squares * away * away))
    second = np.maximum(second, bins.width**2 / 6)
    sds = np.sqrt(second - bins.width**2 / 12)
    return np.array([means, sds, third / second**1.5, fourth / second**2 - 3])


def densities(bins: Bins, x: Floats, locs: Floats, scales: Floats, weights: Floats) -> Floats:
    """Each null's density at ``x``."""
    u, sds = _on_bins(bins, locs, scales)
    totals = np.exp(_log_heights(u, _terms(u)[0], weights)).sum(axis=1, keepdims=True) * bins.width / sds
    u = (x - locs[:, None]) / scales[:, None]
    heights = np.exp((_terms(u)[0] @ weights[..., None])[..., 0] - u * u / 2)
    return np.asarray(heights / (totals * scales[:, None]))
