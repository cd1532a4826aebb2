"""The confidence region for the null that holds whatever the effects are.

Given the effects, the empirical characteristic function at a frequency is a mean of independent
terms on the unit circle. Bernstein's inequality bounds its error in each of a few directions, and a
union over the directions and the frequencies makes the bound hold everywhere at once. The region is
every null that explains the data within that error with at most the stated share of effects.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Alternative, Bools, Floats
from empnull._fourier.spectrum import Spectrum
from empnull.noise._base import Noise

_DIRECTIONS = 16  # a polygon that is within 2% of its circle
_FREQUENCIES = 24  # more would cost more in the union bound than they exclude
_CELLS = 48  # a side of the grid that covers the region
_ROUNDS = 6  # of shrinking the grid onto the region
_FARTHEST = 8.0  # spreads from the centre; a majority's median is never this far from the data's
_SCALES = (0.02, 12.0)  # times the first guess


class Outline(NamedTuple):
    """The region in slices: for scales up to ``scales[i]``, locations from ``lows`` to ``highs``."""

    least_scale: float
    scales: Floats
    lows: Floats
    highs: Floats

    def worst_pvalues(self, noise: Noise, floor: float, alternative: Alternative, z: Floats) -> Floats:
        """Each score's largest p-value over the region, with no scale below ``floor``."""
        above, below = np.full(z.shape, np.inf), np.full(z.shape, np.inf)
        smaller = np.maximum(np.append(self.least_scale, self.scales[:-1]), floor)
        for least, most, low, high in zip(smaller, self.scales, self.lows, self.highs, strict=True):
            for nearest, distance in ((above, z - high), (below, low - z)):
                np.minimum(nearest, distance / np.where(distance > 0, most, least), out=nearest)
        if alternative == "two-sided":
            # The region is taken as connected: a score between two of its nulls is some null's centre.
            return 2 * noise.sf(np.maximum(np.maximum(above, below), 0))
        return noise.sf(above if alternative == "greater" else below)


@dataclass(frozen=True, eq=False)
class Region:
    """The region of a spectrum; ``loc`` and ``scale`` are the parameters that are known.

    The spectrum is that of the share ``kept`` of the tests. The rest count as null, and every share
    that the methods take or give is one of all the tests.
    """

    spectrum: Spectrum
    loc: float | None
    scale: float | None
    kept: float = 1.0

    def up_to(self, top: float) -> Region:
        """The wider region from the frequencies up to ``top`` alone."""
        frequencies = self.spectrum.frequencies
        return replace(self, spectrum=self.spectrum.select(frequencies <= max(top, frequencies[0])))

    def share_at(self, loc: float, scale: float, alpha: float) -> float:
        """The least nonnull share with which this null is in the region."""
        spectrum = self._thinned()
        mu, sigma = (np.array([loc - spectrum.centre]) / spectrum.unit, np.array([scale / spectrum.unit]))
        share = spectrum.least_share(mu, sigma, _allowance(spectrum, sigma, alpha))
        return self.kept * spectrum.total_share(float(share[0, 0]))

    def least_share(self, alpha: float) -> float:
        """A lower confidence bound on the nonnull share: the largest with an empty region."""
        low, high = 0.0, 0.5 * self.kept
        if self.outline(low, alpha) is not None:
            return low
        for _ in range(11):  # to 0.0003
            middle = (low + high) / 2
            low, high = (middle, high) if self.outline(middle, alpha) is None else (low, middle)
        return low

    def outline(self, share: float, alpha: float) -> Outline | None:
        """Cover the region with cells, and shrink the grid onto them. None if it is empty."""
        spectrum, share = self._thinned(), min(share / self.kept, 0.5)
        if share < spectrum.far_share - 3 / np.sqrt(spectrum.n):
            return None
        centre, unit, reach = spectrum.centre, spectrum.unit, _FARTHEST * spectrum.noise.quartile_spread
        mus = np.array([-reach, reach] if self.loc is None else [(self.loc - centre) / unit] * 2)
        logs = np.log(_SCALES if self.scale is None else [self.scale / unit] * 2)
        for _ in range(_ROUNDS):
            mus = np.linspace(mus[0], mus[-1], (_CELLS if self.loc is None else 1) + 1)
            logs = np.linspace(logs[0], logs[-1], (_CELLS if self.scale is None else 1) + 1)
            inside = _may_hold(spectrum, mus, np.exp(logs), spectrum.near_share(share), alpha)
            rows, columns = np.flatnonzero(inside.any(axis=0)), np.flatnonzero(inside.any(axis=1))
            if rows.size == 0:
                return None
            lows = mus[inside[:, rows].argmax(axis=0)]
            highs = mus[::-1][inside[::-1, rows].argmax(axis=0)]
            scales = unit * np.exp(logs[rows + 1])
            mus, logs = mus[[columns[0], columns[-1] + 1]], logs[[rows[0], rows[-1] + 1]]
        least = unit * float(np.exp(logs[0]))
        if self.scale is None and logs[0] <= np.log(_SCALES[0]):
            least = 0.0  # the data sets no lower limit
        return Outline(least, scales, centre + unit * lows, centre + unit * highs)

    def nearest(self, loc: float, scale: float, share: float, alpha: float) -> tuple[float, float] | None:
        """The point of the region nearest to a null, or None if the region is empty."""
        if self.share_at(loc, scale, alpha) <= min(share, 0.5 * self.kept):
            return loc, scale
        outline = self.outline(share, alpha)
        if outline is None:
            return None
        locs = np.clip(loc, outline.lows, outline.highs)
        scales = np.clip(scale, np.append(outline.least_scale, outline.scales[:-1]), outline.scales)
        best = np.argmin(((locs - loc) / scale) ** 2 + 2 * np.log(scales / scale) ** 2)
        return float(locs[best]), float(scales[best])

    def _thinned(self) -> Spectrum:
        size = self.spectrum.frequencies.size
        # Denser at low frequencies, which tell one period of the high ones from the next.
        picks = np.round(np.linspace(size**-0.6, 1, _FREQUENCIES) ** (1 / 0.6) * size).astype(int) - 1
        return self.spectrum.select(np.isin(np.arange(size), picks))


