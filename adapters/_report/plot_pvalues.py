"""Plots of the p-values."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from empnull._basics.types import Floats, Ints
from empnull._data.summary import Summary, with_infinities
from empnull._null.fitted import FittedNull, typical_of
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._report.parts import (
    DATA,
    FITTED,
    FOUND,
    THEORETICAL,
    Axes,
    Titled,
    cutoffs,
    finish,
    theoretical,
)

_POINTS = 1500
_LINEAR_UP_TO = 10  # -log10 p, or as far as the band reaches; a few huge hits must not flatten the rest
_NAMED = 12  # groups in a legend


def _before_and_after(family: FamilyResult) -> list[tuple[str, str, FittedNull, Summary]]:
    names = ("ordinary test", "without the factors") if family.samples else ("theoretical", "fitted")
    before = names[0], THEORETICAL, theoretical(family), family.significance.raw
    return [before, (names[1], FITTED, typical_of(family.null), family.data)]


def _ascending(family: FamilyResult, null: FittedNull, data: Summary) -> tuple[Floats, Ints]:
    z, counts = with_infinities(data)
    p = null.pvalues(z, family.procedure.alternative)
    order = np.argsort(p)
    return p[order], counts[order]


def pvalue_histograms(family: FamilyResult, axes: Axes) -> None:
    for label, colour, null, data in _before_and_after(family):
        p, counts = _ascending(family, null, data)
        density, edges = np.histogram(p, 20, (0, 1), weights=counts, density=True)
        axes.stairs(density, edges, color=colour, linewidth=1.8, label=label, baseline=None)
    axes.axhline(family.null.null_proportion, color=DATA, zorder=0, label="null share")
    axes.set_ylim(bottom=0)
    finish(axes, "p-values", "p", "density")


def _ranks(n: int) -> tuple[Floats, Floats]:
    ranks = np.unique(np.geomspace(1, n, _POINTS).round())
    return ranks, -np.log10((ranks - 0.5) / n)


def qq(groups: Titled, axes: Axes) -> None:
    largest = max((family for _, family in groups), key=lambda family: family.data.n)
    lines: list[tuple[Any, Any, FittedNull, Summary]] = [
        (group.title if at < _NAMED else None, None, typical_of(one.null), one.data)
        for at, (group, one) in enumerate(groups)
    ]
    for label, colour, null, data in lines if groups[1:] else _before_and_after(largest):
        (p, counts), (ranks, expected) = _ascending(largest, null, data), _ranks(data.n)
        observed = -np.log10(np.maximum(p[np.searchsorted(np.cumsum(counts), ranks)], 1e-300))
        axes.plot(expected, observed, ".", markersize=3, color=colour, label=label)
    n = largest.data.n
    ranks, expected = _ranks(n)
    low, high = (-np.log10(special.betaincinv(ranks, n + 1 - ranks, level)) for level in (0.975, 0.025))
    axes.plot([0, expected[0]], [0, expected[0]], color=DATA, zorder=0)
    axes.fill_between(expected, low, high, color=DATA, alpha=0.5, linewidth=0, zorder=0, label="95% band")
    if len(groups) == 1 and (cuts := cutoffs(largest)):
        level = -np.log10(np.max(largest.significance.of_typical(np.array(cuts))["p"]) + 1e-300)
        axes.hlines(level, 0, expected[0], FOUND, ":", linewidth=1, label="threshold")
    top, linear = axes.get_ylim()[1], max(_LINEAR_UP_TO, np.ceil(high[0]))
    if top > 3 * linear:
        axes.set_yscale("symlog", linthresh=linear, linscale=2)
        axes.set_yticks([tick for tick in (*range(0, int(linear) + 1, 2), 20, 50, 100, 300) if tick <= top])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.hlines(linear, 0, expected[0], THEORETICAL, "--", linewidth=0.6)
        axes.annotate("log scale above", (expected[0], linear), ha="right", va="bottom", fontsize="x-small")
    axes.set_ylim(bottom=0)
    finish(axes, "QQ plot", "expected -log10 p", "observed -log10 p", where="upper left")
