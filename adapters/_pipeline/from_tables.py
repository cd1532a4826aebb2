"""Read tables, which are files or frames, in one pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._null.fitted import FittedNull, curves_in
from empnull.adapters._decisions.grouping import WHOLE
from empnull.adapters._decisions.progress import tracked
from empnull.adapters._decisions.tests import Tests
from empnull.adapters._inputs.chunks import Column
from empnull.adapters._inputs.conversion import Converted, Gaps
from empnull.adapters._inputs.levels import Levels
from empnull.adapters._inputs.spool import Spool
from empnull.adapters._pipeline.dataset import Dataset, Source, Stack, groups_of
from empnull.adapters._pipeline.one_tailed import doubled_if_needed
from empnull.adapters._pipeline.request import Request, intent_without_an_image
from empnull.adapters._tables.base import Table
from empnull.adapters._tables.batch import Batch
from empnull.adapters._tables.frame import FrameTable
from empnull.adapters._tables.threads import in_order
from empnull.adapters._tools import point_null
from empnull.adapters._tools.controls import ControlNames
from empnull.adapters._tools.kinds import Kinds
from empnull.adapters._tools.ld_scores import LdJoin, sample_size_column
from empnull.adapters._tools.recognise import schema_of
from empnull.adapters._tools.repeats import Repeats, has_variants, names_in, naming_columns
from empnull.adapters._tools.schema import Schema


def schemas_of(tables: Sequence[Table], request: Request) -> list[Schema]:
    if request.intent is not None:
        raise intent_without_an_image()
    if request.mask is not None or request.axis is not None:
        raise InputError("A mask and an axis are for arrays and images. Select the rows of a table first.")
    schemas = [schema_of(table, request.statistic, request.alternative) for table in tables]
    if len({(one.side, one.is_unsigned) for one in schemas}) > 1:
        raise InputError(
            "Some of the files have one-sided tests and some do not, so they are not one study."
        )
    return schemas


def read_frame(frame: pd.DataFrame, request: Request) -> Dataset:
    return replace(read_tables(schemas_of([FrameTable(frame)], request), request), index=frame.index)


def read_tables(
    schemas: Sequence[Schema], request: Request, scratch: Path | None = None, with_effects: bool = True
) -> Dataset:
    """With ``scratch`` the numbers are kept there. Without it, the tables are one batch in memory."""
    named, join = ControlNames.of(request.controls, schemas[0].table), LdJoin(request.ld_score)
    places = [_Places.of(schema, request, named is not None, join) for schema in schemas]
    names = ["z", *(("effect", "se") if with_effects and all(one.effects for one in schemas) else ())]
    names += ["covariate"] * all(one.covariate for one in places)
    names += ["ld_score"] * (request.ld_score is not None)
    names += ["sample_size"] * all(one.sample_size is not None for one in places)
    by = [Levels() for _ in places[0].by]
    repeats = Repeats(
        schemas, in_files=request.by is None or bool(by), in_rows=request.estimates and request.by is None
    )
    scan = _Scan(names, scratch, by, Kinds(schemas), repeats, named, join)
    reasons = [scan.read(schema, one) for schema, one in zip(schemas, places, strict=True)]

    first, covariate = schemas[0], places[0].covariate
    z = scan.kinds.leave_out(scan.columns["z"], [first.table.name_of(index) for index in places[0].by])
    found = repeats.found(z, by)
    prefixes = [f"{one.table.label}: " * (len(schemas) > 1) for one in schemas]
    tests = Tests(
        z,
        scan.columns.get("covariate"),
        np.concatenate(scan.controls) if scan.controls else None,
        first.is_unsigned,
        _covariate_name(first, covariate),
        request.covariate is None,
        scan.columns.get("ld_score"),
        scan.columns.get("sample_size"),
        has_variants(first),
        covariate_is_by_group=len(covariate) > 1,
    )
    dataset = Dataset(
        tests,
        groups_of(by) if by else [WHOLE],
        found and Stack(groups_of([*found.columns, *by]), found.evidence),
        first.side,
        (scan.columns["effect"], scan.columns["se"]) if "se" in names else None,
        next(filter(None, reasons), None),
        [
            note.after(at)
            for at, one in zip(prefixes, schemas, strict=True)
            for note in one.table.all_notes()
        ]
        + (named.notes() if named else []),
        [doubt.after(at) for at, one in zip(prefixes, schemas, strict=True) for doubt in one.doubts]
        + scan.gaps.doubts(first.statistic),
        scan.bad_errors,
        [
            Source(
                one.table.label,
                one.tool.name if one.tool else None,
                dict(one.statistic.sources),
                str(one.statistic),
            )
            for one in schemas
        ],
        names=partial(names_in, [one.table for one in schemas]),
    )
    return doubled_if_needed(dataset, first.statistic)


@dataclass(frozen=True)
class _Places:
    """The columns that go with a table's statistic."""

    by: list[int]
    controls: list[int]  # a mask, or the columns to look for names in
    covariate: Sequence[int]  # it is their mean
    is_covariate_asked: bool
    ld_score: int | None = None
    ld_keys: Sequence[int] = ()
    sample_size: int | None = None

    @classmethod
    def of(cls, schema: Schema, request: Request, named_controls: bool, join: LdJoin) -> _Places:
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


def _covariate_name(schema: Schema, columns: Sequence[int]) -> str | None:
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
    return own if curves and curves.name == _covariate_name(schema, own) else []


@dataclass
class _Scan:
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

    def read(self, schema: Schema, places: _Places) -> str | None:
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
            self.bad_errors, self.gaps = (
                self.bad_errors + converted.bad_errors,
                self.gaps.plus(converted.gaps),
            )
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
            " plain"
            " tests against 0."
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
