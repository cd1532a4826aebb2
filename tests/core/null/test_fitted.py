import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull import simulate
from tests.benchmarks import scenarios
from tests.helpers import along_a_covariate, fit, mixture, quiet

X = np.array([-40, -3, 0.1, 2, 9, 30])


def test_it_is_the_normal_law(null):
    law = stats.norm(null.mean, null.sd)
    for name in ("pdf", "cdf", "sf", "logsf"):
        assert getattr(null, name)(X) == pytest.approx(getattr(law, name)(X), rel=1e-10, abs=0)
    assert null.logsf(1e3) == pytest.approx(law.logsf(1e3))
    assert null.ppf([0.01, 0.6]) == pytest.approx(law.ppf([0.01, 0.6]))
    assert null.pvalues(X) == pytest.approx(2 * np.minimum(law.sf(X), law.cdf(X)), rel=1e-10, abs=0)


def test_methods_keep_the_form_of_their_input(null):
    assert isinstance(null.pdf(0), float)
    assert null.pvalues(X.reshape(2, 3)).shape == (2, 3)
    assert null.standardize(pd.Series(X, index=list("abcdef"))).index.tolist() == list("abcdef")
    assert null.sf(np.ma.masked_less(X, 0)).mask.tolist() == (X < 0).tolist()


def test_it_is_frozen_and_pickles(null):
    with pytest.raises(dataclasses.FrozenInstanceError):
        null.loc = 0
    copy = pickle.loads(pickle.dumps(null))
    assert (copy, hash(copy), copy.bounds(0.2)) == (null, hash(null), null.bounds(0.2))


def test_summary_and_repr(null):
    for text in (null.summary(), null._repr_html_()):
        assert all(
            part in text
            for part in ("inflation λ = σ²", f"{null.scale**2:.3g}", "95% interval", "null share")
        )
    assert f"loc={null.loc:.4g}" in repr(null)
    assert "&lt;b&gt;" in dataclasses.replace(null, method="<b>")._repr_html_()


def test_intervals_and_bounds_cover():
    approximate, guaranteed = [], []
    for name, (share, _) in scenarios.SCENARIOS.items():
        for replicate in range(4):
            z, *truth, _ = scenarios.draw(name, 5000, replicate)
            null = fit(z)
            for found, intervals in (
                (approximate, null.conf_int()),
                (guaranteed, quiet(null.bounds, share)),
            ):
                found.append(
                    [low <= value <= high for value, (low, high) in zip(truth, intervals, strict=True)]
                )
    assert np.all(guaranteed)
    assert np.all(np.mean(approximate, axis=0) > 0.87)


def test_bounds_are_narrow_enough_to_use():
    z, _, scale, _ = scenarios.draw("10-up-normal", 20_000, 0)
    null = fit(z)
    assert np.ptp(null.bounds(0.1), axis=1).max() < 0.2 * scale
    assert np.all(np.ptp(null.bounds(0.3), axis=1) > np.ptp(null.bounds(0.1), axis=1))


@pytest.mark.parametrize("noise", ["laplace", "logistic", "cauchy", "t(4)"])
@pytest.mark.parametrize("method", ["auto", "theoretical"])
def test_bounds_under_other_noise(noise, method):
    z = simulate.two_groups(20_000, 0.15, 6.0, loc=0.5, scale=2, noise=noise, seed=0).z
    loc, scale = empnull.fit(z, method, noise=noise).bounds(0.15)
    assert 0 < loc.low < 0.5 < loc.high < 1
    assert 1 < scale.low < 2 < scale.high < 3


def test_bounds_hold_on_the_hard_pair():
    pair = simulate.hard_pair(50_000, 0.3, seed=0)
    assert pair[0].null.loc == -pair[1].null.loc < 0
    assert stats.ks_2samp(pair[0].z, pair[1].z).pvalue > 0.01
    for study in pair:
        low, high = fit(study.z).bounds(0.31).loc
        assert low < pair[0].null.loc < pair[1].null.loc < high


