"""Shrunken effects, against the posterior under a known prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull._shrinkage import Prior
from tests.adapters.cli.helpers import summary

RANDOM = np.random.default_rng(0)
SE = RANDOM.uniform(0.2, 1, 4000)
TRUE = (RANDOM.random(4000) < 0.3) * RANDOM.normal(0, 2, 4000)
EFFECT = TRUE + SE * RANDOM.standard_normal(4000)
OPTIONS = dict(null="theoretical", shrink=True)
RESULT = empnull.adjust(effect=EFFECT, se=SE, **OPTIONS)


def test_the_posterior_under_a_point_and_a_normal():
    effect, se = np.array([-3, 0.1, 1.4, np.nan]), np.array([1, 0.5, 0.5, 1])
    mean, low, high = Prior(np.array([0, 2.0]), np.array([0.7, 0.3])).posterior(effect, se)
    odds = 3 / 7 * stats.norm.pdf(effect, 0, np.hypot(2, se)) / stats.norm.pdf(effect, 0, se)
    real, kept = odds / (1 + odds), 4 / (4 + se**2)
    assert mean == pytest.approx(real * kept * effect, nan_ok=True)
    slab = stats.norm(kept * effect, se * kept**0.5)
    assert low[0] == pytest.approx(slab.ppf(0.025 / real)[0], abs=1e-4)
    assert high[2] == pytest.approx(slab.isf(0.025 / real)[2], abs=1e-4)
    assert (high[0], low[2]) == (0, 0)


def test_the_fitted_prior_is_as_good_as_the_true_one():
    best = Prior(np.array([0, 2.0]), np.array([0.7, 0.3])).posterior(EFFECT, SE)[0]
    assert np.mean((RESULT.shrunk - TRUE) ** 2) == pytest.approx(np.mean((best - TRUE) ** 2), rel=0.02)
    top = np.abs(RESULT.z) > 3
    assert np.mean(((RESULT.low <= TRUE) & (RESULT.high >= TRUE))[top]) == pytest.approx(0.95, abs=0.025)
    assert "Stephens 2017" in RESULT.methods()


def test_effects_that_grow_with_their_errors_get_such_a_prior():
    effect = SE * (2 * TRUE + np.random.default_rng(1).standard_normal(4000))
    prior = Prior.fit(effect, SE)
    assert (Prior.fit(EFFECT, SE).power, prior.power) == (0, 1)
    assert prior.posterior(effect, SE) == pytest.approx(
        SE * prior._replace(power=0).posterior(effect / SE, SE / SE)
    )


def test_every_door_shrinks_alike_and_each_group_has_its_prior(tmp_path, monkeypatch):
    frame, expected = pd.DataFrame({"beta": EFFECT, "se": SE}), pytest.approx(RESULT.high, abs=1e-3)
    assert frame.empnull.adjust(**OPTIONS).emp_high.to_numpy() == expected
    both = pd.concat([frame.assign(part="a"), 10 * frame[::3].assign(part="b")], ignore_index=True)
    assert both.empnull.adjust(by="part", **OPTIONS).emp_high[:4000].to_numpy() == expected
    frame.to_csv(tmp_path / "in.csv", index=False)
    for most in (10**6, 10):
        monkeypatch.setattr("empnull.adapters._analysis.analysis.IN_MEMORY_UP_TO", most)
        summary(tmp_path / "in.csv", "--shrink", "--null", "theoretical", "-o", tmp_path / "out.csv")
        assert pd.read_csv(tmp_path / "out.csv").emp_high.to_numpy() == expected
    dask = pytest.importorskip("dask.array")
    assert (
        empnull.adjust(
            effect=dask.from_array(EFFECT, 900), se=dask.from_array(SE, 900), **OPTIONS
        ).high.compute()
        == expected
    )
    for call in (empnull.adjust, empnull.fit, empnull.multipletests):
        with pytest.raises(empnull.InputError, match="hrink"):
            call(EFFECT, shrink=True)


@pytest.mark.parametrize("power", [0, 1])
def test_the_prior_is_in_the_units_that_the_effects_follow(power):
    se = np.geomspace(0.01, 10, 600)
    effect = 3 * se**power * TRUE[:600] + se * ((EFFECT - TRUE) / SE)[:600]
    prior = Prior.fit(np.r_[effect, np.nan], np.r_[se, 1])
    assert (prior.power, prior.weights.sum()) == (power, pytest.approx(1))
    assert prior.weights @ (prior.widths > 1) == pytest.approx(0.3, abs=0.07)


def test_a_vague_estimate_has_the_interval_of_a_wide_prior():
    found = Prior(np.array([1e6]), np.ones(1)).posterior(np.array([5.0, 1e4]), np.array([100.0, 0.01]))
    assert found[:, 0] == pytest.approx([5, 5 - 196, 5 + 196], abs=0.01)
    assert Prior(np.array([0, 1.0]), np.full(2, 0.5)).posterior(np.array([80.0]), np.ones(1))[0] == 40


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_powers_are_compared_by_the_likelihood_of_the_effects_themselves(power):
    effect, se = EFFECT[:300], SE[:300]
    loss, prior = Prior._fit(effect, se, power)
    spreads = np.hypot(np.outer(se**power, prior.widths), se[:, None])
    likelihood = np.log(stats.norm.pdf(effect[:, None], 0, spreads) @ prior.weights).mean()
    assert loss == pytest.approx(1 - likelihood - np.log(2 * np.pi) / 2, abs=1e-3)
