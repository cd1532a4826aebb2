"""Each check speaks on one side of its threshold and not on the other, with the numbers that it names."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull._diagnostics import calls, checks, data, impossible, model, wide
from empnull._diagnostics.case import Case, Tails
from empnull._mixture.average import Peak
from tests.helpers import quantiles

GAUSSIAN = empnull.noise.gaussian


def bh_calls(z, loc, scale):
    return np.sum(stats.false_discovery_control(2 * stats.norm.sf(abs(z - loc) / scale)) <= 0.1)


def case_of(z, loc, scale, held=None, error=None, **view):
    """With the default's view of the data as it is fitted, or else as it is given."""
    problem = empnull.Problem(empnull.Summary(z), GAUSSIAN, **held or {})
    case = Case(problem, empnull.Estimate(loc, scale, scale_se=error))
    if view:
        vars(case)["mixture"] = SimpleNamespace(**{"loc": loc, "scale": scale} | view)
    return case


Z = quantiles((9000, 5, 2), (700, 12, 2), (300, -2, 2))


def test_the_calls_are_those_of_bh_and_the_rest_lie_between_their_ends():
    z = np.r_[Z, -np.inf, np.inf, np.inf]
    number, low, high = Tails(empnull.Summary(z)).calls_under(5, 2, GAUSSIAN)
    assert number == np.sum((z < low) | (z > high)) == pytest.approx(bh_calls(z, 5, 2), rel=0.01)
    assert (low + high) / 2 == pytest.approx(5)


@pytest.mark.parametrize(
    ("overlap", "loc", "speaks"), [(0.21, 5.3, True), (0.19, 5.3, False), (0.21, 5.6, False)]
)
def test_a_crowded_peak_may_be_one_null_as_wide_as_the_bulk(overlap, loc, speaks):
    found = calls.crowded_peak(case_of(Z, loc, 1.5, overlap=overlap))
    assert bool(found) == speaks
    if speaks:
        other = np.median(Z), stats.iqr(Z, scale="normal")
        assert (found.details["position"], found.details["scale"]) == pytest.approx(other, rel=1e-3)
        assert tuple(found.remedies[0].options.values()) == pytest.approx(other, rel=1e-3)
        counts = found.details["calls"], found.details["other_calls"]
        assert counts == pytest.approx((bh_calls(Z, loc, 1.5), bh_calls(Z, *other)), rel=0.015)
    assert calls.crowded_peak(case_of(Z, 5.1, 2.1, overlap=0.5)) is None  # which makes few more calls


def readings(z, estimate, weights, locs, scales, error=0.0):
    parts = np.array([np.full(len(weights), 0.9), locs, scales])[..., None]
    view = {"softened_weights": lambda _: np.array(weights), "bins": SimpleNamespace(n=z.size)}
    return calls.two_readings(case_of(z, *estimate, components=parts, standard_errors=(0, error), **view))


def test_a_plausible_wider_null_puts_the_calls_in_doubt():
    found = readings(Z, (5, 2), [0.7, 0.1, 0.2], [5, 5.6, 5], [2, 2.4, 2.7], np.log(1.1))
    assert (found.warns, found.details["position"]) == (True, pytest.approx(5.2))
    assert found.details["scale"] == pytest.approx(1.1 * 2.4 ** (1 / 3) * 2.7 ** (2 / 3))
    assert readings(Z, (5, 2), [0.85, 0.15], [5, 5], [2, 2.7]) is None
    number, low, high = case_of(Z, 5, 2).calls
    scales = np.linspace(2, 2.6, 200)
    false = 9000 * (stats.norm.cdf(low, 5.5, scales) + stats.norm.sf(high, 5.5, scales))
    edge = scales[np.argmax(false > number / 4)]
    assert [bool(readings(Z, (5, 2), [1], [5.5], [edge + step])) for step in (-0.01, 0.01)] == [False, True]


