import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats import multitest

import empnull
from tests.helpers import mixture


@pytest.mark.parametrize("method", multitest.multitest_methods_names)
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_every_method_gives_statsmodels_result(z, null, method, alternative):
    law = stats.norm(null.loc, null.scale)
    p = {"two-sided": 2 * np.minimum(law.sf(z), law.cdf(z)), "greater": law.sf(z), "less": law.cdf(z)}
    with np.errstate(divide="ignore"):
        expected = multitest.multipletests(p[alternative], 0.1, method)
    ours = empnull.multipletests(z, 0.1, method, null=null, alternative=alternative)
    assert np.array_equal(ours[0], expected[0])
    assert ours[1] == pytest.approx(expected[1], rel=1e-7, abs=1e-300)
    assert ours[2:] == expected[2:]


def test_defaults_are_statsmodels(z, null):
    assert np.array_equal(empnull.multipletests(z)[1], multitest.multipletests(null.pvalues(z))[1])
    assert np.array_equal(
        empnull.multipletests(z, returnsorted=True)[1], np.sort(empnull.multipletests(z)[1])
    )


@pytest.mark.parametrize("method", multitest.multitest_methods_names)
def test_missing_infinite_and_shape(z, null, method):
    odd = np.append(z, [np.nan, np.inf, -np.inf, 60, np.nan, null.loc]).reshape(2, -1)
    reject, q, _, bonferroni = empnull.multipletests(odd, method=method, null=null)
    assert reject.shape == q.shape == odd.shape
    assert reject.ravel()[-6:].tolist() == [False, True, True, True, False, False]
    assert np.array_equal(np.isnan(q), np.isnan(odd))
    assert bonferroni == 0.05 / (z.size + 4)


def test_a_mask_is_kept(z):
    masked = np.ma.masked_greater(z, 5)
    for result in (
        *empnull.multipletests(masked)[:2],
        empnull.local_fdr(masked),
        empnull.adjust(masked).lfdr,
    ):
        assert np.array_equal(result.mask, masked.mask)


def test_a_scipy_null_need_not_be_symmetric(z):
    law = stats.skewnorm(2, -0.5, 1.5)
    result = empnull.adjust(z, null=law)
    assert result.p == pytest.approx(2 * np.minimum(law.sf(z), law.cdf(z)), rel=1e-9)
    own = law.rvs(5000, random_state=0)
    assert empnull.adjust(own, null=law).lfdr.mean() > 0.97


def test_arguments_are_checked(z, null):
    for options, cause in [
        ({"method": "fourier"}, "null="),
        ({"alpha": 5}, "alpha"),
        ({"alternative": "larger"}, "two-sided, greater, less"),
        ({"null": null, "min_scale": 1}, "already given"),
        ({"null": 3}, "frozen scipy"),
    ]:
        with pytest.raises(empnull.InputError, match=cause):
            empnull.multipletests(z, **options)


def test_conservative_rejects_a_subset(z):
    plain, cautious = (empnull.multipletests(z, method="fdr_bh", conservative=c)[0] for c in (False, 0.15))
    assert 0 < cautious.sum() < plain.sum()
    assert not np.any(cautious & ~plain)


def test_local_fdr_is_statsmodels_on_rescaled_scores(z, null):
    expected = multitest.local_fdr(null.standardize(z), null_proportion=0.9, deg=5)
    assert empnull.local_fdr(z, 0.9, deg=5) == pytest.approx(expected, abs=1e-3)


def test_code_written_for_statsmodels_runs_unchanged(z):
    fitted = empnull.NullDistribution(zscores=pd.Series(z).sort_values(), estimate_null_proportion=True)
    assert (fitted.mean, fitted.sd, fitted.null_proportion) == pytest.approx((0.3, 1.25, 0.9), abs=0.05)
    ours = empnull.local_fdr(zscores=z, null_pdf=fitted.pdf)
    assert ours == pytest.approx(multitest.local_fdr(z, null_pdf=fitted.pdf), abs=1e-3)
    assert empnull.local_fdr(np.append(z, 1e3), null_pdf=lambda x: fitted.pdf(x))[:-1] == pytest.approx(
        ours, abs=1e-3
    )
    held = empnull.NullDistribution(z, -1, 1, False, False)
    assert (held.mean, held.sd, held.null_proportion) == (0, 1, 1)


