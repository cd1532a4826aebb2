"""Pictures of a fitted null (extra ``plot``).

Each function takes z-scores with the keywords of ``empnull.adjust``, or the result of ``adjust``. It
draws on ``ax`` (a new one by default) and returns it. All draw from the summary of the data, so
millions of tests draw as quickly as thousands.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from empnull._basics.errors import InputError
from empnull._basics.types import Floats, Ints
from empnull._data.sample import Sample, even_edges, reweighted
from empnull._data.summary import cells_of, with_infinities
from empnull._fourier.spectrum import Spectrum
from empnull._null.fitted import FittedNull
from empnull.adapters._calls.adjust import adjust
from empnull.adapters._decisions.outcome import Outcome
from empnull.adapters._decisions.procedure import theoretical
from empnull.adapters._decisions.result import Adjusted, outcome_of
from empnull.adapters._inputs.extras import require
from empnull.noise._base import NORMAL_QUARTILE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["characteristic_function", "histogram", "local_fdr", "panel", "pvalue_histograms", "qq"]

_FITTED, _THEORETICAL, _FOUND, _DATA = ("#0072B2", "#4D4D4D", "#D55E00", "#C8C8C8")  # colour-blind safe
_QQ_POINTS = 1500


def _outcome(z: Any, options: dict[str, Any]) -> Outcome:
    require("matplotlib", "plot")
    if not isinstance(z, Adjusted | Outcome):
        return outcome_of(adjust(z, **options))
    if options:
        raise InputError(
            f"This is already a result of adjust, so {', '.join(options)} would have no effect."
        )
    return z if isinstance(z, Outcome) else outcome_of(z)


def _axes(ax: Axes | None) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _finish(ax: Any, title: str, x: str, y: str, legend: bool = True) -> Axes:
    ax.set_title(title, parse_math=False)
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(frameon=False, fontsize="small")
    result: Axes = ax
    return result


def _all_of(outcome: Outcome) -> Sample:
    """The data with its spikes, which a picture must show."""
    cells = cells_of(outcome.data)
    if cells.values.size == 0:
        raise InputError("z has no finite value, so there is nothing to draw.")
    return Sample(cells, cells.counts.astype(float), sum(outcome.data.n_infinite))


def _edges(outcome: Outcome, sample: Sample) -> Floats:
    null = outcome.null
    spread = null.scale * null.noise.quartile_spread
    low, high = np.clip((sample.quantile([0.001, 0.999]) - null.loc) / spread, [-16, 4], [-4, 16])
    width = spread * (high - low) / np.clip(np.sqrt(sample.n), 25, 120)
    edges = even_edges(sample, null.loc, width, 16 * spread)
    return edges[(edges > null.loc + spread * low - width) & (edges < null.loc + spread * high + width)]


def _shade_rejections(axes: Any, outcome: Outcome, x: Floats) -> None:
    rejected = outcome.procedure.pvalues(outcome.null, x) <= outcome.threshold
    whole_height = axes.get_xaxis_transform()
    axes.fill_between(x, 0, 1, rejected, color=_FOUND, alpha=0.08, linewidth=0, transform=whole_height)


def histogram(z: Any, *, ax: Axes | None = None, title: str = "z-scores and nulls", **options: Any) -> Axes:
    """The histogram with the fitted and theoretical nulls, and the discoveries marked."""
    outcome = _outcome(z, options)
    axes, null, sample = _axes(ax), outcome.null, _all_of(outcome)
    edges, cells = _edges(outcome, sample), cells_of(outcome.data)
    counts = sample.histogram(edges)
    rejected = outcome.procedure.pvalues(null, cells.values) <= outcome.threshold
    found = reweighted(sample, cells.counts * rejected.astype(float)).histogram(edges)
    outside = round(outcome.data.n - counts.sum())
    axes.stairs(counts, edges, fill=True, color=_DATA, label=f"{outcome.data.n:,} tests")
    axes.stairs(found, edges, fill=True, color=_FOUND, label=f"{outcome.discoveries:,} discoveries")
    x = np.linspace(edges[0], edges[-1], 500)
    _shade_rejections(axes, outcome, x)
    left_out = sum(f.details["count"] for f in null.diagnostics if f.code in ("spike", "narrow-minority"))
    height = (
        outcome.data.n * (edges[1] - edges[0]) * max(null.null_proportion - left_out / max(null.n, 1), 0.25)
    )
    axes.plot(x, height * null.pdf(x), color=_FITTED, label=f"fitted ({null.loc:.2f}, {null.scale:.2f})")
    axes.plot(x, height * theoretical(null).pdf(x), "--", color=_THEORETICAL, label="theoretical (0, 1)")
    return _finish(axes, title, f"z ({outside:,} beyond the axis)" if outside else "z", "tests")


def _before_and_after(outcome: Outcome) -> list[tuple[str, str, FittedNull]]:
    return [("theoretical", _THEORETICAL, theoretical(outcome.null)), ("fitted", _FITTED, outcome.null)]


def _ascending_pvalues(outcome: Outcome, null: FittedNull) -> tuple[Floats, Ints]:
    z, counts = with_infinities(outcome.data)
    p = null.pvalues(z, outcome.procedure.alternative)
    order = np.argsort(p)
    return p[order], counts[order]


def pvalue_histograms(z: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The p-values before and after. Under the right null they are flat but for a peak at 0."""
    outcome = _outcome(z, options)
    axes = _axes(ax)
    for label, colour, null in _before_and_after(outcome):
        p, counts = _ascending_pvalues(outcome, null)
        density, edges = np.histogram(p, 20, (0, 1), weights=counts, density=True)
        axes.stairs(density, edges, color=colour, linewidth=1.8, label=label, baseline=None)
    axes.axhline(outcome.null.null_proportion, color=_DATA, zorder=0, label="null share")
    axes.set_ylim(bottom=0)
    return _finish(axes, "p-values", "p", "density")


