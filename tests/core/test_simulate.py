import numpy as np
import pytest
from scipy import integrate, stats

from empnull import simulate


@pytest.mark.parametrize("noise", ["gaussian", "laplace", "t(3)"])
def test_two_groups_follows_its_null(noise):
    study = simulate.two_groups(5000, 0.2, [2.0, -4.0], loc=1, scale=3, noise=noise, seed=0)
    assert study.nonnull.sum() == 1000
    assert set(study.effects) == {0, 6, -12}
    assert stats.kstest(study.z - study.effects, study.null.cdf).pvalue > 0.01


def test_one_factor_is_standard_normal_only_across_studies():
    studies = [simulate.one_factor(500, 0.4, 0, seed=seed) for seed in range(400)]
    assert stats.kstest([study.z[0] for study in studies], "norm").pvalue > 0.01
    assert np.corrcoef([study.z[:2] for study in studies], rowvar=False)[0, 1] == pytest.approx(
        0.4, abs=0.1
    )
    assert stats.kstest(studies[0].z, studies[0].null.cdf).pvalue > 0.01


@pytest.mark.parametrize("share", [0.01, 0.2, 0.45])
def test_the_hard_pair_agrees_on_low_frequencies(share):
    theta, x, densities = simulate._hard_densities(20_000, share)
    assert min(density.min() for density in densities) > 0
    for t in (0.3, 0.9):
        first, second = (
            (1 - share) * np.exp(1j * t * loc)
            + share
            * (
                2 * share * np.exp(-1j * t * loc)
                + (1 - 2 * share) * integrate.trapezoid(p * np.exp(1j * t * x), x)
            )
            for loc, p in zip((-theta, theta), densities, strict=True)
        )
        assert abs(first - second) < 0.01 * (1 - 2 * share) * theta * t


def test_the_hard_pair_near_a_half_is_two_halves():
    n, k = 10_000, 4997
    first, second = simulate.hard_pair(n, k / n, seed=0)
    assert second.null.loc == -first.null.loc == pytest.approx(0.25 * np.sqrt(np.log(1 + n / 36)))
    assert first.nonnull.sum() == second.nonnull.sum() == k
    means = [study.null.loc + study.effects for study in (first, second)]
    assert np.sum(~np.isclose(*means)) == n - 2 * k
    assert stats.ks_2samp(first.z, second.z).pvalue > 0.01


@pytest.mark.parametrize(
    ("loadings", "law"), [("skewed", stats.beta(2, 1.2)), ("flat", stats.uniform()), (None, stats.expon())]
)
def test_a_confounded_null_has_the_moments_of_its_loadings(loadings, law):
    loadings = loadings or (lambda random, n: random.exponential(size=n))
    study = simulate.confounded(
        400_000, 0.2, 3.0, loadings=loadings, confounding=0.5, loc=1, scale=2, seed=0
    )
    null = study.z - study.effects
    assert (null.mean(), null.std()) == pytest.approx((1, 2), abs=0.01)
    assert (stats.skew(null), stats.kurtosis(null)) == pytest.approx(
        np.array(law.stats("sk")) * [0.5**1.5, 0.5**2], abs=0.02, rel=0.05
    )
    assert set(study.effects) == {0, 6}


def test_the_hard_pair_is_drawn_from_the_densities_of_the_paper():
    n, share = 400_000, 0.3
    theta, x, densities = simulate._hard_densities(n, share)
    tau = np.log(np.e * n * (share * (1 - 2 * share)) ** 2) ** 0.5
    assert theta == pytest.approx(0.14 * share / (1 + 2 * share) / tau)
    assert np.interp([0.1, 4], x, densities[0]) == pytest.approx([tau / 4, 1 / 64 / tau], rel=1e-4)
    for study, loc, density in zip(
        simulate.hard_pair(n, share, seed=0), (-theta, theta), densities, strict=True
    ):
        assert (study.null.loc, study.null.null_proportion) == (loc, 0.7)
        assert stats.kstest(study.z - study.effects, study.null.cdf).pvalue > 0.01
        means = loc + study.effects[study.nonnull]
        on_the_other = np.isclose(means, -loc)
        assert (study.nonnull.mean(), on_the_other.mean()) == pytest.approx((share, 2 * share), abs=0.004)
        below = integrate.cumulative_trapezoid(density, x, initial=0)
        assert stats.kstest(np.interp(means[~on_the_other], x, below), "uniform").pvalue > 0.01


def test_effects_lie_on_top_of_the_factor_and_are_two_to_five_scales_by_default():
    study = simulate.one_factor(5000, 0.5, 0.3, seed=0)
    assert stats.kstest(study.z - study.effects, study.null.cdf).pvalue > 0.01
    assert stats.kstest(abs(study.effects[study.nonnull]), "uniform", (2, 3)).pvalue > 0.01
    assert (study.null.null_proportion, np.mean(study.effects < 0)) == pytest.approx((0.7, 0.15), abs=0.015)
    for make in (
        simulate.two_groups,
        simulate.confounded,
        lambda n, seed: simulate.one_factor(n, 0.5, seed=seed),
    ):
        assert np.array_equal(make(50, seed=1).z, make(50, seed=1).z)


def test_two_halves_have_a_null_majority_of_the_stated_share():
    for study in simulate.hard_pair(100, 0.499, seed=0):
        assert (study.nonnull.sum(), study.null.null_proportion) == (49, 0.51)
