"""Fit the curves to the counts, each shrunk toward a constant as far as the data allows.

The null's location and log scale, and the effects' log odds and log size, are cosine series in the
covariate's rank. Wide scores in some strata have two readings: the null changes, or only the effects
do. Both are fitted, and the second must be clearly the better. Only how the null *changes* is taken
from here: the scores are then levelled, and the chosen estimator finds the null of them all.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from empnull._basics.types import Floats, Ints
from empnull._covariate.curves import END, FAR_SD, Curves, Effects
from empnull._covariate.likelihood import (
    FAR,
    LEFT,
    LOC,
    NARROWEST,
    RIGHT,
    SCALE,
    SIZE,
    SPREAD,
    TAILS,
    Likelihood,
    State,
)
from empnull._covariate.strata import Grid
from empnull.noise._base import Noise

_TERMS, _DECAY = 9, 1.3  # cosines, and the power of the frequency by which their prior sd falls
# For each row of the model: the prior mean and sd of its level, and the largest sd of its first cosine.
_MEANS, _LEVELS, _BENDS = np.array(
    [
        (0, 2, 0.6),  # location
        (0, 2, 0.6),  # scale
        *[(-4, 1.5, 1.2)] * 3,  # odds
        (np.log(3.2), 0.1, 0.15),  # the effects' mean size
        (np.log(0.4), 0.2, 0),  # their sd over that
        (0, 0.1, 0),  # skew
        (0, 0.1, 0),  # tails
    ]
).T
_FRACTIONS = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])  # of that sd, which are tried
_BEND_COST = 3.0  # log odds against a curve that is not constant
_DOUBT = 0.2  # leads the search to a wide null where that fits as well as effects; the last steps drop it
_NARROW, _FEW_TESTS = 1 / 3, 100  # real nulls are wider, unless their tests have almost no data
_OTHER_UNIT = 0.2  # if even the widest stratum is this narrow, scores beside the null are no noise
_JUMP = 0.03  # in the log scale, beyond chance
_MARGIN = 0.004  # log likelihood for each test, by which a constant null must win


def _prior_sds(bends: Floats, levels: Floats) -> Floats:
    """By curve and term. ``bends`` has a column for the cosines, and one for the missing values' mark."""
    return np.column_stack([levels, bends[:, :1] * np.arange(1, _TERMS + 1) ** -_DECAY, bends[:, 1]])


def _evidence(state: State, means: Floats, sds: Floats) -> float:
    """By Laplace's approximation."""
    free = np.flatnonzero(sds)
    scaled = sds.ravel()[free]
    curvature = np.eye(free.size) + scaled[:, None] * state.information[free][:, free] * scaled
    prior = (((state.coefficients - means).ravel()[free] / scaled) ** 2).sum()
    return float(state.value + state.doubted - (prior + np.linalg.slogdet(curvature)[1]) / 2)


def _best_bends(state: State, means: Floats, bends: Floats, levels: Floats, dispersion: float) -> Floats:
    """Shrink each curve in turn, by the evidence of a normal approximation to the likelihood."""
    sds, bends = _prior_sds(bends, levels).ravel(), bends.copy()
    pull = (state.gradient + state.information @ (state.coefficients - means).ravel()) * sds / dispersion
    information = sds[:, None] * state.information * sds / dispersion
    terms, kept = means.shape[1], (sds > 0).astype(float)
    for curve, is_mark in np.argwhere(bends)[::-1]:
        own = curve * terms + (np.array([terms - 1]) if is_mark else np.arange(1, terms - 1))
        kept[own] = 0
        rest = np.flatnonzero(kept)
        cross = np.column_stack([information[rest][:, own], pull[rest]])
        explained = cross.T @ np.linalg.solve(information[rest][:, rest] + np.diag(kept[rest] ** -2), cross)
        values, vectors = np.linalg.eigh(information[own][:, own] - explained[:-1, :-1])
        scores, variances = (pull[own] - explained[:-1, -1]) @ vectors, _FRACTIONS[:, None] ** 2
        spreads = 1 + variances * np.maximum(values, 0)
        evidence = (variances * scores**2 / spreads - np.log(spreads)).sum(axis=1) / 2
        kept[own] = _FRACTIONS[np.argmax(evidence - _BEND_COST * (_FRACTIONS > 0))]
        bends[curve, is_mark] *= kept[own[0]]
    return bends


def _rough_null(counts: Floats, edges: Floats, design: Floats) -> Floats:
    """Coefficients for the location and the log scale, from each stratum's quantiles."""
    totals = counts.sum(axis=1)
    shares = np.cumsum(counts, axis=1)[:, :-1] / np.maximum(totals, 1)[:, None]
    low, middle, high = np.array([np.interp([0.2, 0.5, 0.8], row, edges) for row in shares]).T
    values = np.column_stack([middle, np.log(np.maximum((high - low) / 1.683, NARROWEST))])
    weighted = design.T * (totals / totals.sum())
    ridge = 0.003 * np.diag(np.append(np.arange(_TERMS + 1), 1) ** 2)
    return np.asarray(np.linalg.solve(weighted @ design + ridge, weighted @ values).T)


