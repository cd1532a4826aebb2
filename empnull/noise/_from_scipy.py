"""A noise law from a frozen scipy distribution."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull.noise import _builtin
from empnull.noise._base import Noise
from empnull.noise._quadrature import fourier_integral

_BUILT_IN = {
    "norm": _builtin.gaussian,
    "laplace": _builtin.laplace,
    "logistic": _builtin.logistic,
    "cauchy": _builtin.cauchy,
}


def from_scipy(distribution: Any, name: str | None = None) -> Noise:
    """Make a noise law from a frozen, continuous scipy distribution that is symmetric about 0.

    The density and the tails are scipy's own; the characteristic function is integrated from the
    density. A fitted ``scale`` multiplies the distribution as it was given.

    Examples:
        >>> import empnull, scipy.stats
        >>> empnull.noise.from_scipy(scipy.stats.hypsecant())
        <noise law hypsecant()>
    """
    law, loc, scale = split(distribution)
    if (loc, scale, name) != (0, 1, None) or isinstance(law, ScipyNoise):
        law = ScipyNoise(distribution, name)
    if isinstance(law, ScipyNoise) and not law.symmetric:
        low, middle, high = law.ppf(np.array([0.05, 0.5, 0.95]))
        raise InputError(
            f"A noise law must be symmetric about 0, but {law.name} has its median at {middle:.3g}"
            f" and its 5% and 95% points at {low:.3g} and {high:.3g}."
        )
    return law


def split(distribution: Any) -> tuple[Noise, float, float]:
    """Return the standard law, the location and the scale of a frozen distribution."""
    family = getattr(distribution, "dist", None)
    if family is None or not hasattr(family, "pdf"):
        raise InputError(
            "A frozen, continuous scipy distribution is needed, such as scipy.stats.t(5);"
            f" got {distribution!r}."
        )
    parameters = parameters_of(distribution)
    middle = distribution.ppf(0.5)
    if np.ndim(middle) or not np.isfinite(middle):
        raise InputError(f"The parameters of {family.name} must be valid single numbers; got {parameters}.")
    loc, scale = float(parameters.pop("loc", 0)), float(parameters.pop("scale", 1))
    if family.name == "t" and np.isfinite(parameters["df"]):
        return _builtin.student_t(parameters["df"]), loc, scale
    return _BUILT_IN.get(family.name) or ScipyNoise(family(**parameters)), loc, scale


def parameters_of(distribution: Any) -> dict[str, float]:
    shapes = (distribution.dist.shapes or "").replace(",", " ").split()
    return {**dict(zip([*shapes, "loc", "scale"], distribution.args, strict=False)), **distribution.kwds}


class ScipyNoise(Noise):
    """Wraps any frozen distribution. Only a symmetric one can be fitted; any can be a given null."""

    def __init__(self, distribution: Any, name: str | None = None) -> None:
        self.distribution = distribution
        arguments = ", ".join(f"{key}={value:g}" for key, value in parameters_of(distribution).items())
        self.name = name or f"{distribution.dist.name}({arguments})"
        levels = np.array([0.001, 0.05, 0.25, 0.4])
        self.symmetric = bool(np.allclose(distribution.sf(-distribution.ppf(levels)), levels, rtol=1e-5))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.distribution, self.name)

    def pdf(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):  # some densities overflow on their way to 0
            return np.where(np.isnan(x), np.nan, np.nan_to_num(self.distribution.pdf(x), posinf=0))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(self.distribution.sf(x))

    def logsf(self, x: Floats) -> Floats:
        return np.asarray(self.distribution.logsf(x))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(self.distribution.cdf(x))

    def ppf(self, q: Floats) -> Floats:
        return np.asarray(self.distribution.ppf(q))

    def two_sided(self, x: Floats) -> Floats:
        return np.asarray(2 * np.minimum(self.sf(x), self.cdf(x)))

    def normal_scores(self, x: Floats) -> Floats:
        upper, lower = self.logsf(x), self.distribution.logcdf(x)
        return np.where(upper < lower, -special.ndtri_exp(upper), special.ndtri_exp(lower))

    def cf(self, t: Floats) -> Floats:
        spline, low, high = self._table
        size = np.abs(t)
        inside = spline(np.log(np.clip(size, low, high)))
        return np.where(size < low, 1 - (1 - inside) * (size / low) ** 2, np.where(size > high, 0, inside))

    @cached_property
    def _table(self) -> tuple[Any, float, float]:
        from scipy.interpolate import CubicSpline

        end = float(self.distribution.support()[1])
        t = np.geomspace(5e-4, 300 if np.isfinite(end) else 3000, 1500) / self.quartile_spread
        if np.isfinite(end):
            nodes, weights = special.roots_legendre(1000)
            x = end * (nodes + 1) / 2
            psi = np.cos(np.outer(t, x)) @ (weights * self.pdf(x)) / (weights @ self.pdf(x))
        else:
            psi = 2 * fourier_integral(self.pdf, t, False, 0.01)
        return CubicSpline(np.log(t), psi), float(t[0]), float(t[-1])
