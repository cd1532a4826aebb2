"""The tables behind a noise law, far from the unit scale and at their ends."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull import noise
from empnull.noise import _checks, _from_cf
from empnull.noise._builtin import Logistic, StudentT, student_logsf
from empnull.noise._quadrature import fourier_integral


class Stretched(empnull.Noise):
    name = "stretched"

    def __init__(self, unit):
        self.unit = unit

    def cf(self, t):
        return noise.logistic.cf(t * self.unit)

    def pdf(self, x):
        return noise.logistic.pdf(x / self.unit) / self.unit

    def sf(self, x):
        return noise.logistic.sf(x / self.unit)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_a_law_in_any_unit_has_its_quantiles_and_frequencies_and_passes_the_checks(unit):
    law, levels = Stretched(unit), np.array([1e-6, 0.1, 0.4])
    assert law.rough_ppf(levels) / unit == pytest.approx(stats.logistic.ppf(levels), rel=1e-3)
    assert law.cf(law.frequency_at(levels)) == pytest.approx(levels, rel=1e-3)
    assert law.ppf([0.5, 1]).tolist() == [0, np.inf]
    assert _checks.on_first_use(law) is law
    law.sf = None  # it is not checked again
    assert _checks.on_first_use(law) is law


@pytest.mark.parametrize(
    ("method", "replacement", "fault"),
    [
        ("ppf", lambda self, q: 1.1 * Logistic.ppf(self, q), "ppf is not the inverse"),
        ("pdf", lambda self, x: Logistic.pdf(self, x) * (1 + np.sign(x) / 500), "not symmetric"),
        ("sf", lambda self, x: np.nan_to_num(Logistic.sf(self, x)), "sf must give 1, 0 and nan"),
    ],
)
def test_each_fault_of_a_law_is_named_alone(method, replacement, fault):
    law = type("Broken", (Logistic,), {method: replacement})()
    assert [fault in one for one in (*_checks.tails(law), *_checks.ends(law))] == [True]


def test_students_law_with_many_degrees_of_freedom_and_far_out():
    t = np.array([1e-3, 1, 3])
    assert StudentT(1e6).cf(t) == pytest.approx(np.exp(-t * t / 2), rel=1e-4)
    x = np.array([1, 38.5, 40])  # the last two are past the switch, and not yet past the floats
    assert student_logsf(x, 4000) == pytest.approx(stats.t.logsf(x, 4000), rel=1e-11)
    assert np.isnan(noise.cauchy.ppf(np.array([-0.1, 1.1]))).all()


def test_a_scipy_law_keeps_its_name_and_its_characteristic_function_to_both_ends():
    t = np.array([0, 1e-4, 0.3, 2, 40])
    for unit in (0.01, 100):
        assert noise.from_scipy(stats.uniform(-unit, 2 * unit)).cf(t / unit) == pytest.approx(
            np.sinc(t / np.pi), abs=1e-3
        )
    law = noise.from_scipy(stats.hypsecant())
    assert (law.name, 1 - law.cf(t)) == (
        "hypsecant()",
        pytest.approx(1 - 1 / np.cosh(np.pi * t / 2), rel=1e-3, abs=0),
    )
    assert noise.from_scipy(stats.t(np.inf)).sf(np.array(2.0)) == pytest.approx(stats.norm.sf(2))
    assert noise.from_scipy(stats.gennorm(beta=3)).name == "gennorm(beta=3)"


@pytest.mark.parametrize("sine", [True, False])
def test_the_fourier_integral_of_a_slow_decay_is_exact(sine):
    x = np.geomspace(1e-3, 10, 9)
    found = fourier_integral(lambda t: t**sine / (1 + t * t), x, sine, 0.02)
    assert found == pytest.approx(np.pi / 2 * np.exp(-x), abs=1e-13)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_an_inverted_law_in_any_unit_bounds_its_tail_past_the_accurate_part(unit):
    law = noise.from_cf(lambda t: np.exp(-((unit * t) ** 2) / 2))
    x = np.linspace(0.1, 30, 300)
    with pytest.warns(empnull.AccuracyWarning):
        tails = law.sf(unit * x)
    assert np.all(tails >= 0.999 * stats.norm.sf(x))
    assert np.all(np.diff(tails) <= 0)
    assert (1e-11 < law.smallest_tail < 1e-10, 1e-11 <= tails[-1] < 2e-11) == (True, True)
    assert law.cf(np.array([1 / unit])) == pytest.approx(np.exp(-0.5))
    with pytest.raises(empnull.InputError, match="not positive definite"):
        _from_cf.validate(lambda t: np.exp(-((unit * t) ** 4)))


@pytest.mark.parametrize(
    ("tail", "density", "cause"),
    [
        (lambda x, effort: stats.norm.sf(x), lambda x: stats.norm.pdf(x) - 1e-5, "transform is negative"),
        (
            lambda x, effort: stats.norm.sf(x) * (1 + 1e-3 * effort * (x > 1)),
            stats.norm.pdf,
            "too unevenly",
        ),
        (lambda x, effort: stats.norm.sf(x), lambda x: stats.norm.pdf(x) * (x < 1), "too unevenly"),
    ],
)
def test_an_inversion_that_goes_wrong_is_refused(monkeypatch, tail, density, cause):
    monkeypatch.setattr(
        _from_cf, "_invert", lambda cf, x, oscillates, unit, effort: (tail(x, effort), density(x))
    )
    with pytest.raises(empnull.InputError, match=cause):
        noise.from_cf(noise.gaussian.cf)


def test_a_law_whose_characteristic_function_swings_may_still_have_long_tails():
    law = noise.from_cf(lambda t: np.cos(t) / (1 + 4 * t * t) ** 2)
    x = np.array([5.0, 20])
    below = SimpleNamespace(sf=lambda at: np.exp(-at / 2) * (4 + at) / 8)  # of the sum of two Laplace laws
    assert law.sf(x) == pytest.approx((below.sf(x - 1) + below.sf(x + 1)) / 2, rel=2e-3)
