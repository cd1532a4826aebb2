import numpy as np
import pytest

import empnull
from tests.benchmarks import rough, scenarios
from tests.helpers import codes, fit, mixture

N = 20_000
STUDY = (0.9, 0, 1.2), (0.05, 4, 1.2), (0.05, -4, 1.2)


def random():
    return np.random.default_rng(0)


def cut(z, level):
    return z[np.abs(z) > level]


CASES = {
    "tie": ("spike", lambda: mixture(N, (0.85, 0, 1.2), (0.15, 0, 0))),
    "spikes": ("spike", lambda: mixture(N, (0.8, 0, 1.2), (0.1, -0.2, 0.02), (0.1, 0.3, 0.02))),
    "narrow": ("narrow-minority", lambda: mixture(N, (0.8, 0, 1.2), (0.2, 0, 0.3))),
    "two peaks": ("no-majority", lambda: mixture(N, (0.5, 0, 1), (0.5, 4, 1))),
    "three peaks": ("no-majority", lambda: mixture(N, (0.34, 0, 1), (0.33, 4, 1), (0.33, -4, 1))),
    "nearly all effects": ("no-majority", lambda: mixture(N, (0.1, 0, 1), (0.9, 4, 1))),
    "hits only": ("centre-missing", lambda: cut(mixture(N, *STUDY), 2)),
    "small hole": ("centre-missing", lambda: cut(mixture(N, *STUDY), 0.3)),
    "second hump": ("two-readings", lambda: rough.draw("correlated-blocks", N, 21)[0]),
    "few": ("few-tests", lambda: mixture(120, *STUDY)),
    "heavy tails": ("centre-misfit", lambda: 1.3 * random().standard_t(4, N)),
    "laplace": ("centre-misfit", lambda: 2 * random().laplace(size=N)),
    "flat": ("centre-misfit", lambda: random().uniform(-5, 5, N)),
    "skewed": ("centre-misfit", lambda: 2 * random().gamma(4, size=N) - 8),
    "duplicates": ("centre-misfit", lambda: mixture(N // 10, *STUDY).repeat(10)),
    "narrow null": ("narrow-null", lambda: mixture(N, (1, 0, 0.8))),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["auto", "fourier", "kernel-mode"])
def test_each_fault_is_named_and_warned_of(case, method):
    code, make = CASES[case]
    with pytest.warns(empnull.DiagnosticWarning) as caught:
        null = empnull.fit(make(), method)
    assert code in codes(null)
    assert [str(warning.message) for warning in caught] == [finding.message for finding in null.diagnostics]
    assert {warning.filename for warning in caught} == {__file__}


def test_a_narrow_minority_is_counted_placed_and_left_out():
    null = fit(mixture(N, (0.8, 0, 1.2), (0.2, 0, 0.3)))
    (finding,) = null.diagnostics
    assert finding.details["count"] == pytest.approx(4000, rel=0.1)
    assert finding.details["position"] == pytest.approx(0, abs=0.05)
    assert "by=" in finding.message
    assert null.scale == pytest.approx(1.2, rel=0.03)


@pytest.mark.parametrize("n", [2000, 20_000])
def test_data_from_the_model_is_quiet(n):
    warned = 0
    for name in scenarios.SCENARIOS:
        for replicate in range(6):
            z, loc, scale, _ = scenarios.draw(name, n, replicate)
            warned += bool(fit(loc + (z - loc) * max(1, 1 / scale)).diagnostics)
    assert warned <= 1  # of 108


def test_a_peer_that_is_far_off_is_flagged():
    assert "centre-misfit" in codes(fit(empnull.simulate.two_groups(N, 0.4, 3.0, seed=0).z, "median"))


def test_min_scale_never_narrows_the_null():
    z = mixture(N, (1, 0, 0.8))
    assert empnull.fit(z, min_scale=1).scale == 1
    assert empnull.fit(2 * z, min_scale=1).scale == pytest.approx(1.6, rel=0.02)
    assert "narrow-null" in codes(fit(z, min_scale=0.5))


def test_a_max_nonnull_that_the_data_rules_out():
    assert "too-many-effects" in codes(fit(mixture(N, (0.7, 0, 1), (0.3, 5, 1)), max_nonnull=0.05))
