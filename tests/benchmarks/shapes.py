"""Effect shapes drawn at random, so that no estimator can be tuned to a list of them."""

import numpy as np

MAGNITUDES = {
    "point": lambda r, k: np.full(k, r.uniform(1.8, 5)),
    "normal": lambda r, k: r.normal(r.uniform(2, 5), r.uniform(0.3, 1.5), k),
    "uniform": lambda r, k: r.uniform(r.uniform(0.5, 3), r.uniform(4, 10), k),
    "exponential": lambda r, k: r.uniform(0, 2) + r.exponential(r.uniform(1.5, 3), k),
    "lognormal": lambda r, k: r.lognormal(r.uniform(0.8, 1.5), r.uniform(0.2, 0.7), k),
    "pareto": lambda r, k: r.uniform(1.5, 3) * (1 + r.pareto(r.uniform(1, 3), k)),
    "atoms": lambda r, k: r.choice(r.uniform(1.5, 8, r.integers(2, 5)), k),
    "half-normal": lambda r, k: np.abs(r.normal(0, r.uniform(2, 5), k)),
    "half-cauchy": lambda r, k: np.abs(r.uniform(1.5, 3) * r.standard_cauchy(k)),
}


def draw(kind, n, seed):
    """Return (z, loc, scale, is_nonnull), with a random share, balance of signs and null."""
    r = np.random.default_rng([seed, list(MAGNITUDES).index(kind)])
    k = round(n * r.choice([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.35, 0.43]))
    up = r.choice([0, 0.15, 0.35, 0.5, 0.5, 0.5, 0.8, 1])
    loc, scale = r.uniform(-0.4, 0.4), r.uniform(0.75, 1.4)
    effects = np.zeros(n)
    effects[:k] = MAGNITUDES[kind](r, k) * np.where(r.random(k) < up, 1, -1)
    return loc + scale * (effects + r.standard_normal(n)), loc, scale, effects != 0
