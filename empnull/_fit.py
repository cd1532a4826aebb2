"""The one pipeline from a summary to a fitted null: screen it, run an estimator, diagnose the answer."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from empnull._basics import arguments
from empnull._basics.errors import EmpnullError, InputError, advised
from empnull._basics.findings import Diagnostic, finding, without
from empnull._basics.remedies import Remedy, remedy
from empnull._data import screening
from empnull._data.summary import Summary
from empnull._diagnostics import calls, checks, data
from empnull._diagnostics.case import Case
from empnull._diagnostics.wide import capped_from, without_widening
from empnull._fourier.guarantee import Guarantee
from empnull._mixture.fitting import default_fit, default_guarantee, first_bins, fit_together
from empnull._mixture.lfdr import Posterior
from empnull._null.fitted import FittedNull
from empnull._plugins.registry import find_estimator, find_noise
from empnull.estimators._base import Estimate, Estimator, Problem
from empnull.estimators._completion import central_share, checked_estimate, standard_errors
from empnull.estimators._controls import controls as fit_controls
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian, gaussian

_UNSIGNED = finding(
    "unsigned",
    "The tests have no signs, so the null is centred on 0 and only its scale is fitted. A shift cannot be"
    " seen: it passes for inflation.",
    remedy("If the effects have a direction, pass {sign}.", sign=None),
    warns=False,
)
_CONTROLS = Estimator("controls", fit_controls)
_PREPARED: WeakKeyDictionary[Summary, tuple[Settings, Problem]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Settings:
    """How a null is to be fitted.

    Make it with ``checked``, whose arguments are those of ``empnull.fit``.
    """

    estimator: Estimator
    noise: Noise
    loc: float | None
    scale: float | None
    max_nonnull: float | None
    min_scale: float
    options: Mapping[str, Any]  # the estimator's own
    max_scale: float = math.inf
    unsigned: bool = False  # whether the summary is of sizes that were mirrored about 0

    @classmethod
    def checked(
        cls,
        method: Any = "auto",
        *,
        noise: Any = "gaussian",
        loc: float | None = None,
        scale: float | None = None,
        max_nonnull: float | None = None,
        min_scale: float | None = None,
        max_scale: float | None = None,
        **options: Any,
    ) -> Settings:
        estimator, law = find_estimator(method), find_noise(noise, options)
        loc = None if loc is None else arguments.finite("loc", loc)
        scale = None if scale is None else arguments.positive("scale", scale)
        max_nonnull = None if max_nonnull is None else arguments.nonnull_share("max_nonnull", max_nonnull)
        floor = 0.0 if min_scale is None else arguments.positive("min_scale", min_scale)
        if scale is not None and scale < floor:
            advice = remedy("Pass only one of {scale} and {min_scale}.", scale=None, min_scale=None)
            raise advised(
                InputError, f"The scale is held at {scale:g}, below its minimum of {floor:g}.", advice
            )
        cap = math.inf if max_scale is None else arguments.positive("max_scale", max_scale)
        if cap < (scale or floor):
            other = "scale" if scale else "min_scale"
            advice = remedy(f"Change {{max_scale}} or {{{other}}}.", **dict.fromkeys(["max_scale", other]))
            raise advised(
                InputError, f"The scale cannot be {scale or floor:g} and at most {cap:g}.", advice
            )
        return cls(estimator, law, loc, scale, max_nonnull, floor, {}, cap).using(estimator, options)

    def using(self, method: object, options: Mapping[str, Any]) -> Settings:
        """The same with another estimator and its own options."""
        estimator = find_estimator(method)
        if estimator.gaussian_only and not isinstance(self.noise, Gaussian):
            cause = (
                f"The estimator {estimator.name!r} works with gaussian noise only; got noise"
                f" {self.noise.name!r}."
            )
            raise advised(InputError, cause, remedy("Use {null}.", null="auto"))
        _check_options(estimator, options)
        return replace(self, estimator=estimator, options=options)


def screen(summary: Summary, settings: Settings) -> None:
    """Refuse scores that no null can be estimated from, without fitting one."""
    screening.require_estimable(summary)
    if settings.estimator.falls_back:
        _require_centre(Problem(summary, settings.noise))


def prepare(summaries: Sequence[Summary], settings: Settings) -> None:
    """Fit the mixtures of many summaries in one batch, which ``fit_summary`` then finds ready."""
    if (
        settings.estimator.name != "auto"
        or settings.noise is not gaussian
        or settings.max_nonnull is not None
    ):
        return
    starts = {}
    for summary in summaries:
        # A copy, or the entry would keep its own key alive.
        problem = Problem(copy(summary), settings.noise, settings.loc, settings.scale)
        with suppress(EmpnullError):  # fit_summary will say why
            _require_estimable(problem)
            starts[problem] = first_bins(problem)
            _PREPARED[summary] = settings, problem
    fit_together(starts)


def fit_summary(summary: Summary, settings: Settings, controls: Summary | None = None) -> FittedNull:
    """Screen, estimate and diagnose. Nothing is warned of; the diagnostics are on the result."""
    estimator, law, loc, scale = settings.estimator, settings.noise, settings.loc, settings.scale
    if controls is not None and estimator.name == "auto":
        estimator = _CONTROLS
    screening.require_tests(summary)
    prepared_for, whole = _PREPARED.pop(summary, (None, None))
    if whole is None or prepared_for is not settings:
        whole = Problem(summary, law, loc, scale, settings.max_nonnull)
    problem = whole if controls is None else replace(whole, summary=controls)
    from_scores = estimator.empirical and controls is None and (loc is None or scale is None)
    if controls is not None:
        screening.require_estimable(problem.summary, screening.MIN_CONTROLS, "controls")
    elif estimator.empirical:
        screening.require_estimable(summary)
    if from_scores:
        screening.require_resolution(problem.sample)
        if estimator.falls_back:
            _require_centre(problem)

    estimate = checked_estimate(estimator, problem, estimator.function(problem, **settings.options))
    share = None if controls is not None else estimate.null_proportion
    share = central_share(whole, estimate) if share is None else share
    loc_se, scale_se = standard_errors(problem, estimate)
    estimate = Estimate(
        estimate.loc, max(estimate.scale, settings.min_scale), share, loc_se, scale_se, estimate.diagnostics
    )
    guarantee = _guarantee_of(problem)
    if from_scores:
        estimate = _diagnosed(Case(problem, estimate), estimator.falls_back)
    elif controls is not None:
        found = checks.run([calls.narrower_than_theoretical], Case(whole, estimate))
        estimate = replace(estimate, diagnostics=(*estimate.diagnostics, *found))
    if estimate.scale > settings.max_scale:
        estimate = _capped(whole, estimate, settings.max_scale)
    estimate = replace(estimate, diagnostics=without_idle_advice(estimate.diagnostics, settings))
    if settings.unsigned and estimator.empirical:
        estimate = replace(estimate, diagnostics=(*estimate.diagnostics, _UNSIGNED))
    # The local fdr needs the same mixtures, unless something else decided the null.
    mixture = default_fit(problem) if from_scores and estimator.name == "auto" else None
    is_own = mixture is not None and (mixture.loc, mixture.scale) == (estimate.loc, estimate.scale)
    return FittedNull(
        float(estimate.loc),
        float(estimate.scale),
        float(estimate.null_proportion or 0),
        summary.n,
        estimator.name,
        tuple(estimate.diagnostics),
        law,
        summary.n_missing,
        settings.max_nonnull,
        (estimate.loc_se or 0.0, estimate.scale_se or 0.0),
        guarantee,
        _posterior=Posterior.of(mixture, summary) if mixture and is_own else None,
    )


def without_idle_advice(findings: tuple[Diagnostic, ...], settings: Settings) -> tuple[Diagnostic, ...]:
    """No advice to do what is done. The default differs from itself only by a limit that the user set."""

    def is_idle(advice: Remedy) -> bool:
        options = advice.options
        return (
            options.get("null") == settings.estimator.name
            or options.get("min_scale", math.inf) <= settings.min_scale
        )

    is_default = settings.estimator.name == "auto"
    return tuple(
        without(one, is_idle) for one in findings if not (is_default and "distance" in one.details)
    )


def _capped(problem: Problem, estimate: Estimate, cap: float) -> Estimate:
    findings = (capped_from(estimate.scale, cap), *without_widening(estimate.diagnostics))
    capped = replace(estimate, scale=cap, scale_se=0.0, diagnostics=findings)
    return replace(capped, null_proportion=central_share(problem, capped))


def _require_centre(problem: Problem) -> None:
    hole = data.hole(problem)
    if hole is not None and hole.details["missing"] > data.HOPELESS_HOLE * problem.summary.n:
        raise InputError(hole.message)


def _diagnosed(case: Case, falls_back: bool) -> Estimate:
    """The estimate with every finding; or, if it cannot be right and may fall back, a safe one."""
    problem, estimate = case.problem, case.estimate
    of_data = checks.run(checks.OF_THE_DATA, case)
    impossible = checks.run(checks.IMPOSSIBLE, case) if isinstance(problem.noise, Gaussian) else []
    if not (impossible and falls_back):
        findings = [*estimate.diagnostics, *impossible, *of_data, *checks.run(checks.OF_THE_NULL, case)]
        return replace(estimate, diagnostics=checks.one_of_each_kind(findings))
    loc, scale = problem.loc or 0.0, problem.scale or max(estimate.scale, 1.0)
    said = f"The fitted null is not used: location {loc:.3g} and scale {scale:.3g} take its place. "
    first: Diagnostic = replace(
        impossible[0],
        message=said + impossible[0].message,
        details={**impossible[0].details, "fallback": True},
    )
    safe = Estimate(
        loc, scale, None, abs(loc - estimate.loc) / 2, abs(scale - estimate.scale) / 2, (first, *of_data)
    )
    return replace(safe, null_proportion=central_share(problem, safe))


def _check_options(estimator: Estimator, options: Mapping[str, Any]) -> None:
    if not options:
        return
    signature = inspect.signature(estimator.function)
    try:
        signature.bind(None, **options)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[1:]) or "none"
        raise InputError(
            f"The estimator {estimator.name!r} {error}. Its own options are: {known}."
        ) from None


def _require_estimable(problem: Problem) -> None:
    screening.require_estimable(problem.summary)
    screening.require_resolution(problem.sample)


def _guarantee_of(problem: Problem) -> Guarantee | None:
    """The confidence regions, if the data can give any."""
    try:
        _require_estimable(problem)
        return default_guarantee(problem)
    except EmpnullError:
        return None
