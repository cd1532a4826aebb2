"""Write the manual's two simulated tables, and the README's picture, beside this file."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, norm

import empnull

HERE = Path(__file__).parent
random = np.random.default_rng(0)

# RNA-seq in DESeq2's layout, with a hidden batch effect. Genes named hit* have a real effect.
study = empnull.simulate.two_groups(4000, 0.1, loc=0.3, scale=1.35, seed=0)
mean = random.lognormal(5, 1.3, 4000)
error = np.sqrt(0.03 + 2 / mean)
p = 2 * norm.sf(np.abs(study.z))
columns = {
    "baseMean": mean,
    "log2FoldChange": study.z * error,
    "lfcSE": error,
    "stat": study.z,
    "pvalue": p,
}
genes = [f"{'hit' if real else 'gene'}{i:04}" for i, real in enumerate(study.nonnull)]
rnaseq = pd.DataFrame({**columns, "padj": false_discovery_control(p)}, index=genes)
rnaseq.to_csv(HERE / "rnaseq.csv", float_format="%.4g")

# A GWAS in GWAS-SSF's layout, whose rare variants are more inflated than its common ones.
parts = []
for kind, scale, error in (("common", 1.1, 0.01), ("rare", 1.5, 0.08)):
    study = empnull.simulate.two_groups(2000, 0.02, [-6.0, 6.0], scale=scale, seed=random)
    parts.append(pd.DataFrame({"beta": study.z * error, "standard_error": error, "frequency": kind}))
gwas = pd.concat(parts).sample(frac=1, random_state=0)
gwas.insert(0, "chromosome", 1)
gwas.insert(1, "base_pair_location", 1000 * np.arange(1, 4001))
gwas.to_csv(HERE / "gwas.tsv", sep="\t", index=False, float_format="%.4g")

empnull.plot.panel(rnaseq.stat).savefig(HERE.parent / "images" / "panel.png", dpi=80)
