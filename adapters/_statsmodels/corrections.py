"""The stand-ins for the multiple-testing corrections."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, overload

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Array, Bools, Floats, Labelled, Other
from empnull._data.arrays import is_lazy
from empnull.adapters._analysis import correction
from empnull.adapters._analysis.analysis import analysed
from empnull.adapters._analysis.procedure import OWN_SIDE
from empnull.adapters._analysis.request import Request
from empnull.adapters._statsmodels.shared import by_family, doubt_if_pvalues

_FDR_METHODS = {
    **dict.fromkeys(["i", "indep", "p", "poscorr"], "fdr_bh"),
    "n": "fdr_by",
    "negcorr": "fdr_by",
}


@overload
def multipletests(
    z: Array | Labelled | None = None,
    alpha: float = 0.05,
    method: str = "hs",
    maxiter: int | bool | None = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
    *,
    pvals: Any = None,
    sign: Any = None,
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    **options: Any,
) -> tuple[Bools, Floats, float, float]: ...
@overload
def multipletests(
    z: Any = None, *arguments: Any, **options: Any
) -> tuple[Bools | Other, Floats | Other, float, float]: ...
def multipletests(
    z: Array | Labelled | Other | None = None,
    alpha: float = 0.05,
    method: str = "hs",
    maxiter: int | bool | None = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
    *,
    pvals: Any = None,
    sign: Any = None,
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    **options: Any,
) -> tuple[Any, Any, float, float]:
    """statsmodels' ``multipletests``, on the p-values of ``z`` under an empirical null.

    Args:
        z: Signed z-scores, or anything else that ``adjust`` takes. P-values go in ``pvals``.
        alpha: As in statsmodels.
        method: As in statsmodels; the default is its Holm-Šidák. Also ``"qvalue"`` and ``"fdr_local"``.
        maxiter: As in statsmodels, for the two-stage methods.
        is_sorted: Accepted and not needed: the results always line up with ``z``.
        returnsorted: Return flat results by ascending p-value, with missing ones last.
        pvals: P-values, in place of ``z``. They are two-sided, unless ``alternative`` names a side and
            there is no ``sign``.
        sign: Numbers with the sign of each effect. Without them the null is centred on 0.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        alternative: ``"two-sided"``, ``"greater"`` or ``"less"``.
        conservative: See ``FittedNull.pvalues``.
        **options: Passed to ``fit``.

    Returns:
        ``(reject, pvals_corrected, alphacSidak, alphacBonf)``. For Dask input ``reject`` is lazy and
        ``pvals_corrected`` is None.

    Examples:
        >>> import empnull
        >>> study = empnull.simulate.two_groups(20_000, 0.1, loc=0.3, scale=1.4, seed=0)
        >>> reject, q, _, _ = empnull.multipletests(study.z, alpha=0.1, method="fdr_bh")
        >>> round(float((reject & ~study.nonnull).sum() / reject.sum()), 1)
        0.1
    """
    request = Request.of(locals(), z=None, is_sorted=None, returnsorted=None, maxiter=None)
    request = replace(request, procedure=replace(request.procedure, maxiter=maxiter))
    if returnsorted and (is_lazy(z) or is_lazy(pvals)):
        raise InputError("returnsorted=True would sort every value, so it is refused for Dask input.")
    analysis = analysed(z, request, fully=False)
    doubt_if_pvalues(z, analysis)
    results, restore = analysis.results(), analysis.dataset.restore
    n, reject, q = analysis.record.tests, results["reject"], results["q"]
    levels = 1 - np.power(1 - alpha, 1 / n), alpha / n
    if returnsorted:
        order = np.argsort(results["ranked"], axis=None, kind="stable")
        return reject.ravel()[order], q.ravel()[order], *levels
    return restore(reject), None if q is None else restore(q), *levels


@overload
def fdrcorrection(
    z: Array | Labelled | None = None,
    alpha: float = 0.05,
    method: str = "indep",
    is_sorted: bool = False,
    **options: Any,
) -> tuple[Bools, Floats]: ...
@overload
def fdrcorrection(
    z: Array | Labelled | Other | None = None,
    alpha: float = 0.05,
    method: str = "indep",
    is_sorted: bool = False,
    **options: Any,
) -> tuple[Bools | Other, Floats | Other]: ...
def fdrcorrection(
    z: Array | Labelled | Other | None = None,
    alpha: float = 0.05,
    method: str = "indep",
    is_sorted: bool = False,
    **options: Any,
) -> tuple[Any, Any]:
    """statsmodels' ``fdrcorrection``: BH, or BY for ``"negcorr"``. The rest is as in ``multipletests``.

    Returns:
        ``(rejected, pvalue_corrected)``.
    """
    name = _FDR_METHODS[arguments.one_of("method", method, _FDR_METHODS)]
    return multipletests(z, alpha, name, **options)[:2]


def fdrcorrection_twostage(
    z: Any = None,
    alpha: float = 0.05,
    method: str = "bky",
    maxiter: int | bool | None = 1,
    iter: bool | None = None,
    is_sorted: bool = False,
    *,
    pvals: Any = None,
    sign: Any = None,
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    **options: Any,
) -> tuple[Any, Any, int, list[float]]:
    """statsmodels' ``fdrcorrection_twostage``. The added arguments are those of ``multipletests``.

    Returns:
        ``(rejected, pvalue_corrected, m0, alpha_stages)``. With groups, ``m0`` is their sum and the stages
        follow each other.
    """
    arguments.one_of("method", method, ("bky", "bh"))
    options |= {"alpha": alpha, "null": null, "alternative": alternative, "conservative": conservative}
    analysis, families = by_family("fdrcorrection_twostage", z, {"pvals": pvals, "sign": sign, **options})
    p, older = analysis.results()["p"], {} if iter is None else {"iter": iter}
    reject, q, nulls = np.zeros(p.shape, bool), np.full(p.shape, np.nan), 0
    stages: list[float] = []
    for rows, _ in families:
        found = correction.multitest().fdrcorrection_twostage(p[rows], alpha, method, maxiter, **older)
        reject[rows], q[rows], nulls, stages = found[0], found[1], nulls + found[2], [*stages, *found[3]]
    return analysis.dataset.restore(reject), analysis.dataset.restore(q), nulls, stages


@overload
def false_discovery_control(
    z: Array | Labelled | None = None,
    *,
    axis: int | None = 0,
    method: str = "bh",
    ps: Any = None,
    **options: Any,
) -> Floats: ...
@overload
def false_discovery_control(
    z: Array | Labelled | Other | None = None,
    *,
    axis: int | None = 0,
    method: str = "bh",
    ps: Any = None,
    **options: Any,
) -> Floats | Other: ...
def false_discovery_control(
    z: Array | Labelled | Other | None = None,
    *,
    axis: int | None = 0,
    method: str = "bh",
    ps: Any = None,
    **options: Any,
) -> Any:
    """scipy's ``false_discovery_control``: the adjusted p-values of BH or BY.

    Args:
        z: Signed z-scores.
        axis: As in scipy: each line along it has its own null and correction, and None takes all together.
        method: ``"bh"`` or ``"by"``.
        ps: P-values, in place of ``z``.
        **options: As in ``multipletests``.
    """
    name = "fdr_" + arguments.one_of(
        "method", method.lower() if isinstance(method, str) else method, ("bh", "by")
    )
    more = {} if ps is None else {"pvals": ps}
    q: Any = multipletests(
        z, method=name, axis=None if np.isscalar(ps) or np.isscalar(z) else axis, **more, **options
    )[1]
    return np.ravel(q) if axis is None else q
