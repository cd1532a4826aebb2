"""The samples on their hidden factors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from empnull._basics.errors import InputError
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._report.parts import FITTED, FOUND, THEORETICAL, axes_or_new, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS, _NAMED = 6, 3  # in a legend; and the farthest samples, which are named
_COLOURS = (FITTED, FOUND, THEORETICAL, "#009E73", "#CC79A7", "#E69F00")


def factors(family: FamilyResult, ax: Axes | None) -> Axes:
    fit = family.samples
    if fit is None or fit.factors.shape[1] == 0:
        raise InputError("There are no hidden factors to draw: they take samples=, and none may stand out.")
    axes, places, labels = axes_or_new(ax), fit.factors.to_numpy(), np.array(fit.labels)
    x, y = places[:, 0], places[:, 1] if places.shape[1] > 1 else np.arange(1, len(places) + 1)
    levels = np.unique(labels)
    if is_number := levels.size > _MOST_LEVELS and labels.dtype.kind in "iuf":
        axes.figure.colorbar(axes.scatter(x, y, c=labels), ax=axes, label="tested variable")
    for number, level in enumerate(() if is_number else levels):
        chosen = labels == level
        axes.scatter(x[chosen], y[chosen], color=_COLOURS[number % len(_COLOURS)], label=f" {level}")
    for far in np.argsort(-np.linalg.norm(places[:, :2], axis=1))[:_NAMED]:
        axes.annotate(f" {fit.factors.index[far]}", (x[far], y[far]), fontsize="x-small", parse_math=False)
    axes.margins(0.15)
    second = "factor 2" if places.shape[1] > 1 else "sample, in order"
    return finish(axes, "Samples on the hidden factors", "factor 1", second, legend=not is_number)
