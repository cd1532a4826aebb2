"""Inputs that must mean the same wherever they are passed, or be refused."""

import pickle

import dask.array as da
import nibabel
import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import empnull
from tests.adapters.analysis.test_options import CONTRAST, DEPTH, STACKED, UNEVEN, N, Z, deseq2, two_sided
from tests.adapters.cli.helpers import refusal, summary

pytestmark = pytest.mark.filterwarnings("ignore::empnull.DiagnosticWarning")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("ids", [lambda i: f"g{i}", lambda i: 7 * i + 3])
@pytest.mark.parametrize("kept", [N, N // 2])
def test_files_of_the_same_genes_are_studies_of_their_own(ids, kept):
    for name, z in (("a.csv", Z), ("b,c.csv", 1.6 * Z)):
        table = deseq2(z).set_axis([ids(i) for i in range(N)])
        (table if name == "a.csv" else table.sample(kept, random_state=0)).to_csv(name)
    found, rows = summary("a.csv", "b,c.csv", "-o", "out.csv"), pd.read_csv("out.csv")
    assert [group["group"] for group in found["groups"]] == ["a.csv", "b,c.csv"]
    assert rows.emp_file.value_counts().to_dict() == {"a.csv": N, "b,c.csv": kept}
    assert rows.emp_q[:N].to_numpy() == pytest.approx(empnull.adjust(Z).q)
    assert "groups" not in summary("a.csv", "b,c.csv", "--by", "none")


def test_files_stay_apart_under_other_columns_and_within_groups():
    deseq2(Z, half=np.arange(N) % 2).to_csv("a.csv")
    deseq2(1.6 * Z, half=np.arange(N) % 2).drop(columns="lfcSE").to_csv("b.csv")
    assert len(summary("a.csv", "b.csv")["groups"]) == 2
    assert len(summary("a.csv", "b.csv", "--by", "half")["groups"]) == 4


@pytest.mark.parametrize("same", [{"pos": 5 * np.arange(N)}, {"id": np.arange(N)}, {"id": "."}])
def test_chromosomes_stay_one_study(same):
    for number in (1, 2):
        chromosome = {"chr": number} if "pos" in same else {}
        pd.DataFrame({**chromosome, **same, "z": Z * number}).to_csv(f"{number}.csv", index=False)
    assert "groups" not in summary("1.csv", "2.csv")


def test_a_stacked_table_also_has_the_null_of_all_together():
    table, whole = deseq2(STACKED, contrast=CONTRAST), empnull.fit(STACKED)
    table.to_csv("a.csv")
    found = summary("a.csv", "--z", "stat", "--save-null", "null.json")
    assert (found["scale"], len(found["groups"])) == (pytest.approx(whole.scale), 2)
    assert empnull.load("null.json").scale == pytest.approx(whole.scale)
    nulls = pickle.loads(pickle.dumps(table.empnull.fit("stat")))
    assert (nulls["A"], nulls.scale) == (empnull.fit(Z), whole.scale)
    assert np.array_equal(empnull.adjust(Z, null=nulls).p, whole.pvalues(Z))
    assert list(empnull.fit(table.set_index("contrast", append=True).stat)) == ["A", "B"]


def test_a_null_that_took_a_covariate_unasked_needs_none():
    deseq2(UNEVEN, np.exp(8 * DEPTH)).to_csv("a.csv")
    assert summary("a.csv", "--z", "stat", "--save-null", "null.json")["covariate"]
    np.savetxt("z.txt", UNEVEN)
    p = empnull.load("null.json").pvalues(UNEVEN)
    assert summary("z.txt", "--null", "null.json")["discoveries"] == np.sum(
        stats.false_discovery_control(p) <= 0.05
    )
    summary("a.csv", "--covariate", "baseMean", "--save-null", "asked.json")
    assert "follows the covariate 'baseMean'" in refusal("z.txt", "--null", "asked.json")


def test_an_images_degrees_of_freedom_count_at_both_doors():
    image = nibabel.Nifti1Image(Z.reshape(20, 10, 10), np.eye(4))
    image.header.set_intent("t test", (8,))
    image.to_filename("t.nii")
    for df, options, flags in ((8, {}, ()), (4, {"df": 4}, ("--df", 4))):
        expected = 2 * stats.t.sf(np.abs(Z), df)
        assert empnull.adjust(image, null="theoretical", **options).p.get_fdata().ravel() == pytest.approx(
            expected
        )
        summary("t.nii", "--null", "theoretical", "--map", "p", "-o", "p.nii", *flags)
        assert nibabel.load("p.nii", mmap=False).get_fdata().ravel() == pytest.approx(expected)


@pytest.mark.parametrize("side", ["greater", "less"])
def test_one_sided_results_keep_their_p_values_and_their_side(side):
    first, second = np.random.default_rng(0).standard_normal((2, 12, 300))
    for test in (stats.mannwhitneyu, stats.ttest_ind):
        result = test(first, second, alternative=side)
        assert empnull.adjust(result, null="theoretical", alternative=side).p == pytest.approx(
            result.pvalue
        )
    scores = empnull.adjust(result, null="theoretical").z
    assert np.array_equal(np.sign(scores), np.sign(result.statistic))


def test_tests_without_a_direction_cannot_be_one_sided():
    pd.DataFrame({"x": Z**2}).to_csv("a.csv")
    assert "no direction" in refusal("a.csv", "--chi2", "x", "--alternative", "less")
    with pytest.raises(empnull.InputError, match="no direction"):
        empnull.adjust(chi2=Z**2, alternative="greater")


def test_compare_counts_the_side_of_its_input():
    table = deseq2(Z).assign(pvalue=stats.norm.sf(Z))
    assert (
        empnull.compare(table).discoveries["auto"] == empnull.adjust(Z, alternative="greater").discoveries
    )


def test_each_coefficient_of_many_regressions_has_its_own_null():
    random = np.random.default_rng(0)
    x = sm.add_constant(pd.DataFrame({"dose": random.standard_normal(30)}))
    fits = [sm.OLS(0.3 + random.standard_normal(30), x.iloc[:, :: (-1) ** k]).fit() for k in range(300)]
    nulls = empnull.adjust(fits).nulls
    assert (nulls["const"].loc, nulls["dose"].loc) == pytest.approx((1.6, 0), abs=0.25)


def test_the_parts_of_a_statistic_and_the_cohorts_are_matched_by_label():
    se = pd.DataFrame(np.random.default_rng(0).uniform(0.1, 0.5, (N, 2)), deseq2(Z).index, ["a", "b"])
    effect, shuffled = se.mul(Z, axis=0), se.iloc[::-1, ::-1]
    assert empnull.adjust(effect=effect, se=shuffled, axis=0, null="theoretical").z[:, 0] == pytest.approx(
        Z
    )
    by_df = empnull.adjust(t=effect, df=pd.Series({"b": 50, "a": 3}), axis=0, null="theoretical")
    assert by_df.p[:, 0] == pytest.approx(2 * stats.t.sf(effect.a.abs(), 3))
    assert np.array_equal(empnull.meta(effect, shuffled).z, empnull.meta(effect, se).z)


def test_meta_honours_its_options():
    t = np.random.default_rng(0).standard_t(4, (N, 2))
    normal = stats.norm.ppf(stats.t.cdf(t, 4)).sum(axis=1) / np.sqrt(2)
    options = dict(noise="t(4)", null="theoretical", method="bonferroni", alternative="less")
    result = empnull.meta(t, np.ones(t.shape), **options)
    assert result.q == pytest.approx(np.minimum(N * stats.norm.cdf(normal), 1))
    assert result.effect == pytest.approx(t.mean(axis=1))


def test_lazy_effects_are_corrected_too():
    lazy = empnull.adjust(effect=da.from_array(Z / 4, 500), se=0.25, null=(0.5, 2))
    assert (lazy.effect.compute(), lazy.se.compute()) == (pytest.approx(Z / 4 - 0.125), pytest.approx(0.5))


def test_stand_ins_correct_each_group_alone():
    half = np.arange(N) % 2
    assert np.allclose(empnull.local_fdr(Z, by=half)[half == 1], empnull.local_fdr(Z[half == 1]), 1e-10, 0)
    both, alone = empnull.fdrcorrection_twostage(Z, by=half), empnull.fdrcorrection_twostage(Z[half == 1])
    assert np.allclose(both[1][half == 1], alone[1], 1e-10, 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: empnull.fit(empnull.Summary(Z), by=Z > 0), "by= needs"),
        (lambda: empnull.fit(empnull.Summary(Z), covariate=DEPTH), "covariate= needs"),
        (lambda: empnull.fit(Z, pool=True), "makes none"),
        (lambda: empnull.local_fdr(Z, null_pdf=lambda x: stats.norm.pdf(x), min_scale=1), "min_scale"),
        (lambda: deseq2(Z).empnull.adjust(axis=0), "axis is for arrays"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(call, cause):
    with pytest.raises(empnull.InputError, match=cause):
        call()


def test_a_flag_without_effect_is_named():
    deseq2(Z, known=1).to_csv("a.csv")
    flags = "--z", "lfcSE", "--z", "stat", "--sheet", "one", "--controls", "known", "--null", "theoretical"
    said = " ".join(summary("a.csv", *flags)["notes"])
    assert [part in said for part in ("--z is given more", "no sheet", "controls have no effect")] == [
        True
    ] * 3


def test_another_marker_of_missing_values():
    pd.DataFrame({"z": np.append(Z, -999)}).to_csv("a.csv")
    assert summary("a.csv", "--na", "-999")["n_missing"] == 1


def test_an_overruled_row_keeps_its_sign_whether_or_not_its_column_is_named():
    frame = pd.DataFrame({"z": np.append(-1, Z), "p": np.append(two_sided(3), two_sided(Z))})
    for named in ((), ("z",)):
        assert frame.empnull.adjust(*named, null="theoretical").emp_z[0] == pytest.approx(-3)


def test_the_intervals_have_the_unit_of_the_scores():
    small, large = (empnull.fit(Z * unit).conf_int() for unit in (10, 1000))
    assert np.ptp(large, axis=1) == pytest.approx(100 * np.ptp(small, axis=1), rel=0.05)


def test_a_workbook_keeps_labels_that_look_like_numbers():
    table = pd.DataFrame(
        {"z": Z[:60].round(1), "section": ["1.1", "1.10"] * 30, "code": "250.00", "maf": "0.10"}
    )
    table.to_csv("a.csv", index=False, float_format="%.2f")
    summary("a.csv", "-o", "out.xlsx")
    row = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active[3][:4]]
    assert row == [round(Z[1], 1), "1.10", "250.00", 0.1]
    assert empnull.read_table("a.csv").section[:2].tolist() == ["1.1", "1.10"]
