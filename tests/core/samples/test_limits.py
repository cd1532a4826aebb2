"""The samples' model where it changes its way: few features, many samples, single floats, odd values."""

import numpy as np
import pytest
from scipy import linalg

from empnull._samples import checks, factors, projection, shift
from empnull._samples.factors import Factors
from empnull._samples.fills import Fills
from empnull._samples.moderation import VariancePrior
from empnull._samples.projection import Rows, Space
from empnull._samples.scales import kind_of
from tests.core.samples.test_checks import suspects_among
from tests.core.samples.test_reference import learned
from tests.helpers import samples

RANDOM = np.random.default_rng(0)
LOGS = RANDOM.normal(20, 2, (1000, 1)) + RANDOM.normal(0, 0.3, (1000, 8))


def test_five_samples_are_too_few_for_a_suspect_and_so_are_others_that_are_not_at_home():
    y, group, _ = samples(features=300, size=20, factors=0, share=0)
    y[:200] += np.outer(np.resize([-40, 40], 200), np.where(np.arange(20) == 0, 1, group))
    assert suspects_among(y, group) == [0]
    assert suspects_among(y[:, :5], group[:5]) == []
    y[:200, 2:] += np.outer(np.resize([-40, 40], 200), np.resize([0.25, 0.25, -0.25, -0.25], 18))
    assert suspects_among(y, group) == []


def test_samples_that_each_have_their_own_code_are_independent():
    model, test = learned(*samples(features=300, size=10)[:2])
    assert checks.dependence(model, test, np.arange(10)) == 1


def test_the_edge_of_noise_narrows_as_factors_are_taken_out():
    def number(last):
        variances = np.array([*[1e3] * 10, last, *np.ones(19)])
        return factors._standing_out(variances, variances.sum(), 30, 90)[0]

    edge = 2.25 * 19 / (20 - 2.25)  # (1 + √(20/80))² times the mean of the 20 that are left
    assert (number(0.99 * edge), number(1.01 * edge)) == (10, 11)
    assert factors._standing_out(10.0 ** np.array([9, 6, 3]), 1.002e9, 30, 900)[0] == 2


def test_the_search_of_a_cohort_finds_the_strongest_directions_and_each_samples_noise(monkeypatch):
    monkeypatch.setattr(factors, "_SEARCHED", 6)
    random, group = np.random.default_rng(1), np.arange(60) % 2
    places, spreads = (
        linalg.null_space([np.ones(60), group])[:, [5, 20]],
        np.where(np.arange(60) < 30, 1, 1.3),
    )
    y = (
        random.standard_normal((4000, 2)) * [9, 2.5] @ places.T
        + random.standard_normal((4000, 60)) * spreads
    )
    model, _ = learned(y, group)
    assert abs(np.diag(places.T @ model.factors.directions)) == pytest.approx(1, abs=0.02)
    monkeypatch.undo()
    assert model.sample_precisions.mean() == pytest.approx(
        learned(y, group)[0].sample_precisions.mean(), rel=0.08
    )


def test_the_rounds_end_when_the_strongest_factor_has_settled():
    (y, group, _), shown = samples(features=300, size=10), []
    model = learned(y, group)[0]
    factors.learn_factors(model.rows, model.design, model.rows.means, shown.append)
    assert 2 < len(shown) < 8
    assert shown[:3] == [0.5, 0.75, 0.875]


def test_the_covariance_counts_what_the_gaps_hide():
    values, weights, unseen = RANDOM.standard_normal((5, 4)), RANDOM.random(5), RANDOM.random(4)
    found = factors._times_covariance(Rows(values, None, None, None, []), weights, unseen, 2 * np.eye(4))
    assert found == pytest.approx(2 * (values.T * weights @ values + np.diag(unseen)))


