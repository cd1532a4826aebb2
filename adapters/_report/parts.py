"""What the plots share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._data.sample import Sample
from empnull._data.screening import MIN_TESTS
from empnull._data.summary import cells_of
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.family import CONTROL, FamilyResult
from empnull.adapters._analysis.procedure import LOCAL
from empnull.adapters._features.groups import Group
from empnull.estimators._base import Problem

FITTED, THEORETICAL, FOUND, DATA = ("#0072B2", "#4D4D4D", "#D55E00", "#C8C8C8")  # colour-blind safe
BAND: dict[str, Any] = {"color": FITTED, "alpha": 0.15, "linewidth": 0}  # of the null
LEFT_OUT = "#F0E6C8"
_WITHOUT_SPIKES = ("auto", "mixture", "fourier", "kernel-mode", "jin-cai")
Axes: TypeAlias = Any  # matplotlib is optional
Titled = Sequence[tuple[Group, FamilyResult]]


def theoretical(family: FamilyResult) -> FittedNull:
    return FittedNull(0.0, 1.0, noise=family.null.noise)


def finish(axes: Axes, title: str, x: str, y: str, legend: bool = True, where: str = "best") -> None:
    axes.set_title(title, parse_math=False)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y)
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        for text in axes.legend(framealpha=0.85, edgecolor="none", fontsize="small", loc=where).get_texts():
            text.set_parse_math(False)


def dots(
    axes: Axes, x: Floats, y: Floats, kinds: Floats, found: str = "discoveries", size: float = 3
) -> None:
    """Tests, in the colour of their decision, or as controls."""
    for kind, colour, label in ((0, DATA, "other tests"), (1, FOUND, found), (CONTROL, FITTED, "controls")):
        if kind != CONTROL or np.any(kinds == kind):
            own = kinds == kind
            axes.plot(x[own], y[own], ".", markersize=size, color=colour, label=label, rasterized=True)


def all_of(family: FamilyResult) -> Sample:
    """The data with its spikes, which a picture must show."""
    cells = cells_of(family.data)
    if cells.values.size == 0:
        raise InputError("z has no finite value, so there is nothing to draw.")
    return Sample(cells, cells.counts.astype(float), sum(family.data.n_infinite))


def fitted_of(family: FamilyResult) -> Sample:
    """The tests that the null was fitted to: without spikes, and strata that have almost no data."""
    informed, null = family.significance.informed, family.null
    has_spikes = any(one.code == "spike" for one in null.diagnostics) and null.method in _WITHOUT_SPIKES
    if (informed is None or informed.n < MIN_TESTS) and not has_spikes:
        return all_of(family)
    return Problem(informed or family.data, null.noise).sample


def is_called(family: FamilyResult, z: Floats) -> Bools:
    """Whether a typical test with this score is called; if none is, whether it would be the first."""
    procedure = family.procedure
    first = procedure.alpha if procedure.method == LOCAL else procedure.alpha / family.data.n
    results = family.significance.of_typical(z, with_lfdr=False)
    ranked, p = results["ranked"], results["p"]
    if family.discoveries == 0:
        return np.asarray((ranked <= first) & (p <= procedure.alpha / family.data.n))
    return np.asarray(
        ranked <= (family.threshold if procedure.method == LOCAL else max(family.threshold, first))
    )


def cutoffs(family: FamilyResult) -> list[float]:
    """The scores, on each side that is tested, from which a typical test is called."""
    null, found = family.null, []
    steps = null.scale * null.noise.quartile_spread * np.sinh(np.linspace(0, 10, 4000))
    for z in (null.loc - steps, null.loc + steps):
        called = is_called(family, z)
        found += [float(z[called.argmax()])] * bool(called.any() and not called[0])
    return found
