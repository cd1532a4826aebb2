"""The paper's minimax rates, and the total variation distance between two nulls.

A rate is the order of the least possible worst-case error with ``k`` effects among ``n`` tests. It
holds up to a constant that the paper leaves open.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from empnull._basics.errors import InputError
from empnull._fourier.rates import (
    between_normals,
    check_sizes,
    huber_rate,
    location_rate,
    total_variation_rate,
    variance_rate,
)
from empnull._null.given import as_null
from empnull._plugins.registry import find_noise
from empnull.noise._builtin import Gaussian

__all__ = [
    "deconvolution_rate",
    "huber_rate",
    "location_rate",
    "total_variation",
    "total_variation_rate",
    "variance_rate",
]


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
    check_sizes(k, n)
    if n - 2 * k < 2 * math.sqrt(n):
        raise InputError(f"Section 5.4 needs n - 2k of at least 2√n; got k={k!r}, n={n!r}.")
    law, share = find_noise(noise), max(k, math.sqrt(n)) / n
    frequency = float(law.frequency_at(1 / (1 + share * (1 - 2 * share) * math.sqrt(n))))
    return max(k / n / frequency, law.quartile_spread / math.sqrt(n))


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
    a, b = as_null(first), as_null(second)
    if isinstance(a.noise, Gaussian) and isinstance(b.noise, Gaussian):
        return between_normals(a.loc, a.scale, b.loc, b.scale)
    levels = special.expit(np.linspace(-17, 17, 8001))
    cuts = np.sort(np.concatenate([a.ppf(levels), b.ppf(levels)]))
    return float(np.abs(np.diff(a.cdf(cuts) - b.cdf(cuts), prepend=0, append=0)).sum() / 2)
