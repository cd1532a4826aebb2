"""The options that each door must pass on, and the forms that results come back in."""

import json
import sys
from unittest import mock

import nibabel
import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from scipy import stats
from statsmodels.stats import multitest

import empnull
from empnull.adapters._statsmodels import local
from tests.adapters.cli.helpers import refusal, run, summary
from tests.helpers import mixture, quiet, samples

Z, AT = mixture(600, (0.9, 0.2, 1.2), (0.1, 5, 1)), np.arange(600)
P, GIVEN = 2 * stats.norm.sf(abs(Z)), empnull.FittedNull(0.2, 1.2)


def test_the_stand_ins_pass_their_options_on():
    expected = empnull.adjust(Z, null=GIVEN)
    assert np.array_equal(empnull.fdrcorrection(Z, null=GIVEN)[1], expected.q)
    assert empnull.false_discovery_control(ps=P, null="theoretical") == pytest.approx(
        stats.false_discovery_control(P)
    )
    assert len(empnull.false_discovery_control(Z, null=GIVEN)) == 600
    lazy = pytest.importorskip("dask.array").from_array(Z)
    assert empnull.multipletests(lazy, method="fdr_bh", null=GIVEN)[1] is None
    assert empnull.local_fdr(lazy, null=GIVEN).compute() == pytest.approx(expected.lfdr)
    with mock.patch.object(multitest, "fdrcorrection_twostage", return_value=(False, 1, 0, [])) as theirs:
        for older in (None, True):
            empnull.fdrcorrection_twostage(Z, iter=older, null=GIVEN)
    assert [one.kwargs for one in theirs.call_args_list] == [{}, {"iter": True}]


def test_a_null_distribution_keeps_its_law_when_it_is_moved_and_may_be_of_one_group():
    found = empnull.NullDistribution(Z, null=stats.laplace(), by=np.zeros(600))
    found.mean = 1
    assert found.pdf(1.5) == pytest.approx(stats.laplace.pdf(0.5))


def test_a_local_fdr_that_statsmodels_cannot_give_is_an_error(monkeypatch):
    assert local._around_peak(np.linspace(-3, 5, 201), stats.norm(1, 2).pdf)[0][[0, -1]] == pytest.approx(
        [-2, 2]
    )
    with pytest.raises(empnull.FitError, match="Too few distinct"):
        empnull.local_fdr(np.r_[[2.0] * 60, 50], null=GIVEN)
    monkeypatch.setattr(multitest, "local_fdr", lambda x, **_: np.where(x > 0, np.nan, 1))
    with pytest.raises(empnull.FitError, match="did not converge"):
        empnull.local_fdr(Z, null=GIVEN)
    monkeypatch.delattr(multitest, "local_fdr_correction", raising=False)
    with pytest.raises(empnull.EmpnullError, match=r"statsmodels 0\.15"):
        empnull.local_fdr_correction(Z)


def test_pooled_groups_are_one_family_and_only_probabilities_in_all_groups_are_doubted():
    by = AT % 2
    assert (
        empnull.fdrcorrection_twostage(Z, by=by, pool=True, null=GIVEN)[2:]
        == empnull.fdrcorrection_twostage(Z, null=GIVEN)[2:]
    )
    assert empnull.multipletests(np.r_[Z, 0.3, 0.5], by=np.r_[0 * AT, 1, 1], null=GIVEN)[0].size == 602


def test_the_accessor_names_its_nulls_in_plain_values():
    frame = pd.DataFrame({"a": Z, "b": -Z, "day": pd.Timestamp(0), "half": AT % 2, "se": 1.0})
    (first, _) = json.loads(
        json.dumps(frame.empnull.adjust("a", by=["day", "half"], null=GIVEN).attrs["empnull"])
    )
    assert (first["column"], first["group"]) == ("a", ["1970-01-01 00:00:00", 0])
    assert [one["column"] for one in frame.empnull.adjust(["a", "b"], null=GIVEN).attrs["empnull"]] == [
        "a",
        "b",
    ]
    assert frame.empnull.fit(["a", "b"], "median")["b"].loc == pytest.approx(-np.median(Z))
    assert frame.empnull.adjust(effect="a", se="se", null=GIVEN).attrs["empnull"].record.volcano is not None
    with pytest.raises(empnull.InputError, match="with no scores"):
        frame.empnull.adjust(samples=frame)


def test_a_polars_series_passes_its_options_on():
    series = polars.Series(Z)
    assert series.empnull.fit("median", loc=1).loc == 1
    result = series.empnull.adjust(null=GIVEN, tiers=True)
    assert (result.columns[0], result["emp_tier"].dtype, result["emp_z"][0]) == (
        "z",
        polars.String,
        (Z[0] - 0.2) / 1.2,
    )


def test_compare_passes_on_the_procedure_and_names_any_failure(fresh_registry, monkeypatch):
    empnull.register(empnull.Estimator("broken", lambda problem, level=0: 1 / level))
    kept = [info for info in empnull.plugins() if info.name in ("theoretical", "broken")]
    monkeypatch.setattr(sys.modules["empnull.adapters._api.compare"], "plugins", lambda: kept)
    options = {"alpha": 0.2, "method": "b", "alternative": "greater"}
    table = empnull.compare(pytest.importorskip("dask.array").from_array(Z), **options)
    assert table.discoveries.iloc[0] == np.sum(stats.norm.sf(Z) <= 0.2 / 600)
    assert table.error["broken"] == "ZeroDivisionError: division by zero"
    with pytest.raises(empnull.InputError, match="'theoretical'"):
        empnull.compare(Z, level=1)


