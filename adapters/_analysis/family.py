"""Test one family of scores against its null."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from empnull._basics.remedies import Spelling, in_python, respelled
from empnull._basics.types import Bools, Floats, Ints
from empnull._basics.version import __version__
from empnull._data.summary import Summary
from empnull._diagnostics import wide
from empnull._null.fitted import FittedNull, curves_in, describe
from empnull._null.report import Report
from empnull.adapters._analysis.procedure import Procedure
from empnull.adapters._analysis.significance import Results, Significance
from empnull.adapters._features.tests import SampleFit, Tests

_DRAWN = 10_000  # tests that are kept for the plot of a covariate, and as many calls
_FEWEST_EFFECTS = 10  # expected ones; with fewer, no share of them means anything


@dataclass(frozen=True, eq=False)
class FamilyResult:
    """What was found in one family of tests, without the results for each test.

    Attributes:
        threshold: The largest value that a rejected test is ranked by; negative if there is none.
        power: The share of the effects that are expected among the discoveries, if there are some.
        points: With a covariate: its value, z and the decision of some tests, as rows.
    """

    significance: Significance
    threshold: float
    discoveries: int
    theoretical_discoveries: int = 0
    power: float | None = None
    points: Floats | None = None
    theoretical_threshold: float = -1.0  # of tests that are in chunks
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

    def explained(self, options: Collection[str] | None) -> FamilyResult:
        """The same, saying why if the null removes most calls. No share of the effects is then known."""
        counts = self.discoveries, self.theoretical_discoveries
        # Conservative p-values cost calls of their own, which are not the factors' doing.
        by_factors = self.null.method == "samples" and self.procedure.conservative is False
        null = wide.explained(self.null, *counts, str(self.procedure), options, by_factors)
        if null is self.null:
            return self
        power = None if wide.is_wide(null) or wide.loses_most_to_factors(null) else self.power
        return replace(self, significance=self.significance.with_findings(null), power=power)

    def report(self, spelling: Spelling = in_python, notes: Sequence[str] = ()) -> Report:
        rows = [
            ("discoveries", f"{self.discoveries:,} of {self.data.n:,} tests ({self.procedure})"),
            ("theoretical null", f"{self.theoretical_discoveries:,} discoveries"),
        ]
        if self.samples:
            tested = f"{self.samples.tested}, in {len(self.samples.factors):,} samples"
            rows = [("tested", tested), rows[0], ("ordinary test", rows[1][1])]
        if self.power is not None:
            rows.append(("power", f"the discoveries hold about {self.power:.0%} of the effects"))
        return describe(self.null, [*rows, *(("note", note) for note in notes)], spelling)

    def record(self, spelling: Spelling = in_python) -> dict[str, object]:
        """The same as plain values, fit for JSON and for ``DataFrame.attrs``."""
        return {
            "version": __version__,
            "n": self.data.n,
            "n_missing": self.data.n_missing,
            **record_of(self.null),
            "discoveries": self.discoveries,
            "theoretical_discoveries": self.theoretical_discoveries,
            "power": self.power,
            "diagnostics": findings_of(self.null, spelling),
        } | (_record_of_samples(self.samples) if self.samples else {})


def _record_of_samples(fit: SampleFit) -> dict[str, object]:
    places = zip(fit.factors.index, fit.factors.to_numpy().tolist(), strict=True)
    return {"tested": fit.tested, "factors": {str(name): row for name, row in places}}


def record_of(null: FittedNull) -> dict[str, object]:
    intervals, curves = null.conf_int(), curves_in(null)
    return {
        "null": null.method,
        "noise": null.noise.name,
        **{name: getattr(null, name) for name in ("loc", "scale", "inflation", "null_proportion")},
        "loc_interval": list(intervals.loc),
        "scale_interval": list(intervals.scale),
        "covariate": curves
        and {
            "name": curves.name,
            "loc_range": list(curves.span(curves.locs)),
            "scale_range": list(curves.span(curves.scales)),
        },
    }


def findings_of(null: FittedNull, spelling: Spelling) -> list[dict[str, object]]:
    return [
        {"code": one.code, "message": respelled(one.message, one.remedies, spelling), "warns": one.warns}
        for one in null.diagnostics
    ]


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
    reject, q, *_ = procedure.correct(found["ranked"], found["p"])
    calls, plain, power, points = int(reject.sum()), 0, None, None
    if fully or significance.may_have_lost(calls):
        found["theoretical"] = procedure.rejected(
            *significance.uncorrected(summary).ranked_and_p(tests.plain)
        )
        plain = int(found["theoretical"].sum())
    if fully:
        power = power_of(found["lfdr"], reject)
    if fully and tests.covariate is not None and (significance.curves or not tests.covariate_if_needed):
        points = points_of(tests.z.ravel(), tests.covariate.ravel(), reject.ravel(), summary.n, calls)
    threshold = float(found["ranked"].max(initial=-1, where=reject))
    return FamilyResult(
        significance, threshold, calls, plain, power, points, samples=tests.samples
    ), found | {
        "q": q,
        "reject": reject,
    }
