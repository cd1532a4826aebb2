"""Check candidate statistics against a table's p-values, on its first rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from empnull._basics.arguments import ALTERNATIVES
from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Floats
from empnull.adapters._io.table import Table
from empnull.adapters._tools import conversion
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.p_column import PColumn, Rounding, follows
from empnull.adapters._tools.schema import Places

_ROWS = 4000  # of the first ones, evenly spread


class Agreement(NamedTuple):
    """What the p-values say of a statistic."""

    p_column: PColumn | None  # that agrees with it
    contradicted: bool
    p_is_more_exact: bool = False

    @property
    def side(self) -> Alternative:
        return self.p_column.side if self.p_column else "two-sided"


class Preview:
    """The first rows of a table."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def whole(self, index: int) -> Floats:
        values = self.table.peek(index)
        assert values is not None
        return values

    def column(self, index: int) -> Floats:
        values = self.whole(index)
        return values[:: values.size // _ROWS | 1]

    def of_role(self, *roles: str) -> list[int]:
        """The columns of numbers whose names suggest one of these roles."""
        named = (j for j, name in enumerate(self.table.fields) if guess(name).role in roles)
        return [j for j in named if self.table.peek(j) is not None]

    def p_columns(self, columns: Iterable[tuple[int, str]]) -> list[PColumn]:
        """Those of these columns, each with its role, that can be p-values."""
        found = []
        for index, role in columns:
            values = self.table.peek(index)
            if values is not None and np.nanmin(values) >= 0 and (role != "p" or np.nanmax(values) <= 1):
                found.append(PColumn(index, role, Rounding.of(self.column(index))))
        return found

    def pvalues(self, p_column: PColumn) -> Floats:
        return p_column.pvalues(self.column(p_column.index))

    def scores(self, places: Places) -> tuple[Floats, Floats] | None:
        """A statistic's z-scores, and how far the rounding of its columns may have moved them."""
        if any(isinstance(at, int) and self.table.peek(at) is None for at in places.values()):
            return None
        numbers = {role: self.column(at) if isinstance(at, int) else at for role, at in places.items()}
        try:
            z = conversion.convert(numbers).z
            errors = np.zeros(z.size)
            for role in {"z", "t", "effect", "se", "chi2", "r"} & set(numbers):
                column = np.asarray(numbers[role])
                # Toward zero, which is always allowed, and for a standard error the larger change.
                moved = column - np.sign(column) * np.minimum(
                    Rounding.of(column).errors(column), np.abs(column) * 0.9
                )
                moved = np.where((column == 0) & (role != "se"), Rounding.of(column).errors(column), moved)
                with np.errstate(invalid="ignore"):
                    errors += np.abs(conversion.convert({**numbers, role: moved}).z - z)
        except InputError:
            return None
        return z, errors

    def agreement(self, places: Places, p_columns: Iterable[PColumn]) -> Agreement:
        scores = self.scores(places)
        if scores is None:
            return Agreement(None, False)
        sided = [replace(one, side=side) for one in p_columns for side in ALTERNATIVES]
        answers = [(one, one.agrees(self.column(one.index), *scores)) for one in sided]
        agreeing = [one for one, answer in answers if answer]
        if not agreeing:
            return Agreement(None, any(answer is False for _, answer in answers))
        best = next((one for one in agreeing if one.side == "two-sided"), agreeing[0])
        if best.side != "two-sided" and len({one.side for one in agreeing}) > 1:
            return Agreement(None, False)  # the table tests each tail, so both are of interest
        return Agreement(best, False, best.is_more_exact(self.column(best.index), *scores))

    def follows(self, places: Places, p_column: PColumn) -> float:
        """How closely a statistic, or its size, goes with the p-values; at most 1."""
        scores = self.scores(places)
        if scores is None:
            return 0.0
        z, p = scores[0], self.pvalues(p_column)
        return max(follows(np.abs(z), p), abs(follows(z, p)))

    def signed_places(self, p_column: PColumn, index: int, role: str = "sign") -> tuple[Places, PColumn]:
        """The p-values with a column for their direction, which may turn out to be a ratio.

        If they fall as that column rises, through both signs, they are one-sided and need no sign.
        """
        column, p = self.column(index), self.pvalues(p_column)
        present = column[~np.isnan(column)]
        if present.size and present.min() < 0:
            trend = follows(column, p)
            if abs(trend) > 0.9 and abs(trend) > follows(np.abs(column), p) + 0.02 and present.max() > 0:
                return {p_column.role: p_column.index}, replace(
                    p_column, side="greater" if trend > 0 else "less"
                )
            role = "sign"
        elif present.size and present.min() < 1 < present.max():
            with np.errstate(divide="ignore"):
                is_ratio = follows(np.abs(np.log(column)), p) > follows(column, p) + 0.1
            role = "odds_ratio" if is_ratio else role
        return {p_column.role: p_column.index, role: index}, p_column
