"""What the plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._data.sample import Sample
from empnull._data.summary import cells_of
from empnull.adapters._calls.adjust import adjust
from empnull.adapters._decisions.family import FamilyResult
from empnull.adapters._decisions.procedure import LOCAL
from empnull.adapters._decisions.result import Adjusted, outcomes_of
from empnull.adapters._inputs.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FITTED, THEORETICAL, FOUND, DATA = ("#0072B2", "#4D4D4D", "#D55E00", "#C8C8C8")  # colour-blind safe
Titled = list[tuple[str, FamilyResult]]


def outcomes(z: Any, options: dict[str, Any]) -> Titled:
    """Each group's title and outcome."""
    require("matplotlib", "plot")
    if isinstance(z, FamilyResult):
        return [("", z)]
    if isinstance(z, Groups):
        return z.outcomes
    if isinstance(z, Adjusted) and options:
        raise InputError(
            f"This is already a result of adjust, so {', '.join(options)} would have no effect."
        )
    result = z if isinstance(z, Adjusted) else adjust(z, **options)
    return [(group.title, outcome) for group, outcome in outcomes_of(result)]


class Groups(NamedTuple):
    """Outcomes that are at hand, in place of scores."""

    outcomes: Titled


def one_outcome(z: Any, options: dict[str, Any]) -> FamilyResult:
    (_, first), *others = outcomes(z, options)
    if others:
        raise InputError("This plot is of one null, and these results have several. Use qq or panel.")
    return first


def axes_or_new(ax: Axes | None) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def finish(ax: Any, title: str, x: str, y: str, legend: bool = True, where: str = "best") -> Axes:
    ax.set_title(title, parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y)
    ax.spines[["top", "right"]].set_visible(False)
    for text in ax.legend(frameon=False, fontsize="small", loc=where).get_texts() if legend else ():
        text.set_parse_math(False)
    result: Axes = ax
    return result


def all_of(outcome: FamilyResult) -> Sample:
    """The data with its spikes, which a picture must show."""
    cells = cells_of(outcome.data)
    if cells.values.size == 0:
        raise InputError("z has no finite value, so there is nothing to draw.")
    return Sample(cells, cells.counts.astype(float), sum(outcome.data.n_infinite))


def is_called(outcome: FamilyResult, z: Floats) -> Bools:
    """Whether a typical test with this score is called; if none is, whether it would be the first."""
    procedure = outcome.procedure
    first = procedure.alpha if procedure.method == LOCAL else procedure.alpha / outcome.data.n
    ranked, p = outcome.significance.ranked_and_p(z)
    if outcome.discoveries == 0:
        return np.asarray((ranked <= first) & (p <= procedure.alpha / outcome.data.n))
    return np.asarray(
        ranked <= (outcome.threshold if procedure.method == LOCAL else max(outcome.threshold, first))
    )


def cutoffs(outcome: FamilyResult) -> list[float]:
    """The scores, on each side that is tested, from which a typical test is called."""
    null, found = outcome.null, []
    steps = null.scale * null.noise.quartile_spread * np.sinh(np.linspace(0, 10, 4000))
    for z in (null.loc - steps, null.loc + steps):
        called = is_called(outcome, z)
        found += [float(z[called.argmax()])] * bool(called.any() and not called[0])
    return found
