"""What a null and a procedure make of each test, a chunk at a time."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from empnull._basics.types import Floats, Ints
from empnull._covariate.curves import Curves
from empnull._data.arrays import elementwise
from empnull._data.summary import Summary, merged, mirrored, with_infinities
from empnull._diagnostics.case import Tails
from empnull._diagnostics.wide import fewest_theoretical
from empnull._mixture.lfdr import LocalFdr
from empnull._null.fitted import FittedNull, as_typical, curves_in, local_fdr_of, typical_of
from empnull.adapters._analysis.procedure import LOCAL, QVALUE, Procedure
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.chunks import Column

Results: TypeAlias = dict[str, Column]  # a value for each test, by name
_BOLDEST = 4  # times alpha: twice for one tail, and twice for a null share of a half
_BORNE_OUT = 0.05  # how far Storey's null share, which errs upward, may lie above a fitted one


def _levelled(null: FittedNull, curves: Curves, z: Floats, covariate: Floats) -> tuple[Summary, Ints]:
    strata = curves.strata(covariate)
    return Summary(_typical(null, z, strata)), np.bincount(strata[~np.isnan(z)], minlength=curves.locs.size)


def _informed(null: FittedNull, curves: Curves, z: Floats, covariate: Floats) -> Summary:
    strata = curves.strata(covariate)
    kept = np.take(curves.informed, strata)  # type: ignore[arg-type]
    return Summary(_typical(null, z[kept], strata[kept]))


def _typical(null: FittedNull, z: Floats, strata: Ints) -> Floats:
    curves = curves_in(null)
    return curves.levelled(z, strata, null.loc, null.scale) if curves and curves.null_varies else z


def _join(parts: list[tuple[Summary, Ints]]) -> tuple[Summary, Ints]:
    return merged([summary for summary, _ in parts]), np.sum([counts for _, counts in parts], axis=0)


def _averaged(null: FittedNull, z: Floats) -> Summary:
    return Summary(as_typical(null, z, None))


def _with_null_share(null: FittedNull, data: Summary) -> FittedNull:
    """A null's own share stands if it was stated, or fitted to tests like these. If not, Storey's does."""
    z, counts = with_infinities(data)
    estimate = min((counts[typical_of(null).pvalues(z) > 0.5].sum() + 1) / (0.5 * data.n), 1.0)
    own = null.null_proportion
    stands = own < 1 and (null.n == 0 or (null.n == data.n and own >= estimate - _BORNE_OUT))
    return null if stands else replace(null, null_proportion=float(estimate))


@dataclass(frozen=True, eq=False)
class Significance:
    """The results of single tests.

    Attributes:
        raw: The summary of the scores that the theoretical null tests.
        data: The same, as a typical test would have them if the null follows a covariate.
        curves: The null's, if the tests have the covariate.
        weights: Of the p-values in each stratum.
        informed: ``data`` without the strata that the fit left out, if there are any.
    """

    null: FittedNull
    procedure: Procedure
    raw: Summary
    data: Summary
    curves: Curves | None = None
    weights: Floats | None = None
    informed: Summary | None = None

    @classmethod
    def of(
        cls, null: FittedNull, procedure: Procedure, tests: Tests, summary: Summary, estimated: bool
    ) -> Significance:
        """``estimated`` says whether the null, with its share, was estimated from these tests."""
        curves, data, weights, informed = curves_in(null), summary, None, None
        if curves and tests.covariate is not None:
            data, counts = tests.reduce(partial(_levelled, null, curves), _join)
            weights = curves.weights(counts) if procedure.takes_weights else None
            weights = None if weights is None or np.ptp(weights) < 1e-6 else weights
            if curves.informed is not None:
                informed = tests.reduce(partial(_informed, null, curves), merged)
                informed = mirrored(informed) if tests.unsigned else informed
        elif curves:
            curves, data = None, tests.reduce(partial(_averaged, null), merged)
        data = mirrored(data) if tests.unsigned and data is not summary else data
        if procedure.method == QVALUE and not estimated:
            null = _with_null_share(null, data)
        raw = summary if tests.unadjusted is None else Summary(tests.unadjusted)
        return cls(null, procedure, raw, data, curves, weights, informed)

    def uncorrected(self, summary: Summary) -> Significance:
        """The same procedure with location 0 and scale 1, for the scores of this summary."""
        null = FittedNull(0.0, 1.0, method="theoretical", noise=self.null.noise)
        procedure = replace(self.procedure, conservative=False)
        return Significance.of(null, procedure, Tests(summary), summary, estimated=False)

    def may_have_lost(self, calls: int) -> bool:
        """Whether the theoretical null can make far more calls, by a bound that needs only the summary."""
        bold = Tails(self.raw).calls_under(0, 1, self.null.noise, min(_BOLDEST * self.procedure.alpha, 1))
        return bold.number >= fewest_theoretical(calls)

    def with_findings(self, null: FittedNull) -> Significance:
        """The same under a null that differs only in its diagnostics."""
        same = copy(self)  # which keeps the local fdr
        vars(same)["null"] = null
        return same

    @cached_property
    def lfdr(self) -> LocalFdr:
        return local_fdr_of(self.data, self.null)

    def portable(self, with_lfdr: bool = True) -> Significance:
        """The same without the summaries, to be sent along with every chunk."""
        lean = replace(self, raw=Summary(), data=Summary(), informed=None)
        vars(lean).update({"lfdr": self.lfdr} if with_lfdr else {})
        return lean

    def of_typical(self, z: Floats, with_lfdr: bool = True) -> Results:
        """The results of a typical test with each of these scores."""
        return self._results(z, None, with_lfdr)

    def results(self, z: Floats, covariate: Floats | None = None, with_lfdr: bool = True) -> Results:
        """Each test's ``z``, ``p``, ``lfdr``, null ``loc`` and ``scale``, and what it is ``ranked`` by."""
        if self.curves is None or covariate is None:
            return self._results(as_typical(self.null, z, None), None, with_lfdr)
        strata = self.curves.strata(covariate)
        own = {"loc": self.curves.locs.take(strata), "scale": self.curves.scales.take(strata)}
        return self._results(_typical(self.null, z, strata), strata, with_lfdr) | own

    def ranked_and_p(self, z: Floats, covariate: Floats | None = None) -> tuple[Floats, Floats]:
        found = self.results(z, covariate, with_lfdr=False)
        return found["ranked"], found["p"]

    def _results(self, z: Floats, strata: Ints | None, with_lfdr: bool) -> Results:
        null, procedure = typical_of(self.null), self.procedure
        p = np.asarray(null.pvalues(z, procedure.alternative, conservative=procedure.conservative))
        found: Results = {"z": np.asarray(null.standardize(z)), "p": p}
        found |= {name: np.broadcast_to(getattr(null, name), z.shape) for name in ("loc", "scale")}
        if with_lfdr or procedure.method == LOCAL:
            more: Results = {} if strata is None else {"strata": strata}
            found["lfdr"] = np.asarray(elementwise(self.lfdr.at, found["z"], **more))
        if procedure.method == LOCAL:
            toward = {"two-sided": 0, "greater": 1, "less": -1}[procedure.alternative]
            return found | {"ranked": np.where(toward * np.sign(found["z"]) < 0, 1.0, found["lfdr"])}
        ranked = p
        if strata is not None and self.weights is not None:
            ranked = self.weights.take(strata)
            np.minimum(np.divide(p, ranked, out=ranked), 1, out=ranked)
        return found | {"ranked": ranked * null.null_proportion if procedure.method == QVALUE else ranked}
