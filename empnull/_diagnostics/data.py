"""Findings about the scores themselves, whichever null is fitted to them."""

from __future__ import annotations

import numpy as np

from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._data.screening import MIN_TESTS, size_quantiles, starts_abruptly
from empnull._data.spikes import within_null
from empnull._data.summary import cells_of
from empnull._diagnostics.case import Case
from empnull.estimators._base import Problem

_FEW_TESTS = 300  # below it the scale of pure noise is uncertain by over 4%
_NOTABLE = 0.005  # share of the tests
# Tests missing from a hole, per test that is there: from where the hole widens the null by 4%, and
# from where there is no peak left to fit.
_HARMFUL_HOLE, HOPELESS_HOLE = 0.08, 0.4
_THRESHOLD = 1.5  # a hole that reaches this far to each side of 0 has taken the whole null
_ORDINARY = 0.7  # the scale from which a minority could be plain noise, and not tests without data
_MARKERS, _LEAST_FILLERS = [sign * (10**digits - 1) for digits in range(2, 7) for sign in (-1, 1)], 3
_FILTER = remedy("Such tests often have almost no data, and are best filtered out first.")


def few_tests(case: Case) -> Diagnostic | None:
    n = case.problem.summary.n
    if n >= _FEW_TESTS:
        return None
    return finding(
        "few-tests",
        f"Few tests: a null from only {n} is uncertain (the hard minimum is {MIN_TESTS}, and it takes a"
        " few hundred to be steady).",
        remedy("Read its intervals, pool related tests, or use {null}.", null="theoretical"),
        n=n,
        minimum=MIN_TESTS,
    )


def fillers(case: Case) -> Diagnostic | None:
    """Many scores at one of the numbers that stand for a missing value, and none near it or opposite."""
    cells = cells_of(case.problem.summary)
    for marker in _MARKERS:
        if not cells.values.size or 0.8 * abs(marker) > max(-cells.values[0], cells.values[-1]):
            continue
        near, opposite = (
            slice(*np.searchsorted(cells.values, sorted([0.8 * at, 1.2 * at]))) for at in (marker, -marker)
        )
        count = int(cells.counts[near].sum())
        is_alone = np.all(np.abs(cells.values[near] - marker) <= cells.widths[near])
        if count >= _LEAST_FILLERS and is_alone and not cells.counts[opposite].size:
            return finding(
                "fillers",
                f"{count:,} scores are exactly {marker}, and so count as discoveries. That number often"
                " stands for a missing value.",
                remedy(
                    "If it does here, make them missing, or read the file with {missing}.",
                    missing=[str(marker)],
                ),
                count=count,
                value=marker,
            )
    return None


def hole(problem: Problem) -> Diagnostic | None:
    """A stretch around 0 without values, beside one that is crowded. The signs do not matter."""
    cells, n = cells_of(problem.summary), problem.summary.n
    nonzero = np.abs(cells.values) > cells.widths
    values, counts = cells.values[nonzero], cells.counts[nonzero]
    split = int(np.searchsorted(values, 0))
    if not 0 < split < values.size:
        return None  # scores of one sign are screened before any fit
    low, high = values[split - 1 : split + 1].tolist()
    step, quarter = problem.sample.step, high / 4 - low / 4
    is_two_sided, reach = min(counts[:split].sum(), counts[split:].sum()) >= 0.02 * n, min(-low, high)
    is_wide = reach > max(_THRESHOLD, step) and reach > 0.1 * size_quantiles(problem.summary)[10]
    if not (is_two_sided or (is_wide and starts_abruptly(size_quantiles(problem.summary)))):
        return None
    beside = counts[(values >= low - quarter) & (values <= high + quarter)]
    missing = n if is_wide else 2 * int(beside.sum())  # if the hole were as crowded as its edges
    if (
        2 * quarter <= 1.25 * step
        or missing < max(30, 0.02 * n)
        or (step == 0 and beside.size < 10 and not is_wide)
    ):
        return None
    where = f"no z lies between {low:.3g} and {high:.3g}"
    details = {"low": low, "high": high, "missing": missing}
    if missing < _HARMFUL_HOLE * n:
        cause = f"There is a small gap at the centre: {where}. It hardly moves the null."
        return finding("centre-gap", cause, warns=False, **details)
    harm = (
        "No null can be estimated from what is left"
        if missing > HOPELESS_HOLE * n
        else "That widens the null"
    )
    return finding(
        "centre-missing",
        f"The centre is missing: {where}, as in a table or a map that was cut to its hits. {harm}.",
        remedy("Use the full, unfiltered results."),
        warns=True,
        **details,
    )


def centre_missing(case: Case) -> Diagnostic | None:
    return hole(case.problem)


def spikes(case: Case) -> Diagnostic | None:
    spread = max(case.estimate.scale, case.mixture.scale) * case.problem.noise.quartile_spread
    return spikes_near(case.problem, case.estimate.loc, spread)


def spikes_near(problem: Problem, loc: float, spread: float) -> Diagnostic | None:
    found = within_null(problem.spikes, loc, spread)
    count, n = round(sum(spike.size for spike in found)), problem.summary.n
    if count < max(5, _NOTABLE * n):
        return None
    largest = [spike for spike in found[:3] if spike.size >= 0.1 * found[0].size]
    where = ", ".join(f"{spike.size:,.0f} near {round(spike.position, 3) + 0:g}" for spike in largest)
    return finding(
        "spike",
        f"{count:,} values ({count / n:.1%}) sit in spikes or ties: {where}. They are still tested, and"
        " the default and Fourier fits leave them out.",
        _FILTER,
        warns=False,
        count=count,
        positions=[spike.position for spike in largest],
        counts=[round(spike.size) for spike in largest],
    )


def narrow_minority(case: Case) -> Diagnostic | None:
    narrow = case.mixture.narrow_minority()
    if narrow is None or narrow.share < _NOTABLE:
        return None
    count = round(narrow.share * case.problem.sample.n_total)
    is_ordinary = narrow.scale > _ORDINARY
    return finding(
        "narrow-minority",
        f"About {count:,} values ({count / case.problem.summary.n:.0%}) form a narrow minority near"
        f" {round(narrow.loc, 3) + 0:g}, with scale {narrow.scale:.2g}. The default fit leaves it out"
        " of the null." + " They may be the true null, and most other tests real effects." * is_ordinary,
        *([] if is_ordinary else [_FILTER]),
        warns=False,
        count=count,
        position=narrow.loc,
        scale=narrow.scale,
    )
