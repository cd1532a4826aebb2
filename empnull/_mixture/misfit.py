"""How far the counts stray from the rates that a fit expects, against chance."""

from __future__ import annotations

import numpy as np

from empnull._basics.types import Bools, Floats
from empnull._mixture.bins import Bins

RAGGED, MISPLACED = 2.0, 0.012  # the dispersion, and the share of the tests, from where a misfit matters
_BUSY = 5  # expected count from which a bin's Pearson residual is near normal
_FREEDOM_PER_PARAMETER = 0.7  # less than 1, since priors and limits hold the parameters back


def _pearson(bins: Bins, rates: Floats, chosen: Bools, freedom: float) -> float:
    """The Pearson dispersion of some bins, less one standard error."""
    dispersion = ((bins.counts - rates)[chosen] ** 2 / rates[chosen]).sum() / freedom
    return float(dispersion / (1 + np.sqrt(2 / freedom)))


def raggedness(bins: Bins, rates: Floats, parameters: int) -> float:
    """The dispersion from bin to bin, and at least 1."""
    busy = rates >= _BUSY
    freedom = busy.sum() - _FREEDOM_PER_PARAMETER * parameters
    return max(1.0, _pearson(bins, rates, busy, freedom)) if freedom >= 5 else 1.0


def near_centre(bins: Bins, rates: Floats, loc: float, scale: float) -> tuple[float, float]:
    """Within three spreads of the null: the dispersion, and the share of tests misplaced."""
    distance = np.abs(bins.centre + bins.unit * bins.middles - loc)
    core = (distance < 3 * scale * bins.noise.quartile_spread) & (rates >= _BUSY / 2)
    if core.sum() < 6:
        return 1.0, 0.0
    chance = np.sqrt(2 / np.pi * rates[core]).sum()
    misplaced = (np.abs(bins.counts - rates)[core].sum() - chance) / (2 * bins.n)
    return _pearson(bins, rates, core, core.sum() - 3), float(misplaced)
