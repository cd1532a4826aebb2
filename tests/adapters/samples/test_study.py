"""One fit answers contrasts and tests of several levels, and gives corrected values."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import empnull
from empnull._samples.model import SampleModel
from empnull._samples.moderation import VariancePrior
from empnull.adapters._io import progress
from tests.adapters.cli.helpers import summary
from tests.helpers import error_and_power, samples

RANDOM, LEVEL = np.random.default_rng(2), np.arange(18) % 3
BATCH, REAL = np.arange(18) >= 7, np.arange(600) < 80
EFFECTS = REAL[:, None] * RANDOM.normal(0, 2, (600, 3))
HIDDEN = np.outer(RANDOM.normal(0, 2, 600), BATCH)
Y = samples(features=600, size=18, factors=0, share=0)[0] + HIDDEN + EFFECTS[:, LEVEL]
NAMES = [f"s{number}" for number in range(18)]
FRAME = pd.DataFrame(Y, pd.Index([f"g{number}" for number in range(600)], name="gene"), NAMES)
SHEET = pd.DataFrame({"sex": list("fm") * 9, "group": np.array(list("abc"))[LEVEL]}, NAMES)
STUDY = empnull.fit_samples(FRAME, design=SHEET, formula="~ sex + group")
MEANS = np.column_stack([Y[:, level == LEVEL].mean(axis=1) for level in range(3)])


def test_a_study_is_fitted_once_and_gives_what_adjust_gives(monkeypatch):
    asked = dict(test=("group", "c", "b"), alpha=0.2, alternative="less", method="qvalue", shrink=True)
    expected = empnull.adjust(samples=FRAME, design=SHEET, formula="~ sex + group", **asked)
    monkeypatch.setattr(SampleModel, "learn", None)
    result = STUDY.test(**asked)
    pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame())
    assert list(result.to_frame())[-4:] == ["emp_mean", "emp_shrunk", "emp_low", "emp_high"]
    assert result.methods() == expected.methods()
    assert STUDY.test("c", baseline="b").z == pytest.approx(result.z)
    with pytest.raises(empnull.InputError, match="belongs to the fit"):
        STUDY.test("b", block="sex")


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("b - (a + c)/2", [-0.5, 1, -0.5]),
        ("c-b", [0, -1, 1]),
        ("-`a` + groupc", [-1, 0, 1]),
        ("2*b - a*1 - c", [-1, 2, -1]),
        (".5 * (a + c) - b", [0.5, -1, 0.5]),
    ],
)
def test_a_written_contrast_is_that_sum_of_the_means(text, weights):
    assert STUDY.test(text, null="theoretical").effect == pytest.approx(MEANS @ weights)


def test_levels_may_be_numbers_or_hold_signs():
    def effect(levels, test):
        return empnull.adjust(
            samples=Y, design=np.array(levels)[LEVEL], test=test, null="theoretical"
        ).effect

    assert effect(["0", "1", "2"], "(1 + 2)/2 - 0") == pytest.approx(MEANS @ [-1, 0.5, 0.5])
    assert effect(["IL-2", "IL-2+", "none"], "IL-2+ - IL-2") == pytest.approx(MEANS @ [-1, 1, 0])


@pytest.mark.parametrize(
    "text",
    ["a * b", "b - d", "b - a + 1", "b / a", "b - a/0", "b ** 2", "print(1)", "b(a)", "2", "a - a", "()"],
)
def test_what_is_no_contrast_is_refused(text):
    with pytest.raises(empnull.InputError, match="no term, level or contrast"):
        STUDY.test(text)


def test_a_contrast_must_add_up_to_nothing():
    with pytest.raises(empnull.InputError, match="add up to 1"):
        STUDY.test("b + c - a")


def test_several_levels_get_the_moderated_f_test():
    y = Y.copy()
    y[:50, :2] = np.nan
    groups = [y[:, level == LEVEL] for level in range(3)]
    within = sum(np.nansum((one - np.nanmean(one, axis=1, keepdims=True)) ** 2, axis=1) for one in groups)
    freedom, means = np.isfinite(y).sum(axis=1) - 3.0, np.nanmean(y, axis=1)
    variance, total = VariancePrior.fit(within, freedom, means).posterior(within, freedom, means)
    between = np.nansum((y - means[:, None]) ** 2, axis=1) - within
    result = empnull.adjust(samples=y, design=SHEET.group, null="theoretical")
    assert result.p == pytest.approx(stats.f.sf(between / 2 / variance, 2, total))
    assert result.effect is None
    assert "any difference among the 3 levels of 'group'" in result.methods()
    for options, cause in (
        ({"shrink": True}, "Shrinking takes"),
        ({"alternative": "less"}, "no direction"),
    ):
        with pytest.raises(empnull.InputError, match=cause):
            STUDY.test(**options)


def test_several_levels_gain_from_the_factors_whichever_is_first():
    result = STUDY.test("group", alpha=0.1)
    (error, power), ordinary = (
        error_and_power(result.reject, REAL),
        STUDY.test(null="theoretical", alpha=0.1),
    )
    assert error < 0.15
    assert power > 1.1 * error_and_power(ordinary.reject, REAL)[1]
    assert np.mean(result.p[~REAL] < 0.2) == pytest.approx(0.2, abs=0.05)
    renamed = SHEET.replace({"a": "z"})[::-1]
    for formula in ("~ sex + group", "~ 0 + group + sex", "~ sex + C(group, contr.sum)"):
        other = empnull.adjust(samples=FRAME, design=renamed, formula=formula, test="group")
        assert other.p == pytest.approx(result.p, rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "words", "columns"),
    [
        ("~ sex * group", "where 'sex' is 'f'", SHEET.sex == "f"),
        ("~ C(sex, contr.treatment('m')) * group", "where 'sex' is 'm'", SHEET.sex == "m"),
        ("~ C(sex, contr.sum) * group", "averaged over 'sex'", SHEET.sex > ""),
        ("~ male * group", "where 'male' is 0", SHEET.sex == "f"),
    ],
)
def test_under_an_interaction_the_stratum_is_said(formula, words, columns):
    sheet = SHEET.assign(male=1 * (SHEET.sex == "m"))
    result = empnull.adjust(samples=FRAME, design=sheet, formula=formula, test="b", null="theoretical")
    means = [Y[:, columns & (level == LEVEL)].mean(axis=1) for level in (0, 1)]
    assert result.effect == pytest.approx(means[1] - means[0])
    assert f"of 'group', {words}" in result.methods()


def test_one_groups_mean_is_not_passed_off_as_a_comparison():
    with pytest.warns(empnull.DiagnosticWarning, match="no comparison"):
        result = empnull.adjust(
            samples=FRAME, design=SHEET, formula="~ 0 + group", test="group[b]", null="theoretical"
        )
    assert "'group[b]' against 0" in result.methods()


def test_corrected_values_lose_the_batch_and_keep_the_effects():
    corrected = STUDY.corrected()
    assert corrected.index.equals(FRAME.index)
    values, basis = corrected.to_numpy(), np.column_stack([np.eye(3)[LEVEL], SHEET.sex == "m", BATCH])
    before, after = (np.linalg.lstsq(basis, one.T, rcond=None)[0] for one in (Y, values))
    assert after[-1].std() < 0.35 * before[-1].std()
    assert np.polyfit(EFFECTS[:, 1] - EFFECTS[:, 0], after[1] - after[0], 1)[0] == pytest.approx(1, abs=0.1)
    assert values.mean(axis=1) == pytest.approx(Y.mean(axis=1))
    two = empnull.fit_samples(Y[:, LEVEL < 2], LEVEL[LEVEL < 2])
    assert two.corrected() @ (LEVEL[LEVEL < 2] - 0.5) / 3 == pytest.approx(two.test().effect)


def test_corrected_values_come_in_the_container_that_came(monkeypatch):
    y, keep = Y.copy(), np.arange(600) != 2
    y[0, 0], y[1] = np.nan, 5
    labels, frame = SHEET.group, pd.DataFrame(y, FRAME.index, NAMES)

    def corrected(held, design=labels, **options):
        return empnull.fit_samples(held, design, **options).corrected()

    plain = corrected(y, mask=keep)
    assert np.isnan(plain).sum(axis=1)[:4].tolist() == [1, 18, 18, 0]
    expected = pytest.approx(corrected(y), nan_ok=True, abs=1e-6)
    assert expected == corrected(y.T).T
    assert corrected(sparse.csr_matrix(y)) == expected
    assert corrected(frame.T).T.loc[FRAME.index, NAMES].to_numpy() == expected
    annotated = corrected(frame.reset_index().assign(length=1000))
    assert list(annotated) == ["gene", "length", *NAMES]
    assert annotated[NAMES].to_numpy() == expected
    xarray, polars, dask, nibabel = map(pytest.importorskip, ("xarray", "polars", "dask.array", "nibabel"))
    assert expected == corrected(xarray.DataArray(frame).T).sel(gene=FRAME.index).to_numpy().T
    assert corrected(polars.from_pandas(frame)).select(NAMES).to_numpy() == expected
    assert corrected(dask.from_array(y)).compute() == expected
    image = nibabel.Nifti1Image(y.reshape(6, 10, 10, 18), np.eye(4))
    assert corrected(image).get_fdata().reshape(600, 18) == expected
    assert corrected(nibabel.four_to_three(image))[3].get_fdata().ravel() == pytest.approx(
        corrected(y)[:, 3], nan_ok=True
    )


def test_rows_beyond_those_that_are_learned_from_get_the_same_model(monkeypatch):
    monkeypatch.setattr("empnull.adapters._samples.fitting._LEARNED_ROWS", 450)
    monkeypatch.setattr("empnull.adapters._samples.fitting._LEARNED_CELLS", 9000)
    monkeypatch.setattr("empnull.adapters._samples.matrix.CHUNK_CELLS", 2000)
    part = empnull.fit_samples(FRAME, design=SHEET, formula="~ sex + group")
    assert 1e-4 < np.abs(part.test("b").z - STUDY.test("b").z).mean() < 0.08
    assert np.abs(part.corrected() - STUDY.corrected()).to_numpy().mean() < 0.05


def test_the_command_takes_several_tests(tmp_path):
    FRAME.to_csv(tmp_path / "in.csv")
    SHEET.to_csv(tmp_path / "sheet.csv")
    tests = ["--test", "group", "--test", "b - a", "--shrink", "--report", tmp_path / "a.html"]
    found = summary(
        tmp_path / "in.csv",
        "--design",
        tmp_path / "sheet.csv",
        "--formula",
        "~ sex + group",
        *tests,
        "-o",
        tmp_path / "o.csv",
    )
    written, page = pd.read_csv(tmp_path / "o.csv"), (tmp_path / "a.html").read_text("utf-8")
    assert written["emp_q_group"].to_numpy() == pytest.approx(STUDY.test("group").q)
    assert written["emp_shrunk_b - a"].to_numpy() == pytest.approx(
        STUDY.test("b", shrink=True).shrunk, abs=1e-5
    )
    assert [one["discoveries"] for one in found["tests"]] == [
        STUDY.test(one).discoveries for one in ("group", "b")
    ]
    assert page.count("<h1>") == 2


def test_the_plots_of_a_study():
    pytest.importorskip("matplotlib")
    result = STUDY.test("b")
    axes = empnull.plot.volcano(result)
    called = np.array([result.effect, -np.log10(result.p)])[:, result.reject]
    assert np.array(axes.lines[1].get_data()) == pytest.approx(called)
    assert [one.get_text() for one in axes.texts] == list(result.to_frame().emp_p.nsmallest(10).index)
    for corrected, values in ((False, Y), (True, None)):
        axes = empnull.plot.components(result, corrected=corrected)
        first = np.concatenate([np.array(one.get_offsets())[:, 0] for one in axes.collections])
        order = np.argsort(LEVEL, kind="stable")
        assert (abs(np.corrcoef(first, BATCH[order])[0, 1]) > 0.95) == (not corrected)
        if values is not None:
            top = values[np.argsort(-values.var(axis=1))[:500]]
            _, sizes, turn = np.linalg.svd(top - top.mean(axis=1, keepdims=True))
            assert abs(first) == pytest.approx(abs(turn[0, order]) * sizes[0], rel=1e-4)
            assert f"({sizes[0] ** 2 / np.sum(sizes**2):.0%})" in axes.get_xlabel()
    sys.modules["matplotlib.pyplot"].close("all")


def test_a_long_fit_shows_its_progress_in_a_notebook(monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    empnull.fit_samples(Y, LEVEL)
    assert "Fitting the samples [#########                     ] 30%" in stream.getvalue()
    assert "] 65%" in stream.getvalue()


def test_too_many_samples_are_refused_before_any_work():
    with pytest.raises(empnull.InputError, match="at most 1,000,000 samples"):
        empnull.adjust(samples=np.broadcast_to(np.nan, (10**6, 10**6 + 1)), formula="~ 1")
