"""Where a table keeps its statistic, and how its rows become z-scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note
from empnull._basics.types import Alternative, Floats
from empnull._plugins.tool import Tool
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.numerals import TINY
from empnull.adapters._io.table import Table
from empnull.adapters._tools import conversion
from empnull.adapters._tools.conversion import Converted, Statistic
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.p_column import PColumn

Places: TypeAlias = Mapping[str, int | float]  # for each role, a column's index or a constant


@dataclass(frozen=True)
class Schema:
    """What was made of a table.

    Attributes:
        places: The statistic.
        tool: The tool that wrote the table, with the place of each of its other columns in ``known``.
        p_column: P-values that agree with the statistic. A blank one withdraws its row, and one that
            differs overrules it.
        backup: A statistic that agrees with the p-values in ``places``, for where those underflow.
        effects: The effect and its standard error, if they are to be corrected too.
        side: The tail that a p-value without a sign counts, or that the table's own tests count.
        doubts: What the user must be warned of.
    """

    table: Table
    places: Places
    tool: Tool | None = None
    known: Mapping[str, list[int]] = field(default_factory=dict)
    p_column: PColumn | None = None
    backup: Places | None = None
    effects: Places | None = None
    side: Alternative = "two-sided"
    doubts: tuple[Note, ...] = ()

    @property
    def statistic(self) -> Statistic:
        names = self.table.fields
        return Statistic(
            {role: names[at] if isinstance(at, int) else at for role, at in self.places.items()}
        )

    @property
    def is_unsigned(self) -> bool:
        return self.statistic.is_unsigned(self.side)

    @property
    def columns(self) -> list[int]:
        """Those that ``convert`` reads."""
        places = [
            *self.places.values(),
            *(self.effects or {}).values(),
            self.p_column and self.p_column.index,
        ]
        return [at for at in places if isinstance(at, int)]

    @property
    def measured(self) -> set[int]:
        """The columns that are known to hold measurements, and no labels."""
        named = {j for j, name in enumerate(self.table.names) if guess(name).role != "other"}
        return {*self.columns, *self.known.get("covariate", ()), *named}

    def convert(self, batch: Batch) -> Converted:
        converted = self._converted(batch, self.places)
        z = self.checked_by_p(batch, converted.z)
        is_bound = converted.numbers.get("is_bound", np.zeros(1)) > 0
        if self.backup and (is_rough := np.isinf(z) | is_bound).any():
            backup = self._converted(batch, self.backup).z
            z = np.where(is_rough & ~np.isnan(backup), backup, z)
        elif is_bound.any():
            self.table.count("have only a bound for their p-value, and are tested at that bound", is_bound)
        numbers = converted.numbers
        if self.effects and self.effects != self.places:
            numbers = self._numbers(batch, self.effects)
            z = np.where(conversion.is_bad_error(numbers["se"]) & (z == 0), np.nan, z)
        # Rows of another kind may have no sign, and are counted as such.
        gaps = converted.gaps._replace(signless_hits=0) if self.known.get("kind") else converted.gaps
        return Converted(z, numbers, gaps)

    def checked_by_p(self, batch: Batch, z: Floats) -> Floats:
        """The scores without the rows that the p-values withdraw, and with those that they overrule."""
        if self.p_column is None:
            return z
        column = self.table.numbers(batch, self.p_column.index, strict=False)
        withdrawn = np.isnan(column) & ~np.isnan(z)
        if withdrawn.any():  # by a blank, and not by a word such as <0.001 or ns
            withdrawn &= self.table.blanks(batch, self.p_column.index)
        if withdrawn.any():
            self.table.count(
                f"have no {self.table.fields[self.p_column.index]!r}, so they count as missing", withdrawn
            )
            z = np.where(withdrawn, np.nan, z)
        rows = self.p_column.overruled(column, z)
        if rows.size:
            self.table.count(
                f"take their z from {self.table.fields[self.p_column.index]!r}, which differs", rows >= 0
            )
            sign = {"sign": z[rows]} if self.p_column.side == "two-sided" else {}
            z = z.copy()
            z[rows] = self._converted(batch, {self.p_column.role: self.p_column.index}, rows, sign).z
        return z

    def _numbers(self, batch: Batch, places: Places) -> dict[str, Any]:
        return {
            role: self.table.numbers(batch, at) if isinstance(at, int) else at
            for role, at in places.items()
        }

    def _converted(self, batch: Batch, places: Places, rows: Any = None, more: Any = None) -> Converted:
        table, numbers = self.table, self._numbers(batch, {k: at for k, at in places.items() if k != "p"})
        bounds = {}
        if "p" in places:
            numbers["p"], is_bound = table.pvalues(batch, int(places["p"]), strict=rows is None)
            bounds = {"is_bound": 1.0 * is_bound} if is_bound.any() else {}
        is_typed = "p" in places and rows is None and table.is_text(batch, int(places["p"]))
        cells = table.cells(batch, int(places["p"])) if is_typed and np.any(numbers["p"] < TINY) else None
        if rows is not None:
            numbers = {role: np.maximum(column[rows], 0) for role, column in numbers.items()} | more
        try:
            converted = conversion.convert(numbers, table.decimal, cells, self.side)
        except conversion.BadValueError as error:
            at, position = places[error.role], error.position if rows is None else rows[error.position]
            where = f"{table.where(batch, position, at)}: " if isinstance(at, int) else ""
            raise InputError(f"{where}{error.role} must be {error.wanted}; got {error.value!r}.") from None
        return converted._replace(numbers=converted.numbers | bounds)
