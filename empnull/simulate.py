"""Studies whose null is known, from the paper's models and from confounded ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._null.fitted import FittedNull
from empnull._plugins.registry import find_noise
from empnull.noise._builtin import Gaussian

__all__ = ["Study", "confounded", "hard_pair", "one_factor", "two_groups"]

_Effects = float | Floats | Callable[[np.random.Generator, int], Floats] | None
# c₀ and B of the paper's appendix, which leaves them open. This c₀ keeps both densities positive,
# and this B makes the two laws as hard to tell apart as the paper requires, χ² ≤ 1/n.
_SHIFT_CONSTANT, _FREQUENCY_CONSTANT = 0.14, 1.0
_HALVES_CONSTANT = 0.25  # C in the proof of 5.1.2; the two laws are then within 0.37 in total variation
_LOADINGS: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "skewed": lambda random, n: random.beta(2, 1.2, n),
    "two-humped": lambda random, n: 3.0 * (random.random(n) < 0.4) + random.standard_normal(n),
    "flat": lambda random, n: random.random(n),
}


@dataclass(frozen=True, eq=False)
class Study:
    """Simulated z-scores and the truth about them.

    Attributes:
        z: The scores, in random order.
        effects: Each test's effect, in units of z; 0 for a null test.
        null: The true null.
    """

    z: Floats
    effects: Floats
    null: FittedNull

    @property
    def nonnull(self) -> Bools:
        """Which tests have an effect."""
        return np.asarray(self.effects != 0)


def two_groups(
    n: int,
    nonnull_share: float = 0.1,
    effects: _Effects = None,
    *,
    loc: float = 0.0,
    scale: float = 1.0,
    noise: Any = "gaussian",
    seed: Any = None,
) -> Study:
    """The paper's model, ``z = loc + scale * (effect + noise)``.

    Args:
        n: The number of tests.
        nonnull_share: The share with an effect, rounded to a whole number of tests.
        effects: In units of ``scale``: one number, an array to draw from, or a function of a random
            generator and a count. By default, between 2 and 5 with either sign.
        loc: The null's location.
        scale: The null's scale.
        noise: The noise law.
        seed: Anything that ``numpy.random.default_rng`` takes.

    Examples:
        >>> import empnull
        >>> study = empnull.simulate.two_groups(1000, 0.2, loc=0.3, scale=1.2, seed=1)
        >>> int(study.nonnull.sum()), study.null.scale
        (200, 1.2)
    """
    n, law, random = arguments.whole("n", n), find_noise(noise), np.random.default_rng(seed)
    if not 0 <= arguments.finite("nonnull_share", nonnull_share) <= 1:
        raise InputError(f"nonnull_share must be from 0 to 1; got {nonnull_share!r}.")
    k = round(nonnull_share * n)
    null = FittedNull(loc, scale, 1 - k / n, n, "true", noise=law)
    shifts = np.zeros(n)
    if effects is None:
        drawn = random.choice([-1.0, 1.0], k) * random.uniform(2, 5, k)
    else:
        drawn = effects(random, k) if callable(effects) else random.choice(np.atleast_1d(effects), k)
    shifts[random.choice(n, k, replace=False)] = drawn
    errors = random.standard_normal(n) if isinstance(law, Gaussian) else law.ppf(random.random(n))
    return Study(loc + scale * (shifts + errors), scale * shifts, null)


def one_factor(
    n: int, correlation: float, nonnull_share: float = 0.1, effects: _Effects = None, *, seed: Any = None
) -> Study:
    """Equicorrelated scores, ``z = effect + √ρ·W + √(1 - ρ)·noise`` (section 1.2).

    Each null score is N(0, 1) across studies, but in one study they follow N(√ρ·W, 1 - ρ). That is
    ``study.null``. ``effects`` is as in ``two_groups``, in units of z.
    """
    if not 0 <= arguments.finite("correlation", correlation) < 1:
        raise InputError(f"correlation must be at least 0 and below 1; got {correlation!r}.")
    random = np.random.default_rng(seed)
    loc, scale = (float(np.sqrt(correlation) * random.standard_normal()), float(np.sqrt(1 - correlation)))
    plain = two_groups(n, nonnull_share, effects, seed=random)
    null = FittedNull(loc, scale, plain.null.null_proportion, n, "true")
    return Study(loc + plain.effects + scale * (plain.z - plain.effects), plain.effects, null)


def confounded(
    n: int,
    nonnull_share: float = 0.1,
    effects: _Effects = None,
    *,
    loadings: str | Callable[[np.random.Generator, int], Floats] = "skewed",
    confounding: float = 0.6,
    loc: float = 0.0,
    scale: float = 1.0,
    seed: Any = None,
) -> Study:
    """A study whose labels follow a hidden factor, so that its null is not normal.

    Each score is ``loc + scale * (effect + √c·loading + √(1 - c)·noise)``. ``study.null`` is the
    normal law with the mean and the standard deviation of the true null. The other arguments are
    those of ``two_groups``.

    Args:
        loadings: The shape of the tests' loadings on the factor: ``"skewed"``, ``"two-humped"``,
            ``"flat"``, or a function of a random generator and a count. They are standardised.
        confounding: c, the share of the null's variance that comes from the factor.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.confounded(12_000, 0.0, seed=0).z  # nothing to find
        >>> empnull.adjust(z).discoveries
        0
    """
    if not 0 <= arguments.finite("confounding", confounding) < 1:
        raise InputError(f"confounding must be at least 0 and below 1; got {confounding!r}.")
    draw = loadings if callable(loadings) else _LOADINGS[arguments.one_of("loadings", loadings, _LOADINGS)]
    random = np.random.default_rng(seed)
    plain = two_groups(n, nonnull_share, effects, loc=loc, scale=scale, seed=random)
    factor = np.asarray(draw(random, plain.z.size), dtype=float)
    if factor.shape != plain.z.shape or not 0 < factor.std() < np.inf:
        raise InputError(f"loadings must give {plain.z.size} finite numbers that are not all equal.")
    hidden = scale * np.sqrt(confounding) * (factor - factor.mean()) / factor.std()
    noise = np.sqrt(1 - confounding) * (plain.z - plain.effects - loc)
    return Study(loc + plain.effects + hidden + noise, plain.effects, plain.null)


def hard_pair(n: int, nonnull_share: float, *, seed: Any = None) -> tuple[Study, Study]:
    """Two studies that no method can tell apart, though their nulls differ (section 4.1).

    The nulls are N(-θ, 1) and N(θ, 1), with θ of the order of the minimax rate. The effects are
    chosen so that the two characteristic functions agree on every frequency that ``n`` tests
    resolve. Each test has an effect with probability ``nonnull_share``.

    Once ``n - 2k < 2√n`` it is the pair of section 5.1.2. Half of the tests lie at -θ and half at θ
    in both studies, but for a few that are hidden at random, and exactly k tests have an effect.
    """
    n, share = arguments.whole("n", n), arguments.nonnull_share("nonnull_share", nonnull_share)
    random, studies = np.random.default_rng(seed), []
    if n * (1 - 2 * arguments.positive("nonnull_share", share)) < 2 * np.sqrt(n):
        return _two_halves(n, min(round(share * n), (n - 1) // 2), random)
    theta, grid, densities = _hard_densities(n, share)
    for loc, density in zip((-theta, theta), densities, strict=True):
        cumulative = np.append(0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1])))
        means = np.interp(random.random(n) * cumulative[-1], cumulative, grid)
        means[random.random(n) < 2 * share] = -loc  # most effects sit exactly on the other null
        effects = np.where(random.random(n) < share, means - loc, 0)
        null = FittedNull(loc, 1.0, 1 - share, n, "true")
        studies.append(Study(loc + effects + random.standard_normal(n), effects, null))
    return studies[0], studies[1]


def _two_halves(n: int, k: int, random: np.random.Generator) -> tuple[Study, Study]:
    theta = _HALVES_CONSTANT * float(np.sqrt(np.log1p(n / (n - 2 * k) ** 2)))
    studies = []
    for loc, half in zip((-theta, theta), np.array_split(random.permutation(n), 2), strict=True):
        effects = np.zeros(n)
        effects[random.choice(half, k, replace=False)] = -2 * loc
        null = FittedNull(loc, 1.0, 1 - k / n, n, "true")
        studies.append(Study(loc + effects + random.standard_normal(n), effects, null))
    return studies[0], studies[1]


def _hard_densities(n: int, share: float) -> tuple[float, Floats, tuple[Floats, Floats]]:
    """θ, a grid, and on it the paper's densities p₀ and p₁ = p₀ + Δ of the remaining effects."""
    reduced = share / (1 + 2 * share)  # λ
    tau = _FREQUENCY_CONSTANT * np.sqrt(np.log(max(math.e * n * (share * (1 - 2 * share)) ** 2, math.e)))
    theta = _SHIFT_CONSTANT * reduced / tau
    x = np.sinh(np.linspace(-10, 10, 40_000)) / tau
    flat_then_heavy = tau / 4 / np.maximum(1, (tau * x) ** 2)
    # Δ is the inverse transform of a sine up to τ that tapers linearly to nothing at 2τ.
    sine = tau / 2 * (np.sinc((x - theta) * tau / np.pi) - np.sinc((x + theta) * tau / np.pi))
    taper = np.cos(tau * x) / x + (np.sin(tau * x) - np.sin(2 * tau * x)) / (tau * x**2)
    change = -2 / np.pi * (1 - reduced) / reduced * (sine + np.sin(tau * theta) * taper)
    return float(theta), x, (flat_then_heavy, flat_then_heavy + change)
