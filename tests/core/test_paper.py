"""Each fast estimator against a direct, slow transcription of the paper's formula."""

from unittest import mock

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull import paper, rates, simulate
from empnull._fourier import minimax
from empnull.estimators import _fourier
from tests.benchmarks import scenarios
from tests.helpers import fit, quantiles


def ecf(z, frequencies):
    return np.array([np.mean(np.exp(1j * w * z)) for w in frequencies])


def tau(k, n):
    return max(1, 0.6 * np.sqrt(np.log(1 + k**2 * (n - 2 * k) ** 2 / n**3)))


def objective(z, k, mu, frequencies, psi):
    """sup over ω of inf over |ζ| ≤ 1, with the infimum found by search over the disc's rim."""
    n = z.size
    target = ecf(z - mu, frequencies) / psi - (n - k) / n
    rim = k / n * np.exp(1j * np.linspace(0, 2 * np.pi, 720))
    distance = np.abs(target[:, None] - rim).min(axis=1)
    return np.where(np.abs(target) <= k / n, 0, distance).max()


def grid(top):
    return 0.07 * np.arange(1, int(top / 0.07) + 1)


@pytest.fixture(scope="module", params=[0, 1, 2])
def small(request):
    return simulate.two_groups(600, 0.2, effects=3.0, loc=0.4, seed=request.param).z


def test_the_spectrum_is_the_empirical_characteristic_function(small):
    spectrum, _ = _fourier.explain(paper._problem(small))
    direct = ecf((small - spectrum.centre) / spectrum.unit, spectrum.frequencies)
    assert np.abs(spectrum.values - direct).max() < 0.1 / np.sqrt(small.size)


def test_least_share_is_the_smallest_that_zeroes_the_objective(small):
    spectrum, _ = _fourier.explain(paper._problem(small))
    allowance, mu, sigma = 2 * spectrum.standard_errors(), np.array([-0.2]), np.array([0.9])
    psi = np.exp(-((sigma * spectrum.frequencies) ** 2) / 2)
    centred = spectrum.values * np.exp(-1j * mu * spectrum.frequencies)
    searched = next(
        e for e in np.linspace(0, 1, 2001) if np.all(np.abs(centred - (1 - e) * psi) <= e * psi + allowance)
    )
    assert spectrum.least_share(mu, sigma, allowance)[0, 0] == pytest.approx(searched, abs=6e-4)


@pytest.mark.parametrize("k", [30, 120])
def test_location_with_known_variance_minimises_the_objective(small, k):
    w = grid(tau(k, 600))
    mus = np.linspace(-1, 2, 301)
    slow = np.array([objective(small, k, mu, w, np.exp(-(w**2) / 2)) for mu in mus])
    fast = paper.location_known_variance(small, k / 600)
    assert objective(small, k, fast, w, np.exp(-(w**2) / 2)) <= slow.min() + 0.002
    if slow.min() > 0.01:  # the minimiser is then a point
        assert fast == pytest.approx(mus[slow.argmin()], abs=0.02)


def test_location_under_laplace_noise_minimises_the_objective():
    z = simulate.two_groups(600, 0.2, effects=4.0, noise="laplace", seed=0).z
    law = empnull.noise.laplace
    w = grid(minimax.cutoff(law, 0.05, 600) * law.quartile_spread) / law.quartile_spread
    mus = np.linspace(-1, 1.5, 251)
    slow = [objective(z, 30, mu, w, 1 / (1 + w**2)) for mu in mus]
    assert paper.location_known_variance(z, 0.05, noise="laplace") == pytest.approx(
        mus[np.argmin(slow)], abs=0.02
    )


def test_location_with_unknown_variance_minimises_the_objective(small):
    k, n = 30, 600
    variance = paper.variance(small, k / n)
    reach = k / (n * np.log(1 + k / np.sqrt(n)))
    w = grid(tau(k, n)) / np.sqrt(variance)

    def profile(mu):
        candidates = variance * np.linspace(1 - reach, 1 + reach, 7)
        return min(objective(small, k, mu, w, np.exp(-v * w**2 / 2)) for v in candidates)

    best = min(profile(mu) for mu in np.linspace(0, 1.5, 51))
    assert profile(paper.location_unknown_variance(small, k / n)) <= best + 0.01


def test_variance_on_a_band_is_the_infimum(small):
    w = np.linspace(0.8, 2.4, 400)
    slow = np.min(-2 * np.log(np.abs(ecf(small, w))) / w**2)
    assert paper.variance(small, band=(0.8, 2.4)) == pytest.approx(slow, rel=0.02)


def test_variance_picks_the_frequency_with_the_lowest_cautious_value(small):
    w, n = np.linspace(0.05, 2.6, 500), small.size
    size = np.abs(ecf(small, w))
    w, size = w[size > 4.5 / np.sqrt(n)], size[size > 4.5 / np.sqrt(n)]
    best = np.argmin(-2 * np.log(size - np.sqrt((1 - size**2) / (2 * n))) / w**2)
    assert paper.variance(small) == pytest.approx(-2 * np.log(size[best]) / w[best] ** 2, rel=0.03)


def test_pilot_variance_is_the_least_over_its_subsets(small):
    subsets = paper._subset_ranks(600, 200, 8, seed=3)
    assert all(len(set(subset)) == 8 for subset in subsets)
    assert stats.kstest(subsets.ravel() / 600, "uniform").pvalue > 0.01
    ordered = np.sort(small)
    slow = min(sum((ordered[s] - ordered[s].mean()) ** 2) / 7 for s in subsets)
    assert paper.pilot_variance(small, subsets=200, size=8, seed=3) == pytest.approx(slow)
    assert paper.pilot_variance(small, seed=1) != paper.pilot_variance(small, seed=2)


