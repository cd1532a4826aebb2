"""What empnull needs to know about a noise law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from empnull._basics.types import Floats

NORMAL_QUARTILE = 0.6744897501960817


class Noise(ABC):
    """A law of the noise ``e`` in ``z = loc + effect + scale * e``, symmetric about zero.

    Build one with ``from_cf`` or ``from_scipy``, or subclass this and give ``name``, ``cf``,
    ``pdf`` and ``sf``. Every method takes and returns float arrays. The other methods follow from
    those three, and may be overridden for speed or accuracy.
    """

    name: str

    @abstractmethod
    def cf(self, t: Floats) -> Floats:
        """The characteristic function, real and even."""

    @abstractmethod
    def pdf(self, x: Floats) -> Floats:
        """The density."""

    @abstractmethod
    def sf(self, x: Floats) -> Floats:
        """The probability of exceeding ``x``, accurate far into the upper tail."""

    def logsf(self, x: Floats) -> Floats:
        """The logarithm of ``sf``."""
        with np.errstate(divide="ignore"):
            return np.log(self.sf(x))

    def cdf(self, x: Floats) -> Floats:
        """The probability of not exceeding ``x``."""
        return self.sf(-x)

    def ppf(self, q: Floats) -> Floats:
        """The quantile function."""
        q = np.asarray(q, dtype=float)
        tail = np.minimum(q, 1 - q)
        low, high = np.full(q.shape, -60.0), np.full(q.shape, 700.0)
        for _ in range(60):  # bisection on log x, to the precision of a float
            middle = (low + high) / 2
            with np.errstate(over="ignore"):
                inside = self.rough_sf(np.exp(middle)) > tail
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        x = np.where(tail == 0, np.inf, np.exp(low)) * np.sign(q - 0.5)
        return np.where(tail >= 0, x, np.nan)

    def __repr__(self) -> str:
        return f"<noise law {self.name}>"

    def rough_sf(self, x: Floats) -> Floats:
        """``sf`` where only absolute accuracy matters, as in fitting. It never warns."""
        return self.sf(x)

    def rough_ppf(self, q: Floats) -> Floats:
        """``ppf`` of the lower half, from a table, where speed matters more than the last digits."""
        return -np.sinh(np.interp(-np.log(q), *self._log_tail_table))

    @cached_property
    def _log_tail_table(self) -> tuple[Floats, Floats]:
        grid = np.append(np.linspace(0, 4, 2000, endpoint=False), np.linspace(4, 40, 500))
        grid = np.arcsinh(np.sinh(grid) * self.quartile_spread)
        with np.errstate(all="ignore"):
            return -np.log(np.maximum(self.rough_sf(np.sinh(grid)), 1e-300)), grid

    def two_sided(self, x: Floats) -> Floats:
        """The two-sided p-value."""
        return 2 * self.sf(np.abs(x))

    def normal_scores(self, x: Floats) -> Floats:
        """The standard normal values with the same tail probabilities."""
        return np.asarray(-np.sign(x) * special.ndtri_exp(self.logsf(np.abs(x))))

    @cached_property
    def quartile_spread(self) -> float:
        """The standard deviation of the normal law with the same quartiles."""
        low, high = self.ppf(np.array([0.25, 0.75]))
        return float(high - low) / (2 * NORMAL_QUARTILE)

    @cached_property
    def _descent(self) -> tuple[Floats, Floats]:
        """``log(-log cf)`` against ``log t``, as far as ``cf`` falls and stays positive."""
        t = np.geomspace(1e-3, 1e4, 8000) / self.quartile_spread
        psi = self.cf(t)
        falling = (psi[1:] < psi[:-1]) & (psi[1:] > 1e-9)
        stop = psi.size if falling.all() else int(np.argmin(falling)) + 1
        return np.log(-np.log(psi[:stop])), np.log(t[:stop])

    def frequency_at(self, level: Any) -> Any:
        """The frequency at which ``cf`` first falls to ``level``, always short of its first zero."""
        return np.exp(np.interp(np.log(-np.log(level)), *self._descent))


@dataclass(frozen=True)
class NoiseFamily:
    """Noise laws with parameters, chosen by a name such as ``"t(5)"``.

    Attributes:
        name: The part before the brackets.
        build: Takes the parameters as floats, in order, and returns the law.
        parameters: Their names. ``fit`` also takes them as keywords: ``noise="t", df=5``.
    """

    name: str
    build: Callable[..., Noise]
    parameters: tuple[str, ...]
