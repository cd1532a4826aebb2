"""The samples, and the effects."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.record import Record
from empnull.adapters._features.tests import SampleFit
from empnull.adapters._report.parts import DATA, FITTED, FOUND, THEORETICAL, Axes, dots, finish

_MOST_LEVELS, _FARTHEST, _STRONGEST = 6, 3, 10  # in a legend; and the samples and features that are named
_Titles = tuple[str, str, str]  # of the plot, and of its axes
_COLOURS = (FITTED, FOUND, THEORETICAL, "#009E73", "#CC79A7", "#E69F00")


def _name(axes: Axes, points: Iterable[tuple[object, float, float]]) -> None:
    """Each name stands beside its point, and below the last one that it would cover."""
    axes.margins(0.15)
    axes.autoscale_view()
    taken: list[tuple[float, float]] = []
    for name, x, y in sorted(points, key=lambda one: -one[2]):
        across, up = axes.transLimits.transform((x, y))
        for other_across, other_up in taken:
            up = min(up, other_up - 0.04) if abs(across - other_across) < 0.2 else up
        taken.append((across, up))
        line = {"arrowstyle": "-", "color": DATA, "linewidth": 0.6, "relpos": (0, 0.5), "shrinkA": 0}
        place = (across + 0.03, up)
        axes.annotate(
            f"{name!s:.24}",
            (x, y),
            place,
            textcoords="axes fraction",
            arrowprops=line,
            va="center",
            fontsize="x-small",
            parse_math=False,
        )


def _samples(fit: SampleFit, axes: Axes, places: Floats, named: Iterable[int], titles: _Titles) -> None:
    (x, y), labels = places.T, np.array(fit.labels)
    levels, size = np.unique(labels), 36 if len(x) < 200 else 6
    if is_number := levels.size > _MOST_LEVELS and labels.dtype.kind in "iuf":
        axes.figure.colorbar(axes.scatter(x, y, size, labels), ax=axes, label="tested variable")
    for number, level in enumerate(() if is_number else levels):
        axes.scatter(*places[labels == level].T, size, _COLOURS[number % len(_COLOURS)], label=f" {level}")
    _name(axes, ((fit.factors.index[at], x[at], y[at]) for at in named))
    finish(axes, *titles, legend=not is_number)


def factors(family: FamilyResult, axes: Axes) -> None:
    fit = family.samples
    if fit is None or fit.factors.shape[1] == 0:
        raise InputError("There are no hidden factors to draw: they take samples=, and none may stand out.")
    places = np.column_stack([fit.factors.to_numpy()[:, :2], np.arange(1, len(fit.labels) + 1)])[:, :2]
    far = np.argsort(-np.linalg.norm(fit.factors.to_numpy()[:, :2], axis=1))[:_FARTHEST]
    second = "factor 2" if fit.factors.shape[1] > 1 else "sample, in order"
    _samples(fit, axes, places, far, ("Samples on the hidden factors", "factor 1", second))


def components(family: FamilyResult, axes: Axes, corrected: bool) -> None:
    if (fit := family.samples) is None:
        raise InputError("There are no principal components to draw: they take samples=.")
    places, shares = (one[int(corrected)] for one in fit.components)
    suspects = {name for one in fit.findings for name in one.details.get("samples", ())[:_STRONGEST]}
    named = [at for at, name in enumerate(fit.factors.index) if str(name) in suspects]
    x, y = (f"component {number} ({share:.0%})" for number, share in enumerate(shares, 1))
    _samples(
        fit, axes, places, named, (f"Samples {'after' if corrected else 'before'} the correction", x, y)
    )


def volcano(record: Record, axes: Axes) -> None:
    if record.volcano is None or record.top is None:
        raise InputError(
            "A volcano plot takes one effect for each test, in memory: from samples=, or effect= and se=."
        )
    effect, p, is_called = record.volcano.T
    dots(axes, effect, -np.log10(p + 1e-300), is_called)
    top: Any = record.top
    _name(
        axes,
        zip(top["test"][:_STRONGEST], top["effect"], -np.log10(np.add(top["p"], 1e-300)), strict=False),
    )
    finish(axes, "Volcano plot", "effect", "-log10 p", where="lower left")
