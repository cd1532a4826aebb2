"""Fourier start, likelihood finish: fit a model of the mixtures to a sample."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol, TypeVar
from weakref import WeakKeyDictionary

from empnull._data.sample import Sample
from empnull._fourier.guarantee import Guarantee, regions_of
from empnull._fourier.sparsest import sparsest, standardised
from empnull._mixture import candidates
from empnull._mixture.average import Mixture
from empnull._mixture.bins import Bins
from empnull._mixture.candidates import CandidateSet
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian

_START_LEVEL = 0.011  # of the noise's spectrum (3 scales if normal); higher frequencies see spikes
_FINER = 1.6  # a null this many times narrower than its start is binned and fitted again
_COVERED = 4.0  # spreads; so is one that the bins do not cover this far on both sides
_CLOSE_RIVAL = 0.9  # of the null's share; the start may then have picked the smaller peak


def default_model(noise: Noise) -> CandidateSet:
    """Whoever names another law than the normal has stated the null's shape, and has no z-scores."""
    return candidates.CONFOUNDED if isinstance(noise, Gaussian) else candidates.ROUGH


class Question(Protocol):
    """What a fit needs to know of a ``Problem``."""

    @property
    def sample(self) -> Sample: ...
    @property
    def noise(self) -> Noise: ...
    @property
    def loc(self) -> float | None: ...
    @property
    def scale(self) -> float | None: ...
    @property
    def sample_max_nonnull(self) -> float | None: ...


_Asked = TypeVar("_Asked", bound=Question)
_DEFAULT_FITS: WeakKeyDictionary[Question, Mixture] = WeakKeyDictionary()


def default_fit(problem: Question) -> Mixture:
    """The default's mixtures. The diagnostics need them too, so they are kept while the problem lives."""
    if problem not in _DEFAULT_FITS:
        _DEFAULT_FITS[problem] = fit_mixtures(problem, default_model(problem.noise))
    return _DEFAULT_FITS[problem]


def first_bins(problem: Question) -> Bins:
    """The histogram about the sparsest explanation of the spectrum."""
    sample, noise = problem.sample, problem.noise
    return Bins.of(sample, noise, *_start(sample, noise, problem.loc, problem.scale))


def fit_together(starts: Mapping[_Asked, Bins]) -> None:
    """Make the default's fits in batches, for problems with normal noise that differ only in their data."""
    for size in {bins.counts.size for bins in starts.values()}:
        batch = [problem for problem, bins in starts.items() if bins.counts.size == size]
        held = batch[0].loc is not None, batch[0].scale is not None
        firsts = Mixture.fit_each([starts[problem] for problem in batch], candidates.CONFOUNDED, held)
        for problem, first in zip(batch, firsts, strict=True):
            _DEFAULT_FITS[problem] = fit_mixtures(problem, candidates.CONFOUNDED, first)


def default_guarantee(problem: Question) -> Guarantee:
    """The confidence regions, in the units of the default's null."""
    mixture = default_fit(problem)
    found, held = (mixture.loc, mixture.scale), (problem.loc, problem.scale)
    regions = regions_of(
        problem.sample, problem.noise, found, held, mixture.narrow_minority(), mixture.raggedness
    )
    return Guarantee(regions, found, mixture.shape_in_doubt)


def fit_mixtures(problem: Question, model: CandidateSet, first: Mixture | None = None) -> Mixture:
    """The fitted mixtures of a model; ``first`` is the fit from the usual start, if that is at hand."""
    noise, loc, share = problem.noise, problem.loc, problem.sample_max_nonnull
    held, least = (loc is not None, problem.scale is not None), 1 - (0.5 if share is None else share)

    def fit_about(centre: float, unit: float) -> Mixture:
        return Mixture.fit(Bins.of(problem.sample, noise, centre, unit), model, held, least)

    mixture = first or Mixture.fit(first_bins(problem), model, held, least)
    bins, reach = mixture.bins, _COVERED * mixture.scale * noise.quartile_spread
    uncovered = abs(mixture.loc - bins.centre) + reach > bins.unit * bins.edges[-1]
    if uncovered or _FINER * mixture.scale < bins.unit:
        mixture = fit_about(mixture.loc, mixture.scale)
    null, rival = mixture.two_peaks()
    if loc is None and rival.share > _CLOSE_RIVAL * null.share:
        mixture = max(mixture, fit_about(rival.loc, null.scale), key=lambda one: one.two_peaks()[0].share)
    return mixture


def _start(sample: Sample, noise: Noise, loc: float | None, scale: float | None) -> tuple[float, float]:
    if loc is not None and scale is not None:
        return loc, scale
    spectrum = standardised(sample, noise, max(_START_LEVEL, sample.n**-0.5), scale)
    mu = None if loc is None else (loc - spectrum.centre) / spectrum.unit
    start = sparsest(spectrum, mu, None if scale is None else 1.0, rounds=2)
    centre = spectrum.centre + spectrum.unit * start.mu if loc is None else loc
    return centre, spectrum.unit * start.sigma
