"""Time and peak memory beside statsmodels and numpy, in one run. Rewrites docs/speed.md.

python -m tests.benchmarks.speed [LARGEST_POWER_OF_TEN]
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.stats import multitest

import empnull
from tests.benchmarks.common import hardware, publish, table

LARGEST_FOR_ADJUST = 10**7  # statsmodels' local_fdr needs 80 bytes a value on top


def scores(n):
    random = np.random.default_rng(0)
    z = random.standard_normal(n)
    z[::10] += random.normal(3, 1, z[::10].size)
    z *= 1.1
    z += 0.1
    return z


def statsmodels_fit(z):
    return multitest.NullDistribution(z, estimate_null_proportion=True)


def statsmodels_adjust(z):
    null = statsmodels_fit(z)
    multitest.multipletests(2 * norm.sf(np.abs(z - null.mean) / null.sd), method="fdr_bh")
    multitest.local_fdr(z, null.null_proportion, null.pdf)


def seconds(functions, z, repeats):
    """The best time of each; they take turns, so that a busy moment hits all alike."""
    best = [np.inf] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function(z)
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak(function, z):
    tracemalloc.start()
    function(z)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{size / 1e6:,.1f}"


def groups():
    frame = pd.DataFrame({"z": scores(200_000), "group": np.arange(200_000) // 1000})
    runs = [lambda f, jobs=jobs: f.empnull.adjust("z", by="group", n_jobs=jobs) for jobs in (1, -1)]
    runs.append(lambda f: [statsmodels_adjust(part.z.to_numpy()) for _, part in f.groupby("group")])
    one, every, theirs = seconds(runs, frame, 5)
    return (
        f"200 groups of 1,000 take {one:.2f} s on one core, {theirs / one:.1f} times as fast as that loop"
        " in"
        f" statsmodels, and {every:.2f} s with `n_jobs=-1`."
    )


def covariate():
    """The slower of a covariate that matters and one that does not."""
    said = []
    for n, repeats in ((10**4, 30), (10**7, 2)):
        x = np.random.default_rng(1).random(n)
        runs = [empnull.adjust, lambda z, x=x: empnull.adjust(z, covariate=x)]
        times = [seconds(runs, scores(n) * factor, repeats) for factor in (1, 0.6 + 0.6 * x)]
        said.append(f"{max(more / plain for plain, more in times):.1f} times as long at n = {n:,}")
    return f"With a covariate, `adjust` takes up to {' and '.join(said)}."


def main(largest):
    fits, adjusts = [], []
    for n in 10 ** np.arange(3, largest + 1):
        z, repeats = scores(n), int(np.clip(4 * 10**7 // n, 1, 30))
        functions = [empnull.fit, statsmodels_fit, lambda z: np.histogram(z, 1024, (-10, 10))]
        ours, theirs, histogram = seconds(functions, z, repeats)
        times = [f"{1e3 * value:,.1f}" for value in (ours, theirs, histogram)]
        ratios = [f"{ours / theirs:.3f}", f"{ours / histogram:.2f}"]
        fits.append([f"{n:,}", *times, *ratios, peak(empnull.fit, z), peak(statsmodels_fit, z)])
        if n <= LARGEST_FOR_ADJUST:
            ours, theirs = seconds(
                [empnull.adjust, statsmodels_adjust], z, min(repeats, 2 if n > 10**5 else 30)
            )
            memory = peak(empnull.adjust, z), peak(statsmodels_adjust, z)
            adjusts.append(
                [f"{n:,}", f"{1e3 * ours:,.0f}", f"{1e3 * theirs:,.0f}", f"{theirs / ours:.1f}", *memory]
            )
    memory = ["peak MB", "statsmodels peak MB"]
    header = ["n", "`fit` ms", "`NullDistribution` ms", "`np.histogram` ms", "÷ statsmodels", "÷ histogram"]
    publish("speed.md", "fit", table([*header, *memory], fits))
    publish(
        "speed.md",
        "adjust",
        table(["n", "`adjust` ms", "statsmodels ms", "times faster", *memory], adjusts),
    )

    publish("speed.md", "groups", groups())
    publish("speed.md", "covariate", covariate())
    publish("speed.md", "hardware", hardware())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if sys.argv[1:] else 8)
