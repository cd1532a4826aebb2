"""A table's own p-values, which show what its other columns are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from empnull._basics.types import Alternative, Bools, Floats

_SLACK = 0.001  # of z, and as a share of it: tools approximate the normal tail, and compute in floats
_AGREEING, _AGREEING_IN_TAIL = 0.97, 0.9  # shares of the rows
_TAIL = 2.0  # z, from where a t or a corrected p parts from the normal
_FLOOR = 1e-15  # tools stop at some p from here down, so a smaller one is only a bound
_OVERRULED = 0.03  # of z, and as a share of it: a single row's statistic is kept within this of its p


class Rounding(NamedTuple):
    """How a column was rounded: to some decimals, or to some significant digits."""

    decimals: int
    digits: int

    @classmethod
    def of(cls, values: Floats) -> Rounding:
        size = np.abs(values[np.isfinite(values) & (np.abs(values) > 1e-290)])[:2000]

        def places(numbers: Floats) -> int:
            scaled = np.minimum(numbers, 1e6) * 10.0 ** np.arange(10)[:, None]
            whole = (np.abs(scaled - scaled.round()) <= 1e-11 * scaled).all(axis=1)
            return int(whole.argmax()) if whole.any() and numbers.size else 300

        # Seven digits at most, since the numbers may have been single floats.
        return cls(places(size), min(places(size / 10 ** np.floor(np.log10(size))) + 1, 7))

    def errors(self, values: Floats) -> Floats:
        """How far each value may be from the one that was rounded."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            by_digits = 10 ** (np.floor(np.log10(np.abs(values))) + 1 - self.digits)
        return np.asarray(0.5 * np.maximum(np.nan_to_num(by_digits, posinf=0), 10.0**-self.decimals))


@dataclass(frozen=True)
class PColumn:
    """A column of p-values, or of their -log10, and which tails they count."""

    index: int
    role: str
    rounding: Rounding
    side: Alternative = "two-sided"

    def pvalues(self, column: Floats) -> Floats:
        return column if self.role == "p" else np.asarray(np.exp(-np.log(10) * column))

    def interval(self, column: Floats) -> tuple[Floats, Floats]:
        """The least and the largest ``oriented`` z that each p-value allows."""
        errors = self.rounding.errors(column)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.role == "p":
                logs = np.log(np.clip([column + errors, column - errors], 0, 1))
            else:
                logs = -np.log(10) * np.maximum([column - errors, column + errors], 0)
        low, high = -special.ndtri_exp(logs - np.log(2) * (self.side == "two-sided"))
        return low, np.where(self.pvalues(column) < _FLOOR, np.inf, high)

    def oriented(self, z: Floats) -> Floats:
        """Scores that rise as the p-value falls."""
        return np.abs(z) if self.side == "two-sided" else z if self.side == "greater" else -z

    def _within(self, column: Floats, z: Floats, errors: Floats | float, slack: float) -> Bools:
        (low, high), score = self.interval(column), self.oriented(z)
        room = errors + slack * (1 + np.minimum(np.abs(z), 1e6))
        return np.asarray((score >= low - room) & (score <= high + room))

    def agrees(self, column: Floats, z: Floats, errors: Floats) -> bool | None:
        """Whether these are the p-values of ``z``, within both roundings; None if too few rows tell."""
        both = np.isfinite(z) & ~np.isnan(column)
        if np.unique(z[both]).size < 2:
            return None
        within = self._within(column[both], z[both], errors[both], _SLACK)
        tail = within[np.abs(z[both]) > _TAIL]
        if within.mean() < _AGREEING or (tail.size >= 10 and tail.mean() < _AGREEING_IN_TAIL):
            return False
        return True if np.any(column[both] % 1) else None  # a flag or a filler fits any small numbers

    def is_more_exact(self, column: Floats, z: Floats, errors: Floats) -> bool:
        low, high = self.interval(column)
        counted = (
            np.isfinite(z) & np.isfinite(high) & np.isfinite(low) & np.isfinite(errors) & (np.abs(z) > 0.5)
        )
        if not counted.any():
            return False
        own, other = (float(np.quantile(part[counted], 0.9)) for part in (high / 2 - low / 2, errors))
        return bool(other > max(own, _SLACK))

    def overruled(self, column: Floats, z: Floats) -> np.ndarray:
        """The positions of the rows whose own p-value contradicts their statistic."""
        p, tails = self.pvalues(column), 1 + (self.side == "two-sided")
        rows = np.flatnonzero(np.abs(tails * special.ndtr(-self.oriented(z)) - p) > _OVERRULED * p)
        return rows[~self._within(column[rows], z[rows], 0, _OVERRULED)]


def follows(scores: Floats, p: Floats) -> float:
    """The rank correlation of some scores with how small the p-values are; 0 if too few rows tell."""
    both = np.isfinite(scores) & ~np.isnan(p)
    if both.sum() < 5 or np.ptp(scores[both]) == 0 or np.ptp(p[both]) == 0:
        return 0.0
    ranks = [np.unique(part[both], return_inverse=True)[1] for part in (scores, -p)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1])
