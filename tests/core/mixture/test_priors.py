"""The null's shape and its prior, against scipy and against integration."""

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull._mixture import origin, shape
from empnull._mixture.bins import Bins

EDGES = np.linspace(-10, 10, 201)
BINS = Bins(0.0, 1.0, EDGES, np.zeros(200), 1.0, empnull.noise.gaussian)
NULL = np.array([[0.3, 0.2, 0.1, -0.3, 0.02, -0.01, 0.01, 0.0]])


def test_the_prior_is_a_multivariate_t_and_a_normal_null_has_its_margin():
    covariance = np.diag(origin._SPREAD**2)
    covariance[1, 3] = covariance[3, 1] = -0.55 * 0.1 * 0.065
    whole = stats.multivariate_t(origin._CENTRE, covariance, df=8)
    margin = stats.multivariate_t(origin._CENTRE[:2], covariance[:2, :2], df=8)
    assert origin.log_prior(NULL, np.array([True]))[0] == pytest.approx(whole.logpdf(NULL), abs=1e-3)
    assert origin.log_margin(0.3, np.exp(0.2)) == pytest.approx(margin.logpdf(NULL[0, :2]), abs=2e-3)


def test_far_from_the_origin_the_prior_is_flat():
    assert origin.log_margin(50, 10) == pytest.approx(origin.log_margin(-7, 1e-3), abs=1e-3)


def test_in_other_units_only_the_shape_has_a_prior():
    (normal, shaped), (_, in_other_units) = origin._precisions()
    assert np.linalg.inv(shaped)[[1, 1, 3], [1, 3, 3]] == pytest.approx(
        [0.01, -0.55 * 0.1 * 0.065, 0.065**2]
    )
    assert normal == pytest.approx(np.diag([25, 100, *[0] * 6]))
    assert in_other_units == pytest.approx(np.pad(shaped[2:, 2:], (2, 0)))


def test_a_small_study_may_be_wider_and_is_widened_a_little():
    reach = np.hypot(1, 1200 / 600)
    assert origin.log_margin(0.1, np.exp(0.2 * reach - 0.03), 600) == pytest.approx(
        origin.log_margin(0.1, np.exp(0.17))
    )
    assert origin.log_margin(0.1, 0.8, 600) == pytest.approx(origin.log_margin(0.1, 0.8))
    widenings = [origin.widening(scale, 600) for scale in (0.8, 1.02, 2)]
    assert widenings == pytest.approx([1, 1.02**0.25, np.exp(1.7 * (1 - 1 / reach) / 1200**0.5)])


def test_the_terms_are_straight_in_the_tails_and_have_their_slopes():
    shape._table.cache_clear()
    x = np.linspace(-19, 19, 3801) + 0.003
    terms, slopes = shape._terms(x)
    assert shape._terms(x + 1e-4)[0] - terms == pytest.approx(1e-4 * slopes, abs=1e-8)
    assert np.ptp(slopes[x > 2.4, 0]) < 1e-6 < slopes[-1, 0]
    assert slopes[x > 2.4, 0][0] == pytest.approx(slopes[x < 2.3, 0][-1], rel=0.02)
    assert terms[::-1, 1] == pytest.approx(shape._terms(x - 0.006)[0][:, 1], abs=1e-6)


def test_the_terms_are_orthonormal_and_move_neither_mean_nor_variance():
    shape._table.cache_clear()
    x = stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    basis = np.column_stack([x**0, x, (x * x - 1) / np.sqrt(2), shape._terms(x)[0]])
    assert basis.T @ basis / x.size == pytest.approx(np.eye(9), abs=0.01)


def test_without_weights_the_null_is_normal():
    locs, scales, weights = np.array([0.5]), np.array([1.3]), np.zeros((1, 6))
    counts = shape.expected(BINS, np.array([1000.0]), locs, scales, weights)[0, 0]
    assert counts == pytest.approx(1000 * np.diff(stats.norm.cdf(EDGES, 0.5, 1.3)), abs=1e-4)
    assert shape.moments(BINS, locs, scales, weights)[:, 0] == pytest.approx([0.5, 1.3, 0, 0], abs=1e-6)


def test_the_moments_are_those_of_the_density():
    null, x = (np.array([0.5]), np.array([1.3]), NULL[:, 2:]), np.linspace(-10, 10, 20_001)
    mass = shape.densities(BINS, x, *null)[0] * 0.001
    mean = mass @ x
    sd = np.sqrt(mass @ (x - mean) ** 2)
    expected = [mean, sd, mass @ ((x - mean) / sd) ** 3, mass @ ((x - mean) / sd) ** 4 - 3]
    assert mass.sum() == pytest.approx(1, abs=1e-4)
    assert shape.moments(BINS, *null)[:, 0] == pytest.approx(expected, abs=1e-3)
