"""Read tables, which are files or frames, into a dataset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note
from empnull.adapters._analysis.grouping import WHOLE
from empnull.adapters._analysis.request import Request, intent_without_an_image
from empnull.adapters._features.controls import ControlNames
from empnull.adapters._features.dataset import Dataset, Source, Stack, groups_of
from empnull.adapters._features.ld_scores import LdJoin
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.levels import Levels
from empnull.adapters._io.table import Table
from empnull.adapters._scores.one_tailed import doubled_if_needed
from empnull.adapters._scores.scan import Companions, Scan, covariate_name
from empnull.adapters._tools.identifiers import has_variants, names_in
from empnull.adapters._tools.kinds import Kinds
from empnull.adapters._tools.recognise import schema_of
from empnull.adapters._tools.repeats import Repeats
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
    places = [Companions.of(schema, request, named is not None, join) for schema in schemas]
    kept = {
        "z": True,
        **dict.fromkeys(["effect", "se"], with_effects and all(one.effects for one in schemas)),
        "covariate": all(one.covariate for one in places),
        "ld_score": request.ld_score is not None,
        "sample_size": all(one.sample_size is not None for one in places),
    }
    names = [name for name, is_kept in kept.items() if is_kept]
    by = [Levels() for _ in places[0].by]
    repeats = Repeats(
        schemas, in_files=request.by is None or bool(by), in_rows=request.estimates and request.by is None
    )
    scan = Scan(names, scratch, by, Kinds(schemas), repeats, named, join)
    reasons = [scan.read(schema, one) for schema, one in zip(schemas, places, strict=True)]

    first, covariate = schemas[0], places[0].covariate
    z = scan.kinds.leave_out(scan.columns["z"], [first.table.name_of(index) for index in places[0].by])
    found = repeats.found(z, by)
    tests = Tests(
        z,
        covariate=scan.columns.get("covariate"),
        controls=np.concatenate(scan.controls) if scan.controls else None,
        unsigned=first.is_unsigned,
        covariate_name=covariate_name(first, covariate),
        covariate_if_needed=request.covariate is None,
        ld_score=scan.columns.get("ld_score"),
        sample_size=scan.columns.get("sample_size"),
        are_variants=has_variants(first),
        covariate_is_by_group=len(covariate) > 1,
    )
    notes, doubts = _remarks(schemas)
    dataset = Dataset(
        tests,
        groups=groups_of(by) if by else [WHOLE],
        stack=found and Stack(groups_of([*found.columns, *by]), found.evidence),
        side=first.side,
        effects=(scan.columns["effect"], scan.columns["se"]) if kept["se"] else None,
        no_null=next(filter(None, reasons), None),
        notes=[*notes, *(named.notes() if named else [])],
        doubts=[*doubts, *scan.gaps.doubts(first.statistic)],
        bad_errors=scan.bad_errors,
        sources=[_source(one) for one in schemas],
        names=partial(names_in, [one.table for one in schemas]),
    )
    return doubled_if_needed(dataset, first.statistic)


def _remarks(schemas: Sequence[Schema]) -> tuple[list[Note], list[Note]]:
    """The notes and the doubts. Of several tables, each says which one it is about."""
    notes, doubts = [], []
    for one in schemas:
        prefix = f"{one.table.label}: " if len(schemas) > 1 else ""
        notes += [note.after(prefix) for note in one.table.all_notes()]
        doubts += [doubt.after(prefix) for doubt in one.doubts]
    return notes, doubts


def _source(schema: Schema) -> Source:
    tool = schema.tool.name if schema.tool else None
    return Source(schema.table.label, tool, dict(schema.statistic.sources), str(schema.statistic))
