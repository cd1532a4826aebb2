"""The confidence regions behind ``bounds``, ``min_nonnull`` and ``conservative=``.

Taking spikes or a narrow minority out of the data is a judgement, and a wrong one would void the
guarantee. So the region of the data as it came is always kept, and that of the cleaned data is
added to it. A null is allowed if either holds it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from empnull._data.sample import Sample, kept_share, uncleaned
from empnull._fourier.region import Outline, Region
from empnull._fourier.spectrum import Spectrum
from empnull.noise._base import Noise

_NEGLIGIBLE = 1e-9  # share of the tests


@dataclass(frozen=True, eq=False)
class Guarantee:
    """The union of some regions.

    Attributes:
        regions: That of the cleaned data, and that of all the data if it differs.
        default: The location and scale of the default's null, if it is known.
        shape_in_doubt: The null may not follow the noise law, which the regions take for granted.
    """

    regions: tuple[Region, ...]
    default: tuple[float, float] | None = None
    shape_in_doubt: bool = False
    _outlines: dict[tuple[float, float], list[Outline]] = field(
        default_factory=dict, init=False, repr=False
    )

    def outlines(self, share: float, alpha: float) -> list[Outline]:
        """Those that are not empty. Kept, because conservative p-values are asked for chunk by chunk."""
        if (share, alpha) not in self._outlines:
            found = (region.outline(share, alpha) for region in self.regions)
            self._outlines[share, alpha] = [outline for outline in found if outline is not None]
        return self._outlines[share, alpha]

    def moved(self, shift: float, factor: float) -> Guarantee:
        """The same for the scores ``shift + factor * z``."""
        regions = tuple(
            replace(
                one,
                spectrum=replace(
                    one.spectrum,
                    centre=shift + factor * one.spectrum.centre,
                    unit=factor * one.spectrum.unit,
                ),
                loc=None if one.loc is None else shift + factor * one.loc,
                scale=None if one.scale is None else factor * one.scale,
            )
            for one in self.regions
        )
        default = self.default and (shift + factor * self.default[0], factor * self.default[1])
        return Guarantee(regions, default, self.shape_in_doubt)

    def least_share(self, alpha: float) -> float:
        return min(region.least_share(alpha) for region in self.regions)


def regions_of(
    sample: Sample,
    noise: Noise,
    about: tuple[float, float],
    held: tuple[float | None, float | None],
    narrow: tuple[float, float, float] | None = None,
    dispersion: float = 1.0,
) -> tuple[Region, ...]:
    """The regions of a cleaned sample and of the whole, in the units of the null ``about``.

    ``narrow`` is the share, location and scale of a narrow minority to take out with the spikes.
    """

    def spectrum_of(data: Sample) -> Spectrum:
        spectrum = Spectrum.of(data, noise, *about, float(noise.frequency_at(data.n**-0.5)))
        return replace(spectrum, n=spectrum.n / dispersion)

    cleaned = spectrum_of(sample)
    kept = kept_share(sample)
    whole = spectrum_of(uncleaned(sample)) if kept < 1 - _NEGLIGIBLE else cleaned
    if narrow is not None:
        cleaned, kept = cleaned.without(*narrow), kept * (1 - narrow[0])
    regions = Region(cleaned, *held, kept), Region(whole, *held)
    return regions[:1] if whole is cleaned else regions
