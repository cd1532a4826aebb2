"""The paper's rates, and the distance between two normal laws. ``empnull.rates`` offers them."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from empnull._basics import arguments
from empnull._basics.errors import InputError


def check_sizes(k: float, n: float) -> None:
    if not 1 <= arguments.finite("k", k) < arguments.finite("n", n) / 2:
        raise InputError(f"k must be at least 1 and below n/2; got k={k!r}, n={n!r}.")


def _consistent_rate(k: float, n: float) -> float:
    return k / n / math.sqrt(math.log1p(n * (k / n * (1 - 2 * k / n)) ** 2))


def location_rate(k: float, n: float) -> float:
    """The rate of ``|loc error| / scale`` (sections 1.3, 5.1 and 5.3).

    It is ``k / (n √log(1 + k²(n - 2k)²/n³))`` while ``n - 2k ≥ 2√n``, and
    ``√log(1 + n/(n - 2k)²)`` from there on, but never less than where the first form ends.
    """
    check_sizes(k, n)
    last = max(n / 2 - math.sqrt(n), 1)
    if k <= last:
        return _consistent_rate(k, n)
    return max(math.sqrt(math.log1p(n / (n - 2 * k) ** 2)), _consistent_rate(last, n))


def huber_rate(k: float, n: float) -> float:
    """The rate of ``|loc error| / scale`` if the ``k`` outliers carry no noise (Huber's model).

    It is ``√(1/n + k²/n²)`` below ``k = n/5`` and ``√log(en/(n - 2k))`` from there on, and the median
    reaches it. Unlike ``location_rate``, it does not fall with n at a fixed share.
    """
    check_sizes(k, n)
    return math.hypot(n**-0.5, k / n) if k < n / 5 else math.sqrt(1 + math.log(n / (n - 2 * k)))


def variance_rate(k: float, n: float) -> float:
    """The rate of the variance's relative error, ``k / (n log(1 + k/√n))`` (section 3.2)."""
    check_sizes(k, n)
    return k / n / math.log1p(k / math.sqrt(n))


def total_variation_rate(k: float, n: float) -> float:
    """The rate of the total variation distance to the true null (section 5.2)."""
    check_sizes(k, n)
    return min(1.0, _consistent_rate(k, n))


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
