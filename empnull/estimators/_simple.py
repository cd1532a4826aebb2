"""Back ends that need no search: the theoretical null, and the median with the MAD."""

from __future__ import annotations

import numpy as np

from empnull._basics.errors import FitError
from empnull._data.cells import Cells, combine
from empnull._data.summary import with_infinities
from empnull.estimators._base import Estimate, Problem
from empnull.noise._base import NORMAL_QUARTILE

_HUGE = 1e300  # stands for infinity where values are subtracted


def theoretical(problem: Problem) -> Estimate:
    """Location 0 and scale 1 unless they are given: no correction."""
    return Estimate(problem.loc or 0.0, problem.scale or 1.0, 1.0, 0.0, 0.0)


def median(problem: Problem) -> Estimate:
    """The median and the median absolute deviation. With ``loc=0`` it is genomic control."""
    values, counts = with_infinities(problem.summary)
    values, widths, half = np.clip(values, -_HUGE, _HUGE), np.zeros(values.size), np.array(0.5)
    loc = float(Cells(values, counts, widths).quantile(half)) if problem.loc is None else problem.loc
    deviation = float(combine([Cells(np.abs(values - loc), counts, widths)]).quantile(half))
    scale = problem.scale or deviation / (NORMAL_QUARTILE * problem.noise.quartile_spread)
    if scale == 0:
        raise FitError(f"More than half of z equals {loc:g}, so its median absolute deviation is 0.")
    return Estimate(loc, scale)
