"""Made-up tables in the shapes of real tools' output, each with the result that it must give."""

import re
from pathlib import Path

import numpy as np
import pytest

import empnull
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import quiet

CASES = Path(__file__).parents[2] / "data" / "cases"
SAME_SCORES = {
    "cuffdiff.diff": "Cuffdiff",
    "drugz.txt": "DrugZ",
    "suffixed.csv": "edgeR",
    "perseus.txt": "Perseus",
    "dep.csv": "DEP",
    "ancombc2.csv": "ANCOM-BC2",
    "tensorqtl.tsv": "tensorQTL",
    "snptest.txt": "SNPTEST",
    "panukb.tsv": "Pan-UKB",
    "ohdsi.csv": "OHDSI",
    "gwas_vcf.vcf": "GWAS-VCF",
    "fusion.dat": "FUSION",
}


def case(name):
    return CASES / f"{name}.xz"


@pytest.fixture
def corrected(tmp_path):
    def corrected(name, *flags):
        found = summary(case(name), "-o", tmp_path / "out.tsv", *flags)
        return found, empnull.read_table(tmp_path / "out.tsv")

    return corrected


@pytest.mark.parametrize("name", SAME_SCORES)
def test_the_same_scores_under_other_names(corrected, name, monkeypatch):
    expected = empnull.read_table(case("drugz.txt")).normZ.to_numpy()
    found, rows = corrected(name, "--null", "theoretical")
    assert (found["inputs"][0]["tool"], found["alternative"]) == (SAME_SCORES[name], "two-sided")
    assert rows.emp_z.to_numpy() == pytest.approx(expected, abs=2e-3)
    frame = empnull.read_table(case(name))
    assert frame.empnull.adjust(null="theoretical").emp_z.to_numpy() == pytest.approx(expected, abs=2e-3)
    monkeypatch.setattr("empnull.adapters._tools.declared.tools", tuple)  # the names and p-values suffice
    if name != "gwas_vcf.vcf":
        assert frame.empnull.adjust(null="theoretical").emp_z.to_numpy() == pytest.approx(
            expected, abs=2e-3
        )


@pytest.mark.parametrize(
    ("name", "n", "discoveries"),
    [
        ("maaslin_small_df.tsv", 2500, range(1)),
        ("scanpy_t_test.csv", 3000, range(1)),
        ("or_as_effect.tsv", 1000, range(20, 23)),
        ("deseq2_cooks.csv", 1340, range(80, 110)),
        ("plink2_covariates.glm.linear", 700, range(1)),
        ("regenie_skat.regenie", 500, range(1)),
        ("stacked_contrasts.tsv", 3000, range(41, 46)),
        ("saige_rare_null.txt", 2000, range(1)),
        ("deseq2_low_counts.csv", 3500, range(1)),
        ("limma_no_aveexpr.csv", 1400, range(80, 120)),
        ("limma_skewed.csv", 3000, range(10)),
        ("tiny_gap.csv", 2895, range(1)),
    ],
)
def test_the_tests_and_the_calls_in_a_file_and_in_a_frame(corrected, name, n, discoveries):
    found, rows = corrected(name)
    frame = empnull.read_table(case(name))
    assert (found["n"], rows.emp_p.notna().sum(), len(rows)) == (n, n, len(frame))
    assert found["discoveries"] in discoveries
    assert np.array_equal(quiet(frame.empnull.adjust).emp_reject, rows.emp_reject.astype(str) == "True")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("limma_treat.csv", "threshold, of about 1 "),
        ("deseq2_lfcthreshold.csv", "threshold, of about 0.5"),
        ("hits_only.csv", "hits"),
        ("saige_long_header.txt", "header has 11 names, but the rows have 9 cells"),
    ],
)
def test_refusals(name, cause):
    assert cause in refusal(case(name))


def test_a_named_method_answers_a_threshold_table_with_a_warning():
    assert "threshold" in summary(case("limma_treat.csv"), "--null", "fourier")["notes"][0]
    with pytest.raises(empnull.InputError, match="threshold"):
        empnull.read_table(case("deseq2_lfcthreshold.csv")).empnull.adjust("stat")


def test_one_sided_tests_stay_one_sided(corrected):
    found, rows = corrected("magma.genes.out")
    assert found["alternative"] == "greater"
    assert rows.P[rows.emp_q < 0.05].max() < 0.01
    assert corrected("magma.genes.out", "--alternative", "two-sided")[0]["alternative"] == "two-sided"
    result = empnull.read_table(case("magma.genes.out")).empnull.adjust()
    assert result.emp_reject.sum() == found["discoveries"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("deseq2_cooks.csv", "60 tests have no 'pvalue'"),
        ("regenie_skat.regenie", "500 rows are left out.*'ADD-SKATO'"),
        ("stacked_contrasts.tsv", "3 values of 'contrast'.*--by none"),
        ("seurat_p_zero.csv", "underflow decides them"),
        ("tiny_gap.csv", "hardly moves"),
    ],
)
def test_what_is_said(name, said):
    found = summary(case(name))
    assert re.search(said, " ".join([*found["notes"], *(one["message"] for one in found["diagnostics"])]))


def test_stacks_can_be_kept_together():
    assert "groups" not in summary(case("stacked_contrasts.tsv"), "--by", "none")
    frame = empnull.read_table(case("stacked_contrasts.tsv"))
    assert list(frame.empnull.fit()) == list(frame.set_index("gene").empnull.fit()) == ["A", "B", "C"]
    assert frame.empnull.fit(by=False).n == frame.empnull.fit(p="P.Value", sign="t").n == 3000


def test_a_named_statistic_that_the_p_values_contradict():
    assert "contradict" in summary(case("scanpy_t_test.csv"), "--z", "scores")["notes"][0]
    with pytest.warns(empnull.DiagnosticWarning, match="'P' contradict"):
        empnull.read_table(case("or_as_effect.tsv")).empnull.fit(
            effect="Effect", se="SE", method="theoretical"
        )
    cooks = empnull.read_table(case("deseq2_cooks.csv"))
    assert cooks.empnull.fit("stat").n == 1340


def test_an_id_that_starts_like_a_comment(tmp_path):
    summary(case("hash_quoted_comma.csv"), "-o", tmp_path / "out.csv")
    typed = empnull.read_table(case("hash_quoted_comma.csv"), text=True)
    assert len(typed) == 400
    assert typed.iloc[49].tolist()[::7] == ["# 7 clone", "kinase, putative"]
    assert empnull.read_table(tmp_path / "out.csv", text=True)[typed.columns].equals(typed)
