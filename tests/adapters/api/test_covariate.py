"""A covariate through every door."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.adapters.cli.helpers import summary
from tests.helpers import along_a_covariate


@pytest.fixture(scope="module")
def scores():
    return along_a_covariate(6000, rising=True)[:2]


def deseq2(z, x):
    columns = {"log2FoldChange": z / 4, "lfcSE": 0.25, "stat": z, "pvalue": 2 * stats.norm.sf(abs(z))}
    return pd.DataFrame({"baseMean": np.exp(8 * x), **columns})


@pytest.mark.parametrize("method", ["fdr_bh", "qvalue", "bonferroni"])
def test_dask_decides_as_memory_does(scores, method):
    z, x = scores
    lazy = empnull.adjust(da.from_array(z, 1000), covariate=da.from_array(x, 1700), method=method)
    whole = empnull.adjust(z, covariate=x, method=method)
    assert np.array_equal(lazy.reject.compute(), whole.reject)
    assert lazy.p.compute() == pytest.approx(whole.p)


def test_fdr_local_is_refused_by_name_for_dask(z):
    with pytest.raises(empnull.InputError, match="fdr_local"):
        empnull.adjust(da.from_array(z), method="fdr_local")


def test_a_tools_covariate_is_used_unasked_and_said(scores, tmp_path):
    frame, path = deseq2(*scores), tmp_path / "deseq2.csv"
    frame.to_csv(path, index=False)
    asked = empnull.adjust(scores[0], covariate=scores[1])
    found, plain = (
        summary(path, "--save-null", tmp_path / "null.json"),
        summary(path, "--covariate", "none"),
    )
    assert (found["covariate"]["name"], found["discoveries"]) == ("baseMean", asked.discoveries)
    assert (found["loc"], found["scale"]) == pytest.approx((asked.null.loc, asked.null.scale))
    assert any("--covariate none" in note for note in found["notes"])
    assert (plain["covariate"], plain["discoveries"]) == (None, empnull.adjust(scores[0]).discoveries)
    assert summary(path, "--null", tmp_path / "null.json")["discoveries"] == asked.discoveries
    assert np.array_equal(frame.empnull.adjust().emp_reject, asked.reject)
    assert frame.empnull.adjust(covariate=False).emp_reject.sum() == plain["discoveries"]


def test_it_is_left_alone_if_the_null_does_not_depend_on_it():
    z, x, _ = along_a_covariate(6000, narrowest=1.3, rising=True)
    assert np.array_equal(deseq2(z, x).empnull.adjust().emp_p, empnull.adjust(z).p)


def test_a_file_larger_than_memory(scores, tmp_path, monkeypatch):
    pd.DataFrame({"z": scores[0], "x": scores[1]}).to_csv(path := tmp_path / "z.csv", index=False)
    flags = path, "--z", "z", "--covariate", "x"
    whole = summary(*flags)
    monkeypatch.setattr("empnull.adapters._analysis.analysis.IN_MEMORY_UP_TO", 1000)
    summary(*flags, "-o", tmp_path / "out.csv")
    rows = empnull.read_table(tmp_path / "out.csv")
    assert (rows.emp_reject.astype(str) == "True").sum() == whole["discoveries"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"covariate": np.ones(7)}, "covariate"),
        ({"covariate": "baseMean"}, "a number for each test"),
        ({"covariate": np.arange(5000), "controls": np.arange(5000) < 500}, "controls"),
    ],
)
def test_a_bad_covariate_is_refused(z, options, cause):
    with pytest.raises(empnull.InputError, match=cause):
        empnull.adjust(z, **options)
