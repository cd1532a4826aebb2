from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull._mixture import candidates, scoring
from empnull._mixture import starts as searching
from empnull._mixture.bins import Bins
from empnull._mixture.family import family_of
from empnull._mixture.starts import starts


@pytest.mark.parametrize("noise", ["gaussian", "logistic"])
def test_the_mixtures_gradient_is_that_of_their_objective(z, noise):
    law = empnull._plugins.registry.find_noise(noise)
    bins = Bins.of(empnull.Problem(empnull.Summary(z), law).sample, law, 0.3, 1.25 / law.quartile_spread)
    model = candidates.CONFOUNDED if noise == "gaussian" else candidates.ROUGH
    family, objective = family_of(model, False, False, noise == "gaussian"), scoring.Objective(bins)
    theta = starts(family, bins) + 0.01 * family.spread_step.sum(axis=2)  # off the kinks at the limits
    direction = np.random.default_rng(0).normal(size=theta.shape) * family.free
    step = 1e-6 * (family.spread_step @ direction[..., None])[..., 0]
    change = objective(theta + step, family).objective - objective(theta - step, family).objective
    expected = (objective(theta, family).gradient * direction).sum(axis=1)
    assert change / 2e-6 == pytest.approx(expected, rel=1e-3, abs=0.05)


def test_groups_ride_on_the_null_at_a_distance_in_spreads():
    law = empnull.noise.logistic
    bins, family = (
        Bins(0, 1, np.linspace(-20, 20, 201), np.ones(200), 200, law),
        family_of(candidates.SIMPLE, False, False, False),
    )
    theta = family.mean[[3]]
    theta[0, [5, 6, 10]] = 0.5, 3, np.log(1.2)
    assert scoring.components(bins, theta)[1][0, :2] == pytest.approx(
        [0.5, 0.5 + 3 * 1.2 * law.quartile_spread]
    )


class Bowl:
    """A parabola in the null's share that claims some curvature, and notes each try."""

    def __init__(self, top, curvature, claimed, n=1000, heights=0.0):
        self.bins, self.tried = SimpleNamespace(n=n), []
        self.shape = np.array(np.broadcast_arrays(np.atleast_1d(top), curvature, claimed, heights), float)

    def take(self, rows):
        self.shape = self.shape[:, rows]
        return self

    def __call__(self, theta, family):
        (top, curvature, claimed, heights), each = self.shape, np.eye(theta.shape[1])
        away = top - theta[:, 0]
        self.tried.append(theta[:, 0].tolist())
        gradient = np.outer(curvature * away, each[0])
        return scoring.Fits(
            theta, heights - curvature * away**2 / 2, gradient, claimed[:, None, None] * each, theta.copy()
        )


def climbed(bowl, model=candidates.SIMPLE):
    family = family_of(model, False, False, True).take([0] * bowl.shape.shape[1])
    wide = replace(family, low=family.low - 1e3, high=family.high + 1e3)
    scoring.maximise(bowl, wide, 0 * family.mean)
    return bowl.tried[1:]


@pytest.mark.parametrize(
    ("model", "n", "steps"),
    [
        (candidates.SIMPLE, 100, 11),
        (candidates.SIMPLE, 10**5, 18),
        (candidates.CONFOUNDED, 2000, 9),
        (candidates.CONFOUNDED, 10**5, 18),
    ],
)
def test_a_far_top_is_approached_by_the_longest_steps_and_a_sharper_one_by_more(model, n, steps):
    assert np.ravel(climbed(Bowl(100, 1, 1, n), model)) == pytest.approx(np.arange(1, steps + 1))


def test_the_damping_falls_after_a_good_step_and_rises_after_a_bad_one():
    first, second = np.ravel(climbed(Bowl(0.5, 1e4, 1e4)))[:2]
    assert (0.5 / first, (0.5 - first) / (second - first)) == pytest.approx((1.01, 1.002))
    assert np.ravel(climbed(Bowl(0.1, 1e4, 2e3)))[:3] == pytest.approx(0.5 / np.array([1.01, 1.3, 3.4]))


