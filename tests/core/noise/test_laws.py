import math

import numpy as np
import pytest
from scipy import integrate, stats

import empnull
from empnull import noise, simulate
from empnull._plugins.registry import find_noise
from tests.helpers import assert_same_null, error_and_power, fit

LAWS = {
    "gaussian": stats.norm(),
    "laplace": stats.laplace(),
    "logistic": stats.logistic(),
    "cauchy": stats.cauchy(),
    "t(2.5)": stats.t(2.5),
    "t(200)": stats.t(200),
}


@pytest.mark.parametrize("name", LAWS)
def test_built_in_laws_are_scipys(name):
    law, reference, x = find_noise(name), LAWS[name], np.array([-30, -1, 0, 0.5, 4, 30])
    for method in ("pdf", "sf", "cdf"):
        assert getattr(law, method)(x) == pytest.approx(getattr(reference, method)(x), rel=1e-9, abs=1e-300)
    assert law.logsf(x) == pytest.approx(reference.logsf(x), rel=1e-9, abs=1e-15)
    levels = np.array([0, 1e-9, 0.3, 0.9, 1])
    assert law.ppf(levels) == pytest.approx(reference.ppf(levels), rel=1e-6)
    for t in (0.4, 2.0):
        direct = 2 * integrate.quad(reference.pdf, 0, np.inf, weight="cos", wvar=t)[0]
        assert law.cf(np.array(t)) == pytest.approx(direct, abs=1e-7)


def test_the_t_tail_in_logs_goes_on_past_underflow():
    x = np.array([1e200])
    assert noise.student_t(3).logsf(x) == pytest.approx(np.log(2 * np.sqrt(3) / np.pi) - 3 * np.log(x))
    assert noise.student_t(1e12).logsf(np.array([80.0])) == pytest.approx(stats.norm.logsf(80), rel=1e-6)
    assert noise.student_t(1000).logsf(np.array([50.0])) == pytest.approx(
        np.log(stats.t.sf(50, 1000)), rel=1e-9
    )


@pytest.mark.parametrize("name", ["laplace", "logistic", "cauchy", "t(4)"])
def test_false_discoveries_under_each_law(name):
    def effects(random, k):
        return random.choice([-1, 1], k) * random.uniform(1, 2, k) * find_noise(name).ppf(np.array(0.999))

    rows = []
    for seed in range(5):
        study = simulate.two_groups(20_000, 0.1, effects, loc=0.2, scale=1.3, noise=name, seed=seed)
        result = empnull.adjust(study.z, alpha=0.1, noise=name)
        rows.append([*error_and_power(result.reject, study.nonnull), result.lfdr.mean()])
        assert result.p == pytest.approx(2 * find_noise(name).sf(np.abs(result.z)))
    error, power, mean_lfdr = np.mean(rows, axis=0)
    assert error <= 0.12
    assert power > 0.8
    assert mean_lfdr == pytest.approx(0.9, abs=0.02)


def test_ways_to_name_a_law_agree():
    z = simulate.two_groups(3000, 0.05, 8.0, noise="t(5)", seed=0).z
    null = empnull.fit(z, noise="t(5)")
    assert empnull.fit(z, noise="t", df=5) == empnull.fit(z, noise=stats.t(df=5)) == null
    assert_same_null(fit(z, noise=stats.t(5, scale=2)), null.loc, null.scale / 2, within=0.005)
    assert_same_null(empnull.fit(z, noise=noise.student_t(5).cf), null.loc, null.scale)


@pytest.mark.parametrize(
    ("cf", "reference", "reaches"),
    [
        (lambda t: math.exp(-t * t / 2), stats.norm(), 1e-10),
        (lambda t: 1 / (1 + 900 * t * t), stats.laplace(scale=30), 1e-10),
        (lambda t: np.pi * t / np.sinh(np.pi * t), stats.logistic(), 1e-10),
        (lambda t: np.exp(-np.abs(t)), stats.cauchy(), 1e-6),
        (lambda t: np.sin(t) / t, stats.uniform(-1, 2), 1e-2),
        (lambda t: np.sinc(t / (2 * np.pi)) ** 2, stats.triang(0.5, -1, 2), 1e-3),
    ],
)
def test_inversion_meets_its_stated_accuracy_and_warns_past_it(cf, reference, reaches):
    law = noise.from_cf(cf)
    assert law.smallest_tail < reaches
    x = reference.isf(np.geomspace(0.5, 1.01 * law.smallest_tail, 300))
    assert law.sf(x) == pytest.approx(reference.sf(x), rel=1e-3, abs=0)
    assert law.pdf(x) == pytest.approx(reference.pdf(x), rel=0.01, abs=0)
    beyond = x[-1] * np.array([1.05, 2, 100])
    with pytest.warns(empnull.AccuracyWarning, match="upper bound"):
        assert np.all(law.sf(beyond) >= reference.sf(beyond))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda t: 2 * np.exp(-t * t), "at 0 must be 1"),
        (lambda t: np.exp(1j * t - t * t), "complex"),
        (lambda t: np.exp(-t * t) * (1 + 0.1 * np.sin(t) ** 3), "not even"),
        (lambda t: np.exp(-t * t) * (1 + 3 * t * t), "exceeds 1"),
        (np.cos, "does not decay"),
        (lambda t: np.exp(-(t**4)), "positive definite"),
        (lambda t: "no", "no number"),
        (stats.skewnorm(3), "symmetric about 0"),
        (stats.uniform(), "symmetric about 0"),
        (stats.norm, "frozen"),
    ],
)
def test_what_is_no_noise_law_is_refused_with_the_reason(z, function, reason):
    with pytest.raises(empnull.InputError, match=reason):
        empnull.fit(z, noise=function)


