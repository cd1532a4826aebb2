"""The estimator of Jin and Cai (JASA 102, 2007), as sections 2 and 3.2 of the paper give it."""

from __future__ import annotations

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import FitError, advised
from empnull._basics.remedies import remedy
from empnull._data.sample import has_spread
from empnull._fourier.spectrum import Spectrum
from empnull.estimators._base import Estimate, Problem

_FARTHEST = 200  # spreads; the derivative weighs a score by its size, so outliers would swamp it
_HIGHEST = 15  # frequency, per spread; a majority null has long fallen by then


def jin_cai(problem: Problem, gamma: float = 0.1) -> Estimate:
    """Read the null off the spectrum and its slope where it first falls to ``n ** -gamma``."""
    from scipy.optimize import brentq

    sample = problem.sample
    level = sample.n ** -arguments.probability("gamma", gamma)
    if not has_spread(sample):
        raise FitError("jin-cai cannot start: more than half of z is one value.")
    near = np.abs(sample.values - sample.median) < _FARTHEST * sample.spread
    x = (sample.values[near] - sample.median) / sample.spread
    weights = sample.weights[near] / sample.weights[near].sum()

    def excess(frequency: float) -> float:
        return float(abs(weights @ np.exp(1j * frequency * x)) - level)

    spectrum = Spectrum.of(sample, problem.noise, sample.median, sample.spread, _HIGHEST)
    candidates = spectrum.frequencies[np.abs(spectrum.values) <= level + 0.01]
    after = next((float(frequency) for frequency in candidates if excess(frequency) <= 0), None)
    if after is None:
        raise FitError(f"jin-cai: the spectrum of z never falls to n^-gamma; gamma={gamma} is too large.")
    before = after - float(spectrum.frequencies[0])
    frequency = brentq(excess, before if excess(before) > 0 else 0.0, after)
    terms = weights * np.exp(1j * frequency * x)
    log_slope = 1j * (terms @ x) / terms.sum()
    variance = -log_slope.real / frequency
    if not variance > 0:
        raise advised(
            FitError,
            "jin-cai: the spectrum of z is not falling where it is read.",
            remedy("Try {null}.", null="auto"),
        )
    loc = sample.median + sample.spread * log_slope.imag if problem.loc is None else problem.loc
    return Estimate(loc, problem.scale or sample.spread * float(np.sqrt(variance)))
