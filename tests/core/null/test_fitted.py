import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull import simulate
from tests.benchmarks import scenarios
from tests.helpers import fit, mixture, quiet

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
