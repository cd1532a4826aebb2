"""What is read off fitted mixtures, with their weights and fits set by hand."""

from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy import integrate, special, stats

import empnull
from empnull._mixture import candidates, fitting, lfdr, starts
from empnull._mixture.average import Mixture, Peak
from empnull._mixture.bins import Bins
from empnull._mixture.family import NULL_LOC, SHAPE, family_of
from empnull._mixture.lfdr import LocalFdr, Posterior
from empnull._mixture.scoring import Objective
from empnull._plugins.registry import find_noise
from tests.helpers import problem, quantiles

GAUSSIAN = empnull.noise.gaussian


def at_its_start(**known):
    bins = Bins.of(problem(quantiles((2000, 0, 1))).sample, GAUSSIAN, 0, 1)
    family, objective = family_of(candidates.CONFOUNDED, False, False, True), Objective(bins)
    mixture = Mixture(objective, family, objective(starts.starts(family, bins), family))
    vars(mixture).update({name: one(family) if callable(one) else one for name, one in known.items()})
    return mixture


def test_evidence_of_any_size_gives_weights():
    evidence = np.linspace(-9000, -8990, at_its_start().weights.size)
    assert at_its_start(evidence=evidence).weights == pytest.approx(special.softmax(evidence))


def test_the_shape_and_the_minority_are_averages_over_the_mixtures_that_have_them():
    shaped = at_its_start(weights=lambda family: 0.6 * family.shaped / family.shaped.sum())
    shaped.fits.theta[shaped.family.shaped, SHAPE.start] = 0.2
    assert shaped.skewness_and_kurtosis() == pytest.approx(shaped._moments[2:].mean(axis=1))
    narrow = at_its_start(weights=lambda family: 0.15 * family.is_narrow.any(axis=1))
    parts = [part[narrow.family.is_narrow].mean() for part in narrow.components]
    assert narrow.narrow_minority() == pytest.approx(parts)


@pytest.mark.parametrize(("lead", "is_offered"), [(3, True), (5, False), (-50, True)])
def test_a_skewed_null_is_offered_if_it_fits_about_as_well(lead, is_offered):
    mixture = at_its_start(weights=lambda family: family.is_alike / 2)
    vars(mixture).update(evidence=0 * mixture.weights, objective=mock.Mock(bins=mixture.bins))
    mixture.objective.log_likelihood.return_value = (lead, 0)
    assert bool(mixture.skewed_instead()) == is_offered


@pytest.mark.parametrize(
    ("misfit", "is_ragged"), [((3, 0.02), True), ((3, 0.01), False), ((1.5, 0.02), False)]
)
def test_a_shape_is_in_doubt_if_counts_stray_beyond_chance_and_in_number(misfit, is_ragged):
    mixture = at_its_start(
        centre_misfit=misfit, weights=lambda family: 1.0 * (family.slots == 1) * ~family.shaped
    )
    assert mixture.is_ragged == mixture.shape_in_doubt == is_ragged


def test_the_evidence_at_another_dispersion_and_no_refit_for_a_small_one():
    mixture = at_its_start(raggedness=1.3)
    other = replace(mixture.objective, dispersion=3)
    assert (
        mixture.best_under(3)
        == Mixture(other, mixture.family, other(mixture.fits.theta, mixture.family)).evidence.max()
    )
    assert mixture.at_own_dispersion() is mixture


@pytest.mark.parametrize("normal", [True, False])
def test_effects_cost_more_beside_heavy_tails(normal):
    family_of.cache_clear()
    assert set(family_of(candidates.SIMPLE, False, False, normal).charge_per_root_n) == {
        0.2 if normal else 1
    }


@pytest.mark.parametrize(
    ("rival", "other", "held", "is_taken"),
    [
        (0.47, 0.55, {}, True),
        (0.47, 0.45, {}, False),
        (0.4, 0.55, {}, False),
        (0.47, 0.55, {"loc": 0}, False),
    ],
)
def test_a_close_rival_is_tried_as_the_null_and_the_larger_peak_wins(
    monkeypatch, rival, other, held, is_taken
):
    first = SimpleNamespace(bins=at_its_start().bins, loc=0, scale=1)
    first.two_peaks = lambda: (Peak(0.5, 0, 1), Peak(rival, 3, 1))
    second = SimpleNamespace(two_peaks=lambda: (Peak(other, 3, 1), None))
    monkeypatch.setattr(Mixture, "fit", lambda bins, *_: second if bins.centre == 3 else None)
    found = fitting.fit_mixtures(problem(quantiles((500, 0, 1)), **held), candidates.TRUSTING, first)
    assert found is (second if is_taken else first)


