"""A null for each group of tests, on several processes if asked."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import DiagnosticWarning, EmpnullError, FitError, InputError, prefixed, warn
from empnull._basics.types import Floats, Ints
from empnull._data.controls import summarise_controls
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull
from empnull.adapters._calls import fit as _fitting
from empnull.adapters._decisions.outcome import RESULTS, Decided, Outcome, Tests, decide
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._inputs.numerals import MISSING

_NAMED = 5  # groups that one warning names


class Group(NamedTuple):
    """The tests at ``rows`` of one column. ``title`` is empty if they are the only group."""

    column: int
    key: Hashable
    title: str
    rows: Ints | slice
    optional: bool = False  # whether it is skipped with a warning if it cannot be fitted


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

    rule: _fitting.Rule
    procedure: Procedure | None

    def __call__(self, tests: Tests) -> FittedNull | Decided | EmpnullError:
        z, controls, summary = tests.z, tests.controls, Summary(tests.z)
        try:
            null = _fitting.resolve(self.rule, summary, summarise_controls(z, controls))
            return null if self.procedure is None else decide(z, summary, null, self.procedure)
        except (InputError, FitError) as error:
            return error


def run(
    job: Job, columns: Sequence[Tests], groups: Sequence[Group], n_jobs: int | None
) -> list[tuple[Group, Any]]:
    """Return each group that could be fitted with its result; raise for one that is not optional."""
    if columns[0].controls is not None and isinstance(job.rule, FittedNull):
        _fitting.rule_of(job.rule, {"controls": True})  # refuses them
    tasks = ((columns[group.column].take(group.rows),) for group in groups)
    done, skipped = [], []
    for group, result in zip(groups, _map(job, tasks, n_jobs if len(groups) > 1 else 1), strict=True):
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
    results: list[Any] = joblib.Parallel(n_jobs)(joblib.delayed(job)(*task) for task in tasks)
    return results


def _titles(groups: Sequence[Group]) -> str:
    more = f" and {len(groups) - _NAMED:,} more" if len(groups) > _NAMED else ""
    return "; ".join(group.title for group in groups[:_NAMED]) + more


def warn_by_kind(nulls: Sequence[tuple[Group, FittedNull]]) -> None:
    """One warning for each kind of finding, however many groups have it."""
    kinds: dict[str, list[tuple[Group, str]]] = {}
    for group, null in nulls:
        for finding in null.diagnostics:
            if finding.warns:
                kinds.setdefault(finding.code, []).append((group, finding.message))
    for found in kinds.values():
        group, message = found[0]
        where = f"In {group.title}: " if group.title else ""
        also = f" The same kind of finding in {_titles([g for g, _ in found[1:]])}." if found[1:] else ""
        warn(where + message + also, DiagnosticWarning)


def assemble(
    z: Floats, done: Sequence[tuple[Group, Decided]], pool: bool
) -> tuple[dict[str, Any], list[tuple[Group, Outcome]]]:
    """Put one column's groups back in row order, with each row's null under ``loc`` and ``scale``.

    With ``pool``, all p-values are then corrected together.
    """
    if len(done) == 1 and isinstance(done[0][0].rows, slice):
        group, (found, outcome) = done[0]
        null = {name: np.broadcast_to(getattr(outcome.null, name), z.shape) for name in ("loc", "scale")}
        return null | found, [(group, outcome)]
    arrays: dict[str, Any] = {name: np.full(z.size, np.nan) for name in (*RESULTS, "loc", "scale")}
    arrays["reject"] = np.zeros(z.size, bool)
    for group, result in done:
        for name in RESULTS:
            arrays[name][group.rows] = result.arrays[name]
        arrays["loc"][group.rows], arrays["scale"][group.rows] = (
            result.outcome.null.loc,
            result.outcome.null.scale,
        )
    outcomes = [(group, result.outcome) for group, result in done]
    if not pool:
        return arrays, outcomes
    first = outcomes[0][1]
    arrays["reject"], arrays["q"], _, _ = first.procedure.correct(arrays["p"])
    tested = np.where(np.isnan(arrays["p"]), np.nan, z)
    uncorrected = first.procedure.correct(first.procedure.theoretical_pvalues(first.null, tested)).reject
    threshold = float(arrays["p"].max(initial=-1, where=arrays["reject"]))
    return arrays, [
        (
            group,
            replace(
                outcome,
                threshold=threshold,
                discoveries=int(arrays["reject"][group.rows].sum()),
                theoretical_discoveries=int(uncorrected[group.rows].sum()),
            ),
        )
        for group, outcome in outcomes
    ]
