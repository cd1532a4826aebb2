"""Test one family of scores against its null."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from empnull._basics.types import Bools, Floats, Ints
from empnull._data.summary import Summary
from empnull._diagnostics import wide
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.nulls import Origin
from empnull.adapters._analysis.procedure import LOCAL, Procedure
from empnull.adapters._analysis.significance import Results, Significance
from empnull.adapters._features.tests import SampleFit, Tests

CONTROL = 2  # in the place of a point's decision
_GIVEN = Origin("given")
_DRAWN = 10_000  # tests that are kept for the plot of a covariate, and as many calls
_FEWEST_EFFECTS = 10  # expected ones; with fewer, no share of them means anything


@dataclass(frozen=True, eq=False)
class FamilyResult:
    """What was found in one family of tests, without the results for each test.

    Attributes:
        threshold: The largest value that a rejected test is ranked by; negative if there is none.
        power: The share of the effects that are expected among the discoveries, if there are some.
        points: With a covariate: its value, z and the decision of some tests, as rows.
        unguarded_discoveries: With conservative p-values, the discoveries without them.
    """

    significance: Significance
    threshold: float
    discoveries: int
    theoretical_discoveries: int = 0
    power: float | None = None
    points: Floats | None = None
    theoretical_threshold: float = -1.0  # of tests that are in chunks
    unguarded_discoveries: int | None = None
    origin: Origin = _GIVEN
    samples: SampleFit | None = None

    @property
    def null(self) -> FittedNull:
        return self.significance.null

    @property
    def procedure(self) -> Procedure:
        return self.significance.procedure

    @property
    def data(self) -> Summary:
        return self.significance.data

    @property
    def is_weighted(self) -> bool:
        """Whether a covariate had a say in the order of the tests."""
        is_local = self.procedure.method == LOCAL and self.significance.curves is not None
        return is_local or self.significance.weights is not None

    def explained(self, options: Collection[str] | None) -> FamilyResult:
        """The same, saying why if most calls are removed. No share of the effects is then known."""
        calls, plain = self.unguarded_discoveries or self.discoveries, self.theoretical_discoveries
        by_factors = self.origin.kind in ("samples", "given") and bool(
            self.samples and self.samples.removal
        )
        null = wide.explained(self.null, calls, plain, str(self.procedure), options, by_factors)
        null = wide.guarded(null, self.discoveries, calls)
        if null is self.null:
            return self
        power = None if wide.is_wide(null) or wide.loses_most_to_factors(null) else self.power
        return replace(self, significance=self.significance.with_findings(null), power=power)


def power_of(lfdr: Floats, reject: Bools, counts: Ints | int = 1) -> float | None:
    effects = (1 - lfdr) * counts
    total = float(np.nansum(effects))
    return float(np.sum(effects, where=reject)) / total if total >= _FEWEST_EFFECTS else None


def points_of(z: Floats, covariate: Floats, reject: Bools, n: int, calls: int) -> Floats:
    rows = [
        np.flatnonzero(kind & ~np.isnan(z))[:: -(-max(total, 1) // _DRAWN)]
        for kind, total in ((~reject, n), (reject, calls))
    ]
    return np.column_stack([column[np.concatenate(rows)] for column in (covariate, z, reject)])


def decide(tests: Tests, significance: Significance, fully: bool) -> tuple[FamilyResult, Results]:
    """Test scores in memory; ``fully`` adds all but the decisions."""
    procedure, summary = significance.procedure, significance.raw
    found = significance.results(tests.z, tests.covariate, fully)
    reject, q = procedure.correct(found["ranked"], found["p"])
    calls, plain, power, points = int(reject.sum()), 0, None, None
    if fully or significance.may_have_lost(calls):
        found["theoretical"] = procedure.rejected(
            *significance.uncorrected(summary).ranked_and_p(tests.plain)
        )
        plain = int(found["theoretical"].sum())
    if fully:
        power = power_of(found["lfdr"], reject)
    if fully and tests.covariate is not None:
        points = points_of(tests.z.ravel(), tests.covariate.ravel(), reject.ravel(), summary.n, calls)
        if tests.controls is not None:
            columns = tests.covariate, tests.z, np.broadcast_to(CONTROL, tests.z.shape)
            points = np.vstack([points, np.column_stack([one[tests.controls] for one in columns])[:_DRAWN]])
    threshold = float(found["ranked"].max(initial=-1, where=reject))
    found |= {"q": q, "reject": reject}
    return FamilyResult(significance, threshold, calls, plain, power, points), found
