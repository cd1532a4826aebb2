"""Fit and test a dataset: in memory, on disk or in Dask."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import TypeVar

import numpy as np

from empnull._basics.errors import DiagnosticWarning, FitError, InputError, advised, warn
from empnull._basics.remedies import Note, remedy
from empnull._data.arrays import as_doubles, is_lazy
from empnull._data.summary import Summary
from empnull._diagnostics import wide
from empnull._diagnostics.case import ALPHA, Tails
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis import chunked, grouping
from empnull.adapters._analysis.correction import CHUNKWISE_METHODS, require_chunkwise
from empnull.adapters._analysis.family import FamilyResult, decide, points_of
from empnull.adapters._analysis.nulls import NullSpec, null_for, origin_of
from empnull.adapters._analysis.procedure import Procedure
from empnull.adapters._analysis.record import Record, by_kind
from empnull.adapters._analysis.request import Request, z_beside_samples
from empnull.adapters._analysis.shrinking import SHRUNK, shrinker
from empnull.adapters._analysis.significance import Results, Significance
from empnull.adapters._analysis.stacked import StackedNull
from empnull.adapters._analysis.tiers import tiers_of
from empnull.adapters._analysis.understand import Plan, understand
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.groups import Group, Rows, titles
from empnull.adapters._features.tests import Tests
from empnull.adapters._io import chunks
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.spool import Spool
from empnull.adapters._samples.study import Study
from empnull.adapters._scores.read import read_scores
from empnull.adapters._tools import conversion
from empnull.noise._base import NORMAL_QUARTILE
from empnull.noise._builtin import gaussian
from empnull.noise._checks import has_an_edge

IN_MEMORY_UP_TO = 5_000_000  # rows of a file, at about 70 bytes each; more are corrected on disk
_TOP = 25  # discoveries that are listed
_INFLATED = 1.05  # λ, from where a correction costs a GWAS a tenth or more of its hits
_POLYGENIC = Note.of(
    "This GWAS is inflated. Many small real effects inflate it just as confounding does, and from the"
    " scores alone both count as the null, which can cost most hits.",
    remedy("LD scores tell the two apart: pass {ld_score}.", ld_score=None),
)
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Analysis:
    """The record of a dataset, and the results of its single tests."""

    dataset: Dataset
    record: Record
    _results: Callable[[Rows], Results]
    request: Request
    _z: Column

    def results(self, rows: Rows = ...) -> Results:
        """Not yet in the form of the input."""
        return self._whole if rows is ... else self._completed(rows)

    def written_up(self, call: str) -> Record:
        """The record with the call and the strongest discoveries, for which the input must be at hand."""
        z, parts, drawn, shared = self._z, [], [], 0
        if is_lazy(z):
            return replace(self.record, call=call)
        for start in range(0, z.size, chunks.CHUNK) if isinstance(z, Spool) else [0]:
            results = self.results(slice(start, start + chunks.CHUNK) if isinstance(z, Spool) else ...)
            rows = np.flatnonzero(results["reject"])
            shared += int(results["theoretical"].flat[rows].sum())
            rows = rows[_strongest(results["z"].flat[rows])]
            if "effect" in results:
                p, effect, reject = (results[name].ravel() for name in ("p", "effect", "reject"))
                drawn.append(points_of(p, effect, reject, z.size, self.record.discoveries))
            names = (name for name in ("effect", "shrunk", "z", "p", "q", "theoretical") if name in results)
            parts.append({name: results[name].flat[rows] for name in names} | {"row": rows + start})
        whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        whole = {name: column[_strongest(whole["z"])] for name, column in whole.items()}
        top = {"test": list(self.dataset.names_of(whole.pop("row")))}
        top |= {name: column.tolist() for name, column in whole.items()}
        return replace(
            self.record, call=call, top=top, shared=shared, volcano=np.vstack(drawn) if drawn else None
        )

    @cached_property
    def _whole(self) -> Results:
        return self._completed(...)

    def _corrected(self, rows: Rows) -> Results:
        found = self._results(rows)
        if self.dataset.effects is None:
            return found
        effect, se = (one if is_lazy(one) else one[rows] for one in self.dataset.effects)
        return found | conversion.corrected_effects(effect, se, found)

    def _completed(self, rows: Rows) -> Results:
        found, mean = self._corrected(rows), self.dataset.tests.mean
        found = found | ({} if mean is None else {"mean": mean[rows]})
        if self.request.tiers:
            found["tier"] = tiers_of(found["reject"], found["theoretical"])
        return found | (self._shrunk(rows, found) if self.request.shrink else {})

    @cached_property
    def _shrunk(self) -> Callable[[Rows, Results], Results]:
        return shrinker(self._z, self._corrected, [group for group, _ in self.record.families])


def _strongest(z: np.ndarray) -> np.ndarray:
    rows = np.sort(np.argpartition(-np.abs(z), _TOP)[:_TOP]) if z.size > _TOP else np.arange(z.size)
    return rows[np.argsort(-np.abs(z[rows]), kind="stable")]


def columns_of(dataset: Dataset, request: Request) -> list[str]:
    """The results that users get."""
    columns = ["z", "p", "q", "lfdr", "reject", *["effect", "se"] * bool(dataset.effects)]
    return (
        columns
        + ["mean"] * (dataset.tests.mean is not None)
        + [*SHRUNK] * request.shrink
        + ["tier"] * request.tiers
    )


def read(held: object, request: Request) -> Dataset:
    """What a caller in Python holds, through its source."""
    if request.experiment is None:
        return read_scores(held, request.given)
    if held is not None or (asked := request.experiment).samples is None:
        raise z_beside_samples()
    return Study.of(asked, request.given).dataset(asked.test, asked.baseline, request.is_ordinary)


def analysed(held: object, request: Request, fully: bool = True) -> Analysis:
    """The whole pipeline, for a caller in Python."""
    return analysed_dataset(read(held, request), request, fully)


def analysed_dataset(dataset: Dataset, request: Request, fully: bool = True) -> Analysis:
    (analysis,) = analyse([dataset], request, fully)
    warn_of(analysis.record.nulls, request)
    return analysis


def fit_nulls(
    datasets: Sequence[Dataset], request: Request
) -> list[FittedNull | dict[Hashable, FittedNull]]:
    """Each dataset's null, or its nulls by group, with their warnings."""
    plans = [understand(dataset, request) for dataset in datasets]
    fitted = _by_group(plans, request, lambda plan: partial(_null, request.null, plan.remedies))
    warn_of([pair for nulls in fitted for pair in nulls], request)
    return [
        _one_null(plan, request, nulls) or {group.key: null for group, null in nulls}
        for plan, nulls in zip(plans, fitted, strict=True)
    ]


