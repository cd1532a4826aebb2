import numpy as np
import pytest
from scipy import integrate, stats

import empnull
from empnull import rates


def test_rates_have_the_papers_regimes():
    n = 1e8
    assert rates.location_rate(10, n) == pytest.approx(n**-0.5, rel=1e-3)
    assert rates.variance_rate(10, n) == pytest.approx(n**-0.5, rel=1e-3)
    assert rates.location_rate(1e7, n) == pytest.approx(0.1 / np.sqrt(np.log(1 + 1e14 * 8e7**2 / n**3)))
    assert rates.variance_rate(1e7, n) == pytest.approx(0.1 / np.log(1001))
    assert rates.location_rate(n / 2 - 1, n) == pytest.approx(np.sqrt(np.log(1 + n / 4)))
    assert rates.total_variation_rate(n / 2 - 1, n) == 1
    assert rates.location_rate(0.45 * n, n) == pytest.approx(0.45 / np.sqrt(np.log(1 + n * 0.045**2)))
    with pytest.raises(empnull.InputError, match="below n/2"):
        rates.location_rate(50, 100)


@pytest.mark.parametrize(
    "other",
    [
        stats.norm(0.3, 1),
        stats.norm(0, 1.7),
        stats.norm(-2, 0.4),
        stats.norm(1, 1 + 1e-9),
        stats.laplace(0.5),
    ],
)
def test_total_variation_matches_integration(other):
    x = np.linspace(-30, 30, 600_001)
    direct = integrate.trapezoid(np.abs(stats.norm.pdf(x) - other.pdf(x)), x) / 2
    assert rates.total_variation((0, 1), other) == pytest.approx(direct, abs=2e-6)
    assert rates.total_variation(other, other) == 0


def test_the_rates_under_other_noise():
    n, k = 1e8, 2e7
    assert rates.deconvolution_rate(k, n, "laplace") ** 2 == pytest.approx(
        k / (n - 2 * k) / n**0.5, rel=1e-3
    )
    assert rates.deconvolution_rate(k, n, "cauchy") == pytest.approx(0.2 / np.log(1201), rel=1e-3)
    assert rates.deconvolution_rate(k, n, "gaussian") == pytest.approx(rates.location_rate(k, n), rel=1e-3)
    assert rates.deconvolution_rate(3, n, "gaussian") == pytest.approx(n**-0.5)
    with pytest.raises(empnull.InputError, match="2√n"):
        rates.deconvolution_rate(n / 2 - 5, n, "laplace")


def test_hubers_rate_does_not_fall_at_a_fixed_share():
    assert rates.huber_rate(1, 1e8) == pytest.approx(1e-4)
    for n in (1e6, 1e12):
        assert rates.huber_rate(0.1 * n, n) == pytest.approx(0.1, rel=1e-3)
        assert rates.huber_rate(0.45 * n, n) == pytest.approx(np.sqrt(np.log(10 * np.e)))
