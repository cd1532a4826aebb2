"""Write the manual's simulated tables and its pictures, beside this file."""

import warnings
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

# Read counts of 12 samples. A batch that the sheet does not record partly follows the treatment.
samples = pd.DataFrame({"sample": [f"S{number:02}" for number in range(1, 13)]})
samples = samples.assign(sex=["female", "male"] * 6, condition=["control"] * 6 + ["treated"] * 6)
batch, is_real = np.array([0, 0, 0, 0, 0, 1, 0, 0, 1, 1, 1, 1]), random.random(3000) < 0.1
changes = {"batch": random.normal(0, 0.5, 3000), "treatment": is_real * random.choice([-1, 1], 3000)}
logs = np.outer(changes["batch"], batch) + np.outer(changes["treatment"], samples.condition == "treated")
means = random.lognormal(4.5, 1.4, (3000, 1)) * 2**logs * random.uniform(0.7, 1.4, 12)
genes = pd.Index([f"{'hit' if real else 'gene'}{i:04}" for i, real in enumerate(is_real)], name="gene")
counts = pd.DataFrame(random.negative_binomial(50, 50 / (50 + means)), genes, samples["sample"].tolist())
counts.to_csv(HERE / "counts.csv")
samples.to_csv(HERE / "samples.csv", index=False)

# A knock-out that changes most genes a little, with no confounding; and 200 genes that it leaves alone.
z = random.standard_normal(3000) + (np.arange(3000) >= 200) * random.normal(0, 2.2, 3000)
knockout = pd.DataFrame({"gene": [f"gene{i:04}" for i in range(3000)], "z": z})
knockout.to_csv(HERE / "knockout.csv", index=False, float_format="%.3f")
knockout.gene[:200].to_csv(HERE / "controls.txt", index=False, header=False)

# A polygenic trait with a little confounding: the true null has the variance 1.05.
variants = pd.DataFrame({"SNP": [f"rs{i}" for i in range(12_000)], "L2": 1 + random.gamma(1, 30, 12_000)})
variants.to_csv(HERE / "trait.l2.ldscore", sep="\t", index=False, float_format="%.1f")
effects = (random.random(12_000) < 0.3) * random.normal(0, np.sqrt(0.09 * variants.L2))
trait = variants[["SNP"]].assign(A1="A", A2="G", Z=effects + random.normal(0, 1.05**0.5, 12_000))
trait.to_csv(HERE / "trait.sumstats", sep="\t", index=False, float_format="%.2f")

warnings.simplefilter("ignore", empnull.DiagnosticWarning)  # the knock-out is meant to raise one
IMAGES = HERE.parent / "images"
empnull.plot.panel(empnull.read_table(HERE / "rnaseq.csv")).savefig(IMAGES / "panel.png", dpi=80)
factors = empnull.plot.factors(samples=counts, design=samples, formula="~ sex + condition")
factors.figure.savefig(IMAGES / "factors.png", dpi=80)
empnull.plot.sensitivity(knockout.z.round(3)).figure.savefig(IMAGES / "sensitivity.png", dpi=80)
