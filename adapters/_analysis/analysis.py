"""Fit and test a dataset: in memory, on disk or in Dask."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import TypeVar

from empnull._basics.errors import FitError, InputError
from empnull._basics.remedies import Note, remedy
from empnull._data.arrays import as_doubles, is_lazy
from empnull._data.summary import Summary
from empnull._diagnostics import wide
from empnull._diagnostics.case import ALPHA, Tails
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis import chunked, grouping
from empnull.adapters._analysis.correction import CHUNKWISE_METHODS, require_chunkwise
from empnull.adapters._analysis.family import FamilyResult, decide
from empnull.adapters._analysis.grouping import Group
from empnull.adapters._analysis.nulls import NullSpec, null_for
from empnull.adapters._analysis.procedure import Procedure
from empnull.adapters._analysis.request import Request
from empnull.adapters._analysis.significance import Results, Significance
from empnull.adapters._analysis.stacked import StackedNull
from empnull.adapters._analysis.tiers import tiers_of
from empnull.adapters._analysis.understand import Plan, understand
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.tests import Rows, Tests
from empnull.adapters._io.spool import Spool
from empnull.adapters._tools import conversion
from empnull.noise._base import NORMAL_QUARTILE

IN_MEMORY_UP_TO = 5_000_000  # rows of a file, at about 70 bytes each; more are corrected on disk
_INFLATED = 1.05  # λ, from where a correction costs a GWAS a tenth or more of its hits
_POLYGENIC = Note.of(
    "This GWAS is inflated. Many small real effects inflate it just as confounding does, and from the"
    " scores alone both count as the null, which can cost most hits.",
    remedy("LD scores tell the two apart: pass {ld_score}.", ld_score=None),
)
_Result = TypeVar("_Result")


class Totals:
    """The counts over all the groups."""

    _families: list[tuple[Group, FamilyResult]]

    @property
    def discoveries(self) -> int:
        """The number of rejected tests."""
        return sum(family.discoveries for _, family in self._families)

    @property
    def theoretical_discoveries(self) -> int:
        """The number that the same correction rejects with location 0 and scale 1."""
        return sum(family.theoretical_discoveries for _, family in self._families)

    @property
    def power(self) -> float | None:
        """The share of all the effects that are expected among the discoveries, by the local fdr.

        With several nulls it is their mean. It is None if hardly any effects are expected.
        """
        shares = [family.power for _, family in self._families if family.power is not None]
        return sum(shares) / len(shares) if shares else None


@dataclass(frozen=True, eq=False)
class Analysis(Totals):
    """All that was found in a dataset.

    Attributes:
        null: The one null; for stacked studies that of all together; None for groups that were asked for.
    """

    dataset: Dataset
    _families: list[tuple[Group, FamilyResult]]
    null: FittedNull | None
    notes: list[str]
    _results: Callable[[Rows], Results]
    request: Request

    @property
    def families(self) -> list[tuple[Group, FamilyResult]]:
        return self._families

    @property
    def nulls(self) -> list[tuple[Group, FittedNull]]:
        return [(group, family.null) for group, family in self.families]

    def results(self, rows: Rows = ...) -> Results:
        """The results of each test, not yet in the form of the input."""
        if rows is not ...:
            return self._completed(rows)
        return self._whole

    @cached_property
    def _whole(self) -> Results:
        return self._completed(...)

    def _completed(self, rows: Rows) -> Results:
        found = self._results(rows)
        if self.request.tiers:
            found = found | {"tier": tiers_of(found["reject"], found["theoretical"])}
        if self.dataset.effects is None:
            return found
        effect, se = (one if is_lazy(one) else one[rows] for one in self.dataset.effects)
        return found | conversion.corrected_effects(effect, se, found)


def columns_of(dataset: Dataset, tiers: bool = False) -> list[str]:
    """The results that users get."""
    return [
        "z",
        "p",
        "q",
        "lfdr",
        "reject",
        *(("effect", "se") if dataset.effects else ()),
        *["tier"] * tiers,
    ]


def fit_nulls(
    datasets: Sequence[Dataset], request: Request
) -> list[FittedNull | dict[Hashable, FittedNull]]:
    """Each dataset's null, or its nulls by group, with their warnings."""
    plans = [understand(dataset, request) for dataset in datasets]
    fitted = _by_group(
        plans, request, lambda plan, tests: partial(_null, request.null, plan.remedies, tests)
    )
    warn_of([pair for nulls in fitted for pair in nulls], request)
    return [
        _one_null(plan, request, nulls) or {group.key: null for group, null in nulls}
        for plan, nulls in zip(plans, fitted, strict=True)
    ]


def analyse(datasets: Sequence[Dataset], request: Request, fully: bool = True) -> list[Analysis]:
    """Test each dataset, without warning of the nulls yet; ``fully`` adds all but the decisions."""
    if request.tiers and not fully:
        raise InputError("tiers= adds a column to the results of adjust, and this function has none.")
    plans = [_in_memory_if_it_fits(understand(dataset, request, fully)) for dataset in datasets]
    decided = _by_group(
        plans,
        request,
        lambda plan, tests: partial(_decide, request.null, request.estimates, plan.procedure, fully, tests),
    )
    return [_analysis(*parts, request) for parts in zip(datasets, plans, decided, strict=True)]


