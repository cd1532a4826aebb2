"""Read tables, which are files or frames, into a dataset, in one pass over their rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._features.features import FeatureScan, mean_name
from empnull.adapters._features.given import Given
from empnull.adapters._features.groups import Stack, groups_of
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.progress import tracked
from empnull.adapters._io.spool import Columns
from empnull.adapters._io.table import Table
from empnull.adapters._io.threads import in_order
from empnull.adapters._scores.one_tailed import doubled_if_needed
from empnull.adapters._tools import point_null
from empnull.adapters._tools.conversion import Converted, Gaps
from empnull.adapters._tools.identifiers import has_variants
from empnull.adapters._tools.kinds import Kinds
from empnull.adapters._tools.recognise import schema_of
from empnull.adapters._tools.repeats import Repeats
from empnull.adapters._tools.schema import Schema


def require_no_intent(given: Given) -> None:
    if given.intent is not None:
        advice = remedy("Leave out {intent}, and name the statistic itself.", intent=None)
        raise advised(InputError, "An intent says what an image holds, and this is none.", advice)


def read_frame(frame: pd.DataFrame, given: Given) -> Dataset:
    return read_tables([FrameTable(frame)], given)


def read_tables(tables: Sequence[Table], given: Given, scratch: Path | None = None) -> Dataset:
    """With ``scratch`` the numbers are kept there."""
    schemas = _schemas(tables, given)
    scan = FeatureScan(
        {one.table: _own_covariate(one, given.own_covariate) for one in schemas}, given, scratch
    )
    in_files, in_rows = given.by is None or bool(scan.by), given.estimates and given.by is None
    kinds, repeats, numbers = Kinds(schemas), Repeats(schemas, in_files, in_rows), Columns(scratch)
    has_effects, gaps, reasons = all(one.effects for one in schemas), Gaps(), []
    for schema in schemas:
        table, cut = schema.table, point_null.CutWatch(schema)
        wanted = [*scan.columns(table), *kinds.columns(schema), *repeats.columns(schema), *cut.columns]
        for batch, converted in _converted(schema, wanted):
            numbers.add("z", converted.z)
            for name in ("effect", "se") if has_effects else ():
                numbers.add(name, converted.numbers[name])
            gaps = gaps.plus(converted.gaps)
            scan.add(table, batch)
            cut.add(batch)
            kinds.add(schema, batch)
            repeats.add(schema, batch)
        if reason := point_null.threshold_of(schema) or cut.reason():
            reasons.append(
                f"No null can be estimated from {table.label}: {reason}. Use the full, unfiltered table of"
                " plain tests against 0."
            )
    first, columns = schemas[0], numbers.whole()
    z = kinds.leave_out(columns["z"], [first.table.name_of(j) for j in scan.places[first.table]["by"]])
    found, (notes, doubts) = repeats.found(z, scan.by), _remarks(schemas)
    dataset = Dataset(
        Tests(z, unsigned=first.is_unsigned, are_variants=has_variants(first)),
        stack=found and Stack(groups_of([*found.columns, *scan.by]), found.evidence),
        side=first.side,
        effects=(columns["effect"], columns["se"]) if has_effects else None,
        no_null=next(iter(reasons), None),
        notes=notes,
        doubts=[*doubts, *gaps.doubts(first.statistic)],
        bad_errors=gaps.bad_errors,
        sources=[_source(one) for one in schemas],
        measured=first.measured,
    )
    return doubled_if_needed(scan.features().tested(dataset), first.statistic)


def _schemas(tables: Sequence[Table], given: Given) -> list[Schema]:
    require_no_intent(given)
    if given.axis is not None:
        raise InputError("An axis is for arrays and images. Group the rows of a table with by=.")
    schemas = [schema_of(table, given.statistic, given.alternative) for table in tables]
    if len({(one.side, one.is_unsigned) for one in schemas}) > 1:
        raise InputError(
            "Some of the files have one-sided tests and some do not, so they are not one study."
        )
    return schemas


def _own_covariate(schema: Schema, wanted: bool | str) -> list[int]:
    """The tool's own columns, or those that a given null follows."""
    by_group, fields = schema.known.get("covariate_by_group", []), schema.table.fields
    own = schema.known.get("covariate", [])[:1] or by_group * (len(by_group) > 1)
    if wanted in fields:
        return [fields.index(str(wanted))]
    return own if wanted in (True, mean_name(schema.table, own)) else []


def _converted(schema: Schema, more: list[int]) -> Iterator[tuple[Batch, Converted]]:
    table = schema.table
    batches = table.batches(table.sources([*schema.columns, *more]))
    shown = tracked(batches, f"Reading {table.label}", lambda batch: batch.done)
    return in_order(lambda batch: (batch, schema.convert(batch)), shown)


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
