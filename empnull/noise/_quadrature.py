"""Fourier integrals over the half line, at many frequencies at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from empnull._basics.types import Floats

Function = Callable[[Floats], Floats]


def fourier_integral(function: Function, x: Floats, sine: bool, step: float) -> Floats:
    """``∫ function(t) sin(tx) dt``, or with the cosine, over t > 0 and for each x > 0.

    This is the double exponential rule of Ooura and Mori (J. Comput. Appl. Math. 112, 1999). Its
    nodes close in on the zeros of the wave, so ``function`` may decay slowly and have a cusp at 0.
    """
    size = np.pi / step
    alpha = 0.25 / np.sqrt(1 + size * np.log1p(size) / (4 * np.pi))
    index = np.arange(-int(9 / step), int(6 / step))
    u = step * (index if sine else index - 0.5)
    u = np.where(u == 0, 1e-6, u)
    exponent = 2 * u - alpha * np.expm1(-u) + 0.25 * np.expm1(u)
    keep = exponent > -60
    u, exponent, index = u[keep], exponent[keep], index[keep]
    rest = -np.expm1(-exponent)
    phi = u / rest
    slope = (1 - phi * (2 + alpha * np.exp(-u) + 0.25 * np.exp(u)) * np.exp(-exponent)) / rest
    if sine:  # the limits at u = 0, where the formulas are 0 / 0
        first = 2.25 + alpha
        phi[index == 0], slope[index == 0] = 1 / first, 0.5 + (alpha - 0.25) / (2 * first**2)
    wave = np.sin(size * phi) if sine else np.cos(size * phi)
    late = index > 0  # there the wave is a tiny remainder, which the direct form would round away
    wave[late] = (-1.0) ** index[late] * np.sin(size * phi[late] * np.exp(-exponent[late]))
    nodes = size * phi / x[:, None]
    return np.asarray(function(nodes.ravel()).reshape(nodes.shape) @ (wave * slope) * np.pi / x)


def windowed_integral(function: Function, x: Floats, sine: bool, top: float) -> Floats:
    """The same for a ``function`` that oscillates itself, faded out toward the frequency ``top``.

    The midpoint rule repeats the law with a period, here four times the largest ``x``.
    """
    step = np.pi / (2 * x.max())
    t = step * (np.arange(int(top / step)) + 0.5)
    weights = function(t) * np.exp(-36 * (t / top) ** 8) * step
    wave = np.sin if sine else np.cos
    return np.concatenate([wave(np.outer(part, t)) @ weights for part in np.array_split(x, 16)])
