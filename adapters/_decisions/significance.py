"""What a null and a procedure make of each test, a chunk at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from empnull._basics.types import Floats, Ints
from empnull._covariate.curves import Curves
from empnull._data.arrays import elementwise
from empnull._data.summary import Summary, merged, mirrored
from empnull._mixture.lfdr import LocalFdr
from empnull._null.fitted import FittedNull, curves_in, local_fdr_of, typical_of
from empnull.adapters._decisions.procedure import LOCAL, QVALUE, Procedure
from empnull.adapters._decisions.rule import Tests


def _typical(null: FittedNull, z: Floats, strata: Ints) -> Floats:
    curves = curves_in(null)
    if curves is None or not curves.null_varies:
        return z
    return curves.levelled(z, strata, null.loc, null.scale)


def _survey(null: FittedNull, curves: Curves, z: Floats, covariate: Floats) -> tuple[Summary, Ints]:
    strata = curves.strata(covariate)
    return Summary(_typical(null, z, strata)), np.bincount(strata[~np.isnan(z)], minlength=curves.locs.size)


def _join(parts: list[tuple[Summary, Ints]]) -> tuple[Summary, Ints]:
    return merged([summary for summary, _ in parts]), np.sum([counts for _, counts in parts], axis=0)


@dataclass(frozen=True, eq=False)
class Significance:
    """The results of single tests.

    Attributes:
        raw: The summary of the scores.
        data: The same, as a typical test would have them if there is a covariate.
        curves: The null's, if the tests have the covariate.
        weights: Of the p-values in each stratum.
    """

    null: FittedNull
    procedure: Procedure
    raw: Summary
    data: Summary
    curves: Curves | None = None
    weights: Floats | None = None

    @classmethod
    def of(cls, null: FittedNull, procedure: Procedure, tests: Tests, summary: Summary) -> Significance:
        curves = curves_in(null)
        if curves is None or tests.covariate is None:
            return cls(null, procedure, summary, summary)
        data, counts = tests.reduce(partial(_survey, null, curves), _join)
        weights = curves.weights(counts) if procedure.takes_weights else None
        return cls(null, procedure, summary, mirrored(data) if tests.unsigned else data, curves, weights)

    @cached_property
    def lfdr(self) -> LocalFdr:
        return local_fdr_of(self.data, self.null)

    def portable(self) -> Significance:
        """The same without the summary, to be sent along with every chunk."""
        lean = replace(self, raw=Summary(), data=Summary())
        vars(lean)["lfdr"] = self.lfdr
        return lean

    def rows(self, z: Floats, covariate: Floats | None = None, with_lfdr: bool = True) -> dict[str, Any]:
        """Each test's ``z``, ``p``, ``lfdr``, null ``loc`` and ``scale``, and what it is ``ranked`` by.

        Without a covariate, the scores are those of a typical test.
        """
        null, procedure, curves = typical_of(self.null), self.procedure, self.curves
        strata = None if curves is None or covariate is None else curves.strata(covariate)
        scores = z if strata is None else _typical(self.null, z, strata)
        p = np.asarray(null.pvalues(scores, procedure.alternative, conservative=procedure.conservative))
        found = {"z": np.asarray(null.standardize(scores)), "p": p}
        for name in ("loc", "scale"):
            own = getattr(null, name)
            found[name] = (
                np.broadcast_to(own, z.shape)
                if strata is None
                else getattr(curves, f"{name}s").take(strata)
            )
        if with_lfdr or procedure.method == LOCAL:
            more: dict[str, Any] = {} if strata is None else {"strata": strata}
            found["lfdr"] = np.asarray(elementwise(self.lfdr.at, found["z"], **more))
        if procedure.method == LOCAL:
            wrong_side = {"greater": found["z"] < 0, "less": found["z"] > 0}.get(
                procedure.alternative, False
            )
            return found | {"ranked": np.where(wrong_side, 1.0, found["lfdr"])}
        ranked = p
        if strata is not None and self.weights is not None:
            ranked = self.weights.take(strata)
            np.minimum(np.divide(p, ranked, out=ranked), 1, out=ranked)
        return found | {"ranked": ranked * null.null_proportion if procedure.method == QVALUE else ranked}

    def ranked_and_p(self, z: Floats, covariate: Floats | None = None) -> tuple[Floats, Floats]:
        found = self.rows(z, covariate, with_lfdr=False)
        return found["ranked"], found["p"]

    def column(self, name: str, z: Floats, covariate: Floats | None = None) -> Any:
        return self.rows(z, covariate, name == "lfdr")[name]
