"""The null of tests that are known to have no effect."""

from __future__ import annotations

import numpy as np

from empnull._basics.errors import FitError
from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull.estimators._base import Estimate, Problem
from empnull.estimators._simple import median
from empnull.noise._builtin import Gaussian

_FEW = 100  # controls; with fewer, the scale is uncertain by over 7%
_SUSPECT = 1e-3  # the chance that any true control lies as far out as the farthest


def controls(problem: Problem) -> Estimate:
    """Maximum likelihood on the controls: for normal noise, their mean and standard deviation."""
    values, counts, noise = problem.summary.values, problem.summary.counts, problem.noise
    if sum(problem.summary.n_infinite):
        raise FitError("Some controls are infinite, so they cannot be null. Take them out of controls.")
    n, robust = int(counts.sum()), median(problem)
    if isinstance(noise, Gaussian):
        loc = float(counts @ values / n) if problem.loc is None else problem.loc
        scale = problem.scale or float(np.sqrt(counts @ (values - loc) ** 2 / (n - (problem.loc is None))))
    else:
        loc, scale = _most_likely(problem, robust)
    # Fisher information, from the scores at the law's own quantiles.
    x = noise.ppf((np.arange(2000) + 0.5) / 2000)
    score = (noise.pdf(x + 1e-4) - noise.pdf(x - 1e-4)) / (2e-4 * noise.pdf(x))
    information = np.maximum(
        [np.mean(score**2), np.mean((1 + x * score) ** 2)], noise.quartile_spread**-2 / 2
    )
    loc_se, scale_se = scale / np.sqrt(n * information)

    notes = []
    if n < _FEW:
        message = f"Only {n} controls set the null, so it is uncertain: read its intervals, or add more."
        notes.append(Diagnostic("few-tests", message, {"n": n}))
    farthest = float(values[np.argmax(np.abs(values - robust.loc))])
    cautious = robust.scale * (1 + 4 / np.sqrt(n))  # the MAD of a few values can be far too small
    if 2 * n * noise.rough_sf(np.array(abs(farthest - robust.loc) / cautious)) < _SUSPECT:
        cause = (
            f"A control at z = {farthest:.3g} is far from the others, so some controls may be effects,"
            " which widens the null."
        )
        advice = remedy("Take them out, or use {null} with {controls}.", null="median", controls=None)
        notes.append(finding("outlying-controls", cause, advice, position=farthest))
    return Estimate(loc, scale, None, float(loc_se), float(scale_se), tuple(notes))


def _most_likely(problem: Problem, start: Estimate) -> tuple[float, float]:
    from scipy.optimize import minimize

    x, counts = (problem.summary.values - start.loc) / start.scale, problem.summary.counts
    free = np.array([problem.loc is None, problem.scale is None])

    def loss(point: Floats) -> float:
        mu, log_sigma = point * free
        density = problem.noise.pdf((x - mu) / np.exp(log_sigma))
        return float(counts @ (log_sigma - np.log(np.maximum(density, 1e-300))) + (point**2) @ ~free)

    simplex = np.array([[0, 0], [0.2, 0], [0, 0.2]])
    best = minimize(loss, np.zeros(2), method="Nelder-Mead", options={"initial_simplex": simplex})
    mu, log_sigma = best.x * free
    return start.loc + start.scale * float(mu), start.scale * float(np.exp(log_sigma))
