import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats import multitest

import empnull
from tests.helpers import quiet

NEW = ["emp_z", "emp_p", "emp_q", "emp_lfdr", "emp_reject"]


@pytest.fixture
def frame(z):
    batch = np.resize(np.array(["a", "b", None], dtype=object), z.size)
    return pd.DataFrame({"z": z + 2 * (batch == "b"), "other": -z, "batch": batch}, index=[7] * z.size)


def test_adjust_adds_columns_and_changes_nothing(frame, z):
    frame.attrs["mine"] = 1
    before = frame.copy(deep=True)
    result = frame.empnull.adjust("other")
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(result.drop(columns=NEW), before)
    assert np.array_equal(result.emp_q, empnull.adjust(-z).q)
    assert (frame.attrs, result.attrs["mine"]) == ({"mine": 1}, 1)
    assert result.attrs["empnull"][0]["discoveries"] == result.emp_reject.sum()


def test_the_result_survives_concat_and_parquet(frame, tmp_path):
    frame["day"] = pd.Timestamp("2020-01-01")
    result = frame.empnull.adjust("other", by="day")
    assert len(pd.concat([result, result])) == 2 * len(frame)
    result.to_parquet(tmp_path / "x.parquet")
    assert pd.read_parquet(tmp_path / "x.parquet").emp_q.equals(result.emp_q)


def test_each_group_is_a_study_and_missing_keys_are_one(frame):
    result, nulls = frame.empnull.adjust("z", by="batch"), frame.empnull.fit("z", by="batch")
    assert list(nulls) == ["a", "b", None]
    for key, rows in (("b", frame.batch == "b"), (None, frame.batch.isna())):
        alone = empnull.adjust(frame.z[rows.to_numpy(bool, na_value=False)])
        assert nulls[key].scale == pytest.approx(alone.null.scale, rel=1e-10)
        assert np.allclose(result.emp_q[rows.to_numpy(bool, na_value=False)], alone.q, 1e-10, 0)


def test_ways_to_give_groups_agree(frame):
    expected = frame.empnull.adjust("z", by="batch").emp_p.to_numpy()
    frame["one"] = 1
    for other in (
        frame.empnull.adjust("z", by=["one", "batch"]),
        frame.empnull.adjust("z", by=frame.batch.astype(pd.CategoricalDtype(["b", "a", "unused"]))),
        frame.set_index("batch").empnull.adjust("z", by="batch"),
        frame.z.empnull.adjust(by=frame.batch.tolist()),
        frame.empnull.adjust("z", by="batch", n_jobs=2),
    ):
        assert other.emp_p.to_numpy() == pytest.approx(expected, rel=1e-6)


def test_pooling_corrects_all_groups_together(frame):
    result = frame.empnull.adjust("z", by="batch", pool=True)
    assert np.array_equal(result.emp_q, multitest.multipletests(result.emp_p, method="fdr_bh")[1])
    assert sum(record["discoveries"] for record in result.attrs["empnull"]) == result.emp_reject.sum()


def test_a_group_that_cannot_be_fitted(frame):
    frame["part"] = np.where(np.arange(len(frame)) < 10, "tiny", "rest")
    with pytest.raises(empnull.InputError, match="In group 'tiny': Too few"):
        frame.empnull.adjust("other", by="part")
    with pytest.warns(empnull.EmpnullWarning, match="no results, for group 'tiny'"):
        result = frame.empnull.adjust("other", by="part", on_error="skip")
    assert result.emp_p.isna().sum() == 10


