"""The pieces of the samples' model that the plain one takes for granted or leaves out."""

import numpy as np
import pytest
from scipy import interpolate, special

import empnull
from empnull._samples import factors, moderation, shift
from empnull._samples.fills import Fills
from empnull._samples.moderation import VariancePrior
from empnull._samples.projection import Rows, Space
from empnull._samples.scales import Scale, kind_of
from tests.core.samples.test_reference import learned
from tests.helpers import quiet, samples

RANDOM = np.random.default_rng(0)
LOGS = RANDOM.normal(20, 2, (1000, 1)) + RANDOM.normal(0, 0.3, (1000, 8))


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_the_trend_is_a_natural_spline_that_stays_level_beyond_the_data():
    means, knots = np.linspace(2, 11, 400), np.array([2, 5, 8, 11.0])
    curve = interpolate.CubicSpline(knots, [1, -1, 0.5, 0], bc_type="natural")
    freedom = np.full(400, 1e6)
    for unit in (1e-12, 1e9):
        prior = VariancePrior.fit(unit * freedom * np.exp(curve(means)), freedom, means)
        found = prior.posterior(np.zeros(4), np.zeros(4), np.array([-5, 3, 9.5, 30]))[0]
        assert found / unit == pytest.approx(np.exp(curve([2, 3, 9.5, 11])), rel=1e-4)
    assert VariancePrior.fit(freedom, freedom, 5 + 1e-12 * means).knots.size == 0
    for value in (1e-6, 0.3, 50):
        assert special.polygamma(1, moderation._inverse_trigamma(value)) == pytest.approx(value)


def test_a_variance_of_0_does_not_rule_the_prior():
    variances = np.r_[0, np.full(28, 1e4)]
    floored = VariancePrior.fit(np.r_[0.1, variances[1:]], np.ones(29), np.zeros(29))
    assert VariancePrior.fit(variances, np.ones(29), np.zeros(29)).freedom == pytest.approx(floored.freedom)


@pytest.mark.parametrize(("features", "number"), [(4000, 2), (400, 1), (3, 1)])
def test_a_factor_stands_out_beyond_the_edge_of_pure_noise(features, number):
    variances = np.array([1e3, 1.45, *np.ones(28)])
    found, noise = factors._standing_out(variances, variances.sum(), 30, features)
    assert (found, noise) == (number, pytest.approx(variances[number:].mean()))


def test_what_is_not_removed_stays_in_the_sum_of_squares():
    y, group, _ = samples(features=300, size=10)
    model = learned(y, group)[0]
    whitened = model.factors.squares(model.learned.found)
    assert model.factors.squares(model.learned.found, 0.3) == pytest.approx(
        0.3 * whitened + 0.7 * model.plain.rest
    )


def test_the_corrected_values_have_the_noise_alone_and_the_tested_effect(random):
    y, group, _ = samples(features=1500, size=12, confounding=0.6)
    model, test = learned(y + 0.3 * group + random.normal(0, 0.4, 12), group)
    corrected, hidden = model.corrected(None, [test]), model.factors
    assert corrected @ (group - 0.5) / 3 == pytest.approx(test.of()[0].effect)
    assert corrected.mean(axis=1) == pytest.approx(test.of()[2])
    assert corrected @ hidden.directions == pytest.approx(
        hidden.scores(model.learned.found) * hidden.noise**0.5
    )
    places = test.places(2)
    within = places - model.design @ (model.design.T @ places)
    assert (within**2).sum(axis=0) == pytest.approx((hidden.variances - hidden.noise)[:2])
    assert np.all(places.max(axis=0) > -places.min(axis=0))


def test_gaps_leave_the_noise_and_the_shift_as_they_are(random):
    y, group, _ = samples(features=6000, size=12, confounding=0.7, share=0, factors=1)
    holed = np.where(random.random(y.shape) < 0.25, np.nan, y)
    holed[:300, group == 0] = np.nan
    (whole, whole_test), (model, test) = learned(y, group), learned(holed, group)
    assert model.factors.noise == pytest.approx(whole.factors.noise, rel=0.03)
    assert model.factors.variances[1:] == pytest.approx(model.factors.noise, rel=0.2)
    assert test.shifts[0].variance == pytest.approx(whole_test.shifts[0].variance, rel=0.12)
    assert test.places(1) == pytest.approx(whole_test.places(1), abs=0.12)


def test_a_contrast_that_few_features_have_is_not_corrected():
    y, group, _ = samples(features=400, size=12)
    y[90:, group == 0] = np.nan
    assert learned(y, group)[1].shifts[0].believed == 0


