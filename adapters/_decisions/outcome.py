"""Test one family of scores against its null."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.remedies import Spelling, in_python, respelled
from empnull._basics.types import Bools, Floats, Ints
from empnull._data.summary import Summary
from empnull._mixture.lfdr import LocalFdr
from empnull._null.fitted import FittedNull, describe
from empnull._null.report import Report
from empnull.adapters._decisions.procedure import Procedure

RESULTS = ("z", "p", "q", "lfdr", "reject")
PREFIX = "emp_"


def local_fdr_of(summary: Summary, null: FittedNull) -> LocalFdr:
    """Any null but the default's is taken at its word, so that the local fdr agrees with its p-values."""
    return LocalFdr.of(summary, null.noise, null.loc, null.scale, shaped=null.method == "auto")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What was found in one family of tests, without the results for each test."""

    null: FittedNull
    procedure: Procedure
    data: Summary
    lfdr: LocalFdr
    threshold: float  # the largest rejected p-value; negative if there is none
    discoveries: int
    theoretical_discoveries: int

    def report(self, spelling: Spelling = in_python) -> Report:
        how = f"{self.procedure.method} at {self.procedure.alpha:g}, {self.procedure.alternative}"
        return describe(
            self.null,
            [
                ("discoveries", f"{self.discoveries:,} of {self.data.n:,} tests ({how})"),
                ("theoretical null", f"{self.theoretical_discoveries:,} discoveries"),
            ],
            spelling,
        )

    def record(self, spelling: Spelling = in_python) -> dict[str, Any]:
        """The same as plain values, fit for JSON and for ``DataFrame.attrs``."""
        null, intervals = self.null, self.null.conf_int()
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
            "discoveries": self.discoveries,
            "theoretical_discoveries": self.theoretical_discoveries,
            "diagnostics": [
                {
                    "code": found.code,
                    "message": respelled(found.message, found.remedies, spelling),
                    "warns": found.warns,
                }
                for found in null.diagnostics
            ],
        }


class Tests(NamedTuple):
    """One family of tests in memory."""

    z: Floats
    controls: Bools | None = None
    unsigned: bool = False  # whether z has only its size

    def take(self, rows: Ints | slice) -> Tests:
        return self._replace(
            z=self.z[rows], controls=None if self.controls is None else self.controls[rows]
        )


class Decided(NamedTuple):
    arrays: dict[str, Any]  # by the names in RESULTS
    outcome: Outcome


def decide(z: Floats, summary: Summary, null: FittedNull, procedure: Procedure) -> Decided:
    """Test the scores against a null that is already fitted."""
    lfdr = local_fdr_of(summary, null)
    p = np.asarray(procedure.pvalues(null, z))
    reject, q, _, _ = procedure.correct(p)
    threshold, found = float(p.max(initial=-1, where=reject)), int(reject.sum())
    uncorrected = procedure.count(np.asarray(procedure.theoretical_pvalues(null, z)))
    outcome = Outcome(null, procedure, summary, lfdr, threshold, found, uncorrected)
    return Decided(
        dict(zip(RESULTS, (null.standardize(z), p, q, lfdr.apply(z), reject), strict=True)), outcome
    )
