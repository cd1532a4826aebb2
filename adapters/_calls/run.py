"""Fit and test a study, in memory or in chunks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from empnull._basics.errors import InputError
from empnull._data.arrays import as_doubles, is_lazy
from empnull._data.summary import Summary
from empnull._fit import Settings
from empnull.adapters._calls.study import Extras, Study, read
from empnull.adapters._decisions import grouping
from empnull.adapters._decisions.family import FamilyResult, decide_in_chunks
from empnull.adapters._decisions.grouping import Group, Job
from empnull.adapters._decisions.lazy import lazy_results
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.rule import Rule, resolve, rule_of, warn_of
from empnull.adapters._decisions.threshold import require_chunkwise
from empnull.adapters._tools.scan import unasked_covariate


class Tested(NamedTuple):
    study: Study
    arrays: dict[str, Any]  # not yet in the form of the input
    outcomes: list[tuple[Group, FamilyResult]]


def prepared(
    held: Any, null: Any, options: dict[str, Any], alternative: Any = "two-sided"
) -> tuple[Study, Rule]:
    extras = Extras.taken_from(options := dict(options))
    rule = rule_of(null, options)
    return read(held, extras, rule, alternative), rule


def fitted(study: Study, rule: Rule) -> list[tuple[Group, Any]]:
    done = grouping.run(Job(rule, None), [study.tests], study.groups, None)
    if isinstance(rule, Settings):
        grouping.warn_by_kind(done)
    return done


def decided(
    held: Any, null: Any, options: dict[str, Any], procedure: Procedure, fully: bool = True
) -> Tested:
    n_jobs = (options := dict(options)).pop("n_jobs", None)
    study, rule = prepared(held, null, options, procedure.alternative)
    tests = study.tests
    if procedure.alternative == "two-sided":
        procedure = replace(procedure, alternative=study.side)
    if isinstance(tests.z, Summary):
        raise InputError("A Summary has no tests to decide. Fit it, and pass that null with the scores.")
    if is_lazy(tests.z):
        require_chunkwise(procedure.method)
        summary = tests.summary()
        found = resolve(rule, tests, summary)
        if isinstance(rule, Settings):
            warn_of(found)
        outcome = decide_in_chunks(tests, summary, found, procedure, fully)
        return Tested(study, lazy_results(tests, outcome), [(study.groups[0], outcome)])
    tests = replace(tests, z=as_doubles(tests.z))
    done = grouping.run(Job(rule, procedure, fully), [tests], study.groups, n_jobs)
    if isinstance(rule, Settings):
        grouping.warn_by_kind([(group, result.outcome.null) for group, result in done])
    notes = unasked_covariate(tests, [result.outcome.null for _, result in done], "covariate=False")
    return Tested(replace(study, notes=(*study.notes, *notes)), *grouping.assemble(tests.z, done, False))
