"""The candidate mixtures: which groups of tests each has beside the null, and what is expected of them.

A group has a share of the tests, a distance from the null in spreads, and a width over the null's.
The priors of ``VARIED`` and the odds of ``default`` were chosen on real studies with known truth;
docs/accuracy.md checks them on families of studies that were left out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple


class Prior(NamedTuple):
    """A normal prior, cut to a range; with ``sd == 0`` the parameter stays at its start."""

    mean: float
    sd: float = 0.0
    low: float = -math.inf
    high: float = math.inf

    def mirrored(self) -> Prior:
        return Prior(-self.mean, self.sd, -self.high, -self.low)


class Kind(Enum):
    """A group of tests beside the null."""

    LEFT = auto()  # effects a few spreads to one side
    RIGHT = auto()
    WIDE = auto()  # effects of both signs around the null, as in a polygenic trait
    NARROW = auto()  # no effects, but tests with almost no information, such as low counts


class Group(NamedTuple):
    log_share: Prior
    distance: Prior
    log_width: Prior


NEAREST = 1.0  # spreads; closer effects cannot be told from a null that is a little off
_SHARE = Prior(math.log(0.025), 1.7, -25, 0)
# Wider priors would let a true null pass for the minority of a wide one.
_NARROW = Group(
    Prior(math.log(0.12), 0.5, -25, math.log(1 / 3)), Prior(0, 0.12, -1, 1), Prior(-1.1, 0.5, -2.6, -0.5)
)


@dataclass(frozen=True)
class Effects:
    """What effects are expected to look like.

    Uneven variance and the shoulder of a null look like many small effects. So a group is charged,
    in log odds, its share times ``least_charge`` or ``charge_per_root_n * √n``, whichever is larger.
    The charge fades with the group's distance and width.
    """

    distance: Prior
    log_width: Prior  # effects add spread; they never take it away
    log_width_around: Prior
    least_charge: float
    charge_per_root_n: float
    log_share: Prior = _SHARE

    def group(self, kind: Kind) -> Group:
        return {
            Kind.LEFT: Group(self.log_share, self.distance.mirrored(), self.log_width),
            Kind.RIGHT: Group(self.log_share, self.distance, self.log_width),
            Kind.WIDE: Group(self.log_share, Prior(0), self.log_width_around),
            Kind.NARROW: _NARROW,
        }[kind]


CLOSE = 1.5  # spreads; the distance over which the charge fades
# Beside a null that follows the noise law, effects can be anything, all of one size included.
ANY = Effects(Prior(2.7, 1.5, NEAREST, 14), Prior(0, 0.5, 0, 2.5), Prior(1, 0.45, 0.4, 3), 30, 0.2)
# Other laws are often a narrower copy of themselves plus effects, exactly. The data then fixes only
# the largest scale that fits, and a higher charge picks it.
BESIDE_HEAVY_TAILS = replace(ANY, charge_per_root_n=1.0)
# The paper's own case: nearly half are effects, of one size, close by. A shaped null copies it only with
# far more parameters. It pays fixed odds and no charge, so in a large study the evidence decides.
_NEAR_HALF = Prior(math.log(0.45), 0.2, -25, 0)
ALIKE = Effects(Prior(2.2, 0.28, NEAREST, 14), Prior(0, 0.05, 0, 2.5), Prior(0), 0, 0, _NEAR_HALF)
# Real effects differ in size, so they make a wide group. A narrow one close by is the null's shoulder.
VARIED = Effects(Prior(2.7, 0.7, NEAREST, 14), Prior(0.7, 0.22, 0, 2.5), Prior(1.5, 0.45, 0.4, 3), 10, 0)


class Start(Enum):
    """Where the search for a candidate's null begins."""

    PEAK = auto()  # the sparsest explanation of the spectrum
    INSIDE_PEAK = auto()  # narrower: in a small study that explanation can span three peaks
    BULK = auto()  # the median and the shortest half, which take in a shoulder or a narrow minority
    SPLIT = auto()  # the larger part of the bulk, whose other part is close effects


@dataclass(frozen=True)
class Candidate:
    """One mixture.

    Attributes:
        groups: What it has beside the null.
        log_odds: Its prior odds.
        mirrored: Each left group and the right one after it are mirror images, but for their shares.
        shaped: The null has a shape of its own.
        least_share: Of the null, if it must be more than a majority.
    """

    groups: tuple[Kind, ...]
    log_odds: float
    mirrored: bool = False
    start: Start = Start.PEAK
    shaped: bool = False
    effects: Effects = ANY
    least_share: float = 0.0


