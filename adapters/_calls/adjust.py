"""All results at once: the null, rescaled z, p, q, local fdr and the decisions."""

from __future__ import annotations

from typing import Any, overload

from empnull._basics.types import Alternative, Array, Labelled
from empnull._data.arrays import as_doubles, is_lazy, masked_like
from empnull._data.summary import Summary
from empnull.adapters._calls import fit as _fitting
from empnull.adapters._decisions import lazy
from empnull.adapters._decisions.outcome import RESULTS, decide
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.result import Adjusted


@overload
def adjust(
    z: Array | Labelled,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> Adjusted: ...
@overload
def adjust(
    z: Any,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> Adjusted[Any, Any]: ...
def adjust(
    z: Any,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> Adjusted[Any, Any]:
    """Estimate the null, and test every score against it.

    Args:
        z: The scores, as for ``fit``. With a Dask collection the results are lazy, and ``method``
            must be ``"fdr_bh"``, ``"fdr_by"`` or ``"bonferroni"``.
        alpha: The error rate to control.
        method: Any correction of statsmodels' ``multipletests``.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        alternative: ``"two-sided"``, ``"greater"`` or ``"less"``.
        conservative: Use each test's worst p-value over the guaranteed region; see
            ``FittedNull.pvalues``. It changes ``p``, ``q`` and ``reject``.
        **options: Passed to ``fit``: ``noise``, ``min_scale``, ``controls`` and the rest.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.two_groups(20_000, 0.0, scale=1.4, seed=0).z  # nothing to find
        >>> result = empnull.adjust(z)
        >>> result.discoveries, result.theoretical_discoveries > 200
        (0, True)
    """
    procedure = Procedure.checked(alpha, method, alternative, conservative)
    if is_lazy(z):
        return lazy.adjust(z, null, procedure, options)
    values = as_doubles(z)
    summary = Summary(values)
    found, outcome = decide(
        values, summary, _fitting.resolve_and_warn(z, summary, null, options), procedure
    )
    index = z.index if hasattr(z, "iloc") and values.ndim == 1 else None
    return Adjusted(
        **{name: masked_like(z, found[name]) for name in RESULTS}, _outcome=outcome, _index=index
    )
