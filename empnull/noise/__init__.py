"""Noise laws: the built-in ones, and ways to make your own."""

from __future__ import annotations

from empnull._basics.markers import hookimpl
from empnull.noise._base import Noise, NoiseFamily
from empnull.noise._builtin import cauchy, gaussian, laplace, logistic, student_t
from empnull.noise._from_cf import from_cf
from empnull.noise._from_scipy import from_scipy

__all__ = ["cauchy", "from_cf", "from_scipy", "gaussian", "laplace", "logistic", "student_t"]


@hookimpl
def empnull_noises() -> list[Noise | NoiseFamily]:
    return [gaussian, laplace, logistic, cauchy, NoiseFamily("t", student_t, ("df",))]