LEFT, RIGHT, WIDE, NARROW = Kind
_FEW_GROUPS = (
    Candidate((), 0),
    Candidate((WIDE,), 0),
    Candidate((LEFT,), 0),
    Candidate((RIGHT,), 0),
    # Of the ways to fit effects on both sides, this takes the least from the null.
    Candidate((LEFT, RIGHT), 0.7, mirrored=True),
)
_MORE_GROUPS = (
    Candidate((LEFT, RIGHT), -0.5),
    Candidate((WIDE, LEFT), -0.5),
    Candidate((WIDE, RIGHT), -0.5),
    Candidate((LEFT, RIGHT, WIDE), -0.5, mirrored=True),
)
_UNEVEN_GROUPS = (
    Candidate((WIDE, WIDE), -0.5),
    Candidate((LEFT, LEFT), -0.5),
    Candidate((RIGHT, RIGHT), -0.5),
    Candidate((LEFT, RIGHT), -1, mirrored=True, start=Start.INSIDE_PEAK),
    Candidate((LEFT, RIGHT, LEFT, RIGHT), -1, mirrored=True),
    Candidate((LEFT, LEFT, LEFT), -1),
    Candidate((RIGHT, RIGHT, RIGHT), -1),
)
# With this much freedom on each side, the effects can also copy any shape of the null.
_FREE_GROUPS = (
    Candidate((LEFT, RIGHT, WIDE), -1),
    Candidate((LEFT, RIGHT, RIGHT), -1),
    Candidate((LEFT, LEFT, RIGHT), -1),
    Candidate((LEFT, LEFT, RIGHT, RIGHT), -1),
)
# So the default has them only where they cannot be the null's shoulders: clear of it, and far fewer.
_CLEAR = replace(ANY, distance=ANY.distance._replace(low=1.8), log_width=ANY.log_width._replace(high=1.0))
_CLEAR_GROUPS = tuple(
    replace(one, log_odds=-3, effects=_CLEAR, least_share=0.65) for one in _FREE_GROUPS[1:]
)
_ALIKE_ODDS = -10.0  # at the size of a transcriptome, a skewed null can pass for it
_ALIKE_GROUP = tuple(  # a flat-topped null is close to two equal halves, so the majority must be clear
    Candidate((side,), _ALIKE_ODDS, start=Start.SPLIT, effects=ALIKE, least_share=0.54)
    for side in (LEFT, RIGHT)
)
_NARROW_ODDS = -6.0  # a narrow minority is outside the model, so it needs evidence to be believed
_WITH_NARROW = (
    Candidate((NARROW,), _NARROW_ODDS, start=Start.BULK),
    Candidate((NARROW, WIDE), _NARROW_ODDS, start=Start.BULK),
    Candidate((LEFT, RIGHT, NARROW), _NARROW_ODDS, mirrored=True, start=Start.BULK),
)
_SHAPED_ODDS = -2.0  # weighs the real studies, whose nulls have a shape, against exactly normal ones
_SHAPED = tuple(
    replace(plain, log_odds=_SHAPED_ODDS + odds, start=Start.BULK, shaped=True, effects=VARIED)
    for plain, odds in [
        *((plain, 0.0) for plain in _FEW_GROUPS + _MORE_GROUPS),
        (_WITH_NARROW[1], _NARROW_ODDS),
    ]
)


@dataclass(frozen=True, eq=False)
class CandidateSet:
    """Candidates that are fitted together.

    Attributes:
        candidates: Those with a shaped null come last.
        knows_z: The scores are z-scores from a real study: the null has the prior of ``origin``,
            and the tests are taken to be correlated.
    """

    candidates: tuple[Candidate, ...]
    knows_z: bool = False


_EXACT = _FEW_GROUPS + _MORE_GROUPS + _UNEVEN_GROUPS
SIMPLE = CandidateSet(_FEW_GROUPS)
_SPLIT = tuple(Candidate((side,), -0.5, start=Start.SPLIT) for side in (LEFT, RIGHT))
TRUSTING = CandidateSet(_EXACT + _SPLIT + _FREE_GROUPS)  # the null follows the noise law
ROUGH = CandidateSet(_EXACT + _FREE_GROUPS + _WITH_NARROW)  # and some tests may have no information
# The null may have any shape.
CONFOUNDED = CandidateSet(_EXACT + _ALIKE_GROUP + _CLEAR_GROUPS + _WITH_NARROW + _SHAPED, knows_z=True)
