"""Find ties and spikes that tower over their neighbours, and leave them out of the fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from empnull._basics.types import Bools, Floats
from empnull._data.cells import Cells
from empnull._data.sample import (
    Sample,
    even_edges,
    has_spread,
    pilot_excess,
    pilot_spread,
    reweighted,
    uncleaned,
)
from empnull.noise._base import Noise

_LEAST_TIE = 8  # values; fewer cannot be told from chance in rounded data
_LEAST_SHARE = 0.001  # of the tests; a smaller tie moves no estimate
_TOWERS = 4  # times the count of the values around a tie
_TIE_WINDOW = 0.04  # spreads each side of a tie that rounding may have drawn it from
_BINS_PER_SPREAD = 24
_BASELINE_BINS = 25  # a running median over one spread: wide for a spike, narrow for the null
_REACH = 6  # spreads searched on each side
_SURE, _SHOULDER = 5.0, 1.5  # standard errors that start a spike, and that extend one
_INSIDE = 3.0  # spreads from the centre
_TEETH = 8
_ROUNDS = 4  # spikes shrink the pilot spread, so the search repeats on what is left


class Spike(NamedTuple):
    position: float
    size: float


def clean(cells: Cells, n_infinite: int, noise: Noise) -> tuple[Sample, list[Spike]]:
    """Return the sample without its spikes, and the spikes from the largest down."""
    weights = _without_ties(cells)
    sample = Sample(cells, weights, n_infinite)
    # The peak of the null itself can stand this far over a running median, which is its height a
    # quarter of the window away.
    peak, flank = noise.pdf(np.array([0.0, pilot_excess(noise) / 4 * noise.quartile_spread]))
    for _ in range(_ROUNDS):
        kept = _share_to_keep(sample, pilot_spread(sample, noise), 1.25 * peak / flank)
        if kept is None:
            break
        weights = weights * kept
        sample = reweighted(sample, weights)
    spikes = _describe(cells.values, cells.counts - weights, sample.spread)
    if _is_comb(spikes, sample.spread):
        return uncleaned(sample), []
    return sample, spikes


def within_null(spikes: list[Spike], loc: float, spread: float) -> list[Spike]:
    """The spikes inside a null. Those far out, as from capped statistics, are effects."""
    return [spike for spike in spikes if abs(spike.position - loc) < _INSIDE * spread]


def _is_comb(spikes: list[Spike], spread: float) -> bool:
    """Whether these are many like teeth across the centre, as when part of a table is rounded."""
    if len(spikes) < _TEETH:
        return False
    positions, counts = np.array(spikes).T
    extent = np.sqrt(np.cov(positions, aweights=counts))
    return bool(counts[0] < 2 / _TEETH * counts.sum() and 0.4 * spread < extent < 2 * spread)


def _without_ties(cells: Cells) -> Floats:
    weights = cells.counts.astype(np.float64)
    heavy = np.flatnonzero(weights >= max(_LEAST_TIE, _LEAST_SHARE * weights.sum()))
    if heavy.size == 0 or weights.size < 7:
        return weights
    around = np.clip(heavy[:, None] + np.array([-3, -2, -1, 1, 2, 3]), 0, weights.size - 1)
    # The second largest, so that neither a twin spike nor the steep side of coarse data misleads.
    usual = np.sort(np.where(around == heavy[:, None], 0, weights[around]), axis=1)[:, -2]
    towering = weights[heavy] > _TOWERS * usual + 4 * np.sqrt(usual)
    if not towering.any():
        return weights
    ties, surplus = heavy[towering], (weights[heavy] - usual)[towering]
    weights[ties] -= surplus
    # A tie that was drawn from the values beside it, such as 0 or 1 among ratios of rounded
    # numbers, is only rounding: it fills a hollow. Take away no more than stands above the flanks.
    rest = Sample(cells, weights, 0)
    edges = cells.values[ties, None] + rest.spread * _TIE_WINDOW * np.array([-5, -1, 1, 5])
    left, middle, right = np.diff(rest.rank(edges)).T
    flanks = (left + right) / 4
    hollow = np.maximum(flanks - middle, 0)
    unclear = surplus - hollow < 2.5 * np.sqrt(flanks)
    weights[ties] += np.where(unclear, surplus, np.where(hollow > 2.5 * np.sqrt(flanks), hollow, 0))
    return weights


def _share_to_keep(sample: Sample, spread: float, ratio: float) -> Floats | None:
    """For each cell, the share of its count that is not spike; None if there is no spike."""
    if not has_spread(sample):
        return None
    edges = even_edges(sample, sample.median, spread / _BINS_PER_SPREAD, _REACH * spread)
    counts = sample.histogram(edges)
    window = int(_BASELINE_BINS / _BINS_PER_SPREAD * spread / (edges[1] - edges[0]) / 2) * 2 + 1
    baseline = ndimage.median_filter(counts, window, mode="nearest")
    excess = 2 * (np.sqrt(counts + 1) - np.sqrt(baseline + 1))  # near normal even for small counts
    tall = counts > ratio * baseline
    if not np.any(tall & (excess > _SURE)):
        return None
    excess /= _raggedness(sample, counts, baseline)
    spikes: Bools = ndimage.binary_propagation(tall & (excess > _SURE), mask=excess > _SHOULDER)
    if not spikes.any():
        return None
    keep = np.ones(counts.size + 2)
    keep[1:-1][spikes] = baseline[spikes] / counts[spikes]
    return keep[np.searchsorted(edges, sample.values)]


def _raggedness(sample: Sample, counts: Floats, baseline: Floats) -> float:
    """How many times the Poisson standard error the counts vary by, as with duplicated tests."""
    busy = baseline >= 0.2 * baseline.max()
    typical = np.median(np.abs(counts - baseline)[busy] / np.sqrt(baseline[busy] + 1)) / 0.6745
    copies = np.median(sample.weights) if not sample.step and not sample.widths.any() else 1
    return max(1.0, float(typical), 1.3 * float(np.sqrt(copies)) if copies > 1 else 1.0)


def _describe(values: Floats, removed: Floats, spread: float) -> list[Spike]:
    where = np.flatnonzero(removed > 0)
    if where.size == 0:
        return []
    values, removed = values[where], removed[where]
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > spread / _BINS_PER_SPREAD)
    counts = np.add.reduceat(removed, starts)
    positions = np.add.reduceat(removed * values, starts) / counts
    return [Spike(float(positions[i]), float(counts[i])) for i in np.argsort(-counts)]