def posterior(name, outside=0):
    """A null of the scale 1.2, with a ninth as many effects 8 spreads to its right."""
    noise, family = find_noise(name), family_of(candidates.SIMPLE, True, True, name == "gaussian").take([3])
    theta, edges = family.mean.copy(), noise.quartile_spread * np.linspace(-10, 10, 201)
    theta[0, [0, 1, NULL_LOC + 1, NULL_LOC + 5, NULL_LOC + 6]] = np.log(0.9), np.log(0.1), 8, np.log(1.2), 0
    law, far = getattr(stats, name.replace("gaussian", "norm")), 9.6 * noise.quartile_spread
    counts = 1000 * np.diff(0.9 * law.cdf(edges, 0, 1.2) + 0.1 * law.cdf(edges, far, 1.2))
    bins = Bins(0, 1, edges, counts * (1 - outside / counts.sum()), 1000, noise)
    return Posterior(bins, family, theta, np.ones(1), (0, 1.2), (1000, 0)), law, far


@pytest.mark.parametrize("outside", [0, 20])
@pytest.mark.parametrize("name", ["gaussian", "logistic"])
def test_tests_beyond_the_bins_that_no_group_expects_are_a_heavy_tail_of_effects(name, outside):
    found, law, far = posterior(name, outside)
    spread = found.bins.noise.quartile_spread
    x = spread * np.array([-13, -11, -5, -3, 2, 5])
    strays = (1 + 2 * outside * (abs(x) > 10 * spread)) / 1000 * stats.cauchy.pdf(x, 0, 7 * spread)
    nulls = 0.9 * law.pdf(x, 0, 1.2)
    expected = np.log(nulls / (nulls + 0.1 * law.pdf(x, far, 1.2) + strays))
    table = LocalFdr.from_posterior(found)
    assert np.log(table.at(x / 1.2)) == pytest.approx(expected, rel=0.004, abs=0.05)
    beyond = table.by_stratum(lambda grid: np.array([1 + 9 * (grid > 3 * spread)]))
    assert beyond.at(spread * np.array([2.5, 3.5]), np.zeros(2)) == pytest.approx(
        1 / (1 + (1 / table.at(spread * np.array([2.5, 3.5])) - 1) * [1, 10]), rel=0.02
    )


def test_a_local_fdr_that_would_rise_again_is_levelled_at_its_mean_over_the_tests():
    found, *_ = posterior("gaussian")
    found.theta[0, [NULL_LOC + 1, NULL_LOC + 6]] = 1, np.log(0.3)  # a narrow group on the null's flank
    table, x = LocalFdr.from_posterior(found), np.linspace(0, 6, 2000)
    nulls = 0.9 * stats.norm.pdf(x)
    both = nulls + 0.1 * stats.norm.pdf(x, 1, 0.3)
    assert integrate.trapezoid(table.at(x) * both, x) == pytest.approx(
        integrate.trapezoid(nulls, x), rel=0.004
    )
    assert np.all(np.diff(table.log_table[0, 200:]) <= 0)
    assert table.log_table[0, 200] == table.log_table[0, 199] > table.log_table[0, 201]


def test_a_shaped_null_has_its_own_density_in_the_local_fdr():
    mixture = at_its_start()
    rows = [0, int(np.argmax(mixture.family.shaped))]
    theta = mixture.fits.theta[rows]

    def tails(skew):
        theta[1, SHAPE.start] = skew
        found = Posterior(mixture.bins, mixture.family.take(rows), theta, np.array([0, 1]), (0, 1), (0, 0))
        return LocalFdr.from_posterior(found).at(np.array([-4.0, 4]))

    assert np.sign(tails(0.3) - tails(0)).tolist() == [-1, 1]


def test_a_kept_local_fdr_is_of_as_many_tests_with_some_finite():
    found, *_ = posterior("gaussian")
    summaries = quantiles((1000, 0, 1)), quantiles((999, 0, 1)), np.full(1000, np.inf)
    assert [found.is_of(empnull.Summary(z), 0, 1) for z in summaries] == [True, False, False]
    assert LocalFdr.of(empnull.Summary([np.inf]), GAUSSIAN, 0, 1, False).at(
        np.array([9, np.inf])
    ).tolist() == [1, 0]


@pytest.mark.parametrize("shaped", [False, True])
def test_cells_beside_a_skewed_law_keep_their_ends_as_normal_scores(monkeypatch, shaped):
    monkeypatch.setattr(
        lfdr, "cells_of", lambda _: lfdr.Cells(np.array([3.0]), np.array([5]), np.array([2.0]))
    )
    monkeypatch.setattr(lfdr, "clean", clean := mock.Mock(wraps=lfdr.clean))
    monkeypatch.setattr(Mixture, "fit", fit := mock.Mock(side_effect=InterruptedError))
    law = SimpleNamespace(symmetric=False, normal_scores=np.square)
    with pytest.raises(InterruptedError):
        LocalFdr.of(empnull.Summary(), law, 1, 2, shaped)
    assert np.ravel(clean.call_args.args[0]).tolist() == [1.25, 5, 2]  # from 0.5² to 1.5²
    assert fit.call_args.args[1] is (candidates.CONFOUNDED if shaped else candidates.ROUGH)
