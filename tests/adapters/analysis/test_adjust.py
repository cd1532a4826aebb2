import numpy as np
import pytest
from scipy import stats
from statsmodels.stats import multitest

import empnull
from empnull.adapters._api.result import record_of
from tests.benchmarks import scenarios
from tests.benchmarks.lfdr import errors
from tests.helpers import mixture, quiet


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_by", "holm"])
def test_all_results_at_once(z, null, method):
    result = empnull.adjust(z, method=method)
    reject, q, _, _ = multitest.multipletests(null.pvalues(z), method=method)
    assert result.null == null
    assert np.array_equal(result.reject, reject)
    assert np.array_equal(result.q, q)
    assert result.discoveries == reject.sum()
    uncorrected = multitest.multipletests(2 * stats.norm.sf(np.abs(z)), method=method)[0].sum()
    assert result.theoretical_discoveries == uncorrected
    assert f"{uncorrected} discoveries" in repr(result)
    assert result.to_frame().columns.tolist() == ["emp_z", "emp_p", "emp_q", "emp_lfdr", "emp_reject"]


def test_a_given_null_needs_no_minimum(null):
    result = empnull.adjust([0.5, 9.0, np.nan], null=null)
    assert result.reject.tolist() == [False, True, False]
    assert result.lfdr[0] > 0.5 > result.lfdr[1]


def test_local_fdr_is_closer_to_the_truth_than_statsmodels_with_the_true_null():
    ours, theirs = np.mean([errors(name, 20_000, 0) for name in scenarios.SCENARIOS], axis=0)
    assert ours < theirs


@pytest.mark.parametrize("name", scenarios.SCENARIOS)
def test_local_fdr_never_rises_toward_a_tail(name):
    z = np.sort(np.append(scenarios.draw(name, 2000, 0)[0], [-50, 1e6]))
    result = quiet(empnull.adjust, z)
    assert np.all(np.diff(result.lfdr[z >= result.null.loc]) <= 1e-12)
    assert np.all(np.diff(result.lfdr[z <= result.null.loc]) >= -1e-12)
    assert max(result.lfdr[0], result.lfdr[-1]) < 1e-6


def test_local_fdr_is_not_upset_by_spikes_or_outliers(z):
    rough = quiet(empnull.adjust, np.concatenate([z, np.zeros(1000), [1e9, -500]])).lfdr
    assert rough[: z.size] == pytest.approx(empnull.adjust(z).lfdr, abs=0.02)
    assert rough[z.size] > 0.95


def test_local_fdr_seldom_calls_pure_noise():
    assert sum(empnull.adjust(mixture(5000, (1, 0, 1), seed=s)).lfdr.min() < 0.2 for s in range(30)) <= 2


def test_compare_has_a_row_for_each_back_end(z):
    table = empnull.compare(z)
    assert table.loc["auto", "discoveries"] == empnull.adjust(z).discoveries
    assert table.loc["theoretical", "discoveries"] == empnull.adjust(z).theoretical_discoveries
    failed = empnull.compare(z, noise="logistic").loc["efron-ml"]
    assert "gaussian noise only" in failed.error
    assert np.isnan(failed["loc"])


def test_the_outcome_behind_the_summary_and_the_plots(z):
    result = empnull.adjust(z, alpha=0.2, method="fdr_by")
    assert record_of(result).first.threshold == result.p[result.reject].max()
    assert "(fdr_by at 0.2, two-sided)" in result.summary()