def qq(z: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Observed against expected -log10 p before and after, each with its genomic-control λ.

    That λ is the median chi-square over its expectation. Real effects raise it too, so it stays
    above 1 after the right correction. Every extreme point is drawn, and the rest are thinned.
    """
    outcome = _outcome(z, options)
    axes, n = _axes(ax), outcome.data.n
    ranks = np.unique(np.geomspace(1, n, _QQ_POINTS).round())
    expected = -np.log10((ranks - 0.5) / n)
    for label, colour, null in _before_and_after(outcome):
        p, counts = _ascending_pvalues(outcome, null)
        ends = np.cumsum(counts)
        inflation = (special.ndtri(p[np.searchsorted(ends, n / 2)] / 2) / NORMAL_QUARTILE) ** 2
        observed = -np.log10(np.maximum(p[np.searchsorted(ends, ranks)], 1e-300))
        axes.plot(
            expected,
            observed,
            ".",
            markersize=3,
            color=colour,
            label=f"{label}, median λ = {inflation:.2f}",
        )
    axes.plot([0, expected[0]], [0, expected[0]], color=_DATA, zorder=0)
    if axes.get_ylim()[1] > 8 * max(expected[0], 1):  # a few huge hits must not flatten the rest
        axes.set_yscale("symlog", linthresh=10, linscale=2)
        axes.set_yticks(
            [tick for tick in (0, 2, 4, 6, 8, 10, 20, 50, 100, 300) if tick <= axes.get_ylim()[1]]
        )
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(bottom=0)
    return _finish(axes, "QQ plot", "expected -log10 p", "observed -log10 p")


def local_fdr(z: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The local false discovery rate against z, with the rejection region shaded."""
    outcome = _outcome(z, options)
    axes, edges = _axes(ax), _edges(outcome, _all_of(outcome))
    x = np.linspace(edges[0], edges[-1], 1000)
    axes.plot(x, outcome.lfdr.apply(x), color=_FITTED)
    _shade_rejections(axes, outcome, x)
    axes.set_ylim(0, 1.03)
    return _finish(axes, "Local fdr (discoveries shaded)", "z", "probability of being null", legend=False)


def characteristic_function(z: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The empirical characteristic function over the fitted null's, against frequency.

    With a nonnull share ε, its real part stays from 1 - 2ε to 1 and its imaginary part within ±ε, up
    to the shaded sampling error. A real part above 1 means a spike, or a null that is too wide.
    """
    outcome = _outcome(z, options)
    axes, null, sample = _axes(ax), outcome.null, _all_of(outcome)
    top = float(null.noise.frequency_at(min(4 / np.sqrt(sample.n), 0.5)))
    spectrum = Spectrum.of(sample, null.noise, null.loc, null.scale, top)
    frequencies, psi = spectrum.frequencies, null.noise.cf(spectrum.frequencies)
    ratio, error = spectrum.values / psi, 2 * spectrum.standard_errors() / psi
    share = spectrum.near_share(1 - null.null_proportion)
    for part, colour, label, limits in (
        (ratio.real, _FITTED, "real part", (1 - 2 * share, 1)),
        (ratio.imag, _FOUND, "imaginary part", (-share, share)),
    ):
        axes.plot(frequencies, part, color=colour, label=label)
        axes.fill_between(frequencies, part - error, part + error, color=colour, alpha=0.15, linewidth=0)
        axes.hlines(limits, 0, frequencies[-1], color=_THEORETICAL, linestyle=":", linewidth=1)
    axes.plot([], [], ":", color=_THEORETICAL, linewidth=1, label="limits under the model")
    return _finish(axes, "Characteristic function", "frequency × scale", "data / null")


def panel(z: Any, *, title: str | None = None, **options: Any) -> Figure:
    """All five plots in one figure."""
    outcome = _outcome(z, options)
    figure: Figure = require("matplotlib.pyplot", "plot").figure(layout="constrained")
    return _draw_panel(figure, outcome, title)


def _draw_panel(figure: Figure, outcome: Outcome, title: str | None) -> Figure:
    figure.set_size_inches(12, 7)
    axes = figure.subplot_mosaic("aab;cde")
    for key, draw in zip(
        "abcde", (histogram, qq, pvalue_histograms, local_fdr, characteristic_function), strict=True
    ):
        draw(outcome, ax=axes[key])
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def figure_of(outcomes: Sequence[tuple[str, Outcome]], title: str) -> Figure:
    """A figure that needs no display: the panel for one null, or a histogram for each group."""
    figure: Figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
    if len(outcomes) == 1:
        return _draw_panel(figure, outcomes[0][1], title)
    columns = int(np.ceil(np.sqrt(len(outcomes))))
    rows = -(-len(outcomes) // columns)
    figure.set_size_inches(5 * columns, 3.4 * rows)
    for position, (name, outcome) in enumerate(outcomes, 1):
        histogram(outcome, ax=figure.add_subplot(rows, columns, position), title=name)
    figure.suptitle(title, parse_math=False)
    return figure
