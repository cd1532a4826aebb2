"""Test scores that are only ever seen in chunks: in Dask, or on disk."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from empnull._basics.types import Floats
from empnull._corrections.ranks import step_up_adjusted
from empnull._corrections.threshold import find_threshold
from empnull._data.arrays import elementwise
from empnull._data.summary import with_infinities
from empnull.adapters._analysis.family import FamilyResult, points_of, power_of
from empnull.adapters._analysis.significance import Results, Significance
from empnull.adapters._features.groups import Rows
from empnull.adapters._features.tests import Tests
from empnull.adapters._io import chunks

_Part = TypeVar("_Part")


def _on_ranked(significance: Significance, function: Callable[[Floats], _Part], *columns: Floats) -> _Part:
    return function(significance.ranked_and_p(*columns)[0])


def _threshold(significance: Significance, tests: Tests) -> tuple[float, int]:
    lean, procedure = significance.portable(with_lfdr=False), significance.procedure
    return find_threshold(
        lambda on_chunk, join: tests.reduce(partial(_on_ranked, lean, on_chunk), join),
        significance.raw.n,
        procedure.alpha,
        procedure.correction,
    )


def _points(
    significance: Significance, cut: float, n: int, calls: int, z: Floats, covariate: Floats
) -> Floats:
    return points_of(z, covariate, significance.ranked_and_p(z, covariate)[0] <= cut, n, calls)


def decide_in_chunks(tests: Tests, significance: Significance, fully: bool) -> tuple[FamilyResult, Results]:
    """A test is rejected up to the threshold. The results of single tests come later."""
    cut, calls = _threshold(significance, tests)
    if not (fully or significance.may_have_lost(calls)):
        return FamilyResult(significance, cut, calls), {}
    plain_cut, plain = _threshold(significance.uncorrected(significance.raw), Tests(tests.z))
    if not fully:
        return FamilyResult(significance, cut, calls, plain), {}
    scores, counts = with_infinities(significance.data)
    typical, points = significance.of_typical(scores), None
    if significance.curves:
        draw = partial(_points, significance.portable(), cut, significance.raw.n, calls)
        points = tests.reduce(draw, np.concatenate)
    power = power_of(typical["lfdr"], typical["ranked"] <= cut, counts)
    return FamilyResult(significance, cut, calls, plain, power, points, plain_cut), {}


def _column(significance: Significance, name: str, z: Floats, covariate: Floats | None = None) -> Floats:
    return significance.results(z, covariate, name == "lfdr")[name]


def lazy_results(tests: Tests, family: FamilyResult) -> Results:
    lean = family.significance.portable()
    more = {} if tests.covariate is None else {"covariate": tests.covariate}
    columns = {
        name: elementwise(partial(_column, lean, name), tests.z, **more)
        for name in ("z", "p", "lfdr", "ranked", "loc", "scale")
    }
    plain = family.significance.uncorrected(family.significance.raw).portable(with_lfdr=False)
    theoretical = elementwise(partial(_column, plain, "ranked"), tests.z) <= family.theoretical_threshold
    return columns | {
        "q": None,
        "reject": columns["ranked"] <= family.threshold,
        "theoretical": theoretical,
    }


def results_on_disk(
    tests: Tests, family: FamilyResult, with_theoretical: bool
) -> Callable[[Rows], Results]:
    """The results of any slice of the rows."""
    significance, size = family.significance, chunks.CHUNK
    plain = significance.uncorrected(significance.raw)

    @cache  # sorted once, and only if the rows are asked for
    def adjusted() -> Callable[[Floats], Floats]:
        parts = (tests.take(slice(start, start + size)) for start in range(0, tests.z.size, size))
        ranked = (significance.ranked_and_p(part.z, part.covariate)[0] for part in parts)
        return _adjusted(ranked, family.data.n, family.procedure.correction, tests.z.path.parent)

    def results(rows: Rows) -> Results:
        part = tests.take(rows)
        found = significance.results(part.z, part.covariate)
        if with_theoretical:
            found["theoretical"] = plain.ranked_and_p(part.z)[0] <= family.theoretical_threshold
        return found | {"q": adjusted()(found["ranked"]), "reject": found["ranked"] <= family.threshold}

    return results


def _adjusted(parts: Iterable[Floats], n: int, method: str, scratch: Path) -> Callable[[Floats], Floats]:
    """A function from p to its adjusted value, by a sort in a memory-mapped file."""
    if method == "b":
        return lambda p: np.minimum(p * n, 1)
    with (scratch / "p").open("wb") as file:
        for p in parts:
            file.write(p[~np.isnan(p)].tobytes())
    ordered = np.memmap(scratch / "p", np.float64, "r+")
    ordered.sort()
    q, least = np.memmap(scratch / "q", np.float64, "w+", shape=(n,)), 1.0
    for start in reversed(range(0, n, chunks.CHUNK)):
        p = ordered[start : start + chunks.CHUNK]
        q[start : start + p.size] = np.minimum(step_up_adjusted(p, start, n, method), least)
        least = q[start]

    def look_up(p: Floats) -> Floats:
        order, result = np.argsort(p), np.empty(p.size)  # in order, so the files are read in one sweep
        result[order] = q[np.minimum(np.searchsorted(ordered, p[order]), n - 1)]
        return np.where(np.isnan(p), np.nan, result)

    return look_up