def test_uneven_noise_beside_a_covariate_and_a_sample_that_is_fitted_exactly():
    own, x = np.linspace(0.5, 3, 30), np.linspace(-1, 2, 30)
    basis = np.linalg.qr(np.column_stack([np.ones(30), np.arange(30) == 0, x]))[0]
    free = linalg.null_space(basis.T)
    precisions = np.diag(free @ np.linalg.inv(free.T * own @ free) @ free.T)
    expected = np.linalg.inv(basis.T / own @ basis)[2, 2] - 1
    assert factors.uneven_noise(basis, precisions, basis[:, 2]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("gap", [0, np.nan])
def test_single_floats_are_summed_as_doubles(gap):
    values = (1e4 + RANDOM.random((2, 4000))).astype(np.float32)
    values[1, 0] += gap
    exact, basis = values[0].astype(float), np.ones((4000, 1)) / 4000**0.5
    rows = Rows.of(values, basis)
    assert rows.means[0] == pytest.approx(exact.mean(), rel=1e-12)
    assert Space.of(basis).project(rows).rest[0] == pytest.approx(4000 * exact.var(), rel=1e-9)


def test_gaps_are_filled_in_batches_and_a_lost_pair_costs_one_degree_of_freedom(monkeypatch):
    monkeypatch.setattr(projection, "_GAPS", 4)
    values, pairs = RANDOM.standard_normal((5, 8)), np.eye(4).repeat(2, axis=0) / 2**0.5
    values[:, :2], values[4, 2:] = np.nan, 1
    rows = Rows.of(values, pairs)
    assert [part.tolist() for part, _ in rows.gaps] == [[0, 1], [2, 3]]
    assert Space.of(pairs).project(rows).freedom.tolist() == [3, 3, 3, 3, 0]


def test_one_huge_variance_does_not_raise_the_floor_of_the_others():
    squares = np.r_[RANDOM.chisquare(4, 28), 1e12]
    found = VariancePrior.fit(squares, np.full(29, 4.0), np.zeros(29))
    assert found.posterior(np.zeros(1), np.zeros(1), np.zeros(1))[0] < 10


@pytest.mark.parametrize(("spread", "doubt"), [(2.2, "spread"), (6, None)])
def test_a_shift_that_is_kept_is_in_doubt_unless_the_effects_are_clearly_real(spread, doubt):
    random = np.random.default_rng(2)
    scores, hidden = (
        random.standard_normal((3000, 1)),
        Factors(np.zeros((12, 2)), None, np.array([3.0]), 1.0),
    )
    contrasts = 1.5 * scores[:, 0] + spread * random.standard_normal(3000)
    found = shift.learn_shift(
        contrasts, scores, np.ones(3000), np.full(3000, 100.0), hidden, 0, 1, np.zeros(3000, bool)
    )
    assert (found.believed < 0.75, found.doubt) == (True, doubt)


def with_floor(rows):
    logs = LOGS.copy()
    logs[rows, 0] = 5
    return logs


def test_a_constant_fill_is_found_whatever_a_few_rows_do():
    odd = with_floor(slice(50))
    odd[0, 1], odd[1, 1:3] = 1e4, 5.5
    odd[60:, 7] = np.where(np.arange(940) < 100, 6, odd[60:, 7])
    assert Fills.find(odd) == Fills(constant=5)
    near = with_floor(slice(50))
    near[:49, 1:] += 5.5 - near[:49, 1:].min(axis=1, keepdims=True)
    near[49, 1:] += 1e4
    assert Fills.find(near) == Fills()
    assert (
        Fills.find(np.ones((20, 3)))
        == Fills.find(np.column_stack([np.full(20, 5), LOGS[:20, 0]]))
        == Fills()
    )


def test_piles_on_a_few_values_are_counts_and_no_fills():
    logs = np.sort(LOGS, axis=1)
    logs += np.resize([0, 0.3, 0.7], (1000, 1)) + np.arange(1000)[:, None] // 20 * 0.01 - logs[:, 1:2]
    for step in (0, 1):
        logs[:, 0] = logs[:, 1] - step
        assert Fills.find(logs) == Fills()


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.r_[2 ** (LOGS - 18), [[330.5] * 8]], "tpm"),
        (np.r_[2 ** (LOGS - 19), [[250.5] * 8]], "logs"),
        (
            np.r_[RANDOM.poisson(2 ** (LOGS - 15)) * np.linspace(0.9, 1.2, 8), [[np.nan, *[1] * 7]]],
            "counts",
        ),
        (RANDOM.poisson(2 ** (LOGS - 15)) * np.linspace(0.9, 1.2, 8) / 8, "tpm"),
        (
            1e6
            * 2**LOGS
            / (2**LOGS).sum(axis=0)
            * np.linspace(1, 1.005, 8)
            * np.r_[1e-3, np.ones(999)][:, None],
            "tpm",
        ),
        (np.c_[LOGS[:, :7] / 10, LOGS[:, 7] / 1e5], "logs"),
    ],
)
def test_more_kinds_at_their_edges(values, kind):
    assert kind_of(values) == kind


def test_a_mean_among_the_contrasts_is_no_covariate_and_a_lost_group_is_no_test():
    y, group, _ = samples(features=200, size=8)
    y[0, group == 1] = np.nan
    model, test = learned(y, group)
    assert np.isnan([one.effect[0] for one in test.of()[:2]]).all()
    assert not model.test(np.c_[group - 0.5, np.ones(8)]).follows_mean
