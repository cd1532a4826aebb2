"""The built-in noise laws, each with scipy's scale parameter."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from empnull._basics import arguments
from empnull._basics.types import Floats
from empnull.noise._base import Noise


class Gaussian(Noise):
    name = "gaussian"
    quartile_spread = 1.0

    def cf(self, t: Floats) -> Floats:
        return np.exp(-0.5 * np.square(t))

    def pdf(self, x: Floats) -> Floats:
        return self.cf(x) * 0.3989422804014327

    def sf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(-x))

    def logsf(self, x: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-x))

    def ppf(self, q: Floats) -> Floats:
        return np.asarray(special.ndtri(q))

    def normal_scores(self, x: Floats) -> Floats:
        return x

    def frequency_at(self, level: Any) -> Any:
        return np.sqrt(-2 * np.log(level))


class Laplace(Noise):
    name = "laplace"

    def cf(self, t: Floats) -> Floats:
        return 1 / (1 + np.square(t))

    def pdf(self, x: Floats) -> Floats:
        return 0.5 * np.exp(-np.abs(x))

    def sf(self, x: Floats) -> Floats:
        tail = self.pdf(x)
        return np.where(x < 0, 1 - tail, tail)

    def logsf(self, x: Floats) -> Floats:
        return np.where(x < 0, np.log1p(-self.pdf(x)), -x - np.log(2))

    def ppf(self, q: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(q < 0.5, np.log(2 * q), -np.log(2 * (1 - q)))


class Logistic(Noise):
    name = "logistic"

    def cf(self, t: Floats) -> Floats:
        a = np.pi * np.abs(t)
        return np.asarray(np.exp(-a) / special.exprel(-2 * a))  # a / sinh(a), without overflow

    def pdf(self, x: Floats) -> Floats:
        return self.sf(x) * self.sf(-x)

    def sf(self, x: Floats) -> Floats:
        return np.asarray(special.expit(-x))

    def logsf(self, x: Floats) -> Floats:
        return np.asarray(special.log_expit(-x))

    def ppf(self, q: Floats) -> Floats:
        return np.asarray(special.logit(q))


class Cauchy(Noise):
    name = "cauchy"

    def cf(self, t: Floats) -> Floats:
        return np.exp(-np.abs(t))

    def pdf(self, x: Floats) -> Floats:
        return 1 / (np.pi * (1 + np.square(x)))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(np.arctan2(1, x) / np.pi)

    def ppf(self, q: Floats) -> Floats:
        tail = np.where((q >= 0) & (q <= 1), np.minimum(q, 1 - q), np.nan)
        with np.errstate(divide="ignore"):
            return np.sign(q - 0.5) / np.tan(np.pi * tail)


class StudentT(Noise):
    _BESSEL_UP_TO = 60  # degrees of freedom; past it the Bessel function overflows near zero

    def __init__(self, df: float) -> None:
        self.df = arguments.positive("df", df)
        self.name = f"t({self.df:.15g})"

    def cf(self, t: Floats) -> Floats:
        order = self.df / 2
        if self.df > self._BESSEL_UP_TO:  # a normal whose variance is df / chi-square
            steps = np.linspace(-12, 12, 97) / np.sqrt(order)
            weights = np.exp(order * (steps - np.expm1(steps)))
            terms = np.exp(-0.5 * np.multiply.outer(np.square(t), np.exp(-steps)))
            return np.asarray(terms @ (weights / weights.sum()))
        a = np.sqrt(self.df) * np.abs(t)
        safe = np.clip(a, 1e-9, 1e8)
        log = np.log(2 * special.kve(order, safe)) + order * np.log(safe / 2) - safe
        return np.where(a < 1e-9, 1.0, np.exp(log - special.gammaln(order)))

    def pdf(self, x: Floats) -> Floats:
        constant = special.betaln(self.df / 2, 0.5) + 0.5 * np.log(self.df)
        return np.asarray(np.exp(-(self.df + 1) / 2 * np.log1p(np.square(x) / self.df) - constant))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(special.stdtr(self.df, -x))

    def logsf(self, x: Floats) -> Floats:
        return student_logsf(x, self.df)

    def rough_sf(self, x: Floats) -> Floats:
        tail = np.exp(np.interp(np.arcsinh(np.abs(x)), *self._log_tails))
        return np.where(x < 0, 1 - tail, tail)

    @cached_property
    def _log_tails(self) -> tuple[Floats, Floats]:
        """A table for fitting, good to 1e-6 and ten times faster than the exact tail."""
        grid = np.append(np.linspace(0, 4, 3000, endpoint=False), np.linspace(4, 40, 1000))
        return grid, self.logsf(np.sinh(grid))

    def ppf(self, q: Floats) -> Floats:
        return np.where(q == 0, -np.inf, np.where(q == 1, np.inf, special.stdtrit(self.df, q)))


def student_logsf(x: Floats, df: Any) -> Floats:
    """The log upper tail of Student's t, also where the tail itself underflows."""
    x, df = np.broadcast_arrays(x, df)
    tail = special.stdtr(df, -np.abs(x))
    with np.errstate(divide="ignore"):
        result = np.where(x < 0, np.log1p(-tail), np.log(tail))
    far = (result < -600) & np.isfinite(x)
    if far.any():
        t, nu = x[far], df[far]
        log_base = np.logaddexp(0, 2 * np.log(t) - np.log(nu))  # log(1 + t²/ν)
        # The tail is density * (ν + t²) / (ν t) * F(1/2, 1; ν/2 + 1; -ν/t²), and out here the
        # terms of that series fall at least a thousandfold each.
        ratio = nu / t / t
        series = 1 - ratio / (nu + 2) * (1 - 3 * ratio / (nu + 4) * (1 - 5 * ratio / (nu + 6)))
        constant = special.betaln(nu / 2, 0.5) + 0.5 * np.log(nu)
        result[far] = np.log(series) - (nu - 1) / 2 * log_base - np.log(t) - constant
    return result


gaussian: Noise = Gaussian()
laplace: Noise = Laplace()
logistic: Noise = Logistic()
cauchy: Noise = Cauchy()


def student_t(df: float) -> Noise:
    """Student's t with ``df`` degrees of freedom; by name, ``"t(5)"``."""
    return StudentT(df)
