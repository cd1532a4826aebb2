"""False discoveries and power of BH at 0.1. Rewrites docs/accuracy.md.

python -m tests.benchmarks.discoveries
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import empnull
from empnull import simulate
from empnull._plugins.registry import find_noise
from tests.benchmarks import rough
from tests.benchmarks.common import DOCS, in_parallel, publish, table
from tests.helpers import error_and_power

SITUATIONS = {
    "Null is N(0, 1), n = 20,000": lambda s: simulate.two_groups(20_000, seed=s),
    "Null is N(0, 1), n = 1,000": lambda s: simulate.two_groups(1000, seed=s),
    "Null is N(0, 1), n = 200": lambda s: simulate.two_groups(200, seed=s),
    "Inflated, N(0, 1.3²)": lambda s: simulate.two_groups(20_000, scale=1.3, seed=s),
    "Shifted, N(0.5, 1)": lambda s: simulate.two_groups(20_000, loc=0.5, seed=s),
    "Deflated, N(0, 0.8²)": lambda s: simulate.two_groups(20_000, scale=0.8, seed=s),
    "One factor, ρ = 0.3": lambda s: simulate.one_factor(20_000, 0.3, seed=s),
    "Confounded, skewed": lambda s: simulate.confounded(20_000, seed=s),
    "Confounded, two-humped, no effects": lambda s: simulate.confounded(
        20_000, 0, loadings="two-humped", seed=s
    ),
    "Inflated, n = 1,000": lambda s: simulate.two_groups(1000, scale=1.3, seed=s),
    "Inflated by 1.5, n = 300": lambda s: simulate.two_groups(300, scale=1.5, seed=s),
    "Inflated, 45% effects": lambda s: simulate.two_groups(20_000, 0.45, scale=1.3, seed=s),
    "Inflated, no effects": lambda s: simulate.two_groups(20_000, 0, scale=1.3, seed=s),
    "Inflated, no effects, n = 200": lambda s: simulate.two_groups(200, 0, scale=1.3, seed=s),
    "Null is N(0, 1), 40% weak effects, N(0, 1)": lambda s: simulate.two_groups(
        20_000, 0.4, lambda r, k: r.normal(0, 1, k), seed=s
    ),
    "Null is N(0, 1), 90% effects, N(0, 2²)": lambda s: simulate.two_groups(
        20_000, 0.9, lambda r, k: r.normal(0, 2, k), seed=s
    ),
}
LAWS = ["laplace", "logistic", "t(5)", "t(10)"]


def outcome(z, nonnull, **options):
    return error_and_power(empnull.multipletests(z, 0.1, "fdr_bh", **options)[0], nonnull)


def situation(name, seed):
    study = SITUATIONS[name](seed)
    return [outcome(study.z, study.nonnull, null=null) for null in ("theoretical", "auto", study.null)]


def rough_data(name, seed):
    z, loc, scale, nonnull = rough.draw(name, 20_000, seed)
    return [outcome(z, nonnull, null=null) for null in ("efron-ml", "auto", stats.norm(loc, scale))]


def other_noise(name, seed):
    def effects(random, k):
        return random.choice([-1, 1], k) * random.uniform(0.7, 2, k) * find_noise(name).ppf(np.array(0.999))

    study = simulate.two_groups(20_000, 0.1, effects, loc=0.2, scale=1.3, noise=name, seed=seed)
    return [outcome(study.z, study.nonnull, noise=noise) for noise in (name, "gaussian")]


def means(function, names, runs):
    results = in_parallel(function, [(name, seed) for name in names for seed in range(runs)])
    averages = np.reshape(results, (len(names), runs, -1, 2)).mean(axis=1)
    return [
        [name, *(f"{a:.3f} / {b:.2f}" for a, b in row)] for name, row in zip(names, averages, strict=True)
    ]


def laplace_errors(n, seed):
    """Effects of every size, which is what keeps a Gaussian error from falling faster than a logarithm."""

    def effects(random, k):
        return np.exp(random.uniform(np.log(0.05), np.log(4), k))

    return [
        empnull.paper.location_known_variance(
            simulate.two_groups(n, 0.2, effects, noise=law, seed=seed).z, 0.2, noise=law
        )
        for law in ("laplace", "gaussian")
    ]


def laplace_plot():
    sizes = 10 ** np.arange(3, 8)
    found = in_parallel(laplace_errors, [(n, seed) for n in sizes for seed in range(12)])
    errors = np.sqrt(np.mean(np.reshape(found, (sizes.size, 12, 2)) ** 2, axis=1))
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.loglog(sizes, errors, "o-", label=["Laplace noise", "Gaussian noise"])
    ax.loglog(sizes, errors[0, 0] * (sizes / sizes[0]) ** -0.25, "k--", label="n^(-1/4)")
    ax.set(xlabel="n", ylabel="location error / scale")
    ax.legend(frameon=False)
    figure.savefig(DOCS / "images" / "laplace.png", dpi=100)
    slopes = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    publish(
        "accuracy.md",
        "slopes",
        "The fitted exponent of n is {:.2f} for Laplace noise and {:.2f} for Gaussian noise.".format(
            *slopes
        ),
    )


if __name__ == "__main__":
    publish(
        "accuracy.md",
        "situations",
        table(["Study", "theoretical", "auto", "True null"], means(situation, SITUATIONS, 200)),
    )
    publish(
        "accuracy.md",
        "rough",
        table(["Flaw", "efron-ml", "auto", "True null"], means(rough_data, rough.ROUGH, 50)),
    )
    publish(
        "accuracy.md",
        "laws",
        table(["Noise", "`noise=` that law", "Assuming Gaussian"], means(other_noise, LAWS, 40)),
    )
    laplace_plot()