@pytest.mark.parametrize(
    ("weight", "scale", "speaks"), [(0.3, 2, True), (0.15, 2, False), (0.3, 2.55, False)]
)
def test_a_plausible_narrower_null_is_a_note(weight, scale, speaks):
    found = readings(Z, (5, 3), [1 - weight, weight], [5, 5.1], [3, scale])
    assert bool(found) == speaks
    if speaks:
        expected = {
            "position": 5.1,
            "scale": 2,
            "calls": bh_calls(Z, 5, 3),
            "other_calls": bh_calls(Z, 5.1, 2),
        }
        assert (found.warns, found.details) == (False, pytest.approx(expected, rel=0.04))


@pytest.mark.parametrize(
    ("other", "warns"), [((5, 2), True), ((5.45, 2.55), False), ((5.9, 2.55), None), ((4, 2.7), None)]
)
def test_a_skew_may_be_effects_if_the_other_null_is_narrower_and_not_the_same(other, warns):
    found = calls.skew_or_effects(case_of(Z, 6, 2.6, beside_alike_effects=lambda: Peak(0.6, *other)))
    assert getattr(found, "warns", None) == warns
    if found:
        expected = (*other, bh_calls(Z, 6, 2.6), bh_calls(Z, *other))
        assert tuple(found.details.values()) == pytest.approx(expected, rel=0.03)
        assert "if 40% of the tests" in found.message


@pytest.mark.parametrize(("scale", "code"), [(3, "skew-or-effects"), (2.2, None)])
def test_effects_may_be_a_skew_if_that_halves_the_calls(scale, code):
    found = calls.effects_or_skew(case_of(Z, 5, 2, skewed_instead=lambda: Peak(1, 5, scale)))
    assert getattr(found, "code", None) == code


@pytest.mark.parametrize(
    ("error", "held", "speaks"), [(0.04, {}, True), (0.06, {}, False), (0.0, {"scale": 0.8}, False)]
)
def test_a_null_is_narrow_only_beyond_three_standard_errors(error, held, speaks):
    found = calls.narrower_than_theoretical(case_of(Z, 0, 0.8, held, error))
    assert (found and found.details) == ({"scale": 0.8} if speaks else None)


def test_a_shaped_null_is_bold_sooner_and_a_held_scale_is_not_to_be_raised():
    z = quantiles((9000, 0, 0.8), (1000, 2.8, 0.8))
    assert 1.4 * bh_calls(z, 0, 1) + 20 < bh_calls(z, 0, 0.85) < 2 * bh_calls(z, 0, 1)
    assert calls.bolder_than_theoretical(case_of(z, 0, 0.85, shape_in_doubt=False)) is None
    found = [
        calls.bolder_than_theoretical(case_of(z, 0, 0.85, held, shape_in_doubt=True))
        for held in ({}, {"scale": 0.85})
    ]
    assert [(one.code, one.remedies[0].options) for one in found] == [
        ("narrow-null", {"min_scale": 1}),
        ("shifted-null", {"null": "theoretical"}),
    ]


@pytest.mark.parametrize(("shift", "speaks"), [(0.8, False), (1.0, True)])
def test_another_back_end_is_far_off_by_total_variation(shift, speaks):
    case = case_of(Z, 5 + shift, 2, overlap=0)
    case.mixture.loc = 5
    found = calls.far_from_default(case)
    assert bool(found) == speaks
    if speaks:
        expected = (2 * stats.norm.cdf(shift / 4) - 1, bh_calls(Z, 6, 2), bh_calls(Z, 5, 2))
        assert tuple(found.details.values()) == pytest.approx(expected, rel=0.02)
        assert found.warns == (abs(found.details["calls"] - found.details["other_calls"]) > 20)


@pytest.mark.parametrize(("loc", "scale", "speaks"), [(0, 5, False), (0, 12, True), (-20, 5, True)])
def test_infinite_scores_matter_if_the_calls_start_past_the_underflow(loc, scale, speaks):
    found = calls.underflow(case_of(np.r_[quantiles((1000, loc, scale)), np.inf, -np.inf], loc, scale))
    assert (found and found.details) == ({"count": 2} if speaks else None)


