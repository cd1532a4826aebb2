"""The paper's minimax rates, and the total variation distance between two nulls.

A rate is the order of the least possible worst-case error with ``k`` effects among ``n`` tests. It
holds up to a constant that the paper leaves open.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from empnull import _arguments
from empnull._errors import InputError

__all__ = ["location_rate", "total_variation", "total_variation_rate", "variance_rate"]


def _check(k: float, n: float) -> None:
    if not 1 <= _arguments.finite("k", k) < _arguments.finite("n", n) / 2:
        raise InputError(f"k must be at least 1 and below n/2; got k={k!r}, n={n!r}.")


def _consistent_rate(k: float, n: float) -> float:
    return k / n / math.sqrt(math.log1p(n * (k / n * (1 - 2 * k / n)) ** 2))


def location_rate(k: float, n: float) -> float:
    """The rate of ``|loc error| / scale`` (sections 1.3, 5.1 and 5.3).

    It is ``k / (n √log(1 + k²(n - 2k)²/n³))`` while ``n - 2k ≥ 2√n``, and
    ``√log(1 + n/(n - 2k)²)`` from there on, but never less than where the first form ends.
    """
    _check(k, n)
    last = max(n / 2 - math.sqrt(n), 1)
    if k <= last:
        return _consistent_rate(k, n)
    return max(math.sqrt(math.log1p(n / (n - 2 * k) ** 2)), _consistent_rate(last, n))


def variance_rate(k: float, n: float) -> float:
    """The rate of the variance's relative error, ``k / (n log(1 + k/√n))`` (section 3.2)."""
    _check(k, n)
    return k / n / math.log1p(k / math.sqrt(n))


def total_variation_rate(k: float, n: float) -> float:
    """The rate of the total variation distance to the true null (section 5.2)."""
    _check(k, n)
    return min(1.0, _consistent_rate(k, n))


def total_variation(first: Any, second: Any) -> float:
    """The total variation distance between two nulls (section 5.2).

    It is in closed form for normal nulls. For other laws the densities' crossings are found on a
    fine grid of quantiles, which is accurate to about 1e-6.

    Args:
        first: A fitted null, a frozen scipy distribution, or a pair ``(loc, scale)`` of a normal.
        second: Another.

    Examples:
        >>> from empnull.rates import total_variation
        >>> round(total_variation((0, 1), (1, 1)), 4)
        0.3829
    """
    from empnull._null import as_null  # the estimators import this module for its rates
    from empnull.noise._builtin import Gaussian

    a, b = as_null(first), as_null(second)
    if isinstance(a.noise, Gaussian) and isinstance(b.noise, Gaussian):
        narrow, wide = sorted((a, b), key=lambda null: null.scale)
        return _between_normals(abs(a.loc - b.loc) / wide.scale, narrow.scale / wide.scale)
    levels = special.expit(np.linspace(-17, 17, 8001))
    cuts = np.sort(np.concatenate([a.ppf(levels), b.ppf(levels)]))
    return float(np.abs(np.diff(a.cdf(cuts) - b.cdf(cuts), prepend=0, append=0)).sum() / 2)


def _between_normals(shift: float, ratio: float) -> float:
    """The distance from N(shift, ratio²) to N(0, 1), for a shift ≥ 0 and a ratio ≤ 1."""
    if ratio == 1:
        return float(special.erf(shift / math.sqrt(8)))
    # In the narrow law's own units it is the higher one between the roots of a quadratic.
    square, constant = 1 - ratio**2, shift**2 - 2 * math.log(ratio)
    larger = shift * ratio + math.sqrt((shift * ratio) ** 2 + square * constant)
    roots = np.array([-constant / larger, larger / square])
    return float(np.diff(special.ndtr(roots) - special.ndtr(shift + ratio * roots))[0])
