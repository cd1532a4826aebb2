"""The back end that trusts the noise law exactly."""

from __future__ import annotations

import numpy as np

from empnull._fourier import minimax
from empnull._fourier.guarantee import regions_of
from empnull._mixture import candidates
from empnull._mixture.fitting import fit_mixtures
from empnull.estimators._base import Estimate, Problem

_REGION_ALPHA = 0.01  # the region is a guard rail, so it should seldom cut off a good estimate


def mixture(problem: Problem) -> Estimate:
    """Fourier start, likelihood finish, kept inside the Fourier confidence region."""
    sample, noise, held = problem.sample, problem.noise, (problem.loc, problem.scale)
    fitted = fit_mixtures(problem, candidates.TRUSTING)
    found = fitted.loc, fitted.scale
    region = regions_of(sample, noise, found, held, dispersion=fitted.raggedness)[0]
    # The paper's frequencies are enough for its rate, and the higher ones see every flaw of real data.
    region = region.up_to(minimax.cutoff(noise, 0.25, sample.n))
    # An empty region means that the model does not hold; the diagnostics say so.
    share = 0.5 if problem.max_nonnull is None else problem.max_nonnull
    loc, scale = region.nearest(*found, share, _REGION_ALPHA) or found
    loc = loc if problem.loc is None else problem.loc
    scale = scale if problem.scale is None else problem.scale
    loc_se, log_scale_se = fitted.standard_errors
    return Estimate(
        loc,
        scale,
        problem.null_proportion(fitted.null_share, loc, scale),
        float(np.hypot(loc_se, loc - fitted.loc)),
        float(np.hypot(scale * log_scale_se, scale - fitted.scale)),
    )