def _allowance(spectrum: Spectrum, sigma: Floats, alpha: float) -> Floats:
    """The error that the spectrum exceeds anywhere with probability ``alpha`` at most."""
    t = sigma[:, None] * spectrum.frequencies
    psi, double = spectrum.noise.cf(t), spectrum.noise.cf(2 * t)
    variance = np.maximum((1 + double) / 2 - psi**2, (1 - double) / 2)  # along and across a term
    level = np.log(_DIRECTIONS * spectrum.frequencies.size / alpha) / spectrum.n
    linear = 2 * level / 3  # a centred term is at most 2
    return np.asarray((linear + np.sqrt(linear**2 + 2 * variance * level)) / np.cos(np.pi / _DIRECTIONS))


def _may_hold(spectrum: Spectrum, mus: Floats, sigmas: Floats, share: float, alpha: float) -> Bools:
    """Which cells of the grid with these edges may hold a point of the region. Never misses one."""
    psi, allowance = spectrum.damping(sigmas), _allowance(spectrum, sigmas, alpha)
    high, low = psi[:-1], psi[1:]
    # Turn the data as far toward the real axis as a location in the cell allows.
    centred = spectrum.centred((mus[1:] + mus[:-1]) / 2)
    angle = np.maximum(np.abs(np.angle(centred)) - spectrum.frequencies * (mus[1] - mus[0]) / 2, 0)
    size = np.abs(spectrum.values)
    real, imaginary = (size * np.cos(angle))[:, None, :], (size * np.sin(angle))[:, None, :]
    # Then take the ψ in the cell whose disc, of radius εψ about (1 - ε)ψ, comes closest.
    slope = share / np.sqrt(1 - 2 * share + 1e-12)
    best = np.clip((real + slope * imaginary) / (1 - share), low, high)
    miss = np.sqrt((real - (1 - share) * best) ** 2 + imaginary**2) - share * best
    fits = miss <= np.maximum(allowance[:-1], allowance[1:])
    if np.any(spectrum.noise.cf(sigmas[-1] * spectrum.frequencies) < -1e-6):
        fits |= low == 0  # past the first zero the spectrum says nothing
    return np.asarray(fits.all(axis=-1))
