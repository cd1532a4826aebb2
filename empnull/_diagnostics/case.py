"""What every check is given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from empnull._basics.findings import Diagnostic
from empnull._basics.types import Floats
from empnull._data.summary import Summary, cells_of
from empnull._mixture.average import Mixture
from empnull._mixture.fitting import default_fit
from empnull.estimators._base import Estimate, Problem
from empnull.noise._base import Noise

ALPHA = 0.1  # a fit does not know the user's level, so the calls are those of BH at this one
_LEVELS = 300  # of p that are tried, which puts a count within about 1%


class Calls(NamedTuple):
    """The number of tests that are called, and the stretch of z that is not."""

    number: int
    low: float
    high: float


class Tails:
    """Counts in the tails of a summary."""

    def __init__(self, summary: Summary) -> None:
        cells, self.n = cells_of(summary), summary.n
        self.values = cells.values
        self.ranks = summary.n_infinite[0] + np.append(0.0, np.cumsum(cells.counts))

    def outside(self, low: Floats, high: Floats) -> Floats:
        """The number of tests below ``low`` or above ``high``."""
        first, last = np.searchsorted(self.values, low), np.searchsorted(self.values, high, side="right")
        return np.asarray(self.n - (self.ranks[last] - self.ranks[first]))

    def calls_under(self, loc: float, scale: float, noise: Noise, alpha: float = ALPHA) -> Calls:
        """What two-sided BH calls under a null."""
        ranks = np.unique(np.exp(np.linspace(0, np.log(self.n), _LEVELS)).round())
        reach = -scale * noise.rough_ppf(alpha / 2 * ranks / self.n)
        numbers = self.outside(loc - reach, loc + reach)
        passing = np.flatnonzero(numbers >= ranks)
        at = passing[-1] if passing.size else 0
        return Calls(int(numbers[at]), float(loc - reach[at]), float(loc + reach[at]))


@dataclass(frozen=True, eq=False)
class Case:
    """A problem, and the null that some back end found for it."""

    problem: Problem
    estimate: Estimate

    @cached_property
    def mixture(self) -> Mixture:
        """The default's view of the data."""
        return default_fit(self.problem)

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self.problem.summary)

    def outside(self, low: Floats, high: Floats) -> Floats:
        return self._tails.outside(low, high)

    def calls_under(self, loc: float, scale: float, noise: Noise | None = None) -> Calls:
        return self._tails.calls_under(loc, scale, noise or self.problem.noise)

    @cached_property
    def calls(self) -> Calls:
        return self.calls_under(self.estimate.loc, self.estimate.scale)

    def calls_beside(self, other: str, number: int, own: str = "this null") -> str:
        made = f"BH at {ALPHA} makes about {self.calls.number:,} calls with {own}"
        return f"{made}, and {number:,} with {other}."


Check = Callable[[Case], Diagnostic | None]
