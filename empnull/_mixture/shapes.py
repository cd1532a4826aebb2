"""The candidate mixtures, with their starting points, limits and priors.

A mixture is the null plus up to four components, each the noise law moved and spread out. A component
has three parameters: the log of its share, its distance from the null in spreads, and the log of
its scale over the null's. The null's own are its log share, location and log scale.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from empnull._mixture.bins import Bins
from empnull._types import Bools, Floats, Ints

SLOTS = 5  # the null and four components
SHARE, LOC, SCALE = range(3)
BEND = 3 * (SLOTS - 1) + LOC  # a skewed null keeps its skew in the last slot


class _Parameter(NamedTuple):
    """A normal prior, cut to a range; with ``sd == 0`` the parameter stays at its start."""

    mean: float
    sd: float
    low: float
    high: float


def _held(value: float) -> _Parameter:
    return _Parameter(value, 0, -np.inf, np.inf)


_NEAREST = 1.0  # spreads; closer effects cannot be told from a null that is a little off
_SHARE = _Parameter(np.log(0.05), 1.7, -25, 0)  # from 0.2% to a half, within two sd
_WIDER = _Parameter(0.0, 0.4, 0, 2.5)  # effects add spread; they never take it away
_KINDS = {
    # Effects to the right and to the left, a few spreads out.
    "R": (_SHARE, _Parameter(2.7, 1.7, _NEAREST, 14), _WIDER),
    "L": (_SHARE, _Parameter(-2.7, 1.7, -14, -_NEAREST), _WIDER),
    # Effects of both signs around zero, as in a polygenic trait.
    "W": (_SHARE, _held(0), _Parameter(1.0, 0.45, 0.4, 3)),
    # A narrow minority: tests with almost no information, such as low counts. They are no effects.
    # Wider priors would let a true null pass for the minority of a wide one.
    "N": (
        _Parameter(np.log(0.12), 0.5, -25, np.log(1 / 3)),
        _Parameter(0, 0.12, -1, 1),
        _Parameter(-1.1, 0.5, -2.6, -0.5),
    ),
    # No component, but a slight skew of the null itself: a sixth of its skewness.
    "S": (_held(-60), _Parameter(0, 0.02, -0.05, 0.05), _held(0)),
    ".": (_held(-60), _held(0), _held(0)),
}
_NULL = (_Parameter(0, 3, -6, 0.2), _Parameter(0, 3, -6, 6), _Parameter(0, 3, -2, 2))

# name -> log prior odds. Each "=" makes two components mirror images, but for their shares.
# "!" starts from a narrower null: in a small study the first guess can span three peaks.
# Skewed nulls and narrow minorities are outside the model, so they need evidence to be believed.
SHAPES = {
    "LR=": 0.7,  # of the shapes that fit two-sided effects, it takes the least from the null
    **dict.fromkeys(["", "W", "R", "L"], 0.0),
    **dict.fromkeys(["LR", "WW", "RR", "LL", "WR", "WL", "LRW="], -0.5),
    **dict.fromkeys(["LR=!", "LRLR==", "LRW", "LRR", "LLR", "LLRR", "RRR", "LLL"], -1.0),
    **dict.fromkeys(["...S", "W..S", "LR.S=", "LR.S"], -3.5),
    **dict.fromkeys(["N", "NW", "LRN=", "LRN"], -6.0),
}


@dataclass(frozen=True, eq=False)
class Shapes:
    """Mixtures side by side. Arrays have a row per mixture and a column per parameter."""

    kinds: np.ndarray  # (mixtures, SLOTS) of "0" for the null, or a key of _KINDS
    mean: Floats
    precision: Floats
    low: Floats
    high: Floats
    free: Bools
    spread_step: Floats  # maps a step in the free parameters to one in all of them
    log_odds: Floats
    pairs: Ints
    plain: Bools
    skewed: Bools
    narrow: Bools
    start_narrower: Bools

    @property
    def is_effect(self) -> Bools:
        """Which slots of each mixture hold effects."""
        return np.isin(self.kinds, ["L", "R", "W"])

    def take(self, rows: np.ndarray) -> Shapes:
        return Shapes(**{name: array[rows] for name, array in vars(self).items()})


@cache
def shapes(hold_loc: bool, hold_scale: bool, normal: bool) -> Shapes:
    """The candidates; only a ``normal`` null can be skewed."""
    null = (_NULL[SHARE], _held(0) if hold_loc else _NULL[LOC], _held(0) if hold_scale else _NULL[SCALE])
    kinds = np.array([["0", *name.rstrip("=!").ljust(SLOTS - 1, ".")] for name in SHAPES])
    table = np.array([[null, *(_KINDS[kind] for kind in row[1:])] for row in kinds], dtype=float)
    mean, sd, low, high = np.moveaxis(table.reshape(len(SHAPES), 3 * SLOTS, 4), -1, 0)
    free = sd > 0
    pairs = np.array([name.count("=") for name in SHAPES])
    spread_step = np.eye(3 * SLOTS) * free[:, None, :]
    for pair in range(2):
        mirrored, first, second = pairs > pair, 6 * pair + 3, 6 * pair + 6
        for parameter, sign in ((LOC, -1), (SCALE, 1)):
            free[mirrored, second + parameter] = False
            spread_step[mirrored, second + parameter] = sign * spread_step[mirrored, first + parameter]
    precision = free / np.where(free, sd, 1) ** 2
    family = Shapes(
        kinds,
        mean,
        precision,
        low,
        high,
        free,
        spread_step,
        log_odds=np.array(list(SHAPES.values())),
        pairs=pairs,
        plain=np.array([name in ("", "L", "R", "LR=") for name in SHAPES]),
        skewed=kinds[:, -1] == "S",
        narrow=(kinds == "N").any(axis=1),
        start_narrower=np.array(["!" in name for name in SHAPES]),
    )
    return family if normal else family.take(~family.skewed)


def starts(family: Shapes, bins: Bins, wide_scale: float) -> Floats:
    """Starting parameters, from what is left on each side once the first guess is taken away.

    Mixtures with a narrow minority start their null at ``wide_scale``, since the first guess may
    have taken that minority for the null.
    """
    spread = bins.noise._spread
    x = bins.middles / spread
    null = bins.expected(np.ones(1), np.zeros(1), np.ones(1))[0, 0]
    core = np.abs(x) < 1 + bins.width / spread / 2
    share = float(np.clip(bins.counts[core].sum() / max(null[core].sum(), 1e-9) / bins.n, 0.5, 1))
    left_over = np.maximum(bins.counts - 0.97 * share * bins.n * null, 0) + bins.n * 1e-4 * (
        np.abs(x) < 4.03
    )
    sides = {}
    for kind, side in (("L", x < -1.1), ("R", x > 1.1), ("W", np.abs(x) > 1.1)):
        weights, distance = left_over[side], np.abs(x[side])
        total = weights.sum() + 1e-9
        mean = max(weights @ distance / total, _NEAREST)
        sides[kind] = total / bins.n, mean, float(np.sqrt(weights @ (distance - mean) ** 2 / total))

    theta = family.mean.reshape(-1, SLOTS, 3).copy()
    theta[:, 0, SHARE] = np.log(share)
    for kind, (total, mean, sd) in sides.items():
        chosen = family.kinds == kind
        number = chosen.sum(axis=1, keepdims=True).repeat(SLOTS, axis=1)[chosen]
        rank = (np.cumsum(chosen, axis=1)[chosen] - (number + 1) / 2) / number  # from -1/2 to 1/2
        theta[chosen, SHARE] = np.log(total / number)
        if kind == "W":
            theta[chosen, SCALE] = np.log(np.hypot(mean, sd)) + 1.5 * rank
        else:
            theta[chosen, LOC] = (mean + 2.5 * sd * rank) * (1 if kind == "R" else -1)
            theta[chosen, SCALE] = np.log(np.maximum(sd / np.sqrt(number), 1.05))
    _, mean, sd = sides["W"]
    theta[family.pairs == 1, 1:3, LOC] = -mean, mean
    theta[family.pairs == 1, 1:3, SCALE] = np.log(max(sd, 1.05))
    theta[family.pairs == 2, 1:, LOC] = np.outer([mean - 0.6 * sd, mean + 0.8 * sd], [-1, 1]).ravel()
    theta[family.pairs == 2, 1:, SCALE] = np.log(np.maximum([0.5 * sd, 0.5 * sd, sd, sd], 1.05))
    again = family.start_narrower & family.free[:, SCALE]
    theta[again, 0, SHARE], theta[again, 0, SCALE] = np.log(0.6), np.log(0.55)
    theta[again, 1:3] = [[np.log(0.2), -2.8, 0], [np.log(0.2), 2.8, 0]]
    narrow = family.narrow & family.free[:, SCALE]
    theta[narrow, 0, SHARE], theta[narrow, 0, SCALE] = np.log(0.75), np.log(wide_scale)
    theta[family.kinds == "N", SHARE] = np.log(0.12)
    if wide_scale > 1.5:  # what was left over on the sides is then the null itself
        others = narrow[:, None] & family.is_effect
        theta[others] = family.mean.reshape(-1, SLOTS, 3)[others]
    return np.clip(theta.reshape(len(theta), -1), family.low, family.high)
