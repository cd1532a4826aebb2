"""An example plugin: a null from the quartiles, and hyperbolic secant noise."""

import numpy as np
from numpy.typing import NDArray

import empnull

Floats = NDArray[np.floating]


def quartiles(problem: empnull.Problem) -> empnull.Estimate:
    low, middle, high = problem.sample.quantile([0.25, 0.5, 0.75])
    if low == high:
        raise empnull.FitError("The quartiles of z are equal, so they give no scale.")
    width = 2 * problem.noise.ppf(np.array(0.75))
    return empnull.Estimate(
        loc=middle if problem.loc is None else problem.loc,
        scale=(high - low) / width if problem.scale is None else problem.scale,
    )


class Sech(empnull.Noise):
    name = "sech"

    def cf(self, t: Floats) -> Floats:
        return np.pi * self.pdf(np.pi * t / 2)

    def pdf(self, x: Floats) -> Floats:
        decay = np.exp(-np.abs(x))
        return 2 / np.pi * decay / (1 + decay**2)

    def sf(self, x: Floats) -> Floats:
        tail = 2 / np.pi * np.arctan(np.exp(-np.abs(x)))
        return np.where(x < 0, 1 - tail, tail)


@empnull.hookimpl
def empnull_estimators() -> list[empnull.Estimator]:
    return [empnull.Estimator("quartiles", quartiles)]


@empnull.hookimpl
def empnull_noises() -> list[empnull.Noise]:
    return [Sech()]
