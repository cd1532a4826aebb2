"""Fourier start, likelihood finish: the default's estimate, and the diagnostics' view of the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

from empnull._mixture.average import Mixture
from empnull._mixture.bins import Bins
from empnull._region import Region
from empnull._sample import Sample
from empnull._sparsest import sparsest, standardised
from empnull._spectrum import Spectrum
from empnull.noise._base import Noise

_START_LEVEL = 0.011  # of the noise's spectrum (3 scales if normal); higher frequencies see spikes
_RESCALED = 1.6  # a null this many times off its start is binned and fitted again
_MOVED = 1.5  # spreads; the same for its location
_CLOSE_RIVAL = 0.9  # of the null's share; the start may then have picked the smaller peak
_WIDE_START = 1.2  # times the pilot spread, which a narrow minority shrinks


@dataclass(frozen=True, eq=False)
class Survey:
    """The mixture fit, and the confidence region around it."""

    mixture: Mixture
    region: Region

    @classmethod
    def of(
        cls, sample: Sample, noise: Noise, loc: float | None, scale: float | None, share: float | None
    ) -> Survey:
        least_share = 0.5 if share is None else 1 - share
        held = loc is not None, scale is not None
        bins = Bins.of(sample, noise, *_start(sample, noise, loc, scale))
        wide_scale = _WIDE_START * sample.spread / noise._spread / bins.unit
        mixture = Mixture.fit(bins, *held, wide_scale, least_share)
        moved = abs(mixture.loc - bins.centre) / (mixture.scale * noise._spread)
        if moved > _MOVED or not 1 / _RESCALED < mixture.scale / bins.unit < _RESCALED:
            mixture = Mixture.fit(Bins.of(sample, noise, mixture.loc, mixture.scale), *held, 1, least_share)
        rival_share, rival_loc = mixture.rival()
        if loc is None and rival_share > _CLOSE_RIVAL * mixture.null_share:
            other = Mixture.fit(Bins.of(sample, noise, rival_loc, mixture.scale), *held, 1, least_share)
            mixture = max(mixture, other, key=lambda fitted: fitted.null_share)

        top = float(noise._reach(sample.n**-0.5))
        spectrum = Spectrum.of(sample, noise, mixture.loc, mixture.scale, top)
        narrow = mixture.narrow_minority()
        if narrow is not None:
            spectrum = spectrum.without(*narrow)
        spectrum = replace(spectrum, n=spectrum.n / mixture.raggedness)
        return cls(mixture, Region(spectrum, loc, scale))


def _start(sample: Sample, noise: Noise, loc: float | None, scale: float | None) -> tuple[float, float]:
    if loc is not None and scale is not None:
        return loc, scale
    spectrum = standardised(sample, noise, max(_START_LEVEL, sample.n**-0.5), scale)
    mu = None if loc is None else (loc - spectrum.centre) / spectrum.unit
    start = sparsest(spectrum, mu, None if scale is None else 1.0, rounds=2)
    centre = spectrum.centre + spectrum.unit * start.mu if loc is None else loc
    return centre, spectrum.unit * start.sigma
