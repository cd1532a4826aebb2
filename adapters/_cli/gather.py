"""The first pass over a study's files: their statistic, as z-scores on disk."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools
from empnull.adapters._cli.request import Request
from empnull.adapters._decisions.progress import tracked
from empnull.adapters._inputs import conversion, numerals
from empnull.adapters._inputs.conversion import Converted, Statistic
from empnull.adapters._inputs.spool import Spool
from empnull.adapters._tables.base import Table
from empnull.adapters._tables.batch import Batch
from empnull.adapters._tables.threads import in_order
from empnull.adapters._tools import rows
from empnull.adapters._tools.recognise import confirm, recognise
from empnull.adapters._tools.scan import Scan, Strata, natural_covariate
from empnull.adapters._tools.schema import Schema

_TRUTH = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", *numerals.MISSING], False),
}


def schema_of(table: Table, named: Statistic | None, alternative: Any) -> Schema:
    if named is None:
        return recognise(table)
    _ = table.head  # refuses a table without rows
    places: dict[str, int | float] = {}
    for role, source in named.sources.items():
        constant = numerals.parse_cell(source) if role in conversion.CONSTANT_ROLES else None
        is_name = table.has_header and source in table.names
        places[role] = table.index(source, role) if constant is None or is_name else constant
    return confirm(table, places, alternative or "two-sided")


@dataclass
class Gathered:
    """Every row of every file, in order."""

    columns: dict[str, Spool]  # z, and perhaps effect, se and covariate
    strata: Strata | None = None
    stacked: bool = False  # whether the strata were found, and not asked for
    controls: list[Bools] = field(default_factory=list)
    bad_errors: int = 0
    covariate_name: str | None = None

    @property
    def z(self) -> Spool:
        return self.columns["z"]


def gather(schemas: Sequence[Schema], request: Request, scratch: Path) -> Gathered:
    names = ["z", *(("effect", "se") if request.output and all(one.effects for one in schemas) else ())]
    covariates = [_covariate(schema, request) for schema in schemas]
    names += ["covariate"] * (None not in covariates)
    found = Gathered({name: Spool(scratch / name) for name in names})
    by = [name for name in request.by if name != "none" or name in schemas[0].table.names]
    scan, groups = Scan(schemas, request.may_find_stacks), [rows.Labels() for _ in by]
    for schema, covariate in zip(schemas, covariates, strict=True):
        table = schema.table
        found.covariate_name = None if covariate is None else table.fields[covariate]
        labels = [table.index(name, "by") for name in by]
        marks = [] if request.controls is None else [table.index(request.controls, "controls")]
        wanted = [*labels, *marks, *scan.columns(schema), *([] if covariate is None else [covariate])]
        for batch, converted in _converted(schema, wanted):
            numbers = {**converted.numbers, "z": converted.z}
            if covariate is not None:
                numbers["covariate"] = table.numbers(batch, covariate, strict=request.covariate is not None)
            for name, spool in found.columns.items():
                spool.append(numbers[name])
            found.bad_errors += converted.bad_errors
            found.controls += [_marks(table, batch, index) for index in marks]
            scan.add(schema, batch)
            for group, index in zip(groups, labels, strict=True):
                group.add(table.labels(batch, index))
    scan.require_point_null(request.job.rule)
    by = [schemas[-1].table.fields[index] for index in labels]
    scan.leave_out(found.z, by)
    found.strata = Strata(by, *rows.combined(groups)) if by else scan.strata(found.z)
    found.stacked = found.strata is not None and not by
    return found


def _covariate(schema: Schema, request: Request) -> int | None:
    if request.covariate is None:
        procedure = request.job.procedure
        needs_one_null = request.controls or (procedure and procedure.conservative is not False)
        return None if needs_one_null else natural_covariate(schema, request.job.rule)
    if request.covariate == "none" and "none" not in schema.table.fields:
        return None
    return schema.table.index(request.covariate, "covariate")


def _converted(schema: Schema, more: list[int]) -> Iterator[tuple[Batch, Converted]]:
    table = schema.table
    batches = tracked(
        table.batches(table.sources([*schema.columns, *more])),
        f"Reading {table.label}",
        lambda batch: batch.done,
    )
    return in_order(lambda batch: (batch, schema.convert(batch)), batches)


def _marks(table: Table, batch: Batch, index: int) -> Bools:
    marks = [_TRUTH.get(text.lower()) for text in table.labels(batch, index).to_pylist()]
    if None in marks:
        position = marks.index(None)
        cell = table.cells(batch, index)[position]
        raise InputError(f"{table.where(batch, position, index)}: {cell!r:.80} is neither true nor false.")
    return np.array(marks, dtype=bool)
