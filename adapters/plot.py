"""Pictures of a fitted null (extra ``plot``).

Each function takes z-scores with the keywords of ``empnull.adjust``, or the result of ``adjust``. It
draws on ``ax`` (a new one by default) and returns it. All draw from the summary of the data, so
millions of tests draw as quickly as thousands.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from empnull._basics.errors import InputError
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.record import Record
from empnull.adapters._api.accessors import is_adjusted_frame, record_in
from empnull.adapters._api.adjust import adjust
from empnull.adapters._api.result import Adjusted, record_of
from empnull.adapters._io.extras import require
from empnull.adapters._report import figures, plot_pvalues, plot_readings, plot_samples, plot_scores
from empnull.adapters._tools.conversion import LEADING_ROLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "characteristic_function",
    "components",
    "covariate",
    "factors",
    "funnel",
    "histogram",
    "local_fdr",
    "panel",
    "pvalue_histograms",
    "qq",
    "sensitivity",
    "volcano",
]


def panel(z: Any = None, *, title: str | None = None, **options: Any) -> Figure:
    """All the plots of one null; or for groups, one QQ plot of all and the first histograms."""
    return figures.panel(_record(z, options).families, title)


def histogram(
    z: Any = None, *, ax: Axes | None = None, title: str = "z-scores and nulls", **options: Any
) -> Axes:
    """The histogram with the fitted and theoretical nulls, the thresholds, and a mark for the discoveries.

    With a covariate, each score is shown as a typical test would have it.
    """
    return _drawn(plot_scores.histogram, _family(z, options), ax, title)


def local_fdr(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The local false discovery rate against z, with the rejection region shaded."""
    return _drawn(plot_scores.local_fdr, _family(z, options), ax)


def covariate(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The scores against the covariate, with the null's centre, its 95% band and the discoveries.

    The axis is even in the covariate's rank, and large studies are thinned.
    """
    return _drawn(plot_scores.covariate, _family(z, options), ax)


def characteristic_function(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The empirical characteristic function over the fitted null's, against frequency.

    With a nonnull share ε, its real part stays from 1 - 2ε to 1 and its imaginary part within ±ε, up
    to the shaded sampling error. The limits hold for a null that follows the noise law exactly, which
    real ones seldom do. Tests that the fit left out are left out here.
    """
    return _drawn(plot_scores.characteristic_function, _family(z, options), ax)


def qq(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Observed against expected -log10 p, with the 95% band of independent nulls and the threshold.

    One null is shown before and after, and groups each after. Every extreme point is drawn,
    and the rest are thinned.
    """
    return _drawn(plot_pvalues.qq, _record(z, options).families, ax)


def pvalue_histograms(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The p-values before and after. Under the right null they are flat but for a peak at 0."""
    return _drawn(plot_pvalues.pvalue_histograms, _family(z, options), ax)


def sensitivity(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The number of discoveries against the null's scale, with both nulls' own counts marked.

    Where the curve is steep, the result rests on the null. The curves are of one null for all tests,
    by BH, BY or Bonferroni, so with a covariate or another correction a mark can lie beside them.
    """
    return _drawn(plot_readings.sensitivity, _family(z, options), ax)


def factors(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Each sample's place on the two leading hidden factors, in the colour of what is tested.

    Clusters are batches, and a lone point is an outlying sample. Colours that lie apart show confounding.
    """
    return _drawn(plot_samples.factors, _record(z, options).first, ax)


def funnel(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The estimates against their standard errors, with the controls and the null's 95% band."""
    return _drawn(plot_readings.funnel, _family(z, options), ax)


def volcano(z: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Each effect against its p-value, with the discoveries marked and the strongest named."""
    return _drawn(plot_samples.volcano, _record(z, options), ax)


def components(z: Any = None, *, ax: Axes | None = None, corrected: bool = True, **options: Any) -> Axes:
    """The samples' principal components, in the colour of what is tested, with any suspect sample named.

    They are those of the 500 most variable features, after the correction or before it.
    """
    return _drawn(plot_samples.components, _record(z, options).first, ax, corrected)


def _drawn(draw: Callable[..., None], held: object, ax: Axes | None, *more: object) -> Axes:
    axes: Axes = ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    try:
        draw(held, axes, *more)
    except InputError:
        if ax is None:  # or a notebook would show an empty figure above the error
            require("matplotlib.pyplot", "plot").close(axes.figure)
        raise
    return axes


def _record(z: Any, options: dict[str, Any]) -> Record:
    """What has results is drawn as that analysis, and never as a new one."""
    require("matplotlib", "plot")
    if not isinstance(z, Adjusted) and not (is_adjusted_frame(z) and not set(options) & set(LEADING_ROLES)):
        return record_of(adjust(z, **options))
    held = record_of(z) if isinstance(z, Adjusted) else record_in(z)
    if options or held is None:
        cause = (
            f"so {', '.join(options)} would have no effect"
            if options
            else "but no longer the analysis behind them"
        )
        raise InputError(
            f"This already has results, {cause}. Plot the result of empnull.adjust, or the whole frame as"
            " df.empnull.adjust() returned it. To analyse a frame anew, drop those columns first."
        )
    return held


def _family(z: Any, options: dict[str, Any]) -> FamilyResult:
    (_, first), *others = _record(z, options).families
    if others:
        raise InputError("This plot is of one null, and these results have several. Use qq or panel.")
    return first
