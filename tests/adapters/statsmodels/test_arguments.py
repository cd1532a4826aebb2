"""Each argument of statsmodels' functions has its effect in the stand-ins, or is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats import multitest

import empnull
from tests.helpers import mixture

da = pytest.importorskip("dask.array")
Z, HALF = mixture(3000, (0.85, 0.3, 1.2), (0.15, 4.5, 1)), np.arange(3000) % 2
LAZY, NULL = da.from_array(Z, 1000), empnull.fit(Z)
P, X = NULL.pvalues(Z), NULL.standardize(Z)


def bare(z):
    return stats.norm.pdf(z, NULL.loc, NULL.scale)


REFUSED = {
    "returnsorted=True would sort": lambda: empnull.multipletests(pvals=LAZY, returnsorted=True),
    "sorts every value of a family": lambda: empnull.fdrcorrection_twostage(pvals=LAZY),
    "null_pdf or null, not both": lambda: empnull.local_fdr(Z, null_pdf=bare, null="fourier"),
    "takes only null=": lambda: empnull.local_fdr(LAZY, deg=5),
    "already given": lambda: empnull.local_fdr(Z, null_pdf=bare, loc=0),
    "null_pdf is 0": lambda: empnull.local_fdr(Z, null_pdf=lambda z: 0 * z),
    "a local fdr makes none": lambda: empnull.local_fdr(Z, conservative=True),
    "at most 1; got 1.5": lambda: empnull.local_fdr(Z, 1.5),
    "Pass the z-scores once": lambda: empnull.local_fdr(Z, zscores=Z),
    "z-scores once": empnull.NullDistribution,
    "null_lb must be below": lambda: empnull.NullDistribution(Z, 1, -1),
    "is one null": lambda: empnull.NullDistribution(Z, by=HALF),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(cause):
    with pytest.raises(empnull.InputError, match=cause):
        REFUSED[cause]()


def test_the_local_fdr_is_statsmodels_with_each_argument_and_the_tests_beyond_its_reach():
    z, smoothing = np.append(Z, [40] * 300), {"deg": 5, "nbins": 20}
    expected = multitest.local_fdr(X, 0.8 * 1.1, stats.norm.pdf, **smoothing)
    series = empnull.local_fdr(pd.Series(z, name="t"), 0.8, bare, **smoothing)
    assert (series.name, series.to_numpy()) == (
        "t",
        pytest.approx(np.append(expected, [0] * 300), abs=0.01),
    )
    for pdf in (NULL.pdf, stats.norm(NULL.loc, NULL.scale).pdf):
        assert empnull.local_fdr(Z, null_pdf=pdf) == pytest.approx(empnull.local_fdr(Z))
    assert empnull.local_fdr(Z, None) == pytest.approx(empnull.local_fdr(Z, NULL.null_proportion))
    assert empnull.local_fdr(Z, None, bare) == pytest.approx(empnull.local_fdr(Z, 1, bare))
    with pytest.raises(empnull.FitError, match="Too few distinct scores"):
        empnull.local_fdr(Z[:30], null=NULL)


def test_tests_without_signs_get_the_local_fdr_of_their_sizes():
    z = X * np.resize([1, -1], 3000)
    assert empnull.local_fdr(chi2=z**2, null="theoretical") == pytest.approx(
        empnull.local_fdr(z, null="theoretical"), abs=0.08
    )


def test_groups_are_corrected_apart_or_pooled():
    p = empnull.adjust(Z, by=HALF).p
    pooled, apart = (empnull.fdrcorrection_twostage(Z, by=HALF, pool=pool) for pool in (True, False))
    halves = [multitest.fdrcorrection_twostage(p[half::2]) for half in (0, 1)]
    assert pooled[1] == pytest.approx(multitest.fdrcorrection_twostage(p)[1])
    assert (apart[1][1::2], apart[2]) == (pytest.approx(halves[1][1]), halves[0][2] + halves[1][2])


def test_scipys_function_takes_p_values_and_one_number_and_dask_has_no_q():
    found = empnull.false_discovery_control(ps=P, null="theoretical", method="BY")
    assert found == pytest.approx(stats.false_discovery_control(P, method="by"))
    assert empnull.false_discovery_control(-2.0, null="theoretical") == pytest.approx(2 * stats.norm.sf(2))
    assert empnull.multipletests(LAZY, method="fdr_bh")[1] is None
