import os
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import empnull

OUTSIDE = Path(os.environ.get("EMPNULL_DATA", Path(__file__).parents[2] / "shared" / "data"))


def quiet(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", empnull.DiagnosticWarning)
        return function(*arguments, **keywords)


def fit(*arguments, **keywords):
    return quiet(empnull.fit, *arguments, **keywords)


def problem(z, noise=empnull.noise.gaussian, **held):
    return empnull.Problem(empnull.Summary(z), noise, **held)


def codes(null):
    """Without wide-null, which is about the calls and not about the fit."""
    return {finding.code for finding in null.diagnostics} - {"wide-null"}


def warned(null):
    return {finding.code for finding in null.diagnostics if finding.warns} - {"wide-null"}


def mixture(n, *components, seed=0):
    """Normal components, each (share, mean, sd)."""
    random = np.random.default_rng(seed)
    shares, means, sds = np.array(components, dtype=float).T
    which = random.choice(len(shares), n, p=shares)
    return means[which] + sds[which] * random.standard_normal(n)


def quantiles(*components, law=stats.norm):
    """Components without sampling error, each (count, location, scale)."""
    return np.concatenate([law.ppf((np.arange(n) + 0.5) / n) * scale + loc for n, loc, scale in components])


def error_and_power(reject, nonnull):
    return (reject & ~nonnull).sum() / max(reject.sum(), 1), (reject & nonnull).sum() / max(
        nonnull.sum(), 1
    )


def assert_same_null(null, loc, scale, within=0.002):
    assert abs(null.loc - loc) <= within * scale, (null, loc)
    assert abs(null.scale - scale) <= within * scale, (null, scale)


def along_a_covariate(n=12_000, *, narrowest=0.5, shift=0.0, share=0.1, rising=False, seed=0):
    """z, the covariate and the effects.

    The null's scale rises to 1.3, and with ``rising`` so does the share.
    """
    random = np.random.default_rng(seed)
    x = random.random(n)
    nonnull = random.random(n) < (4 * share * x**3 if rising else share)
    effects = nonnull * random.choice([-1, 1], n) * random.normal(3.5, 1, n)
    return shift * x + (narrowest + (1.3 - narrowest) * x) * random.standard_normal(n) + effects, x, nonnull


def samples(seed=0, features=2000, size=20, *, factors=3, confounding=0.0, share=0.1, dense=0.0):
    """Log values with hidden factors, the groups, and the effects.

    The groups lie ``confounding`` standard deviations to each side along the first factor. Dense effects
    lie along that factor as much as apart from it.
    """
    random, group = np.random.default_rng(seed), np.arange(size) % 2
    places, loadings = random.standard_normal((factors, size)), random.standard_normal((features, factors))
    places[:1] += confounding * (2 * group - 1)
    sizes = random.choice([-2, 2], features) * random.gamma(4, 0.25, features) * (20 / size) ** 0.5
    effects = (random.random(features) < share) * sizes
    effects += dense * (random.standard_normal(features) + loadings[:, :1].sum(axis=1))
    noise = np.exp(0.3 * random.standard_normal((features, 1))) * (
        loadings @ places + random.standard_normal((features, size))
    )
    return random.normal(8, 1, (features, 1)) + noise + np.outer(effects, group), group, effects
