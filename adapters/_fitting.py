"""The front door for fitting: arrays, summaries and Dask collections alike."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from empnull import _fit
from empnull._basics.errors import DiagnosticWarning, InputError, warn
from empnull._data import screening
from empnull._data.arrays import is_lazy
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull, as_null
from empnull.estimators._base import Estimator

if TYPE_CHECKING:
    from collections.abc import Iterable

    from empnull._basics.findings import Diagnostic


def summarize(z: Any) -> Summary:
    """The ``Summary`` of an array, or of a Dask array or Series by a tree reduction."""
    if isinstance(z, Summary):
        return z
    if is_lazy(z):
        from empnull.adapters._decisions import lazy

        return lazy.summarize(z)
    return Summary(z)


def fit(
    z: Any,
    method: str | Estimator = "auto",
    *,
    noise: Any = "gaussian",
    loc: float | None = None,
    scale: float | None = None,
    max_nonnull: float | None = None,
    min_scale: float | None = None,
    controls: Any = None,
    **options: Any,
) -> FittedNull:
    """Estimate the null distribution of z-scores.

    Args:
        z: Signed statistics, most of them null: a list, an array of any shape (masked and
            memory-mapped too), a Series, a Dask collection or a ``Summary``. Missing values are not
            tests; infinite ones are effects. It is never changed.
        method: ``"auto"``, ``"mixture"``, ``"fourier"``, ``"kernel-mode"``, ``"theoretical"``,
            ``"efron-ml"``, ``"efron-cm"``, ``"jin-cai"``, ``"median"``, a plugin's name, or an
            ``Estimator``.
        noise: ``"gaussian"``, ``"laplace"``, ``"logistic"``, ``"cauchy"``, ``"t(5)"``, a plugin's
            name, a ``Noise``, a frozen scipy distribution or a characteristic function.
        loc: Hold the location at this value.
        scale: Hold the scale at this value.
        max_nonnull: The largest share of effects, if it is known. Below 0.5.
        min_scale: Raise the scale to this if it comes out smaller; 1 never narrows the null.
        controls: A mask of tests known to be null. The null is then fitted to them alone.
        **options: The estimator's own, such as ``adapt="lepski"`` for ``"fourier"``.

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
    held = {"loc": loc, "scale": scale, "max_nonnull": max_nonnull, "min_scale": min_scale}
    data = summarize(z) if is_lazy(z) else z
    null = _fit.fit_quietly(data, method, noise=noise, controls=controls, **held, **options)
    warn_of(null.diagnostics)
    return null


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    for finding in diagnostics:
        if finding.warns:
            warn(finding.message, DiagnosticWarning)


def is_fitted_here(null: object) -> bool:
    return isinstance(null, str | Estimator)


def resolve(z: Any, summary: Summary, null: Any, options: dict[str, Any]) -> FittedNull:
    """Turn an adapter's ``null=`` into a fitted null, without warning yet."""
    if is_fitted_here(null):
        data = summary if options.get("controls") is None else z
        return _fit.fit_quietly(data, null, **options)
    given = as_null(null)
    if options:
        raise InputError(f"The null is already given, so {', '.join(options)} would have no effect.")
    screening.require_tests(summary)
    return given


def resolve_and_warn(z: Any, summary: Summary, null: Any, options: dict[str, Any]) -> FittedNull:
    fitted = resolve(z, summary, null, options)
    if is_fitted_here(null):
        warn_of(fitted.diagnostics)
    return fitted
