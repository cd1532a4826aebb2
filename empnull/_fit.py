"""From data to a fitted null: check the input, run an estimator, and diagnose its answer."""

from __future__ import annotations

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from empnull import _arguments, _diagnostics, _screening
from empnull._arrays import as_numbers, is_absent
from empnull._errors import EmpnullError, InputError, PluginError
from empnull._null import FittedNull
from empnull._region import Region
from empnull._registry import find_estimator, find_noise
from empnull._sparsest import standardised
from empnull._summary import Summary
from empnull._types import Bools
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
        raise InputError(
            f"The estimator {estimator.name!r} works with gaussian noise only; got noise {law.name!r}."
            ' Use "auto", "fourier" or "kernel-mode".'
        )
    loc = None if loc is None else _arguments.finite("loc", loc)
    scale = None if scale is None else _arguments.positive("scale", scale)
    max_nonnull = None if max_nonnull is None else _arguments.nonnull_share("max_nonnull", max_nonnull)
    floor = 0.0 if min_scale is None else _arguments.positive("min_scale", min_scale)
    if scale is not None and scale < floor:
        raise InputError(f"scale={scale:g} is held below min_scale={floor:g}; pass only one of them.")
    if controls is not None and estimator.name == "auto":
        estimator = _CONTROLS
    _check_options(estimator, options)

    summary = z if isinstance(z, Summary) else Summary(z)
    _screening.require_tests(summary)
    whole = Problem(summary, law, loc, scale, max_nonnull)
    problem = whole if controls is None else replace(whole, summary=_summarise_controls(z, controls))
    surveyed = estimator.empirical and controls is None and (loc is None or scale is None)
    if controls is not None:
        _screening.require_estimable(problem.summary, _screening.MIN_CONTROLS, "controls")
    elif estimator.empirical:
        _screening.require_estimable(summary)
    if surveyed:
        _screening.require_resolution(problem.sample)

    estimate = _checked(estimator, problem, estimator.function(problem, **options))
    if controls is not None:
        estimate = replace(estimate, null_proportion=None)
    errors = _standard_errors(problem, estimate)
    findings = list(estimate.diagnostics)
    if surveyed:
        own = {finding.code for finding in findings}
        findings += [f for f in _diagnostics.diagnose(problem, estimate) if f.code not in own]
    if estimator.empirical and scale is None:
        findings += _diagnostics.narrower_than_theoretical(max(estimate.scale, floor), errors[1])
    share = estimate.null_proportion
    return FittedNull(
        float(estimate.loc),
        max(float(estimate.scale), floor),
        float(_central_share(whole, estimate) if share is None else share),
        summary.n,
        estimator.name,
        tuple(findings),
        law,
        summary.n_missing,
        max_nonnull,
        errors,
        problem._survey.region if surveyed else _plain_region(problem),
    )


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
        _arguments.finite("loc", estimate.loc)
        _arguments.positive("scale", estimate.scale)
        for name in ("null_proportion", "loc_se", "scale_se"):
            value = getattr(estimate, name)
            most = 1 if name == "null_proportion" else np.inf
            if value is not None and not 0 <= _arguments.finite(name, value) <= most:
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
        mixture = problem._survey.mixture
        default_loc_se, log_scale_se = mixture.standard_errors()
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


def _plain_region(problem: Problem) -> Region | None:
    """The confidence region without the mixture fit, if the data can give one."""
    try:
        _screening.require_estimable(problem.summary)
        spectrum = standardised(problem.sample, problem.noise, problem.sample.n**-0.5, problem.scale)
    except EmpnullError:
        return None
    return Region(spectrum, problem.loc, problem.scale)