@pytest.mark.parametrize(
    ("extra", "details"),
    [
        ([-999] * 3, {"count": 3, "value": -999}),
        ([99] * 4, {"count": 4, "value": 99}),
        ([99] * 2, None),
        ([99] * 4 + [85], None),
        ([99] * 4 + [-115], None),
        ([99] * 4 + [125, -75], {"count": 4, "value": 99}),
    ],
)
def test_a_filler_is_repeated_and_alone(extra, details):
    found = data.fillers(case_of(np.r_[Z, extra], 5, 2))
    assert (found and found.details) == details
    assert not found or found.remedies[0].options == {"missing": [str(extra[0])]}


@pytest.mark.parametrize(
    ("cut", "code", "said"),
    [
        (0.005, None, ""),
        (0.05, "centre-gap", "hardly"),
        (0.2, "centre-missing", "widens"),
        (0.7, "centre-missing", "No null"),
    ],
)
def test_a_hole_is_judged_by_the_tests_that_it_would_hold(cut, code, said):
    z = 3 * quantiles((10_000, 0.1, 1))
    found = data.hole(empnull.Problem(empnull.Summary(z[abs(z) > 3 * cut]), GAUSSIAN))
    assert getattr(found, "code", None) == code
    if found and cut < 0.5:
        assert tuple(found.details.values()) == pytest.approx(
            (-3 * cut, 3 * cut, np.sum(abs(z) < 3 * cut)), rel=0.06
        )
    assert said in getattr(found, "message", "")


def test_the_spikes_inside_the_null_are_counted_and_the_large_ones_placed():
    z = np.r_[Z, [4] * 900, [6.5] * 300, [5.5] * 60, [12] * 500]
    found = data.spikes(case_of(z, 5, 0.4, overlap=0))
    assert found.details["positions"] == pytest.approx([4])
    found = data.spikes(case_of(z, 5, 0.4))
    assert (found.details["count"], *found.details["counts"]) == pytest.approx((1260, 900, 300), abs=4)
    assert data.spikes(case_of(np.r_[Z, [4] * 40], 5, 2, overlap=0)) is None


@pytest.mark.parametrize(("share", "scale"), [(0.2, 0.3), (0.2, 0.9), (0.004, 0.3)])
def test_a_narrow_minority_is_to_be_filtered_unless_it_could_be_the_null(share, scale):
    found = data.narrow_minority(case_of(Z, 5, 2, narrow_minority=lambda: Peak(share, 0.1, scale)))
    assert bool(found) == (share > 0.005)
    if found:
        assert found.details == {"count": 2000, "position": 0.1, "scale": scale}
        assert ("true null" in found.message, not found.remedies) == (scale > 0.7,) * 2


@pytest.mark.parametrize(
    ("parts", "held", "share"),
    [
        ([(8500, 5, 1), (1500, 0, 1)], {}, "15%"),
        ([(8500, -2.5, 1), (1500, 0, 1)], {}, "%"),
        ([(8500, 5, 1), (1500, 0, 1)], {"loc": 5}, None),
        ([(8000, 5, 1), (1000, 0, 1), (1000, 10, 1)], {}, None),
        ([(9800, 5, 1), (200, 0, 1)], {}, None),
        ([(8500, 5, 1), (1500, -2, 1)], {}, None),
        ([(8500, 20, 4), (1500, 0, 1)], {}, None),
        ([(8500, 3.3, 2.5), (1500, -5, 2.5)], {}, None),
    ],
)
def test_a_peak_at_the_origin_beside_a_larger_one(parts, held, share):
    found = impossible.peak_at_origin(case_of(quantiles(*parts), *parts[0][1:], held))
    assert bool(found) == bool(share)
    assert not found or (
        f"{share} near 0" in found.message
        and found.details["position"] == pytest.approx(parts[0][1], abs=0.2)
    )