def test_pilot_variance_has_the_right_order_among_huge_effects():
    z = simulate.two_groups(5000, 0.45, lambda r, k: r.normal(0, 1e4, k), seed=0).z
    assert 1 / 20 < paper.pilot_variance(z) < 2


def test_kernel_mode_maximises_the_count(small):
    def count(t):
        return np.sum(np.abs(small - t) <= 1.2 + 1e-12)

    assert count(paper.kernel_mode(small, bandwidth=1.2)) == max(count(x + 1.2) for x in small)


def slow_lepski(estimates, radii):
    for first in range(len(estimates)):
        low = max(e - r for e, r in zip(estimates[first:], radii[first:], strict=True))
        high = min(e + r for e, r in zip(estimates[first:], radii[first:], strict=True))
        if low <= high:
            return low, high


def test_lepski_estimates_lie_in_the_first_nonempty_intersection():
    z = simulate.two_groups(3000, 0.25, effects=3.0, seed=0).z
    shares, n = minimax.share_grid(3000), 3000
    locations = [paper.location_known_variance(z, share) for share in shares]
    low, high = slow_lepski(locations, [rates.location_rate(share * n, n) for share in shares])
    assert low - 1e-9 <= paper.lepski_location(z, scale=1) <= high + 1e-9
    variances = [paper.variance(z, share) for share in shares]
    low, high = slow_lepski(variances, [variances[0] * rates.variance_rate(s * n, n) for s in shares])
    assert low - 0.01 <= paper.lepski_variance(z) <= high + 0.01
    assert minimax.lepski([5, 0, 0.3, 0.2], [0.1, 0.1, 0.25, 1]) == (1, pytest.approx(0.05))


@pytest.mark.parametrize(("shift", "factor"), [(7, 1), (0, 0.01), (0.5, -3)])
def test_every_function_follows_shift_scale_sign_and_order(z, shift, factor):
    moved = shift + factor * z[::-1]
    for locate in (
        lambda x, s: paper.location_known_variance(x, 0.1, s),
        lambda x, s: paper.location_unknown_variance(x, 0.1),
        lambda x, s: paper.lepski_location(x),
        lambda x, s: paper.kernel_mode(x),
    ):
        assert (locate(moved, 1.25 * abs(factor)) - shift) / factor == pytest.approx(
            locate(z, 1.25), abs=0.002
        )
    for variance in (paper.pilot_variance, paper.variance, paper.lepski_variance):
        assert variance(moved) / factor**2 == pytest.approx(variance(z), rel=0.002)


def test_fourier_hands_over_to_the_kernel_mode_near_a_half():
    z = simulate.two_groups(2500, 0.485, lambda r, k: r.uniform(5, 40, k), seed=0).z
    assert empnull.fit(z, "fourier", max_nonnull=0.485, scale=1).loc == paper.kernel_mode(z, 0.485, 1)
    assert abs(paper.kernel_mode(z, 0.485, 1)) < 0.8


def test_the_bandwidth_is_wide_enough_to_count_a_lead_of_six():
    for seed in (*range(8), 10, 36):
        z = simulate.two_groups(100_000, 0.49997, 30.0, seed=seed).z
        assert abs(paper.kernel_mode(z, 0.49997, 1)) < 3


@pytest.mark.parametrize(("share", "h"), [(0.1, 1), (0.45, 1), (0.495, 2.5411), (0.499, 3.5910)])
def test_the_bandwidth_is_that_of_section_5_1(share, h):
    z = simulate.two_groups(3170, 0.3, 2.5, scale=2, seed=0).z  # h = √(2 log(8 · 3170 / (n - 2k)²))
    assert minimax.bandwidth(share, 3170) == pytest.approx(h, abs=1e-3)
    assert paper.kernel_mode(z, share, 2) == pytest.approx(paper.kernel_mode(z, bandwidth=2 * h), abs=0.01)


@pytest.mark.parametrize("replicate", [2, 14, 18, 19])
def test_fourier_does_not_settle_between_two_peaks(replicate):
    z, loc, scale, _ = scenarios.draw("46-up-4", 2000, replicate)
    assert abs(fit(z, "fourier").loc - loc) < 0.3 * scale


def test_the_pilot_draws_as_many_subsets_as_tests_and_every_rank_alike(monkeypatch):
    ranks = paper._subset_ranks(6, 5999, 3, 0)
    assert (ranks.shape, np.bincount(ranks[:3000].ravel())) == (
        (6000, 3),
        pytest.approx([1500] * 6, rel=0.06),
    )
    monkeypatch.setattr(paper, "_subset_ranks", drawn := mock.Mock(wraps=paper._subset_ranks))
    summary = empnull.Summary(quantiles((100, 0, 1)))
    paper.pilot_variance(summary)
    assert drawn.call_args.args == (100, 100, 6, 0)
    with pytest.raises(empnull.InputError, match="at most the number of finite values, 100"):
        paper.pilot_variance(summary, size=101)


def test_the_band_of_the_variance_is_in_the_unit_of_z():
    z = quantiles((5000, 0, 4), (5000, 0, 8))
    size = abs(ecf(z, [0.3]))[0]
    assert paper.variance(z, band=(0.2, 0.3)) == pytest.approx(-2 * np.log(size) / 0.3**2, rel=0.03)
    with pytest.raises(empnull.FitError, match="holds no frequency"):
        paper.variance(z, band=(0.2001, 0.2002))
