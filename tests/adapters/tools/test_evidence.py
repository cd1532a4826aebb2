"""The numbers outrank the names, and advice works. Each case has another table of its kind."""

import re
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.adapters.cli.helpers import refusal, run, summary
from tests.adapters.tools.test_cases import CASES, case
from tests.helpers import quiet

R, N = np.random.default_rng(0), 3000
Z = R.standard_normal(N) + (np.arange(N) < 200) * R.choice([-5, 5], N)
P, CHANGE, DECOY = 2 * stats.norm.sf(np.abs(Z)), Z * R.lognormal(-2, 0.4, N), R.standard_normal(N)
Q, IDS = stats.false_discovery_control(P), [f"g{number}" for number in range(N)]


def read(columns, **options):
    return pd.DataFrame(columns).empnull.adjust(null="theoretical", **options)


@pytest.mark.parametrize(
    ("name", "discoveries", "said"),
    [
        ("pr_chisq_a.csv", 191, ""),
        ("blank_sign_a.csv", 120, "102 tests have a p-value and no effect.*--p pvalue"),
        ("zero_filled_a.csv", 90, "214 rows are fillers"),
        ("bounded_p_a.csv", 250, "232 tests have only a bound"),
        ("half_p_a.csv", 238, "one-sided"),
        ("several_p_a.tsv", 105, ""),
        ("comma_pairs_a.tsv", 124, ""),
        ("only_p_a.tsv", 113, ""),
        ("names_diffbind.tsv", 116, ""),
        ("names_fgsea.csv", 129, ""),
        ("note_contradicts.assoc.txt", 125, "^$"),
    ],
)
def test_the_cases_that_are_read(name, discoveries, said):
    found = summary(case(name))
    assert found["discoveries"] == pytest.approx(discoveries, rel=0.15)
    assert re.search(said, " ".join(found["notes"]))
    assert quiet(empnull.read_table(case(name)).empnull.adjust).emp_reject.sum() == found["discoveries"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("adjusted_p_a.tsv", "look adjusted"),
        ("qtl_permutation_a.tsv", "--p pval_beta with --null theoretical"),
        ("lopsided_hits_c.tsv", "cut to its hits"),
    ],
)
def test_the_cases_that_are_refused(name, cause):
    assert cause in refusal(case(name))


TABLES = {
    "p named as a chi-square": {"chisq": P, "estimate": CHANGE},
    "p with no name but an fdr": {
        "id": IDS,
        "chance": P,
        "frequency": R.random(N),
        "corrected": Q,
        "logFC": CHANGE,
    },
    "an unknown effect": {"id": IDS, "offset": DECOY, "wobble": CHANGE, "p": P},
    "an unknown ratio": {"id": IDS, "lift": np.exp(CHANGE), "depth": R.lognormal(0, 1, N), "p": P},
    "log odds beside the effect": {"B": Z**2 / 2 - 4, "logFC": CHANGE, "p": P},
    "the p that the effect follows": {
        "p_naive": 2 * stats.norm.sf(np.abs(Z + 2 * DECOY) / 2),
        "p_mixed": P,
        "beta": CHANGE,
    },
    "a correction named as p": {"p_all": Q, "p_each": P, "beta": CHANGE},
    "own tails": {"p": P / 2, "beta": CHANGE},
    "own tails beside z": {"p": P / 2, "z": Z},
    "bounds beside z": {"z": Z, "p": np.where(P < 1e-3, "< 0.001", P.astype(str))},
    "ns beside z": {"z": Z, "p": np.where(P > 0.05, "ns", P.astype(str))},
    "an old Cuffdiff": {"test_id": IDS, "log2(fold_change)": CHANGE, "test_stat": -Z, "p_value": P},
    "an interaction of tensorQTL": {"pval_g": R.random(N), "b_g": DECOY, "pval_gi": P, "b_gi": CHANGE},
}


@pytest.mark.parametrize("name", TABLES)
def test_other_tables_of_those_kinds(name):
    assert read(TABLES[name]).emp_z.to_numpy() == pytest.approx(Z, abs=1e-6)


