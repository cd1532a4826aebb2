import numpy as np
import pytest

import empnull
from empnull._mixture import candidates, scoring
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
