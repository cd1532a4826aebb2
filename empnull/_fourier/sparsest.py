"""The paper's variance estimator and the sparsest explanation, read off a spectrum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.errors import FitError
from empnull._basics.types import Floats
from empnull._data.sample import Sample, has_spread, pilot_excess, pilot_spread
from empnull._fourier.spectrum import Spectrum
from empnull.noise._base import Noise

_VISIBLE = 4.5  # |φ| must exceed this over √n; below it the logarithm is all noise
_ALLOWANCE = 1.5  # standard errors by which the sparsest explanation may miss the data
_HELD_ALLOWANCE = 1.5  # more, when the scale is held
_NORMAL_BAND = 3.5  # the highest frequency per spread that normal noise has at usual sizes
_SOFT = 0.3  # over √n: shares this close to the least count as equally sparse
_ROUNDS = 3  # of standardising again; the pilot is at most a few times too wide
_SLACK = 1.3  # for the sampling error of the pilot spread


class Explanation(NamedTuple):
    """A null in the units of a spectrum, with the nonnull share among its near scores."""

    mu: float
    sigma: float
    share: float


def band_scale(spectrum: Spectrum, lowest: float = 0.0) -> float:
    """Section 3.2: the least scale that ``|φ|`` implies, over the frequencies where it is visible.

    The frequency is chosen with ``|φ|`` lowered by a standard error, so that noise does not win.
    """
    spectrum = spectrum.select(spectrum.frequencies >= lowest)
    size = np.minimum(np.abs(spectrum.values), 1 - 1e-12)
    visible = size > min(_VISIBLE / np.sqrt(spectrum.n), 0.5 * size.max())
    size, frequencies = size[visible], spectrum.frequencies[visible]
    lowered = np.maximum(size - spectrum.standard_errors()[visible], 0.1 * size)
    best = np.argmin(spectrum.noise.frequency_at(lowered) / frequencies)
    return float(spectrum.noise.frequency_at(size[best]) / frequencies[best])


def standardised(sample: Sample, noise: Noise, level: float, scale: float | None = None) -> Spectrum:
    """The spectrum in units of the estimated scale, up to where the noise's own falls to ``level``."""
    top = float(noise.frequency_at(level))
    if scale is not None:
        return Spectrum.of(sample, noise, sample.median, scale, top)
    unit = pilot = pilot_spread(sample, noise) / noise.quartile_spread
    if not has_spread(sample):
        raise FitError("More than half of z is one value, so there is no spread to estimate.")
    for _ in range(_ROUNDS):
        ratio = band_scale(Spectrum.of(sample, noise, sample.median, unit, top))
        unit = max(unit * ratio, pilot / (_SLACK * pilot_excess(noise)))
        if ratio > 0.9:
            break
    return Spectrum.of(sample, noise, sample.median, unit, top)


def sparsest(
    spectrum: Spectrum, mu: float | None = None, sigma: float | None = None, rounds: int = 6
) -> Explanation:
    """The null that explains the data with the fewest effects; ``mu`` or ``sigma`` can be held."""
    spread = spectrum.noise.quartile_spread
    # The largest error grows with the band. And where the data stands above the noise's own
    # spectrum by chance, a free scale can shrink to take it in, but a held one cannot.
    band = np.log(max(spectrum.frequencies[-1] * spread / _NORMAL_BAND, 1))
    allowance = (_ALLOWANCE + band / 2 + (sigma is not None) * _HELD_ALLOWANCE) * spectrum.standard_errors()
    # The median lies among the nulls, and the variance estimate errs upward.
    mus = np.linspace(-3.2, 3.2, 33) * spread if mu is None else np.array([mu])
    logs = np.linspace(-0.45, 0.15, 7) if sigma is None else np.log([sigma])
    for _ in range(rounds):
        # The truth lies between grid points, so excuse the turn of phase over half a step.
        turn = np.abs(spectrum.values) * spectrum.frequencies * np.ptp(mus[:2]) / 2
        shares = spectrum.least_share(mus, np.exp(logs), np.hypot(allowance, turn))
        least = float(shares.min())
        # A soft minimum: the objective can be flat, and ties must not depend on the sign of z.
        weights = np.exp((least - shares) * (np.sqrt(spectrum.n) / _SOFT))
        weights /= weights.sum()
        best_mu, mus = _zoom(mus, weights.sum(axis=1))
        best_log, logs = _zoom(logs, weights.sum(axis=0))
    return Explanation(best_mu, float(np.exp(best_log)), least)


def _zoom(grid: Floats, weights: Floats) -> tuple[float, Floats]:
    """The weighted centre of the best stretch of ``grid``, and a finer grid about it."""
    if grid.size == 1:
        return float(grid[0]), grid
    step = grid[1] - grid[0]
    near = np.abs(grid - grid[np.argmax(weights)]) < 8.5 * step  # not halfway between two peaks
    grid, weights = grid[near], weights[near] / weights[near].sum()
    centre = float(weights @ grid)
    reach = 1.5 * step + 2 * np.sqrt(weights @ (grid - centre) ** 2)
    return centre, centre + reach * np.linspace(-1, 1, 11)
