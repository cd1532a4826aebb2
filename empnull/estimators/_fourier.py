"""The paper's estimators as back ends."""

from __future__ import annotations

from empnull._basics import arguments
from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._fourier import minimax
from empnull._fourier.sparsest import Explanation, band_scale, sparsest, standardised
from empnull._fourier.spectrum import Spectrum
from empnull.estimators._base import Estimate, Problem

_PEAK = 1.5  # spreads each side of a peak, which hold 87% of it
_FLOOR = 2.0  # over √n; where the noise's spectrum is lower, one chance error can mislead the search


def explain(problem: Problem) -> tuple[Spectrum, Explanation]:
    """The spectrum up to the noise floor, and its sparsest explanation."""
    spectrum = standardised(
        problem.sample, problem.noise, min(_FLOOR / problem.sample.n**0.5, 0.2), problem.scale
    )
    mu = None if problem.loc is None else (problem.loc - spectrum.centre) / spectrum.unit
    return spectrum, sparsest(spectrum, mu, None if problem.scale is None else 1.0)


def adapted_share(spectrum: Spectrum, near: Explanation) -> float:
    """The sparsest share, with a margin for the sampling error that it was excused.

    The margin stops short of the hand-over, which is for data that leaves no doubt about it.
    """
    room = (0.5 - near.share) / 4
    return min(near.share + max(min(2 / spectrum.n**0.5, room), 0), 0.4999)


def fourier(problem: Problem, adapt: str = "sparsest") -> Estimate:
    """The Fourier estimator; ``adapt`` is how an unknown share is found: sparsest or lepski."""
    arguments.one_of("adapt", adapt, ("sparsest", "lepski"))
    spectrum, near = explain(problem)
    known, scale_known = problem.sample_max_nonnull, problem.scale is not None
    share = adapted_share(spectrum, near) if known is None else spectrum.near_share(known)
    notes: tuple[Diagnostic, ...] = ()
    if minimax.is_inconsistent(share, spectrum.n):
        found = _by_mode(problem, spectrum, share)
        return _on_a_peak(problem, found, share) if known is None and problem.loc is None else found
    if known is None and adapt == "lepski":
        mu, chosen = minimax.lepski_location(spectrum, near, scale_known)
        sigma = 1.0 if scale_known else minimax.lepski_scale(spectrum)
        if problem.loc is None and chosen == minimax.share_grid(spectrum.n)[-1]:
            cause = (
                "Lepski's intervals agree only at the largest nonnull share, so that share was used."
                " The null is poorly determined."
            )
            advice = remedy("Look at a histogram, or pass {max_nonnull}.", max_nonnull=None)
            notes = (finding("no-majority", cause, advice, share=chosen),)
    else:
        sigma = 1.0 if scale_known else minimax.scale_at(spectrum, share)
        mu, _ = minimax.locate(spectrum, share, near, sigma, scale_known)
    loc = spectrum.centre + spectrum.unit * mu if problem.loc is None else problem.loc
    return Estimate(loc, spectrum.unit * sigma, diagnostics=notes)


def kernel_mode(problem: Problem, bandwidth: float | None = None) -> Estimate:
    """The kernel mode for the location, with the Fourier scale; ``bandwidth`` is in units of z."""
    spectrum, near = explain(problem)
    share = problem.sample_max_nonnull
    if bandwidth is not None:
        arguments.positive("bandwidth", bandwidth)
    return _by_mode(problem, spectrum, min(near.share, 0.5) if share is None else share, bandwidth)


def _by_mode(problem: Problem, spectrum: Spectrum, share: float, h: float | None = None) -> Estimate:
    scale = problem.scale or spectrum.unit * band_scale(spectrum)
    if problem.loc is not None:
        return Estimate(problem.loc, scale)
    h = h or scale * problem.noise.quartile_spread * minimax.bandwidth(share, spectrum.n)
    return Estimate(minimax.mode(problem.sample, h), scale)


def _on_a_peak(problem: Problem, wide: Estimate, share: float) -> Estimate:
    """A window wide enough for the worst case can span two peaks, so take the higher one inside it."""
    spread = wide.scale * problem.noise.quartile_spread
    h = spread * minimax.bandwidth(share, problem.sample.n)
    return Estimate(minimax.mode(problem.sample, _PEAK * spread, (wide.loc - h, wide.loc + h)), wide.scale)
