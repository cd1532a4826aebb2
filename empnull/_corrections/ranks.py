"""P-values in order, and the line that BH and BY hold them against."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import digamma

from empnull._basics.types import Floats, Ints


def running_means(lfdr: Floats) -> Floats:
    """For each test, the mean of the local fdrs that are no larger than its own."""
    order, ascending = sort_present(lfdr.reshape(-1))
    means = np.cumsum(ascending) / np.arange(1, ascending.size + 1)
    last = np.append(ascending[1:] > ascending[:-1], True)[: means.size]  # ties are called together
    result = np.full(lfdr.size, np.nan)
    result[order] = np.minimum.accumulate(np.where(last, means, np.inf)[::-1])[::-1]
    return result.reshape(lfdr.shape)


def sort_present(p: Floats) -> tuple[Ints, Floats]:
    """The positions of the p-values that are present, in ascending order, and those p-values.

    Sorting numbers is many times faster than sorting positions by them. So each position replaces
    the last bits of its p-value, and the few that this leaves out of order are sorted afterwards.
    """
    bits = p.size.bit_length()
    order = np.abs(p).view(np.int64)  # as integers they keep their order, with NaN last
    order >>= bits
    order <<= bits
    order |= np.arange(p.size)
    order.sort()
    order = order[: p.size - int(np.isnan(p).sum())]
    close = np.flatnonzero((order[1:] ^ order[:-1]) < 1 << bits)
    order &= (1 << bits) - 1
    ascending = p[order]
    if np.any(ascending[close] > ascending[close + 1]):
        tangled = np.zeros(order.size, bool)
        tangled[close] = tangled[close + 1] = True
        again = np.argsort(ascending[tangled])
        order[tangled], ascending[tangled] = order[tangled][again], ascending[tangled][again]
    return order, ascending


def count_passing(ascending: Floats, below: int, n: int, alpha: float, method: str) -> int:
    """How many of these p-values BH or BY takes, up to the last to pass; ``below`` lie under them."""
    ranks = below + np.arange(1, ascending.size + 1)
    passing = np.flatnonzero(ascending <= step_up_line(ranks, n, alpha, method))
    return int(passing[-1]) + 1 if passing.size else 0


def step_up_adjusted(ascending: Floats, below: int, n: int, method: str) -> Floats:
    """The adjusted p-values of BH or BY, if no larger ones follow; ``below`` lie under them."""
    ratios = ascending / step_up_line(below + np.arange(1, ascending.size + 1), n, 1.0, method)
    return np.asarray(np.minimum(np.minimum.accumulate(ratios[::-1])[::-1], 1))


def step_up_line(ranks: Any, n: int, alpha: float, method: str) -> Any:
    """The p-value that passes BH or BY at each rank, rounded as statsmodels rounds it."""
    return ranks / float(n) / (float(digamma(n + 1)) + np.euler_gamma if method == "fdr_by" else 1) * alpha
