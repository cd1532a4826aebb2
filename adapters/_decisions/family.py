"""Test one family of scores against its null."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.remedies import Spelling, in_python, respelled
from empnull._basics.types import Bools, Floats
from empnull._data.summary import Summary, with_infinities
from empnull._null.fitted import FittedNull, curves_in, describe
from empnull._null.report import Report
from empnull.adapters._decisions.procedure import Procedure, theoretical
from empnull.adapters._decisions.rule import Tests
from empnull.adapters._decisions.significance import Significance
from empnull.adapters._decisions.threshold import find_threshold, require_chunkwise

RESULTS = ("z", "p", "q", "lfdr", "reject")
PREFIX = "emp_"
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
    theoretical_discoveries: int
    power: float | None
    points: Floats | None = None

    @property
    def null(self) -> FittedNull:
        return self.significance.null

    @property
    def procedure(self) -> Procedure:
        return self.significance.procedure

    @property
    def data(self) -> Summary:
        return self.significance.data

    def report(self, spelling: Spelling = in_python, notes: Sequence[str] = ()) -> Report:
        how = f"{self.procedure.method} at {self.procedure.alpha:g}, {self.procedure.alternative}"
        rows = [
            ("discoveries", f"{self.discoveries:,} of {self.data.n:,} tests ({how})"),
            ("theoretical null", f"{self.theoretical_discoveries:,} discoveries"),
        ]
        if self.power is not None:
            rows.append(("power", f"the discoveries hold about {self.power:.0%} of the effects"))
        return describe(self.null, [*rows, *(("note", note) for note in notes)], spelling)

    def brief(self) -> str:
        codes = "".join(f" [{found.code}]" for found in self.null.diagnostics if found.warns)
        null = self.null
        return f"location {null.loc:.3f}, scale {null.scale:.3f}, {self.discoveries:,} discoveries{codes}"

    def record(self, spelling: Spelling = in_python) -> dict[str, Any]:
        """The same as plain values, fit for JSON and for ``DataFrame.attrs``."""
        null, intervals, curves = self.null, self.null.conf_int(), curves_in(self.null)
        return {
            "n": self.data.n,
            "n_missing": self.data.n_missing,
            "null": null.method,
            "noise": null.noise.name,
            "loc": null.loc,
            "scale": null.scale,
            "inflation": null.inflation,
            "null_proportion": null.null_proportion,
            "loc_interval": list(intervals.loc),
            "scale_interval": list(intervals.scale),
            "covariate": curves
            and {
                "name": curves.name,
                "loc_range": list(curves.span(curves.locs)),
                "scale_range": list(curves.span(curves.scales)),
            },
            "discoveries": self.discoveries,
            "theoretical_discoveries": self.theoretical_discoveries,
            "power": self.power,
            "diagnostics": [
                {
                    "code": found.code,
                    "message": respelled(found.message, found.remedies, spelling),
                    "warns": found.warns,
                }
                for found in null.diagnostics
            ],
        }


class Decided(NamedTuple):
    arrays: dict[str, Any]  # those of Significance.rows, with q and reject
    outcome: FamilyResult


def power_of(lfdr: Floats, reject: Bools, counts: Any = 1) -> float | None:
    effects = (1 - lfdr) * counts
    total = float(np.nansum(effects))
    return float(np.sum(effects, where=reject)) / total if total >= _FEWEST_EFFECTS else None


def _points(z: Floats, covariate: Floats, reject: Bools, n: int, calls: int) -> Floats:
    rows = [
        np.flatnonzero(kind & ~np.isnan(z))[:: -(-max(total, 1) // _DRAWN)]
        for kind, total in ((~reject, n), (reject, calls))
    ]
    return np.column_stack([column[np.concatenate(rows)] for column in (covariate, z, reject)])


def uncorrected(significance: Significance, summary: Summary) -> Significance:
    return Significance(
        theoretical(significance.null),
        replace(significance.procedure, conservative=False),
        summary,
        summary,
    )


def decide(
    tests: Tests, summary: Summary, null: FittedNull, procedure: Procedure, fully: bool = True
) -> Decided:
    """Test scores in memory against a null that is already fitted; ``fully`` adds all but the decisions."""
    significance = Significance.of(null, procedure, tests, summary)
    found = significance.rows(tests.z, tests.covariate, fully)
    reject, q, *_ = procedure.correct(found["ranked"], found["p"])
    calls, plain, power, points = int(reject.sum()), 0, None, None
    if fully:
        plain = procedure.count(*uncorrected(significance, summary).ranked_and_p(tests.z))
        power = power_of(found["lfdr"], reject)
    if fully and tests.covariate is not None and (significance.curves or not tests.covariate_if_needed):
        points = _points(tests.z.ravel(), tests.covariate.ravel(), reject.ravel(), summary.n, calls)
    outcome = FamilyResult(
        significance, float(found["ranked"].max(initial=-1, where=reject)), calls, plain, power, points
    )
    return Decided(found | {"q": q, "reject": reject}, outcome)


def _threshold(significance: Significance, tests: Tests, n: int) -> tuple[float, int]:
    def reduce(on_chunk: Any, join: Any) -> Any:
        return tests.reduce(partial(_on_ranked, significance, on_chunk), join)

    return find_threshold(reduce, n, significance.procedure.alpha, significance.procedure.correction)


def _on_ranked(significance: Significance, function: Any, *chunks: Floats) -> Any:
    return function(significance.ranked_and_p(*chunks)[0])


def _points_of_chunk(
    significance: Significance, cut: float, n: int, calls: int, z: Floats, covariate: Floats
) -> Floats:
    return _points(z, covariate, significance.ranked_and_p(z, covariate)[0] <= cut, n, calls)


def decide_in_chunks(
    tests: Tests, summary: Summary, null: FittedNull, procedure: Procedure, fully: bool = True
) -> FamilyResult:
    """The same for scores that are only ever seen in chunks. A test is rejected up to the threshold."""
    require_chunkwise(procedure.method)
    significance = Significance.of(null, procedure, tests, summary)
    lean = significance.portable()
    cut, calls = _threshold(lean, tests, summary.n)
    if not fully:
        return FamilyResult(significance, cut, calls, 0, None)
    _, plain = _threshold(uncorrected(significance, Summary()), Tests(tests.z), summary.n)
    scores, counts = with_infinities(significance.data)
    typical = significance.rows(scores)
    points = None
    if significance.curves:
        points = tests.reduce(partial(_points_of_chunk, lean, cut, summary.n, calls), np.concatenate)
    return FamilyResult(
        significance, cut, calls, plain, power_of(typical["lfdr"], typical["ranked"] <= cut, counts), points
    )
