"""A null for each group of tests, on several processes if asked."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import DiagnosticWarning, EmpnullError, FitError, InputError, prefixed, warn
from empnull._basics.findings import Diagnostic
from empnull._basics.types import Floats, Ints
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull
from empnull.adapters._decisions.family import RESULTS, Decided, FamilyResult, decide, power_of, uncorrected
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.progress import tracked
from empnull.adapters._decisions.rule import Rule, Tests, resolve
from empnull.adapters._inputs.numerals import MISSING

_NAMED = 5  # groups that one warning names


class Group(NamedTuple):
    """The tests at ``rows`` of one column. ``title`` is empty if they are the only group."""

    column: int
    key: Hashable
    title: str
    rows: Any  # an index into the column
    optional: bool = False  # whether it is skipped with a warning if it cannot be fitted


WHOLE = Group(0, None, "", ...)


def rows_by_code(codes: Ints, number: int) -> list[Ints]:
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=number))[:-1])


def groups_of(codes: Ints, keys: Sequence[tuple[str, ...]], skip: bool) -> list[Group]:
    """The groups of labels that were read as text. One with a missing label is always optional."""
    return [
        Group(
            0,
            key if len(key) > 1 else key[0],
            "group " + ", ".join(map(repr, key)),
            rows,
            skip or any(part.lower() in MISSING for part in key),
        )
        for key, rows in zip(keys, rows_by_code(codes, len(keys)), strict=True)
    ]


@dataclass(frozen=True)
class Job:
    """What to do to every group. With no ``procedure``, only fit."""

    rule: Rule
    procedure: Procedure | None
    fully: bool = True  # False gives the decisions alone

    def __call__(self, tests: Tests) -> FittedNull | Decided | EmpnullError:
        summary = tests.summary()
        try:
            null = resolve(self.rule, tests, summary)
            return (
                null if self.procedure is None else decide(tests, summary, null, self.procedure, self.fully)
            )
        except (InputError, FitError) as error:
            return error


def run(
    job: Job, columns: Sequence[Tests], groups: Sequence[Group], n_jobs: int | None
) -> list[tuple[Group, Any]]:
    """Return each group that could be fitted with its result; raise for one that is not optional."""
    tasks = ((columns[g.column] if g.rows is ... else columns[g.column].take(g.rows),) for g in groups)
    results: Iterable[tuple[int, Any]] = enumerate(_map(job, tasks, n_jobs if len(groups) > 1 else 1), 1)
    if len(groups) > 1:
        results = tracked(results, f"Fitting {len(groups):,} groups", lambda pair: pair[0] / len(groups))
    done, skipped = [], []
    for (_, result), group in zip(results, groups, strict=True):
        if not isinstance(result, EmpnullError):
            done.append((group, result))
        elif group.optional:
            skipped.append((group, result))
        else:
            raise prefixed(f"In {group.title}: ", result) if group.title else result
    if not done:
        raise prefixed(f"No group could be fitted. In {skipped[0][0].title}: ", skipped[0][1])
    if skipped:
        error = skipped[0][1]
        warn(
            f"No null, and so no results, for {_titles([g for g, _ in skipped])}: {error}",
            remedies=error.remedies,
        )
    return done


def _map(job: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None) -> Iterable[Any]:
    if n_jobs is None or n_jobs == 1:
        return (job(*task) for task in tasks)
    if n_jobs != -1:
        arguments.whole("n_jobs (or -1 for all cores)", n_jobs)
    import joblib

    # Processes, not threads: a fit is many small steps, which hold the interpreter's lock.
    results: Iterable[Any] = joblib.Parallel(n_jobs, return_as="generator")(
        joblib.delayed(job)(*task) for task in tasks
    )
    return results


def _titles(groups: Sequence[Group]) -> str:
    more = f" and {len(groups) - _NAMED:,} more" if len(groups) > _NAMED else ""
    return "; ".join(group.title for group in groups[:_NAMED]) + more


def warn_by_kind(nulls: Sequence[tuple[Group, FittedNull]]) -> None:
    """One warning for each kind of finding, however many groups have it."""
    kinds: dict[str, list[tuple[Group, Diagnostic]]] = {}
    for group, null in nulls:
        for finding in null.diagnostics:
            if finding.warns:
                kinds.setdefault(finding.code, []).append((group, finding))
    for found in kinds.values():
        group, first = found[0]
        where = f"In {group.title}: " if group.title else ""
        also = f" The same kind of finding in {_titles([g for g, _ in found[1:]])}." if found[1:] else ""
        warn(where + first.message + also, DiagnosticWarning, first.remedies)


def assemble(
    z: Floats, done: Sequence[tuple[Group, Decided]], pool: bool
) -> tuple[dict[str, Any], list[tuple[Group, FamilyResult]]]:
    """Put one column's groups back in row order, with each row's null under ``loc`` and ``scale``.

    With ``pool``, all p-values are then corrected together.
    """
    outcomes = [(group, result.outcome) for group, result in done]
    if len(done) == 1 and done[0][0].rows is ...:
        return done[0][1].arrays, outcomes
    names = done[0][1].arrays if done else (*RESULTS, "loc", "scale")
    arrays: dict[str, Any] = {
        name: np.full(z.shape, False if name == "reject" else np.nan) for name in names
    }
    for group, result in done:
        for name, values in result.arrays.items():
            arrays[name][group.rows] = values
    if not pool or not done:
        return arrays, outcomes
    significance = outcomes[0][1].significance
    arrays["reject"], arrays["q"], _, _ = significance.procedure.correct(arrays["ranked"], arrays["p"])
    tested = np.where(np.isnan(arrays["p"]), np.nan, z)
    plain = significance.procedure.correct(
        *uncorrected(significance, Summary(tested)).ranked_and_p(tested)
    ).reject
    threshold = float(arrays["ranked"].max(initial=-1, where=arrays["reject"]))
    return arrays, [
        (
            group,
            replace(
                outcome,
                threshold=threshold,
                discoveries=int(arrays["reject"][group.rows].sum()),
                theoretical_discoveries=int(plain[group.rows].sum()),
                power=power_of(arrays["lfdr"][group.rows], arrays["reject"][group.rows]),
            ),
        )
        for group, outcome in outcomes
    ]
