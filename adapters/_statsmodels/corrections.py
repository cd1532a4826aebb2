"""The stand-ins for the multiple-testing corrections."""

from __future__ import annotations

from typing import Any, overload

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Array, Bools, Floats, Labelled
from empnull._data.arrays import is_lazy, masked_like
from empnull.adapters._decisions import lazy
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._statsmodels.shared import prepare


@overload
def multipletests(
    z: Array | Labelled,
    alpha: float = 0.05,
    method: str = "hs",
    maxiter: int | bool | None = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
    *,
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> tuple[Bools, Floats, float, float]: ...
@overload
def multipletests(
    z: Any,
    alpha: float = 0.05,
    method: str = "hs",
    maxiter: int | bool | None = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
    *,
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> tuple[Any, Any, float, float]: ...
def multipletests(
    z: Any,
    alpha: float = 0.05,
    method: str = "hs",
    maxiter: int | bool | None = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
    *,
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> tuple[Any, Any, float, float]:
    """statsmodels' ``multipletests``, on the p-values of ``z`` under an empirical null.

    Args:
        z: Signed z-scores, not p-values.
        alpha: As in statsmodels.
        method: As in statsmodels; the default is its Holm-Šidák.
        maxiter: As in statsmodels, for the two-stage methods.
        is_sorted: Accepted and not needed: the results always line up with ``z``.
        returnsorted: Return flat results by ascending p-value, with missing ones last.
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
    procedure = Procedure.checked(alpha, method, alternative, conservative, maxiter)
    if is_lazy(z):
        if returnsorted:
            raise InputError("returnsorted=True would sort every value, so it is refused for Dask input.")
        return lazy.multipletests(z, null, procedure, options)
    values, fitted = prepare(z, null, options)
    p = np.asarray(procedure.pvalues(fitted, values))
    if returnsorted:
        return tuple(procedure.correct(np.sort(p, axis=None)))  # type: ignore[return-value]
    reject, q, sidak, bonferroni = procedure.correct(p)
    return masked_like(z, reject), masked_like(z, q), sidak, bonferroni