def warn_of(nulls: Sequence[tuple[Group, FittedNull]], request: Request) -> None:
    """A null that is given has had its warnings."""
    if isinstance(request.null, Settings):
        grouping.warn_by_kind(nulls)


def _by_group(
    plans: Sequence[Plan], request: Request, job: Callable[[Plan, Tests], Callable[[], _Result]]
) -> list[list[tuple[Group, _Result]]]:
    pairs = [(plan, group) for plan in plans for group in plan.groups]
    jobs = (job(plan, plan.tests if one.rows is ... else plan.tests.take(one.rows)) for plan, one in pairs)
    done = iter(grouping.run([group for _, group in pairs], jobs, request.n_jobs))
    parts = (zip(plan.groups, islice(done, len(plan.groups)), strict=True) for plan in plans)
    return [[(group, result) for group, result in part if result is not None] for part in parts]


def _null(spec: NullSpec, remedies: set[str] | None, tests: Tests) -> FittedNull:
    """A fit does not know the user's correction, so its counts are those of BH."""
    summary = tests.summary()
    null = null_for(spec, tests, summary)
    plain = Tails(summary).calls_under(0, 1, null.noise).number
    if plain < wide.fewest_theoretical(0):
        return null
    levelled = Significance.of(null, Procedure.checked(), tests, summary, True).data
    calls = Tails(levelled).calls_under(null.loc, null.scale, null.noise).number
    return wide.explained(null, calls, plain, f"by BH at {ALPHA}", remedies)


def _one_null(plan: Plan, request: Request, nulls: Sequence[tuple[Group, FittedNull]]) -> FittedNull | None:
    if nulls and nulls[0][0].rows is ...:
        return nulls[0][1]
    if plan.stacked:
        with suppress(InputError, FitError):
            return StackedNull.of(_null(request.null, plan.remedies, plan.tests), nulls)
    return None


def _in_memory_if_it_fits(plan: Plan) -> Plan:
    tests, method = plan.tests, plan.procedure.method
    if isinstance(tests.z, Summary):
        raise InputError("A Summary has no tests to decide. Fit it, and pass that null with the scores.")
    if is_lazy(tests.z):
        require_chunkwise(method)
        return plan
    if not isinstance(tests.z, Spool):
        return plan._replace(tests=replace(tests, z=as_doubles(tests.z)))
    is_plain = plan.groups[0].rows is ... and tests.controls is None and method in CHUNKWISE_METHODS
    return plan if is_plain and tests.z.size > IN_MEMORY_UP_TO else plan._replace(tests=tests.take(...))


def _decide(
    spec: NullSpec, estimated: bool, procedure: Procedure, fully: bool, tests: Tests
) -> tuple[FamilyResult, Results | None]:
    summary = tests.summary()
    null = null_for(spec, tests, summary)
    if tests.covariate_if_needed and not null.follows_covariate:
        tests = replace(tests, covariate=None)
    significance = Significance.of(null, procedure, tests, summary, estimated)
    if isinstance(tests.z, Spool) or is_lazy(tests.z):
        return chunked.decide_in_chunks(tests, significance, fully), None
    return decide(tests, significance, fully)


def _analysis(
    dataset: Dataset,
    plan: Plan,
    decided: Sequence[tuple[Group, tuple[FamilyResult, Results | None]]],
    request: Request,
) -> Analysis:
    tests, families = plan.tests, [(group, family) for group, (family, _) in decided]
    if isinstance(tests.z, Spool):
        results = chunked.results_on_disk(tests, families[0][1], request.tiers or request.for_a_report)
    elif is_lazy(tests.z):
        results = partial(_rows_of, chunked.lazy_results(tests, families[0][1]))
    else:
        whole = grouping.assemble(tests.z.shape, [(group, part or {}) for group, (_, part) in decided])
        if request.pool and len(families) > 1:
            families = grouping.pool(tests, whole, families)
        results = partial(_rows_of, whole)
    families = [(group, one.explained(plan.remedies)) for group, one in families]
    nulls, notes = [(group, family.null) for group, family in families], plan.notes
    if request.estimates and tests.covariate_if_needed and any(null.follows_covariate for _, null in nulls):
        said = f"The null clearly depends on {tests.covariate_name!r}, so it follows it."
        notes = [*notes, Note.of(said, remedy("To fit one null, pass {covariate}.", covariate=False))]
    if tests.are_variants and "ld_score" in (plan.remedies or ()) and any(map(_is_inflated, families)):
        notes = [*notes, _POLYGENIC]
    return Analysis(dataset, families, _one_null(plan, request, nulls), notes, results, request)


def _is_inflated(pair: tuple[Group, FamilyResult]) -> bool:
    null, (low, high) = pair[1].null, pair[1].significance.raw.quantile([0.25, 0.75])
    inflation = max(null.inflation, ((high - low) / (2 * NORMAL_QUARTILE)) ** 2 - 8 / pair[1].data.n ** 0.5)
    return inflation > _INFLATED and not wide.is_wide(null)  # which has the same advice


def _rows_of(results: Results, rows: Rows) -> Results:
    return results if rows is ... else {name: values[rows] for name, values in results.items()}
