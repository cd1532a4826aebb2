"""One family of tests, and how its null is found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from empnull._basics.errors import DiagnosticWarning, InputError, advised, warn
from empnull._basics.remedies import remedy
from empnull._basics.types import Reducer
from empnull._conditional import curves_of, fit_conditional
from empnull._data import screening
from empnull._data.arrays import as_doubles, is_lazy
from empnull._data.summary import Summary, mirrored
from empnull._fit import Settings, fit_summary
from empnull._null.fitted import FittedNull, covariate_needed, curves_in
from empnull._null.given import as_null
from empnull.adapters._inputs.chunks import reducer_of, summarize
from empnull.estimators._base import Estimator

Rule: TypeAlias = Settings | FittedNull  # a null to fit, or one that is given
_GLANCE = 200_000  # tests that show whether a covariate that nobody asked for matters


@dataclass(frozen=True)
class Tests:
    """Scores, with what goes with each. The columns are arrays, Dask collections, or spooled on disk.

    Attributes:
        unsigned: Whether ``z`` has only its size.
        covariate_name: The covariate's column, if it came from a table.
        covariate_if_needed: The covariate was not asked for, and is used only if the null clearly
            depends on it.
    """

    z: Any
    covariate: Any = None
    controls: Any = None
    unsigned: bool = False
    covariate_name: str | None = None
    covariate_if_needed: bool = False

    def take(self, rows: Any) -> Tests:
        covariate, controls = (
            None if one is None else one[rows] for one in (self.covariate, self.controls)
        )
        return replace(self, z=self.z[rows], covariate=covariate, controls=controls)

    @property
    def reduce(self) -> Reducer:
        """Passes each chunk of the scores, and of the covariate if there is one."""
        return reducer_of(self.z, *([] if self.covariate is None else [self.covariate]))

    def summary(self) -> Summary:
        summary = summarize(self.z)
        return mirrored(summary) if self.unsigned else summary


def rule_of(null: Any, options: Mapping[str, Any]) -> Rule:
    """Read an adapter's ``null=`` with the options of ``fit``."""
    if isinstance(null, str | Estimator):
        return Settings.checked(null, **options)
    given = as_null(null)
    if options:
        raise _already_given(options)
    return given


def _already_given(options: Mapping[str, Any]) -> InputError:
    advice = remedy(
        "Leave out " + " and ".join(f"{{{name}}}" for name in options) + ".", **dict.fromkeys(options)
    )
    return advised(
        InputError, "The null is already given, so the options of a fit would have no effect.", advice
    )


def takes_natural_covariate(rule: Rule) -> bool:
    """Only the default uses a covariate unasked; and a given null that follows one."""
    if isinstance(rule, FittedNull):
        return rule.follows_covariate
    return rule.estimator.name == "auto" and rule.scale is None


def resolve(rule: Rule, tests: Tests, summary: Summary) -> FittedNull:
    """The null that a rule gives, without warning yet."""
    if tests.unsigned and rule.loc:
        raise InputError(f"Tests without signs have a null centred on 0; got the location {rule.loc:g}.")
    if isinstance(rule, FittedNull):
        if tests.controls is not None:
            raise _already_given({"controls": None})
        if (curves := curves_in(rule)) and curves.null_varies and tests.covariate is None:
            raise covariate_needed(curves)
        screening.require_tests(summary)
        return rule
    settings = replace(rule, loc=0.0, unsigned=True) if tests.unsigned else rule
    if tests.controls is not None:
        return _from_controls(settings, tests, summary)
    if tests.covariate is None or (tests.covariate_if_needed and not _may_matter(settings, tests, summary)):
        return fit_summary(summary, settings)
    curves = replace(curves_of(tests.reduce, summary, settings), name=tests.covariate_name)
    if tests.covariate_if_needed and not curves.matters:
        return fit_summary(summary, settings)
    return fit_conditional(tests.reduce, summary, settings, curves)


def _from_controls(settings: Settings, tests: Tests, summary: Summary) -> FittedNull:
    if tests.covariate is not None and not tests.covariate_if_needed:
        advice = remedy("Pass only one of {controls} and {covariate}.", controls=None, covariate=None)
        raise advised(InputError, "A null from controls cannot follow a covariate.", advice)
    controls = Tests(as_doubles(tests.z)[tests.controls], unsigned=tests.unsigned).summary()
    if controls.n == 0:
        raise InputError("controls marks no test that has a value.")
    return fit_summary(summary, settings, controls)


def _may_matter(settings: Settings, tests: Tests, summary: Summary) -> bool:
    """A look at part of a large study, which spares it the passes for a covariate that does not."""
    if is_lazy(tests.z) or summary.n < 2 * _GLANCE:
        return True
    part = tests.take(slice(None, None, summary.n // _GLANCE | 1))
    return curves_of(part.reduce, summary, settings).matters


def warn_of(null: FittedNull) -> None:
    for found in null.diagnostics:
        if found.warns:
            warn(found.message, DiagnosticWarning, found.remedies)
