"""From data to a fitted null: check the input, run an estimator, and diagnose its answer."""

from __future__ import annotations

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import EmpnullError, InputError, PluginError, advised
from empnull._basics.findings import Diagnostic
from empnull._basics.remedies import remedy
from empnull._basics.types import Bools
from empnull._data import screening
from empnull._data.arrays import as_numbers, is_absent
from empnull._data.summary import Summary
from empnull._diagnostics import calls, checks, data
from empnull._diagnostics.case import Case
from empnull._fourier.guarantee import Guarantee
from empnull._null.fitted import FittedNull
from empnull._plugins.registry import find_estimator, find_noise
from empnull.estimators._base import Estimate, Estimator, Problem
from empnull.estimators._controls import controls as fit_controls
from empnull.noise._builtin import Gaussian

_CONTROLS = Estimator("controls", fit_controls)


def fit_quietly(
    z: Any,
    method: Any = "auto",
    *,
    noise: Any = "gaussian",
    loc: float | None = None,
    scale: float | None = None,
    max_nonnull: float | None = None,
    min_scale: float | None = None,
    controls: Any = None,
    **options: Any,
) -> FittedNull:
    """``empnull.fit`` without the warnings; the diagnostics are on the result."""
    estimator, law = find_estimator(method), find_noise(noise, options)
    if estimator.gaussian_only and not isinstance(law, Gaussian):
        raise advised(
            InputError,
            f"The estimator {estimator.name!r} works with gaussian noise only; got noise {law.name!r}.",
            remedy("Use {null}.", null="auto"),
        )
    loc = None if loc is None else arguments.finite("loc", loc)
    scale = None if scale is None else arguments.positive("scale", scale)
    max_nonnull = None if max_nonnull is None else arguments.nonnull_share("max_nonnull", max_nonnull)
    floor = 0.0 if min_scale is None else arguments.positive("min_scale", min_scale)
    if scale is not None and scale < floor:
        raise advised(
            InputError,
            f"The scale is held at {scale:g}, below its minimum of {floor:g}.",
            remedy("Pass only one of {scale} and {min_scale}.", scale=None, min_scale=None),
        )
    if controls is not None and estimator.name == "auto":
        estimator = _CONTROLS
    _check_options(estimator, options)

    summary = z if isinstance(z, Summary) else Summary(z)
    screening.require_tests(summary)
    whole = Problem(summary, law, loc, scale, max_nonnull)
    problem = whole if controls is None else replace(whole, summary=_summarise_controls(z, controls))
    surveyed = estimator.empirical and controls is None and (loc is None or scale is None)
    if controls is not None:
        screening.require_estimable(problem.summary, screening.MIN_CONTROLS, "controls")
    elif estimator.empirical:
        screening.require_estimable(summary)
    if surveyed:
        screening.require_resolution(problem.sample)
        if estimator.falls_back:
            _require_centre(problem)

    estimate = _checked(estimator, problem, estimator.function(problem, **options))
    share = None if controls is not None else estimate.null_proportion
    share = _central_share(whole, estimate) if share is None else share
    loc_se, scale_se = _standard_errors(problem, estimate)
    estimate = Estimate(
        estimate.loc, max(estimate.scale, floor), share, loc_se, scale_se, estimate.diagnostics
    )
    guarantee = _guarantee_of(problem)
    if surveyed:
        estimate = _diagnosed(Case(problem, estimate), estimator.falls_back)
    elif controls is not None:
        found = checks.run([calls.narrower_than_theoretical], Case(whole, estimate))
        estimate = replace(estimate, diagnostics=(*estimate.diagnostics, *found))
    return FittedNull(
        float(estimate.loc),
        float(estimate.scale),
        float(estimate.null_proportion or 0),
        summary.n,
        estimator.name,
        tuple(estimate.diagnostics),
        law,
        summary.n_missing,
        max_nonnull,
        (estimate.loc_se or 0.0, estimate.scale_se or 0.0),
        guarantee,
    )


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
    return replace(safe, null_proportion=_central_share(problem, safe))


