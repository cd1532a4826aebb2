"""One run of the command line, from files to files."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from empnull._basics.atomic import replacing
from empnull._basics.errors import InputError
from empnull.adapters import plot
from empnull.adapters._cli import results
from empnull.adapters._cli.gather import Gathered, Input, all_batches, gather
from empnull.adapters._decisions.outcome import RESULTS, Outcome
from empnull.adapters._frames.grouping import Group, Job
from empnull.adapters._inputs import conversion
from empnull.adapters._inputs.conversion import Statistic
from empnull.adapters._inputs.extras import require
from empnull.adapters._tables import write
from empnull.adapters._tables.base import Batch, Reading
from empnull.adapters._tables.opening import open_table

_MOST_PLOTTED = 16  # groups


@dataclass(frozen=True)
class Request:
    files: Sequence[str]
    reading: Reading
    statistic: Statistic | None
    job: Job
    by: Sequence[str]
    controls: str | None
    pool: bool
    skip_failed_groups: bool
    jobs: int
    output: str | None
    plot: str | None
    save_null: str | None
    prefix: str
    force: bool


def run(request: Request) -> tuple[list[Input], Gathered, list[tuple[Group, Outcome]], list[str]]:
    """Do the work, and return what the summary needs."""
    _check_targets(request)
    with ExitStack() as stack:
        scratch = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="empnull-", ignore_cleanup_errors=True))
        )
        tables = [stack.enter_context(open_table(file, request.reading)) for file in request.files]
        inputs = [Input.of(table, request.statistic) for table in tables]
        kinds = [*RESULTS, *conversion.effect_columns(inputs[0].places)]
        added = [request.prefix + kind for kind in kinds]
        if request.output:
            _check_columns(inputs, added)
        found = gather(inputs, request.by, request.controls, scratch)
        done = results.compute(
            found, request.job, scratch, request.pool, request.skip_failed_groups, request.jobs
        )

        notes = [
            f"{table.label}: {note}" if len(tables) > 1 else note
            for table in tables
            for note in table.notes
        ]
        if found.bad_errors:
            notes.append(conversion.bad_errors_message(found.bad_errors))
        if request.plot:
            shown = [(group.title, outcome) for group, outcome in done.outcomes[:_MOST_PLOTTED]]
            if len(shown) < len(done.outcomes):
                notes.append(f"The plot shows the first {_MOST_PLOTTED} groups.")
            title = inputs[0].table.label + (f" and {len(inputs) - 1} more" if inputs[1:] else "")
            with replacing(request.plot) as temporary:
                plot.figure_of(shown, title).savefig(temporary, format=_plot_format(request.plot), dpi=100)
        if request.save_null:
            done.outcomes[0][1].null.save(request.save_null)
        if request.output:
            parts = _parts(inputs, done, found.z.size, kinds, request.prefix)
            write.write(request.output, tables[0], added, parts, found.z.size)
    return inputs, found, done.outcomes, notes


def _parts(
    inputs: Sequence[Input], done: results.Results, total: int, kinds: list[str], prefix: str
) -> Iterator[tuple[Batch, dict[str, Any]]]:
    start = 0
    for source, batch in all_batches(inputs, "Writing the results for"):
        rows = slice(start, start := start + len(batch.lines))
        if start > total:
            break
        columns = done.rows(rows)
        if "se" in kinds:
            columns |= conversion.corrected_effects(
                source.convert(batch).numbers, columns["loc"], columns["scale"]
            )
        yield batch, {prefix + kind: columns[kind] for kind in kinds}
    if start != total:
        raise InputError("The input changed while it was being read, so nothing was written.")


def _same_file(first: str, second: str) -> bool:
    if first == "-" and os.path.exists(second):  # standard input may be redirected from the target
        return os.path.samestat(os.fstat(0), os.stat(second))
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _plot_format(path: str) -> str:
    name = Path(path).suffix.lstrip(".").lower() or "png"
    known = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if name not in known:
        raise InputError(f"--plot cannot write .{name}; use .png, .pdf or .svg.")
    return name


def _check_targets(request: Request) -> None:
    """Refuse before the work whatever would fail, or do harm, after it."""
    for position, file in enumerate(request.files):
        if any(
            other == file or (file != "-" and _same_file(other, file)) for other in request.files[:position]
        ):
            raise InputError(f"{file} is given twice, so its tests would count twice.")
    named = {"--output": request.output, "--plot": request.plot, "--save-null": request.save_null}
    targets = [(flag, path) for flag, path in named.items() if path and (flag, path) != ("--output", "-")]
    for position, (flag, path) in enumerate(targets):
        if os.path.isdir(path) or not Path(path).resolve().parent.is_dir():
            raise InputError(f"{flag} {path} is a folder, or is in a folder that does not exist.")
        if any(_same_file(file, path) for file in request.files) and not (
            request.force and flag == "--output"
        ):
            raise InputError(
                f"{flag} {path} is the input. Choose another name, or pass --force to --output over it."
            )
        for other, other_path in targets[:position]:
            if _same_file(other_path, path):
                raise InputError(f"{other} and {flag} name the same file.")
    if request.output:
        write.require_writer(request.output)
    if request.plot:
        _plot_format(request.plot)
    if request.save_null and request.by:
        raise InputError("--save-null saves one null, and --by fits several. --json lists them.")


def _check_columns(inputs: Sequence[Input], added: list[str]) -> None:
    first = inputs[0].table
    for table in (source.table for source in inputs[1:]):
        if (table.names, table.decimal) != (first.names, first.decimal):
            raise InputError(
                f"{table.label} and {first.label} differ in their columns or decimal"
                " mark, so they cannot go"
                " into one table. Fit them together with --save-null, then pass that to each with --null."
            )
    taken = [name for name in added if name in first.names]
    if taken:
        raise InputError(f"{first.label} already has {', '.join(taken)}. Pass another --prefix.")
