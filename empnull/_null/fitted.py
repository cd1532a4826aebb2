"""The fitted null."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from empnull._basics import arguments
from empnull._basics.errors import DiagnosticWarning, FitError, InputError, warn
from empnull._basics.findings import Diagnostic
from empnull._basics.types import Alternative, Floats
from empnull._data.arrays import elementwise
from empnull._fourier.guarantee import Guarantee
from empnull._fourier.region import Outline
from empnull._null import report
from empnull.noise._base import Noise
from empnull.noise._builtin import gaussian
from empnull.noise._from_scipy import split


class Interval(NamedTuple):
    """A pair ``(low, high)``."""

    low: float
    high: float


class Intervals(NamedTuple):
    """An interval for the null's location, and one for its scale."""

    loc: Interval
    scale: Interval


@dataclass(frozen=True, repr=False)
class FittedNull:
    """The law of a test without an effect: ``loc + scale * noise``. Frozen and picklable.

    ``fit`` and ``load`` make one. Methods that take ``z`` keep its shape, mask and index, leave
    missing values missing, and stay lazy on Dask collections.

    Attributes:
        loc: The location.
        scale: The scale parameter of the noise law; for normal noise, the standard deviation.
        null_proportion: The estimated share of tests without an effect.
        n: The number of tests, not counting missing values.
        method: The name of the estimator.
        diagnostics: What the checks found; those with ``warns`` put the calls in doubt.
        noise: The noise law.
        n_missing: The number of missing values.
        max_nonnull: The largest nonnull share, if ``fit`` was told it.
    """

    loc: float
    scale: float
    null_proportion: float = 1.0
    n: int = 0
    method: str = "given"
    diagnostics: tuple[Diagnostic, ...] = ()
    noise: Noise = field(default=gaussian, compare=False)
    n_missing: int = 0
    max_nonnull: float | None = None
    _errors: tuple[float, float] = (0.0, 0.0)  # standard errors of the location and the scale
    _guarantee: Guarantee | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        arguments.finite("loc", self.loc)
        arguments.positive("scale", self.scale)

    @property
    def mean(self) -> float:
        """``loc``, under statsmodels' name."""
        return self.loc

    @property
    def sd(self) -> float:
        """``scale``, under statsmodels' name."""
        return self.scale

    @property
    def inflation(self) -> float:
        """The inflation factor λ = scale², on the chi-square scale of genomic control."""
        return self.scale * self.scale

    def standardize(self, z: Any) -> Any:
        """``(z - loc) / scale``."""
        return elementwise(self._standardize, z)

    def pdf(self, z: Any) -> Any:
        """The density."""
        return elementwise(lambda x: self.noise.pdf(self._standardize(x)) / self.scale, z)

    def cdf(self, z: Any) -> Any:
        """The lower tail."""
        return self.pvalues(z, "less")

    def sf(self, z: Any) -> Any:
        """The upper tail."""
        return self.pvalues(z, "greater")

    def logsf(self, z: Any) -> Any:
        """The logarithm of the upper tail, which does not underflow."""
        return elementwise(lambda x: self.noise.logsf(self._standardize(x)), z)

    def ppf(self, q: Any) -> Any:
        """The quantile function."""
        return elementwise(lambda levels: self.loc + self.scale * self.noise.ppf(levels), q)

    def pvalues(
        self, z: Any, alternative: Alternative = "two-sided", *, conservative: bool | float = False
    ) -> Any:
        """The p-values of ``z`` under this null.

        Args:
            z: The scores.
            alternative: ``"two-sided"``, ``"greater"`` or ``"less"``.
            conservative: Give each test its largest p-value over the 95% region of ``bounds``.
                Pass the largest nonnull share; True takes the fit's ``max_nonnull``, or a half.
                No p-value is then smaller than under this null, or under the default's.
        """
        arguments.one_of("alternative", alternative, arguments.ALTERNATIVES)
        if conservative is False:
            return elementwise(partial(self._pvalues, alternative), z)
        if conservative is True:
            share = 0.5 if self.max_nonnull is None else self.max_nonnull
        else:
            share = arguments.nonnull_share("conservative", conservative)
        guarantee = self._checked_guarantee("conservative p-values")
        if guarantee.shape_in_doubt:  # the shape then passes for effects, and no share is too small
            outlines = guarantee.outlines(share, 0.05) or guarantee.outlines(0.5, 0.05)
        else:
            outlines = self._outlines(guarantee, share, 0.05)
        default = self if guarantee.default is None else FittedNull(*guarantee.default, noise=self.noise)
        worst = [partial(self._worst_pvalues, outline, alternative) for outline in outlines]
        worst += [partial(null._pvalues, alternative) for null in (self, default)]
        return elementwise(partial(_largest, worst), z)

    def conf_int(self, alpha: float = 0.05) -> Intervals:
        """Approximate confidence intervals. A parameter that was held has no width."""
        normal = float(special.ndtri(1 - arguments.probability("alpha", alpha) / 2))
        reach, factor = (
            normal * self._errors[0],
            float(np.exp(min(normal * self._errors[1] / self.scale, 50))),
        )
        return Intervals(
            Interval(self.loc - reach, self.loc + reach), Interval(self.scale / factor, self.scale * factor)
        )

    def bounds(self, max_nonnull: float, alpha: float = 0.05) -> Intervals:
        """Intervals that hold together with probability ``1 - alpha``, whatever the effects are.

        They need independent tests, the right noise law, and at most ``max_nonnull`` effects. They
        do not depend on the estimator, so a poor estimator's own null can lie outside them. If there
        are spikes or a narrow minority, they cover the data both with and without them.

        Raises:
            FitError: The data rules out so small a share of effects.

        Warns:
            DiagnosticWarning: The null does not seem to follow the noise law.
        """
        share, alpha = (
            arguments.nonnull_share("max_nonnull", max_nonnull),
            arguments.probability("alpha", alpha),
        )
        outlines = self._outlines(self._checked_guarantee("bounds"), share, alpha)
        return Intervals(
            Interval(
                min(float(o.lows.min()) for o in outlines), max(float(o.highs.max()) for o in outlines)
            ),
            Interval(min(o.least_scale for o in outlines), max(float(o.scales.max()) for o in outlines)),
        )

    def min_nonnull(self, alpha: float = 0.05) -> float:
        """A lower confidence bound on the share of effects; it holds, and warns, as ``bounds`` does."""
        alpha = arguments.probability("alpha", alpha)
        return self._checked_guarantee("least share of effects").least_share(alpha)

    def summary(self) -> report.Report:
        """A table of the estimates, their intervals and the diagnostics, as text or in a notebook."""
        return report.of_null(self)

    def to_json(self) -> str:
        """This null as versioned JSON, whole: it loads with its intervals, bounds and diagnostics."""
        from empnull._null import storage

        return storage.to_json(self)

    @staticmethod
    def from_json(text: str) -> FittedNull:
        """The inverse of ``to_json``."""
        from empnull._null import storage

        return storage.from_json(text)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``to_json()`` to a file, atomically. ``empnull.load`` reads it."""
        from empnull._null import storage

        storage.save(self, path)

    def __repr__(self) -> str:
        codes = f", diagnostics={[d.code for d in self.diagnostics]}" if self.diagnostics else ""
        return (
            f"FittedNull(method={self.method!r}, noise={self.noise.name!r}, loc={self.loc:.4g},"
            f" scale={self.scale:.4g}, inflation λ=σ²={self.inflation:.4g},"
            f" null_proportion={self.null_proportion:.3g}, n={self.n}{codes})"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _standardize(self, z: Floats) -> Floats:
        standard = z - self.loc
        standard /= self.scale
        return standard

    def _pvalues(self, alternative: Alternative, z: Floats) -> Floats:
        tail = {"two-sided": self.noise._two_sided, "greater": self.noise.sf, "less": self.noise.cdf}
        return tail[alternative](self._standardize(z))

    def _worst_pvalues(self, outline: Outline, alternative: Alternative, z: Floats) -> Floats:
        above, below = np.full(z.shape, np.inf), np.full(z.shape, np.inf)
        smaller = np.maximum(np.append(outline.least_scale, outline.scales[:-1]), 1e-9 * self.scale)
        for least, most, low, high in zip(
            smaller, outline.scales, outline.lows, outline.highs, strict=True
        ):
            for nearest, distance in ((above, z - high), (below, low - z)):
                np.minimum(nearest, distance / np.where(distance > 0, most, least), out=nearest)
        if alternative == "two-sided":
            # The region is taken as connected: a score between two of its nulls is some null's centre.
            return 2 * self.noise.sf(np.maximum(np.maximum(above, below), 0))
        return self.noise.sf(above if alternative == "greater" else below)

    def _checked_guarantee(self, what: str) -> Guarantee:
        if self._guarantee is None:
            raise FitError("This null was not estimated from enough data, so it has no confidence region.")
        if self._guarantee.shape_in_doubt:
            warn(
                f"The null's shape may not be {self.noise.name}, so the guarantee of the {what} may"
                " not hold: its own shape counts as effects. The fitted null and its approximate"
                " intervals allow for that shape if the method is the default.",
                DiagnosticWarning,
            )
        return self._guarantee

    def _outlines(self, guarantee: Guarantee, share: float, alpha: float) -> list[Outline]:
        outlines = guarantee.outlines(share, alpha)
        if not outlines:
            least = guarantee.least_share(alpha)
            allowed = guarantee.outlines(0.5, alpha)
            advice = f"at least {least:.1%} are. Allow more" if allowed else "see the diagnostics"
            raise FitError(
                f"No {self.noise.name} null explains the data if at most {share:.1%} of the tests are"
                f" effects: {advice}."
            )
        return outlines


def _largest(functions: list[partial[Floats]], z: Floats) -> Floats:
    return np.asarray(np.maximum.reduce([function(z) for function in functions]))


def as_null(null: Any) -> FittedNull:
    """Read a fitted null, a frozen scipy distribution, or the ``(loc, scale)`` of a normal."""
    if isinstance(null, FittedNull):
        return null
    if hasattr(null, "dist"):
        noise, loc, scale = split(null)
        return FittedNull(loc, scale, noise=noise)
    if isinstance(null, tuple) and len(null) == 2:
        return FittedNull(*null)
    if isinstance(getattr(null, "fitted", None), FittedNull):  # the NullDistribution stand-in
        return as_null(null.fitted)
    raise InputError(
        "null must be the name of an estimator, a fitted null or a frozen scipy"
        f" distribution; got {null!r}."
    )
