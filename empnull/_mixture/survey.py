"""Fourier start, likelihood finish: fit a model of the mixtures to a sample."""

from __future__ import annotations

from empnull._data.sample import Sample
from empnull._fourier.sparsest import sparsest, standardised
from empnull._mixture import candidates
from empnull._mixture.average import Mixture
from empnull._mixture.bins import Bins
from empnull._mixture.candidates import Model
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian

_START_LEVEL = 0.011  # of the noise's spectrum (3 scales if normal); higher frequencies see spikes
_FINER = 1.6  # a null this many times narrower than its start is binned and fitted again
_COVERED = 4.0  # spreads; so is one that the bins do not cover this far on both sides
_CLOSE_RIVAL = 0.9  # of the null's share; the start may then have picked the smaller peak


def default_model(noise: Noise) -> Model:
    """Whoever names another law than the normal has stated the null's shape, and has no z-scores."""
    return candidates.CONFOUNDED if isinstance(noise, Gaussian) else candidates.ROUGH


def survey(
    sample: Sample, noise: Noise, model: Model, loc: float | None, scale: float | None, share: float | None
) -> Mixture:
    """The fitted mixtures, with ``loc`` and ``scale`` held and at most ``share`` effects if given."""

    def fit_about(centre: float, unit: float) -> Mixture:
        held = loc is not None, scale is not None
        return Mixture.fit(
            Bins.of(sample, noise, centre, unit), model, held, 1 - (0.5 if share is None else share)
        )

    mixture = fit_about(*_start(sample, noise, loc, scale))
    bins, reach = mixture.bins, _COVERED * mixture.scale * noise._spread
    uncovered = abs(mixture.loc - bins.centre) + reach > bins.unit * bins.edges[-1]
    if uncovered or _FINER * mixture.scale < bins.unit:
        mixture = fit_about(mixture.loc, mixture.scale)
    rival_share, rival_loc = mixture.rival()
    if loc is None and rival_share > _CLOSE_RIVAL * mixture.null_share:
        mixture = max(mixture, fit_about(rival_loc, mixture.scale), key=lambda fitted: fitted.null_share)
    return mixture


def _start(sample: Sample, noise: Noise, loc: float | None, scale: float | None) -> tuple[float, float]:
    if loc is not None and scale is not None:
        return loc, scale
    spectrum = standardised(sample, noise, max(_START_LEVEL, sample.n**-0.5), scale)
    mu = None if loc is None else (loc - spectrum.centre) / spectrum.unit
    start = sparsest(spectrum, mu, None if scale is None else 1.0, rounds=2)
    centre = spectrum.centre + spectrum.unit * start.mu if loc is None else loc
    return centre, spectrum.unit * start.sigma
