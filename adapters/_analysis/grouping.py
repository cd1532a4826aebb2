"""Fit each group, on several processes if asked, and put their results together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeAlias, TypeVar

import numpy as np

from empnull._basics.errors import EmpnullError, FitError, InputError, prefixed, warn
from empnull._basics.remedies import remedy
from empnull._data.summary import Summary
from empnull._fit import Settings, prepare
from empnull.adapters._analysis.family import FamilyResult, power_of
from empnull.adapters._analysis.nulls import NullSpec
from empnull.adapters._analysis.significance import Results
from empnull.adapters._features.groups import Group, Rows, titles
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.progress import tracked

_DECISIONS = ("reject", "theoretical")
_BATCH, _SMALL = 50, 100_000  # groups that are fitted together; the tests in one
_Result = TypeVar("_Result")
Job: TypeAlias = tuple[Callable[[Tests, Summary], _Result], Tests]


def _caught(job: Callable[..., _Result], *given: object) -> _Result | EmpnullError:
    try:
        return job(*given)
    except (InputError, FitError) as error:
        return error


def _batches(jobs: Iterable[Job[_Result]], most: int) -> Iterator[list[Job[_Result]]]:
    batch: list[Job[_Result]] = []
    for job in jobs:
        batch.append(job)
        if len(batch) == most or not _is_small_and_plain(job[1]):
            yield batch
            batch = []
    yield batch


def _is_small_and_plain(tests: Tests) -> bool:
    others = tests.covariate, tests.controls, tests.ld_score, tests.samples
    return isinstance(tests.z, np.ndarray) and tests.z.size < _SMALL and all(one is None for one in others)


def _run_batch(batch: Sequence[Job[_Result]], spec: NullSpec) -> list[_Result | EmpnullError]:
    ready = {at: tests.summary() for at, (_, tests) in enumerate(batch) if _is_small_and_plain(tests)}
    if len(ready) > 1 and isinstance(spec, Settings):
        prepare([summary for at, summary in ready.items() if not batch[at][1].unsigned], spec)
    return [_caught(job, tests, ready.get(at) or tests.summary()) for at, (job, tests) in enumerate(batch)]


def run(
    groups: Sequence[Group], jobs: Iterable[Job[_Result]], spec: NullSpec, n_jobs: int
) -> list[_Result | None]:
    """Each group's result. An optional one that fails has None, and any other raises."""
    batches = _batches(jobs, _BATCH if n_jobs == 1 else min(_BATCH, len(groups) // 8 + 1))
    parts: Iterable[list[_Result | EmpnullError]] = (_run_batch(batch, spec) for batch in batches)
    if n_jobs != 1 and len(groups) > 1:
        import joblib

        # Processes, not threads: a fit is many small steps, which hold the interpreter's lock.
        work = (joblib.delayed(_run_batch)(batch, spec) for batch in batches)
        parts = joblib.Parallel(n_jobs, return_as="generator")(work)
    results = chain.from_iterable(parts)
    counted: Iterable[tuple[int, _Result | EmpnullError]] = enumerate(results, 1)
    if len(groups) > 1:
        counted = tracked(counted, f"Fitting {len(groups):,} groups", lambda pair: pair[0] / len(groups))
    done: list[_Result | None] = []
    skipped = []
    for (_, result), group in zip(counted, groups, strict=True):
        done.append(None if isinstance(result, EmpnullError) else result)
        if isinstance(result, EmpnullError) and group.optional:
            skipped.append((group, result))
        elif isinstance(result, EmpnullError):
            advice = remedy("To go on without such groups, pass {on_error}.", on_error="skip")
            raise prefixed(f"In {group.title}: ", result, advice) if group.title else result
    if len(skipped) == len(groups):
        raise prefixed(f"No group could be fitted. In {skipped[0][0].title}: ", skipped[0][1])
    if skipped:
        error, named = skipped[0][1], titles([group for group, _ in skipped])
        warn(f"No null, and so no results, for {named}: {error}", remedies=error.remedies)
    return done


def assemble(shape: tuple[int, ...], parts: Sequence[tuple[Group, Results]]) -> Results:
    """Put the groups' results back in the order of the rows."""
    if len(parts) == 1 and parts[0][0].rows is ...:
        return parts[0][1]
    names = {name for _, results in parts for name in results} or {"z", "p", "q", "lfdr", "loc", "scale"}
    whole = {name: np.full(shape, np.nan) for name in names - set(_DECISIONS)}
    whole |= {name: np.zeros(shape, bool) for name in _DECISIONS}
    for group, results in parts:
        for name, values in results.items():
            whole[name][group.rows] = values
    return whole


def pool(
    tests: Tests, results: Results, families: Sequence[tuple[Group, FamilyResult]]
) -> list[tuple[Group, FamilyResult]]:
    """Correct the p-values of all groups together, in ``results``, and count each group's calls anew."""
    significance = families[0][1].significance
    reject, q = significance.procedure.correct(results["ranked"], results["p"])
    results |= {"reject": reject, "q": q}
    tested = replace(tests, z=np.where(np.isnan(results["p"]), np.nan, tests.plain))
    plain = significance.procedure.correct(
        *significance.uncorrected(tested.summary()).ranked_and_p(tested.z)
    )
    results["theoretical"] = plain.reject
    threshold = float(results["ranked"].max(initial=-1, where=reject))

    def counted(rows: Rows, family: FamilyResult) -> FamilyResult:
        return replace(
            family,
            threshold=threshold,
            discoveries=int(reject[rows].sum()),
            theoretical_discoveries=int(plain.reject[rows].sum()),
            power=power_of(results["lfdr"][rows], reject[rows]) if "lfdr" in results else None,
        )

    return [(group, counted(group.rows, family)) for group, family in families]
