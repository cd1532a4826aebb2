"""The paper's location estimators, Lepski's method and the kernel mode, on summarised data."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from empnull._basics.types import Floats
from empnull._data.sample import Sample
from empnull._fourier import rates
from empnull._fourier.sparsest import Explanation, band_scale
from empnull._fourier.spectrum import Spectrum
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian

_CUTOFF_CONSTANT = 0.6  # c in τ; the paper leaves every constant open, and these work from n = 1,000
_GENERAL_CUTOFF = 5.0  # the same for other noise; the two rules agree near n = 20,000
_BAND_CONSTANT = 0.4  # c in the variance estimator's lowest frequency a
_VARIANCE_RANGE = 1.0  # R in the interval of variances that section 3.3 searches
_LEPSKI_CONSTANT = 1.0  # C' in the intervals of section 5.3
_HANDOVER = 2.0  # C in n - 2k ≤ C√n, from where no estimator is consistent
_BANDWIDTH_LEVEL = 8.0  # L in the kernel mode's bandwidth
_TIE_BREAK = 1e-6  # per squared scale: far below the sampling error, far above rounding
_ZOOMS = 7  # each narrows the search at least threefold


def is_inconsistent(share: float, n: float) -> bool:
    return bool(1 - 2 * share <= _HANDOVER / np.sqrt(n))


def cutoff(noise: Noise, share: float, n: float) -> float:
    """The highest frequency τ, per unit of scale.

    For normal noise this is section 2's ``1 ∨ c·√log(1 + k²(n - 2k)²/n³)``. For other laws it is
    section 5.4's: where ``1/ψ`` reaches a constant times ``k(n - 2k)/n^1.5``.
    """
    signal = n * (share * (1 - 2 * share)) ** 2
    if isinstance(noise, Gaussian):
        return max(1.0, _CUTOFF_CONSTANT * float(np.sqrt(np.log1p(signal))))
    return float(noise.frequency_at(min(_GENERAL_CUTOFF / np.sqrt(signal + 1e-12), np.exp(-0.5))))


def objective(spectrum: Spectrum, share: float, mus: Floats, sigmas: Floats) -> Floats:
    """The supremum over frequencies of the distance to the disc, for each location by each scale."""
    deconvolved = spectrum.centred(mus)[:, None, :] / np.maximum(spectrum.damping(sigmas), 1e-12)
    return np.asarray(np.maximum(np.abs(deconvolved - (1 - share)).max(axis=-1) - share, 0))


def locate(
    spectrum: Spectrum, share: float, near: Explanation, sigma_hat: float, scale_known: bool
) -> tuple[float, float]:
    """Sections 2 and 3.3. Of the minimisers, which can fill an interval, take the nearest ``near``."""
    n = spectrum.n
    top = max(cutoff(spectrum.noise, share, n) / sigma_hat, spectrum.frequencies[0])
    spectrum = spectrum.select(spectrum.frequencies <= top * (1 + 1e-9))
    reach = 0 if scale_known else min(_VARIANCE_RANGE * rates.variance_rate(max(share * n, 1), n), 0.9)
    low, high = sigma_hat * np.sqrt([1 - reach, 1 + reach])
    mu, sigma = near.mu, float(np.clip(near.sigma, low, high))
    mu_reach, sigma_reach = 3 * spectrum.noise.quartile_spread, high - low
    steps = np.linspace(-1, 1, 13)
    for _ in range(_ZOOMS):
        mus, sigmas = (mu + mu_reach * steps, np.unique(np.clip(sigma + sigma_reach * steps, low, high)))
        loss = objective(spectrum, share, mus, sigmas)
        loss += _TIE_BREAK * ((mus[:, None] - near.mu) ** 2 + 2 * (sigmas - near.sigma) ** 2)
        row, column = np.unravel_index(np.argmin(loss), loss.shape)
        mu, sigma = float(mus[row]), float(sigmas[column])
        mu_reach, sigma_reach = mu_reach / 3, sigma_reach / 3
    return mu, sigma


def scale_at(spectrum: Spectrum, share: float) -> float:
    """Section 3.2 for a known share, which sets the lowest frequency of the band."""
    lowest = _BAND_CONSTANT * np.sqrt(np.log(max(math.e * share**2 * spectrum.n, math.e)))
    lowest = min(spectrum.noise.frequency_at(np.exp(-0.5 * lowest**2)), spectrum.frequencies[-1] / 2)
    return band_scale(spectrum, lowest)


def share_grid(n: float) -> Floats:
    """The geometric grid of section 5.3: doubling k up to n/4, then halving n - 2k."""
    sparse = 0.25 / 2.0 ** np.arange(40, 0, -1)
    dense = 0.5 - 0.25 / 2.0 ** np.arange(40)
    consistent = 1 - 2 * dense > _HANDOVER / np.sqrt(n)
    return np.concatenate([sparse[sparse >= n**-0.5], dense[consistent]])


def lepski(estimates: Sequence[float], radii: Sequence[float]) -> tuple[int, float]:
    """Return the first index from which all intervals meet, and their point nearest its estimate."""
    centres, reach = np.array(estimates)[::-1], np.array(radii)[::-1]
    lows = np.maximum.accumulate(centres - reach)[::-1]
    highs = np.minimum.accumulate(centres + reach)[::-1]
    first = int(np.argmax(lows <= highs))  # the last interval always meets itself
    return first, float(np.clip(estimates[first], lows[first], highs[first]))


def lepski_scale(spectrum: Spectrum) -> float:
    n, shares = spectrum.n, share_grid(spectrum.n)
    variances = [scale_at(spectrum, share) ** 2 for share in shares]
    radii = [_LEPSKI_CONSTANT * rates.variance_rate(share * n, n) for share in shares]
    return float(np.sqrt(lepski(variances, radii)[1]))


def lepski_location(spectrum: Spectrum, near: Explanation, scale_known: bool) -> tuple[float, float]:
    """Return the location, and the nonnull share at which the intervals first meet."""
    n, shares = spectrum.n, share_grid(spectrum.n)
    locations = [
        locate(spectrum, share, near, 1.0 if scale_known else scale_at(spectrum, share), scale_known)[0]
        for share in shares
    ]
    constant = _LEPSKI_CONSTANT * spectrum.noise.quartile_spread
    first, mu = lepski(locations, [constant * rates.location_rate(share * n, n) for share in shares])
    return mu, float(shares[first])


def bandwidth(share: float, n: float) -> float:
    """Section 5.1's h, in spreads: it widens as the share nears a half.

    Two far peaks differ by n - 2k tests. A window misses about ``n·exp(-h²/2)`` of each, give or
    take the root of that, so the larger peak wins only if ``h² ≥ 2 log(n/(n - 2k)²)``: C₁ is √2.
    """
    return float(np.sqrt(max(2 * np.log(_BANDWIDTH_LEVEL * n / max(n * (1 - 2 * share), 1) ** 2), 1)))


def mode(sample: Sample, h: float, within: tuple[float, float] = (-np.inf, np.inf)) -> float:
    """Section 5.1: the centre of the window of half-width ``h`` that holds the most scores.

    Only windows that reach into ``within`` count.
    """
    values, ends = sample.values, np.cumsum(sample.weights)
    last = np.searchsorted(values, values + 2 * h, side="right") - 1
    inside = ends[last] - ends + sample.weights
    inside[(values > within[1]) | (values < within[0] - 2 * h)] = 0
    tied = np.flatnonzero(inside >= inside.max() - 1e-6)
    centres = values[tied] / 2 + values[last[tied]] / 2
    best = float(centres[np.argmin(np.abs(centres - sample.median))])
    if not sample.step and not sample.widths.any():
        return best
    # Counts in cells blur the ragged top of the objective, so average over the top. It is n^(1/3)
    # counts deep, and a hard maximum would jump about with the placing of the cells.
    edges = best + h * np.linspace(-2, 2, 1025)
    ranks = np.append(0, np.cumsum(sample.histogram(edges)))
    inside = ranks[512:] - ranks[:-512]
    weights = np.exp((inside - inside.max()) / np.cbrt(sample.n))
    return float(weights @ edges[256:-256] / weights.sum())
