"""Plots against z."""

from __future__ import annotations

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.sample import Sample, even_edges, reweighted
from empnull._data.summary import cells_of
from empnull._fourier.spectrum import Spectrum
from empnull._null.fitted import curves_in
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._report.parts import (
    BAND,
    DATA,
    FITTED,
    FOUND,
    LEFT_OUT,
    THEORETICAL,
    Axes,
    all_of,
    cutoffs,
    dots,
    finish,
    fitted_of,
    is_called,
    theoretical,
)

HISTOGRAM = "z-scores and nulls"
_REACH = 16  # spreads; calls that lie farther out are marked at the end of the axis
_TALLEST = 1.5  # times the height of the smooth peak, at which a spike is cut off
_MOST_MARKS = 400
_SLIGHT = 0.02  # by which the characteristic function may pass its limits without a word
_BEYOND = "\nPast its limits: the null's shape is not the noise\nlaw's, or some tests have almost no data."


def _edges(family: FamilyResult, sample: Sample) -> Floats:
    """Bins for the bulk, the thresholds and a little beyond."""
    null = family.null
    spread = null.scale * null.noise.quartile_spread
    bulk = np.clip((sample.quantile([0.001, 0.999]) - null.loc) / spread, [-_REACH, 4], [-4, _REACH])
    wanted = [*bulk, *(1.25 * (cut - null.loc) / spread for cut in cutoffs(family))]
    low, high = max(min(wanted), -25 * _REACH), min(max(wanted), 25 * _REACH)
    width = spread * (high - low) / np.clip(np.sqrt(sample.n), 30, 140)
    edges = even_edges(sample, null.loc, width, spread * max(-low, high))
    return edges[(edges > null.loc + spread * low - width) & (edges < null.loc + spread * high + width)]


def _show_thresholds(axes: Axes, family: FamilyResult, low: float, high: float) -> None:
    whole_height = {"color": FOUND, "transform": axes.get_xaxis_transform()}
    for cut in cutoffs(family):
        axes.fill_between(
            [cut, high if cut > family.null.loc else low], 0, 1, alpha=0.08, linewidth=0, **whole_height
        )
        axes.vlines(cut, 0, 1, linewidth=0.8, linestyle=":", **whole_height)
    axes.set_xlim(low, high)


def _fitted_counts(family: FamilyResult, edges: Floats) -> tuple[Floats, int]:
    """The histogram of the tests that the fit read, and the number of the others."""
    sample = fitted_of(family)
    counts, left_out = sample.histogram(edges), round(family.data.n - sample.n_total)
    for found in (
        family.null.diagnostics if family.null.method == "auto" and not family.significance.curves else ()
    ):
        if found.code == "narrow-minority":
            count, position, scale = (found.details[name] for name in ("count", "position", "scale"))
            counts = np.maximum(
                counts - count * np.diff(family.null.noise.cdf((edges - position) / scale)), 0
            )
            left_out += count
    return counts, left_out


