"""File to file beside Polars and ``adjust`` by hand, in one run. Rewrites docs/speed.md.

python -m tests.benchmarks.files [MILLIONS_OF_ROWS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtr

from tests.benchmarks.common import publish, table

BY_HAND = """
import sys, polars as pl, empnull
source, target = sys.argv[1:]
frame = pl.read_csv(source, separator="\\t")
result = empnull.adjust((frame["beta"] / frame["standard_error"]).to_numpy())
columns = {f"emp_{name}": getattr(result, name) for name in ("z", "p", "q", "lfdr", "reject")}
packed = {"compression": "gzip"} if target.endswith(".gz") else {}
frame.with_columns(**columns).write_csv(target, separator="\\t", **packed)
"""


def make(path, millions):
    random, n = np.random.default_rng(0), 1_000_000
    with path.open("wb") as file:
        for part in range(millions):
            se, z = random.uniform(0.01, 0.1, n), random.normal(0, 1.1, n) + 5 * (random.random(n) < 0.001)
            columns = {
                "chromosome": random.integers(1, 23, n),
                "base_pair_location": random.integers(1, 2e8, n),
                "effect_allele": random.choice(list("ACGT"), n),
                "other_allele": random.choice(list("ACGT"), n),
                "beta": (z * se).round(6),
                "standard_error": se.round(6),
                "effect_allele_frequency": random.random(n).round(4),
                "p_value": pl.Series(2 * ndtr(-np.abs(z))).round_sig_figs(4),
                "rsid": "rs" + pl.Series(part * n + np.arange(n)).cast(pl.String),
            }
            pl.DataFrame(columns).write_csv(file, separator="\t", include_header=part == 0)


def measure(*command):
    """Seconds, and peak memory in MB, of a whole process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def main(millions):
    rows = []
    with tempfile.TemporaryDirectory() as name:
        source, target = Path(name) / "in.tsv", Path(name) / "out.tsv"
        make(source, millions)
        subprocess.run(["gzip", "-k", "-1", source], check=True)
        for label, end in (("plain", ""), ("gzip in and out", ".gz")):
            files = f"{source}{end}", f"{target}{end}"
            runs = [
                [measure("-m", "empnull", files[0], "-o", files[1]), measure("-c", BY_HAND, *files)]
                for _ in range(2)
            ]
            (ours, memory), (theirs, their_memory) = np.min(runs, axis=0)
            ratio = f"{ours / theirs:.2f}"
            rows.append(
                [
                    f"{millions} million, {label}",
                    f"{ours:.1f}",
                    f"{theirs:.1f}",
                    ratio,
                    f"{memory:,.0f}",
                    f"{their_memory:,.0f}",
                ]
            )
        make(source, 10 * millions)
        ours, memory = measure("-m", "empnull", source, "-o", target)
        rows.append([f"{10 * millions} million, plain", f"{ours:.1f}", "", "", f"{memory:,.0f}", ""])
    header = ["Rows", "`empnull` s", "Polars s", "÷ Polars", "peak MB", "Polars peak MB"]
    publish("speed.md", "files", table(header, rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
