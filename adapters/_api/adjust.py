"""All results at once: the null, rescaled z, p, q, local fdr and the decisions."""

from __future__ import annotations

from typing import Any, overload

from empnull._basics.types import Alternative, Array, Labelled
from empnull.adapters._analysis.procedure import OWN_SIDE, Procedure
from empnull.adapters._analysis.read import analysed
from empnull.adapters._analysis.record import python_call
from empnull.adapters._analysis.request import Request
from empnull.adapters._api.result import Adjusted, adjusted


@overload
def adjust(
    z: Array | Labelled | None = None,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    covariate: Any = None,
    axis: int | str | None = None,
    mask: Any = None,
    **options: Any,
) -> Adjusted: ...
@overload
def adjust(z: Any = None, **options: Any) -> Adjusted[Any, Any]: ...
def adjust(
    z: Any = None,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    covariate: Any = None,
    axis: int | str | None = None,
    mask: Any = None,
    samples: Any = None,
    design: Any = None,
    formula: str | None = None,
    test: Any = None,
    **options: Any,
) -> Adjusted[Any, Any]:
    """Estimate the null, and test every score against it.

    Args:
        z: The scores, as for ``fit``; a result of scipy, statsmodels or Scanpy; a tool's DataFrame; a
            nibabel image; or an xarray. With a Dask collection the results are lazy, and ``method``
            must be ``"fdr_bh"``, ``"fdr_by"``, ``"qvalue"`` or ``"bonferroni"``.
        alpha: The error rate to control.
        method: Any correction of statsmodels' ``multipletests``; ``"qvalue"``, which is BH times the
            null share; or ``"fdr_local"``, the largest set whose mean local fdr is at most ``alpha``.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        alternative: ``"two-sided"``, ``"greater"`` or ``"less"``. If it is not given, one-sided tests
            stay one-sided.
        conservative: Use each test's worst p-value over the guaranteed region; see
            ``FittedNull.pvalues``. It changes ``p``, ``q`` and ``reject``.
        covariate: A number for each test, such as mean expression or allele frequency. The null follows
            it, and tests are ranked with the share of effects at their value. False keeps a tool's
            DataFrame from using its own.
        axis: Give each line of tests along this axis its own null and correction: with 0, each column.
        mask: Which values are tests. By default an image's zeros are not.
        samples: In place of ``z``, a matrix of features by samples: log values or raw counts, in an array,
            a DataFrame, a Dask array or a 4-D image; or an AnnData. Hidden factors are then learned from it
            and removed. ``counts=True`` or ``False`` says whether the values are counts.
        design: With ``samples``, a label or a number for each sample; a sample sheet; or a design matrix.
        formula: The model in the sheet's columns, such as ``"~ batch + condition"``.
        test: The column, level or coefficient to test; by default the formula's last term. ``baseline=``
            names the level that it is compared with, which is otherwise the first.
        **options: In place of ``z``, the keywords of ``to_z``, or ``p`` alone; ``by``, a label for
            each test, to give each group its own null; ``pool``, ``on_error`` and ``n_jobs`` for columns
            and groups, as in ``DataFrameAccessor.adjust``;
            ``intent``, if an image's header does not say what it holds;
            ``tiers=True`` to have ``emp_tier`` in ``to_frame()``;
            and those of ``fit``: ``noise``, ``min_scale``, ``controls`` and the rest.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.two_groups(20_000, 0.0, scale=1.4, seed=0).z  # nothing to find
        >>> result = empnull.adjust(z)
        >>> result.discoveries, result.theoretical_discoveries > 200
        (0, True)
    """
    procedure = Procedure.checked(alpha, method, alternative, conservative)
    options |= {"samples": samples, "design": design, "formula": formula, "test": test}
    options = {"covariate": covariate, "axis": axis, "mask": mask, **options}
    given = {"alpha": alpha, "method": method, "null": null, "conservative": conservative or None}
    given["alternative"] = None if alternative is OWN_SIDE else alternative
    return adjusted(analysed(z, Request.of(null, procedure, options)), python_call(z, options | given))
