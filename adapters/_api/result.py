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
from empnull._basics.version import __version__
from empnull._data.labels import is_image
from empnull._null.fitted import FittedNull
from empnull._null.report import Report
from empnull.adapters._analysis.analysis import Analysis, Totals, columns_of
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.grouping import Group
from empnull.adapters._analysis.record import Account, account_of
from empnull.adapters._analysis.tiers import tiers_of
from empnull.adapters._io import images

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    _Numbers = TypeVar("_Numbers", default=Floats)
    _Decisions = TypeVar("_Decisions", default=Bools)
else:
    from typing import TypeVar

    _Numbers, _Decisions = TypeVar("_Numbers"), TypeVar("_Decisions")

PREFIX = "emp_"
_LISTED = 40  # nulls in a summary


@dataclass(frozen=True, eq=False, repr=False)
class Adjusted(Totals, Generic[_Numbers, _Decisions]):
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
    """

    z: _Numbers
    p: _Numbers
    q: _Numbers
    lfdr: _Numbers
    reject: _Decisions
    _families: list[tuple[Group, FamilyResult]] = field(default_factory=list)
    _index: Any = field(default=None)
    effect: _Numbers | None = None
    se: _Numbers | None = None
    notes: tuple[str, ...] = ()
    _null: FittedNull | None = None
    _theoretical: Any = None
    _tiers: bool = False
    _account: Account | None = None

    @property
    def tier(self) -> Any:
        """Which null calls each test: ``"both"``, ``"empirical"``, ``"theoretical"`` or ``"neither"``.

        An image holds them as 3, 2, 1 and 0.
        """
        return tiers_of(self.reject, self._theoretical)

    @property
    def factors(self) -> pd.DataFrame | None:
        """With ``samples``, each sample's place on the leading hidden factors, in units of the noise."""
        fit = self._families[0][1].samples
        return None if fit is None else fit.factors

    @property
    def null(self) -> FittedNull:
        """The null that was used. For studies that were found stacked, it is that of all together."""
        if self._null is None and len(self._families) > 1:
            raise InputError(
                f"These results have {len(self._families):,} nulls, one a column or group: see .nulls."
            )
        return self._null or self._families[0][1].null

    @property
    def nulls(self) -> dict[Hashable, FittedNull]:
        """The null of each column or group."""
        return {group.key: family.null for group, family in self._families}

    def summary(self) -> Report:
        """The null's summary, with both counts of discoveries."""
        if len(self._families) == 1:
            return self._families[0][1].report(notes=self.notes)
        rows = [(group.title, _brief(family)) for group, family in self._families[:_LISTED]]
        rows += [
            (
                "in all",
                f"{self.discoveries:,} discoveries; {self.theoretical_discoveries:,} with the theoretical"
                " null",
            )
        ]
        rows += [*(("note", note) for note in self.notes), ("version", f"empnull {__version__}")]
        return Report(f"{len(self._families):,} nulls", rows)

    def to_frame(self) -> pd.DataFrame:
        """The arrays, flattened, as the columns ``emp_z`` to ``emp_reject``, and any ``emp_tier``."""
        if self.q is None:
            raise InputError("These results are lazy. Assign them to a Dask DataFrame, or compute them.")
        names = [
            name
            for name in ("z", "p", "q", "lfdr", "reject", "effect", "se")
            if getattr(self, name) is not None
        ]
        columns = {PREFIX + name: _flat(getattr(self, name)) for name in names + ["tier"] * self._tiers}
        columns[PREFIX + "reject"] = columns[PREFIX + "reject"].astype(bool, copy=False)
        return pd.DataFrame(columns, index=self._index)

    def plot(self) -> Figure:
        """Draw ``empnull.plot.panel`` and return the figure."""
        from empnull.adapters import plot

        return plot.panel(self)

    def methods(self) -> str:
        """A paragraph for a paper, with the fitted numbers, the version and the references."""
        assert self._account is not None
        return self._account.methods

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page on this result. Its plots need the extra ``plot``."""
        from empnull.adapters._report.page import write

        assert self._account is not None
        write(self._account, path, in_python)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def adjusted(analysis: Analysis, call: str) -> Adjusted[Any, Any]:
    dataset, results = analysis.dataset, analysis.results()
    return Adjusted(
        **{
            name: None if results[name] is None else dataset.restore(results[name])
            for name in columns_of(dataset)
        },
        notes=tuple(map(str, analysis.notes)),
        _families=analysis.families,
        _index=dataset.index,
        _null=analysis.null,
        _theoretical=dataset.restore(results["theoretical"]),
        _account=account_of(analysis, call),
        _tiers=analysis.request.tiers,
    )


def _brief(family: FamilyResult) -> str:
    null = family.null
    codes = "".join(f" [{found.code}]" for found in null.diagnostics if found.warns)
    return f"location {null.loc:.3f}, scale {null.scale:.3f}, {family.discoveries:,} discoveries{codes}"


def _flat(values: Any) -> Any:
    return (images.values_of(values) if is_image(values) else np.asarray(values)).ravel()


def families_of(result: Adjusted[Any, Any]) -> list[tuple[Group, FamilyResult]]:
    return result._families  # noqa: SLF001