def test_many_groups_give_one_warning_of_each_kind(frame):
    with pytest.warns(empnull.DiagnosticWarning) as caught:
        frame.empnull.fit("other", by=np.arange(len(frame)) // 250)
    few = [str(warning.message) for warning in caught if "Few tests" in str(warning.message)]
    assert len(few) == 1
    assert "and 14 more" in few[0]


def test_several_columns(frame, z):
    frame["z"] = z
    result = frame.empnull.adjust(["z", "other"])
    assert result.emp_z_z.to_numpy() == pytest.approx(-result.emp_z_other.to_numpy(), abs=1e-3)
    assert list(frame.empnull.fit(["z", "other"], by="batch"))[:2] == [("z", "a"), ("z", "b")]


def test_series(z, null):
    series = pd.Series([*z, None], dtype="Float64")
    assert series.empnull.fit().loc == null.loc
    result = series.empnull.adjust()
    assert result.columns.tolist() == ["z", *NEW]
    assert result.emp_q.isna().sum() == 1


def test_effects_and_errors_are_corrected_for_meta_analysis(z, null):
    se = np.random.default_rng(0).uniform(0.1, 2, z.size)
    frame = pd.DataFrame({"b": [*(z * se), 1], "se": [*se, 0]})
    with pytest.warns(empnull.EmpnullWarning, match="1 tests have a standard error"):
        result = frame.empnull.adjust(effect="b", se="se")
    assert result.iloc[-1][["emp_z", "emp_effect", "emp_se"]].isna().all()
    assert (result.emp_effect / result.emp_se).to_numpy()[:-1] == pytest.approx(
        null.standardize(z), abs=1e-6
    )
    assert result.emp_se.to_numpy()[:-1] == pytest.approx(se * null.scale)


def test_other_statistics_and_controls(study, null):
    t = np.sign(study.z) * stats.t.isf(stats.norm.sf(np.abs(study.z)), 9)
    frame = pd.DataFrame({"t": t, "dof": 9, "known": ~study.nonnull})
    assert (
        frame.empnull.fit(t="t", df=9).scale
        == frame.empnull.fit(t="t", df="dof").scale
        == pytest.approx(null.scale)
    )
    assert frame.empnull.fit(t="t", df=9, controls="known").loc == pytest.approx(
        study.z[~study.nonnull].mean()
    )


def test_errors_name_the_column(frame):
    frame["p"] = 2.0
    for call, cause in [
        (lambda: frame.empnull.adjust("zz"), "columns are: 'z', 'other'"),
        (lambda: frame.empnull.adjust("batch"), "'batch'.*numeric"),
        (lambda: frame[["other", "batch"]].empnull.adjust(), "No statistic.*'other'"),
        (lambda: frame.empnull.adjust(p="p", sign="z"), "row 7, column 'p'"),
        (lambda: frame.empnull.adjust("other").empnull.adjust("other"), "already has emp_z"),
        (lambda: frame[["z", "z"]].empnull.adjust("z"), "several columns"),
        (lambda: frame.empnull.adjust("z", by=[1, 2]), "by must name a column"),
        (lambda: frame.empnull.adjust("z", by="batch", n_jobs=0), "n_jobs"),
    ]:
        with pytest.raises(empnull.InputError, match=cause):
            call()


def test_the_records_are_not_copied_with_every_column(z):
    result = pd.DataFrame({"z": z}).empnull.adjust("z")
    assert result["emp_q"].attrs["empnull"] is result.attrs["empnull"]
    assert type(pickle.loads(pickle.dumps(result)).attrs["empnull"]) is list


@pytest.mark.parametrize(
    "options", [{}, {"loc": 0.1}, {"scale": 1.2}, {"max_nonnull": 0.2}, {"null": "mixture"}]
)
def test_groups_that_are_fitted_together_get_what_each_gets_alone(options):
    random = np.random.default_rng(0)
    sizes = [200, 4000, 900, 30, 2900, 3100, 700]
    parts = [
        random.normal(0, 1 + at / 9, n) + (random.random(n) < at / 20) * 4 for at, n in enumerate(sizes)
    ]
    parts[2] = random.standard_t(2, 900)  # which gets more bins
    by = np.repeat(np.arange(len(sizes)), sizes)
    with pytest.warns(empnull.EmpnullWarning, match="no results, for group 3"):
        together = quiet(empnull.adjust, np.concatenate(parts), by=by, on_error="skip", **options)
    assert np.isnan(together.q[by == 3]).all()
    for at in {*by} - {3}:
        alone = quiet(empnull.adjust, parts[at], **options)
        assert together.q[by == at] == pytest.approx(alone.q, rel=1e-8)
        assert together.lfdr[by == at] == pytest.approx(alone.lfdr, abs=1e-8)


def test_an_error_names_its_column_and_its_group(frame):
    with pytest.raises(empnull.InputError, match="In column 'other', group 'a': "):
        frame.assign(other=1.0).empnull.adjust(["other", "z"], by="batch")
