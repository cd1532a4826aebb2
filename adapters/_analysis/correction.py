"""Multiple-testing corrections by statsmodels, which is handed only finite 1-D float64 arrays."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Bools, Floats
from empnull._corrections.hommel import hommel
from empnull._corrections.ranks import count_passing, sort_present

# statsmodels divides by the gaps between p-values in its "lfdr" method, and fails on a gap of 0.
SMALLEST_P = 1e-150
STEP_UP = ("fdr_bh", "fdr_by")  # done here, to the same bits, which spares the import of statsmodels
CHUNKWISE_METHODS = ("fdr_bh", "fdr_by", "b", "qvalue")
_HOMMEL_DIRECT_UP_TO = 2000  # tests; statsmodels' own takes quadratic time


class Corrected(NamedTuple):
    reject: Bools
    q: Floats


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
            f" this statsmodels has ({', '.join(multitest().multitest_methods_names)}); got {method!r}.",
            remedy("The estimator of the null is chosen with {null}.", null=None),
        )
    return aliases[method.lower()]


def require_chunkwise(method: str) -> None:
    if method not in CHUNKWISE_METHODS:
        name = multitest().multitest_methods_names.get(method, "local fdr")
        raise InputError(
            f"The method {method!r} ({name}) needs all tests in"
            ' order, so it is refused for Dask input. Use "fdr_bh", "fdr_by", "qvalue" or "bonferroni".'
        )


def correct(p: Floats, alpha: float, method: str, maxiter: int | None = 1) -> Corrected:
    """Correct the p-values that are present. A missing one stays missing, and is not rejected."""
    flat = p.reshape(-1)
    order, ascending = sort_present(flat)
    ordered = _correct_ascending(ascending, alpha, method, maxiter)
    reject, q = np.zeros(flat.size, bool), np.full(flat.size, np.nan)
    reject[order[ordered.reject]] = True
    q[order] = ordered.q
    return Corrected(reject.reshape(p.shape), q.reshape(p.shape))


def rejected_by_step_up(p: Floats, alpha: float, method: str) -> Bools:
    small = np.sort(p[p <= alpha])  # only these need sorting
    count = count_passing(small, 0, p.size - int(np.isnan(p).sum()), alpha, method)
    return np.asarray(p <= (small[count - 1] if count else -1))


def _correct_ascending(p: Floats, alpha: float, method: str, maxiter: int | None) -> Corrected:
    if method in STEP_UP and p.size:
        line = np.arange(1, p.size + 1) / float(p.size)
        line /= np.sum(1 / np.arange(1, p.size + 1)) if method == "fdr_by" else 1
        q = np.minimum(np.minimum.accumulate((p / line)[::-1])[::-1], 1)
        reject = np.logical_or.accumulate((p <= line * alpha)[::-1])[::-1]
        return Corrected(reject, q)
    if method == "ho" and p.size > _HOMMEL_DIRECT_UP_TO:
        q = hommel(p)
        return Corrected(q <= alpha, q)
    p = np.maximum(p, SMALLEST_P) if method == "lfdr" else p
    with np.errstate(divide="ignore", invalid="ignore"):  # a p-value of 1 is fine
        return Corrected(*multitest().multipletests(p, alpha, method, maxiter=maxiter, is_sorted=True)[:2])
