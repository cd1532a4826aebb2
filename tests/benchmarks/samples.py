"""The model of the samples on real studies, and its speed. Rewrites docs/accuracy.md and docs/speed.md.

python -m tests.benchmarks.samples

The studies are mostly GPL, so they are not in the project: see docs/contributing.md.
"""

import importlib
import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import empnull
from tests.benchmarks.common import publish, table
from tests.helpers import OUTSIDE

FOLDER = OUTSIDE.with_name("samples")
ALPHA, STRONG = 0.1, 300  # replicated calls that a contrast must have without a correction, to be counted
COHORTS = (  # features, samples, the share that is missing, and the share with an effect
    (450_000, 200, 0, 0),
    (20_000, 1_200, 0, 0),
    (20_000, 1_200, 0, 0.1),
    (3_000, 20_000, 0, 0),
    (5_000, 400, 0.1, 0),
)


def counted(study, result):
    calls = result.reject
    if study.truth.dtype == bool:
        return {"right": (calls & study.truth).sum(), "wrong": (calls & ~study.truth).sum()}
    agrees = result.z * study.truth > 0
    replicated = calls & agrees & (abs(study.truth) > 2)
    return {"right": replicated.sum(), "wrong": (calls & ~agrees).sum(), "calls": calls.sum()}


def measure(source, moderated_z):
    peers, rows = pd.read_csv(FOLDER / "peers.csv").set_index(["family", "study"]).sort_index(), []
    for study in source:
        z = moderated_z(study.y, study.group)
        ours = {
            "no correction": empnull.adjust(z, alpha=ALPHA, null="theoretical"),
            "**empnull, z alone**": empnull.adjust(z, alpha=ALPHA),
            "**empnull, samples**": empnull.adjust(samples=study.y, design=study.group, alpha=ALPHA),
        }
        found = [{"method": name, **counted(study, result)} for name, result in ours.items()]
        found += peers.loc[[(study.family, study.number)]].query("method != 'cate'").to_dict("records")
        about = {
            "family": study.family,
            "effects": np.sum(study.truth != 0),
            "confounded": study.confounded,
        }
        rows += [one | about for one in found]
    return pd.DataFrame(rows)


def accuracy():
    sys.path.insert(0, str(FOLDER))
    studies = importlib.import_module("studies")
    planted, real = (measure(one(), studies.moderated_z) for one in (studies.planted, studies.contrasts))
    fdp, some = planted.wrong / (planted.right + planted.wrong).clip(lower=1), planted.effects > 0
    means = (
        planted.assign(
            fdp=fdp.where(some),
            bad=fdp.where(some & planted.confounded),
            power=planted.right / planted.effects.where(some),
            gross=(fdp > 0.25) & (planted.wrong >= 50),
        )
        .groupby("method", sort=False)[["fdp", "bad", "power", "gross"]]
        .mean()
    )
    right, wrong, calls = (
        real.pivot_table(name, "family", "method", "sum") for name in ("right", "wrong", "calls")
    )
    strong = right["no correction"] > STRONG
    kept = right.div(right["no correction"], axis=0)[strong].mean()
    signs = (2 * wrong / calls.clip(lower=1))[strong].mean()
    header = [
        "Method",
        "FDP",
        "FDP, confounded",
        "Power",
        "Gross failures",
        "Real effects kept",
        "False signs",
    ]
    rows = [
        [
            name,
            *(f"{x:.3f}" for x in one[:3]),
            f"{one.gross:.1%}",
            f"{kept[name]:.0%}",
            f"{signs[name]:.3f}",
        ]
        for name, one in means.iterrows()
    ]
    return table(header, rows)


def seconds(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def cohort(features, size, missing=0.0, effects=0.0):
    """Eight hidden factors. Effects are of four standard errors, and then a factor follows the groups."""
    random, group = np.random.default_rng(0), np.arange(size) % 2
    factors, real = random.standard_normal((8, size)), random.random(features) < effects
    factors[0] += 0.5 * group * bool(effects)
    whole = random.standard_normal((features, 8)) @ factors
    whole += random.standard_normal((features, size))
    whole[real] += np.outer(random.choice([-8, 8], real.sum()) / np.sqrt(size), group)
    y = np.where(random.random(whole.shape) < missing, np.nan, whole) if missing else whole
    return whole, y, group, real


def speed():
    rows = []
    for features, size, missing, effects in COHORTS:
        whole, y, group, real = cohort(features, size, missing, effects)
        ours = min(seconds(empnull.adjust, samples=y, design=group) for _ in range(2))
        svd = min(seconds(np.linalg.svd, whole, full_matrices=False) for _ in range(2))
        tracemalloc.start()
        calls = empnull.adjust(samples=y, design=group, alpha=ALPHA).reject
        peak = tracemalloc.get_traced_memory()[1] + y.nbytes
        tracemalloc.stop()
        name = f"{features:,} by {size:,}" + f", {missing:.0%} missing" * bool(missing)
        name += f", {real.sum():,} effects" * bool(effects)
        found = (calls & real).sum(), (calls & ~real).sum()
        rows.append(
            [name, f"{ours:.1f}", f"{ours / svd:.2f}", f"{peak / 1e9:.2f}", *map("{:,}".format, found)]
        )
    return table(["Features by samples", "Seconds", "÷ SVD", "Peak GB", "True calls", "False calls"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", empnull.EmpnullWarning)
    publish("speed.md", "samples", speed())
    publish("accuracy.md", "samples", accuracy())
