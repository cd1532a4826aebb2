"""Several plots in one figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from empnull.adapters._inputs.extras import require
from empnull.adapters.plot import pvalues, scores
from empnull.adapters.plot.parts import Groups, Titled, families

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_HISTOGRAMS = 15


def panel(z: Any = None, *, title: str | None = None, **options: Any) -> Figure:
    """All the plots of one null; or for groups, one QQ plot of all and the first histograms."""
    groups = families(z, options)
    return _draw(require("matplotlib.pyplot", "plot").figure(layout="constrained"), groups, title)


def figure_of(groups: Titled, title: str) -> Figure:
    """The panel, in a figure that needs no display."""
    return _draw(require("matplotlib.figure", "plot").Figure(layout="constrained"), groups, title)


def _draw(figure: Figure, groups: Titled, title: str | None) -> Figure:
    if title:
        figure.suptitle(title, parse_math=False)
    if len(groups) == 1:
        family = groups[0][1]
        draws = [
            scores.histogram,
            pvalues.qq,
            pvalues.pvalue_histograms,
            scores.local_fdr,
            scores.characteristic_function,
            scores.covariate,
        ]
        axes = figure.subplot_mosaic("aab;cde" if family.points is None else "afb;cde")
        figure.set_size_inches(12 if family.points is None else 14, 7)
        for key, draw in zip(sorted(axes), draws, strict=False):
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
