import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import empnull
from empnull._covariate.likelihood import Likelihood
from empnull._covariate.strata import Grid, stratum_of
from tests.helpers import along_a_covariate, codes, error_and_power, fit, quiet, warned

POINTS = np.array([0.2, 0.5, 0.8])
SAVED = Path(__file__).parents[2] / "data" / "null-v2.json"


def test_the_curves_are_found():
    z, x, _ = along_a_covariate(30_000, shift=0.6, rising=True)
    null = empnull.fit(z, covariate=x)
    loc, scale, share = null.at(POINTS)
    assert loc == pytest.approx(0.6 * POINTS, abs=0.06)
    assert scale == pytest.approx(0.5 + 0.8 * POINTS, rel=0.06)
    assert share == pytest.approx(1 - 0.4 * POINTS**3, abs=0.05)
    assert (null.loc, null.scale) == pytest.approx((0.3, 0.9), abs=0.07)


def test_null_pvalues_are_uniform_at_both_ends():
    z, x, _ = along_a_covariate(share=0)
    p = empnull.fit(z, covariate=x).pvalues(z, covariate=x)
    for part in ((x > 0.1) & (x < 0.3), x > 0.8):
        assert stats.kstest(p[part], "uniform").statistic < 0.035


def test_strata_that_are_rich_in_effects_are_no_wide_null():
    z, x, nonnull = along_a_covariate(narrowest=1.3, share=0.2, rising=True)
    assert empnull.fit(z, covariate=x).at([0.1, 0.97]).scale == pytest.approx(1.3, rel=0.06)
    for method in ("fdr_bh", "fdr_local"):
        (_, without), (error, power) = (
            error_and_power(quiet(empnull.adjust, z, alpha=0.1, method=method, **more).reject, nonnull)
            for more in ({}, {"covariate": x})
        )
        assert error < 0.125
        assert power > without + 0.05


@pytest.mark.parametrize("seed", range(4))
def test_a_covariate_of_noise_is_dropped(z, null, seed):
    found = empnull.fit(z, covariate=np.random.default_rng(100 + seed).random(z.size))
    assert (found, found.follows_covariate) == (null, False)
    assert json.loads(found.to_json())["format_version"] == 1


def test_only_the_order_matters_and_missing_values_have_their_own_null():
    z, x, _ = along_a_covariate(5000)
    x = x.round(1)
    x[::5], z[::5] = np.nan, 1.2 * np.random.default_rng(1).standard_normal(1000)
    first, second = (empnull.adjust(z, covariate=values) for values in (x, np.exp(30 * x)))
    assert np.array_equal(first.p, second.p)
    assert first.null.at(np.nan).scale == pytest.approx(1.2, rel=0.08)


@pytest.mark.parametrize("covariate", [np.nan, 3.0, np.inf])
def test_a_covariate_with_one_value_changes_nothing(z, null, covariate):
    assert empnull.fit(z, covariate=np.full(z.size, covariate)) == null


def test_what_is_held_stays_held():
    z, x, _ = along_a_covariate(shift=0.5)
    assert np.all(fit(z, covariate=x, loc=0.1).at(POINTS).loc == 0.1)
    assert np.all(fit(z, covariate=x, scale=1.1).at(POINTS).scale == 1.1)
    assert fit(z, covariate=x, min_scale=1).at([0.1, 0.95]).scale == pytest.approx([1, 1.26], abs=0.06)


def test_discrete_scores_do_not_pass_for_a_narrow_null():
    variants = empnull.read_table(SAVED.with_name("cases") / "saige_rare_null.txt.xz")
    z, expected = empnull.to_z(p=variants["p.value"], sign=variants.BETA), variants.AC_Allele2
    result = quiet(empnull.adjust, z, covariate=expected)
    assert (result.discoveries, warned(result.null)) == (0, {"too-narrow"})
    assert result.null.at(expected).scale.min() >= 1


@given(st.integers(1, 999), st.integers(0, 99))
def test_the_counts_add_across_chunks(cut, seed):
    z, x, _ = along_a_covariate(1000, seed=seed)
    z[::7], z[1], x[::9] = np.nan, np.inf, np.nan
    grid = Grid.of(empnull.Summary(x), 0, 1)
    whole = grid.count(z, x)
    assert np.array_equal(whole, grid.count(z[:cut], x[:cut]) + grid.count(z[cut:], x[cut:]))
    assert (whole.sum(), whole[-1].sum()) == (np.sum(~np.isnan(z)), np.sum(~np.isnan(z) & np.isnan(x)))


def test_the_gradient_is_the_slope_of_the_likelihood():
    random, edges = np.random.default_rng(0), np.linspace(-5, 5, 21)
    far = np.diff(stats.norm.cdf(edges / 5), prepend=0, append=1)
    design = np.column_stack([np.ones(4), np.linspace(-1, 1, 4)])
    model = Likelihood(
        random.poisson(20, (4, 22)) * 1.0, edges, empnull.FittedNull(0, 1).noise, design, far, 0.2, 0.3
    )
    at = random.normal(0, 0.1, (9, 2)) + np.outer([0, 0.5, -2, -2, -3, 1, -1, 0, 0], [1, 0])
    steps = 1e-6 * np.eye(at.size).reshape(-1, *at.shape)
    slopes = [(model.at(at + step).value - model.at(at - step).value) / 2e-6 for step in steps]
    assert model.at(at).gradient == pytest.approx(slopes, rel=2e-3, abs=0.05)


