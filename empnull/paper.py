"""The estimators of Kotekal and Gao, *Optimal estimation of the null distribution in large-scale
inference*, one function each.

They give bare numbers and no diagnostics; ``empnull.fit(z, "fourier")`` puts them together and
checks the result. Each takes z-scores or a ``Summary``. ``max_nonnull`` is the paper's k/n, and
``noise`` is any noise law (section 5.4), whose variance here means its squared scale.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import DiagnosticWarning, FitError, InputError, warn
from empnull._data import screening
from empnull._data.summary import Summary
from empnull._fourier import minimax
from empnull._fourier.sparsest import band_scale
from empnull._fourier.spectrum import Spectrum
from empnull._plugins.registry import find_noise
from empnull.estimators import _fourier
from empnull.estimators._base import Problem

__all__ = [
    "kernel_mode",
    "lepski_location",
    "lepski_variance",
    "location_known_variance",
    "location_unknown_variance",
    "pilot_variance",
    "variance",
]

_MOST_SUBSETS = 100_000


def _problem(
    z: Any, noise: Any = "gaussian", scale: float | None = None, share: float | None = None
) -> Problem:
    summary = z if isinstance(z, Summary) else Summary(z)
    screening.require_estimable(summary)
    scale = None if scale is None else arguments.positive("scale", scale)
    share = None if share is None else arguments.nonnull_share("max_nonnull", share)
    problem = Problem(summary, find_noise(noise), None, scale, share)
    screening.require_resolution(problem.sample)
    return problem


def _location(problem: Problem) -> float:
    spectrum, near = _fourier.explain(problem)
    share = spectrum.near_share(problem.sample_max_nonnull or 0.0)
    known = problem.scale is not None
    mu, _ = minimax.locate(
        spectrum, share, near, 1.0 if known else minimax.scale_at(spectrum, share), known
    )
    return spectrum.centre + spectrum.unit * mu


def location_known_variance(
    z: Any, max_nonnull: float, scale: float = 1.0, *, noise: Any = "gaussian"
) -> float:
    """The location when the scale is known (section 2; section 5.4 for other noise).

    It minimises, over μ, the largest distance at frequencies up to τ between the deconvolved
    empirical characteristic function and the disc that ``max_nonnull`` effects could explain. Where
    an interval of μ does so, the point nearest the sparsest explanation is returned.

    Examples:
        >>> import empnull
        >>> study = empnull.simulate.two_groups(20_000, 0.3, effects=4.0, loc=0.5, seed=0)
        >>> round(empnull.paper.location_known_variance(study.z, 0.3), 1)
        0.5
    """
    return _location(_problem(z, noise, scale, max_nonnull))


def location_unknown_variance(z: Any, max_nonnull: float, *, noise: Any = "gaussian") -> float:
    """The location when the scale is unknown (section 3.3).

    The same objective as ``location_known_variance``, minimised also over the variances that lie
    within the variance rate of ``variance(z, max_nonnull)``.
    """
    return _location(_problem(z, noise, None, max_nonnull))


def pilot_variance(z: Any, *, subsets: int | None = None, size: int | None = None, seed: int = 0) -> float:
    """The least sample variance among random subsets (section 3.1).

    It finds the order of the variance only, and is too small by a factor of five to ten.

    Args:
        z: The scores.
        subsets: The paper's m; by default n, up to 100,000.
        size: The paper's ℓ; by default ⌈1.2 log n⌉, so that some subset is free of effects even when
            nearly half the tests have one.
        seed: Fixes the subsets. They are drawn by rank, so the order of ``z`` does not matter.
    """
    summary = _problem(z).summary
    ends = np.cumsum(summary.counts)
    n = int(ends[-1])
    subsets = min(n, _MOST_SUBSETS) if subsets is None else arguments.whole("subsets", subsets)
    size = (
        int(np.ceil(1.2 * np.log(min(n, _MOST_SUBSETS))))
        if size is None
        else arguments.whole("size", size, 3)
    )
    if size > n:
        raise InputError(f"size must be at most the number of finite values, {n}; got {size}.")
    ranks = _subset_ranks(n, subsets, size, seed)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(
            np.nanmin(summary.values[np.searchsorted(ends, ranks, side="right")].var(axis=1, ddof=1))
        )


def _subset_ranks(n: int, subsets: int, size: int, seed: int) -> np.ndarray:
    """Uniform subsets by Floyd's method, with their mirror images so that the sign does not matter."""
    random = np.random.default_rng(seed)
    ranks = np.empty(((subsets + 1) // 2, size), np.int64)
    for column, top in enumerate(range(n - size, n)):
        drawn = random.integers(top + 1, size=len(ranks))
        ranks[:, column] = np.where((ranks[:, :column] == drawn[:, None]).any(axis=1), top, drawn)
    return np.concatenate([ranks, n - 1 - ranks])


def variance(
    z: Any,
    max_nonnull: float | None = None,
    *,
    band: tuple[float, float] | None = None,
    noise: Any = "gaussian",
) -> float:
    """The infimum of ``-2 log|φ(ω)| / ω²`` over a band of frequencies (section 3.2).

    The paper's band, ``[a, 100a]``, reaches far into the sampling noise at real sizes. So by default
    it ends where ``|φ|`` falls to ``4.5/√n``, and the frequency is chosen with ``|φ|`` lowered by one
    standard error.

    Args:
        z: The scores.
        max_nonnull: Sets the lowest frequency ``a``.
        band: ``(a, b)`` in radians per unit of z, for the plain infimum over exactly that band.
        noise: The noise law.
    """
    problem = _problem(z, noise, None, max_nonnull)
    spectrum, _ = _fourier.explain(problem)
    if band is None:
        share = problem.sample_max_nonnull
        sigma = (
            band_scale(spectrum)
            if share is None
            else minimax.scale_at(spectrum, spectrum.near_share(share))
        )
        return (spectrum.unit * sigma) ** 2
    low, high = (arguments.positive("band", end) * spectrum.unit for end in band)
    spectrum = Spectrum.of(problem.sample, problem.noise, spectrum.centre, spectrum.unit, high)
    spectrum = spectrum.select((spectrum.frequencies >= low) & (spectrum.frequencies <= high))
    if spectrum.frequencies.size == 0:
        raise FitError(f"band={band!r} holds no frequency of the grid; widen it.")
    sigmas = (
        problem.noise.frequency_at(np.minimum(np.abs(spectrum.values), 1 - 1e-12)) / spectrum.frequencies
    )
    return float(spectrum.unit * sigmas.min()) ** 2


def lepski_location(z: Any, scale: float | None = None, *, noise: Any = "gaussian") -> float:
    """The location when the nonnull share is unknown, by Lepski's method (section 5.3).

    Each share on a geometric grid gives an estimate and an interval as wide as its rate. The result
    lies in the intersection of all intervals from the smallest share at which they meet. Where the
    paper would fall back on 0, this warns and uses the largest share.
    """
    estimate = _fourier.fourier(_problem(z, noise, scale), adapt="lepski")
    for finding in estimate.diagnostics:
        warn(finding.message, DiagnosticWarning)
    return estimate.loc


def lepski_variance(z: Any, *, noise: Any = "gaussian") -> float:
    """The variance when the nonnull share is unknown, by Lepski's method (section 5.3)."""
    spectrum, _ = _fourier.explain(_problem(z, noise))
    return (spectrum.unit * minimax.lepski_scale(spectrum)) ** 2


def kernel_mode(
    z: Any, max_nonnull: float | None = None, scale: float | None = None, *, bandwidth: float | None = None
) -> float:
    """The centre of the window that holds the most scores (section 5.1), for n - 2k of order √n.

    Args:
        z: The scores.
        max_nonnull: Sets the half-width ``h = scale·√(1 ∨ 2 log(8n/(n - 2k)²))``; estimated if None.
        scale: Estimated if None.
        bandwidth: ``h`` itself, in units of z.
    """
    return _fourier.kernel_mode(_problem(z, "gaussian", scale, max_nonnull), bandwidth).loc
