"""The empirical characteristic function on a grid, and what it says about a candidate null."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from empnull._basics.types import Bools, Complexes, Floats
from empnull._data.sample import Sample
from empnull.noise._base import Noise

_STEP = 0.07  # between frequencies, per spread: effects up to 45 spreads away are not aliased
_MOST_FREQUENCIES = 256  # slowly decaying laws get a wider step instead
_BINS_PER_FREQUENCY = 32  # keeps the binning error a few hundredths of the sampling error
_NEAR, _FAR = 100, 200  # spreads; between them a score fades out of the sum


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The empirical characteristic function of ``(z - centre) / unit``.

    ``unit`` is a first guess at the null's scale. Methods take a candidate null in those units:
    ``mu`` for its location and ``sigma`` for its scale.

    Scores more than a hundred spreads out are effects beyond doubt. They are set aside, which
    leaves ``n`` scores; ``far_share`` is their share of all the tests.
    """

    centre: float
    unit: float
    frequencies: Floats
    values: Complexes
    n: float
    far_share: float
    noise: Noise

    @classmethod
    def of(cls, sample: Sample, noise: Noise, centre: float, unit: float, top: float) -> Spectrum:
        """Wrap the data, bin it finely, take one FFT and divide out the binning kernel."""
        if sample.step:  # rounded data says nothing past half its own frequency
            top = min(top, np.pi * unit / sample.step)
        step = max(_STEP / noise.quartile_spread, top / _MOST_FREQUENCIES)
        frequencies = step * np.arange(1, max(int(top / step + 1e-6), 4) + 1)
        size = 1 << int(np.ceil(np.log2(_BINS_PER_FREQUENCY * frequencies.size)))
        width = 2 * np.pi / step / size
        near, far = _NEAR * noise.quartile_spread, _FAR * noise.quartile_spread
        ends = np.clip(sample.extent - centre, -far * unit, far * unit) / unit / width
        index = np.arange(int(ends[0]) - 2, int(ends[1]) + 4)
        counts = sample.histogram(centre + unit * width * (index - 0.5))
        index = index[:-1]
        counts *= np.clip((far - width * np.abs(index)) / (far - near), 0, 1)
        # A heavy-tailed null has some of its own mass out there, which still counts.
        own_tail = 2 * float(noise.rough_sf(np.array((near + far) / 2)))
        n = max(min(counts.sum() / (1 - own_tail), sample.n_total), 1.0)
        sums = np.fft.rfft(np.bincount(index % size, counts, size))[1 : frequencies.size + 1]
        kernel = np.sinc(frequencies * (width / (2 * np.pi)))
        if sample.step:  # once for the rounding, once for spreading it out again
            kernel *= np.sinc(frequencies * (sample.step / unit / (2 * np.pi))) ** 2
        values = np.asarray(np.conj(sums) / (n * kernel), dtype=complex)
        return cls(centre, unit, frequencies, values, float(n), 1 - n / sample.n_total, noise)

    def near_share(self, share: float) -> float:
        """The nonnull share among the ``n`` near scores, given that among all tests."""
        return max(share - self.far_share, 0.0) / (1 - self.far_share)

    def total_share(self, share: float) -> float:
        """The inverse of ``near_share``."""
        return self.far_share + share * (1 - self.far_share)

    def standard_errors(self) -> Floats:
        """The sampling error of the real part, the imaginary part or the modulus."""
        return np.sqrt(np.maximum(1 - np.abs(self.values) ** 2, 1 / self.n) / (2 * self.n))

    def select(self, chosen: slice | Bools) -> Spectrum:
        return replace(self, frequencies=self.frequencies[chosen], values=self.values[chosen])

    def without(self, share: float, loc: float, scale: float) -> Spectrum:
        """Take out ``share`` of all tests, which follow the noise law at ``loc`` and ``scale``."""
        near = min(share / (1 - self.far_share), 0.5)
        phase = np.exp(1j * self.frequencies * (loc - self.centre) / self.unit)
        part = phase * self.noise.cf(self.frequencies * scale / self.unit)
        values, far_share = (self.values - near * part) / (1 - near), self.far_share / (1 - share)
        return replace(self, values=values, n=self.n * (1 - near), far_share=far_share)

    def centred(self, mu: Floats) -> Complexes:
        """The characteristic function of the data less each ``mu``; frequencies on the last axis."""
        return np.asarray(self.values * np.exp(-1j * mu[..., None] * self.frequencies))

    def damping(self, sigma: Floats) -> Floats:
        """The noise's characteristic function at each ``sigma``, and 0 from its first zero on."""
        t = sigma[..., None] * self.frequencies
        return np.where(t < self.noise.frequency_at(1e-9), self.noise.cf(t), 0.0)

    def least_share(self, mu: Floats, sigma: Floats, allowance: Floats) -> Floats:
        """The smallest nonnull share that explains the data, for each ``mu`` by each ``sigma``.

        With a share ε the expected value lies in a disc of radius εψ about (1 - ε)ψ. The data may
        miss that disc by ``allowance`` at each frequency; the least such ε has a closed form.
        """
        centred, psi = self.centred(mu)[:, None, :], self.damping(sigma)
        gap = psi - centred.real
        excess = gap * gap
        excess += centred.imag**2 - allowance**2
        gap += allowance
        np.maximum(gap, 1e-12, out=gap)  # no share will do: the data is narrower than this null
        gap *= np.where(psi > 0, 2 * psi, np.inf)
        excess /= gap
        return np.asarray(np.maximum(excess.max(axis=-1), 0))
