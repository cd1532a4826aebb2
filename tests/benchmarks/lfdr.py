"""The error of the local fdr, beside that of statsmodels' when it is told the true null."""

import warnings

import numpy as np
from scipy.stats import norm
from statsmodels.stats.multitest import local_fdr

import empnull
from tests.benchmarks import scenarios


def true_lfdr(name, x):
    share, effects = scenarios.SCENARIOS[name]
    grid = np.linspace(-8, 8, 321)
    drawn = np.quantile(effects(np.random.RandomState(0), 200_000), (np.arange(2000) + 0.5) / 2000)
    null = (1 - share) * norm.pdf(grid)
    return np.interp(x, grid, null / (null + share * norm.pdf(grid[:, None] - drawn).mean(axis=1)))


def errors(name, n, replicate):
    """Mean absolute errors over the tests: ours, and statsmodels' with outliers clipped for it."""
    z, loc, scale, nonnull = scenarios.draw(name, n, replicate)
    x = np.clip((z - loc) / scale, -8, 8)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        estimates = empnull.adjust(z).lfdr, local_fdr(x, null_proportion=1 - nonnull.mean())
    return [np.abs(estimate - true_lfdr(name, x)).mean() for estimate in estimates]
