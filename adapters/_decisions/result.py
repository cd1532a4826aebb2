"""The result of ``adjust``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._data.arrays import is_lazy
from empnull._null.fitted import FittedNull
from empnull._null.report import Report
from empnull.adapters._decisions.outcome import PREFIX, RESULTS, Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    _Numbers = TypeVar("_Numbers", default=Floats)
    _Decisions = TypeVar("_Decisions", default=Bools)
else:
    from typing import TypeVar

    _Numbers, _Decisions = TypeVar("_Numbers"), TypeVar("_Decisions")


@dataclass(frozen=True, eq=False, repr=False)
class Adjusted(Generic[_Numbers, _Decisions]):
    """The result of ``adjust``. The arrays have the shape of the input, and NaN where it is missing.

    Attributes:
        z: The scores rescaled by the null, ``(z - loc) / scale``.
        p: The p-values under the null.
        q: The adjusted p-values. None for Dask input, where they would need a full sort.
        lfdr: The local false discovery rate: the probability that a test with this score is null.
        reject: The decisions; False where the score is missing.
    """

    z: _Numbers
    p: _Numbers
    q: _Numbers
    lfdr: _Numbers
    reject: _Decisions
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

    def summary(self) -> Report:
        """The null's summary, with both counts of discoveries."""
        return self._outcome.report()

    def to_frame(self) -> pd.DataFrame:
        """The arrays, flattened, as the columns ``emp_z`` to ``emp_reject``."""
        if is_lazy(self.z):
            raise InputError("These results are lazy. Assign them to a Dask DataFrame, or compute them.")
        columns = {PREFIX + name: np.asarray(getattr(self, name)).ravel() for name in RESULTS}
        return pd.DataFrame(columns, index=self._index)

    def plot(self) -> Figure:
        """Draw ``empnull.plot.panel`` and return the figure."""
        from empnull.adapters import plot

        return plot.panel(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def outcome_of(result: Adjusted[Any, Any]) -> Outcome:
    return result._outcome  # noqa: SLF001
