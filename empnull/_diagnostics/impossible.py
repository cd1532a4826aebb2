"""Nulls that z-scores cannot have, however well they fit."""

from __future__ import annotations

import numpy as np

from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._diagnostics.calls import CLEARLY_NARROW
from empnull._diagnostics.case import Case

_FAR_FROM_ORIGIN = 1.5  # spreads; no confounder moves a null so far and leaves a peak behind at 0
_LEAST_PEAK = 0.04  # share of the tests
_OTHER_UNITS = 3.0  # scale, from where 0 is no special place
_TOO_NARROW = 0.5  # real nulls of z-scores are wider; 98% of them are over 0.75
_EDGE, _BAND = 3.0, 5.0  # spreads: the null ends at the first, and a gap would show before the second
_ORDINARY = 0.6  # the median size of the scores outside, from where they could be plain noise
_FAR_APART = 6.0  # that median in the null's spreads, from where no effects need lie under the null
_NO_FIT = 0.03  # share of the tests that are misplaced; linked variants reach about 0.025
_IN_Z_UNITS = 0.002  # share of the tests past 2; N(0, 1) has twenty times as many
_UNDER_THE_NULL = 0.12  # overlap over the odds of an effect, for a bell that is six nulls wide
_KEEP_WIDE = remedy("Pass {min_scale}, even if you filter out the tests with almost no data.", min_scale=1)


def _both_counts(case: Case) -> str:
    return case.calls_beside("the theoretical one", case.calls_under(0, 1).number, "the fitted null")


def _hump_at_origin(case: Case) -> float:
    """The share of the tests in a hump at 0 that a valley sets off from the largest peak."""
    sample, peak = case.problem.sample, case.mixture.loc
    centres = np.array([0, -1, 1, 2 * peak, *np.linspace(0, peak, 9)])
    here, left, right, mirror, *between = case.problem.summary.n - case.outside(
        centres - 0.75, centres + 0.75
    )
    stands_out = here - min(between) > 3 * np.sqrt(here) and here > max(left, right, 2 * mirror)
    return float(here / sample.n_total / 0.55) if stands_out else 0.0  # N(0, 1) has 55% in that window


def _effects_at_origin(case: Case, spread: float) -> float:
    """The share of the effects on the side of 0, if they are one group that sits on it."""
    mixture = case.mixture
    near, opposite = mixture.effects(-mixture.loc), mixture.effects(mixture.loc)
    at_origin = abs(near.loc) < 0.5 * spread and near.scale < 1.5 * spread
    return near.share if at_origin and near.share > 2 * opposite.share else 0.0


def peak_at_origin(case: Case) -> Diagnostic | None:
    """The largest peak is far from 0, and a smaller one lies at 0.

    Effects of both signs around a shifted null can put a group there by chance, so one with a mirror
    image does not count.
    """
    problem, loc, mixture = case.problem, case.estimate.loc, case.mixture
    spread = max(mixture.scale, 1)
    if problem.loc is not None or min(abs(loc), abs(mixture.loc)) < _FAR_FROM_ORIGIN * spread:
        return None
    share = max(_hump_at_origin(case), _effects_at_origin(case, spread))
    if share < _LEAST_PEAK or mixture.scale > _OTHER_UNITS:
        return None
    return finding(
        "no-majority",
        f"No majority null: most tests lie near {mixture.loc:.3g}, and only {share:.0%} near 0, where"
        f" a null should be. {_both_counts(case)}",
        remedy("Use {null} or {controls}.", null="theoretical", controls=None),
        position=mixture.loc,
    )


def too_narrow(case: Case) -> Diagnostic | None:
    """The null is a narrow peak, and the scores around it are what N(0, 1) would give.

    Scores in a smaller unit have a narrow null too. But their effects are as small as the unit, or
    stand apart from the null.
    """
    problem, loc, mixture = case.problem, case.estimate.loc, case.mixture
    spread = case.estimate.scale
    if problem.scale is not None or case.estimate.scale >= _TOO_NARROW or abs(loc) > 1:
        return None
    reach = _EDGE * spread + np.linspace(0, 4, 401)
    outside = case.outside(loc - reach, loc + reach)
    if outside[0] < max(0.01 * problem.summary.n, 10):
        return None
    middle = float(reach[np.argmax(outside <= outside[0] / 2)]) if 2 * outside[-1] <= outside[0] else np.inf
    in_band = 1 - np.interp(_BAND * spread, reach, outside) / outside[0]
    no_gap = in_band > 0.2 * (_BAND - _EDGE) * spread / middle  # a flat density has 0.5 for the 0.2
    odds = mixture.effects().share / mixture.null_share
    one_bell = middle > _FAR_APART * spread or mixture.overlap > _UNDER_THE_NULL * odds
    if not (_ORDINARY < middle < np.inf and no_gap and one_bell):
        return None
    return finding(
        "too-narrow",
        f"The peak of z, with scale {case.estimate.scale:.2g}, is too narrow to be the null of z-scores:"
        f" the {outside[0] / problem.summary.n:.0%} of the tests around it look like noise."
        f" {_both_counts(case)}",
        _KEEP_WIDE,
        remedy("If the scores are in another unit, use {null}.", null="mixture"),
        scale=case.estimate.scale,
    )


def narrow_without_a_fit(case: Case) -> Diagnostic | None:
    """Discrete scores fit no smooth null. A narrow one then follows the tests with the least data."""
    problem, scale = case.problem, case.estimate.scale
    if problem.scale is not None or not case.mixture.is_ragged or case.mixture.centre_misfit[1] < _NO_FIT:
        return None
    reach = np.array(2.0)
    if (
        scale >= CLEARLY_NARROW
        or abs(case.estimate.loc) > reach / 2
        or case.outside(-reach, reach) < _IN_Z_UNITS * problem.summary.n
    ):
        return None
    return finding(
        "too-narrow",
        f"No smooth null fits the centre of z, as with rare variants or low counts, so a scale of"
        f" {scale:.2g} cannot be trusted. {_both_counts(case)}",
        _KEEP_WIDE,
        scale=scale,
    )