def _check_options(estimator: Estimator, options: dict[str, Any]) -> None:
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


def control_mask(controls: Any, shape: tuple[int, ...]) -> Bools:
    """Read a mask of booleans, or of 0 and 1, in which a missing value is no control."""
    marks = np.asarray(controls)
    if marks.shape != shape:
        raise InputError(f"controls must be a mask with the shape of z, {shape}; got shape {marks.shape}.")
    if marks.dtype.kind == "O":
        marks = np.array([False if is_absent(mark) else mark for mark in marks.flat]).reshape(shape)
    if marks.dtype.kind not in "biuf" or not np.all((marks == 0) | (marks == 1) | (marks != marks)):
        raise InputError("controls must be a mask of True and False (or 1 and 0), True for a control.")
    return np.asarray(marks == 1)


def _summarise_controls(z: Any, controls: Any) -> Summary:
    if isinstance(z, Summary):
        raise InputError("controls= needs the values themselves, not a Summary or a Dask collection.")
    if hasattr(z, "iloc") and hasattr(controls, "iloc") and not z.index.equals(controls.index):
        raise InputError("controls has another index than z; align them, or pass a plain array.")
    values = as_numbers(z)
    summary = Summary(values[control_mask(controls, values.shape)])
    if summary.n == 0:
        raise InputError("controls marks no test that has a value.")
    return summary


def _checked(estimator: Estimator, problem: Problem, estimate: object) -> Estimate:
    """Never pass on a null that cannot be right, whoever wrote the estimator."""
    if not isinstance(estimate, Estimate):
        raise PluginError(f"The estimator {estimator.name!r} must return an Estimate; got {estimate!r}.")
    try:
        arguments.finite("loc", estimate.loc)
        arguments.positive("scale", estimate.scale)
        for name in ("null_proportion", "loc_se", "scale_se"):
            value = getattr(estimate, name)
            most = 1 if name == "null_proportion" else np.inf
            if value is not None and not 0 <= arguments.finite(name, value) <= most:
                raise InputError(f"{name} is out of range; got {value!r}.")
        for name in ("loc", "scale"):
            held, value = getattr(problem, name), getattr(estimate, name)
            if held is not None and value != held:
                raise InputError(f"{name} was to be held at {held!r}; got {value!r}.")
    except InputError as error:
        raise PluginError(f"The estimator {estimator.name!r} returned a wrong null: {error}") from None
    return estimate


def _standard_errors(problem: Problem, estimate: Estimate) -> tuple[float, float]:
    """The estimator's own, or else the default's, widened by the distance to the default's null."""
    loc_se = 0.0 if problem.loc is not None else estimate.loc_se
    scale_se = 0.0 if problem.scale is not None else estimate.scale_se
    if loc_se is None or scale_se is None:
        mixture = problem._mixture
        default_loc_se, log_scale_se = mixture.standard_errors
        if loc_se is None:
            loc_se = default_loc_se + abs(estimate.loc - mixture.loc) / 2
        if scale_se is None:
            scale_se = estimate.scale * (log_scale_se + abs(np.log(estimate.scale / mixture.scale)) / 2)
    return float(loc_se), float(scale_se)


def _central_share(problem: Problem, estimate: Estimate) -> float:
    """The null share if every test between the null's quartiles is null."""
    quartiles = estimate.loc + estimate.scale * problem.noise.ppf(np.array([0.25, 0.75]))
    share = 2 * float(problem.sample.histogram(quartiles)[0]) / problem.sample.n_total
    return problem._null_proportion(min(share, 1.0), estimate.loc, estimate.scale)


def _guarantee_of(problem: Problem) -> Guarantee | None:
    """The confidence regions, if the data can give any."""
    try:
        screening.require_estimable(problem.summary)
        screening.require_resolution(problem.sample)
        return problem._guarantee
    except EmpnullError:
        return None
