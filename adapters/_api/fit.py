"""The front door for fitting: arrays, summaries and Dask collections alike."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, overload

from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import fit_nulls, read
from empnull.adapters._analysis.request import Request
from empnull.estimators._base import Estimator


@overload
def fit(
    z: Any = None,
    method: str | Estimator = "auto",
    *,
    noise: Any = "gaussian",
    loc: float | None = None,
    scale: float | None = None,
    max_nonnull: float | None = None,
    min_scale: float | None = None,
    max_scale: float | None = None,
    controls: Any = None,
    ld_score: Any = None,
    covariate: Any = None,
    effect: Any = None,
    se: Any = None,
    p: Any = None,
    by: Any = None,
    axis: None = None,
    **options: Any,
) -> FittedNull: ...
@overload
def fit(
    z: Any = None, method: str | Estimator = "auto", *, axis: int | str, **options: Any
) -> dict[Hashable, FittedNull]: ...
def fit(
    z: Any = None,
    method: str | Estimator = "auto",
    *,
    noise: Any = "gaussian",
    loc: float | None = None,
    scale: float | None = None,
    max_nonnull: float | None = None,
    min_scale: float | None = None,
    max_scale: float | None = None,
    controls: Any = None,
    ld_score: Any = None,
    covariate: Any = None,
    effect: Any = None,
    se: Any = None,
    p: Any = None,
    by: Any = None,
    axis: int | str | None = None,
    **options: Any,
) -> Any:
    """Estimate the null distribution of z-scores.

    Args:
        z: Signed statistics, most of them null: a list, an array of any shape (masked and
            memory-mapped too), a Series, a Dask collection, a ``Summary``, or anything else that
            ``adjust`` takes. Missing values are not tests; infinite ones are effects. It is never changed.
        method: ``"auto"``, ``"mixture"``, ``"fourier"``, ``"kernel-mode"``, ``"theoretical"``,
            ``"efron-ml"``, ``"efron-cm"``, ``"jin-cai"``, ``"median"``, a plugin's name, or an
            ``Estimator``. It may be passed as ``null=`` too, as it is to ``adjust``.
        noise: ``"gaussian"``, ``"laplace"``, ``"logistic"``, ``"cauchy"``, ``"t(5)"``, a plugin's
            name, a ``Noise``, a frozen scipy distribution or a characteristic function.
        loc: Hold the location at this value.
        scale: Hold the scale at this value.
        max_nonnull: The largest share of effects, if it is known. Below 0.5.
        min_scale: Raise the scale to this if it comes out smaller; 1 never narrows the null.
        max_scale: Lower the scale to this if it comes out larger. 1.3 suits a randomised design.
        controls: The tests known to be null: a mask, their names, or a file of those. The null is then
            fitted to them alone.
        ld_score: For a GWAS in the order of the genome: each variant's LD score, or LDSC's
            ``.l2.ldscore`` files. The null's variance is then the intercept of LD score regression, and
            at least 1. ``n=`` gives each variant's sample size, which a table's own column does unasked.
        covariate: A number for each test, of which the null and the share of effects are smooth curves.
        effect: In place of ``z``, estimates with their standard errors ``se``.
        se: Those standard errors.
        p: In place of ``z``, p-values; ``sign=`` gives them a direction.
        by: A label for each test, to fit a null to each group.
        axis: Fit a null to each line of tests along this axis: with 0, to each column.
        **options: Another statistic or a ``mask``, as in ``adjust``; and the estimator's own, such as
            ``adapt="lepski"`` for ``"fourier"``.

    Returns:
        The null; or a dict of them, with ``axis`` or for results that come in groups. For studies that are
        found stacked, that dict is also the null of all of them together.

    Raises:
        EmpnullError: The input cannot be used, or the estimator finds no null in it.

    Warns:
        DiagnosticWarning: Once for each of ``null.diagnostics`` that puts the calls in doubt.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.two_groups(50_000, 0.3, loc=0.2, scale=1.3, seed=0).z
        >>> null = empnull.fit(z)
        >>> round(null.loc, 1), round(null.scale, 1), round(null.null_proportion, 1)
        (0.2, 1.3, 0.7)
    """
    request = Request.to_fit(locals(), z=None)
    return fit_nulls([read(z, request)], request)[0]