def test_a_mixture_stops_when_it_is_done_or_hopeless_and_the_others_go_on():
    assert (climbed(Bowl(0.19, 1, 1)), len(climbed(Bowl(0.21, 1, 1)))) == ([], 1)
    counts = [
        len(one)
        for one in climbed(
            Bowl([0, 0.5, 20, 20], [1, 1e3, 1e-2, 1e-2], [1, 1e3, 1e-2, 1e-2], heights=[0, 0, 0, -16.1])
        )
    ]
    assert (counts[0], counts[-1], len(counts)) == (3, 1, 11)


def test_a_parameter_at_its_limit_stays_there_and_does_not_hold_the_others_back():
    family = family_of(candidates.SIMPLE, False, False, True).take([0])
    theta, information, gradient = family.mean.copy(), np.eye(15)[None], np.zeros((1, 15))
    theta[0, 0], information[0, 0, 5], information[0, 5, 0], gradient[0, [0, 5]] = (
        family.high[0, 0],
        0.5,
        0.5,
        0.3,
    )
    step, promise = scoring._step(
        scoring.Fits(theta, None, gradient, information, None), family, np.array([0.5])
    )
    assert (*step[0, [0, 5]], *promise) == pytest.approx((0, 0.2, 0.03))
    gradient[0, 5] = 9
    assert scoring._step(scoring.Fits(theta, None, gradient, information, None), family, np.zeros(1))[0][
        0, 5
    ] == pytest.approx(0.7)


@pytest.mark.parametrize("noise", ["gaussian", "logistic"])
def test_what_a_guess_leaves_over_is_the_groups_on_each_side(noise):
    law, scipys = (
        empnull._plugins.registry.find_noise(noise),
        getattr(stats, noise.replace("gaussian", "norm")),
    )
    spread, edges = 1.5 * law.quartile_spread, np.linspace(-40, 40, 401)
    below = 0.8 * scipys.cdf(edges, 1, 1.5) + 0.2 * stats.norm.cdf(edges, 1 + 6 * spread, 0.8 * spread)
    shares, sides = searching._left_over(
        Bins(0, 1, edges, 1000 * np.diff(below), 1000, law), np.ones(1), np.full(1, 1.5)
    )
    assert (*shares, *sides[:, 1, 0]) == pytest.approx((0.8, 0.2, 5.9, 1), rel=0.1)
    assert sides[0, 0, 0] == pytest.approx(
        0.003 + 0.024 * scipys.cdf(-1.1 * law.quartile_spread), abs=0.002
    )


def test_each_candidate_starts_from_its_own_guess_with_its_groups_spread_out(monkeypatch):
    sides = np.array([[0.1, 0.2, 0.3], [3, 4, 5], [1.6, 2, 2.4]])[..., None].repeat(3, axis=2)
    monkeypatch.setattr(searching, "_left_over", lambda *_: (np.array([0.7, 0.8, 0.9]), sides))
    searching._plan.cache_clear()
    bins = Bins(0, 1, None, None, 1, empnull.noise.gaussian, bulk=(0.3, 1.5))

    def start(*groups, held=(False, False), **more):
        family = family_of(candidates.CandidateSet((candidates.Candidate(groups, 0, **more),)), *held, True)
        return np.array(scoring.components(bins, starts(family, bins)))[:, 0, : 1 + len(groups)]

    left, right, wide, narrow = candidates.Kind
    begin = candidates.Start
    assert start(right, right) == pytest.approx(
        np.array([[0.7, 0.1, 0.1], [0, 2.75, 5.25], [1, 2**0.5, 2**0.5]])
    )
    assert start(wide, wide)[2, 1:] == pytest.approx(np.hypot(5, 2.4) * np.exp([-0.375, 0.375]))
    assert start(left, right)[1].tolist() == [0, -3, 4]
    assert start(left, right, mirrored=True)[1].tolist() == [0, -5, 5]
    assert start(left, start=begin.BULK)[:, 0] == pytest.approx([0.8, 0.3, 1.5])
    assert start(narrow, start=begin.BULK)[:, 0] == pytest.approx([0.75, 0, 1.8])
    assert start(left, right, start=begin.INSIDE_PEAK)[:, 0] == pytest.approx([0.6, 0, 0.55])
    shares, locs, scales = start(left, start=begin.SPLIT)
    assert (shares @ locs, shares @ (scales**2 + (locs - 0.3) ** 2)) == pytest.approx((0.3, 1.5**2))
    assert start(left, start=begin.SPLIT, held=(False, True))[:, 0] == pytest.approx([0.7, 0, 1])
