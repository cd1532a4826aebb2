"""The first pass over a study's files: their statistic, as z-scores on disk."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._data.summary import Summary
from empnull.adapters._cli.progress import tracked
from empnull.adapters._inputs import conversion, numerals
from empnull.adapters._inputs.conversion import Converted, Statistic
from empnull.adapters._tables.base import Batch, Table
from empnull.adapters._tools.recognise import flag, recognise

_TRUTH = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", *numerals.MISSING], False),
}


@dataclass(frozen=True)
class Input:
    """A table and the place of its statistic: a column's index or a constant, for each role."""

    table: Table
    tool: str | None
    statistic: Statistic
    places: dict[str, int | float]

    @classmethod
    def of(cls, table: Table, named: Statistic | None) -> Input:
        _ = table.head  # refuses a table without rows
        tool, statistic = (None, named) if named else recognise(table)
        places: dict[str, int | float] = {}
        for role, source in statistic.sources.items():
            constant = numerals.parse_cell(source) if role in conversion.CONSTANT_ROLES else None
            is_name = table.has_header and source in table.names
            places[role] = table.index(source, flag(role)) if constant is None or is_name else constant
        used = {role: table.names[at] if isinstance(at, int) else at for role, at in places.items()}
        return cls(table, tool, Statistic(used), places)

    def convert(self, batch: Batch) -> Converted:
        table, places = self.table, self.places
        numbers = {
            role: table.numbers(batch, at) if isinstance(at, int) else at for role, at in places.items()
        }
        text = {"p": batch.columns[int(places["p"])]} if "p" in places else None
        try:
            return conversion.convert(numbers, table.decimal, text)
        except conversion.BadValueError as error:
            at = places[error.role]
            where = table.where(batch, error.position, at) if isinstance(at, int) else flag(error.role)
            raise InputError(
                f"{where}: {error.role} must be {error.wanted}; got {error.value!r}."
            ) from None


@dataclass
class Gathered:
    """Every row of every file, in order."""

    summary: Summary = field(default_factory=Summary)
    z: Floats = field(default_factory=lambda: np.empty(0))  # memory-mapped
    keys: dict[tuple[str, ...], int] = field(default_factory=dict)  # of the groups, with their codes
    codes: list[Any] = field(default_factory=list)
    controls: list[Bools] = field(default_factory=list)
    bad_errors: int = 0


def all_batches(inputs: Sequence[Input], label: str) -> Iterator[tuple[Input, Batch]]:
    for source in inputs:
        for batch in tracked(source.table.batches(), f"{label} {source.table.label}"):
            yield source, batch


def gather(inputs: Sequence[Input], by: Sequence[str], controls: str | None, scratch: Path) -> Gathered:
    found, spool = Gathered(), scratch / "z"
    with spool.open("wb") as file:
        for source, batch in all_batches(inputs, "Reading"):
            table, (z, bad_errors, _) = source.table, source.convert(batch)
            file.write(z.tobytes())
            found.summary.update(z)
            found.bad_errors += bad_errors
            if by:
                keys = zip(
                    *(map(_label, batch.columns[table.index(name, "--by")]) for name in by), strict=True
                )
                found.codes.append(np.array([found.keys.setdefault(key, len(found.keys)) for key in keys]))
            if controls is not None:
                found.controls.append(_marks(table, batch, table.index(controls, "--controls")))
            if (
                source.tool
                and "TEST" in table.names
                and not by
                and len(set(batch.columns[table.index("TEST", "")])) > 1
            ):
                table.note(
                    "The TEST column has several kinds of test, which now share one null; see --by TEST."
                )
    found.z = np.memmap(spool, np.float64, "r")
    return found


def _label(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _marks(table: Table, batch: Batch, index: int) -> Bools:
    marks = [_TRUTH.get(_label(cell).lower()) for cell in batch.columns[index]]
    if None in marks:
        position = marks.index(None)
        cell = batch.columns[index][position]
        raise InputError(f"{table.where(batch, position, index)}: {cell!r:.80} is neither true nor false.")
    return np.array(marks, dtype=bool)
