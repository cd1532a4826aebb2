"""The covariance of the residuals among the samples, which all features share up to their own scale.

It is noise, and the directions that stand out from it. In a small study that is nearly all of them, so
there is no number of factors to choose. In a large one it is at most ``MOST_FACTORS``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Floats
from empnull._samples.moderation import VariancePrior
from empnull._samples.projection import Projected, Rows, Space

MOST_FACTORS = 100
_SEARCHED = MOST_FACTORS + 10  # directions, so that the last factors converge too
_ROUNDS, _SETTLED = 10, 0.03  # the features' scales and the covariance are estimated in turn, until then
_WEIGHTINGS = 5  # rounds, in which each sample's weight and its leverage are found from each other
_EMPTY = 1e-6  # of the usual variance; a direction with less was removed from the data before


class Factors(NamedTuple):
    """Directions among the samples, the strongest first.

    With the noise, the variances have a harmonic mean of 1. That is what is left of one direction given
    the others, and so what to expect of a contrast given the residuals if the groups are random.
    """

    design: Floats
    directions: Floats
    variances: Floats
    noise: float

    @classmethod
    def none(cls, design: Floats) -> Factors:
        return cls(design, design[:, :0], np.empty(0), 1.0)

    @property
    def freedom(self) -> int:
        return self.design.shape[0] - self.design.shape[1]

    @property
    def signal(self) -> Floats:
        return 1 - self.noise / self.variances

    @property
    def space(self) -> Space:
        rank = self.design.shape[1]
        return Space(np.hstack([self.design, self.directions]), np.append(np.ones(rank), self.signal), rank)

    @property
    def chance(self) -> Floats:
        """The variance of a contrast's slope on each factor's scores, if the groups are random."""
        return self.variances * self.signal**2 / self.freedom

    def scores(self, found: Projected) -> Floats:
        return found.coordinates[:, self.design.shape[1] :] / np.sqrt(self.variances)

    def squares(self, found: Projected, removed: float = 1.0) -> Floats:
        """The residual sums of squares. A factor that is not removed stays in them."""
        of_factors = self.scores(found) ** 2 @ (removed + (1 - removed) * self.variances)
        return np.asarray(of_factors + found.rest * (removed / self.noise + 1 - removed))


class Learned(NamedTuple):
    """The factors, and the features that they were learned from, each with its moderated variance."""

    factors: Factors
    found: Projected
    variances: Floats
    freedom: Floats


def without_empty_directions(rows: Rows, design: Floats) -> Floats:
    """Duplicated samples, or a batch that was subtracted before, leave residuals that are always 0."""
    is_whole = (
        ~np.isnan(rows.means) if rows.missing is None else ~np.isnan(rows.means) & ~rows.missing.any(axis=1)
    )
    if len(design) > 4 * _SEARCHED or is_whole.sum() < 2 * len(design):
        return design
    free = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :]
    residuals = rows.values[np.flatnonzero(is_whole)[: 20 * len(design)]] @ free
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
    variances, directions = np.linalg.eigh(residuals.T @ residuals)
    return np.hstack([design, free @ directions[:, variances <= _EMPTY * np.quantile(variances, 0.75)]])


def _times_covariance(rows: Rows, weights: Floats, unseen: Floats, directions: Floats) -> Floats:
    kind = rows.values.dtype
    along = rows.values @ directions.astype(kind) * weights[:, None].astype(kind)
    return np.asarray((along.T @ rows.values).T + unseen[:, None] * directions)


def _outside(design: Floats, directions: Floats) -> Floats:
    """An orthonormal basis of as many directions, outside the design."""
    return np.linalg.qr(np.hstack([design, directions]))[0][:, design.shape[1] :]


def _standing_out(variances: Floats, total: float, freedom: int, features: int) -> tuple[int, float]:
    """How many lie beyond Marchenko and Pastur's law for pure noise, and the variance of the rest."""
    before = np.arange(variances.size)
    means = np.maximum(total - np.cumsum(variances) + variances, 1e-12 * total) / (freedom - before)
    is_noise = (
        variances <= means * (1 + np.sqrt((freedom - before) / np.maximum(features - before, 1))) ** 2
    )
    is_noise[min(MOST_FACTORS, variances.size - 1, features // 2) :] = True
    return int(is_noise.argmax()), float(means[is_noise.argmax()])


def learn_factors(rows: Rows, design: Floats, trend: Floats, on_round: Callable[[float], None]) -> Learned:
    """By subspace iteration, which is exact at once where the subspace is all of the residuals'."""
    factors = Factors.none(design)
    rank, freedom, last = design.shape[1], factors.freedom, 0.0
    start = np.random.default_rng(0).standard_normal((min(freedom, _SEARCHED), len(rows.values)))
    directions = _outside(design, (start.astype(rows.values.dtype) @ rows.values).T)
    for done in range(_ROUNDS + 1):
        found = factors.space.project(rows, fills=True)
        squares = factors.squares(found)
        scales, total_freedom = VariancePrior.fit(squares, found.freedom, trend).posterior(
            squares, found.freedom, trend
        )
        strongest = float(np.log(factors.variances.max(initial=1)))
        if done == _ROUNDS or (done > 1 and abs(strongest - last) < _SETTLED):
            break
        last, used = strongest, found.freedom > 0
        weights = np.where(used, 1 / scales, 0) / used.sum()
        unseen = factors.noise * found.unseen / used.sum()
        if freedom > _SEARCHED and not done:
            directions = _outside(design, _times_covariance(rows, weights, unseen, directions))
        moved = _times_covariance(rows, weights, unseen, directions)
        variances, turn = (one[..., ::-1] for one in np.linalg.eigh(directions.T @ moved))
        total = weights @ (found.rest + (found.coordinates[:, rank:] ** 2).sum(axis=1))
        total += unseen @ (1 - (design**2).sum(axis=1))
        number, noise = _standing_out(variances, total, freedom, int(used.sum()))
        scale = (np.sum(1 / variances[:number]) + (freedom - number) / noise) / freedom
        factors = Factors(design, directions @ turn[:, :number], variances[:number] * scale, noise * scale)
        directions = _outside(design, moved) if freedom > _SEARCHED else directions
        on_round(1 - 0.5 ** (done + 1))
    return Learned(factors, found, scales, total_freedom)


def precisions(rows: Rows, learned: Learned, directions: Floats | None = None) -> Floats:
    """One over the variance of some directions given all other residuals; by default of each sample.

    The factors give it, and the features then correct it for what the factors leave out.
    """
    (factors, found, scales, _), space = learned, learned.factors.space
    inside = space.basis if directions is None else directions.T @ space.basis
    expected = (1 - inside**2 @ space.signal) / factors.noise
    if factors.freedom <= _SEARCHED:
        return np.asarray(expected)
    chosen = np.flatnonzero(found.freedom > 0)
    chosen = chosen[:: -(-chosen.size * len(space.basis) // (1 << 20))]
    left = rows.values[chosen] - (rows.values[chosen] @ space.basis * space.signal) @ space.basis.T
    left = left if directions is None else left @ directions
    seen = (1 / scales[chosen]) @ left**2 / np.maximum(found.freedom[chosen].sum() / factors.freedom, 1)
    return np.asarray(expected**2 * factors.noise**2 / np.maximum(seen, 1e-12))


def uneven_noise(design: Floats, of_samples: Floats, contrast: Floats) -> float:
    """What a contrast has of extra variance because some samples are noisier, as one group's may be.

    Each sample's own variance is the one for which weighted least squares would leave its residual the
    precision that it has. The contrast's variance is then that of weighted least squares.
    """
    has_residual, weights = 1 - (design**2).sum(axis=1) > 1e-9, np.ones(len(design))
    for _ in range(_WEIGHTINGS):
        leverages = (np.linalg.qr(design * np.sqrt(weights)[:, None])[0] ** 2).sum(axis=1)
        weights[has_residual] = of_samples[has_residual] / (1 - leverages[has_residual])
    along = contrast @ design
    return max(float(along @ np.linalg.solve(design.T * weights @ design, along)) - 1, 0.0)