@pytest.mark.parametrize("outlier", [20, 1000, np.inf])
def test_local_fdr_is_not_upset_by_an_outlier(z, outlier):
    lfdr = empnull.local_fdr(np.append(z, [outlier, np.nan]))
    assert lfdr[:-2] == pytest.approx(empnull.local_fdr(z), abs=0.01)
    assert lfdr[-2] < 1e-20
    assert np.isnan(lfdr[-1])


def test_local_fdr_seldom_calls_pure_noise():
    studies = [mixture(10_000, (1, 0, 1), seed=seed) for seed in range(40)]
    ours = sum(empnull.local_fdr(z, null="theoretical").min() < 0.2 for z in studies)
    assert ours <= 8
    assert ours < sum(multitest.local_fdr(z).min() < 0.2 for z in studies)


def test_local_fdr_correction(z, null):
    if not hasattr(multitest, "local_fdr_correction"):
        with pytest.raises(empnull.EmpnullError, match=r"0\.15"):
            empnull.local_fdr_correction(z)
        return
    assert np.array_equal(
        empnull.local_fdr_correction(z).lfdr, multitest.local_fdr_correction(null.pvalues(z)).lfdr
    )
    fdr, lfdr = empnull.local_fdr_correction(np.append(z, [np.inf, 80, np.nan]))
    assert max(fdr[-3], lfdr[-2]) < 1e-100
    assert np.isnan(lfdr[-1])


@pytest.mark.parametrize("method", ["fdr_tsbh", "fdr_tsbky"])
def test_maxiter_reaches_the_two_stage_methods(method):
    study = empnull.simulate.two_groups(2000, 0.45, 2.5, seed=0)
    found = []
    for maxiter in (False, 1, -1):
        expected = multitest.multipletests(study.null.pvalues(study.z), 0.2, method, maxiter)
        ours = empnull.multipletests(study.z, 0.2, method, maxiter, null=study.null)
        assert np.array_equal(ours[1], expected[1])
        found.append(ours[0].sum())
    assert found[0] < found[1] < found[2]


@pytest.mark.parametrize("smoothing", [{"alpha": 5.0}, {"nbins": 12}])
def test_the_smoothing_of_local_fdr_reaches_statsmodels(z, null, smoothing):
    x = null.standardize(z)
    floor = multitest.multipletests(null.pvalues(z), method="fdr_bh")[1]
    ours = empnull.local_fdr(z, null=null, **smoothing)
    assert ours == pytest.approx(np.maximum(multitest.local_fdr(x, **smoothing), floor), abs=1e-6)
    assert np.abs(ours - empnull.local_fdr(z, null=null)).max() > 0.005


@pytest.mark.parametrize("method", ["indep", "negcorr"])
def test_fdrcorrection(z, null, method):
    ours, theirs = (
        empnull.fdrcorrection(z, 0.1, method),
        multitest.fdrcorrection(null.pvalues(z), 0.1, method),
    )
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("method", ["bky", "bh"])
def test_fdrcorrection_twostage(z, null, method):
    ours = empnull.fdrcorrection_twostage(z, 0.1, method)
    theirs = multitest.fdrcorrection_twostage(null.pvalues(z), 0.1, method)
    assert np.array_equal(ours[:2], theirs[:2])
    assert ours[2:] == theirs[2:]


@pytest.mark.parametrize("axis", [0, 1, None])
@pytest.mark.parametrize("method", ["bh", "by"])
def test_false_discovery_control(z, axis, method):
    p = 2 * stats.norm.sf(abs(z[:600].reshape(20, 30)))
    ours = empnull.false_discovery_control(ps=p, axis=axis, method=method, null="theoretical")
    assert ours == pytest.approx(stats.false_discovery_control(p, axis=axis, method=method))


def test_a_series_gives_a_series_of_local_fdrs(z):
    series = pd.Series(z, index=np.arange(z.size)[::-1])
    assert empnull.local_fdr(series).index.equals(series.index)


def test_assigning_the_mean_and_sd_moves_the_density(z):
    ours, theirs = empnull.NullDistribution(z), multitest.NullDistribution(z)
    for one in (ours, theirs):
        one.mean, one.sd = -1.0, 2.0
    assert ours.pdf(z) == pytest.approx(theirs.pdf(z))
