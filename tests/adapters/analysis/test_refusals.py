"""What cannot be honoured is refused, with its cause."""

import dask.array as da
import dask.dataframe as dd
import nibabel
import numpy as np
import pandas as pd
import pytest

import empnull
from empnull import adjust, compare, fit, fit_samples, meta
from tests.helpers import along_a_covariate, mixture, quiet, samples

Z = mixture(600, (0.9, 0, 1.1), (0.1, 4, 1))
AT, P, ONES, GIVEN = np.arange(600), np.linspace(0.001, 1, 600), np.ones(600), empnull.FittedNull(0.2, 1.1)
Y, GROUP, _ = samples(features=120, size=8)
STUDY, LAZY, SUMMARY = {"samples": Y, "design": GROUP}, da.from_array(Z, 300), empnull.Summary(Z)
MATRIX, TWO = np.column_stack([0 * GROUP + 1, GROUP, np.arange(8)]), np.column_stack([Z, Z[::-1]])


def following():
    z, x, _ = along_a_covariate(4000)
    return fit(z, covariate=x)


REFUSED = {
    "A Summary has no tests": lambda: adjust(SUMMARY),
    "covariate= needs the values in memory, so it is refused for a Summary": lambda: fit(
        SUMMARY, covariate=AT
    ),
    "mask= needs the values in memory, so it is refused for Dask": lambda: adjust(LAZY, mask=AT > 5),
    r"'h' \(Holm\) needs all tests": lambda: adjust(LAZY, method="holm"),
    "These results are lazy": lambda: adjust(LAZY).to_frame(),
    "2 nulls, one a column": lambda: adjust(TWO, axis=0).null,
    "must be fdr_local, qvalue, or a correction.*got 'auto'": lambda: adjust(Z, method="auto"),
    "conservative must": lambda: adjust(Z, conservative=0.7, null="nothing"),
    "cannot go with the method fdr_local": lambda: adjust(Z, conservative=True, method="fdr_local"),
    "n_jobs": lambda: adjust(Z, n_jobs=0),
    "centred on 0; got the location 0.2": lambda: adjust(p=P, null=GIVEN),
    "cannot be one-sided": lambda: adjust(chi2=Z**2, alternative="less"),
    "marks no test that has a value": lambda: adjust(np.where(AT < 99, np.nan, Z), controls=AT < 99),
    "from controls cannot follow a covariate": lambda: adjust(Z, controls=AT < 99, covariate=AT),
    "already given.*controls=": lambda: adjust(Z, null=GIVEN, controls=AT < 99),
    "already given.*ld_score=": lambda: adjust(Z, null=GIVEN, ld_score=AT),
    "already given.*max_scale=": lambda: adjust(Z, null=GIVEN, max_scale=2),
    "covariate=": lambda: adjust(Z, null=following()),
    "covariate must have a number for each test; got 'depth'": lambda: adjust(Z, covariate="depth"),
    "since these tests have no names": lambda: adjust(Z, controls=["a", "b"]),
    "no test is named 'a'": lambda: adjust(pd.Series(Z), controls=["a", "b"]),
    "For a matrix, pass axis=": lambda: adjust(TWO, by=AT % 2),
    "or name a file; got 'absent'": lambda: adjust(Z, ld_score="absent"),
    "No group could be fitted. In group 0": lambda: adjust(Z, by=AT % 100, on_error="skip"),
    "add columns to the results of adjust": lambda: empnull.multipletests(Z, tiers=True),
    "alpha= is about the decisions": lambda: fit(Z, alpha=0.1),
    "compare tries every estimator": lambda: compare(Z, null="auto"),
    "compare is of the nulls of z-scores": lambda: compare(**STUDY),
    "compare takes one family": lambda: compare(Z, by=AT % 2),
    "pool=, axis= and conservative= do not": lambda: meta(TWO, 0 * TWO + 1, axis=1),
    "pool=, axis=": lambda: meta(TWO, 0 * TWO + 1, pool=True),
    "conservative= do not": lambda: meta(TWO, 0 * TWO + 1, conservative=True),
    r"effects must have a column for each cohort.*\(600,\)": lambda: meta(Z, ONES),
    "fit_samples needs a matrix": lambda: fit_samples(None, GROUP),
    "A design goes with the matrix": lambda: adjust(design=GROUP),
    "and with no scores": lambda: adjust(effect=Z, se=ONES, **STUDY),
    "their model sets the null.*axis=": lambda: adjust(axis=0, null="theoretical", **STUDY),
    "their model sets the null.*noise=": lambda: adjust(noise="laplace", **STUDY),
    "The samples need a design": lambda: adjust(samples=Y),
    r"row for each feature.*got shape \(600,\)": lambda: adjust(samples=Z, design=GROUP),
    "These samples have none; got 'raw'": lambda: adjust(layer="raw", **STUDY),
    "is a Dask DataFrame": lambda: adjust(samples=dd.from_pandas(pd.DataFrame(Y), 2), design=GROUP),
    r"in 4-D; got shape \(12, 10, 8\)": lambda: adjust(
        samples=nibabel.Nifti1Image(Y.reshape(12, 10, 8), np.eye(4)), design=GROUP
    ),
    r"at least 2 samples; got \(120, 1\)": lambda: adjust(samples=Y[:, :1], formula="~ 1"),
    r"needs some features.*\(0, 8\)": lambda: adjust(samples=Y[:0], design=GROUP),
    "No feature can be tested": lambda: adjust(samples=0 * Y + 1.5, design=GROUP, counts=False),
    "no sample 'x' to leave out": lambda: adjust(exclude="x", **STUDY),
    "block must name a column": lambda: adjust(block="donor", **STUDY),
    "formula must be text": lambda: adjust(formula=3, **STUDY),
    "design must be a label for each sample": lambda: adjust(samples=Y, design=3),
    "No column of numbers is named like 'iBAQ": lambda: adjust(columns="iBAQ *", **STUDY),
    "is its baseline, so it takes no other": lambda: adjust(test=("group", 1, 0), baseline=0, **STUDY),
    "'value' has no levels": lambda: adjust(samples=Y, design=np.arange(8.0), baseline=1),
    "design matrix has no levels": lambda: adjust(samples=Y, design=MATRIX, test=1, baseline=0),
    "'x0', 'x1', 'x2'; got None": lambda: adjust(samples=Y, design=MATRIX),
    r"'x2'; got \[0, 1\]": lambda: adjust(samples=Y, design=MATRIX, test=[0, 1]),
    "as many coefficients as there are samples": lambda: adjust(
        samples=Y[:, :3], design=MATRIX[:3] ** [1, 1, 2], test=2
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_cause_is_named(cause):
    with pytest.raises(empnull.InputError, match=cause):
        quiet(REFUSED[cause])


@pytest.mark.parametrize(
    "other",
    [
        {"null": "fourier"},
        {"noise": "logistic"},
        {"scale": 1},
        {"max_nonnull": 0.2},
        {"conservative": True},
    ],
)
def test_ld_scores_go_with_no_other_word_on_the_null(other):
    with pytest.raises(empnull.InputError, match=f"only one of ld_score= and {next(iter(other))}="):
        adjust(Z, ld_score=AT, **other)