def analyse(datasets: Sequence[Dataset], request: Request, fully: bool = True) -> list[Analysis]:
    """Test each dataset, without warning of the nulls yet; ``fully`` adds all but the decisions."""
    if request.shrink and not all(one.effects for one in datasets):
        cause = (
            "Shrinking takes one effect with its standard error for each test, and these tests have none."
        )
        raise advised(InputError, cause, remedy("Leave out {shrink}.", shrink=None))
    if (request.tiers or request.shrink) and not fully:
        raise InputError(
            "tiers= and shrink= add columns to the results of adjust, and this function has none."
        )
    plans = [_in_memory_if_it_fits(understand(dataset, request, fully)) for dataset in datasets]
    decided = _by_group(plans, request, lambda plan: partial(_decide, request.null, plan.procedure, fully))
    return [_analysis(*parts, request) for parts in zip(plans, decided, strict=True)]


def warn_of(nulls: Sequence[tuple[Group, FittedNull]], request: Request) -> None:
    """One warning for each kind of finding, however many groups have it. A given null has had its own."""
    is_new = isinstance(request.null, Settings) or request.experiment
    for found, (first, *others) in by_kind(nulls, warns=True) if is_new else ():
        also = f" The same kind of finding in {titles(others)}." * bool(others)
        warn(
            f"In {first.title}: " * bool(first.title) + found.message + also,
            DiagnosticWarning,
            found.remedies,
        )


def _by_group(
    plans: Sequence[Plan], request: Request, job: Callable[[Plan], Callable[[Tests, Summary], _Result]]
) -> list[list[tuple[Group, _Result]]]:
    pairs = [(plan, group) for plan in plans for group in plan.groups]
    jobs = (
        (job(plan), plan.tests if one.rows is ... else plan.tests.take(one.rows)) for plan, one in pairs
    )
    done = iter(grouping.run([group for _, group in pairs], jobs, request.null, request.n_jobs))
    parts = (zip(plan.groups, islice(done, len(plan.groups)), strict=True) for plan in plans)
    return [[(group, result) for group, result in part if result is not None] for part in parts]


