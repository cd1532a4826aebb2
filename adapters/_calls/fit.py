"""The front door for fitting: arrays, summaries and Dask collections alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from empnull._basics.errors import DiagnosticWarning, InputError, advised, warn
from empnull._basics.remedies import remedy
from empnull._data import screening
from empnull._data.arrays import is_lazy
from empnull._data.controls import summarise_controls
from empnull._data.summary import Summary
from empnull._fit import Settings, fit_summary
from empnull._null.fitted import FittedNull, as_null
from empnull.adapters._inputs.chunks import summarize
from empnull.estimators._base import Estimator

Rule: TypeAlias = Settings | FittedNull  # a null to fit, or one that is given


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
    settings = Settings.checked(
        method, noise=noise, loc=loc, scale=scale, max_nonnull=max_nonnull, min_scale=min_scale, **options
    )
    data = summarize(z) if is_lazy(z) else z
    return _warned(fit_summary(summarize(data), settings, summarise_controls(data, controls)))


def _warned(null: FittedNull) -> FittedNull:
    for found in null.diagnostics:
        if found.warns:
            warn(found.message, DiagnosticWarning)
    return null


def rule_of(null: Any, options: Mapping[str, Any]) -> Rule:
    """Read an adapter's ``null=`` with the options of ``fit``. ``controls`` is data, and no rule."""
    if isinstance(null, str | Estimator):
        return Settings.checked(
            null, **{name: value for name, value in options.items() if name != "controls"}
        )
    given = as_null(null)
    if options:
        advice = remedy(
            "Leave out " + " and ".join(f"{{{name}}}" for name in options) + ".", **dict.fromkeys(options)
        )
        raise advised(
            InputError, "The null is already given, so the options of a fit would have no effect.", advice
        )
    return given


def resolve(rule: Rule, summary: Summary, controls: Summary | None = None) -> FittedNull:
    """The null that a rule gives, without warning yet."""
    if isinstance(rule, Settings):
        return fit_summary(summary, rule, controls)
    screening.require_tests(summary)
    return rule


def resolve_and_warn(z: Any, summary: Summary, null: Any, options: Mapping[str, Any]) -> FittedNull:
    rule = rule_of(null, options)
    fitted = resolve(rule, summary, summarise_controls(z, options.get("controls")))
    return _warned(fitted) if isinstance(rule, Settings) else fitted
