"""The plots of a report, each with what to look for in it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from empnull._basics.errors import InputError
from empnull.adapters._analysis.record import Record
from empnull.adapters._io.extras import require
from empnull.adapters._report.figures import MOST_HISTOGRAMS, plots_of
from empnull.adapters._report.plot_pvalues import qq
from empnull.adapters._report.plot_readings import sensitivity
from empnull.adapters._report.plot_samples import components, factors, volcano
from empnull.adapters._report.plot_scores import histogram

_LOOK_FOR = {
    "volcano": "Features far to either side changed most, and those high up are the surest.",
    "before": (
        "Clusters that mix the colours are batches. A sample among another colour may be mislabelled."
    ),
    "after": (
        "The batches should be gone. The groups' own difference is kept, so this is no evidence for it."
    ),
    "histogram": (
        "The blue curve is the null, and should follow the grey peak. Orange marks the discoveries."
    ),
    "covariate": "The blue band is the null, and should hold most grey points all the way across.",
    "funnel": "The blue band is the null, and should hold nearly all controls, precise or not.",
    "sensitivity": (
        "Where the curve is steep between the two marks, the discoveries depend on which null is right."
    ),
    "factors": (
        "Clusters are batches, and a lone point is an outlying sample. Colours that lie apart show"
        " confounding."
    ),
    "qq": (
        "The blue points should follow the diagonal at first, and then rise above it if there are real"
        " effects."
    ),
    "pvalue_histograms": (
        "Under the right null the blue line is flat, but for a peak at 0 that holds the real effects."
    ),
    "local_fdr": (
        "This is the chance that a test with each score has no effect. It should be low in the shaded"
        " parts."
    ),
    "characteristic_function": (
        "This is a check for statisticians. The lines stay within the dotted limits if the null has"
        " exactly the assumed shape. Real studies often pass them, which the default allows for."
    ),
}


class Picture(NamedTuple):
    title: str
    caption: str
    data: str


def _picture(draw: Callable[..., Any], caption: str) -> Picture | None:
    figure, file = require("matplotlib.figure", "plot").Figure((6, 4), layout="constrained"), io.BytesIO()
    try:
        draw(axes := figure.subplots())
    except InputError:  # nothing to draw
        return None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a name in a script that the font lacks
        figure.savefig(file, format="png", dpi=110)
    return Picture(axes.get_title(), caption, base64.b64encode(file.getvalue()).decode())


def pictures_of(record: Record) -> list[Picture]:
    """Those that have nothing to draw are left out."""
    first, families = record.first, record.families
    draws: list[tuple[Callable[[Any], Any], str]] = [(partial(volcano, record), "volcano")]
    draws += [(partial(components, first, corrected=False), "before")]
    draws += [(partial(components, first, corrected=True), "after")] * bool(
        first.samples and first.samples.removal
    )
    if families[1:]:
        draws += [(partial(qq, families), "qq"), (partial(factors, first), "factors")]
        draws += [
            (partial(histogram, one, title=group.title), "histogram")
            for group, one in families[:MOST_HISTOGRAMS]
        ]
    else:
        chosen = plots_of(first) | ({} if first.samples else {"sensitivity": partial(sensitivity, first)})
        draws += [(chosen[name], name) for name in _LOOK_FOR if name in chosen]
    captions = _LOOK_FOR | (
        {"qq": _LOOK_FOR["qq"].replace("The blue", "Each group's")} if families[1:] else {}
    )
    return list(filter(None, (_picture(draw, captions[name]) for draw, name in draws)))
