"""One pass over the rows of some tables, for the statistic and the columns that go with it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from empnull._basics.types import Bools, Floats
from empnull._null.fitted import FittedNull, curves_in
from empnull.adapters._analysis.request import Request
from empnull.adapters._features.controls import ControlNames
from empnull.adapters._features.ld_scores import LdJoin, sample_size_column
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.levels import Levels
from empnull.adapters._io.progress import tracked
from empnull.adapters._io.spool import Spool
from empnull.adapters._io.threads import in_order
from empnull.adapters._tools import point_null
from empnull.adapters._tools.conversion import Converted, Gaps
from empnull.adapters._tools.identifiers import naming_columns
from empnull.adapters._tools.kinds import Kinds
from empnull.adapters._tools.repeats import Repeats
from empnull.adapters._tools.schema import Schema


@dataclass(frozen=True)
class Companions:
    """The columns that go with a table's statistic."""

    by: list[int]
    controls: list[int]  # a mask, or the columns to look for names in
    covariate: Sequence[int]  # it is their mean
    is_covariate_asked: bool
    ld_score: int | None = None
    ld_keys: Sequence[int] = ()
    sample_size: int | None = None

    @classmethod
    def of(cls, schema: Schema, request: Request, named_controls: bool, join: LdJoin) -> Companions:
        table = schema.table
        by = [table.index(key, "by") for key in table.keys(request.by) if not table.is_none(key)]
        controls = naming_columns(table) if named_controls else []
        if request.controls is not None and not named_controls:
            controls = [table.index(request.controls, "controls")]
        if request.takes_own_covariate:
            covariate = _own_covariate(schema, request)
        else:
            covariate = (
                [] if table.is_none(request.covariate) else [table.index(request.covariate, "covariate")]
            )
        places = cls(by, controls, covariate, not request.takes_own_covariate)
        if request.ld_score is None:
            return places
        keys, size = join.columns(table), request.sample_size
        if size is None:
            sizes = sample_size_column(table)
        else:
            sizes = table.index(size, "n") if table.constant(size) is None else None
        column = None if keys else table.index(request.ld_score, "ld_score")
        return replace(places, ld_score=column, ld_keys=keys, sample_size=sizes)


def covariate_name(schema: Schema, columns: Sequence[int]) -> str | None:
    names = [schema.table.name_of(index) for index in columns]
    return "mean of " + " and ".join(map(str, names)) if names[1:] else next(iter(names), None)


def _own_covariate(schema: Schema, request: Request) -> list[int]:
    """The columns that a given null follows, or else the tool's own."""
    by_group = schema.known.get("covariate_by_group", [])
    own = schema.known.get("covariate", [])[:1] or by_group * (len(by_group) > 1)
    if not isinstance(request.null, FittedNull):
        return own
    curves, fields = curves_in(request.null), schema.table.fields
    if curves and curves.name in fields:
        return [fields.index(curves.name)]
    return own if curves and curves.name == covariate_name(schema, own) else []


@dataclass
class Scan:
    """What is gathered from every row of every table, in order."""

    names: list[str]
    scratch: Path | None
    by: list[Levels]
    kinds: Kinds
    repeats: Repeats
    control_names: ControlNames | None
    ld_join: LdJoin
    columns: dict[str, Column] = field(default_factory=dict)
    controls: list[Bools] = field(default_factory=list)
    bad_errors: int = 0
    gaps: Gaps = field(default_factory=Gaps)

    def read(self, schema: Schema, places: Companions) -> str | None:
        """Add a table's rows, and return why no null can be estimated from it, if none can."""
        table, cut = schema.table, point_null.CutWatch(schema)
        wanted = [*places.by, *places.controls, *places.covariate, cut.index]
        wanted += [places.ld_score, *places.ld_keys, places.sample_size]
        wanted += [*self.kinds.columns(schema), *self.repeats.columns(schema)]
        for batch, converted in _converted(schema, [index for index in wanted if index is not None]):
            numbers = {**converted.numbers, "z": converted.z}
            if places.covariate:
                parts = [table.numbers(batch, j, places.is_covariate_asked) for j in places.covariate]
                numbers["covariate"] = np.mean(parts, axis=0) if parts[1:] else parts[0]
            if places.ld_keys:
                numbers["ld_score"] = self.ld_join.values(table, batch, places.ld_keys)
            for name, index in (("ld_score", places.ld_score), ("sample_size", places.sample_size)):
                if index is not None:
                    numbers[name] = table.numbers(batch, index, strict=name == "ld_score")
            for name in self.names:
                self._keep(name, numbers[name])
            self.bad_errors += converted.bad_errors
            self.gaps = self.gaps.plus(converted.gaps)
            if self.control_names:
                marks = [self.control_names.marks(table.labels(batch, index)) for index in places.controls]
                self.controls.append(np.any([np.zeros(len(batch), bool), *marks], axis=0))
            elif places.controls:
                self.controls.append(table.marks(batch, places.controls[0]))
            for levels, index in zip(self.by, places.by, strict=True):
                levels.add(*table.codes(batch, index))
            cut.add(batch)
            self.kinds.add(schema, batch)
            self.repeats.add(schema, batch)
        reason = point_null.threshold_of(schema) or cut.reason()
        return reason and (
            f"No null can be estimated from {table.label}: {reason}. Use the full, unfiltered table of"
            " plain tests against 0."
        )

    def _keep(self, name: str, values: Floats) -> None:
        if self.scratch is None:
            self.columns[name] = values
            return
        if name not in self.columns:
            self.columns[name] = Spool(self.scratch / name)
        self.columns[name].append(values)


def _converted(schema: Schema, more: list[int]) -> Iterator[tuple[Batch, Converted]]:
    table = schema.table
    batches = table.batches(table.sources([*schema.columns, *more]))
    shown = tracked(batches, f"Reading {table.label}", lambda batch: batch.done)
    return in_order(lambda batch: (batch, schema.convert(batch)), shown)
