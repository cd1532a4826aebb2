"""The results for every row of a study, in memory or on disk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.errors import InputError, prefixed
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull.adapters._cli.gather import Gathered
from empnull.adapters._cli.request import Request
from empnull.adapters._decisions import grouping
from empnull.adapters._decisions.correction import step_up_line
from empnull.adapters._decisions.family import FamilyResult, decide_in_chunks
from empnull.adapters._decisions.grouping import WHOLE, Group, groups_of
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.rule import Rule, Tests, resolve
from empnull.adapters._decisions.threshold import CHUNKWISE_METHODS

IN_MEMORY_UP_TO = 5_000_000  # rows, at about 70 bytes each; more are corrected on disk
_CHUNK = 1 << 20


class Results(NamedTuple):
    tests: Tests
    outcomes: list[tuple[Group, FamilyResult]]
    rows: Callable[[slice], dict[str, Any]]  # the result columns, with each row's "loc" and "scale"


def compute(found: Gathered, request: Request, unsigned: bool, scratch: Path) -> Results:
    job, procedure, strata = request.job, request.job.procedure, found.strata
    assert procedure is not None
    tests = Tests(
        found.z,
        found.columns.get("covariate"),
        unsigned=unsigned,
        covariate_name=found.covariate_name,
        covariate_if_needed=request.covariate is None,
    )
    if (
        not (strata or found.controls)
        and found.z.size > IN_MEMORY_UP_TO
        and procedure.method in CHUNKWISE_METHODS
    ):
        return _on_disk(tests, job.rule, procedure, scratch)
    skip = request.skip_failed_groups or found.stacked
    groups = [WHOLE] if strata is None else groups_of(strata.codes, strata.keys, skip)
    tests = replace(
        tests.take(slice(None)), controls=np.concatenate(found.controls) if found.controls else None
    )
    try:
        done = grouping.run(job, [tests], groups, request.jobs)
    except InputError as error:
        if strata and not skip:
            raise prefixed(
                "", error, remedy("To go on without such groups, pass --skip-failed-groups.")
            ) from None
        raise
    arrays, outcomes = grouping.assemble(tests.z, done, request.pool)
    return Results(tests, outcomes, lambda rows: {name: array[rows] for name, array in arrays.items()})


def _on_disk(tests: Tests, rule: Rule, procedure: Procedure, scratch: Path) -> Results:
    summary = tests.summary()
    null = resolve(rule, tests, summary)
    tests = tests if null.follows_covariate else replace(tests, covariate=None)
    outcome = decide_in_chunks(tests, summary, null, procedure)

    @cache  # sorted once, and only if the rows are asked for
    def adjusted() -> Callable[[Floats], Floats]:
        parts = (tests.take(slice(start, start + _CHUNK)) for start in range(0, tests.z.size, _CHUNK))
        chunks = (outcome.significance.ranked_and_p(part.z, part.covariate)[0] for part in parts)
        return _adjusted_on_disk(chunks, summary.n, procedure.correction, scratch)

    def rows(which: slice) -> dict[str, Any]:
        part = tests.take(which)
        found = outcome.significance.rows(part.z, part.covariate)
        return found | {"q": adjusted()(found["ranked"]), "reject": found["ranked"] <= outcome.threshold}

    return Results(tests, [(WHOLE, outcome)], rows)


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
