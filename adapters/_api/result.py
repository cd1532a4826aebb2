"""The result of ``adjust``."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.remedies import in_python
from empnull._basics.types import Bools, Floats
from empnull._data.labels import is_image
from empnull._null.fitted import FittedNull
from empnull._null.report import Report
from empnull.adapters._analysis.analysis import Analysis, columns_of
from empnull.adapters._analysis.record import Record
from empnull.adapters._analysis.shrinking import SHRUNK
from empnull.adapters._analysis.tiers import tiers_of
from empnull.adapters._io import images
from empnull.adapters._report import figures, page, summary
from empnull.adapters._report.methods import methods_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    _Numbers = TypeVar("_Numbers", default=Floats)
    _Decisions = TypeVar("_Decisions", default=Bools)
else:
    from typing import TypeVar

    _Numbers, _Decisions = TypeVar("_Numbers"), TypeVar("_Decisions")

PREFIX = "emp_"


@dataclass(frozen=True, eq=False, repr=False)
class Adjusted(Generic[_Numbers, _Decisions]):
    """The result of ``adjust``. The arrays have the shape of the input, and NaN where it is missing.

    Attributes:
        z: The scores rescaled by the null, ``(z - loc) / scale``.
        p: The p-values under the null.
        q: The adjusted p-values. None for Dask input, where they would need a full sort.
        lfdr: The local false discovery rate: the probability that a test with this score is null.
        reject: The decisions; False where the score is missing.
        effect: With ``effect=`` and ``se=`` or with ``samples=``, the corrected effects.
        se: Their corrected standard errors.
        notes: What was assumed of the input, and what was done with its rows.
        mean: With ``samples=``, each feature's mean level, on the scale that is tested.
        shrunk: With ``shrink=True``, the posterior mean of each effect.
        low: The lower end of its 95% interval.
        high: The upper end.
    """

    z: _Numbers
    p: _Numbers
    q: _Numbers
    lfdr: _Numbers
    reject: _Decisions
    _record: Record = field(default=None)  # type: ignore[assignment]
    _index: Any = field(default=None)
    effect: _Numbers | None = None
    se: _Numbers | None = None
    notes: tuple[str, ...] = ()
    mean: _Numbers | None = None
    shrunk: _Numbers | None = None
    low: _Numbers | None = None
    high: _Numbers | None = None
    _theoretical: Any = None
    _tiers: bool = False

    @property
    def tier(self) -> Any:
        """Which null calls each test: ``"both"``, ``"empirical"``, ``"theoretical"`` or ``"neither"``.

        An image holds them as 3, 2, 1 and 0.
        """
        return tiers_of(self.reject, self._theoretical)

    @property
    def discoveries(self) -> int:
        """The number of rejected tests."""
        return self._record.discoveries

    @property
    def theoretical_discoveries(self) -> int:
        """The number that the same correction rejects with location 0 and scale 1."""
        return self._record.theoretical_discoveries

    @property
    def power(self) -> float | None:
        """The share of all the effects that are expected among the discoveries, by the local fdr.

        With several nulls it is their mean. It is None if hardly any effects are expected.
        """
        return self._record.power

    @property
    def factors(self) -> pd.DataFrame | None:
        """With ``samples``, each sample's place on the leading hidden factors, in units of the noise."""
        fit = self._record.first.samples
        return None if fit is None else fit.factors

    @property
    def null(self) -> FittedNull:
        """The null that was used. For studies that were found stacked, it is that of all together."""
        if self._record.null is None and len(self.nulls) > 1:
            raise InputError(
                f"These results have {len(self.nulls):,} nulls, one a column or group: see .nulls."
            )
        return self._record.null or self._record.first.null

    @property
    def nulls(self) -> dict[Hashable, FittedNull]:
        """The null of each column or group."""
        return {group.key: null for group, null in self._record.nulls}

    def summary(self) -> Report:
        """The null's summary, with both counts of discoveries."""
        if len(self._record.families) == 1:
            return summary.of_family(self._record.first, notes=self.notes)
        return summary.of_groups(self._record, notes=self.notes)

    def to_frame(self) -> pd.DataFrame:
        """The arrays, flattened, as the columns ``emp_z`` to ``emp_reject``, and any ``emp_tier``."""
        if self.q is None:
            raise InputError("These results are lazy. Assign them to a Dask DataFrame, or compute them.")
        names = [
            name
            for name in ("z", "p", "q", "lfdr", "reject", "effect", "se", "mean", *SHRUNK)
            if getattr(self, name) is not None
        ]
        columns = {PREFIX + name: _flat(getattr(self, name)) for name in names + ["tier"] * self._tiers}
        columns[PREFIX + "reject"] = columns[PREFIX + "reject"].astype(bool, copy=False)
        return pd.DataFrame(columns, index=self._index)

    def plot(self) -> Figure:
        """Draw ``empnull.plot.panel`` and return the figure."""
        return figures.panel(self._record.families)

    def methods(self) -> str:
        """A paragraph for a paper, with the fitted numbers, the version and the references."""
        return methods_of(self._record)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page on this result. Its plots need the extra ``plot``."""
        page.write([self._record], path, in_python)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def adjusted(analysis: Analysis, call: str) -> Adjusted[Any, Any]:
    dataset, results = analysis.dataset, analysis.results()
    return Adjusted(
        **{
            name: None if results[name] is None else dataset.restore(results[name])
            for name in columns_of(dataset, analysis.request)
            if name != "tier"
        },
        notes=tuple(map(str, [*analysis.record.notes, *analysis.record.doubts])),
        _record=analysis.written_up(call),
        _index=dataset.index,
        _theoretical=dataset.restore(results["theoretical"]),
        _tiers=analysis.request.tiers,
    )


def _flat(values: Any) -> Any:
    return (images.values_of(values) if is_image(values) else np.asarray(values)).ravel()


def record_of(result: Adjusted[Any, Any]) -> Record:
    return result._record  # noqa: SLF001
