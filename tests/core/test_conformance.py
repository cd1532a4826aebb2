import numpy as np
import pytest

import empnull
from empnull import Estimate, Estimator
from empnull.estimators._simple import median
from empnull.noise._builtin import Logistic


@pytest.mark.parametrize(
    "info", [i for i in empnull.plugins() if i.source == "built-in"], ids=lambda i: i.name
)
def test_every_built_in_conforms(info):
    check = empnull.check_estimator if info.kind == "estimator" else empnull.check_noise
    assert check("t(4)" if info.name == "t" else info.name) is None


def moments(problem):
    values, counts = problem.summary.values, problem.summary.counts
    loc = np.average(values, weights=counts) if problem.loc is None else problem.loc
    return Estimate(loc, problem.scale or np.sqrt(np.cov(values, fweights=counts)))


def changed(loc=lambda x: x, scale=lambda x: x):
    def function(problem):
        found = median(problem)
        return Estimate(problem.loc or loc(found.loc), problem.scale or scale(found.scale))

    return function


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda problem: Estimate(0.4, 1.5), "held"),
        (lambda problem: 1 / 0, "ZeroDivisionError"),
        (moments, "outliers"),
        (changed(loc=lambda x: x + np.random.default_rng().normal(0, 0.01)), "run again"),
        (changed(loc=lambda x: 0.9 * x), "shift"),
        (changed(loc=abs), "sign"),
        (changed(scale=lambda x: 2 * x), "inaccurate"),
        (moments, "logistic"),
    ],
)
def test_broken_estimators_fail(function, fault):
    with pytest.raises(empnull.PluginError, match=fault):
        empnull.check_estimator(Estimator("broken", function))


@pytest.mark.parametrize(
    ("method", "replacement", "fault"),
    [
        ("cf", lambda self, t: np.exp(-t * t / 2), "cf is not"),
        ("cf", lambda self, t: np.exp(-(t**4)), "positive definite"),
        ("pdf", lambda self, x: 2 * Logistic.pdf(self, x), "pdf is not"),
        ("sf", lambda self, x: Logistic.sf(self, x - 0.2), "symmetric"),
        ("logsf", lambda self, x: -np.abs(x), "logsf"),
    ],
)
def test_broken_noise_laws_fail(method, replacement, fault):
    with pytest.raises(empnull.PluginError, match=fault):
        empnull.check_noise(type("Broken", (Logistic,), {method: replacement})())
