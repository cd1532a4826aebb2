"""Several plots in one figure."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from empnull._diagnostics.wide import is_wide
from empnull._null.fitted import curves_in
from empnull._precision import STANDARD_ERROR
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._features.groups import WHOLE
from empnull.adapters._io.extras import require
from empnull.adapters._report import plot_pvalues as pvalues
from empnull.adapters._report import plot_scores as scores
from empnull.adapters._report.parts import Axes, Titled
from empnull.adapters._report.plot_readings import funnel, sensitivity
from empnull.adapters._report.plot_samples import factors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_HISTOGRAMS = 15


def panel(groups: Titled, title: str | None = None, on_screen: bool = True) -> Figure:
    """A figure that is not for the screen needs no display."""
    module, name = ("matplotlib.pyplot", "figure") if on_screen else ("matplotlib.figure", "Figure")
    return _draw(getattr(require(module, "plot"), name)(layout="constrained"), groups, title)


def plots_of(family: FamilyResult) -> dict[str, Callable[[Axes], None]]:
    """The plots that say something about this null."""
    curves = curves_in(family.null)
    draws: list[Callable[..., None]] = [scores.histogram]
    draws += [funnel if curves and curves.name == STANDARD_ERROR else scores.covariate] * (
        family.points is not None
    ) + [sensitivity] * is_wide(family.null)
    draws += [factors] * bool(family.samples and family.samples.factors.shape[1])
    draws += [pvalues.qq, pvalues.pvalue_histograms, scores.local_fdr]
    draws += [scores.characteristic_function] * (family.origin.kind != "samples")
    whole = [(WHOLE, family)]
    return {one.__name__: partial(one, whole if one is pvalues.qq else family) for one in draws}


def _draw(figure: Figure, groups: Titled, title: str | None) -> Figure:
    if title:
        figure.suptitle(title, parse_math=False)
    if len(groups) == 1:
        family = groups[0][1]
        draws = plots_of(family)
        top: list[Any] = ["histogram"] * (len(draws) % 2) + list(draws)
        axes = figure.subplot_mosaic([top[: len(top) // 2], top[len(top) // 2 :]])
        figure.set_size_inches(12 if len(draws) == 5 else 2.33 * len(top), 7)
        for key, draw in draws.items():
            draw(axes[key])
        return figure
    shown = groups[:MOST_HISTOGRAMS]
    columns = int(np.ceil(np.sqrt(len(shown) + 1)))
    rows = -(-(len(shown) + 1) // columns)
    figure.set_size_inches(5 * columns, 3.4 * rows)
    for position, (group, family) in enumerate(shown, 1):
        scores.histogram(family, figure.add_subplot(rows, columns, position), group.title)
    pvalues.qq(groups, figure.add_subplot(rows, columns, len(shown) + 1))
    return figure
