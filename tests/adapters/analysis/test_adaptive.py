"""Decisions by local fdr and by q-value, and the power that a study has."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import empnull
from empnull._corrections.ranks import running_means
from tests.helpers import error_and_power, mixture, quiet


def test_fdr_local_calls_the_largest_set_whose_mean_is_at_most_alpha(z):
    result = empnull.adjust(z, method="fdr_local", alpha=0.1)
    ascending, calls = np.sort(result.lfdr), result.discoveries
    assert ascending[:calls].mean() <= 0.1 < ascending[: calls + 1].mean()
    assert result.q[result.reject].max() == pytest.approx(ascending[:calls].mean())
    assert np.array_equal(result.reject, result.q <= 0.1)


@given(st.lists(st.sampled_from([0, 0.1, 0.25, 0.7, 1, np.nan]), min_size=1))
def test_running_means_take_ties_together(values):
    lfdr = np.array(values, float)
    expected = [np.nan if np.isnan(one) else lfdr[lfdr <= one].mean() for one in lfdr]
    assert running_means(lfdr) == pytest.approx(expected, nan_ok=True)


def test_qvalue_is_bh_times_the_null_share(z):
    plain, adaptive = (empnull.adjust(z, method=method) for method in ("fdr_bh", "qvalue"))
    assert adaptive.q == pytest.approx(plain.q * plain.null.null_proportion)


def test_both_find_more_of_many_one_sided_effects_and_keep_the_rate():
    nonnull = np.arange(20_000) < 6000
    z = np.random.default_rng(0).normal(3.5 * nonnull)
    errors, powers = zip(
        *(
            error_and_power(empnull.adjust(z, alpha=0.1, method=method).reject, nonnull)
            for method in ("fdr_bh", "qvalue", "fdr_local")
        ),
        strict=True,
    )
    assert powers[0] < powers[1] < powers[2]
    assert errors[1:] == pytest.approx((0.1, 0.1), abs=0.02)


def test_fdr_local_is_quiet_without_effects():
    studies = (empnull.simulate.confounded(4000, 0, seed=seed).z for seed in range(30))
    calls = [quiet(empnull.adjust, z, alpha=0.1, method="fdr_local").discoveries for z in studies]
    assert np.count_nonzero(calls) <= 8
    assert np.mean(calls) < 3


def test_one_side_calls_nothing_on_the_other():
    z = mixture(5000, (0.8, 0, 1), (0.1, -4, 1), (0.1, 4, 1))
    called = z[empnull.adjust(z, method="fdr_local", alternative="greater").reject]
    assert called.size > 400
    assert called.min() > 2


@pytest.mark.parametrize("size", [3, 5])
def test_the_power_is_the_share_of_the_effects_that_is_found(size):
    z = mixture(40_000, (0.9, 0, 1), (0.1, size, 1))
    result = empnull.adjust(z)
    assert result.power == pytest.approx(stats.norm.sf(z[result.reject & (z > 0)].min() - size), abs=0.05)
    assert f"about {result.power:.0%} of the effects" in str(result)


def test_a_study_without_effects_has_no_power_to_report():
    assert empnull.adjust(mixture(500, (1, 0, 1))).power is None


def test_fdr_local_calls_nothing_unless_bh_does():
    held_back = 0
    for seed in range(12):
        z = mixture(1000, (0.9, 0, 1), (0.1, 2, 1), seed=seed)
        plain, local = (quiet(empnull.adjust, z, method=name) for name in ("fdr_bh", "fdr_local"))
        assert local.q.min() >= plain.q.min()
        held_back += local.lfdr.min() < plain.q.min()
    assert held_back > 0