def _search(model: Likelihood, rough: Floats, means: Floats, bends: Floats, levels: Floats) -> Floats:
    """The coefficients of the better reading, shrunk. ``rough`` are those of the null to start from."""
    start, flat = means.copy(), np.where(np.arange(len(bends))[:, None] > SCALE, bends, 0)
    start[:2] = rough
    state = replace(model, doubt=_DOUBT).maximise(start, means, _prior_sds(bends, levels))
    dispersion = model.dispersion(state.rates)

    locs, log_scales = rough @ model.design.T
    start[LOC, 0], start[SCALE, 0] = np.median(locs), min(np.quantile(log_scales, 0.3), 0.2)
    start[[LEFT, RIGHT], 0] = -2.5
    other = model.maximise(start, means, _prior_sds(flat, levels))
    moving, constant = (
        _evidence(s, means, _prior_sds(b, levels)) for s, b in ((state, bends), (other, flat))
    )
    if constant > moving + _MARGIN * model.counts.sum():
        state, bends = other, flat
    bends = _best_bends(state, means, bends, levels, dispersion)
    sds = _prior_sds(bends, levels)
    if not bends.any():
        return np.where(sds > 0, state.coefficients, means)
    return model.maximise(state.coefficients, means, sds, dispersion).coefficients


def _beside_jumps(log_scales: Floats, wider: Floats) -> Floats:
    """The factors that make the strata beside a jump, which may straddle it, as wide as its wide side."""
    shown = np.pad(np.where(wider > _JUMP, log_scales, -np.inf)[:-1], 1, constant_values=-np.inf)
    return np.exp(np.append(np.maximum(np.maximum(shown[:-2], shown[2:]) - log_scales[:-1], 0), 0))


def _strays(counts: Floats, edges: Floats, locs: Floats, spreads: Floats, origin: float) -> float:
    """See ``Curves``. Everything is in units."""
    middles, narrow = (edges[1:] + edges[:-1]) / 2, spreads < _NARROW
    outside = (np.abs(middles - locs[:, None]) > 3 * spreads[:, None]) & (np.abs(middles - origin) < 2)
    return float(
        (counts[:, 1:-1] * outside)[narrow].sum()
        / max(counts[narrow].sum(), END * counts.sum(), _FEW_TESTS)
    )


def fit_curves(
    grid: Grid, counts: Floats | Ints, noise: Noise, loc: float | None, scale: float | None
) -> Curves:
    """The curves, with a constant location or scale if it is held."""
    cosines = np.cos(np.pi * np.outer(grid.ranks, np.arange(_TERMS + 1)))
    design = np.block([[cosines, np.zeros((len(cosines), 1))], [1, np.zeros(_TERMS), 1]])
    shares = counts.sum(axis=1) / counts.sum()
    # Scores are measured in the unit of z, unless even the widest stratum is far from it.
    rough = _rough_null(counts.astype(float), (grid.z_edges - grid.centre) / grid.spread, design)
    spreads = grid.spread * np.exp(design @ rough[SCALE])[shares > 0]
    unit = float(max(0.85 * np.quantile(spreads, 0.75), min(noise.quartile_spread, 1.5 * spreads.max())))
    rough[LOC] *= grid.spread / unit
    rough[SCALE, 0] += np.log(grid.spread / unit)
    edges = (grid.z_edges - grid.centre) / unit
    far = 0.9 * special.ndtr(edges / FAR_SD) + 0.1 * (0.5 + np.arctan(edges / FAR_SD) / np.pi)
    origin = -grid.centre / unit if abs(grid.centre) < 2 * unit else 0.0
    model = Likelihood(
        counts.astype(float), edges, noise, design, np.diff(far, prepend=0, append=1), origin
    )

    means = np.zeros((_MEANS.size, design.shape[1]))
    levels = _LEVELS.copy()
    bends = np.outer(_BENDS, [1, 2 * (shares[-1] > 0)])
    means[:, 0] = _MEANS
    if loc is not None:
        means[LOC, 0], levels[LOC], bends[LOC] = (loc - grid.centre) / unit, 0, 0
    if scale is not None:
        means[SCALE, 0], levels[SCALE], bends[SCALE] = np.log(scale * noise.quartile_spread / unit), 0, 0
    coefficients = _search(model, rough, means, bends, levels)
    curves = coefficients[:, :1] + coefficients[:, 1:] @ design[:, 1:].T  # a constant one exactly so
    wider = model.at(coefficients).wider * coefficients[SCALE, 1:].any()
    curves[SCALE] += wider  # a smooth curve lags behind a jump
    locs = grid.centre + unit * curves[LOC] if loc is None else np.full(shares.size, loc)
    scales = unit * np.maximum(np.exp(curves[SCALE]), NARROWEST) / noise.quartile_spread
    sizes = unit * np.exp(curves[SIZE])
    effects = Effects(np.exp(curves[LEFT : FAR + 1]).T, sizes, float(np.exp(curves[SPREAD, 0])), unit)
    strays = _strays(model.counts, edges, curves[LOC], np.exp(curves[SCALE] - curves[TAILS]), origin)
    if scale is not None or unit < _OTHER_UNIT:
        scales, strays = scales if scale is None else np.full(shares.size, scale), 0.0
    return Curves(
        grid.edges,
        shares,
        locs,
        scales,
        effects,
        strays=strays,
        margins=_beside_jumps(curves[SCALE], wider),
    )
