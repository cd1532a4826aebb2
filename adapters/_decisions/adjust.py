"""All results at once: the null, rescaled z, p, q, local fdr and the decisions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Floats
from empnull._data.arrays import as_doubles, is_lazy, masked_like
from empnull._data.summary import Summary
from empnull._mixture.lfdr import LocalFdr
from empnull._null import report
from empnull._null.fitted import FittedNull
from empnull.adapters import _fitting
from empnull.adapters._decisions import correction

if TYPE_CHECKING:
    import pandas as pd

RESULTS = ("z", "p", "q", "lfdr", "reject")
PREFIX = "emp_"


@dataclass(frozen=True)
class Procedure:
    """How p-values are made and judged. Make it with ``checked``."""

    alpha: float
    method: str
    alternative: Alternative
    conservative: bool | float
    maxiter: Any = 1

    @classmethod
    def checked(
        cls,
        alpha: float,
        method: str,
        alternative: Alternative,
        conservative: bool | float,
        maxiter: Any = 1,
    ) -> Procedure:
        arguments.one_of("alternative", alternative, arguments.ALTERNATIVES)
        if not isinstance(conservative, bool):
            arguments.nonnull_share("conservative", conservative)
        return cls(alpha, correction.checked_method(method, alpha), alternative, conservative, maxiter)

    def pvalues(self, null: FittedNull, z: Any) -> Any:
        return null.pvalues(z, self.alternative, conservative=self.conservative)

    def theoretical_pvalues(self, null: FittedNull, z: Any) -> Any:
        return theoretical(null).pvalues(z, self.alternative)

    def correct(self, p: Floats) -> correction.Corrected:
        return correction.correct(p, self.alpha, self.method, self.maxiter)

    def count(self, p: Floats) -> int:
        return correction.count_rejections(p, self.alpha, self.method, self.maxiter)


def theoretical(null: FittedNull) -> FittedNull:
    """The null of no correction: location 0 and scale 1, with the same noise law."""
    return FittedNull(0.0, 1.0, method="theoretical", noise=null.noise)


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

    def report(self, reword: Callable[[str], str] = str) -> report.Report:
        how = f"{self.procedure.method} at {self.procedure.alpha:g}, {self.procedure.alternative}"
        return report.of_null(
            self.null,
            [
                ("discoveries", f"{self.discoveries:,} of {self.data.n:,} tests ({how})"),
                ("theoretical null", f"{self.theoretical_discoveries:,} discoveries"),
            ],
            reword,
        )

    def record(self) -> dict[str, Any]:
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
                {"code": found.code, "message": found.message, "warns": found.warns}
                for found in null.diagnostics
            ],
        }


@dataclass(frozen=True, eq=False, repr=False)
class Adjusted:
    """The result of ``adjust``. The arrays have the shape of the input, and NaN where it is missing.

    Attributes:
        z: The scores rescaled by the null, ``(z - loc) / scale``.
        p: The p-values under the null.
        q: The adjusted p-values. None for Dask input, where they would need a full sort.
        lfdr: The local false discovery rate: the probability that a test with this score is null.
        reject: The decisions; False where the score is missing.
    """

    z: Any
    p: Any
    q: Any
    lfdr: Any
    reject: Any
    _outcome: Outcome
    _index: Any = field(default=None)

    @property
    def null(self) -> FittedNull:
        """The null that was used."""
        return self._outcome.null

    @property
    def discoveries(self) -> int:
        """The number of rejected tests."""
        return self._outcome.discoveries

    @property
    def theoretical_discoveries(self) -> int:
        """The number that the same correction rejects with location 0 and scale 1."""
        return self._outcome.theoretical_discoveries

    def summary(self) -> report.Report:
        """The null's summary, with both counts of discoveries."""
        return self._outcome.report()

    def to_frame(self) -> pd.DataFrame:
        """The arrays, flattened, as the columns ``emp_z`` to ``emp_reject``."""
        import pandas as pd

        if is_lazy(self.z):
            raise InputError("These results are lazy. Assign them to a Dask DataFrame, or compute them.")
        columns = {PREFIX + name: np.asarray(getattr(self, name)).ravel() for name in RESULTS}
        return pd.DataFrame(columns, index=self._index)

    def plot(self) -> Any:
        """Draw ``empnull.plot.panel`` and return the figure."""
        from empnull.adapters import plot

        return plot.panel(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def adjust(
    z: Any,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = "two-sided",
    conservative: bool | float = False,
    **options: Any,
) -> Adjusted:
    """Estimate the null, and test every score against it.

    Args:
        z: The scores, as for ``fit``. With a Dask collection the results are lazy, and ``method``
            must be ``"fdr_bh"``, ``"fdr_by"`` or ``"bonferroni"``.
        alpha: The error rate to control.
        method: Any correction of statsmodels' ``multipletests``.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        alternative: ``"two-sided"``, ``"greater"`` or ``"less"``.
        conservative: Use each test's worst p-value over the guaranteed region; see
            ``FittedNull.pvalues``. It changes ``p``, ``q`` and ``reject``.
        **options: Passed to ``fit``: ``noise``, ``min_scale``, ``controls`` and the rest.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.two_groups(20_000, 0.0, scale=1.4, seed=0).z  # nothing to find
        >>> result = empnull.adjust(z)
        >>> result.discoveries, result.theoretical_discoveries > 200
        (0, True)
    """
    procedure = Procedure.checked(alpha, method, alternative, conservative)
    if is_lazy(z):
        from empnull.adapters._decisions import lazy

        return lazy.adjust(z, null, procedure, options)
    values = as_doubles(z)
    summary = Summary(values)
    result = decide(values, summary, _fitting.resolve_and_warn(z, summary, null, options), procedure)
    arrays = {name: masked_like(z, getattr(result, name)) for name in RESULTS}
    index = z.index if hasattr(z, "iloc") and values.ndim == 1 else None
    return Adjusted(**arrays, _outcome=result._outcome, _index=index)


def decide(z: Floats, summary: Summary, null: FittedNull, procedure: Procedure) -> Adjusted:
    """Test the scores against a null that is already fitted."""
    lfdr = LocalFdr.of(summary, null)
    p = np.asarray(procedure.pvalues(null, z))
    reject, q, _, _ = procedure.correct(p)
    threshold, found = float(p.max(initial=-1, where=reject)), int(reject.sum())
    uncorrected = procedure.count(np.asarray(procedure.theoretical_pvalues(null, z)))
    outcome = Outcome(null, procedure, summary, lfdr, threshold, found, uncorrected)
    return Adjusted(null.standardize(z), p, q, lfdr.apply(z), reject, outcome)
