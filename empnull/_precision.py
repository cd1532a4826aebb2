"""A null for estimates with standard errors, whose bias need not shrink with the error.

An estimate without an effect is N(μ, τ² + σ²·se²): μ and τ are a bias and its spread, and σ says how far
the errors are understated (Schuemie et al. 2014; Spiegelhalter 2005).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from empnull._basics.findings import finding
from empnull._basics.types import Bools, Floats, Reducer
from empnull._covariate.curves import Curves, Effects
from empnull._data import screening
from empnull._data.summary import Summary
from empnull._fit import Settings, fit_summary
from empnull._null.fitted import FittedNull, following

STANDARD_ERROR, CALIBRATED = "the standard error", "calibrated"
_SIGMAS, _SIGMA_PRIOR = np.geomspace(0.3, 10, 40), 0.5  # the values tried, and the prior sd of their log
_TAUS = 60  # values tried, evenly from 0 to a few times the controls' spread
_STEP, _MOST_STRATA = 0.005, 2000  # of log se, between strata
_DRAWN = 5000  # controls that are fitted, and tests of each chunk that show whether z follows se
_CLEARLY = 1.35, 3.0  # the spread of the precise third over the imprecise; and that trend's z


def _posterior(effect: Floats, se: Floats) -> tuple[float, float, float, float]:
    """The posterior mean and variance of μ, and the posterior means of τ² and σ²."""
    low, high = np.quantile(effect, [0.1, 0.9])
    taus = (high - low + se.min()) * np.linspace(0, 1.2, _TAUS) ** 2
    logs, means, precisions = np.empty((3, taus.size, _SIGMAS.size))
    for at, tau in enumerate(taus):
        weights = 1 / (tau**2 + np.outer(_SIGMAS**2, se**2))
        precisions[at] = weights.sum(axis=1)
        means[at] = weights @ effect / precisions[at]
        logs[at] = (np.log(weights) - weights * (effect - means[at, :, None]) ** 2).sum(axis=1) / 2
    logs -= (np.log(precisions) + (np.log(_SIGMAS) / _SIGMA_PRIOR) ** 2) / 2  # μ is integrated out
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    mean = float(np.sum(chances * means))
    spread = float(np.sum(chances * (1 / precisions + (means - mean) ** 2)))
    return mean, spread, float(taus**2 @ chances.sum(axis=1)), float(chances.sum(axis=0) @ _SIGMAS**2)


def fit_to_controls(z: Floats, se: Floats, controls: Bools, settings: Settings) -> FittedNull:
    """Each test's null allows for the uncertainty of the fit."""
    is_test = ~np.isnan(z) & (se > 0) & np.isfinite(se)
    own = Summary(z[controls & is_test])
    screening.require_estimable(own, screening.MIN_CONTROLS, "controls")
    used = np.flatnonzero(controls & is_test & np.isfinite(z))
    used = used[:: -(-used.size // _DRAWN)]
    bias, doubt, spread, inflation = _posterior(z.flat[used] * se.flat[used], se.flat[used])
    low, high = np.log([se[is_test].min(), se[is_test].max()]) + np.array([-1, 1])
    bounds = np.exp(np.linspace(low, high, min(int((high - low) / _STEP), _MOST_STRATA)))
    errors = np.append(np.sqrt(bounds[1:] * bounds[:-1]), np.median(se[is_test]))  # the last is for no se
    scales = np.sqrt((doubt + spread) / errors**2 + inflation)
    flat = Effects(np.tile([0.05, 0.05, 1e-12], (errors.size, 1)), scales, 0.3, 1.0)
    curves = Curves(bounds[1:-1], np.zeros(errors.size), bias / errors, scales, flat, STANDARD_ERROR, True)
    strata = curves.strata(se)
    standard = curves.levelled(z, strata, 0, 1)
    plain = replace(settings, min_scale=0.0, max_scale=np.inf)
    null = fit_summary(Summary(standard), plain, Summary(standard[controls]))
    said = finding(
        CALIBRATED,
        f"The controls show a bias of {bias:.3g} ± {doubt**0.5:.2g} that varies by {spread**0.5:.3g} from"
        f" test to test, and standard errors that should be {inflation**0.5:.2f} times as large.",
        warns=False,
        bias=bias,
        bias_se=doubt**0.5,
        tau=spread**0.5,
        sigma=inflation**0.5,
    )
    # Few controls are allowed for, so they are no doubt here.
    found = (replace(one, warns=False) if one.code == "few-tests" else one for one in null.diagnostics)
    scales = np.clip(scales, settings.min_scale, settings.max_scale)
    curves = replace(
        curves,
        shares=np.bincount(strata[is_test], minlength=errors.size) / is_test.sum(),
        scales=scales,
        effects=flat._replace(sizes=3 * scales),
    )
    return following(replace(null, loc=0.0, scale=1.0, diagnostics=(said, *found)), curves)


def _drawn(z: Floats, se: Floats) -> Floats:
    return np.array([z, se])[:, np.isfinite(z + se)][:, :: z.size // (10 * _DRAWN) + 1]


def widens_with_precision(reduce: Reducer) -> bool:
    """Whether the most precise estimates clearly have the widest z. ``reduce`` passes z and se."""
    z, se = reduce(_drawn, np.hstack)
    if z.size < 2 * screening.MIN_TESTS or np.ptp(se) == 0:
        return False
    sizes, (precise, vague) = np.abs(z - np.median(z)), np.quantile(se, [1 / 3, 2 / 3])
    if np.median(sizes[se <= precise]) <= _CLEARLY[0] * np.median(sizes[se >= vague]):
        return False
    ranks = [np.unique(one, return_inverse=True)[1] for one in (sizes, -se)]
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] * z.size**0.5 > _CLEARLY[1])
