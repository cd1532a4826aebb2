"""Findings about the calls: would another reading of the same data make very different ones?"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull._diagnostics.case import Case
from empnull._fourier import rates
from empnull._mixture import origin
from empnull.noise import _builtin
from empnull.noise._base import NORMAL_QUARTILE

# A reading puts the calls in doubt if over this share of them, and this many, would be false under it.
_TOO_FALSE, _LEAST_FALSE = 0.25, 20
# The readings are weighed as if the evidence were this many times weaker, since none of them is
# exactly right. Those that doubt the calls must then hold this much.
_TEMPERATURE, _PLAUSIBLE = 2.0, 0.2
# Two nulls really differ from this many times the calls, plus _LEAST_FALSE. If the null is not
# normal, a smaller excess over the theoretical null's calls is already more often false than true.
_BOLDER, _BOLDER_IF_SHAPED = 2.0, 1.4
_UNDERFLOW = 38.0  # the z whose p-value is about the smallest float
_CROWDED = 0.2  # effects per null test in the null's centre, from where the two are hard to tell apart
CLEARLY_NARROW = 0.95  # the scale, with three standard errors added, is below this
_DISAGREEMENT = 0.15  # total variation distance to the default's null
_OTHER_NULL = 0.2  # the gap in location, in scales, plus that in log scale
_SOME_OVERLAP = 0.03  # effects per null test in the null's centre, from where other laws are tried
_HEAVY_LAWS = (_builtin.laplace, *map(_builtin.student_t, (2, 5)))
_HEAVY_EVIDENCE = 3.0  # log odds
_CONTROLS = remedy(
    "Tests that are known to be null would decide it: pass them as {controls}.", controls=None
)


def _differ(more: int, fewer: int, times: float = _BOLDER) -> bool:
    return more > times * fewer + _LEAST_FALSE


def _mean_reading(weights: Floats, locs: Floats, scales: Floats) -> tuple[float, float]:
    weights = weights / weights.sum()
    return float(weights @ locs), float(np.exp(weights @ np.log(scales)))


def _in_doubt(case: Case, loc: float, scale: float) -> Diagnostic:
    number = case.calls_under(loc, scale).number
    return finding(
        "two-readings",
        f"The calls are in doubt. A null with location {loc:.3g} and scale {scale:.3g} is plausible too,"
        f" and many of them would then be its own tails. {case.calls_beside('that one', number)}",
        remedy("To be safe, pass {loc} and {scale}.", loc=float(f"{loc:.4g}"), scale=float(f"{scale:.4g}")),
        _CONTROLS,
        position=loc,
        scale=scale,
        calls=case.calls.number,
        other_calls=number,
    )


def crowded_peak(case: Case) -> Diagnostic | None:
    """So many effects lie under the peak, on both sides, that the whole bulk could be one null."""
    mixture, sample, noise = case.mixture, case.problem.sample, case.problem.noise
    if mixture.overlap < _CROWDED or _is_lopsided(case):
        return None
    low, high = sample.quantile([0.25, 0.75])
    scale = float(high - low) / (2 * NORMAL_QUARTILE * noise.quartile_spread)
    fewer = case.calls.number - case.calls_under(sample.median, scale).number
    return (
        _in_doubt(case, sample.median, scale)
        if fewer > max(_TOO_FALSE * case.calls.number, _LEAST_FALSE)
        else None
    )


def _is_lopsided(case: Case) -> bool:
    spread = case.mixture.scale * case.problem.noise.quartile_spread
    return abs(case.problem.sample.median - case.mixture.loc) > 0.2 * spread


def two_readings(case: Case) -> Diagnostic | None:
    """A plausible null under which many of the calls are false; or else one that makes many more."""
    mixture, calls, tail = case.mixture, case.calls, case.problem.noise.rough_sf
    shares, locs, fitted = (part[:, 0] for part in mixture.components)
    scales = fitted * np.exp(mixture.standard_errors[1])  # each is itself uncertain
    false = (
        shares * mixture.bins.n * (tail((calls.high - locs) / scales) + tail((locs - calls.low) / scales))
    )
    weights = mixture.softened_weights(_TEMPERATURE)
    doubting = weights * (np.minimum(false, calls.number) > max(_TOO_FALSE * calls.number, _LEAST_FALSE))
    if doubting.sum() > _PLAUSIBLE:
        loc, scale = _mean_reading(doubting, locs, scales)
        return _in_doubt(case, loc, scale)
    narrower = weights * (fitted < 0.8 * case.estimate.scale)
    if narrower.sum() > _PLAUSIBLE:
        loc, scale = _mean_reading(narrower, locs, fitted)
        number = case.calls_under(loc, scale).number
        if _differ(number, calls.number):
            return finding(
                "two-readings",
                f"This null is the cautious one of two. A narrower one, with location {loc:.3g} and scale"
                f" {scale:.3g}, beside many small effects explains the data too."
                f" {case.calls_beside('that one', number)}",
                _CONTROLS,
                warns=False,
                position=loc,
                scale=scale,
                calls=calls.number,
                other_calls=number,
            )
    return None


def skew_or_effects(case: Case) -> Diagnostic | None:
    """What is taken for a skewed null could be a normal one beside many effects on one side."""
    estimate, other = case.estimate, case.mixture.beside_alike_effects()
    if other is None or estimate.loc != case.mixture.loc or other.scale > estimate.scale:
        return None
    if abs(other.loc - estimate.loc) / other.scale + np.log(estimate.scale / other.scale) < _OTHER_NULL:
        return None
    number = case.calls_under(other.loc, other.scale).number
    return finding(
        "skew-or-effects",
        "The scores are skewed, and this null cautiously allows for a hidden factor as the cause. A normal"
        f" null with location {other.loc:.3g} and scale {other.scale:.3g} explains them too,"
        f" if {1 - other.share:.0%} of the tests are effects on one side."
        f" {case.calls_beside('that one', number)}",
        remedy("If nothing confounds the study, use {null}.", null="mixture"),
        _CONTROLS,
        warns=_differ(number, case.calls.number, _BOLDER_IF_SHAPED),
        position=other.loc,
        scale=other.scale,
        calls=case.calls.number,
        other_calls=number,
    )


def effects_or_skew(case: Case) -> Diagnostic | None:
    """What is taken for many effects on one side could be a null with two humps."""
    other = case.mixture.skewed_instead()
    if other is None or not _differ(case.calls.number, case.calls_under(other.loc, other.scale).number):
        return None
    return replace(_in_doubt(case, other.loc, other.scale), code="skew-or-effects")


def narrower_than_theoretical(case: Case) -> Diagnostic | None:
    estimate = case.estimate
    if case.problem.scale is not None or estimate.scale + 3 * (estimate.scale_se or 0) >= CLEARLY_NARROW:
        return None
    both = case.calls_beside("the theoretical one", case.calls_under(0, 1).number)
    cause = f"The null (scale {estimate.scale:.3g}) is narrower than the theoretical one. {both}"
    return finding("narrow-null", cause, warns=False, scale=estimate.scale)


def bolder_than_theoretical(case: Case) -> Diagnostic | None:
    estimate, plain = case.estimate, case.calls_under(0, 1).number
    if not _differ(case.calls.number, plain, _BOLDER_IF_SHAPED if case.mixture.shape_in_doubt else _BOLDER):
        return None
    details = {"scale": estimate.scale, "calls": case.calls.number, "other_calls": plain}
    both = case.calls_beside("the theoretical one", plain)
    cause = (
        f"The calls are in doubt: many are made only because the null (location {estimate.loc:.3g}, scale"
        f" {estimate.scale:.3g}) is not N(0, 1). {both} A skewed null, or many tests with almost no data,"
        " would make the extra ones false."
    )
    if estimate.scale < CLEARLY_NARROW and case.problem.scale is None:
        advice = remedy("To be safe, pass {min_scale}.", min_scale=1)
        return finding("narrow-null", cause, advice, warns=True, **details)
    advice = remedy("To be safe, keep the calls that {null} makes too.", null="theoretical")
    return finding("shifted-null", cause, advice, warns=True, **details)


def far_from_default(case: Case) -> Diagnostic | None:
    estimate, mixture, spread = case.estimate, case.mixture, case.problem.noise.quartile_spread
    distance = rates.between_normals(
        estimate.loc, estimate.scale * spread, mixture.loc, mixture.scale * spread
    )
    if distance < _DISAGREEMENT + 3 / np.sqrt(case.problem.sample.n):
        return None
    number = case.calls_under(mixture.loc, mixture.scale).number
    return finding(
        "centre-misfit",
        f"This method gives location {estimate.loc:.3g} and scale {estimate.scale:.3g}, but the default"
        f" gives {mixture.loc:.3g} and {mixture.scale:.3g}. {case.calls_beside('that one', number)}",
        remedy("Use {null}.", null="auto"),
        warns=abs(number - case.calls.number) > _LEAST_FALSE,
        distance=distance,
        calls=case.calls.number,
        other_calls=number,
    )


def heavy_tails(case: Case) -> Diagnostic | None:
    """What is called could be the tails of a null that is more peaked than the normal."""
    problem, mixture = case.problem, case.mixture
    if (
        not isinstance(problem.noise, _builtin.Gaussian)
        or _is_lopsided(case)
        or case.calls.number < _LEAST_FALSE
    ):
        return None
    if mixture.overlap < max(_SOME_OVERLAP, 3 / np.sqrt(problem.sample.n)):
        return None
    other = max(map(mixture.under, _HEAVY_LAWS), key=lambda fitted: fitted.evidence.max())
    gain = (
        other.evidence.max()
        + origin.log_margin(mixture.loc, mixture.scale, mixture.bins.n)
        - mixture.evidence.max()
    )
    law = other.bins.noise
    number = case.calls_under(other.loc, other.scale, law).number
    if gain < _HEAVY_EVIDENCE or number > (1 - _TOO_FALSE) * case.calls.number:
        return None
    return finding(
        "centre-misfit",
        "The calls are in doubt. The centre of z is more peaked than a normal, so they may be the tails of"
        f" a null of uneven variance. {case.calls_beside(f'a {law.name} null', number)}",
        remedy("If the scores are t statistics, convert them with {statistic}.", statistic=("t", "df")),
        _CONTROLS,
        better_noise=law.name,
        calls=case.calls.number,
        other_calls=number,
    )


def underflow(case: Case) -> Diagnostic | None:
    """Infinite scores are always called. Under a wide null, the p-values of 0 behind them need not be."""
    count = sum(case.problem.summary.n_infinite)
    if count == 0 or max(case.calls.high, -case.calls.low) < _UNDERFLOW:
        return None
    return finding(
        "underflow",
        f"{count:,} scores are infinite, and so are called. If they come from p-values of 0, underflow"
        f" decides them: that only says that |z| is over {_UNDERFLOW:.0f}, which is not enough under a null"
        f" of scale {case.estimate.scale:.3g}.",
        remedy("Use the statistic itself, or -log10 p."),
        count=count,
    )
