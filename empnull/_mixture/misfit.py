"""How far the counts stray from the rates that a fit expects, against chance."""

from __future__ import annotations

import numpy as np
from scipy import fft

from empnull._mixture.bins import Bins
from empnull._types import Bools, Floats

_BUSY = 5  # expected count from which a bin's Pearson residual is near normal
_FREEDOM_PER_PARAMETER = 0.7  # less than 1, since priors and limits hold the parameters back
_WAVES = (3.0, 7.5)  # frequencies per spread: the noise has damped any effects a hundredfold there
_WAVE_ERRORS = 2.0  # standard errors of their power that are put down to chance
_WAVE_FACTOR = 6.0  # blocks with a correlation near 0.9 have this much more power in longer waves
_LEAST_EFFECTIVE = 600  # tests; a chance wave must not leave too few to tell peaks apart


def _pearson(bins: Bins, rates: Floats, chosen: Bools, freedom: float) -> float:
    """The Pearson dispersion of some bins, less one standard error."""
    dispersion = ((bins.counts - rates)[chosen] ** 2 / rates[chosen]).sum() / freedom
    return float(dispersion / (1 + np.sqrt(2 / freedom)))


def raggedness(bins: Bins, rates: Floats, parameters: int) -> float:
    """The dispersion from bin to bin, and at least 1."""
    busy = rates >= _BUSY
    freedom = busy.sum() - _FREEDOM_PER_PARAMETER * parameters
    return max(1.0, _pearson(bins, rates, busy, freedom)) if freedom >= 5 else 1.0


def waviness(bins: Bins, rates: Floats, scale: float) -> float:
    """The dispersion of waves in the counts that are just too short for any effects to make.

    Tests correlated in blocks make such waves. They carry far less information about the null
    than the bin-to-bin raggedness suggests, because the longer waves pass for effects.
    """
    busy = np.flatnonzero(rates >= max(_BUSY, 0.02 * rates.max()))
    if busy.size < 8:
        return 1.0
    residuals = ((bins.counts - rates) / np.sqrt(rates + 0.5))[busy[0] : busy[-1] + 1]
    bins_per_spread = scale * bins.noise._spread / (bins.unit * bins.width)
    frequencies = np.pi * np.arange(residuals.size) / residuals.size * bins_per_spread
    power = fft.dct(residuals, norm="ortho")[(frequencies > _WAVES[0]) & (frequencies < _WAVES[1])] ** 2
    if power.size < 3:
        return 1.0
    surprise = power.mean() / (1 + _WAVE_ERRORS * np.sqrt(2 / power.size))
    dispersion = 1 + (_WAVE_FACTOR * power.mean() - 1) * np.clip(2 * (surprise - 1), 0, 1)
    return float(min(dispersion, bins.n / _LEAST_EFFECTIVE))


def near_centre(bins: Bins, rates: Floats, loc: float, scale: float) -> tuple[float, float]:
    """Within three spreads of the null: the dispersion, and the share of tests misplaced."""
    distance = np.abs(bins.centre + bins.unit * bins.middles - loc)
    core = (distance < 3 * scale * bins.noise._spread) & (rates >= _BUSY / 2)
    if core.sum() < 6:
        return 1.0, 0.0
    chance = np.sqrt(2 / np.pi * rates[core]).sum()
    misplaced = (np.abs(bins.counts - rates)[core].sum() - chance) / (2 * bins.n)
    return _pearson(bins, rates, core, core.sum() - 3), float(misplaced)