def histogram(family: FamilyResult, axes: Axes, title: str = HISTOGRAM) -> None:
    null, sample = family.null, all_of(family)
    edges = _edges(family, sample)
    counts, called = sample.histogram(edges), is_called(family, sample.values) & (family.discoveries > 0)
    found = reweighted(sample, sample.counts * called.astype(float)).histogram(edges)
    fitted, left_out = _fitted_counts(family, edges)
    if left_out:
        axes.stairs(counts, edges, fill=True, color=LEFT_OUT, label=f"{left_out:,} left out of the fit")
    axes.stairs(fitted, edges, fill=True, color=DATA, label=f"{family.data.n - left_out:,} tests")
    axes.stairs(found, edges, fill=True, color=FOUND, label=f"{family.discoveries:,} discoveries")
    x, nulls = np.linspace(edges[0], edges[-1], 500), family.data.n * null.null_proportion - left_out
    height = (edges[1] - edges[0]) * max(nulls, 0.25 * family.data.n)
    axes.plot(x, height * null.pdf(x), color=FITTED, label=f"fitted ({null.loc:.2f}, {null.scale:.2f})")
    if family.samples:
        cells = cells_of(family.significance.raw)
        before = np.histogram(cells.values, edges, weights=cells.counts)[0]
        axes.stairs(before, edges, color=THEORETICAL, label="ordinary test")
    else:
        axes.plot(
            x, height * theoretical(family).pdf(x), "--", color=THEORETICAL, label="theoretical (0, 1)"
        )

    # A handful of discoveries makes no visible bar, so each also gets a mark.
    infinite = np.repeat(edges[[0, -1]], np.minimum(family.data.n_infinite, 1))
    marks = np.append(np.clip(sample.values[called], edges[0], edges[-1]), infinite)
    marks = marks[:: -(-marks.size // _MOST_MARKS) or 1]
    axes.scatter(
        marks,
        np.full(marks.size, 0.03),
        s=60,
        color=FOUND,
        marker="|",
        linewidths=1,
        clip_on=False,
        transform=axes.get_xaxis_transform(),
    )
    _show_thresholds(axes, family, edges[0], edges[-1])
    top = _TALLEST * max(height * float(null.pdf(null.loc)), np.sort(fitted)[-max(fitted.size // 12, 3)])
    outside = round(family.data.n - counts.sum())
    remarks = [f"{outside:,} beyond the axis"] * bool(outside)
    if counts.max() > top:
        axes.set_ylim(0, top)
        remarks.append(f"a spike reaches {counts.max():,.0f}")
    label = ("z of a typical test" if curves_in(null) else "z") + f" ({'; '.join(remarks)})" * bool(remarks)
    finish(axes, title, label, "tests", where="upper right")


def local_fdr(family: FamilyResult, axes: Axes) -> None:
    edges = _edges(family, all_of(family))
    x = np.linspace(edges[0], edges[-1], 1000)
    axes.plot(x, family.significance.of_typical(x)["lfdr"], color=FITTED)
    _show_thresholds(axes, family, edges[0], edges[-1])
    axes.set_ylim(0, 1.03)
    finish(axes, "Local fdr (calls shaded)", "z", "probability of being null", legend=False)


def covariate(family: FamilyResult, axes: Axes) -> None:
    if family.points is None:
        raise InputError("These results have no covariate. Pass covariate=.")
    null, curves = family.null, curves_in(family.null)
    values, scores, called = family.points[~np.isnan(family.points[:, 0])].T
    if values.size == 0:
        raise InputError("Every value of the covariate is missing, so there is nothing to draw.")
    ordered = np.sort(values[called == 0] if (called == 0).any() else values)
    first, last = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
    ranks = (
        first + (last - first) * (np.arange(values.size) * 0.618034 % 1)
    ) / ordered.size  # ties side by side
    levels = np.linspace(0, 1, 400)
    at = ordered[(levels * (ordered.size - 1)).astype(int)]
    loc, scale, _ = null.at(at)
    reach = float(null.noise.ppf(np.array(0.975)))
    limit = 4 * reach * float(scale.max())
    shown = np.clip(scores, null.loc - limit, null.loc + limit)
    dots(axes, ranks, shown, called, f"{family.discoveries:,} discoveries")
    axes.fill_between(levels, loc - reach * scale, loc + reach * scale, **BAND, label="95% of the null")
    axes.plot(levels, loc, color=FITTED)
    axes.set_xticks(levels[40::80], [f"{value:.3g}" for value in at[40::80]])
    finish(
        axes,
        "z and the covariate",
        f"{(curves and curves.name) or 'covariate'}, by rank",
        "z",
        where="upper left",
    )


def characteristic_function(family: FamilyResult, axes: Axes) -> None:
    null, sample = family.null, fitted_of(family)
    top = float(null.noise.frequency_at(min(4 / np.sqrt(sample.n), 0.5)))
    spectrum = Spectrum.of(sample, null.noise, null.loc, null.scale, top)
    frequencies, psi = spectrum.frequencies, null.noise.cf(spectrum.frequencies)
    ratio, error = spectrum.values / psi, 2 * spectrum.standard_errors() / psi
    share = spectrum.near_share(1 - null.null_proportion)
    beyond = False
    for part, colour, label, limits in (
        (ratio.real, FITTED, "real part", (1 - 2 * share, 1)),
        (ratio.imag, FOUND, "imaginary part", (-share, share)),
    ):
        axes.plot(frequencies, part, color=colour, label=label)
        axes.fill_between(frequencies, part - error, part + error, **BAND | {"color": colour})
        beyond |= bool(
            np.any((part - 1.5 * error > limits[1] + _SLIGHT) | (part + 1.5 * error < limits[0] - _SLIGHT))
        )
        axes.hlines(limits, 0, frequencies[-1], color=THEORETICAL, linestyle=":", linewidth=1)
    axes.plot([], [], ":", color=THEORETICAL, linewidth=1, label="limits under the model")
    finish(axes, "Characteristic function", "frequency × scale" + _BEYOND * beyond, "data / null")
