"""The paper's minimax rates, and the total variation distance between two nulls.

A rate is the order of the least possible worst-case error with ``k`` effects among ``n`` tests. It
holds up to a constant that the paper leaves open.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from empnull._basics import arguments
from empnull._basics.errors import InputError

__all__ = [
    "deconvolution_rate",
    "huber_rate",
    "location_rate",
    "total_variation",
    "total_variation_rate",
    "variance_rate",
]


def _check(k: float, n: float) -> None:
    if not 1 <= arguments.finite("k", k) < arguments.finite("n", n) / 2:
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


def deconvolution_rate(k: float, n: float, noise: Any) -> float:
    """The rate of ``|loc error| / scale`` that section 5.4 reaches under any noise law of known scale.

    It is ``k / (n τ)``, where ``1/ψ(τ) = 1 + k(n - 2k)/n^1.5``, and at least the ``1/√n`` of the median
    in units of the law's spread. It is an upper bound: the paper has no lower one for other laws.
    For Laplace noise it is ``√(k/(n - 2k)) / n^(1/4)``.

    Examples:
        >>> from empnull.rates import deconvolution_rate
        >>> round(deconvolution_rate(2e7, 1e8, "laplace"), 4)
        0.0058
    """
    from empnull._plugins.registry import find_noise

    _check(k, n)
    if n - 2 * k < 2 * math.sqrt(n):
        raise InputError(f"Section 5.4 needs n - 2k of at least 2√n; got k={k!r}, n={n!r}.")
    law, share = find_noise(noise), max(k, math.sqrt(n)) / n
    frequency = float(law._reach(1 / (1 + share * (1 - 2 * share) * math.sqrt(n))))
    return max(k / n / frequency, law._spread / math.sqrt(n))


def huber_rate(k: float, n: float) -> float:
    """The rate of ``|loc error| / scale`` if the ``k`` outliers carry no noise (Huber's model).

    It is ``√(1/n + k²/n²)`` below ``k = n/5`` and ``√log(en/(n - 2k))`` from there on, and the median
    reaches it. Unlike ``location_rate``, it does not fall with n at a fixed share.
    """
    _check(k, n)
    return math.hypot(n**-0.5, k / n) if k < n / 5 else math.sqrt(1 + math.log(n / (n - 2 * k)))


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
    from empnull._null.fitted import as_null  # the estimators import this module for its rates
    from empnull.noise._builtin import Gaussian

    a, b = as_null(first), as_null(second)
    if isinstance(a.noise, Gaussian) and isinstance(b.noise, Gaussian):
        return between_normals(a.loc, a.scale, b.loc, b.scale)
    levels = special.expit(np.linspace(-17, 17, 8001))
    cuts = np.sort(np.concatenate([a.ppf(levels), b.ppf(levels)]))
    return float(np.abs(np.diff(a.cdf(cuts) - b.cdf(cuts), prepend=0, append=0)).sum() / 2)


def between_normals(loc: float, scale: float, other_loc: float, other_scale: float) -> float:
    """The total variation distance between two normal laws."""
    wider = max(scale, other_scale)
    shift, ratio = min(abs(loc - other_loc) / wider, 1e6), max(min(scale, other_scale) / wider, 1e-300)
    if ratio == 1:
        return float(special.erf(shift / math.sqrt(8)))
    # In the narrow law's own units it is the higher one between the roots of a quadratic.
    square, constant = 1 - ratio**2, shift**2 - 2 * math.log(ratio)
    larger = shift * ratio + math.sqrt((shift * ratio) ** 2 + square * constant)
    roots = np.array([-constant / larger, larger / square])
    return float(np.diff(special.ndtr(roots) - special.ndtr(shift + ratio * roots))[0])