def test_the_covariance_of_a_gap_with_a_factor_is_that_of_generalised_least_squares(random):
    basis, seen = np.linalg.qr(random.standard_normal((9, 3)))[0], np.arange(9) > 1
    space, weights = Space(basis, np.array([1, 0.8, 0.5]), 1), random.standard_normal((3, 2))
    rows = Rows.of(np.where(seen, random.standard_normal((1, 9)), np.nan), basis[:, :1])
    precision = np.eye(9) - basis * space.signal @ basis.T
    expected = weights.T @ basis[~seen].T @ np.linalg.inv(precision[:2, :2]) @ basis[~seen] @ weights
    assert space.gap_covariance(rows, weights)[0] == pytest.approx(expected)


def test_a_sample_that_is_there_twice_is_noticed_among_gaps_in_any_units():
    y, group, _ = samples(features=400, size=10)
    y = 1e5 * y[:, [*range(10), 0]]
    y[:200, 0] = np.nan
    assert learned(y, np.append(group, 0))[0].factors.freedom == 8


@pytest.mark.parametrize("size", [5, 5000])
def test_controls_are_weighed_against_the_belief(size, random):
    fitted = 2 * random.standard_normal(size)
    t = 3 + 0.8 * fitted + 1.5 * random.standard_normal(size)
    (slope, _), (squares,), *_ = np.polyfit(fitted, t, 1, full=True)
    precisions = size * fitted.var() / (squares / size), 1 / 0.3**2
    assert shift._by_controls(0.2, t, fitted + 7) == pytest.approx(
        np.average([slope, 0.2], weights=precisions)
    )


@pytest.mark.parametrize(("narrowing", "half"), [(1, 8), (2, 32), (9, 50)])
def test_a_shift_that_narrows_the_bulk_may_be_a_larger_surprise(narrowing, half):
    t = np.linspace(-2, 2, 50)
    found = [shift._by_separation(surprise, 10, narrowing**0.5 * t, t) for surprise in (half, 2 * half)]
    assert found == pytest.approx([1 / 2, 1 / 65])


def test_a_test_of_several_levels_does_not_depend_on_the_features_units():
    y, _, _ = samples(features=500, size=12)
    level = np.array(list("abc") * 4)
    found, scaled = (
        quiet(empnull.adjust, samples=one, design=level, counts=False).p for one in (y, 1e4 * y)
    )
    assert scaled == pytest.approx(found, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (-LOGS, "logs"),
        (2 ** (LOGS - 12) - 300, "logs"),
        (np.where(np.arange(1000)[:, None] < 3, 350.5, 2 ** (LOGS - 18)), "tpm"),
        (2 ** (LOGS - 20) / (2 ** (LOGS - 20)).sum(axis=0) * np.linspace(0.5, 1, 8), "proportions"),
        (np.where(LOGS > 25, np.nan, RANDOM.poisson(2 ** (LOGS - 13)) * 1.01 + 0.01), "counts"),
    ],
    ids=["negative", "mostly negative", "a few large ones", "parts of less than 1", "estimated, with gaps"],
)
def test_the_kind_at_its_edges(values, kind):
    assert kind_of(values) == kind


def test_the_words_and_the_ends_of_each_scale(random):
    shares = Scale.learn(np.full((9, 4), 0.5), "proportions", 2)
    assert shares.logged(np.array([[0.0, 1]])) == pytest.approx(np.array([[-1, 1]]) * np.log2(1001))
    assert "log2 odds" in shares.words
    counts = random.poisson(2 ** (LOGS - 13))
    assert "median ratios" in Scale.learn(counts, "counts", 4).words
    assert "relative abundances" in Scale.learn(counts / counts.sum(axis=0), "proportions", 4).words
    sparse = random.poisson(0.7, (300, 40))
    assert Scale.learn(sparse, "counts", 20).filter == "occur in 10 samples"
    sparse[:50] += 30
    assert Scale.learn(sparse, "counts", 20).filter == "occur in 10 samples"
    sparse[:100] += 30
    assert Scale.learn(sparse, "counts", 20).filter == "reach 10 in 17 samples"


def test_a_sample_without_the_usual_features_still_gets_a_depth():
    values = 2 ** np.tile(LOGS[:, :1], 4) * [1, 1, 1, 16]
    values[:900, 3], values[900:, :2] = np.nan, np.nan
    depths = Scale.learn(values, "tpm", 2).depths
    assert depths[3] > 3 * depths[0]


@pytest.mark.parametrize(("rows", "is_found"), [(25, False), (45, True)])
@pytest.mark.parametrize("way", ["constant", "step", "tie"])
def test_a_fill_must_show_in_three_rows_of_a_hundred(way, rows, is_found):
    logs, least = LOGS.copy(), LOGS[:rows, 1:].min(axis=1)
    logs[:rows, 0] = {"constant": 5, "step": least - 2, "tie": least}[way]
    expected = {"constant": Fills(5), "step": Fills(step=pytest.approx(2)), "tie": Fills(step=0)}[way]
    assert Fills.find(logs) == (expected if is_found else Fills())


def test_ties_at_both_ends_are_no_fills():
    assert Fills.find(np.tile(LOGS, 2)) == Fills()
