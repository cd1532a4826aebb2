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
        header=("gene", "baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"),
        version="DESeq2 1.38.3; PyDESeq2 0.5.4",  # as Galaxy writes it
    ),
    Tool("limma", "AveExpr", p="P.Value", sign=("t", "logFC"), covariate="AveExpr", version="3.54.1"),
    Tool("limma (without AveExpr)", ("adj.P.Val", "t"), p="P.Value", sign="t", version="3.54.1"),
    Tool(
        "edgeR glmTreat",
        ("unshrunk.logFC", "logCPM"),
        p="PValue",
        sign="logFC",
        refusal="glmTreat tests against a fold-change threshold",
        version="3.40.2",
    ),
    Tool("edgeR", ("logFC*", "logCPM*"), p="PValue*", sign="logFC*", covariate="logCPM*", version="3.40.2"),
    Tool(
        "Cuffdiff",
        ("test_id", "test_stat"),
        z="test_stat",
        p="p_value",
        sign=("log2(fold_change)", "ln(fold_change)", "test_stat"),
        groups=("sample_1", "sample_2"),
        kind="status",
        tested_kinds="OK",
        version="1.4.0",
    ),
    Tool(
        "Scanpy",
        "pvals_adj",
        z="scores",
        p="pvals",
        sign="scores",
        covariate_by_group=("pct_nz_group", "pct_nz_reference"),
        groups="group",
        version="1.11.5",
    ),
    # The hurdle test has two degrees of freedom, and no coefficient where one group has no expression.
    Tool(
        "MAST",
        ("primerid", "Pr(>Chisq)"),
        p="Pr(>Chisq)",
        sign="coef",
        version="vignette at commit 06ef05c",
    ),
    Tool("Scanpy (renamed)", "pval_adj", z="score", p="pval", sign="score", version="1.11.5"),
    Tool(
        "Seurat",
        ("pct.1", "pct.2"),
        p="p_val",
        sign=("avg_log2FC", "avg_logFC", "avg_diff"),
        covariate_by_group=("pct.1", "pct.2"),
        version="4.3.0",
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
        version="source, unnumbered",
    ),
    Tool(
        "BOLT-LMM",
        ("SNP", "A1FREQ", "BETA", "SE", "GENPOS"),
        effect="BETA",
        se="SE",
        p=("P_BOLT_LMM_INF", "P_LINREG", "P_BOLT_LMM"),
        sign="BETA",
        covariate="A1FREQ",
        version="2.4.0",
    ),
    Tool(
        "SAIGE",
        ("Tstat", "p.value"),
        p="p.value",
        sign="BETA",
        covariate=("AF_Allele2", "AC_Allele2", "AF", "AC"),
        version="its example output, unnumbered",
    ),
    Tool(
        "PLINK 2",
        "OBS_CT",
        p="P",
        neg_log10_p=("LOG10_P", "NEG_LOG10_P"),
        sign=("BETA", "T_STAT", "Z_STAT"),
        odds_ratio="OR",
        covariate=("A1_FREQ", "A1_CT"),
        version="2.00a3.5",
        **_PLINK_ROWS,
    ),
    Tool(
        "PLINK 1 logistic",
        ("NMISS", "OR"),
        z="STAT",
        p="P",
        sign="STAT",
        odds_ratio="OR",
        version="1.90b6.26",
        **_PLINK_ROWS,
    ),
    Tool(
        "PLINK 1",
        ("SNP", "BP"),
        p="P",
        sign=("STAT", "T"),
        odds_ratio="OR",
        covariate_by_group=("F_A", "F_U"),
        version="1.90b6.26",
        **_PLINK_ROWS,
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
        version="source, unnumbered",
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
        version="1.1.0",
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
        version="1.1",
    ),
    Tool(
        "Pan-UKB",
        ("beta_*", "neglog10_pval_*"),
        effect="beta_*",
        se="se_*",
        neg_log10_p="neglog10_pval_*",
        sign="beta_*",
        covariate="af_*",
        covariate_by_group=("af_cases_*", "af_controls_*"),
        version="documentation at commit 15c8d45; users' output",
    ),
    Tool(
        "SNPTEST",
        ("*_pvalue", "*_beta_1"),
        effect="*_beta_1",
        se="*_se_1",
        p="*_pvalue",
        sign="*_beta_1",
        covariate="all_maf",
        version="users' output, unnumbered",
    ),
    Tool("LDSC", ("SNP", "A1", "A2"), z="Z", p="P", sign="Z", version="2.0.1"),
)
_GENES = (
    Tool(
        "MAGMA",
        ("NSNPS", "ZSTAT"),
        z="ZSTAT",
        p=("P", "P_JOINT", "P_MULTI"),
        version="users' output, unnumbered",
    ),
    Tool(
        "FUSION",
        "TWAS.Z",
        z="TWAS.Z",
        p="TWAS.P",
        sign="TWAS.Z",
        groups="PANEL",
        identifier="ID",
        version="commit 3cff026",
    ),
    Tool(
        "tensorQTL",
        ("pval_nominal", "slope"),
        p="pval_nominal",
        sign="slope",
        covariate=("af", "maf"),
        version="1.0.10",
    ),
    Tool(
        "tensorQTL interaction",
        ("pval_g", "pval_gi"),
        p="pval_gi",
        sign="b_gi",
        covariate="af",
        version="1.0.10",
    ),
)
_OTHERS = (
    Tool(
        "MaAsLin",
        ("metadata", "coef", "stderr"),
        p="pval",
        sign="coef",
        groups=("metadata", "value"),
        identifier="feature",
        version="MaAsLin2 0.99.2",
    ),
    Tool(
        "ANCOM-BC2", ("lfc_*", "se_*", "W_*"), z="W_*", p="p_*", sign="lfc_*", version="source, unnumbered"
    ),
    Tool("DEP", ("*_p.val", "*_ratio"), p="*_p.val", sign="*_ratio", version="source, unnumbered"),
    Tool(
        "Perseus",
        "Student's T-test Difference *",
        neg_log10_p="-Log Student's T-test p-value *",
        sign="Student's T-test Difference *",
        version="users' output, unnumbered",
    ),
    Tool(
        "DrugZ", ("sumZ", "normZ"), z="normZ", p=("pval_synth", "pval_supp"), version="source, unnumbered"
    ),
    Tool(
        "OHDSI",
        ("logRr", "seLogRr"),
        effect="logRr",
        se="seLogRr",
        p="p",
        sign="logRr",
        version="EmpiricalCalibration at commit 0c71449",
    ),
)
_MATRICES = (
    Tool("MaxQuant", samples=("LFQ intensity *", "Intensity *"), version="users' output, unnumbered"),
    Tool("FragPipe", samples=("* MaxLFQ Intensity", "* Intensity"), version="users' output, unnumbered"),
    Tool(
        "HTSeq",
        summary_rows=(
            "__no_feature",
            "__ambiguous",
            "__too_low_aQual",
            "__not_aligned",
            "__alignment_not_unique",
        ),
        version="users' output, unnumbered",
    ),
    Tool(
        "STAR",
        summary_rows=("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
        version="users' output, unnumbered",
    ),
)


@hookimpl
def empnull_tools() -> list[Tool]:
    return [*_EXPRESSION, *(replace(tool, variants=True) for tool in _GWAS), *_GENES, *_OTHERS, *_MATRICES]