def test_such_a_null_is_saved_as_version_2_and_needs_its_covariate():
    z, x, _ = along_a_covariate(rising=True)
    null = empnull.fit(z, covariate=x)
    copy = empnull.FittedNull.from_json(null.to_json())
    assert json.loads(null.to_json())["format_version"] == 2
    first, second = (empnull.adjust(z, null=one, covariate=x) for one in (null, copy))
    assert np.array_equal(first.q, second.q)
    for call in (lambda: copy.pvalues(z), lambda: empnull.adjust(z, null=copy)):
        with pytest.raises(empnull.InputError, match="follows a covariate"):
            call()
    with pytest.raises(empnull.FitError, match="follows a covariate"):
        null.bounds(0.3)


def test_format_version_2_still_loads():
    null, stored = empnull.load(SAVED), json.loads(SAVED.read_text())["covariate"]
    assert null.at([-np.inf, np.inf, np.nan]).scale.tolist() == [stored["scales"][i] for i in (0, -2, -1)]
    assert null.at(POINTS).scale == pytest.approx(0.5 + 0.8 * POINTS, rel=0.1)


@pytest.mark.parametrize(
    "change", [{"locs": [0.0]}, {"unit": -1}, {"edges": None}, {"spread": float("nan")}]
)
def test_damaged_curves_are_refused(change):
    record = json.loads(SAVED.read_text())
    record["covariate"] |= change
    with pytest.raises(empnull.InputError, match="damaged"):
        empnull.FittedNull.from_json(json.dumps(record))


@pytest.mark.parametrize(("unit", "origin"), [(1e-3, 0), (50, 1000)])
def test_scores_in_other_units(unit, origin):
    z, x, _ = along_a_covariate()
    scales = fit(origin + unit * z, covariate=x).at(POINTS).scale
    assert scales / unit == pytest.approx(0.5 + 0.8 * POINTS, rel=0.12)


def test_tests_with_almost_no_data_do_not_unsettle_the_rest():
    z, x, nonnull = along_a_covariate(narrowest=1.3)
    low = x < 0.3
    z = np.where(low, np.random.default_rng(1).choice([-0.25, 0.1, 0.3], z.size), z * 0.9 / 1.3)
    result = quiet(empnull.adjust, z, covariate=x, alpha=0.1)
    assert result.null.at(0.7).scale == pytest.approx(0.9, rel=0.12)
    assert (result.null.n, "spike" in codes(result.null)) == (z.size, True)
    assert error_and_power(result.reject, nonnull & ~low)[0] < 0.13


def test_a_few_tests_with_a_wide_null_are_not_a_stratum_of_effects():
    for seed in range(4):
        random = np.random.default_rng(seed)
        x = random.random(12_000)
        z = random.normal(0, np.where(x < 0.05, 2, 1))
        assert quiet(empnull.adjust, z, covariate=x, alpha=0.1).discoveries < 8


def test_many_values_get_the_strata_that_a_search_gives():
    edges, x = np.arange(-1, 1, 0.125), np.random.default_rng(0).integers(-20, 20, (300, 500)) / 16
    x[0, :3] = np.nan, np.inf, -np.inf
    assert np.array_equal(stratum_of(edges, x), np.searchsorted([*edges, np.inf], x))


def test_rare_variants_among_common_ones_are_not_called_beside_their_spike():
    random = np.random.default_rng(0)
    x, z = random.random(8000), random.standard_normal(8000)
    no_carrier = (x < 0.3) & (random.random(8000) < 0.7)
    z[no_carrier] = random.normal(-0.3, 0.03, no_carrier.sum())
    result = quiet(empnull.adjust, z, covariate=x)
    assert (result.discoveries < 3, "too-narrow" in codes(result.null)) == (True, True)


def test_without_its_covariate_an_optional_null_is_the_average_of_its_strata():
    z, x, nonnull = along_a_covariate(shift=0.4)
    record = json.loads(empnull.fit(z, covariate=x).to_json())
    record["covariate"]["optional"] = True
    null = empnull.FittedNull.from_json(json.dumps(record))
    locs, scales, _ = null.at(x)
    points = np.array([-9, -3, 0.5, 2, 4, 30])
    expected = [stats.norm.sf(one, locs, scales).mean() for one in points]
    assert null.pvalues(points, "greater") == pytest.approx(expected, rel=0.02)
    assert np.mean(null.pvalues(z[~nonnull]) < 0.01) == pytest.approx(0.01, abs=0.004)
    assert null.pvalues([np.inf, 1e4, np.nan]) == pytest.approx([0, 0, np.nan], nan_ok=True)
    assert null.bounds(0.2).scale.low < null.scale < null.bounds(0.2).scale.high


def test_conservative_p_values_follow_the_covariate():
    z, x, _ = along_a_covariate()
    null = empnull.fit(z, covariate=x)
    plain, worst = (null.pvalues(z, covariate=x, conservative=share) for share in (False, 0.15))
    assert np.all(worst >= plain)
    assert 0.5 < np.mean(worst < 1e-3) / np.mean(plain < 1e-3) < 1