@pytest.mark.parametrize("law", [stats.uniform(-1, 2), lambda t: np.sinc(t / np.pi)])
@pytest.mark.parametrize("method", ["auto", "fourier"])
def test_uniform_noise_works_below_its_first_zero(law, method):
    random = np.random.default_rng(0)
    z = 0.3 + 2 * (random.uniform(-1, 1, 20_000) + 2.5 * (random.random(20_000) < 0.2))
    null = empnull.fit(z, method, noise=law)
    assert_same_null(null, 0.3, 2, within=0.04)
    assert null.bounds(0.21).loc.low < 0.3 < null.bounds(0.21).loc.high


@pytest.mark.parametrize(
    "law", [empnull.noise.laplace, empnull.noise.student_t(3), empnull.noise.student_t(90)], ids=str
)
def test_what_a_law_derives_from_its_three_functions(law):
    plain = type(
        "Plain",
        (empnull.Noise,),
        {
            "name": "plain",
            "cf": staticmethod(law.cf),
            "pdf": staticmethod(law.pdf),
            "sf": staticmethod(law.sf),
        },
    )()
    q, x = np.array([1e-9, 0.01, 0.3]), np.array([-7, -0.5, 2, 30])
    assert plain.ppf(np.r_[0, q, 0.8, 1, 2]) == pytest.approx(
        [-np.inf, *law.ppf(np.r_[q, 0.8]), np.inf, np.nan], nan_ok=True
    )
    assert plain.rough_ppf(q) == pytest.approx(law.ppf(q), rel=1e-3)
    assert plain.quartile_spread == pytest.approx(law.ppf(np.array(0.75)) / 0.6744898)
    assert law.cf(plain.frequency_at(q[1:])) == pytest.approx(q[1:], rel=1e-4)
    assert law.rough_sf(x) == pytest.approx(law.sf(x), rel=1e-4)
    assert stats.norm.sf(plain.normal_scores(x)) == pytest.approx(law.sf(x))


@pytest.mark.parametrize(("t", "df"), [(1e130, 2.5), (60, 900), (36.5, 30_000)])
def test_the_far_tail_of_t_is_the_integral_of_its_density(t, df):
    law, step = stats.t(df), t / (df + 1) * (1 + df / t**2)
    ratio = integrate.quad(lambda u: np.exp(law.logpdf(t + step * u) - law.logpdf(t)), 0, np.inf)[0]
    assert empnull.noise.student_t(df).logsf(np.array([t]))[0] == pytest.approx(
        law.logpdf(t) + np.log(step * ratio), abs=1e-7
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: empnull.noise.from_scipy(stats.poisson(3)), "continuous"),
        (lambda: empnull.noise.from_scipy(stats.t(-1)), "valid single numbers"),
        (lambda: empnull.noise.from_scipy(stats.t([3, 4])), "valid single numbers"),
        (lambda: empnull.noise.from_cf(lambda t: np.ones(3)), "one value for each"),
        (
            lambda: empnull.noise.from_cf(lambda t: np.where(t == 0, 1, np.exp(-t * t) / 2)),
            "not continuous",
        ),
        (lambda: empnull.fit([1.0], noise=3), "noise"),
        (lambda: empnull.fit([1.0], 3), "estimator|method"),
    ],
)
def test_what_cannot_be_a_law_or_an_estimator(make, cause):
    with pytest.raises(empnull.InputError, match=cause):
        make()


def test_a_spectrum_that_oscillates_need_not_be_of_a_bounded_law():
    law, x = empnull.noise.from_cf(lambda t: np.cos(t) / (1 + t * t) ** 2), np.linspace(0, 12, 13)
    away = np.array([x - 1, x + 1])  # two humps, each the sum of two Laplace variables
    tails = (2 + abs(away)) * np.exp(-abs(away)) / 4
    assert law.sf(x) == pytest.approx(np.where(away < 0, 1 - tails, tails).mean(axis=0), rel=1e-3)
    assert law.pdf(x) == pytest.approx(((1 + abs(away)) * np.exp(-abs(away)) / 4).mean(axis=0), rel=5e-3)
