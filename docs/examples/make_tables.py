"""Write the manual's simulated tables and its pictures, and the study that ships with the package."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, norm

import empnull

HERE = Path(__file__).parent
SHIPPED = HERE.parents[1] / "empnull" / "examples"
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
counts.to_csv(SHIPPED / "counts.csv")
samples.drop(columns="sex").to_csv(SHIPPED / "samples.csv", index=False)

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

# Three groups of six. The high dose changes a tenth of the genes, and the low one half as much.
doses = pd.DataFrame(
    {"sample": [f"S{number:02}" for number in range(1, 19)], "sex": ["female", "male"] * 9}
)
doses["dose"] = np.repeat(["control", "low", "high"], 6)
batch, is_real = np.isin(np.arange(18), [4, 7, 8, 11, 12, 13, 15, 16]), random.random(3000) < 0.1
logs = np.outer(random.normal(0, 0.5, 3000), batch)
logs += np.outer(is_real * random.normal(0, 1.2, 3000), np.repeat([0, 0.5, 1], 6))
means = random.lognormal(4.5, 1.4, (3000, 1)) * 2**logs * random.uniform(0.7, 1.4, 18)
genes = pd.Index([f"{'hit' if real else 'gene'}{i:04}" for i, real in enumerate(is_real)], name="gene")
counts = pd.DataFrame(random.negative_binomial(50, 50 / (50 + means)), genes, doses["sample"].tolist())
counts.to_csv(HERE / "counts.csv")
doses.to_csv(HERE / "samples.csv", index=False)

# Log relative risks with a bias of 0.2 that varies by 0.15. Of 80 outcomes, 60 are controls and 4 are real.
error = random.lognormal(-2, 0.7, 80)
risk = np.repeat([1.2, 0], [4, 76]) + random.normal(0.2, np.hypot(0.15, error))
names = [f"{'hit' if i < 4 else 'outcome'}{i:02}" for i in range(80)]
outcomes = pd.DataFrame({"outcome": names, "log_rr": risk, "se": error, "control": np.arange(80) >= 20})
outcomes.to_csv(HERE / "outcomes.csv", index=False, float_format="%.3f")

warnings.simplefilter("ignore", empnull.DiagnosticWarning)  # the knock-out is meant to raise one
IMAGES = HERE.parent / "images"
empnull.plot.panel(empnull.read_table(HERE / "rnaseq.csv")).savefig(IMAGES / "panel.png", dpi=80)
factors = empnull.plot.factors(samples=counts, design=doses, formula="~ sex + dose")
factors.figure.savefig(IMAGES / "factors.png", dpi=80)
funnel = empnull.plot.funnel(outcomes, effect="log_rr", se="se", controls="control")
funnel.figure.savefig(IMAGES / "funnel.png", dpi=80)
empnull.plot.sensitivity(knockout.z.round(3)).figure.savefig(IMAGES / "sensitivity.png", dpi=80)