def test_cohorts_under_another_law_add_their_normal_scores():
    se = np.array([[0.5, 2.0]] * 600)
    z = np.c_[Z, Z[::-1]]
    found = empnull.meta([pd.Series(0.5 * Z), 2 * Z[::-1]], se, null=stats.laplace())
    scores = np.sign(z) * stats.norm.isf(stats.laplace.sf(abs(z)))
    assert found.z == pytest.approx(scores @ [2, 0.5] / np.hypot(2, 0.5))


def test_a_result_without_samples_or_with_groups_or_of_an_image():
    grouped = empnull.adjust(
        pd.Series(Z, [f"g{at}" for at in AT]),
        by=AT % 2,
        null="median",
        controls=["none", *[f"g{at}" for at in AT[Z < 3]]],
    )
    assert (grouped.factors, "not among the tests" in " ".join(grouped.summary().split())) == (None, True)
    assert empnull.adjust(Z, by=0 * AT, null=GIVEN).null == GIVEN
    image = nibabel.Nifti1Image(Z.reshape(10, 10, 6), np.eye(4))
    assert empnull.adjust(image, null="theoretical").to_frame().emp_z.to_numpy() == pytest.approx(Z)
    assert repr(empnull.fit_samples(*samples(features=50, size=6)[:2])).startswith(
        "Study(features=50, samples=6"
    )


def test_z_scores_come_in_the_container_of_their_statistic():
    t = pd.Series(Z[:3], list("abc"))
    assert list(empnull.to_z(t=t, df=5).index) == list("abc")
    assert empnull.to_z(t=t.to_frame(), df=5).shape == (3, 1)
    grid = xarray.DataArray(Z.reshape(2, 300), dims=("study", "gene"))
    found = empnull.to_z(t=grid, df=xarray.DataArray([5, 9], dims="study"))
    assert found.to_numpy()[1] == pytest.approx(empnull.to_z(t=Z[300:], df=9))


def test_a_table_is_typed_only_where_nothing_is_lost(tmp_path):
    (path := tmp_path / "a.csv").write_text("z,code,n\n1.5,007,3\nx,12,4\n2,5,5\n")
    assert empnull.read_table(path, text=True).z.tolist() == ["1.5", "x", "2"]
    frame = empnull.read_table(path, missing="x")
    assert (frame.code.tolist(), frame.n.dtype) == (["007", "12", "5"], np.int64)
    with pytest.raises(empnull.InputError, match="delimiter must be"):
        empnull.read_table(path, delimiter='"')
    pd.DataFrame({"z": [1.5, 2], "n": pd.array([1, None], "Int64"), "b": [True, False]}).to_parquet(path)
    assert empnull.read_table(path).dtypes.tolist() == [float, float, bool]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"z": Z, "l2": 1 + AT % 9}).to_csv("a.csv", index=False)
    GIVEN.save("null")
    return tmp_path


def test_the_command_refuses_before_the_work_and_takes_a_null_from_any_file(folder):
    assert summary("a.csv", "--null", "null")["scale"] == 1.2
    assert "cannot write .xyz" in refusal("absent.csv", "--plot", "a.xyz")
    assert "--output and --plot name the same file" in refusal("a.csv", "-o", "b.png", "--plot", "b.png")
    assert "is the input" in refusal("a.csv", "--ld-score", "absent", "--ld-score", "null", "-o", "null")
    assert "with its standard error" in refusal("a.csv", "--shrink")
    (folder / "-").mkdir()
    done = run("a.csv", "--null", "null", "-o", "-", "--z", "z", "--z", "z")
    assert (done.exit_code, done.stderr.count("more than once")) == (0, 1)


def test_a_surface_is_written_as_a_surface_and_tiers_are_the_map_that_is_asked_for(folder):
    nibabel.save(nibabel.GiftiImage(darrays=[nibabel.gifti.GiftiDataArray(Z.astype("f4"))]), "a.gii")
    assert "must end in .gii" in refusal("a.gii", "-o", "b.nii")
    summary("a.gii", "--null", "null", "--tiers", "-o", "b.gii")
    tiers = quiet(empnull.adjust, Z, null=GIVEN).tier
    assert nibabel.load("b.gii").agg_data().tolist() == [
        ["neither", "theoretical", "empirical", "both"].index(one) for one in tiers
    ]


def test_standard_input_may_be_the_file_that_would_be_replaced(folder, monkeypatch):
    monkeypatch.setattr("os.fstat", lambda _: (folder / "a.csv").stat())
    assert "is the input" in refusal("-", "-o", "a.csv")


def test_a_file_that_is_named_like_standard_input_is_not_read_for_it(folder):
    (folder / "-").write_text("z\n1.5\n")
    assert summary("-", "--null", "null", input="z\n1.5\n-2\n")["n"] == 2