def _null(spec: NullSpec, remedies: set[str] | None, tests: Tests, summary: Summary) -> FittedNull:
    """A fit does not know the user's correction, so its counts are those of BH."""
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
            return StackedNull.of(
                _null(request.null, plan.remedies, plan.tests, plan.tests.summary()), nulls
            )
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
    spec: NullSpec, procedure: Procedure, fully: bool, tests: Tests, summary: Summary
) -> tuple[FamilyResult, Results]:
    null, origin = null_for(spec, tests, summary), origin_of(spec, tests)
    if (
        null.noise is not gaussian
        and null.n
        and origin.kind not in ("held", "theoretical")
        and has_an_edge(null.noise)
    ):
        raise advised(
            InputError,
            f"The noise law {null.noise.name!r} is bounded. Just beyond its edge a p-value is 0, so any"
            " error in a fitted edge makes false discoveries.",
            remedy("Hold the null with {loc} and {scale}, or use a law with tails.", loc=None, scale=None),
        )
    if tests.covariate_if_needed and not null.follows_covariate:
        tests = replace(tests, covariate=None)
    significance = Significance.of(
        null, procedure, tests, summary, origin.kind not in ("given", "theoretical")
    )
    by = chunked.decide_in_chunks if isinstance(tests.z, Spool) or is_lazy(tests.z) else decide
    family, results = by(tests, significance, fully)
    if procedure.conservative is not False:
        bolder = replace(significance, procedure=replace(procedure, conservative=False))
        family = replace(family, unguarded_discoveries=by(tests, bolder, False)[0].discoveries)
    return replace(family, origin=origin, samples=tests.samples), results


def _analysis(
    plan: Plan, decided: Sequence[tuple[Group, tuple[FamilyResult, Results]]], request: Request
) -> Analysis:
    dataset, tests, families = plan.dataset, plan.tests, [(group, one) for group, (one, _) in decided]
    if isinstance(tests.z, Spool):
        results = chunked.results_on_disk(tests, families[0][1], request.tiers or request.for_a_report)
    elif is_lazy(tests.z):
        results = partial(_rows_of, chunked.lazy_results(tests, families[0][1]))
    else:
        whole = grouping.assemble(tests.z.shape, [(group, part) for group, (_, part) in decided])
        if request.pool and len(families) > 1:
            families = grouping.pool(tests, whole, families)
        results = partial(_rows_of, whole)
    families = [(group, one.explained(plan.remedies)) for group, one in families]
    nulls, notes = [(group, family.null) for group, family in families], plan.notes
    if (
        request.given.estimates
        and tests.covariate_if_needed
        and any(one.follows_covariate for _, one in nulls)
    ):
        said = f"The null clearly depends on {tests.covariate_name!r}, so it follows it."
        if tests.by_precision:
            why = (
                "precise estimates differ too"
                if tests.controls is None
                else "a bias does not shrink with it"
            )
            said = f"The null follows the standard error, since {why}."
        notes = [*notes, Note.of(said, remedy("To fit one null, pass {covariate}.", covariate=False))]
    if tests.are_variants and "ld_score" in (plan.remedies or ()) and any(map(_is_inflated, families)):
        notes = [*notes, _POLYGENIC]
    settings = request.null if isinstance(request.null, Settings) else None
    of_input = dataset.sources, notes, dataset.doubts, tests.z.size, dataset.bad_errors
    record = Record(
        families, _one_null(plan, request, nulls), settings, request.pool, request.shrink, *of_input
    )
    return Analysis(dataset, record, results, request, tests.z)


def _is_inflated(pair: tuple[Group, FamilyResult]) -> bool:
    null, (low, high) = pair[1].null, pair[1].significance.raw.quantile([0.25, 0.75])
    inflation = max(null.inflation, ((high - low) / (2 * NORMAL_QUARTILE)) ** 2 - 8 / pair[1].data.n ** 0.5)
    return inflation > _INFLATED and not wide.is_wide(null)  # which has the same advice


def _rows_of(results: Results, rows: Rows) -> Results:
    return results if rows is ... else {name: values[rows] for name, values in results.items()}
