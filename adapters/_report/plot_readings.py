"""How much the discoveries depend on the null."""

from __future__ import annotations

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._corrections.ranks import step_up_line
from empnull._data.summary import with_infinities
from empnull._null.fitted import curves_in, pvalues_under
from empnull._precision import STANDARD_ERROR
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._report.methods import FWER, correction_of
from empnull.adapters._report.parts import BAND, FITTED, FOUND, THEORETICAL, Axes, dots, finish

_SCALES = 60
_ENDS = np.array([[-1.96], [1.96]])


def _discoveries(family: FamilyResult, loc: float, scales: Floats) -> list[int]:
    """By the nearest correction that needs only the summary: Bonferroni's, BY or else BH."""
    procedure = family.procedure
    raw = family.data if family.samples else family.significance.raw
    (z, counts), noise = with_infinities(raw), family.null.noise
    order = np.argsort({"two-sided": -np.abs(z - loc), "greater": -z, "less": z}[procedure.alternative])
    z, ranks = z[order], np.cumsum(counts[order])
    if correction_of(procedure.method)[0] == FWER:
        line = procedure.alpha / raw.n
    else:
        line = step_up_line(ranks, raw.n, procedure.alpha, procedure.method)
    return [
        int(ranks.max(initial=0, where=pvalues_under(noise, loc, scale, procedure.alternative, z) <= line))
        for scale in scales
    ]


def sensitivity(family: FamilyResult, axes: Axes) -> None:
    null = family.null
    low, high = null.conf_int().scale
    scales = np.union1d(
        np.geomspace(0.9 * min(null.scale, 1), 1.2 * max(null.scale, 1), _SCALES), [1, null.scale]
    )
    axes.plot(
        scales, _discoveries(family, null.loc, scales), color=FITTED, label=f"location {null.loc:.2f}"
    )
    if null.loc:
        axes.plot(scales, _discoveries(family, 0, scales), "--", color=THEORETICAL, label="location 0")
    axes.axvspan(max(low, scales[0]), min(high, scales[-1]), **BAND)
    for scale, count, name, colour in (
        (1, family.theoretical_discoveries, "theoretical", THEORETICAL),
        (null.scale, family.discoveries, "fitted", FOUND),
    ):
        axes.plot(scale, count, "o", color=colour, label=f"{name}: {count:,}", clip_on=False)
    axes.set_ylim(bottom=0)
    finish(axes, "Discoveries against the null's scale", "scale", "discoveries", where="upper right")


def funnel(family: FamilyResult, axes: Axes) -> None:
    curves = curves_in(family.null)
    if family.points is None or curves is None or curves.name != STANDARD_ERROR:
        raise InputError(
            "A funnel plot is of a null that follows the standard error, as with se= and controls=."
        )
    se, z, kind = family.points.T
    dots(axes, z * se, se, kind, size=6)
    errors = np.linspace(np.nanmin(se), np.nanquantile(se, 0.99), 200)
    loc, scale, _ = family.null.at(errors)
    axes.fill_betweenx(errors, *errors * (loc + _ENDS * scale), **BAND, label="fitted null, 95%")
    edge = np.r_[-errors[::-1], errors]
    axes.plot(edge * _ENDS[1], np.abs(edge), "--", color=THEORETICAL, label="theoretical")
    axes.set_ylim(0, errors[-1])
    finish(axes, "Funnel plot", "estimate", "standard error")
