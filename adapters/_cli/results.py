"""The results for every row of a study, in memory or on disk."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.errors import InputError, prefixed
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull._data.summary import Summary
from empnull.adapters._calls import fit as _fitting
from empnull.adapters._cli.gather import Gathered
from empnull.adapters._cli.request import Request
from empnull.adapters._decisions import grouping
from empnull.adapters._decisions.correction import step_up_line
from empnull.adapters._decisions.grouping import Group, Job, groups_of
from empnull.adapters._decisions.outcome import Outcome, Tests, local_fdr_of
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.threshold import CHUNKWISE_METHODS, find_threshold

IN_MEMORY_UP_TO = 5_000_000  # rows, at about 70 bytes each; more are corrected on disk
_CHUNK = 1 << 20


class Results(NamedTuple):
    outcomes: list[tuple[Group, Outcome]]
    rows: Callable[[slice], dict[str, Any]]  # the result columns, with each row's "loc" and "scale"


def compute(found: Gathered, request: Request, unsigned: bool, scratch: Path) -> Results:
    job, procedure, strata = request.job, request.job.procedure, found.strata
    assert procedure is not None
    whole = strata is None and not found.controls
    if whole and found.z.size > IN_MEMORY_UP_TO and procedure.method in CHUNKWISE_METHODS:
        return _on_disk(found, job, procedure, scratch)
    skip = request.skip_failed_groups or found.stacked
    groups = (
        [Group(0, None, "", slice(None))] if strata is None else groups_of(strata.codes, strata.keys, skip)
    )
    tests = Tests(found.z[:], np.concatenate(found.controls) if found.controls else None, unsigned)
    try:
        done = grouping.run(job, [tests], groups, request.jobs)
    except InputError as error:
        if strata and not skip:
            raise prefixed(
                "", error, remedy("To go on without such groups, pass --skip-failed-groups.")
            ) from None
        raise
    arrays, outcomes = grouping.assemble(tests.z, done, request.pool)
    return Results(outcomes, lambda rows: {name: array[rows] for name, array in arrays.items()})


def _on_disk(found: Gathered, job: Job, procedure: Procedure, scratch: Path) -> Results:
    summary, z = Summary(), found.z
    chunks = [slice(start, start + _CHUNK) for start in range(0, z.size, _CHUNK)]
    for chunk in chunks:
        summary.update(z[chunk])
    null = _fitting.resolve(job.rule, summary)

    def threshold(pvalues: Callable[[Any, Floats], Floats]) -> tuple[float, int]:
        def reduce(on_chunk: Callable[[Floats], Any], join: Callable[[list[Any]], Any]) -> Any:
            total = on_chunk(np.empty(0))
            for chunk in chunks:
                total = join([total, on_chunk(pvalues(null, z[chunk]))])
            return total

        return find_threshold(reduce, summary.n, procedure.alpha, procedure.method)

    cut, discoveries = threshold(procedure.pvalues)
    lfdr = local_fdr_of(summary, null)
    outcome = Outcome(
        null, procedure, summary, lfdr, cut, discoveries, threshold(procedure.theoretical_pvalues)[1]
    )

    @cache  # sorted once, and only if the rows are asked for
    def adjusted() -> Callable[[Floats], Floats]:
        p_chunks = (procedure.pvalues(null, z[chunk]) for chunk in chunks)
        return _adjusted_on_disk(p_chunks, summary.n, procedure.method, scratch)

    def rows(part: slice) -> dict[str, Any]:
        p = procedure.pvalues(null, z[part])
        tests = {"z": null.standardize(z[part]), "p": p, "q": adjusted()(p), "lfdr": lfdr.apply(z[part])}
        return {**tests, "reject": p <= cut, "loc": null.loc, "scale": null.scale}

    return Results([(Group(0, None, "", slice(None)), outcome)], rows)


def _adjusted_on_disk(chunks: Any, n: int, method: str, scratch: Path) -> Callable[[Floats], Floats]:
    """A function from p to its adjusted value, by a sort in a memory-mapped file."""
    if method == "b":
        return lambda p: np.minimum(p * n, 1)
    with (scratch / "p").open("wb") as file:
        for p in chunks:
            file.write(p[~np.isnan(p)].tobytes())
    ordered = np.memmap(scratch / "p", np.float64, "r+")
    ordered.sort()
    q, least = np.memmap(scratch / "q", np.float64, "w+", shape=(n,)), 1.0
    for start in reversed(range(0, n, _CHUNK)):
        p = ordered[start : start + _CHUNK]
        raw = p / step_up_line(np.arange(start + 1, start + p.size + 1), n, 1.0, method)
        q[start : start + p.size] = np.minimum(np.minimum.accumulate(raw[::-1])[::-1], least)
        least = q[start]

    def look_up(p: Floats) -> Floats:
        order, result = (np.argsort(p), np.empty(p.size))  # in order, so the files are read in one sweep
        result[order] = q[np.minimum(np.searchsorted(ordered, p[order]), n - 1)]
        return np.where(np.isnan(p), np.nan, result)

    return look_up
