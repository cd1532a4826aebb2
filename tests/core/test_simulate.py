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
