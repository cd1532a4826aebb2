"""From curves to a null: on curves that are made by hand, so that the right answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull import _conditional as conditional
from empnull._covariate import smoothing
from empnull._covariate.curves import Curves, Effects
from empnull._covariate.strata import Grid
from empnull._data.summary import mirrored
from empnull._fit import Settings
from empnull._null.fitted import curves_in, following
from tests.helpers import codes, quantiles


def study(scales, locs=0.0, sizes=1000, edges=None, **more):
    """Exactly normal strata, as a reducer, a summary and their true curves."""
    scales, locs, sizes = np.broadcast_arrays(np.array(scales, float), locs, sizes)
    edges = np.arange(scales.size - 1) + 0.5 if edges is None else np.array(edges)
    z, x = quantiles(*zip(sizes, locs, scales, strict=True)), np.r_[edges, np.inf].repeat(sizes)
    odds = np.outer(np.arange(1, scales.size + 2), [0.01] * 3)
    columns = np.r_[sizes, 0] / z.size, np.r_[locs, 0], np.r_[scales, 1]
    curves = Curves(edges, *columns, Effects(odds, np.full(len(odds), 3.0), 0.4, 1.0), **more)
    return (lambda function, _: function(z, x)), empnull.Summary(z), curves


def fitted(reduce, summary, curves, method="mixture", **options):
    return conditional.fit_conditional(reduce, summary, Settings.checked(method, **options), curves)


def test_the_fit_corrects_the_level_of_curves_that_have_the_right_shape():
    reduce, summary, curves = study([1.2, 1.5, 2], [0, 0.3, 1])
    off = replace(curves, locs=curves.locs + 0.2 * curves.scales, scales=0.9 * curves.scales)
    found = curves_in(fitted(reduce, summary, off))
    assert (found.locs, found.scales) == (
        pytest.approx(curves.locs, abs=0.03),
        pytest.approx(curves.scales, rel=0.03),
    )


def test_a_constant_null_is_the_plain_fit_beside_the_curve_of_the_effects():
    reduce, summary, curves = study([1.5] * 3, 0.4)
    null = fitted(reduce, summary, replace(curves, locs=np.zeros(4), scales=np.ones(4)))
    plain = empnull.fit(summary, "mixture")
    assert (set(curves_in(null).locs), set(curves_in(null).scales)) == ({plain.loc}, {plain.scale})


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, [1.2, 1.5, 1.5, 2]), ({"min_scale": 1.7}, [1.7, 1.7, 1.7, 2]), ({"max_scale": 1.1}, [1.1] * 4)],
)
def test_limits_cut_the_curve_and_do_not_move_it(options, expected):
    null = fitted(*study([1.2, 1.5, 1.5, 2]), **options)
    assert curves_in(null).scales[:4] == pytest.approx(expected, rel=0.03)
    widest = [value for one in null.diagnostics if one.code == "capped" for value in one.details.values()]
    assert (pytest.approx(2, rel=0.03) in widest) == ("max_scale" in options)


def test_a_narrow_end_needs_a_tenth_of_the_tests():
    few, many = (curves_in(fitted(*study([0.3, 1.5, 2], sizes=[n, 2000, 2000]))) for n in (200, 600))
    assert (few.scales[0], many.scales[0]) == pytest.approx((0.8, 0.3), rel=0.04)


def test_tests_with_almost_no_data_are_nulls_that_the_fit_leaves_out():
    _, _, curves = study([0.2, 1], sizes=3000)
    z = np.r_[quantiles((3000, 0, 0.2), (2400, 0, 1), (600, 6, 1)), np.nan]
    x = 1.0 * (np.arange(z.size) >= 3000)
    null = fitted(lambda function, _: function(z, x), empnull.Summary(z), curves)
    assert (null.n, null.n_missing, curves_in(null).informed.tolist()) == (6000, 1, [False, True, True])
    assert null.null_proportion == pytest.approx(0.9, abs=0.01)
    assert curves_in(fitted(*study([0.2, 1], sizes=290))).informed is None


@pytest.mark.parametrize(("sizes", "is_typical"), [([600, 2000], False), ([2000, 1000], True)])
@pytest.mark.parametrize("method", ["auto", "mixture"])
def test_noise_beside_a_narrow_null_widens_the_default_and_is_advice_otherwise(method, sizes, is_typical):
    given = study([0.25, 1], 0.4, sizes, strays=0.2)
    null, falls_back = fitted(*given, method), method == "auto"
    found = null.diagnostics[0]
    assert (found.code, found.details["scale"]) == ("too-narrow", 0.25)
    assert (found.warns, len(found.remedies)) == (is_typical or not falls_back, not falls_back)
    scale = curves_in(null).scales[0]
    assert (scale, curves_in(null).locs[0]) == pytest.approx(
        (1, 0.1) if falls_back else (0.25, 0.4), abs=0.02
    )
    assert "too-narrow" not in codes(fitted(*given, method, min_scale=1))


@pytest.mark.parametrize(
    ("scales", "falls_back"), [([0.25, 0.3], True), ([0.25, 0.3], False), ([1, 1], True)]
)
def test_only_a_fallback_for_the_typical_test_drops_the_rest_of_the_fit(scales, falls_back):
    said = tuple(empnull.Diagnostic(code, "") for code in ("spike", "skew"))
    null = replace(empnull.FittedNull(0, 1, 0.8), diagnostics=said)
    found = conditional._with_strays(null, study(scales)[2], falls_back)
    expected = ({"spike"}, 1) if falls_back and scales[0] < 1 else ({"spike", "skew"}, 0.8)
    assert (codes(found) - {"too-narrow"}, found.null_proportion) == expected


@pytest.mark.parametrize(
    ("edges", "is_common"),
    [([0.004, 0.008, 0.3, 0.984, 0.999], [0, 0, 1, 1, 0, 0]), ([4, 8, 300, 984, 999], [0, 0, 1, 1, 1, 1])],
)
def test_common_variants_keep_the_null_of_the_ld_scores_or_of_all_informative_tests(edges, is_common):
    reduce, _, curves = study([0.3, 1.5, 1.6, 1.3, 1.3, 1.6], 0.1, edges=edges)
    null, settings = following(empnull.FittedNull(0, 1), curves), Settings.checked("median")
    by_ld = curves_in(
        conditional.guarding_rare_variants(reduce, settings, null, empnull.FittedNull(0, 1.1))
    )
    assert by_ld.locs[:6] == pytest.approx(np.where(is_common, 0, 0.1))
    assert by_ld.scales[:6] == pytest.approx(np.where(is_common, 1.1, [1.1, 1.5, 1.6, 1.3, 1.3, 1.6]))
    alone = curves_in(conditional.guarding_rare_variants(reduce, settings, null, None)).scales[:6]
    assert alone == pytest.approx(np.minimum(curves.scales[:6], np.where(is_common, 1.45, 9)), abs=0.01)


def test_variants_without_signs_or_without_curves():
    reduce, _, curves = study([1.2, 1.6], edges=[0.3])
    plain, by_ld = empnull.FittedNull(0, 2), empnull.FittedNull(0, 1.1)
    assert conditional.guarding_rare_variants(reduce, None, plain, by_ld) is by_ld
    one_stratum = following(plain, study([1.2])[2])
    assert conditional.guarding_rare_variants(reduce, None, one_stratum, None) is one_stratum
    found = conditional.guarding_rare_variants(
        lambda function, join: reduce(lambda z, x: function(abs(z), x), join),
        replace(Settings.checked("median", loc=0), unsigned=True),
        following(plain, curves),
        None,
    )
    assert curves_in(found).scales[:2] == pytest.approx([1.2, 1.38], abs=0.01)


@pytest.fixture
def counted(monkeypatch):
    """What the curves would be fitted to."""
    monkeypatch.setattr(conditional, "fit_curves", lambda *given: given)

    def counted(z, x, settings):
        summary = mirrored(empnull.Summary(z)) if settings.unsigned else empnull.Summary(z)
        return conditional.curves_of(lambda function, _: function(z, x), summary, settings)

    return counted


def test_the_grid_is_about_the_bulk_of_the_tests_that_have_a_score(counted):
    z, x = np.r_[quantiles((1000, 3, 2)), [np.nan] * 1000], np.arange(2000.0)
    grid, counts, _, loc, scale = counted(z, x, Settings.checked("auto", scale=2))
    assert (grid.centre, grid.spread) == pytest.approx((3, 2), abs=0.01)
    assert (grid.edges.max() < 1000, counts.sum(), loc, scale) == (True, 1000, None, 2)
    assert counted(z, x, Settings.checked("theoretical"))[3:] == (0, 1)
    assert counted(np.where(abs(z - 3) < 4, 0, z), x, Settings.checked("auto"))[0].spread > 10


def test_sizes_are_counted_half_on_each_side(counted):
    z = abs(quantiles((1001, 0, 2))) + 0.01
    grid, counts, *_ = counted(z, z[::-1], replace(Settings.checked("auto"), unsigned=True))
    assert (grid.centre, counts.sum(), np.array_equal(counts, counts[:, ::-1])) == (0, 1001, True)


RANKS = np.linspace(0.02, 0.98, 25)


def expected_counts(locs, scales, law=stats.norm, effects=0.0, size=3.2):
    """A grid and the counts that a large study would have on it."""
    locs, scales, effects = (np.broadcast_to(one, RANKS.shape)[:, None] for one in (locs, scales, effects))
    grid = Grid(RANKS[1:], RANKS, float(np.median(locs)), float(np.median(scales)))
    sides = (
        stats.norm.cdf(grid.z_edges, locs + side * size, np.hypot(scales, 0.4 * size)) for side in (-1, 1)
    )
    below = (1 - effects) * law.cdf(grid.z_edges, locs, scales) + effects * sum(sides) / 2
    return grid, np.vstack([4000 * np.diff(below, prepend=0, append=1), np.zeros(below.shape[1] + 1)])


@pytest.mark.parametrize(("law", "unit"), [("norm", 1), ("norm", 0.3), ("norm", 4), ("logistic", 1)])
def test_expected_counts_give_their_own_curves(law, unit):
    noise = empnull.noise.gaussian if law == "norm" else empnull.noise.logistic
    wave = np.cos(np.pi * RANKS)
    locs, scales, size = unit * 0.3 * wave, unit * np.exp(0.2 * wave), 4 * unit * noise.quartile_spread
    found = smoothing.fit_curves(
        *expected_counts(locs, scales, getattr(stats, law), 0.1, size), noise, None, None
    )
    assert found.locs[:-1] == pytest.approx(locs, abs=0.07 * unit)
    assert found.scales[:-1] == pytest.approx(scales, rel=0.08)
    assert (found.effects.sizes, found.strays) == (pytest.approx(size, rel=0.15), 0)


@pytest.mark.parametrize("law", ["gaussian", "logistic"])
@pytest.mark.parametrize(("centre", "unit"), [(6, 4), (9, 4), (-0.3, 0.2)])
def test_the_model_is_set_up_in_the_unit_of_the_wider_strata(monkeypatch, centre, unit, law):
    seen, noise = [], getattr(empnull.noise, law)
    monkeypatch.setattr(smoothing, "_search", lambda *given: seen.extend(given) or given[2])
    scales = unit * np.exp(0.2 * np.cos(np.pi * RANKS))
    grid, counts = expected_counts(centre, scales)
    found = smoothing.fit_curves(grid, counts, noise, centre + 1, 3 * unit)
    model, rough, means, bends, levels = seen
    own = 0.85 * np.quantile(scales, 0.75) if unit > 1 else 1.5 * scales.max()
    assert found.effects.unit == pytest.approx(own, rel=0.03)
    own = found.effects.unit
    assert centre + own * model.origin == pytest.approx(0 if abs(centre) < 2 * own else centre)
    assert centre + own * model.edges == pytest.approx(grid.z_edges)
    assert own * np.exp(model.design @ rough[1])[:-1] == pytest.approx(scales, rel=0.03)
    far = 0.9 * stats.norm.cdf(model.edges, 0, 5) + 0.1 * stats.cauchy.cdf(model.edges, 0, 5)
    assert np.cumsum(model.far)[:-1] == pytest.approx(far)
    assert (own * means[0, 0], own * np.exp(means[1, 0])) == pytest.approx(
        (1, 3 * unit * noise.quartile_spread)
    )
    assert not np.r_[bends[:2].ravel(), levels[:2]].any()


def test_a_null_that_is_narrow_in_every_stratum_has_no_noise_beside_it():
    def strays(widest):
        grid, counts = expected_counts(0, np.where(RANKS < 0.5, 0.15, 1) * widest)
        counts[:12] = 0.7 * counts[:12] + 0.3 * counts[-2]
        return smoothing.fit_curves(grid, counts, empnull.noise.gaussian, None, None).strays

    assert (strays(1), strays(0.05)) == (pytest.approx(0.15, abs=0.05), 0)


def test_a_covariate_that_is_missing_everywhere_has_one_stratum():
    grid = Grid.of(empnull.Summary([np.nan]), 0, 1)
    assert grid.count(np.array([-1e9, 1e9]), np.full(2, np.nan))[:, [0, -1]].tolist() == [[0, 0], [1, 1]]
    assert grid.ranks.tolist() == [0.5]
