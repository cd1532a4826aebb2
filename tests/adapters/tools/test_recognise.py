"""Other tables of the same kinds as the cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.helpers import quiet

R = np.random.default_rng(0)
N = 1500
Z = R.normal(size=N) + 5 * (np.arange(N) < 40)
SE, P, DECOY = R.uniform(0.002, 0.02, N), 2 * stats.norm.sf(np.abs(Z)), R.normal(size=N)
T = np.sign(Z) * stats.t.isf(P / 2, 6)
IDS = [f"g{i}" for i in range(N)]


def digits(values, number):
    return np.array([float(f"{value:.{number}g}") for value in values])


def scores(columns, **options):
    return pd.DataFrame(columns).empnull.adjust(null="theoretical", **options).emp_z.to_numpy()


# Each has a decoy that a wrong declaration would take.
TOOLS = {
    "BOLT-LMM": dict(
        SNP=IDS,
        GENPOS=0,
        A1FREQ=0.3,
        F_MISS=0,
        BETA=Z * SE,
        SE=SE,
        P_BOLT_LMM_INF=digits(P, 2),
        P_BOLT_LMM=digits(P**0.8, 2),
    ),
    "REGENIE": dict(
        GENPOS=range(N), ALLELE0="A", A1FREQ=0.3, BETA=T * SE, SE=SE, CHISQ=T**2, LOG10P=-np.log10(P)
    ),
    "SAIGE": {"BETA": T * SE, "SE": SE, "Tstat": DECOY, "p.value": P, "p.value.NA": P**2},
    "Scanpy": dict(names=IDS, scores=Z, logfoldchanges=DECOY, pvals=P, pvals_adj=np.minimum(P * 9, 1)),
    "Scanpy without p": dict(names=IDS, scores=Z, logfoldchanges=DECOY, pvals_adj=np.minimum(P * 9, 1)),
    "METAL, rounded": {
        "MarkerName": IDS,
        "Allele1": "a",
        "Effect": (Z * SE).round(4),
        "StdErr": SE.round(4),
        "P-value": digits(P, 6),
    },
    "GWAS-SSF, odds": dict(
        base_pair_location=1, beta=np.nan, odds_ratio=np.exp(Z * SE), standard_error=SE, p_value=P
    ),
    "GWAS-SSF, t": dict(base_pair_location=1, beta=T * SE, standard_error=SE, p_value=P),
    "t as z": dict(z=T, pval=P),
    "lm": {"Estimate": T * SE, "Std. Error": SE, "t value": T, "Pr(>|t|)": P},
    "hazard ratio as beta": dict(beta=np.exp(Z * SE * 30), se=SE * 30, p=P),
    "log odds as OR": dict(OR=Z * SE, P=P),
    "the right z": dict(z_raw=DECOY, z_final=Z, z_other=T, p=P),
    "an unnamed z": dict(id=IDS, statistic=Z, p_value=digits(P, 2)),
    "adjusted p": dict(x_logFC=Z, x_pvalue=P, x_padj=P**0.5, p_het=R.random(N)),
}


@pytest.mark.parametrize("name", TOOLS)
def test_the_scores_are_those_of_the_p_values(name):
    found = scores(TOOLS[name])
    assert np.abs(found) == pytest.approx(np.abs(Z), abs=1e-4)
    assert np.mean(found * Z > 0) > 0.99


def test_effects_are_still_corrected_when_the_p_values_give_the_scores():
    result = pd.DataFrame(TOOLS["METAL, rounded"]).empnull.adjust(loc=0.5, scale=2)
    assert result.emp_se.to_numpy() == pytest.approx(2 * SE.round(4))


def test_the_statistic_stands_in_where_p_underflows():
    columns = TOOLS["METAL, rounded"] | {
        "Effect": np.r_[1, (Z * SE).round(4)[1:]],
        "P-value": np.r_[0, P[1:]],
    }
    assert scores(columns)[0] == pytest.approx(1 / SE.round(4)[0])


def test_a_single_row_is_overruled_or_withdrawn_by_its_p():
    p = np.r_[0.5, np.nan, P[2:]]
    result = pd.DataFrame(dict(z=Z, p=p)).empnull.adjust(null="theoretical")
    assert result.emp_p[:3].tolist() == pytest.approx([0.5, np.nan, P[2]], nan_ok=True)
    assert len(result.attrs["empnull"][0]["notes"]) == 2


@pytest.mark.parametrize(("statistic", "p"), [(Z, stats.norm.cdf(Z)), (T, stats.t.cdf(T, 6))])
def test_one_sided_p_values(statistic, p):
    result = pd.DataFrame(dict(stat=statistic, p=p)).empnull.adjust(null="theoretical")
    assert result.emp_p.to_numpy() == pytest.approx(p, rel=1e-6)


def test_two_tests_in_one_table_are_a_question():
    with pytest.raises(empnull.InputError, match="several candidates"):
        scores(dict(a_logFC=Z, a_p=P, b_logFC=DECOY, b_p=2 * stats.norm.sf(np.abs(DECOY))))


def test_an_infinite_standard_error_is_missing():
    with pytest.warns(empnull.EmpnullWarning, match="1 tests have a standard error"):
        assert np.isnan(scores(dict(beta=Z * SE, se=np.r_[np.inf, SE[1:]]))[0])


def test_joint_tests_of_plink_are_never_read_as_z():
    kinds = np.resize(["DOMDEV", "GENO_2DF", "ADD"], N)
    frame = pd.DataFrame(
        dict(SNP=IDS, BP=1, TEST=kinds, NMISS=9, OR=1.0, STAT=np.where(kinds == "GENO_2DF", 30, Z), P=P)
    )
    assert set(frame.TEST[frame.empnull.adjust().emp_p.notna()]) == {"ADD"}
    with pytest.warns(empnull.EmpnullWarning, match="GENO_2DF"):
        result = quiet(frame.empnull.adjust, by="TEST", on_error="skip")
    assert set(frame.TEST[result.emp_p.notna()]) == {"ADD", "DOMDEV"}


@pytest.mark.parametrize(("label", "expected"), [("model", 3), ("cluster", 3), ("biotype", 1)])
def test_only_repeated_tests_make_stacks(label, expected):
    ids = IDS if label == "biotype" else np.repeat(IDS[: N // 3], 3)
    levels = np.resize([0, 1, 2] if label == "cluster" else list("abc"), N)
    frame = pd.DataFrame({"gene": ids, label: levels, "logFC": Z, "p": P})
    assert len(quiet(frame.empnull.adjust).attrs["empnull"]) == expected


def test_masks_are_stacks_and_alleles_are_not():
    columns = TOOLS["REGENIE"] | {"ALLELE1": np.resize(["M1.0.01", "M2.0.01"], N)}
    assert empnull.DataFrameAccessor(pd.DataFrame(columns)).fit().n == N
    assert len(quiet(pd.DataFrame(columns | {"GENPOS": np.arange(N) // 2}).empnull.fit)) == 2


@pytest.mark.parametrize("tails", ["sum", "double"])
def test_a_threshold_shows_in_the_p_values_alone(tails):
    se = R.uniform(0.2, 0.5, N)
    near, far = (stats.norm.sf(np.abs(Z) + side / se) for side in (-0.58, 0.58))
    p = near + far if tails == "sum" else np.minimum(2 * near, 1)
    frame = pd.DataFrame(dict(baseMean=9, log2FoldChange=Z * se, lfcSE=se, stat=Z, pvalue=p))
    with pytest.raises(empnull.InputError, match=r"threshold, of about 0\.5"):
        frame.empnull.adjust()


def test_glmtreat_is_refused():
    with pytest.raises(empnull.InputError, match="glmTreat"):
        pd.DataFrame({"logFC": Z, "unshrunk.logFC": Z, "logCPM": 5, "PValue": P}).empnull.adjust()


@pytest.mark.parametrize("decimals", [2, 8])
def test_a_table_cut_by_fold_change_is_refused(decimals):
    change = (Z * R.lognormal(-1.5, 0.7, N)).round(decimals)
    frame = pd.DataFrame({"p_val": P, "avg_log2FC": change, "pct.1": 0.5, "pct.2": 0.4})
    assert frame.empnull.fit().n == N
    with pytest.raises(empnull.InputError, match=r"cut by fold change.*within 0\.1"):
        frame[np.abs(change) >= 0.1].empnull.fit()


def test_a_lab_can_add_its_own_tool(fresh_registry):
    columns = dict(well=IDS, lift=Z, chance=P, z=DECOY)
    assert scores(columns) == pytest.approx(DECOY)
    empnull.register(empnull.Tool("Lab", ["well", "lift"], p="chance", sign="lift"))
    assert scores(columns) == pytest.approx(Z)
    assert ("tool", "Lab", "empnull.register") in empnull.plugins("tool")
    with pytest.raises(empnull.PluginError, match="needs marks, and a statistic"):
        empnull.Tool("Lab", "well", p="chance")
