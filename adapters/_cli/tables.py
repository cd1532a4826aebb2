"""One run of the command on tables, from files to files."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from empnull._basics.errors import InputError
from empnull.adapters._analysis.analysis import Analysis, analyse, columns_of
from empnull.adapters._analysis.record import Record
from empnull.adapters._analysis.request import Request
from empnull.adapters._cli.files import Files
from empnull.adapters._io import write
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.progress import tracked
from empnull.adapters._io.table import Table
from empnull.adapters._samples.study import Study
from empnull.adapters._scores.tables import read_tables


def run(files: Files, request: Request) -> list[Record]:
    if files.map:
        raise InputError("--map is for an image, such as a .nii or .nii.gz file.")
    given, sheet = request.given, request.experiment and request.experiment.design
    scores = given.ld_score if isinstance(given.ld_score, tuple) else [given.ld_score]
    files.check(
        [one for one in (given.controls, sheet, *scores) if isinstance(one, str) and Path(one).is_file()]
    )
    if files.output:
        write.require_writer(files.output)
    reading = replace(files.reading, has_names=request.experiment is not None)
    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="empnull-", ignore_cleanup_errors=True)
        )
        tables = [stack.enter_context(open_table(file, reading)) for file in files.inputs]
        if files.output:
            _require_alike(tables)
        if (asked := request.experiment) is None:
            datasets = {"": read_tables(tables, given, Path(scratch))}
        elif tables[1:]:
            raise InputError("With --design, FILE is one matrix of all the samples. Join the files first.")
        else:
            tests = list(dict.fromkeys(asked.test or [None]))
            study = Study.of(replace(asked, samples=tables[0], test=tests[0]), given, Path(scratch))
            datasets = {
                f"_{one}" * bool(tests[1:]): study.dataset(one, asked.baseline, request.is_ordinary)
                for one in tests
            }
            tables = [study.samples.table or tables[0]]
        # A test of several levels has no effect to shrink, and must not stop the tests beside it.
        has_effects = any(one.effects for one in datasets.values())
        own = [
            replace(request, shrink=request.shrink and (bool(one.effects) or not has_effects))
            for one in datasets.values()
        ]
        added = {
            files.prefix + kind + ending: (at, kind)
            for at, (ending, one) in enumerate(datasets.items())
            for kind in columns_of(one, own[at]) + ["file"] * bool(one.stack and tables[1:])
        }
        if files.output and (taken := [name for name in added if name in tables[0].names]):
            raise InputError(f"{tables[0].label} already has {', '.join(taken)}. Pass another --prefix.")
        analyses = [analyse([one], each)[0] for one, each in zip(datasets.values(), own, strict=True)]
        files.save(analyses)
        if files.output:
            size, measured = analyses[0].record.rows, set(analyses[0].dataset.measured)
            write.write(
                files.output, _parts(tables, analyses, added), tables[0], list(added), size, measured
            )
    return [one.record for one in analyses]


def _require_alike(tables: Sequence[Table]) -> None:
    first = tables[0]
    for table in tables[1:]:
        if (table.names, table.decimal) != (first.names, first.decimal):
            raise InputError(
                f"{table.label} and {first.label} differ in their columns or decimal mark, so they cannot"
                " go into one table. Correct each alone; if they are one study, first fit them together"
                " with --save-null, and pass that to each with --null."
            )


def _parts(
    tables: Sequence[Table], analyses: Sequence[Analysis], added: dict[str, tuple[int, str]]
) -> Iterator[write.Part]:
    start, size = 0, analyses[0].record.rows
    for table in tables:
        for batch in tracked(
            table.batches(), f"Writing the results for {table.label}", lambda one: one.done
        ):
            rows = slice(start, start := start + len(batch))
            if start > size:
                break
            file = {"file": np.broadcast_to(np.array(table.label, object), len(batch))}
            results = [one.results(rows) | file for one in analyses]
            yield batch, {name: results[at][kind] for name, (at, kind) in added.items()}
    if start != size:
        raise InputError("The input changed while it was being read, so nothing was written.")