@pytest.mark.parametrize(
    ("parts", "speaks"),
    [
        ([(7000, 0.5, 0.15), (3000, 0.5, 1.2)], True),
        ([(7000, 1.5, 0.15), (3000, 1.5, 1.2)], False),
        ([(7000, 0, 0.05), (3000, 0, 0.4)], False),
        ([(7000, 0, 0.15), (3000, 2.5, 0.15)], False),
        ([(7000, 0, 0.15), (3000, 0, 12)], False),
        ([(9950, 0, 0.15), (50, 0, 1.2)], False),
    ],
    ids=["noise around it", "far from 0", "a smaller unit", "a gap", "huge effects", "few"],
)
def test_a_peak_is_too_narrow_if_the_tests_around_it_look_like_noise(parts, speaks):
    z = quantiles(*parts)
    found = impossible.too_narrow(case_of(z, *parts[0][1:]))
    assert (found and found.details) == ({"scale": 0.15} if speaks else None)
    assert not found or f"the {np.mean(abs(z - 0.5) > 0.45):.0%} of the tests" in found.message


@pytest.mark.parametrize(
    ("null", "misplaced", "unit", "speaks"),
    [
        ((0.9, 0.7), 0.04, 1, True),
        ((1.1, 0.7), 0.04, 1, False),
        ((0, 0.96), 0.04, 1, False),
        ((0, 0.7), 0.02, 1, False),
        ((0, 0.7), 0.04, 0.5, False),
    ],
)
def test_a_narrow_null_is_not_trusted_where_nothing_fits(null, misplaced, unit, speaks):
    case = case_of(quantiles((5000, 0, unit)), *null, is_ragged=True, centre_misfit=(3, misplaced))
    found = impossible.narrow_without_a_fit(case)
    assert (found and found.details) == ({"scale": 0.7} if speaks else None)


@pytest.mark.parametrize(
    ("n", "raggedness", "lead"),
    [(2500, 1, 0.046), (2500, 4, 0.092), (40_000, 1, 0.03), (250_000, 1, 0.0184)],
)
def test_two_peaks_are_equal_within_their_sampling_error(n, raggedness, lead):
    def found(rival):
        view = {
            "two_peaks": lambda shaped: (None, Peak(rival, 9, 2)),
            "raggedness": raggedness,
            "null_share": 0.5,
        }
        return model.equal_peaks(case_of(quantiles((n, 5, 2)), 5, 2, **view))

    assert found(0.499 - lead) is None
    assert found(0.501 - lead).details == {"position": 5, "rival": 9}


def test_findings_about_the_model_have_their_numbers():
    three = case_of(quantiles((4000, 0, 1), (3000, 5, 1), (3000, -5, 1)), 0, 1)
    assert model.minority_null(three).details["null_share"] == pytest.approx(0.4, abs=0.01)
    assert model.ragged(case_of(Z, 5, 2, is_ragged=True, centre_misfit=(9, 0))).details == {"dispersion": 9}
    shaped = model.own_shape(case_of(Z, 5, 2, is_shaped=True, skewness_and_kurtosis=lambda: (0.1, -0.5)))
    assert shaped.details == {"skewness": 0.1, "kurtosis": -0.5}
    assert (
        0.02 < model.too_many_effects(case_of(Z, 5, 2, {"max_nonnull": 0.01})).details["min_nonnull"] < 0.1
    )
    assert data.few_tests(case_of(Z[::50], 5, 2)).details == {"n": 200, "minimum": 50}
    note, warning = (empnull.Diagnostic("one", "", {}, warns) for warns in (False, True))
    assert checks.one_of_each_kind([note, warning]) == (warning,)


