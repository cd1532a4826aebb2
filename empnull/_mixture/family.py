"""A model's candidates side by side, as arrays with a row for each and a column for each parameter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from empnull._basics.types import Bools, Floats, Ints
from empnull._mixture import origin
from empnull._mixture.candidates import (
    ALIKE,
    ANY,
    BESIDE_HEAVY_TAILS,
    Candidate,
    CandidateSet,
    Group,
    Kind,
    Prior,
)

SLOTS = 5  # the null and four groups
# The columns. The null's position and log scale are in the bins' units; a group's are relative to it.
LOG_SHARES, POSITIONS, LOG_SCALES = (slice(start, start + SLOTS) for start in range(0, 3 * SLOTS, SLOTS))
SHAPE = slice(3 * SLOTS, None)  # the weights of the null's shape terms, if the model has them
NULL_SHARE, NULL_LOC, NULL_SCALE = LOG_SHARES.start, POSITIONS.start, LOG_SCALES.start

_NULL = Group(Prior(0, 3, -6, 0.2), Prior(0, 3, -6, 6), Prior(0, 3, -2, 2))
_UNUSED = Group(Prior(-60), Prior(0), Prior(0))


@dataclass(frozen=True, eq=False)
class Family:
    """The priors, limits and ties of the candidates' parameters."""

    candidates: np.ndarray  # of Candidate
    kinds: np.ndarray  # of Kind, by slot; None for the null and for unused slots
    mean: Floats
    precision: Floats
    low: Floats
    high: Floats
    free: Bools
    spread_step: Floats  # maps a step in the free parameters to one in all of them
    log_odds: Floats
    shaped: Bools
    is_alike: Bools
    slots: Ints  # that are used
    is_effect: Bools  # by slot
    is_narrow: Bools
    least_share: Floats
    least_charge: Floats
    charge_per_root_n: Floats

    @property
    def has_shape_terms(self) -> bool:
        return self.mean.shape[1] > SHAPE.start

    def take(self, rows: np.ndarray | slice) -> Family:
        return Family(*[array[rows] for array in vars(self).values()])


def _priors(candidate: Candidate, null: Group, terms: int) -> list[Prior]:
    groups = [null, *map(candidate.effects.group, candidate.groups)]
    groups += [_UNUSED] * (SLOTS - len(groups))
    # The shape's own prior is in ``origin``; an infinite sd only marks it as free.
    shape = [Prior(0, np.inf, *limits) if candidate.shaped else Prior(0) for limits in origin.SHAPE_LIMITS]
    return [prior for parameter in zip(*groups, strict=True) for prior in parameter] + shape[:terms]


@cache
def family_of(model: CandidateSet, hold_loc: bool, hold_scale: bool, normal: bool) -> Family:
    """The arrays of a model, for noise that is ``normal`` or not. A held parameter stays at 0."""
    candidates = [
        replace(one, effects=BESIDE_HEAVY_TAILS) if one.effects is ANY and not normal else one
        for one in model.candidates
    ]
    null = _NULL._replace(
        distance=Prior(0) if hold_loc else _NULL.distance,
        log_width=Prior(0) if hold_scale else _NULL.log_width,
    )
    terms = len(origin.SHAPE_LIMITS) if model.knows_z else 0
    mean, sd, low, high = np.moveaxis(np.array([_priors(one, null, terms) for one in candidates]), -1, 0)
    free = sd > 0
    spread_step = np.eye(free.shape[1]) * free[:, None, :]
    kinds = np.full((len(candidates), SLOTS), None)
    for row, candidate in enumerate(candidates):
        kinds[row, 1 : 1 + len(candidate.groups)] = candidate.groups
        for right in np.flatnonzero(kinds[row] == Kind.RIGHT) if candidate.mirrored else ():
            for column, sign in ((NULL_LOC + right, -1), (NULL_SCALE + right, 1)):
                free[row, column] = False
                spread_step[row, column] = sign * spread_step[row, column - 1]
    return Family(
        np.array(candidates),
        kinds,
        mean,
        free / np.where(free, sd, 1) ** 2,
        low,
        high,
        free,
        spread_step,
        log_odds=np.array([one.log_odds for one in candidates], float),
        shaped=np.array([one.shaped for one in candidates]),
        slots=np.array([1 + len(one.groups) for one in candidates]),
        is_alike=np.array([one.effects is ALIKE for one in candidates]),
        is_effect=(kinds == Kind.LEFT) | (kinds == Kind.RIGHT) | (kinds == Kind.WIDE),
        is_narrow=kinds == Kind.NARROW,
        least_share=np.array([one.least_share for one in candidates], float),
        least_charge=np.array([one.effects.least_charge for one in candidates], float),
        charge_per_root_n=np.array([one.effects.charge_per_root_n for one in candidates], float),
    )
