"""Decide once, for every door, the side, the covariate, the groups and what is refused."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from empnull._basics.errors import DiagnosticWarning, InputError, advised, warn
from empnull._basics.remedies import Note, remedy
from empnull._data.arrays import is_lazy
from empnull._data.summary import Summary
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.grouping import Group
from empnull.adapters._analysis.nulls import already_given
from empnull.adapters._analysis.procedure import Procedure
from empnull.adapters._analysis.request import Request
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.tests import Tests
from empnull.adapters._tools import conversion


class Plan(NamedTuple):
    """What is done with a dataset. It is ``stacked`` if it has groups though none were asked for."""

    tests: Tests
    groups: Sequence[Group]
    stacked: bool
    procedure: Procedure
    notes: list[str]
    remedies: set[str] | None


def understand(dataset: Dataset, request: Request, with_columns: bool = False) -> Plan:
    _warn_of(dataset, request)
    tests, notes = _tests(dataset.tests, request), list(dataset.notes)
    side = request.alternative or dataset.side
    if tests.unsigned and side != "two-sided":
        raise advised(
            InputError,
            "These tests have no direction, so they cannot be one-sided.",
            remedy("Pass {sign}, or leave out {alternative}.", sign=None, alternative=None),
        )
    if request.alternative is None and side != "two-sided":
        advice = remedy("To test both sides, pass {alternative}.", alternative="two-sided")
        notes.append(Note.of("The p-values are one-sided, and so are these tests.", advice))
    groups, stack = dataset.groups, dataset.stack if request.estimates else None
    if stack:
        groups = [group._replace(optional=request.by is None or group.optional) for group in stack.groups]
        notes.append(stack.note)
    if dataset.title:
        groups = [one._replace(title=", ".join(filter(None, [dataset.title, one.title]))) for one in groups]
    if request.skip:
        groups = [group._replace(optional=bool(group.title)) for group in groups]
    return Plan(
        tests,
        groups,
        bool(stack) and request.by is None,
        replace(request.procedure, alternative=side),
        notes,
        _remedies(dataset, request, with_columns),
    )


def _remedies(dataset: Dataset, request: Request, with_columns: bool) -> set[str] | None:
    """The options that could settle why a null is wide; None if more than the scores decides it."""
    null, tests = request.null, dataset.tests
    tiers = {"tiers"} if with_columns and not request.tiers else set()
    if isinstance(null, FittedNull):
        return (
            tiers
            if null.n and null.method not in ("controls", "theoretical", "ld-score", "samples")
            else None
        )
    is_known = (
        tests.controls is not None
        or tests.ld_score is not None
        or (tests.samples and null.estimator.name == "auto")
    )
    if not request.estimates or is_known or None not in (null.loc, null.scale):
        return None
    usable = {
        "controls": not (is_lazy(tests.z) or isinstance(tests.z, Summary)),
        "design": not (tests.are_variants or tests.samples),
        "ld_score": tests.are_variants is not False and not isinstance(tests.z, Summary),
        "max_scale": null.scale is None and null.max_scale == math.inf,
    }
    return tiers | {name for name, can in usable.items() if can}


def require_whole_in_memory(z: object, request: Request) -> None:
    """Refuse the options that pick tests out, if the tests cannot be picked."""
    kind = "a Summary" if isinstance(z, Summary) else "Dask input" if is_lazy(z) else None
    names = [
        "controls",
        "mask",
        "axis",
        "by",
        *(["covariate", "ld_score"] if isinstance(z, Summary) else []),
    ]
    given = [
        name for name in names if getattr(request, name) is not None and getattr(request, name) is not False
    ]
    given += list(request.statistic) if isinstance(z, Summary) else []
    if kind and given:
        raise InputError(f"{given[0]}= needs the values themselves in memory, so it is refused for {kind}.")


def _warn_of(dataset: Dataset, request: Request) -> None:
    if dataset.no_null and isinstance(request.null, Settings) and request.estimates:
        if request.null.estimator.falls_back:
            raise InputError(dataset.no_null)
        warn(dataset.no_null, DiagnosticWarning)
    for doubt in dataset.doubts:
        warn(doubt, DiagnosticWarning, getattr(doubt, "remedies", ()))
    if dataset.bad_errors:
        warn(conversion.bad_errors_message(dataset.bad_errors))


def _tests(tests: Tests, request: Request) -> Tests:
    """The tests with only the controls and the covariate that this null takes."""
    if tests.covariate_if_needed and not request.takes_own_covariate:
        tests = replace(tests, covariate=None)
    if tests.controls is None:
        return tests
    if isinstance(request.null, FittedNull):
        raise already_given("controls")
    if not request.estimates:
        warn("This null is not estimated, so the controls have no effect.")
        return replace(tests, controls=None)
    if tests.covariate is not None:
        advice = remedy("Pass only one of {controls} and {covariate}.", controls=None, covariate=None)
        raise advised(InputError, "A null from controls cannot follow a covariate.", advice)
    return tests
