from unittest import mock

import numpy as np
import pytest

import empnull
from empnull import Estimate, Estimator, _conformance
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


def test_an_estimator_that_is_not_equivariant_may_lean_a_little_but_not_by_the_sign():
    def faults(equivariant, **change):
        estimator = Estimator("leaning", changed(**change), equivariant=equivariant)
        return " ".join(_conformance._equivariance(estimator))

    assert "scale" in faults(True, scale=lambda x: x**1.003)
    assert faults(False, scale=lambda x: x**1.003) == ""
    assert "sign" in faults(False, loc=lambda x: x + 0.005)


def test_a_law_must_survive_pickling_and_be_recovered(monkeypatch):
    class Forgetful(Logistic):
        def __reduce__(self):
            return empnull.noise.laplace.__class__, ()

    assert list(_conformance._pickling(Forgetful())) == ["it changes when it is pickled"]
    law = empnull.noise.logistic
    for loc, scale, faults in ((0.6, 1.5, 0), (0.7, 1.5, 1), (0.4, 1.7, 1)):
        monkeypatch.setattr(_conformance, "_fit", mock.Mock(return_value=empnull.FittedNull(loc, scale)))
        assert len(list(_conformance._recovery(law))) == faults


def test_an_estimator_must_give_the_same_null_in_chunks():
    def function(problem):
        return Estimate(next(answers), 1.5)

    answers = iter([0.4, 0.4, 0.404])
    (fault,) = _conformance._repeatability(Estimator("broken", function))
    assert "in chunks" in fault
