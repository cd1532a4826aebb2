"""Read tables, which are files or frames, into a dataset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull.adapters._decisions.grouping import WHOLE
from empnull.adapters._decisions.tests import Tests
from empnull.adapters._inputs.levels import Levels
from empnull.adapters._pipeline.dataset import Dataset, Source, Stack, groups_of
from empnull.adapters._pipeline.one_tailed import doubled_if_needed
from empnull.adapters._pipeline.request import Request, intent_without_an_image
from empnull.adapters._pipeline.scan import Companions, Scan, covariate_name
from empnull.adapters._tables.base import Table
from empnull.adapters._tables.frame import FrameTable
from empnull.adapters._tools.controls import ControlNames
from empnull.adapters._tools.identifiers import has_variants, names_in
from empnull.adapters._tools.kinds import Kinds
from empnull.adapters._tools.ld_scores import LdJoin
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
    names = ["z", *(("effect", "se") if with_effects and all(one.effects for one in schemas) else ())]
    names += ["covariate"] * all(one.covariate for one in places)
    names += ["ld_score"] * (request.ld_score is not None)
    names += ["sample_size"] * all(one.sample_size is not None for one in places)
    by = [Levels() for _ in places[0].by]
    repeats = Repeats(
        schemas, in_files=request.by is None or bool(by), in_rows=request.estimates and request.by is None
    )
    scan = Scan(names, scratch, by, Kinds(schemas), repeats, named, join)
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
        covariate_name(first, covariate),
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
