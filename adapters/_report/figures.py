"""Several plots in one figure."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from empnull._diagnostics.wide import is_wide
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._io.extras import require
from empnull.adapters._report import plot_pvalues as pvalues
from empnull.adapters._report import plot_scores as scores
from empnull.adapters._report.parts import Groups, Titled, families
from empnull.adapters._report.plot_readings import sensitivity
from empnull.adapters._report.plot_samples import factors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_HISTOGRAMS = 15


def panel(z: Any = None, *, title: str | None = None, **options: Any) -> Figure:
    """All the plots of one null; or for groups, one QQ plot of all and the first histograms."""
    groups = families(z, options)
    return _draw(require("matplotlib.pyplot", "plot").figure(layout="constrained"), groups, title)


def figure_of(groups: Titled, title: str) -> Figure:
    """The panel, in a figure that needs no display."""
    return _draw(require("matplotlib.figure", "plot").Figure(layout="constrained"), groups, title)


def plots_of(family: FamilyResult) -> dict[str, Callable[..., Axes]]:
    """The plots that say something about this null."""
    draws: list[Callable[..., Axes]] = [scores.histogram]
    draws += [scores.covariate] * (family.points is not None) + [sensitivity] * is_wide(family.null)
    draws += [factors] * bool(family.samples and family.samples.factors.shape[1])
    draws += [pvalues.qq, pvalues.pvalue_histograms, scores.local_fdr, scores.characteristic_function]
    return {draw.__name__: draw for draw in draws}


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
            draw(family, ax=axes[key])
        return figure
    shown = groups[:MOST_HISTOGRAMS]
    columns = int(np.ceil(np.sqrt(len(shown) + 1)))
    rows = -(-(len(shown) + 1) // columns)
    figure.set_size_inches(5 * columns, 3.4 * rows)
    for position, (name, family) in enumerate(shown, 1):
        scores.histogram(family, ax=figure.add_subplot(rows, columns, position), title=name)
    pvalues.qq(Groups(groups), ax=figure.add_subplot(rows, columns, len(shown) + 1))
    return figure
