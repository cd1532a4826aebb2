"""The result of ``adjust``."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._null.fitted import FittedNull
from empnull._null.report import Report
from empnull.adapters._decisions.family import PREFIX, RESULTS, FamilyResult
from empnull.adapters._decisions.grouping import Group
from empnull.adapters._inputs.containers import is_image

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    _Numbers = TypeVar("_Numbers", default=Floats)
    _Decisions = TypeVar("_Decisions", default=Bools)
else:
    from typing import TypeVar

    _Numbers, _Decisions = TypeVar("_Numbers"), TypeVar("_Decisions")

_LISTED = 40  # nulls in a summary


@dataclass(frozen=True, eq=False, repr=False)
class Adjusted(Generic[_Numbers, _Decisions]):
    """The result of ``adjust``. The arrays have the shape of the input, and NaN where it is missing.

    Attributes:
        z: The scores rescaled by the null, ``(z - loc) / scale``.
        p: The p-values under the null.
        q: The adjusted p-values. None for Dask input, where they would need a full sort.
        lfdr: The local false discovery rate: the probability that a test with this score is null.
        reject: The decisions; False where the score is missing.
        effect: With ``effect=`` and ``se=``, the effects corrected for the null.
        se: Their corrected standard errors.
        notes: What was done with the rows of a recognised frame.
    """

    z: _Numbers
    p: _Numbers
    q: _Numbers
    lfdr: _Numbers
    reject: _Decisions
    _outcomes: list[tuple[Group, FamilyResult]] = field(default_factory=list)
    _index: Any = field(default=None)
    effect: _Numbers | None = None
    se: _Numbers | None = None
    notes: tuple[str, ...] = ()

    @property
    def null(self) -> FittedNull:
        """The null that was used, if there is only one."""
        if len(self._outcomes) > 1:
            raise InputError(
                f"These results have {len(self._outcomes):,} nulls, one a column or group: see .nulls."
            )
        return self._outcomes[0][1].null

    @property
    def nulls(self) -> dict[Hashable, FittedNull]:
        """The null of each column or group."""
        return {group.key: outcome.null for group, outcome in self._outcomes}

    @property
    def power(self) -> float | None:
        """The share of all the effects that are expected among the discoveries, by the local fdr.

        With several nulls it is their mean. It is None if hardly any effects are expected.
        """
        shares = [outcome.power for _, outcome in self._outcomes if outcome.power is not None]
        return float(np.mean(shares)) if shares else None

    @property
    def discoveries(self) -> int:
        """The number of rejected tests."""
        return sum(outcome.discoveries for _, outcome in self._outcomes)

    @property
    def theoretical_discoveries(self) -> int:
        """The number that the same correction rejects with location 0 and scale 1."""
        return sum(outcome.theoretical_discoveries for _, outcome in self._outcomes)

    def summary(self) -> Report:
        """The null's summary, with both counts of discoveries."""
        if len(self._outcomes) == 1:
            return self._outcomes[0][1].report(notes=self.notes)
        rows = [(group.title, outcome.brief()) for group, outcome in self._outcomes[:_LISTED]]
        rows += [
            (
                "in all",
                f"{self.discoveries:,} discoveries; {self.theoretical_discoveries:,} with the theoretical"
                " null",
            )
        ]
        return Report(f"{len(self._outcomes):,} nulls", [*rows, *(("note", note) for note in self.notes)])

    def to_frame(self) -> pd.DataFrame:
        """The arrays, flattened, as the columns ``emp_z`` to ``emp_reject``."""
        if self.q is None:
            raise InputError("These results are lazy. Assign them to a Dask DataFrame, or compute them.")
        names = [*RESULTS, *(("effect", "se") if self.effect is not None else ())]
        columns = {PREFIX + name: _flat(getattr(self, name)) for name in names}
        return pd.DataFrame(columns, index=self._index)

    def plot(self) -> Figure:
        """Draw ``empnull.plot.panel`` and return the figure."""
        from empnull.adapters import plot

        return plot.panel(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _flat(values: Any) -> Any:
    return np.asarray(values.dataobj if is_image(values) else values).ravel()


def outcomes_of(result: Adjusted[Any, Any]) -> list[tuple[Group, FamilyResult]]:
    return result._outcomes  # noqa: SLF001
