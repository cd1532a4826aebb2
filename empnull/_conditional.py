"""A null that follows a covariate: fit the curves, level the scores, and fit those."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from empnull._basics.errors import EmpnullError
from empnull._basics.findings import finding
from empnull._basics.remedies import remedy
from empnull._basics.types import Bools, Floats, Reducer
from empnull._covariate.curves import END, Curves
from empnull._covariate.smoothing import fit_curves
from empnull._covariate.strata import Grid
from empnull._data import screening
from empnull._data.summary import Summary, merged, mirrored
from empnull._diagnostics import data
from empnull._diagnostics.wide import capped_from, without_widening
from empnull._fit import Settings, fit_summary, screen, without_idle_advice
from empnull._null.fitted import FittedNull, curves_in, following
from empnull.estimators._base import Problem

_MOST_STRAYS = 0.05  # more than the weakest effects of a study would give
_INFORMED, _ENOUGH = 0.6, 300  # of the levelled scale; and the tests that must be left
_RARE = 0.01  # the minor allele frequency below which a test may have too few carriers to be normal
_ORDINARY = 0.8  # of the levelled scale; a null this wide needs no support


def _summarise_covariate(z: Floats, covariate: Floats) -> Summary:
    missing = np.isnan(z)
    return Summary(covariate[~missing] if missing.any() else covariate)


def _summarise_levelled(
    curves: Curves, loc: float, scales: Floats, z: Floats, covariate: Floats
) -> Summary:
    return Summary(curves.levelled(z, curves.strata(covariate), loc, scales))


def _fit_levelled(
    reduce: Reducer, summary: Summary, settings: Settings, curves: Curves, loc: float, scale: float
) -> FittedNull:
    """The null of the scores as they would be at this location and scale. Those left out count as nulls."""
    used = True if curves.informed is None else curves.informed
    levelled = reduce(
        partial(
            _summarise_levelled, curves, loc, np.where(used, np.full(curves.scales.size, scale), np.nan)
        ),
        merged,
    )
    null = fit_summary(
        mirrored(levelled) if settings.unsigned else levelled,
        replace(settings, min_scale=0.0, max_scale=np.inf),
    )
    spikes = data.spikes_near(Problem(summary, settings.noise), loc, scale * settings.noise.quartile_spread)
    findings = (*(one for one in null.diagnostics if one.code != "spike"), *filter(None, [spikes]))
    share = 1 - (1 - null.null_proportion) * null.n / summary.n
    return replace(
        null, null_proportion=share, n=summary.n, n_missing=summary.n_missing, diagnostics=findings
    )


def curves_of(reduce: Reducer, summary: Summary, settings: Settings) -> Curves:
    """How the null and the effects change with the covariate. ``reduce`` passes z and the covariate."""
    screening.require_estimable(summary)
    low, middle, high = summary.quantile([0.1, 0.5, 0.9])
    spread = float(high - low) / 2.563 or float(np.ptp(summary.quantile([0, 1])))
    grid = Grid.of(
        reduce(_summarise_covariate, merged), 0.0 if settings.unsigned else float(middle), spread
    )
    counts = reduce(grid.count, sum)
    if settings.unsigned:
        counts = (counts + counts[:, ::-1]) / 2
    loc, scale = settings.loc, settings.scale
    if not settings.estimator.empirical:
        fixed = fit_summary(summary, settings)
        loc, scale = fixed.loc, fixed.scale
    return fit_curves(grid, counts, settings.noise, loc, scale)


def fit_conditional(reduce: Reducer, summary: Summary, settings: Settings, curves: Curves) -> FittedNull:
    """The null along these curves. ``summary`` is of the scores as they came."""
    if not curves.null_varies:
        null = fit_summary(summary, settings)
        locs, scales = (np.full(curves.locs.size, value) for value in (null.loc, null.scale))
        return null if curves.is_flat else following(null, replace(curves, locs=locs, scales=scales))
    screen(summary, settings)
    # The prior and the checks are for tests with enough data: a scale near 1, unless most are narrower.
    loc = curves.quantile(curves.locs, 0.5)
    (least, most) = (curves.quantile(curves.scales, at) for at in (0.02, 0.75))
    scale = min(max(1.0, least), most)
    informed = curves.scales > _INFORMED * scale  # the other tests have almost no data, and discrete scores
    if not informed.all() and curves.shares[informed].sum() * summary.n >= _ENOUGH:
        curves = replace(curves, informed=informed)
    null = _fit_levelled(reduce, summary, settings, curves, loc, scale)
    stretch = curves.scales / scale
    locs, scales = curves.locs + stretch * (null.loc - loc), stretch * null.scale * curves.margins
    least = max(settings.min_scale, min(curves.quantile(scales, END), _ORDINARY * null.scale))
    null = replace(null, diagnostics=without_idle_advice(null.diagnostics, settings))
    if curves.strays > _MOST_STRAYS and settings.min_scale < 1:
        null = _with_strays(null, curves, settings.estimator.falls_back)
    if settings.scale is None and any(found.details.get("fallback") for found in null.diagnostics):
        # What could not be trusted for all is not trusted for any: no test keeps a narrow null.
        least = max(least, 1.0)
        locs = locs * np.minimum(scales / least, 1) if settings.loc is None else locs
    if scales.max() > settings.max_scale:
        capped = capped_from(float(scales.max()), settings.max_scale)
        null = replace(null, diagnostics=(capped, *without_widening(null.diagnostics)))
    scales = np.minimum(np.maximum(scales, least), settings.max_scale)
    return following(null, replace(curves, locs=locs, scales=scales, margins=1.0))


def _summarise_in(curves: Curves, chosen: Bools, z: Floats, covariate: Floats) -> Summary:
    return Summary(z[chosen[curves.strata(covariate)]])


def guarding_rare_variants(
    reduce: Reducer, settings: Settings, null: FittedNull, by_ld: FittedNull | None
) -> FittedNull:
    """A null that follows allele frequency only where the variants are rare.

    Common variants tag more of a polygenic signal, which widens their scores as confounding would. So they
    keep the null of the LD scores, or else one no wider than that of all informative tests together.
    """
    curves = curves_in(null)
    if curves is None or not curves.edges.size:
        return by_ld or null
    inner = np.concatenate(
        [curves.edges[:1], (curves.edges[1:] + curves.edges[:-1]) / 2, curves.edges[-1:]]
    )
    minor = inner / inner[-1] if inner[-1] > 1 else np.minimum(inner, 1 - inner)  # counts, or frequencies
    is_common = np.append(minor >= _RARE, False)
    if by_ld is not None:
        locs = np.where(is_common, by_ld.loc, curves.locs)
        scales = np.where(is_common, by_ld.scale, np.maximum(curves.scales, by_ld.scale))
        return following(by_ld, replace(curves, locs=locs, scales=scales))
    try:
        informed = reduce(partial(_summarise_in, curves, curves.scales > _ORDINARY), merged)
        widest = max(fit_summary(mirrored(informed) if settings.unsigned else informed, settings).scale, 1)
    except EmpnullError:
        return null
    scales = np.where(is_common, np.minimum(curves.scales, widest), curves.scales)
    return following(null, replace(curves, scales=scales))


def _with_strays(null: FittedNull, curves: Curves, falls_back: bool) -> FittedNull:
    """A fallback that spares the typical test is only a note, and the rest of the fit stands."""
    is_typical = curves.quantile(curves.scales, 0.5) < _ORDINARY
    found = finding(
        "too-narrow",
        f"{'No scale below 1 is used. ' * falls_back}Along the covariate the scale falls to"
        f" {curves.scales.min():.2g}. But there {curves.strays:.0%} of the tests lie outside that null and"
        " still look like noise, as with rare variants or low counts.",
        *([] if falls_back else [remedy("To be safe, pass {min_scale}.", min_scale=1)]),
        warns=is_typical or not falls_back,
        scale=float(curves.scales.min()),
        fallback=falls_back,
    )
    stands = not (is_typical and falls_back)
    kept = (one for one in null.diagnostics if stands or one.code == "spike")
    share = null.null_proportion if stands else 1.0
    return replace(null, null_proportion=share, diagnostics=(found, *kept))
