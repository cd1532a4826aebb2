"""The pieces of the covariate's model against scipy, finite differences and plain linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import empnull
from empnull._covariate import likelihood, smoothing
from empnull._covariate.curves import Curves, Effects
from empnull._covariate.likelihood import Likelihood, State
from empnull._covariate.strata import Grid
from tests.helpers import along_a_covariate, codes, fit, mixture, quiet

GAUSSIAN, EDGES = empnull.noise.gaussian, np.linspace(-6, 6, 25)
ODDS = np.array([[0.01, 0.02, 0.001], [0.1, 0.3, 0.01], [0.05, 0.05, 0.0001]])
CURVES = Curves(
    np.array([0.5]),
    np.array([0.6, 0.3, 0.1]),
    np.array([10, 11.0, 9]),
    np.array([2, 3.0, 1.5]),
    Effects(ODDS, np.array([6, 9.0, 7]), 0.4, 2.0),
)
DESIGN = np.column_stack([np.ones(4), np.linspace(-1, 1, 4)])
AT = np.array([[0, -0.2, -2, -2.5, -4, 1.1, -1, 0.1, 0.05], [0, 0.1, 0.3, 0, 0, 0.1, 0, 0, 0]]).T


def model(coefficients=AT, n=5000, noise=GAUSSIAN):
    """With the counts that it expects."""
    far = np.diff(stats.norm.cdf(EDGES / 5), prepend=0, append=1)
    blank = Likelihood(np.full((4, 26), n / 26), EDGES, noise, DESIGN, far, 0.0)
    return replace(blank, counts=blank.at(coefficients).rates)


def test_the_odds_and_weights_of_a_stratum_are_those_of_its_mixture():
    def odds(standard):
        z, width = CURVES.scales * standard, np.hypot(CURVES.scales, 0.4 * CURVES.effects.sizes)
        parts = [
            stats.norm.pdf(z, *one)
            for one in ((-CURVES.effects.sizes, width), (CURVES.effects.sizes, width), (0, 10))
        ]
        return (ODDS.T * parts).sum(axis=0) * CURVES.scales

    nulls = CURVES.shares / (1 + ODDS.sum(axis=1))
    expected = [odds(x) / np.average(odds(x), weights=nulls) for x in (-4, 0.5, 3)]
    assert pytest.approx(np.array(expected)) == CURVES.odds_ratios(np.array([-4, 0.5, 3])).T
    near_calls, counts = sum(map(odds, (-3.5, -2.5, 2.5, 3.5))), np.array([10, 30, 5])
    assert CURVES.weights(counts) == pytest.approx(near_calls / np.average(near_calls, weights=counts))
    assert CURVES.null_shares(nulls.sum()) == pytest.approx(1 / (1 + ODDS.sum(axis=1)))


def test_levelled_and_marginal_scores():
    z = np.array([-40, 4, 10.5, 19, 80])
    assert CURVES.levelled(z, np.array([0, 1, 2, 1, 0]), 1, 4) == pytest.approx(
        [-99, 1 - 28 / 3, 5, 1 + 32 / 3, 141]
    )
    below, above = (
        CURVES.shares @ tail(z, CURVES.locs[:, None], CURVES.scales[:, None])
        for tail in (stats.norm.cdf, stats.norm.sf)
    )
    assert CURVES.marginal_scores(z, GAUSSIAN) == pytest.approx(
        np.where(z < 10, stats.norm.ppf(below), stats.norm.isf(above)), abs=0.002
    )
    assert CURVES.marginal_scores(np.array([-2989.0, 3011]), GAUSSIAN) == pytest.approx(
        [-1000, 1000], abs=3
    )


@pytest.mark.parametrize(
    ("locs", "scales", "matters"),
    [(0, [2, 2.5, 2], False), (0, [2, 2.7, 2], True), ([5, 5.9, 5], 2, False), ([5, 6.1, 5], 2, True)],
)
def test_when_one_null_would_be_clearly_wrong(locs, scales, matters):
    curves = replace(CURVES, locs=np.zeros(3) + locs, scales=np.zeros(3) + scales)
    assert (curves.matters, curves.null_varies) == (matters, True)


def test_curves_are_flat_only_if_the_effects_are_too():
    level, even = (
        replace(CURVES, locs=np.zeros(3), scales=np.ones(3)),
        Effects(ODDS[[0, 0, 0]], np.ones(3), 0.4, 1),
    )
    effects = even, even._replace(odds=ODDS), even._replace(sizes=np.arange(3))
    assert [replace(level, effects=one).is_flat for one in effects] == [True, False, False]


@pytest.mark.parametrize("law", ["gaussian", "laplace"])
def test_the_rates_are_those_of_a_warped_null_beside_normal_effects(law):
    noise, (loc, scale, left, right, far, size, spread, skew, tails) = (
        getattr(empnull.noise, law),
        (AT @ DESIGN.T)[..., None],
    )
    u = (EDGES - loc) / np.exp(scale) * noise.quartile_spread
    width = np.hypot(np.exp(scale), np.exp(size + spread))
    below = noise.cdf(2 * np.sinh(np.arcsinh(u / 2) * np.exp(tails) - skew)) + np.exp(far) * stats.norm.cdf(
        EDGES / 5
    )
    below += sum(
        np.exp(odds) * stats.norm.cdf(EDGES, loc + side * np.exp(size), width)
        for odds, side in ((left, -1), (right, 1))
    )
    below /= 1 + np.exp(left) + np.exp(right) + np.exp(far)
    assert model(noise=noise).counts == pytest.approx(5000 * np.diff(below, prepend=0, append=1), abs=0.01)


def test_the_information_is_the_curvature_and_the_search_finds_the_mode():
    at = AT + np.outer([0.01, 0.6, *[0] * 7], [1, 0])  # where both prices are paid
    exact, steps = model(at), 1e-5 * np.eye(18).reshape(-1, 9, 2)
    bends = np.array(
        [(exact.at(at - step).gradient - exact.at(at + step).gradient) / 2e-5 for step in steps]
    )
    assert exact.at(at).information == pytest.approx(bends, rel=1e-3, abs=0.05)
    sds = np.where(np.arange(9)[:, None] < 4, 0.05, 0) * [1, 1]
    means = at + 3 * sds

    def loss(free):
        return (
            -exact.at(np.vstack([free.reshape(4, 2), means[4:]])).value / 4
            + np.sum((free - means[:4].ravel()) ** 2) / 0.005
        )

    best = optimize.minimize(loss, at[:4].ravel()).fun
    assert loss(exact.maximise(at - 0.5, means, sds, 4).coefficients[:4].ravel()) == pytest.approx(
        best, abs=0.6
    )


def test_the_prices_and_the_doubt_are_paid_for_each_test():
    at = AT + np.outer([0.3, 0.7, *[0] * 7], [1, 0])
    exact, curves = model(at), at @ DESIGN.T
    state, odds = replace(exact, origin=0.1, doubt=0.3).at(at), np.exp(curves[2:5]).sum(axis=0)
    assert state.doubted == pytest.approx(0.3 * 5000 * np.sum((odds / (1 + odds)) ** 2))
    prices = 5000 * np.sum(0.025 * 0.2**2 + 0.05 * (curves[1] - curves[8]) ** 2)
    assert state.value == pytest.approx(
        np.sum(exact.counts * np.log(exact.counts / 5000)) - prices - state.doubted
    )


def test_a_stratum_that_is_clearly_wider_says_by_how_much():
    counts = model(n=10**6).counts
    counts[2] = model(AT + np.outer(np.arange(9) == likelihood.SCALE, [0.1, 0]), 10**6).counts[2]
    assert replace(model(), counts=counts).at(AT).wider == pytest.approx([0, 0, 0.1, 0], abs=0.015)


def test_the_dispersion_leaves_out_a_misfit_that_all_strata_share():
    exact = model(np.where(np.arange(2), 0, AT), 10**5)
    counts = exact.counts + 3 * exact.counts**0.5 * np.array([[1], [-1], [1], [-1]])
    assert replace(exact, counts=counts).dispersion(
        exact.counts * np.linspace(0.5, 2, 26)
    ) == pytest.approx(9, rel=0.02)
    assert exact.dispersion(exact.counts) == 1


def normal_state(data, precision, means):
    """Of a likelihood that is exactly normal about ``data``, at the prior's means."""
    away = (data - means).ravel()
    return State(
        means, -precision * away @ away / 2, precision * away, precision * np.eye(away.size), None, None, 0
    )


