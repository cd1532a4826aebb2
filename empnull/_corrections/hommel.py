"""Hommel's correction, faster than in statsmodels."""

from __future__ import annotations

import numpy as np

from empnull._basics.types import Floats


def hommel(p: Floats) -> Floats:
    """Hommel's adjusted p-values for ascending ``p``, in O(n log n).

    Simes' test of the largest m p-values is m times the slope of the tangent from (n - m, 0) to the
    lower convex hull of the points (rank, p). An adjusted value is the least over h of
    max(h·p, the largest Simes value of more than h p-values).
    """
    from scipy.optimize import isotonic_regression

    n, zeros = p.size, int(np.searchsorted(p, 0, side="right"))
    simes = np.zeros(n)  # by the number of smallest p-values that are left out
    rest = p[zeros:]
    if rest.size:
        corners = isotonic_regression(np.diff(rest)).blocks if rest.size > 1 else np.zeros(1, int)
        with np.errstate(divide="ignore", over="ignore"):
            crossings = corners[:-1] + 1 - rest[corners[:-1]] * np.diff(corners) / np.diff(rest[corners])
        left_out = np.arange(rest.size)
        touching = corners[np.searchsorted(np.maximum.accumulate(crossings), left_out, side="right")]
        touching = np.maximum(touching, left_out)
        simes[zeros:] = (rest.size - left_out) * rest[touching] / (touching + 1 - left_out)
    above = np.append(np.maximum.accumulate(simes)[::-1], 0)  # above[h]: of more than h p-values
    h = 1 + np.searchsorted(-above[1:] / np.arange(1, n + 1), -p)  # the first with h·p ≥ above[h]
    return np.asarray(np.minimum(np.minimum(h * p, above[h - 1]), 1))
