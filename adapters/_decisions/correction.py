"""Multiple-testing corrections by statsmodels, which is handed only finite 1-D float64 arrays."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma

from empnull._basics import arguments
from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Bools, Floats, Ints

# statsmodels divides by the gaps between p-values in its "lfdr" method, and fails on a gap of 0.
SMALLEST_P = 1e-150
STEP_UP = ("fdr_bh", "fdr_by")  # done here, to the same bits, which spares the import of statsmodels
_HOMMEL_DIRECT_UP_TO = 2000  # tests; statsmodels' own takes quadratic time


class Corrected(NamedTuple):
    reject: Bools
    q: Floats
    alpha_sidak: float
    alpha_bonferroni: float


def multitest() -> Any:
    from statsmodels.stats import multitest  # late, because it takes a second to import

    return multitest


def checked_method(method: object, alpha: object, own: tuple[str, ...] = ()) -> str:
    """Check both arguments, and return statsmodels' own short name for the method."""
    arguments.probability("alpha", alpha)
    if method in (*STEP_UP, *own):
        return str(method)
    aliases: dict[str, str] = multitest().multitest_alias
    if not isinstance(method, str) or method.lower() not in aliases:
        raise advised(
            InputError,
            f"method must be {''.join(f'{name}, ' for name in own)}{'or ' * bool(own)}a correction that"
            " this statsmodels has"
            f" ({', '.join(multitest().multitest_methods_names)});"
            f" got {method!r}.",
            remedy("The estimator of the null is chosen with {null}.", null=None),
        )
    return aliases[method.lower()]


def correct(p: Floats, alpha: float, method: str, maxiter: Any = 1) -> Corrected:
    """Correct the p-values that are present. A missing one stays missing, and is not rejected."""
    flat = p.reshape(-1)
    order, ascending = _sort(flat)
    ordered = _correct_ascending(ascending, alpha, method, maxiter)
    reject, q = np.zeros(flat.size, bool), np.full(flat.size, np.nan)
    reject[order[ordered.reject]] = True
    q[order] = ordered.q
    return Corrected(reject.reshape(p.shape), q.reshape(p.shape), *ordered[2:])


def running_means(lfdr: Floats) -> Floats:
    """For each test, the mean of the local fdrs that are no larger than its own."""
    order, ascending = _sort(lfdr.reshape(-1))
    means = np.cumsum(ascending) / np.arange(1, ascending.size + 1)
    last = np.append(ascending[1:] > ascending[:-1], True)[: means.size]  # ties are called together
    result = np.full(lfdr.size, np.nan)
    result[order] = np.minimum.accumulate(np.where(last, means, np.inf)[::-1])[::-1]
    return result.reshape(lfdr.shape)


def _sort(p: Floats) -> tuple[Ints, Floats]:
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


def count_rejections(p: Floats, alpha: float, method: str, maxiter: Any = 1) -> int:
    if method in STEP_UP:  # only the small p-values need sorting
        n = p.size - int(np.isnan(p).sum())
        return count_passing(np.sort(p[p <= alpha]), 0, n, alpha, method)
    return int(_correct_ascending(np.sort(p[~np.isnan(p)]), alpha, method, maxiter).reject.sum())


def count_passing(ascending: Floats, below: int, n: int, alpha: float, method: str) -> int:
    """How many of these p-values BH or BY takes, up to the last to pass; ``below`` lie under them."""
    ranks = below + np.arange(1, ascending.size + 1)
    passing = np.flatnonzero(ascending <= step_up_line(ranks, n, alpha, method))
    return int(passing[-1]) + 1 if passing.size else 0


def step_up_line(ranks: Any, n: int, alpha: float, method: str) -> Any:
    """The p-value that passes BH or BY at each rank, rounded as statsmodels rounds it."""
    return ranks / float(n) / (float(digamma(n + 1)) + np.euler_gamma if method == "fdr_by" else 1) * alpha


def _correct_ascending(p: Floats, alpha: float, method: str, maxiter: Any) -> Corrected:
    if method in STEP_UP and p.size:
        line = np.arange(1, p.size + 1) / float(p.size)
        line /= np.sum(1 / np.arange(1, p.size + 1)) if method == "fdr_by" else 1
        q = np.minimum(np.minimum.accumulate((p / line)[::-1])[::-1], 1)
        reject = np.logical_or.accumulate((p <= line * alpha)[::-1])[::-1]
        return Corrected(reject, q, 1 - np.power(1 - alpha, 1 / p.size), alpha / p.size)
    fast_hommel = method == "ho" and p.size > _HOMMEL_DIRECT_UP_TO
    with np.errstate(divide="ignore", invalid="ignore"):  # a p-value of 1 is fine
        result = Corrected(
            *multitest().multipletests(
                np.maximum(p, SMALLEST_P) if method == "lfdr" else p,
                alpha=alpha,
                method="b" if fast_hommel else method,
                maxiter=maxiter,
                is_sorted=True,
            )
        )
    if fast_hommel:
        q = hommel(p)
        return result._replace(reject=q <= alpha, q=q)
    return result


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