def test_a_sorted_table_is_not_one_sided_by_its_first_rows(tmp_path):
    z = np.sort(np.abs(np.tile(Z, 14)))[::-1] * np.resize([1, -1], 14 * N)
    pd.DataFrame({"p": 2 * stats.norm.sf(np.abs(z)), "beta": z}).to_csv(tmp_path / "a.csv", index=False)
    assert summary(tmp_path / "a.csv")["scale"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("adjusted", [Q, np.minimum(P * N, 1)], ids=["BH", "Bonferroni"])
def test_adjusted_p_values_are_not_corrected_again(adjusted):
    with pytest.raises(empnull.InputError, match=r"look adjusted.*Pass t='t'"):
        read({"t": Z, "logFC": CHANGE, "p": adjusted})
    assert read({"z": Z, "p": adjusted}).emp_z.to_numpy() == pytest.approx(Z)
    with pytest.warns(empnull.DiagnosticWarning, match="look adjusted"):
        read({"z": Z, "p": adjusted}, p="p", sign="z")
    assert read({"z": Z, "p": adjusted}, z="z").emp_z.to_numpy() == pytest.approx(Z)


def test_arrays_have_the_same_evidence():
    assert empnull.adjust(p=P / 2, sign=Z, null="theoretical").z == pytest.approx(Z, abs=1e-6)
    assert empnull.to_z(p=["<0.05", "<1e-400"], sign=[1, -1]) == pytest.approx([1.96, -42.83], abs=0.01)
    with pytest.warns(empnull.DiagnosticWarning, match="2 rows are fillers"):
        assert np.isnan(empnull.adjust(p=[0, 0, *P], odds_ratio=[1, 1, *np.exp(Z)]).p).sum() == 2


def test_withheld_p_values_are_not_advised_away(tmp_path):
    pd.DataFrame({"beta": CHANGE, "p": np.where(P > 0.5, "n.s.", P.astype(str))}).to_csv(tmp_path / "a.csv")
    assert "--na" not in (said := refusal(tmp_path / "a.csv"))
    assert "Only the hits have their values" in said


@pytest.mark.parametrize("cell", ["1.8e-10***", "(0.002)", "about 0,01"])
def test_a_number_with_something_around_it_is_not_advised_away(tmp_path, cell):
    pd.DataFrame({"beta": CHANGE, "p": [cell, *P[1:]]}).to_csv(tmp_path / "a.csv")
    assert refusal(tmp_path / "a.csv").endswith("Write the number alone, with nothing around it.\n")


def test_adjusted_p_values_are_known_by_their_steps():
    assert read({"logFC": CHANGE, "chance": P, "pval": Q}).emp_z.to_numpy() == pytest.approx(Z)
    for named in ({}, {"p": "pval", "sign": "logFC"}):
        with pytest.warns(empnull.DiagnosticWarning, match="look adjusted"):
            read({"logFC": CHANGE, "pval": Q}, **named)
    discrete = stats.mannwhitneyu(*R.standard_normal((2, 6, N))).pvalue
    for honest in (discrete, (2 * stats.norm.sf(np.abs(Z) / 2)).round(2)):
        assert read({"logFC": CHANGE, "pval": honest}).emp_p.to_numpy() == pytest.approx(honest)


@pytest.mark.parametrize("marker", [-99, -999, 9999])
def test_a_number_that_stands_for_missing_is_named_and_its_remedy_works(tmp_path, marker):
    pd.DataFrame({"z": np.append(Z, [marker] * 40)}).to_csv(tmp_path / "a.csv")
    before, advice = outcome(tmp_path / "a.csv", [])
    assert list(advice.values()) == [["--na", str(marker)]]
    assert outcome(tmp_path / "a.csv", ["--na", marker]) == (empnull.adjust(Z).discoveries, {})
    assert before >= empnull.adjust(Z).discoveries + 40
    with pytest.warns(empnull.DiagnosticWarning, match=f"40 scores are exactly {marker}"):
        empnull.fit(np.append(R.standard_normal(300_000), [marker] * 40))
    for real in ([marker, -marker] * 20, marker + R.standard_normal(40)):  # a cap, and large effects
        assert not empnull.fit(np.append(Z, real)).diagnostics


@pytest.mark.parametrize("negative", [0, 0.003, 0.05, 0.5])
def test_a_list_of_hits_whatever_its_signs(negative):
    sizes = np.abs(R.normal(4, 3, 5000))
    hits = sizes[sizes > 3.1]
    with pytest.raises(empnull.InputError, match="hits"):
        empnull.fit(np.where(np.arange(hits.size) < negative * hits.size, -hits, hits))


def test_a_shifted_null_is_no_list_of_hits():
    assert quiet(empnull.fit, np.append(DECOY + 8, [-9, -8])).loc == pytest.approx(8, abs=0.1)


@pytest.mark.parametrize("sizes", [(300, 300), (100, 2000)])
@pytest.mark.parametrize("tool", ["Seurat", "PLINK"])
def test_a_covariate_that_is_part_of_the_statistic_does_not_shift_the_null(tool, sizes):
    random, size = np.random.default_rng(0), np.array(sizes)[:, None]
    shares = random.binomial(size, random.beta(1.5, 12, 20_000) + 0.02) / size
    pooled = (shares * size).sum(axis=0) / size.sum()
    z = (shares[0] - shares[1]) / np.sqrt(pooled * (1 - pooled) * (1 / size).sum())
    p = 2 * stats.norm.sf(np.abs(z))
    columns = {
        "Seurat": {"p_val": p, "avg_log2FC": z, "pct.1": shares[0], "pct.2": shares[1]},
        "PLINK": {
            "SNP": np.arange(20_000),
            "BP": 1,
            "F_A": shares[0],
            "F_U": shares[1],
            "P": p,
            "OR": np.exp(z),
        },
    }[tool]
    assert np.abs(quiet(pd.DataFrame(columns).empnull.adjust).emp_z - z).quantile(0.95) < 0.15


def test_galaxys_table_without_a_header_and_pydeseq2s_results(tmp_path):
    mean = R.lognormal(4, 2, N)
    table = pd.DataFrame(
        dict(baseMean=mean, log2FoldChange=CHANGE, lfcSE=CHANGE / Z, stat=Z, pvalue=P, padj=Q), IDS
    )
    table.to_csv(tmp_path / "a.tabular", sep="\t", header=False)
    assert summary(tmp_path / "a.tabular")["inputs"][0]["tool"] == "DESeq2"
    table.assign(pvalue=R.random(N)).to_csv(tmp_path / "a.tabular", sep="\t", header=False)
    assert "no header" in refusal(tmp_path / "a.tabular")
    kind = type("DeseqStats", (SimpleNamespace,), {"run_wald_test": None})
    assert empnull.adjust(kind(results_df=table), null="theoretical").z == pytest.approx(Z)
    for held, cause in ((kind(), "summary"), (kind(results_df=table, lfc_null=1), "threshold")):
        with pytest.raises(empnull.InputError, match=cause):
            empnull.adjust(held)


def test_a_column_of_ones_vouches_for_no_statistic(tmp_path):
    table = pd.DataFrame({"chromosome": 1, "effect": CHANGE / 20, "other": R.lognormal(4, 2, N)})
    table.to_csv(tmp_path / "a.tsv", sep="\t", header=False, index=False)
    assert "no header" in refusal(tmp_path / "a.tsv")


@pytest.mark.parametrize("blank", ["\xa0 ", "\xa0"])
def test_names_may_be_parted_by_no_break_spaces(tmp_path, blank):
    rows = pd.DataFrame({"a": 1, "b": CHANGE, "c": CHANGE / Z}).to_csv(sep=" ", header=False, index=False)
    (tmp_path / "a.txt").write_text(blank.join(["chr", "beta", "se"]) + "\n" + rows, encoding="utf-8")
    assert summary(tmp_path / "a.txt", "--null", "theoretical")["discoveries"] == np.sum(Q <= 0.05)


def test_every_tool_says_what_it_was_checked_against():
    assert [tool.name for tool in empnull._plugins.registry.tools() if not tool.version] == []


# What only the user knows, for advice that names a flag and no value.
KNOWN = {"--df": "20"}
FLAG = re.compile(r"(--[a-z0-9-]+)(?: (?!and\b|with\b|or\b|if\b|in\b)('[^']*'|[^ ,]+?)(?=[.,]?(?: |$)))?")
INPUTS = sorted(path for path in CASES.rglob("*.*") if path.suffix != ".hdr")


def outcome(path, flags):
    """The discoveries, or None for a refusal; and each sentence of advice with its flags."""
    done = run(path, *flags, "--json")
    assert done.exit_code in (0, 1), done.output
    assert "Unexpected" not in done.stderr
    advice = {}
    for sentence in re.split(r"(?<=\.) (?=[A-Z])|\n", done.stderr):
        pairs = [(flag, value or KNOWN.get(flag, "")) for flag, value in FLAG.findall(sentence)]
        if pairs and all(value or flag == "--tiers" for flag, value in pairs):
            advice[sentence] = [word for pair in pairs for part in pair for word in shlex.split(part)]
    return (None if done.exit_code else int(re.search(r'"discoveries": (\d+)', done.stdout)[1])), advice


@pytest.mark.parametrize("path", INPUTS, ids=lambda path: path.name)
def test_advice_runs_does_not_come_back_and_keeps_the_hits(path):
    before, advice = outcome(path, [])
    for sentence, flags in advice.items():
        after, again = outcome(path, flags)
        assert after is not None, sentence
        assert sentence not in again
        if path.name != "saige_long_header.txt.xz" and not sentence.startswith("To be safe"):
            assert after >= (0.8 * before if before is not None else "t_header" not in path.name), sentence


def test_the_advice_that_is_followed_is_found():
    assert list(outcome(case("qtl_permutation_a.tsv"), [])[1].values()) == [
        ["--p", "pval_beta", "--null", "theoretical"]
    ]
    assert outcome(case("qtl_permutation_a.tsv"), ["--p", "pval_beta", "--null", "theoretical"])[0] == 694
    assert outcome(case("blank_sign_a.csv"), ["--p", "pvalue"])[0] == pytest.approx(229, rel=0.1)
    assert "--null" not in run(case("advice_loop_a.txt"), "--min-scale", "1").output


def test_p_values_beside_an_effect_alone_are_known_as_adjusted_or_one_tailed():
    z = np.random.default_rng(0).standard_normal(5000) + 3 * (np.arange(5000) < 400)
    p, untested = 2 * stats.norm.sf(abs(z)), np.arange(5000) % 12 == 11
    with pytest.warns(empnull.DiagnosticWarning):
        adjusted = empnull.adjust(
            pd.DataFrame({"log2FC": z / 3, "p": stats.false_discovery_control(p).round(6)})
        )
    assert "look adjusted" in " ".join(adjusted.notes)
    halved, whole = (
        quiet(empnull.adjust, pd.DataFrame({"log2FC": z / 3, "p": np.where(untested, 1, one)}))
        for one in (p / 2, p)
    )
    assert halved.q == pytest.approx(whole.q)
    assert "one-sided" in halved.notes[-1]
