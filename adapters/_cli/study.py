"""One run of the command line, from files to files."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from empnull._basics.atomic import replacing
from empnull._basics.errors import InputError
from empnull._fit import Settings
from empnull.adapters._cli import results
from empnull.adapters._cli.gather import Gathered, gather, schema_of
from empnull.adapters._cli.request import Request
from empnull.adapters._cli.targets import check_columns, check_targets, plot_format
from empnull.adapters._decisions.family import RESULTS, FamilyResult
from empnull.adapters._decisions.grouping import Group
from empnull.adapters._decisions.progress import tracked
from empnull.adapters._inputs import conversion
from empnull.adapters._tables import write
from empnull.adapters._tables.base import Table
from empnull.adapters._tables.batch import Batch
from empnull.adapters._tables.opening import open_table
from empnull.adapters._tools.scan import unasked_covariate
from empnull.adapters._tools.schema import Schema
from empnull.adapters.plot.figures import MOST_HISTOGRAMS, figure_of


class Source(NamedTuple):
    """A file, and what was read from it."""

    label: str
    tool: str | None
    columns: dict[str, Any]
    statistic: str


class Done(NamedTuple):
    """What the summary needs."""

    sources: list[Source]
    outcomes: list[tuple[Group, FamilyResult]]
    notes: list[str]
    rows: int
    grouped: bool
    bad_errors: int


def run(request: Request) -> Done:
    if request.mask or request.map:
        raise InputError("--mask and --map are for a NIfTI image, whose name ends in .nii or .nii.gz.")
    check_targets(request)
    with ExitStack() as stack:
        scratch = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="empnull-", ignore_cleanup_errors=True))
        )
        tables = [stack.enter_context(open_table(file, request.reading)) for file in request.files]
        schemas = [schema_of(table, request.statistic, request.alternative) for table in tables]
        request = _as_the_tables_say(request, schemas)
        kinds = [*RESULTS, *(("effect", "se") if all(one.effects for one in schemas) else ())]
        added = [request.prefix + kind for kind in kinds]
        if request.output:
            check_columns(schemas, added)
        found = gather(schemas, request, scratch)
        done = results.compute(found, request, schemas[0].is_unsigned, scratch)
        notes = _notes(schemas, found)
        if isinstance(request.job.rule, Settings):
            notes += unasked_covariate(
                done.tests, [outcome.null for _, outcome in done.outcomes], "--covariate none"
            )
        if request.plot:
            title = tables[0].label + (f" and {len(tables) - 1} more" if tables[1:] else "")
            notes += draw(request.plot, done.outcomes, title)
        if request.save_null:
            done.outcomes[0][1].null.save(request.save_null)
        if request.output:
            parts = _parts(tables, found, done, kinds, request.prefix)
            write.write(request.output, tables[0], added, parts, found.z.size)
    sources = [
        Source(
            one.table.label,
            one.tool.name if one.tool else None,
            dict(one.statistic.sources),
            str(one.statistic),
        )
        for one in schemas
    ]
    return Done(sources, done.outcomes, notes, found.z.size, found.strata is not None, found.bad_errors)


def _as_the_tables_say(request: Request, schemas: Sequence[Schema]) -> Request:
    """One-sided tests stay one-sided, unless the user asks for something else."""
    if len({(one.side, one.is_unsigned) for one in schemas}) > 1:
        raise InputError(
            "Some of the files have one-sided tests and some do not, so they are not one study."
        )
    assert request.job.procedure is not None
    if request.alternative is not None or schemas[0].side == "two-sided":
        return request
    schemas[0].table.note("The table's p-values are one-sided, and so are these tests; see --alternative.")
    procedure = replace(request.job.procedure, alternative=schemas[0].side)
    return replace(request, job=replace(request.job, procedure=procedure))


def _notes(schemas: Sequence[Schema], found: Gathered) -> list[str]:
    notes = [
        f"{one.table.label}: {note}" if len(schemas) > 1 else note
        for one in schemas
        for note in [*one.doubts, *one.table.all_notes()]
    ]
    if found.bad_errors:
        notes.append(conversion.bad_errors_message(found.bad_errors))
    if found.stacked and found.strata:
        notes.append(f"{found.strata.description} To fit one null to all, pass --by none.")
    return notes


def draw(path: str, outcomes: Sequence[tuple[Group, FamilyResult]], title: str) -> list[str]:
    """Save the plot, and return any notes on it."""
    figure = figure_of([(group.title, outcome) for group, outcome in outcomes], title)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=plot_format(path), dpi=100)
    return [f"The plot has histograms of the first {MOST_HISTOGRAMS} groups."] * (
        len(outcomes) > MOST_HISTOGRAMS
    )


def _parts(
    tables: Sequence[Table], found: Gathered, done: results.Results, kinds: list[str], prefix: str
) -> Iterator[tuple[Batch, dict[str, Any]]]:
    start = 0
    for table in tables:
        for batch in tracked(
            table.batches(), f"Writing the results for {table.label}", lambda batch: batch.done
        ):
            rows = slice(start, start := start + len(batch))
            if start > found.z.size:
                break
            columns = done.rows(rows)
            if "se" in kinds:
                numbers = {name: found.columns[name][rows] for name in ("effect", "se")}
                columns |= conversion.corrected_effects(numbers, columns)
            yield batch, {prefix + kind: columns[kind] for kind in kinds}
    if start != found.z.size:
        raise InputError("The input changed while it was being read, so nothing was written.")
