"""Back ends that need no search: the theoretical null, and the median with the MAD."""

from __future__ import annotations

import numpy as np

from empnull._cells import Cells, combine
from empnull._errors import FitError
from empnull.estimators._base import Estimate, Problem
from empnull.noise._base import NORMAL_QUARTILE

_HUGE = 1e300  # stands for infinity where values are subtracted


def theoretical(problem: Problem) -> Estimate:
    """Location 0 and scale 1 unless they are given: no correction."""
    return Estimate(problem.loc or 0.0, problem.scale or 1.0, 1.0, 0.0, 0.0)


def median(problem: Problem) -> Estimate:
    """The median and the median absolute deviation. With ``loc=0`` it is genomic control."""
    summary, half = problem.summary, np.array(0.5)
    values = np.clip(np.concatenate([[-np.inf], summary.values, [np.inf]]), -_HUGE, _HUGE)
    counts = np.concatenate([summary.n_infinite[:1], summary.counts, summary.n_infinite[1:]])
    widths = np.zeros(values.size)
    loc = float(Cells(values, counts, widths).quantile(half)) if problem.loc is None else problem.loc
    deviation = float(combine([Cells(np.abs(values - loc), counts, widths)]).quantile(half))
    scale = problem.scale or deviation / (NORMAL_QUARTILE * problem.noise._spread)
    if scale == 0:
        raise FitError(f"More than half of z equals {loc:g}, so its median absolute deviation is 0.")
    return Estimate(loc, scale)
