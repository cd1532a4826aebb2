"""The default back end."""

from __future__ import annotations

from empnull._mixture.fitting import default_fit
from empnull.estimators._base import Estimate, Problem


def auto(problem: Problem) -> Estimate:
    """The posterior mean of a null that may have a shape of its own, and is likely near N(0, 1)."""
    mixture = default_fit(problem)
    loc_se, log_scale_se = mixture.standard_errors
    share = problem.null_proportion(mixture.null_share + mixture.narrow_share, mixture.loc, mixture.scale)
    return Estimate(mixture.loc, mixture.scale, share, loc_se, mixture.scale * log_scale_se)