def test_min_nonnull_is_a_useful_lower_bound():
    assert empnull.fit(mixture(20_000, (1, 0, 1))).min_nonnull() == 0
    null = empnull.fit(simulate.two_groups(20_000, 0.2, 4.0, seed=0).z)
    assert 0.15 < null.min_nonnull() <= 0.2
    with pytest.raises(empnull.FitError, match=r"at least 1\d"):
        null.bounds(0.05)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_conservative_pvalues_are_the_worst_over_the_region(study, null, alternative):
    x = np.linspace(-8, 8, 161)
    worst = null.pvalues(x, alternative, conservative=0.1)
    corners = [
        empnull.FittedNull(a, b).pvalues(x, alternative)
        for a in null.bounds(0.1).loc
        for b in null.bounds(0.1).scale
    ]
    assert np.all(worst >= np.maximum(null.pvalues(x, alternative), study.null.pvalues(x, alternative)))
    assert np.all((worst <= np.max(corners, axis=0) + 1e-12) | (np.abs(x - 0.3) < 0.5))
    assert np.all(null.pvalues(x, alternative, conservative=True) >= worst - 1e-3)
    assert np.isnan(null.pvalues([np.nan], alternative, conservative=0.1)).all()


def test_the_summary_has_two_digits_of_each_margin_and_what_was_fixed():
    null = empnull.FittedNull(0.31234, 2.0, 0.876, 1500, "median", n_missing=7, _errors=(0.01, 0))
    assert " ".join(null.summary().split()) == (
        "Null: median, gaussian noise fitted on 1,500 tests (7 missing) location 0.312 (95% interval 0.293"
        " to 0.332) scale σ 2 (fixed) inflation λ = σ² 4 null share 0.88 diagnostics none version empnull"
        f" {empnull.__version__}"
    )
    assert "fitted on" not in empnull.FittedNull(0, 1).summary()
    for warns in (False, True):
        wide = dataclasses.replace(null, diagnostics=(empnull.Diagnostic("wide-null", "Why.", {}, warns),))
        assert (
            "only if this null is right" in wide.summary(),
            "diagnostics=['wide-null']" in repr(wide),
        ) == (warns, True)


def test_a_null_that_was_given_is_the_same_everywhere_and_has_no_region():
    given = empnull.FittedNull(0.5, 2, 0.9)
    assert np.array(given.at([1, np.nan])).tolist() == [[0.5] * 2, [2] * 2, [0.9] * 2]
    with pytest.raises(empnull.FitError, match="no confidence region"):
        given.bounds(0.2)
    with pytest.raises(empnull.InputError, match="null must be the name"):
        empnull.adjust([1.0, -2], null=(0, 1, 2))


def test_a_null_that_follows_a_covariate_has_the_errors_and_the_ranges_of_its_tests():
    z, x, _ = along_a_covariate(narrowest=0.7, shift=1)
    null = empnull.fit(0.8 * z, covariate=x)
    loc, scale, _ = null.at(x)
    levelled = empnull.fit(null.loc + null.scale * (0.8 * z - loc) / scale)
    assert np.array(null.conf_int()) == pytest.approx(np.array(levelled.conf_int()), abs=0.012)
    assert np.ptp(null.conf_int(), axis=1) == pytest.approx(np.ptp(levelled.conf_int(), axis=1), rel=0.12)
    said = "along it: location {:.2f} to {:.2f}, scale {:.2f} to {:.2f}, null share"
    assert said.format(*np.quantile([loc, scale], [0.02, 0.98], axis=1).T.ravel()) in " ".join(
        null.summary().split()
    )


def test_what_the_covariate_does_not_change_is_one_number():
    z, x, _ = along_a_covariate()
    assert "along it: location 0.00, scale 0." in " ".join(
        empnull.fit(z, covariate=x, loc=0).summary().split()
    )


def test_a_fallback_is_as_uncertain_as_its_distance_from_the_fit():
    z = mixture(10_000, (0.85, 5, 0.8), (0.15, 0, 1))
    null = quiet(empnull.fit, z)
    assert (null.loc, null.scale, null.diagnostics[0].details["fallback"]) == (0, 1, True)
    assert null._errors == pytest.approx((2.5, 0.1), abs=0.02)
    assert null.null_proportion == pytest.approx(0.15, abs=0.02)
    assert "failed the package's checks, and was replaced" in quiet(empnull.adjust, z).methods()


def test_a_cap_holds_the_scale_and_the_share_and_the_local_fdr_follow_it():
    z = mixture(10_000, (1, 0, 1.6))
    capped = quiet(empnull.adjust, z, max_scale=1.2)
    assert capped.null.conf_int().scale == (1.2, 1.2)
    assert capped.null.null_proportion == pytest.approx(2 * np.mean(capped.p > 0.5), abs=0.002)
    assert capped.lfdr[abs(z) > 4.5].max() < 0.5 < quiet(empnull.adjust, z).lfdr[abs(z) > 4.5].max()
    for other in ("scale", "min_scale"):
        with pytest.raises(empnull.InputError, match=f"Change max_scale= or {other}="):
            empnull.fit(z, max_scale=1, **{other: 2})
