"""The default on studies whose null is not normal, and on nulls that cannot be right."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import empnull
from empnull import simulate
from tests.benchmarks import real
from tests.helpers import assert_same_null, codes, error_and_power, fit, mixture, quiet, warned

LOADINGS = ["skewed", "two-humped", "flat"]


def varied(random, k):
    return random.choice([-1, 1], k) * random.gamma(4, 0.9, k)


@pytest.mark.parametrize("loadings", LOADINGS)
@pytest.mark.parametrize("scale", [1.0, 1.4])
def test_the_shoulder_of_a_null_is_not_called(loadings, scale):
    for seed in range(4):
        study = simulate.confounded(12_000, 0, loadings=loadings, scale=scale, seed=seed)
        result = quiet(empnull.adjust, study.z, alpha=0.1)
        assert result.discoveries == 0
        assert_same_null(result.null, 0, scale, within=0.1)
        assert result.lfdr.mean() > 0.93
        assert "null-shape" in codes(result.null)


def test_trusting_the_noise_law_calls_the_shoulder_and_warns():
    z = simulate.confounded(12_000, 0, seed=0).z
    with pytest.warns(empnull.DiagnosticWarning):
        result = empnull.adjust(z, alpha=0.1, null="mixture")
    assert result.discoveries > 300
    doubt = next(found for found in result.null.diagnostics if found.code == "two-readings")
    assert doubt.details["calls"] == pytest.approx(result.discoveries, rel=0.02)
    assert doubt.details["other_calls"] == 0


@pytest.mark.parametrize("loadings", LOADINGS)
@pytest.mark.parametrize("share", [0.05, 0.2])
def test_error_and_power_beside_the_true_moments(loadings, share):
    rows = []
    for seed in range(5):
        study = simulate.confounded(12_000, share, varied, loadings=loadings, scale=1.2, seed=seed)
        results = (quiet(empnull.adjust, study.z, alpha=0.1, null=null) for null in ("auto", study.null))
        rows.append([error_and_power(result.reject, study.nonnull) for result in results])
    (error, power), (_, true_power) = np.mean(rows, axis=0)
    assert error < 0.1
    assert power > 0.92 * true_power


def test_intervals_cover_the_moments_of_a_confounded_null():
    covered = []
    for seed in range(30):
        study = simulate.confounded(8000, 0.1, varied, loadings=LOADINGS[seed % 3], scale=1.2, seed=seed)
        loc, scale = fit(study.z).conf_int()
        covered.append([loc.low < 0 < loc.high, scale.low < 1.2 < scale.high])
        assert np.ptp(scale) < 0.4
    assert np.mean(covered, axis=0).min() >= 0.85


def test_the_shape_is_reported():
    z = simulate.confounded(100_000, 0, seed=0).z
    (finding,) = empnull.fit(z).diagnostics
    assert finding.details["skewness"] == pytest.approx(np.mean(z**3), abs=0.04)
    assert finding.details["kurtosis"] == pytest.approx(np.mean(z**4) - 3, abs=0.08)


@given(loc=st.floats(-1e3, 1e3), log_scale=st.floats(-6, 6), seed=st.integers(0, 100))
def test_a_null_far_from_the_standard_one_is_found(loc, log_scale, seed):
    scale = np.exp(log_scale)
    z = simulate.two_groups(10_000, 0.1, loc=loc, scale=scale, seed=seed).z
    if z.min() < 0 or z.max() > 1:  # or else it is refused as p-values
        assert_same_null(fit(z), loc, scale, within=0.06)


def test_a_confounded_null_in_other_units_is_found():
    z = simulate.confounded(12_000, 0, loc=300, scale=40, seed=0).z
    assert_same_null(empnull.fit(z), 300, 40, within=0.04)


def test_a_change_of_sign_changes_nothing():
    z = simulate.confounded(5000, 0.1, 3.0, loc=0.3, seed=0).z
    null = fit(z)
    assert_same_null(fit(-z), -null.loc, null.scale)


def rare_variants():
    random = np.random.default_rng(0)
    expected = random.uniform(0.1, 0.8, 3000)
    return (random.poisson(expected) - expected) / np.sqrt(expected)


@pytest.mark.parametrize("share", [0.5, 0.9])
@pytest.mark.parametrize("narrow", [0.02, 0.1, 0.3])
def test_a_narrow_majority_is_not_used_as_the_null(share, narrow):
    z = mixture(20_000, (share, 0, narrow), (1 - share, 0, 1))
    with pytest.warns(empnull.DiagnosticWarning, match="not used"):
        result = empnull.adjust(z, alpha=0.1)
    assert (result.null.loc, result.null.scale, result.discoveries) == (0, 1, 0)
    assert result.null.diagnostics[0].details["fallback"]
    if share > 0.5:
        named = fit(z, "mixture")
        assert named.scale == pytest.approx(narrow, rel=0.1)
        assert "too-narrow" in warned(named)


def test_discrete_scores_do_not_narrow_the_null():
    assert fit(rare_variants()).scale >= 1


@pytest.mark.parametrize(("share", "far", "width"), [(0.1, 4.8, 1.2), (0.3, 4.8, 1.2), (0.45, -3, 1)])
def test_a_far_peak_beside_one_at_zero_is_not_used(share, far, width):
    z = mixture(10_000, (share, 0, 1), (1 - share, far, width))
    with pytest.warns(empnull.DiagnosticWarning, match="not used.*No majority"):
        result = empnull.adjust(z, alpha=0.1)
    assert result.null.loc == 0
    assert not result.reject[np.abs(z) < 1.5].any()
    named = fit(z, "mixture")
    assert named.loc == pytest.approx(far, abs=0.4)
    assert "no-majority" in warned(named)


def test_a_shifted_null_whose_effects_reach_zero_is_kept():
    z = simulate.two_groups(20_000, 0.3, [-4.0, 4.0], loc=4, seed=0).z
    assert_same_null(empnull.fit(z), 4, 1, within=0.03)


def test_a_table_of_hits_is_refused_unless_a_method_is_named():
    z = mixture(20_000, (0.8, 0, 1), (0.2, 0, 3))
    hits = z[np.abs(z) > 2]
    with pytest.raises(empnull.InputError, match="cut to its hits"):
        empnull.fit(hits)
    assert "centre-missing" in warned(fit(hits, "mixture"))


def test_a_tiny_gap_is_harmless():
    z = mixture(3000, (1, 0, 1.05))
    null = empnull.fit(z[np.abs(z) > 0.04])
    assert codes(null) == {"centre-gap"}
    assert null.scale == pytest.approx(1.05, abs=0.03)


@pytest.mark.parametrize("family", ["all_limma", "pickrell_voom", "fmri_t"])
def test_real_studies_with_skewed_nulls(outside, family):
    if not real.FOLDER.is_dir():
        pytest.skip("the real studies are absent; see docs/contributing.md")
    runs = pd.DataFrame([real.judged(z, nonnull) for z, nonnull, _ in real.studies(family)])
    assert runs.fdp.mean() < 0.085
    assert runs.gross.sum() <= 2
    assert runs.power.mean() > 0.4


@pytest.mark.parametrize("effects", [(-3, 2, 5.5), (-2, 3, 6), (-4, -2, 2, 3, 6)])
def test_more_tests_do_not_make_a_clean_study_worse(effects):
    z = mixture(1_000_000, (0.8, 0, 1), *((0.2 / len(effects), size, 1) for size in effects))
    assert fit(z).scale == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("share", "most"), [(0.1, 0.11), (0, 0.16)])
def test_a_small_inflated_study_holds_its_level(share, most):
    nonnull, rates = np.arange(300) < share * 300, []
    for seed in range(120):
        random = np.random.default_rng(seed)
        z = 1.5 * (
            random.standard_normal(300) + nonnull * random.choice([-1, 1], 300) * random.uniform(2, 5, 300)
        )
        reject = stats.false_discovery_control(fit(z).pvalues(z)) <= 0.1
        rates.append(error_and_power(reject, nonnull)[0])
    assert np.mean(rates) <= most


def near_half(n, distance, seed, share=0.45):
    random = np.random.default_rng(seed)
    return 0.2 + 1.2 * (random.standard_normal(n) + (-1) ** seed * distance * (random.random(n) < share))


def error(null):
    return abs(null.loc - 0.2) / 1.2 + abs(np.log(null.scale / 1.2))


@pytest.mark.parametrize("distance", [1.5, 2])
def test_where_nearly_half_are_effects_the_error_falls_as_n_grows(distance):
    small, large, huge = (
        np.mean([error(fit(near_half(n, distance, seed))) for seed in range(4)])
        for n in (10_000, 200_000, 2_000_000)
    )
    assert small > large > huge
    assert huge < 0.015


def test_a_skew_that_may_be_effects_is_read_cautiously_and_the_advice_reads_it_rightly():
    studies = [near_half(20_000, 1.5, seed) for seed in range(8)]
    wrong = [(z, null) for z in studies if error(null := fit(z)) > 0.3]
    assert len(wrong) >= 2
    for z, null in wrong:
        (said,) = (one for one in null.diagnostics if one.code == "skew-or-effects")
        assert said.warns
        assert null.scale > 1.2
        assert said.details["position"] == pytest.approx(0.2, abs=0.12)
        followed = quiet(empnull.adjust, z, alpha=0.1, **said.remedies[0].options)
        assert error(followed.null) < 0.15
        assert followed.discoveries == pytest.approx(said.details["other_calls"], rel=0.5)
        assert "skew-or-effects" not in codes(fit(z, method="median"))


def test_a_large_flat_topped_null_is_not_split_in_two():
    random = np.random.default_rng(0)
    z = random.standard_normal(1_000_000) + random.uniform(-1.2, 1.2, 1_000_000)
    assert_same_null(fit(z), 0, z.std(), within=0.02)


def test_effects_that_a_null_with_two_humps_would_copy_come_with_that_reading():
    z = near_half(1_000_000, 1.5, 0, share=0.4)
    null = fit(z)
    (said,) = (one for one in null.diagnostics if one.code == "skew-or-effects")
    assert error(null) < 0.05
    assert said.warns
    assert said.remedies[0].options == pytest.approx({"loc": z.mean(), "scale": z.std()}, abs=0.02)
    assert "skew-or-effects" not in codes(fit(near_half(1_000_000, 4, 0, share=0.4)))
