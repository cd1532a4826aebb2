"""The tools that are known from the start, through the same hook as any plugin's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from empnull._basics.markers import hookimpl
from empnull._plugins.tool import Tool

# PLINK writes a row for each covariate too, and joint tests such as GENO_2DF.
_PLINK_ROWS: dict[str, Any] = {
    "kind": "TEST",
    "tested_kinds": ("ADD", "DOM", "REC", "HET", "HOM"),
    "never_kinds": r".*_\d*DF|GENO",
}

# Where a tool's p-value comes from a t, F, Firth or saddle-point tail, effect / error is no z-score,
# so only the p-value is declared.
_EXPRESSION = (
    Tool(
        "DESeq2",
        ("baseMean", "log2FoldChange"),
        z="stat",
        p="pvalue",
        sign="log2FoldChange",
        covariate="baseMean",
    ),
    Tool("limma", "AveExpr", p="P.Value", sign=("t", "logFC"), covariate="AveExpr"),
    Tool("limma (without AveExpr)", ("adj.P.Val", "t"), p="P.Value", sign="t"),
    Tool(
        "edgeR glmTreat",
        ("unshrunk.logFC", "logCPM"),
        p="PValue",
        sign="logFC",
        refusal="glmTreat tests against a fold-change threshold",
    ),
    Tool("edgeR", ("logFC*", "logCPM*"), p="PValue*", sign="logFC*", covariate="logCPM*"),
    Tool(
        "Cuffdiff",
        ("test_id", "test_stat"),
        z="test_stat",
        p="p_value",
        sign=("log2(fold_change)", "test_stat"),
        groups=("sample_1", "sample_2"),
        kind="status",
        tested_kinds="OK",
    ),
    Tool(
        "Scanpy",
        "pvals_adj",
        z="scores",
        p="pvals",
        sign="scores",
        covariate="pct_nz_reference",
        groups="group",
    ),
    Tool("Scanpy (renamed)", "pval_adj", z="score", p="pval", sign="score"),
    Tool(
        "Seurat",
        ("pct.1", "pct.2"),
        p="p_val",
        sign=("avg_log2FC", "avg_logFC", "avg_diff"),
        covariate="pct.2",
    ),
)
_GWAS = (
    Tool(
        "REGENIE",
        ("GENPOS", "ALLELE0", "LOG10P"),
        neg_log10_p="LOG10P",
        chi2="CHISQ",
        sign="BETA",
        covariate="A1FREQ",
        groups="ALLELE1",  # the mask, in gene-based tests
        identifier="GENPOS",
        kind="TEST",
        tested_kinds=("ADD", "DOM", "REC"),
        never_kinds=r".*(SKAT|ACAT|SBAT|MINP|GATES|GENE_P|_\d+DF).*",
    ),
    Tool(
        "BOLT-LMM",
        ("SNP", "A1FREQ", "BETA", "SE", "GENPOS"),
        effect="BETA",
        se="SE",
        p=("P_BOLT_LMM_INF", "P_LINREG", "P_BOLT_LMM"),
        sign="BETA",
        covariate="A1FREQ",
    ),
    Tool("SAIGE", ("Tstat", "p.value"), p="p.value", sign="BETA", covariate=("AF_Allele2", "AC_Allele2")),
    Tool(
        "PLINK 2",
        "OBS_CT",
        p="P",
        neg_log10_p=("LOG10_P", "NEG_LOG10_P"),
        sign=("BETA", "T_STAT", "Z_STAT"),
        odds_ratio="OR",
        covariate=("A1_FREQ", "A1_CT"),
        **_PLINK_ROWS,
    ),
    Tool("PLINK 1 logistic", ("NMISS", "OR"), z="STAT", p="P", sign="STAT", odds_ratio="OR", **_PLINK_ROWS),
    Tool(
        "PLINK 1", ("SNP", "BP"), p="P", sign=("STAT", "T"), odds_ratio="OR", covariate="F_U", **_PLINK_ROWS
    ),
    Tool(
        "METAL",
        ("MarkerName", "Allele1"),
        z="Zscore",
        effect="Effect",
        se="StdErr",
        p="P-value",
        sign=("Zscore", "Effect"),
        covariate="Freq1",
    ),
    Tool(
        "GWAS-SSF",
        "base_pair_location",
        effect="beta",
        se="standard_error",
        z="z_score",
        p="p_value",
        neg_log10_p="neg_log_10_p_value",
        sign=("beta", "z_score"),
        odds_ratio=("odds_ratio", "hazard_ratio"),
        covariate="effect_allele_frequency",
    ),
    Tool(
        "GWAS-VCF",
        ("CHROM", "FORMAT", "*:LP"),
        effect="*:ES",
        se="*:SE",
        z="*:EZ",
        neg_log10_p="*:LP",
        sign=("*:ES", "*:EZ"),
        covariate="*:AF",
    ),
    Tool(
        "Pan-UKB",
        ("beta_*", "neglog10_pval_*"),
        effect="beta_*",
        se="se_*",
        neg_log10_p="neglog10_pval_*",
        sign="beta_*",
        covariate=("af_*", "af_controls_*"),
    ),
    Tool(
        "SNPTEST",
        ("*_pvalue", "*_beta_1"),
        effect="*_beta_1",
        se="*_se_1",
        p="*_pvalue",
        sign="*_beta_1",
        covariate="all_maf",
    ),
    Tool("LDSC", ("SNP", "A1", "A2"), z="Z", p="P", sign="Z"),
)
_GENES = (
    Tool("MAGMA", ("NSNPS", "ZSTAT"), z="ZSTAT", p=("P", "P_JOINT", "P_MULTI")),
    Tool("FUSION", "TWAS.Z", z="TWAS.Z", p="TWAS.P", sign="TWAS.Z", groups="PANEL", identifier="ID"),
    Tool("tensorQTL", ("pval_nominal", "slope"), p="pval_nominal", sign="slope", covariate=("af", "maf")),
)
_OTHERS = (
    Tool(
        "MaAsLin",
        ("metadata", "coef", "stderr"),
        p="pval",
        sign="coef",
        groups=("metadata", "value"),
        identifier="feature",
    ),
    Tool("ANCOM-BC2", ("lfc_*", "se_*", "W_*"), z="W_*", p="p_*", sign="lfc_*"),
    Tool("DEP", ("*_p.val", "*_ratio"), p="*_p.val", sign="*_ratio"),
    Tool(
        "Perseus",
        "Student's T-test Difference *",
        neg_log10_p="-Log Student's T-test p-value *",
        sign="Student's T-test Difference *",
    ),
    Tool("DrugZ", ("sumZ", "normZ"), z="normZ", p=("pval_synth", "pval_supp")),
    Tool("OHDSI", ("logRr", "seLogRr"), effect="logRr", se="seLogRr", p="p", sign="logRr"),
)


@hookimpl
def empnull_tools() -> list[Tool]:
    return [*_EXPRESSION, *(replace(tool, variants=True) for tool in _GWAS), *_GENES, *_OTHERS]
