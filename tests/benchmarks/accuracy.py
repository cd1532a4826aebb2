"""Accuracy against the peers, coverage, and the error beside the minimax rate. Rewrites docs/accuracy.md.

python -m tests.benchmarks.accuracy

peers.csv holds the peers' mean distances on exactly the draws of scenarios.py.
"""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import empnull
from empnull import rates, simulate
from tests.benchmarks import lfdr, scenarios, shapes
from tests.benchmarks.common import DOCS, in_parallel, publish, table
from tests.helpers import warned

METHODS = {
    "auto": {},
    "mixture": {"method": "mixture"},
    "fourier": {"method": "fourier"},
    "fourier, Lepski": {"method": "fourier", "adapt": "lepski"},
}
CELLS = [
    (name, n, rep)
    for n, reps in scenarios.SIZES.items()
    for name in scenarios.SCENARIOS
    for rep in range(reps)
]


def measure(z, loc, scale, nonnull):
    row = {
        label: rates.total_variation(empnull.fit(z, **options), (loc, scale))
        for label, options in METHODS.items()
    }
    null = empnull.fit(z)
    (a, b), (c, d) = null.conf_int(), null.bounds(nonnull.mean())
    return row | {
        "loc": a.low <= loc <= a.high,
        "scale": b.low <= scale <= b.high,
        "bounds": c.low <= loc <= c.high and d.low <= scale <= d.high,
        "width": max(np.ptp(c), np.ptp(d)) / scale,
        "quiet": not warned(null),
    }


def listed(name, n, rep):
    errors = dict(zip(("lfdr", "statsmodels"), lfdr.errors(name, n, rep), strict=True))
    return {"scenario": name, "n": n, **errors, **measure(*scenarios.draw(name, n, rep))}


def unlisted(kind, n, rep):
    z, loc, scale, nonnull = shapes.draw(kind, n, 1_000_000 + n + rep)
    median = rates.total_variation(empnull.fit(z, "median"), (loc, scale))
    return {"scenario": kind, "n": n, "median": median, **measure(z, loc, scale, nonnull)}


def against_peers(runs):
    ours = runs.groupby(["scenario", "n"])[list(METHODS)].mean()
    peers = pd.read_csv(Path(__file__).with_name("peers.csv")).pivot(
        index=["scenario", "n"], columns="peer", values="tv"
    )
    best = peers.min(axis=1)
    rows = [
        [
            f"**{name}**" if name in METHODS else name,
            f"{cells.mean():.4f}",
            f"{cells.max():.3f}",
            f"{np.exp(np.log(cells / best).mean()):.2f}",
            f"{(cells.clip(lower=0.005) / best.clip(lower=0.005)).max():.2f}",
        ]
        for name, cells in sorted(ours.join(peers).items(), key=lambda item: item[1].mean())
    ]
    header = ["Method", "Mean distance", "Largest cell", "÷ best peer", "Worst cell ÷ best peer"]
    publish("accuracy.md", "peers", table(header, rows))
    print(runs[runs.n == 20_000].groupby("scenario", sort=False).mean().round(3).to_string())


def others_and_coverage(runs, others):
    both = pd.concat([runs, others])
    covered = both.groupby("n")[["loc", "scale"]].mean().to_numpy()
    publish(
        "accuracy.md",
        "shapes",
        f"On {len(others)} studies with effects of random shapes (`tests/benchmarks/shapes.py`), the"
        " distance is"
        f" {others.auto.mean():.4f} for `auto`, {others.mixture.mean():.4f} for `mixture` and"
        f" {others.fourier.mean():.4f} for `fourier`. Over both kinds of study, the 95% intervals of"
        f" `conf_int` cover {covered.min():.0%} to {covered.max():.0%} of the time, and those of `bounds`"
        f" {both.bounds.mean():.0%}. The local fdr is off by {runs.lfdr.mean():.3f} on average, and"
        f" statsmodels' by {runs.statsmodels.mean():.3f} though it is given the true null.",
    )


def near_half(n, distance, seed):
    random = np.random.default_rng(seed)
    loc, scale, share = random.uniform([-0.3, 0.9, 0.35], [0.3, 1.3, 0.45])
    z = loc + scale * (
        random.standard_normal(n) + (random.random(n) < share) * random.normal(distance, 0.1, n)
    )
    nulls = (empnull.fit(z, method) for method in ("auto", "mixture", "fourier"))
    return [abs(null.loc - loc) / scale + abs(np.log(null.scale / scale)) for null in nulls]


def nearly_half():
    rows = []
    for n, distance in product((20_000, 300_000), (1.5, 2)):
        errors = np.mean(in_parallel(near_half, [(n, distance, seed) for seed in range(40)]), axis=0)
        rows.append([f"{n:,} tests, {distance} scales away", *(f"{one:.2f}" for one in errors)])
    publish("accuracy.md", "half", table(["Study", "auto", "mixture", "fourier"], rows))


def worst_error(share, n=20_000):
    """The root mean square location error on the worst of some hard effects, for each method."""
    makers = [lambda s, e=e: simulate.two_groups(n, share, e, seed=s) for e in (0.5, 1.0, 1.5, 2.0, 3.0)]
    makers.append(lambda s: simulate.hard_pair(n, share, seed=s)[0])
    studies = [[make(seed) for seed in range(8)] for make in makers]
    return [
        max(
            np.sqrt(np.mean([(empnull.fit(s.z, method).loc - s.null.loc) ** 2 for s in same]))
            for same in studies
        )
        for method in ("auto", "fourier", "median")
    ]


def rate_plot(n=20_000):
    shares = np.array([0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45])
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    errors = in_parallel(worst_error, [(share,) for share in shares])
    ax.loglog(shares, errors, "o-", markersize=4, label=["auto", "fourier", "median"])
    ax.loglog(shares, [rates.location_rate(share * n, n) for share in shares], "k--", label="minimax rate")
    ax.set(xlabel="nonnull share k/n", ylabel="worst location error / σ", title=f"n = {n:,}")
    ax.legend(frameon=False)
    figure.savefig(DOCS / "images" / "rate.png", dpi=100)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = pd.DataFrame(in_parallel(listed, CELLS))
    cells = [(kind, n, rep) for n in scenarios.SIZES for kind in shapes.MAGNITUDES for rep in range(16)]
    others = pd.DataFrame(in_parallel(unlisted, cells))
    against_peers(runs)
    others_and_coverage(runs, others)
    nearly_half()
    rate_plot()