def test_the_evidence_of_a_normal_likelihood_is_exact():
    data, means, sds = np.array([[1.0, -2, 0.5]]), np.array([[0.2, 0, 0.5]]), np.array([[0.5, 2, 0]])
    mode = means + (data - means) * 4 * sds**2 / (1 + 4 * sds**2)
    state = normal_state(data, 4, mode)._replace(doubted=0.25)
    expected = stats.norm.logpdf(data, means, np.hypot(0.5, sds)) - stats.norm.logpdf(0, 0, 0.5)
    assert smoothing._evidence(state, means, sds) == pytest.approx(expected.sum() + 0.25)


@pytest.mark.parametrize("dispersion", [1, 30])
def test_each_curve_bends_as_far_as_its_evidence_is_best(dispersion):
    shape, means = np.arange(1, 10) ** -1.3, np.full((4, 11), 0.1)
    assert smoothing._prior_sds(np.array([[2.0, 3]]), np.array([5])) == pytest.approx(
        np.array([[5, *2 * shape, 3]])
    )
    data = means + np.outer([0, 0.05, 0.2, 0.9], [1, *shape, 0])
    fractions = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
    sds = np.hypot(np.outer(0.8 * fractions, shape), (dispersion / 4000) ** 0.5)
    evidence = stats.norm.logpdf((data - means)[:, None, 1:-1], 0, sds).sum(axis=2) - 3 * (fractions > 0)
    state = normal_state(data, 4000, means + 0.02)
    found = smoothing._best_bends(state, means, np.tile([0.8, 0], (4, 1)), np.ones(4), dispersion)
    assert found[:, 0] == pytest.approx(0.8 * fractions[evidence.argmax(axis=1)])


