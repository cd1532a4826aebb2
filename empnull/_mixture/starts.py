"""Where the search for each candidate begins."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats
from empnull._mixture.bins import Bins
from empnull._mixture.candidates import NEAREST, Kind, Start
from empnull._mixture.family import LOG_SCALES, LOG_SHARES, NULL_LOC, NULL_SCALE, POSITIONS, Family

_BESIDE_NARROW = 1.2  # times the bulk's spread, which a narrow minority shrinks
_INSIDE_PEAK, _FLANKS = 0.55, (0.2, 2.8)  # the null's scale; the share and distance of each side
_SPLIT = (0.4, 1.7)  # the share and distance of the effects within the bulk
_LEAST_WIDTH = 1.05  # just off the limit of 1


class _Plan(NamedTuple):
    """What the starts need to know of a family, by slot."""

    side: np.ndarray  # 0, 1 or 2 for left, right and wide groups
    number: Floats  # of groups of the same kind in the candidate
    rank: Floats  # among those, from -1/2 to 1/2
    mirrored: Bools
    guess: np.ndarray  # by candidate: 0 for the peak, 1 for the bulk, 2 for beside a narrow minority
    inside: Bools
    split: Bools


@lru_cache(maxsize=32)
def _plan(family: Family) -> _Plan:
    same = np.array([family.kinds == kind for kind in (Kind.LEFT, Kind.RIGHT, Kind.WIDE)])
    number = np.maximum((same * same.sum(axis=2, keepdims=True)).sum(axis=0), 1)
    rank = ((same * same.cumsum(axis=2)).sum(axis=0) - (number + 1) / 2) / number
    begins = np.array([one.start for one in family.candidates])
    mirrored = np.array([[one.mirrored] for one in family.candidates]) & ~same[2]
    guess = (begins == Start.BULK) * (1 + family.is_narrow.any(axis=1))
    inside, split = begins == Start.INSIDE_PEAK, begins == Start.SPLIT
    return _Plan(same.argmax(axis=0), number, rank, mirrored, guess, inside, split)


def _left_over(bins: Bins, locs: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """For each guess: the null's share, and by side the share, mean and sd of the distances left."""
    x = (bins.middles - locs[:, None]) / (scales[:, None] * bins.noise.quartile_spread)
    null = bins.expected(np.ones((locs.size, 1)), locs[:, None], scales[:, None])[:, 0, 0]
    core = np.abs(x) < 1 + (x[:, 1:2] - x[:, :1]) / 2
    shares = np.clip(core @ bins.counts / np.maximum((core * null).sum(axis=1), 1e-9) / bins.n, 0.5, 1)
    left = np.maximum(bins.counts / bins.n - 0.97 * shares[:, None] * null, 0) + 1e-4 * (np.abs(x) < 4.03)
    weights, distance = left * np.array([x < -1.1, x > 1.1, np.abs(x) > 1.1]), np.abs(x)
    totals = weights.sum(axis=-1) + 1e-9
    means = np.maximum((weights * distance).sum(axis=-1) / totals, NEAREST)
    sds = np.sqrt((weights * (distance - means[..., None]) ** 2).sum(axis=-1) / totals)
    return shares, np.array([totals, means, sds])


def starts(family: Family, bins: Bins) -> Floats:
    """Starting parameters, from what is left on each side once a first guess is taken away."""
    plan, (bulk_loc, bulk_scale) = _plan(family), bins.bulk
    locs = np.array([0, bulk_loc, 0]) * family.free[0, NULL_LOC]
    scales = np.array([1, bulk_scale, _BESIDE_NARROW * bulk_scale]) ** int(family.free[0, NULL_SCALE])
    shares, sides = _left_over(bins, locs, scales)
    guess = plan.guess[:, None]
    total = sides[0][plan.side, guess]
    mean, sd = sides[1:, np.where(plan.mirrored, 2, plan.side), guess]

    theta, wide, chosen = family.mean.copy(), plan.side == 2, family.is_effect
    log_shares, positions, log_scales = theta[:, LOG_SHARES], theta[:, POSITIONS], theta[:, LOG_SCALES]
    log_shares[chosen] = np.log(total / plan.number)[chosen]
    positions[chosen] = ((mean + 2.5 * sd * plan.rank) * np.array([-1, 1, 0])[plan.side])[chosen]
    widths = np.log(np.maximum(sd / np.sqrt(plan.number), _LEAST_WIDTH))
    log_scales[chosen] = np.where(wide, np.log(np.hypot(mean, sd)) + 1.5 * plan.rank, widths)[chosen]
    log_shares[:, 0] = np.log(np.where(plan.guess == 2, 0.75, shares[plan.guess]))
    positions[:, 0], log_scales[:, 0] = locs[plan.guess], np.log(scales[plan.guess])

    again, (share, distance) = plan.inside & family.free[:, NULL_SCALE], _FLANKS
    log_shares[again, :3] = np.log([1 - 2 * share, share, share])
    positions[again, 1:3], log_scales[again, :3] = (-distance, distance), (np.log(_INSIDE_PEAK), 0, 0)

    if family.free[0, NULL_LOC] and family.free[0, NULL_SCALE]:
        again, (share, distance) = plan.split, _SPLIT
        scale = bulk_scale / np.sqrt(1 + share * (1 - share) * distance**2)
        positions[again, 1] = distance * np.sign(positions[again, 1])
        positions[again, 0] = bulk_loc - share * scale * positions[again, 1]
        log_shares[again, :2], log_scales[again, :2] = np.log([1 - share, share]), (np.log(scale), 0)
    return np.clip(theta, family.low, family.high)