@pytest.mark.parametrize(
    ("counts", "by_factors", "found"),
    [
        ((25, 100), False, ("wide-null", True)),
        ((26, 100), False, None),
        ((0, 49), False, None),
        ((25, 100), True, ("calls-on-a-factor", True)),
        ((50, 100), True, ("calls-on-a-factor", False)),
        ((51, 100), True, None),
        ((20, 49), True, None),
    ],
)
def test_a_loss_of_calls_is_explained_from_a_half_or_three_quarters(counts, by_factors, found):
    null = wide.explained(empnull.FittedNull(0, 2), *counts, "by BH", (), by_factors)
    assert [(one.code, one.warns) for one in null.diagnostics] == [found] * bool(found)
    assert all((one.details["calls"], one.details["other_calls"]) == counts for one in null.diagnostics)
    assert wide.explained(null, 100, 100, "by BH", ()).diagnostics == ()
    assert bool(wide.guarded(empnull.FittedNull(0, 2), *counts).diagnostics) == (
        counts[1] >= max(50, 2 * counts[0])
    )


@pytest.mark.parametrize(
    ("others", "share"),
    [([(1000, 0, 1)], 0.1), ([(1000, 0, 1), (1000, 12, 1)], 0), ([(1000, 1.5, 1)], 0), ([(3000, 2, 9)], 0)],
)
def test_a_hump_at_the_origin_is_set_off_by_a_valley_and_has_no_mirror_image(others, share):
    case = case_of(quantiles((9000, 6, 1), *others), 6, 1, overlap=0)
    assert impossible._hump_at_origin(case) == pytest.approx(share, abs=0.002)


@pytest.mark.parametrize(("loc", "scale", "share"), [(0.9, 2.9, 0.2), (1.1, 2, 0), (0, 3.1, 0)])
def test_effects_at_the_origin_are_one_group_on_it(loc, scale, share):
    sides = {-6: Peak(0.2, loc, scale), 6: Peak(0.05, 12, 2)}
    assert impossible._effects_at_origin(case_of(Z, 6, 2, effects=sides.get), 2) == share


@pytest.mark.parametrize(
    ("around", "overlap", "speaks"),
    [
        ([(3000, 0, 1)], 1, True),
        ([(60, 0, 1)], 1, False),
        ([(3000, 0, 0.2)], 1, False),
        ([(3000, 0, 30)], 1, False),
        ([(1500, 2.5, 0.4), (1500, -2.5, 0.4)], 1, False),
        ([(3000, 0, 1)], 0, False),
        ([(3000, 0, 3)], 0, True),
    ],
)
def test_a_narrow_peak_is_no_null_if_one_bell_of_noise_lies_around_it(around, overlap, speaks):
    view = {"effects": lambda: Peak(0.3, 0, 1), "null_share": 0.7, "overlap": overlap}
    case = case_of(quantiles((7000, 0, 0.2), *around), 0, 0.2, **view)
    assert bool(impossible.too_narrow(case)) == speaks


def test_ragged_scores_in_a_small_unit_may_have_a_narrow_null():
    def found(far):
        z = quantiles((10_000, 0, 0.3), (far, 3, 0.1))
        return impossible.narrow_without_a_fit(case_of(z, 0, 0.3, is_ragged=True, centre_misfit=(0, 9)))

    assert (found(1), found(1000).code) == (None, "too-narrow")


def test_a_marker_among_other_values_is_no_filler():
    assert data.fillers(case_of(np.r_[Z, [-999] * 50], 5, 2)).code == "fillers"
    assert data.fillers(case_of(np.r_[Z, [-999] * 50, -990], 5, 2)) is None


def test_a_cap_keeps_only_the_findings_that_hold_for_a_narrower_null():
    found = [
        empnull.Diagnostic(code, "", details=dict.fromkeys(more))
        for code, *more in (["two-readings"], ["tails", "better_noise"], ["skew"])
    ]
    assert [one.code for one in wide.without_widening(found)] == ["skew"]
    assert wide.capped_from(2.0, 1.3).details["scale"] == 2
