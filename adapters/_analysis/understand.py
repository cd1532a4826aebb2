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
from empnull._precision import STANDARD_ERROR
from empnull.adapters._analysis.nulls import origin_of
from empnull.adapters._analysis.procedure import Procedure
from empnull.adapters._analysis.request import Request, already_given, only_one
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.groups import Group
from empnull.adapters._features.tests import Tests
from empnull.adapters._tools import conversion
from empnull.noise._builtin import gaussian


class Plan(NamedTuple):
    """What is done with a dataset. It is ``stacked`` if it has groups though none were asked for."""

    dataset: Dataset
    tests: Tests
    groups: Sequence[Group]
    stacked: bool
    procedure: Procedure
    notes: list[str]
    remedies: set[str] | None


def understand(dataset: Dataset, request: Request, with_columns: bool = False) -> Plan:
    _warn_of(dataset, request)
    tests, notes = _tests(_with_errors(dataset, request), request), list(dataset.notes)
    side = request.given.alternative or dataset.side
    if tests.unsigned and side != "two-sided":
        raise advised(
            InputError,
            "These tests have no direction, so they cannot be one-sided.",
            remedy("Pass {sign}, or leave out {alternative}.", sign=None, alternative=None),
        )
    if request.given.alternative is None and side != "two-sided":
        advice = remedy("To test both sides, pass {alternative}.", alternative="two-sided")
        notes.append(Note.of("The p-values are one-sided, and so are these tests.", advice))
    groups, stack = dataset.groups, dataset.stack if request.given.estimates else None
    if stack:
        groups = [
            group._replace(optional=request.given.by is None or group.optional) for group in stack.groups
        ]
        advice = remedy("To fit one null to all, pass {by}.", by=False)
        notes.append(Note.of(f"{stack.evidence}, so each is a study with a null of its own.", advice))
    if dataset.title:
        groups = [one._replace(title=", ".join(filter(None, [dataset.title, one.title]))) for one in groups]
    if request.skip:
        groups = [group._replace(optional=bool(group.title)) for group in groups]
    procedure = replace(request.procedure, alternative=side)
    remedies = _remedies(tests, request, with_columns)
    return Plan(
        dataset, tests, groups, bool(stack) and request.given.by is None, procedure, notes, remedies
    )


def _remedies(tests: Tests, request: Request, with_columns: bool) -> set[str] | None:
    """The options that could settle why a null is wide; None if more than the scores decides it."""
    null, tiers = request.null, {"tiers"} if with_columns and not request.tiers else set()
    if isinstance(null, FittedNull):
        is_of_scores = null.n and null.method not in ("controls", "theoretical", "ld-score", "samples")
        return tiers if is_of_scores else None
    if origin_of(null, tests).kind != "scores":
        return None
    usable = {
        "controls": not (is_lazy(tests.z) or isinstance(tests.z, Summary)),
        "design": not (tests.are_variants or tests.samples),
        "ld_score": tests.are_variants is not False and not isinstance(tests.z, Summary),
        "max_scale": null.scale is None and null.max_scale == math.inf,
    }
    return tiers | {name for name, can in usable.items() if can}


def _warn_of(dataset: Dataset, request: Request) -> None:
    if dataset.no_null and isinstance(request.null, Settings) and request.given.estimates:
        if request.null.estimator.falls_back:
            raise InputError(dataset.no_null)
        warn(dataset.no_null, DiagnosticWarning)
    for doubt in dataset.doubts:
        warn(doubt, DiagnosticWarning, getattr(doubt, "remedies", ()))
    if dataset.bad_errors:
        warn(conversion.bad_errors_message(dataset.bad_errors))


def _with_errors(dataset: Dataset, request: Request) -> Tests:
    """Standard errors are the covariate of tests that have no other, for a null that may follow them."""
    tests, null, given = dataset.tests, request.null, request.given
    if isinstance(null, Settings):
        is_default = null.estimator.name == "auto" and null.noise is gaussian and null.scale is None
        is_wanted = is_default and (tests.controls is None or null.loc is None) and tests.ld_score is None
    else:
        is_wanted = given.own_covariate == STANDARD_ERROR
    has_other = (
        given.covariate is not None or tests.covariate is not None or tests.samples or tests.are_variants
    )
    if not is_wanted or has_other or dataset.effects is None:
        return tests
    return replace(
        tests, covariate=dataset.effects[1], covariate_name=STANDARD_ERROR, covariate_if_needed=True
    )


def _tests(tests: Tests, request: Request) -> Tests:
    """The tests with only the controls and the covariate that this null takes."""
    if tests.covariate_if_needed and not (request.given.own_covariate or tests.by_precision):
        tests = replace(tests, covariate=None)
    if tests.controls is None:
        return tests
    if isinstance(request.null, FittedNull):
        raise already_given("controls")
    if not request.given.estimates:
        warn("This null is not estimated, so the controls have no effect.")
        return replace(tests, controls=None)
    if tests.covariate is not None and not tests.by_precision:
        raise only_one("A null from controls cannot follow a covariate.", "controls", "covariate")
    return tests
