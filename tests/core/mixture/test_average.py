"""The averaged mixtures, on the exact quantiles of known ones that are far from standard units."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, special, stats

import empnull
from empnull._mixture import candidates, misfit, origin, scoring, starts
from empnull._mixture.average import Mixture
from empnull._mixture.bins import Bins
from empnull._mixture.family import NULL_LOC, NULL_SCALE, family_of
from empnull._mixture.fitting import default_fit, first_bins, fit_mixtures
from empnull._mixture.lfdr import LocalFdr, Posterior
from empnull._plugins.registry import find_noise
from tests import helpers

GAUSSIAN, LOC, SCALE = empnull.noise.gaussian, 40.0, 5.0
SIDES = ((0.8, 0, 1), (0.15, 4, 1), (0.05, -5, 1))


def quantiles(parts, n=20_000, law=stats.norm):
    """The parts have shares in the place of counts."""
    return helpers.quantiles(*((round(n * share), *rest) for share, *rest in parts), law=law)


def problem(parts, n=20_000, **held):
    return empnull.Problem(empnull.Summary(LOC + SCALE * quantiles(parts, n)), GAUSSIAN, **held)


@cache
def fitted(*parts):
    return default_fit(problem(parts))


def standard(peak):
    return peak.share, (peak.loc - LOC) / SCALE, peak.scale / SCALE


def test_the_effects_on_each_side_and_together():
    mixture = fitted(*SIDES)
    assert (mixture.null_share, mixture.loc, mixture.scale) == pytest.approx((0.8, LOC, SCALE), rel=0.01)
    assert standard(mixture.effects(1)) == pytest.approx((0.15, 4, 1), rel=0.08)
    assert standard(mixture.effects(-1)) == pytest.approx((0.05, -5, 1), rel=0.08)
    assert standard(mixture.effects()) == pytest.approx(
        (0.2, 1.75, (1 + 0.75 * 0.25 * 81) ** 0.5), rel=0.03
    )
    null, rival = mixture.two_peaks()
    assert (*standard(null), *standard(rival)) == pytest.approx((0.8, 0, 1, 0.15, 4, 1), abs=0.08)
    assert (mixture.narrow_minority(), mixture.is_ragged, mixture.shape_in_doubt) == (None, False, False)


def test_wide_effects_are_no_second_peak():
    assert fitted((0.7, 0, 1), (0.3, 5, 3)).two_peaks()[1].share == 0


def test_a_narrow_minority():
    mixture = fitted((0.75, 0, 1), (0.25, 0.1, 0.3))
    assert standard(mixture.narrow_minority()) == pytest.approx((0.25, 0.1, 0.3), abs=0.05)
    assert mixture.narrow_share == pytest.approx(0.25, abs=0.03)


def test_a_shaped_null_has_the_moments_of_its_tests():
    z = quantiles([(1, 0, 1.2)], law=stats.beta(9, 6, -4.96, 8.26))
    mixture = default_fit(empnull.Problem(empnull.Summary(z), GAUSSIAN))
    assert mixture.is_shaped
    assert (mixture.loc, mixture.scale) == pytest.approx((z.mean(), z.std()), abs=0.01)
    assert mixture.skewness_and_kurtosis() == pytest.approx((stats.skew(z), stats.kurtosis(z)), abs=0.05)


def test_the_overlap_is_the_effects_for_each_null_test_near_its_centre():
    mixture = fit_mixtures(problem([(0.7, 0, 1), (0.3, 2.5, 1)], 200_000), candidates.TRUSTING)
    near = np.diff(stats.norm.cdf([[-1, 1], [-3.5, -1.5]]))[:, 0] * [0.7, 0.3]
    assert mixture.overlap == pytest.approx(near[1] / near[0], rel=0.15)
    loc_se, log_scale_se = mixture.standard_errors
    assert 1 < min(loc_se / SCALE, log_scale_se) / (0.33 * mixture.overlap) < 1.3


@pytest.mark.parametrize("held", [{}, {"loc": LOC}, {"scale": SCALE}])
def test_the_standard_errors_of_pure_noise_are_those_of_a_mean_and_a_variance(held):
    mixture = fit_mixtures(problem([(1, 0, 1)], 5000, **held), candidates.TRUSTING)
    expected = [SCALE / 5000**0.5 * ("loc" not in held), 1 / 10_000**0.5 * ("scale" not in held)]
    assert mixture.standard_errors == pytest.approx(
        1.15 * np.array(expected), rel=0.14
    )  # effects are unknown
    assert (mixture.loc, mixture.scale) == pytest.approx((LOC, SCALE), rel=0.003)


@pytest.mark.parametrize("n", [500, 2000, 200_000])
def test_the_default_discounts_the_counts_for_correlation_and_widens_a_small_study(n):
    mixture = default_fit(empnull.Problem(empnull.Summary(quantiles([(1, 0, 1.5)], n)), GAUSSIAN))
    assert mixture.objective.dispersion == pytest.approx(1 + 1.5 * n / (n + 2000))
    plain = np.exp(mixture.weights @ np.log(mixture.components[2][:, 0]))
    assert mixture.scale == pytest.approx(plain * origin.widening(plain, n))
    assert mixture.softened_weights(3) == pytest.approx(special.softmax(mixture.evidence / 3))
    assert mixture.best_under(mixture.objective.dispersion) == pytest.approx(mixture.evidence.max())


def test_ragged_counts_are_fitted_again_at_their_own_dispersion():
    bins = fitted((1, 0, 1)).bins
    noisy = (bins.counts + np.resize([-1, 1], bins.counts.size) * (6 * bins.counts) ** 0.5).clip(0)
    mixture = Mixture.fit(replace(bins, counts=noisy), candidates.TRUSTING, (False, False))
    assert mixture.objective.dispersion == pytest.approx(5, rel=0.2)
    assert mixture.is_ragged


def test_the_misfit_is_pearsons_less_one_standard_error():
    edges, rates = np.linspace(-5, 5, 41), np.where(abs(np.arange(40) - 19.5) < 15, 100.0, 1)
    bins = Bins(LOC, SCALE, edges, rates + np.resize([30, -30], 40) * (rates > 1), 4000, GAUSSIAN)
    assert misfit.raggedness(bins, rates, 10) == pytest.approx(30 * 9 / 23 / (1 + (2 / 23) ** 0.5))
    assert (
        misfit.raggedness(bins, rates, 37) == misfit.raggedness(replace(bins, counts=rates), rates, 3) == 1
    )
    misplaced = 12 * (30 - (200 / np.pi) ** 0.5) / 8000
    assert misfit.near_centre(bins, rates, LOC + 2.5, 2.5) == pytest.approx(
        (12 / (1 + (2 / 9) ** 0.5), misplaced)
    )
    assert misfit.near_centre(bins, rates, LOC + 25, 2.5) == (1, 0)


def test_the_evidence_is_the_integral_of_the_likelihood_over_the_prior():
    mixture = fit_mixtures(problem([(1, 0, 1)], 400, scale=SCALE), candidates.TRUSTING)
    (row,) = np.flatnonzero(mixture.family.slots == 1)
    family, theta = mixture.family.take([row]), mixture.fits.theta[[row]]
    grid = np.tile(theta, (61 * 61, 1))
    steps = np.linspace(-0.3, 0.3, 61)
    grid[:, [0, NULL_LOC]] += np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    logs = mixture.objective(grid, family.take([0] * len(grid))).objective
    integral = special.logsumexp(logs) + np.log(0.01**2 / (2 * np.pi * 3 * 3))
    assert mixture.evidence[row] - family.log_odds[0] == pytest.approx(integral, abs=0.02)


@pytest.mark.parametrize(
    ("name", "law"), [("gaussian", stats.norm), ("logistic", stats.logistic), ("laplace", stats.laplace)]
)
def test_the_expected_counts_and_densities_are_those_of_the_law(name, law):
    noise = find_noise(name)
    z = LOC + SCALE * quantiles([(1, 0, 1)], law=law)
    bins = Bins.of(empnull.Problem(empnull.Summary(z), noise).sample, noise, LOC, SCALE)
    assert bins.counts == pytest.approx(20_000 * np.diff(law.cdf(bins.edges)), abs=2)
    assert (bins.width / noise.quartile_spread, *bins.bulk) == pytest.approx(
        (0.2 if law is stats.norm else 0.1, 0, 1), abs=0.02
    )
    locs, scales, x = np.array([[0.3, 1.0]]), np.array([[0.8, 1.5]]), np.linspace(-40, 40, 8001)
    counts, densities = (
        bins.expected(np.array([[1000.0, 1000]]), locs, scales)[0, 0],
        bins.densities(x, locs, scales)[0],
    )
    assert counts[0] == pytest.approx(1000 * np.diff(law.cdf(bins.edges, 0.3, 0.8)), abs=0.02)
    assert densities[0] == pytest.approx(law.pdf(x, 0.3, 0.8), abs=1e-9)
    below = np.interp(bins.edges, x, integrate.cumulative_trapezoid(densities[1], x, initial=0))
    assert counts[1] == pytest.approx(1000 * np.diff(below), abs=0.1)
    wider = 1.5**2 - 0.8**2  # by effects, whose variance is in the units of a normal's
    assert densities[1] @ (x - 1) ** 2 / 100 == pytest.approx(
        law.var(0, 0.8) + wider * noise.quartile_spread**2, rel=0.01
    )
    assert bins.background == pytest.approx(
        np.diff(stats.cauchy.cdf(bins.edges, 0, 7 * noise.quartile_spread)), rel=1e-3
    )


def test_another_law_is_fitted_to_the_same_bins():
    z = LOC + SCALE * quantiles([(1, 0, 1)], law=stats.logistic)
    other = default_fit(empnull.Problem(empnull.Summary(z), GAUSSIAN)).under(find_noise("logistic"))
    assert (other.loc, other.scale, other.null_share) == pytest.approx((LOC, SCALE, 1), rel=0.02)


@pytest.mark.parametrize("shaped", [False, True])
@pytest.mark.parametrize(("name", "law"), [("gaussian", stats.norm), ("logistic", stats.logistic)])
def test_the_local_fdr_is_that_of_the_true_mixture(name, law, shaped):
    parts, x = (
        ((0.8, 0, 1), (0.15, 2 + 2 * law.std(), 1), (0.05, -3 - 2 * law.std(), 1)),
        np.linspace(-7, 7, 57),
    )
    summary = empnull.Summary(LOC + SCALE * quantiles(parts, 100_000, law))
    lfdr = LocalFdr.of(summary, find_noise(name), LOC, SCALE, shaped)
    densities = np.array([share * law.pdf(x, mean, sd) for share, mean, sd in parts])
    expected = densities[0] / densities.sum(axis=0)
    assert lfdr.at(x) == pytest.approx(expected, abs=0.03)
    thrice = lfdr.by_stratum(lambda grid: np.array([1 + 2 * (grid > 0)]))
    odds = (1 / lfdr.at(x) - 1) * (1 + 2 * (x > 0))
    assert thrice.at(x, np.zeros(57)) == pytest.approx(1 / (1 + odds), abs=0.01)
    assert thrice.at(x) == pytest.approx(lfdr.at(x))


@pytest.mark.parametrize("held", [(False, False), (True, True)])
def test_the_search_starts_near_the_groups_and_keeps_what_is_held(held):
    for cached in (family_of, starts._plan, scoring._columns):
        cached.cache_clear()
    bins = Bins.of(problem(SIDES).sample, GAUSSIAN, LOC, SCALE)
    family = family_of(candidates.CONFOUNDED, *held, True)
    theta = starts.starts(family, bins)
    assert theta[:, [NULL_LOC, NULL_SCALE]].any(axis=0).tolist() == [not one for one in held]
    shares, locs, scales = scoring.components(bins, theta)
    kind = candidates.Kind
    for row, one in enumerate(family.candidates):
        if one.mirrored and kind.RIGHT in one.groups:
            right = 1 + one.groups.index(kind.RIGHT)
            assert family.spread_step[row, NULL_LOC + right, NULL_LOC + right - 1] == -1
            assert family.spread_step[row, NULL_SCALE + right, NULL_SCALE + right - 1] == 1
        elif (
            one.groups == (kind.LEFT, kind.RIGHT) and one.start == candidates.Start.PEAK and not one.shaped
        ):
            found = np.array([shares[row, :3], locs[row, :3], scales[row, :3]]).T
            assert found == pytest.approx(np.array(SIDES)[[0, 2, 1]], rel=0.3, abs=0.01)
    assert np.all(abs(shares.sum(axis=1) - 1) < 0.35)
    assert family.precision[0, 0] == pytest.approx(1 / 9)


def test_the_information_is_the_curvature_where_the_counts_fit():
    mixture = default_fit(
        empnull.Problem(empnull.Summary(quantiles([(0.9, 0.1, 1.2), (0.1, 5, 1.5)], 3000)), GAUSSIAN)
    )
    row = [int(np.argmax(mixture.weights))]
    family, theta = mixture.family.take(row), mixture.fits.theta[row]
    for column in (0, NULL_LOC, NULL_SCALE):
        step = 1e-5 * np.eye(theta.size)[column]
        change = (
            mixture.objective(theta - step, family).gradient
            - mixture.objective(theta + step, family).gradient
        )
        assert change[0, column] / 2e-5 == pytest.approx(
            mixture.fits.information[row[0], column, column], rel=0.04
        )


@pytest.mark.parametrize("held", [{}, {"loc": LOC}, {"scale": SCALE}], ids=str)
def test_the_first_bins_lie_about_the_null_and_reach_past_it(held):
    bins = first_bins(problem(((0.85, 0, 1), (0.15, 4, 1)), **held))
    assert (bins.centre, bins.unit) == pytest.approx((LOC, SCALE), rel=0.02)
    assert bins.edges[[0, -1]] == pytest.approx([-7.1, 7.1])
    sample = problem([(1, 0, 1)]).sample
    assert [Bins.of(sample, GAUSSIAN, LOC, unit).edges[-1] for unit in (2.5, 1)] == pytest.approx(
        [10.1, 16.1], abs=0.21
    )


@pytest.mark.parametrize(("centre", "unit", "is_kept"), [(0.5, 1.4, True), (0, 2, False), (-3.5, 1, False)])
def test_a_null_that_its_bins_do_not_resolve_or_cover_is_binned_again(centre, unit, is_kept):
    asked = problem([(1, 0, 1)])
    bins = Bins.of(asked.sample, GAUSSIAN, LOC + SCALE * centre, SCALE * unit)
    first = Mixture.fit(bins, candidates.TRUSTING, (False, False))
    assert (fit_mixtures(asked, candidates.TRUSTING, first) is first) == is_kept


def test_a_fit_keeps_its_local_fdr_for_its_own_tests_alone():
    asked, mixture = problem(SIDES), fitted(*SIDES)
    posterior, x = Posterior.of(mixture, asked.summary), np.linspace(-6, 6, 25)
    densities = np.array([share * stats.norm.pdf(x, mean, sd) for share, mean, sd in SIDES])
    assert LocalFdr.from_posterior(posterior).at(x) == pytest.approx(
        densities[0] / densities.sum(axis=0), abs=0.04
    )
    for shift, is_own in ((0.003, True), (0.005, False)):
        assert posterior.is_of(asked.summary, mixture.loc + shift * SCALE, mixture.scale) == is_own


def test_the_local_fdr_beside_a_skewed_null_is_that_of_its_normal_scores():
    law, z = stats.gumbel_r(LOC, SCALE), quantiles(SIDES)
    skewed = empnull.adjust(
        np.where(z < 0, law.ppf(stats.norm.cdf(z)), law.isf(stats.norm.sf(z))), null=law
    )
    assert skewed.lfdr == pytest.approx(empnull.adjust(z, null="theoretical").lfdr, abs=0.02)


@pytest.mark.parametrize(
    ("name", "model"), [("gaussian", candidates.CONFOUNDED), ("logistic", candidates.ROUGH)]
)
def test_the_objective_is_the_poisson_likelihood_with_the_stated_priors(name, model):
    family_of.cache_clear()
    noise = find_noise(name)
    bins = Bins.of(problem(SIDES).sample, noise, LOC, SCALE / noise.quartile_spread)
    family, objective = (
        family_of(model, False, False, name == "gaussian"),
        scoring.Objective(bins, 2.0, 0.9),
    )
    theta = starts.starts(family, bins)
    fits, n = objective(theta, family), 20_000 / 2
    likelihoods = (
        stats.poisson.logpmf(bins.counts.round(), fits.rates)
        - stats.poisson.logpmf(bins.counts.round(), bins.counts)
    ).sum(axis=1)
    assert objective.log_likelihood(fits.rates) == pytest.approx(likelihoods / 2, rel=0.02, abs=3)
    for row, one in enumerate(family.candidates):
        least = 0.5 if candidates.Kind.NARROW in one.groups else 0.9
        short = max(np.log(max(least, one.least_share)) - theta[row, 0], 0)
        shares, distances, widths = theta[row, :15].reshape(3, 5)[:, family.is_effect[row]]
        per_root_n = (
            1.0
            if name != "gaussian" and model.candidates[row].effects is candidates.ANY
            else one.effects.charge_per_root_n
        )
        charge = (
            max(per_root_n * n**0.5, one.effects.least_charge)
            * np.exp(shares - ((distances / 1.5) ** 2 + widths**2) / 2).sum()
        )
        prior = (
            -family.precision[row] @ (theta[row] - family.mean[row]) ** 2 / 2 - 10 * n * short**2 - charge
        )
        if model.knows_z:
            null = np.r_[
                LOC + SCALE * theta[row, NULL_LOC], np.log(SCALE) + theta[row, NULL_SCALE], theta[row, 15:]
            ]
            prior += origin.log_prior(null[None], family.shaped[[row]], 20_000)[0][0]
            assert family.free[row, 15:].all() == one.shaped
        assert fits.objective[row] - objective.log_likelihood(fits.rates[[row]])[0] == pytest.approx(prior)
    moved = theta + 1e-6 * (np.arange(theta.shape[1]) == 0)
    assert (objective(moved, family).objective - fits.objective) / 1e-6 == pytest.approx(
        fits.gradient[:, 0], rel=1e-3, abs=1
    )


@pytest.mark.parametrize("n", [2000, 300_000])
@pytest.mark.parametrize("model", [candidates.CONFOUNDED, candidates.TRUSTING], ids=["default", "trusting"])
def test_the_search_ends_at_the_top_for_every_likely_mixture(model, n):
    z = 0.2 + 1.1 * quantiles(((0.6, 0, 1), (0.3, 2.5, 1), (0.1, -4, 2)), n)
    mixture = fit_mixtures(empnull.Problem(empnull.Summary(z), GAUSSIAN), model)
    fits = mixture.fits
    for _ in range(4):
        fits = scoring.maximise(mixture.objective, mixture.family, fits.theta)
    assert mixture.weights @ (fits.objective - mixture.fits.objective) < 0.5
    assert fits.objective.max() - mixture.fits.objective.max() < 1