def test_the_rough_null_is_that_of_the_quantiles():
    ranks = np.linspace(0.02, 0.98, 30)
    design = np.column_stack([np.cos(np.pi * np.outer(ranks, np.arange(10))), 0 * ranks])
    expected = np.array([0.5 + 0.3 * design[:, 1], 0.2 - 0.2 * design[:, 1]])
    counts = 1000 * np.diff(
        stats.norm.cdf(EDGES, expected[0, :, None], np.exp(expected[1, :, None])), prepend=0, append=1
    )
    assert smoothing._rough_null(counts, EDGES, design) @ design.T == pytest.approx(expected, abs=0.04)


def test_the_neighbours_of_a_jump_are_as_wide_and_strays_are_beside_a_narrow_null():
    found = smoothing._beside_jumps(np.log([1, 1.5, 3, 4, 1, 9]), np.array([0, 0, 0.1, 0, 0, 0.1]))
    assert found == pytest.approx([1, 2, 1, 1, 1, 1])
    counts = np.zeros((2, 26))
    counts[0, [14, 15, 17, 19]], counts[1, 15] = (900, 30, 20, 50), 1000  # at 0.75, 1.25, 2.25 and 3.25
    assert smoothing._strays(
        counts, EDGES, np.array([0.75, 0]), np.array([0.1, 0.4]), 0.5
    ) == pytest.approx(0.05)
    counts[1] *= 100
    assert smoothing._strays(
        counts, EDGES, np.array([0.75, 0]), np.array([0.1, 0.4]), 0.5
    ) == pytest.approx(50 / 10_100)


@pytest.mark.parametrize(("n", "strata"), [(60, 2), (500, 10), (20_000, 32)])
def test_the_strata_are_thinner_at_the_ends_and_the_bins_near_the_centre(n, strata):
    x = (np.arange(n) + 0.5) / n
    grid = Grid.of(empnull.Summary(x), 10, 2)
    assert grid.edges == pytest.approx(
        (1 - np.cos(np.pi * np.arange(1, strata) / strata)) / 2, abs=0.6 / n + 1e-3
    )
    bounds = np.r_[0, grid.edges, 1]
    assert (1 - np.cos(np.pi * grid.ranks)) / 2 == pytest.approx((bounds[1:] + bounds[:-1]) / 2, abs=2e-3)
    z = 10 + 6 * mixture(n, (1, 0, 1))
    assert np.array_equal(
        grid.count(z, x)[:-1], np.histogram2d(x, z, [bounds, np.r_[-1e9, grid.z_edges, 1e9]])[0]
    )
    assert grid.z_edges[29:31] == pytest.approx([10 - 0.046, 10 + 0.046], abs=0.001)


def test_scores_without_signs_have_the_curves_of_those_with():
    z, x, _ = along_a_covariate(rising=True)
    signed, unsigned = (
        quiet(empnull.adjust, covariate=x, **one) for one in ({"z": z, "loc": 0}, {"chi2": z**2})
    )
    assert unsigned.null.at(x).scale == pytest.approx(signed.null.at(x).scale, rel=0.06)
    assert not unsigned.null.at(x).loc.any()
    assert unsigned.lfdr == pytest.approx(signed.lfdr, abs=0.2)


def test_a_cap_on_the_scale_holds_along_the_curve_and_is_said():
    z, x, _ = along_a_covariate(shift=2)
    free, capped = fit(z, covariate=x), fit(z, covariate=x, max_scale=1.1)
    assert capped.at(x).scale == pytest.approx(np.minimum(free.at(x).scale, 1.1))
    assert codes(capped) - codes(free) == {"capped"}
    assert free.at([0.3, 0.9]).loc == pytest.approx([0.6, 1.8], abs=0.1)
