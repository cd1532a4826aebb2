"""Check what an estimator returned, and fill in what it left out."""

from __future__ import annotations

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError, PluginError
from empnull._mixture.fitting import default_fit
from empnull.estimators._base import Estimate, Estimator, Problem


def checked_estimate(estimator: Estimator, problem: Problem, estimate: object) -> Estimate:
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


def standard_errors(problem: Problem, estimate: Estimate) -> tuple[float, float]:
    """The estimator's own, or else the default's, widened by the distance to the default's null."""
    loc_se = 0.0 if problem.loc is not None else estimate.loc_se
    scale_se = 0.0 if problem.scale is not None else estimate.scale_se
    if loc_se is None or scale_se is None:
        mixture = default_fit(problem)
        default_loc_se, log_scale_se = mixture.standard_errors
        if loc_se is None:
            loc_se = default_loc_se + abs(estimate.loc - mixture.loc) / 2
        if scale_se is None:
            scale_se = estimate.scale * (log_scale_se + abs(np.log(estimate.scale / mixture.scale)) / 2)
    return float(loc_se), float(scale_se)


def central_share(problem: Problem, estimate: Estimate) -> float:
    """The null share if every test between the null's quartiles is null."""
    quartiles = estimate.loc + estimate.scale * problem.noise.ppf(np.array([0.25, 0.75]))
    share = 2 * float(problem.sample.histogram(quartiles)[0]) / problem.sample.n_total
    return problem.null_proportion(min(share, 1.0), estimate.loc, estimate.scale)
