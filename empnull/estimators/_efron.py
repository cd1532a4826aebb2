"""Efron's two estimators (Statistical Science 23, 2008), which take the centre to be all null."""

from __future__ import annotations

import numpy as np
from scipy import special

from empnull._basics.errors import FitError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull._data.summary import Summary
from empnull.estimators._base import Estimate, Problem
from empnull.noise._base import NORMAL_QUARTILE

_BREAKS = 120
_SPLINE_FREEDOM = 7
_FARTHEST = 16  # scales; the range is cut here if outliers leave no three bins between the quartiles
_FLAT = 5  # a normal this many times wider than the fitted window is no more than a flat line
_NEWTON_STEPS = 100


def _quartiles(summary: Summary, name: str) -> tuple[float, float, float]:
    low, middle, high = summary.quantile([0.25, 0.5, 0.75])
    if low == high:
        raise FitError(f"{name} cannot start: the middle half of z is all {middle:g}.")
    return low, middle, high


def _no_peak(name: str, low: float, high: float) -> FitError:
    return advised(
        FitError,
        f"{name} found no peak: between {low:.3g} and {high:.3g} the histogram of z is flat, sloped or"
        " dipped, as when many tests are effects or the centre was cut out.",
        remedy("Try {null}.", null="auto"),
    )


def _poisson_fit(design: Floats, counts: Floats) -> Floats:
    """The coefficients of a Poisson regression with a log link, by reweighted least squares."""
    rates = counts + 0.1
    logs = np.log(rates)
    for _ in range(_NEWTON_STEPS):
        root = np.sqrt(rates)
        target = logs + counts / rates - 1
        coefficients = np.linalg.lstsq(design * root[:, None], target * root, rcond=None)[0]
        logs, previous = np.clip(design @ coefficients, -40, 40), rates
        rates = np.exp(logs)
        if np.abs(rates - previous).max() < 1e-9 * counts.max():
            break
    return coefficients


def _parabola_terms(problem: Problem, x: Floats, centre: float, unit: float) -> tuple[Floats, Floats]:
    """The free terms of a log normal density at ``centre + unit * x``, and the part that is held."""
    if problem.loc is not None:
        x = x + (centre - problem.loc) / unit
    terms = np.column_stack([x, -x * x / 2])
    held = terms[:, 1] * (0 if problem.scale is None else (unit / problem.scale) ** 2)
    return terms[:, [problem.loc is None, problem.scale is None]], held


def _normal(problem: Problem, free: Floats, centre: float, unit: float) -> tuple[float, float] | None:
    """The location and scale with these coefficients of the free terms; None if there is no peak."""
    precision = free[-1] if problem.scale is None else (unit / problem.scale) ** 2
    if not precision > (_FLAT**-2 if problem.scale is None else 0):
        return None
    loc = centre + unit * free[0] / precision if problem.loc is None else problem.loc
    if problem.loc is None and abs(loc - centre) > 2 * unit:
        return None
    return float(loc), problem.scale or float(unit / np.sqrt(precision))


def efron_ml(problem: Problem) -> Estimate:
    """Maximum likelihood for a normal truncated to the centre, run twice (locfdr's default)."""
    summary = problem.summary
    values, counts = summary.values, summary.counts
    low, middle, high = _quartiles(summary, "efron-ml")
    loc = middle if problem.loc is None else problem.loc
    scale = problem.scale or (high - low) / (2 * NORMAL_QUARTILE)
    multiple = 1.0 if summary.n > 500_000 else 4.3 * np.exp(-0.26 * np.log10(summary.n))
    nodes, node_weights = np.polynomial.legendre.leggauss(64)
    for _ in range(2):
        centre, reach = loc, multiple * scale
        inside = np.abs(values - centre) <= reach
        number = counts[inside].sum()
        if inside.sum() < 3:
            raise _no_peak("efron-ml", centre - reach, centre + reach)
        data, _ = _parabola_terms(problem, (values[inside] - centre) / reach, centre, reach)
        terms, held = _parabola_terms(problem, nodes, centre, reach)
        free, covariance = _match_moments(counts[inside] @ data / number, terms, held, node_weights)
        normal = _normal(problem, free, centre, reach)
        # A wide normal can span two peaks, and then has fewer values at its centre than a flat line.
        innermost = counts[np.abs(values - centre) <= reach / 6].sum()
        if normal is None or innermost < number / 6 - 4 * np.sqrt(number / 6):
            raise _no_peak("efron-ml", centre - reach, centre + reach)
        loc, scale = normal
    mass = np.diff(special.ndtr((centre + np.array([-reach, reach]) - loc) / scale))[0]
    # The delta method, from the coefficients to the location and the scale.
    variance = (scale / reach) ** 2
    slopes = np.array([[reach * variance, (centre - loc) * variance], [0, -scale * variance / 2]])
    slopes = slopes[:, [problem.loc is None, problem.scale is None]]
    errors = np.sqrt(np.diag(slopes @ np.linalg.pinv(covariance * number) @ slopes.T))
    return Estimate(loc, scale, min(number / summary.n / mass, 1.0), *errors.tolist())


def _match_moments(target: Floats, terms: Floats, held: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Newton's method for an exponential family on quadrature nodes; also its terms' covariance."""
    free = np.zeros(target.size)
    for _ in range(_NEWTON_STEPS):
        density = special.softmax(terms @ free + held + np.log(weights))
        mean = density @ terms
        covariance = (terms - mean).T @ ((terms - mean) * density[:, None])
        step = np.linalg.pinv(covariance) @ (target - mean)
        free = free + step / max(1, np.abs(step).max(initial=0) / 5)
        if np.abs(step).max(initial=0) < 1e-10:
            break
    return free, covariance


def efron_cm(problem: Problem) -> Estimate:
    """Central matching: a parabola through a smooth log histogram, between the quartiles."""
    from scipy.interpolate import CubicSpline

    summary = problem.summary
    low, middle, high = _quartiles(summary, "efron-cm")
    unit = (high - low) / 2
    with np.errstate(over="ignore"):
        x = (summary.values - middle) / unit
    for farthest in (1e6, _FARTHEST / NORMAL_QUARTILE):
        near = np.abs(x) <= farthest
        counts, edges = np.histogram(x[near], _BREAKS - 1, weights=summary.counts[near].astype(float))
        middles = (edges[1:] + edges[:-1]) / 2
        central = (middles > (low - middle) / unit) & (middles < (high - middle) / unit)
        if central.sum() >= 3:
            break
    else:
        raise _no_peak("efron-cm", low, high)
    knots = np.linspace(middles[0], middles[-1], _SPLINE_FREEDOM + 1)
    splines = CubicSpline(knots, np.eye(knots.size), bc_type="natural")(middles)
    log_counts = splines @ _poisson_fit(splines, counts)

    terms, held = _parabola_terms(problem, middles[central], middle, unit)
    design = np.column_stack([np.ones(len(terms)), terms])
    free = np.linalg.lstsq(design, log_counts[central] - held, rcond=None)[0]
    normal = _normal(problem, free[1:], middle, unit)
    if normal is None:
        raise _no_peak("efron-cm", low, high)
    loc, scale = normal
    standard = (middle + unit * middles[central] - loc) / scale
    height = np.exp(min(np.mean(design @ free + held + standard**2 / 2), 100))
    total = height * np.sqrt(2 * np.pi) * scale / (unit * (edges[1] - edges[0]))
    return Estimate(loc, scale, min(total / summary.n, 1.0))
