"""Fit and threshold 10⁹ values on two workers of 2 GB each. Rewrites docs/speed.md.

python -m tests.benchmarks.billion [N]
"""

import resource
import sys
import time

import dask.array as da
import distributed
import numpy as np

import empnull
from tests.benchmarks.common import publish

CHUNK = 5_000_000


def chunk(block_id=None):
    """N(0.1, 1.1²), with every hundredth test an effect. It is made anew on every pass."""
    random = np.random.default_rng(block_id)
    z = random.standard_normal(CHUNK)
    z[::100] += random.normal(4, 1, CHUNK // 100)
    return 0.1 + 1.1 * z


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(n):
    z = da.map_blocks(chunk, chunks=((CHUNK,) * (n // CHUNK),), dtype=float, meta=np.empty(0))
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="2GB", **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        times = [time.perf_counter()]
        z.sum().compute()
        times.append(time.perf_counter())
        null = empnull.fit(z)
        times.append(time.perf_counter())
        reject = empnull.multipletests(z, method="fdr_bh", null=null)[0]
        times.append(time.perf_counter())
        found, real = da.compute(reject.sum(), reject[::100].sum())
        peak = max(client.run(peak_megabytes).values())
    making, fitting, thresholding = np.diff(times)
    publish(
        "speed.md",
        "billion",
        f"For {n:,} values, `fit` takes {fitting:.0f} s and the exact BH threshold"
        f" {thresholding:.0f} s. Making the"
        f" values takes {making:.0f} s of each pass. A worker's peak memory is {peak:,.0f} MB. The null is"
        f" ({null.loc:.4f}, {null.scale:.4f}) for a true (0.1, 1.1), and"
        f" {1 - real / found:.2%} of the {found:,}"
        " discoveries at 0.05 are false.",
    )


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**9)
