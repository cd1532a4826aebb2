"""A noise law from its characteristic function alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from empnull._basics.errors import AccuracyWarning, InputError, warn
from empnull._basics.types import Floats
from empnull.noise._base import Noise
from empnull.noise._quadrature import Function, fourier_integral, windowed_integral

ACCURACY = 1e-3  # relative, of the tail probabilities that come without a warning
_ROUNDING = 1e-15  # the tail is a half less an integral, so this much of it is rounding error
_TOLERANCE = 1e-7  # on the identities that a characteristic function obeys


def from_cf(cf: Callable[[Any], Any], name: str = "custom") -> Noise:
    """Make a noise law from its characteristic function.

    The density and the tails come from numerical inversion. Tail probabilities are accurate to
    0.1% down to ``law.smallest_tail``: about 1e-11 for smooth laws, less far for very heavy tails,
    and up to 1% from the edge of a bounded law such as the uniform. Farther out they are upper
    bounds, which is conservative, and an ``AccuracyWarning`` says so.

    Args:
        cf: A real, even function of the frequency, with ``cf(0) == 1``.
        name: The name for summaries, and for ``noise=`` once the law is registered.

    Raises:
        InputError: ``cf`` is not the characteristic function of a symmetric law with a density.

    Examples:
        >>> import numpy as np, empnull
        >>> stable = empnull.noise.from_cf(lambda t: np.exp(-np.abs(t) ** 1.5), "stable-1.5")
        >>> round(float(stable.sf(np.array(1.0))), 4)
        0.2437
    """
    function = _vectorised(cf)
    unit = validate(function)
    real = _real_part(function)
    t = np.geomspace(1e-6, 1e4, 4000) / unit
    psi = real(t)
    oscillates = bool(psi.min() < -1e-9 or np.any(np.diff(psi) > 1e-9))
    x = unit * (np.linspace(0, 6, 1201)[1:] if oscillates else np.sinh(np.linspace(0, 16, 801)[1:]) / 20)
    (tail, density), (other_tail, _) = (_invert(real, x, oscillates, unit, effort) for effort in (2, 1))
    if oscillates and abs(tail[-1]) > 1e-9:  # not bounded after all: take in more of the tail
        x = unit * np.sinh(np.linspace(0, 6, 1201)[1:]) / 5
        (tail, density), (other_tail, _) = (_invert(real, x, True, 5 * unit, effort) for effort in (2, 1))
    if not oscillates and density.min() < -1e-6 * density.max():
        raise InputError(f"{_REFUSAL} its inverse transform is negative near {x[density.argmin()]:.3g}.")
    error = np.abs(tail - other_tail) + _ROUNDING
    good = (error < ACCURACY / 4 * tail) & (density > 0) & (tail > 1e4 * _ROUNDING)
    # Near the edge of a bounded law the hazard jumps from point to point, and cannot be interpolated.
    good[1:] &= density[1:] * tail[:-1] < 1.3 * density[:-1] * tail[1:]
    stop = good.size if good.all() else int(np.argmin(good))
    if stop < 4 or tail[stop - 1] > 0.05:
        raise InputError("The characteristic function decays too slowly or too unevenly to be inverted.")
    # Past the accurate part, keep an upper bound: a p-value that is too large does no harm.
    ceiling = np.maximum.accumulate((np.abs(tail) + error + 1e4 * _ROUNDING)[::-1])[::-1]
    tail[stop:] = np.minimum(ceiling[stop:], tail[stop - 1])
    density[stop:] = np.maximum(-np.gradient(tail, x)[stop:], 1e-300)
    return InvertedNoise(name, stop, t, psi, x, tail, density)


_REFUSAL = "This is no characteristic function of a symmetric noise law:"


def _vectorised(cf: Callable[[Any], Any]) -> Callable[[Floats], Any]:
    def quietly(t: Floats) -> Any:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(cf(t), dtype=complex)
            except (TypeError, ValueError):  # written for one number at a time
                values = np.array([_at_one(cf, float(one)) for one in t], dtype=complex)
        if values.shape != t.shape:
            raise InputError(f"{_REFUSAL} it must return one value for each frequency.")
        # Forms such as t / sinh(t) give 0 / 0 at the origin and inf / inf far from it.
        return np.where(np.isnan(values) & ((t == 0) | (np.abs(t) > 100)), t == 0, values)

    return quietly


def _at_one(cf: Callable[[Any], Any], t: float) -> complex:
    try:
        return complex(cf(t))
    except (ZeroDivisionError, OverflowError):
        return complex("nan")
    except (TypeError, ValueError) as error:
        raise InputError(f"{_REFUSAL} it gives no number at t = {t:.3g} ({error}).") from error


def _real_part(function: Callable[[Floats], Any]) -> Function:
    return lambda t: np.asarray(function(t).real)


def validate(function: Callable[[Floats], Any]) -> float:
    """Refuse a function that no symmetric density has; return a length typical of the law."""
    t = np.geomspace(1e-8, 1e8, 1601)
    at_zero, psi, mirrored = function(np.zeros(2))[0], function(t), function(-t)
    if not abs(at_zero - 1) < _TOLERANCE:
        raise InputError(f"{_REFUSAL} its value at 0 must be 1, and is {np.real(at_zero):.6g}.")
    for wrong, reason in (
        (~np.isfinite(psi), "it is not finite"),
        (np.abs(np.imag(psi)) > _TOLERANCE, "it is complex, so the law is not symmetric about 0,"),
        (
            ~(np.abs(psi - mirrored) <= _TOLERANCE),
            "it is not even (use abs(t)), so the law is not symmetric,",
        ),
        (np.abs(psi) > 1 + _TOLERANCE, "it exceeds 1 in size"),
    ):
        if wrong.any():
            raise InputError(f"{_REFUSAL} {reason} at t = {t[wrong.argmax()]:.3g}.")
    psi = np.real(psi)
    if psi[0] < 0.99:
        raise InputError(f"{_REFUSAL} it is not continuous at 0.")
    if np.abs(psi[-100:]).max() > 0.05:
        raise InputError(f"{_REFUSAL} it does not decay to 0, so the law has no density.")
    unit = 1 / t[np.argmax(psi < np.exp(-0.5))]
    lags = np.abs(np.subtract.outer(np.arange(64), np.arange(64)))
    for step in (0.1, 0.4):  # Bochner's theorem
        if np.linalg.eigvalsh(np.real(function(step / unit * np.arange(64)))[lags])[0] < -1e-5:
            raise InputError(f"{_REFUSAL} it is not positive definite, so its density would be negative.")
    return float(unit)


def _invert(cf: Function, x: Floats, oscillates: bool, unit: float, effort: int) -> tuple[Floats, Floats]:
    """The upper tail (by Gil-Pelaez's formula) and the density."""

    def integral(function: Function, sine: bool) -> Floats:
        if oscillates:
            return windowed_integral(function, x, sine, 1000 * effort / unit) / np.pi
        return fourier_integral(function, x, sine, 0.04 / effort) / np.pi

    return 0.5 - integral(lambda t: cf(t) / t, True), integral(cf, False)


class InvertedNoise(Noise):
    """A law held as tables, so that it pickles and saves whatever function it came from.

    The first ``accurate`` entries of ``tail`` meet the stated accuracy, and the rest bound it.
    """

    def __init__(
        self, name: str, accurate: int, t: Floats, psi: Floats, x: Floats, tail: Floats, density: Floats
    ) -> None:
        self.name, self.accurate = name, accurate
        self.tables = {"t": t, "psi": psi, "x": x, "tail": tail, "density": density}
        self.smallest_tail = float(tail[accurate - 1])
        self._limit = float(x[accurate - 1])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.accurate, *self.tables.values())

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        t, psi, *columns = self.tables.values()
        starts = (0, 0.5, columns[2][0])
        x, tail, density = (np.append(a, b[: self.accurate]) for a, b in zip(starts, columns, strict=True))
        return CubicSpline(np.log(t), psi), CubicHermiteSpline(x, np.log(tail), -density / tail)

    def cf(self, t: Floats) -> Floats:
        low, high = self.tables["t"][[0, -1]]
        inside = self._splines[0](np.log(np.clip(np.abs(t), low, high)))
        return np.where(t == 0, 1.0, np.where(np.abs(t) > high, 0.0, inside))

    def pdf(self, x: Floats) -> Floats:
        log = np.interp(np.abs(x), self.tables["x"], np.log(self.tables["density"]), right=-np.inf)
        return np.asarray(np.exp(log))

    def sf(self, x: Floats) -> Floats:
        if np.any((x > self._limit) & np.isfinite(x)):
            warn(
                f"The tail of the noise law {self.name!r} is accurate only down to"
                f" {self.smallest_tail:.2g},"
                f" at {self._limit:.3g} scales. Scores beyond get an upper bound, so their p-values are too"
                " large. For exact tails, make the law from a scipy distribution or subclass Noise.",
                AccuracyWarning,
            )
        return self.rough_sf(x)

    def rough_sf(self, x: Floats) -> Floats:
        size = np.abs(x)
        bound = np.where(np.isinf(x), 0.0, np.interp(size, self.tables["x"], self.tables["tail"]))
        tail = np.where(size > self._limit, bound, np.exp(self._splines[1](np.minimum(size, self._limit))))
        return np.where(x < 0, 1 - tail, tail)
