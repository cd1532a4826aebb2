"""The default back end."""

from __future__ import annotations

import numpy as np

from empnull import _minimax
from empnull.estimators._base import Estimate, Problem

_REGION_ALPHA = 0.01  # the region is a guard rail, so it should seldom cut off a good estimate


def auto(problem: Problem) -> Estimate:
    """Fourier start, likelihood finish, kept inside the Fourier confidence region."""
    survey = problem._survey
    mixture, share = survey.mixture, problem._share_in_sample
    found = mixture.loc, mixture.scale
    # The paper's frequencies are enough for its rate, and the higher ones see every flaw of real data.
    region = survey.region.up_to(_minimax.cutoff(problem.noise, 0.25, problem.sample.n))
    # An empty region means that the model does not hold; the diagnostics say so.
    loc, scale = region.nearest(*found, 0.5 if share is None else share, _REGION_ALPHA) or found
    loc = loc if problem.loc is None else problem.loc
    scale = scale if problem.scale is None else problem.scale
    loc_se, log_scale_se = mixture.standard_errors()
    return Estimate(
        loc,
        scale,
        problem._null_proportion(mixture.null_share + mixture.narrow_share, loc, scale),
        float(np.hypot(loc_se, loc - mixture.loc)),
        float(np.hypot(scale * log_scale_se, scale - mixture.scale)),
    )
