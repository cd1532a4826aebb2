"""The fitted null."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np
from scipy import special

from empnull._basics import arguments
from empnull._basics.atomic import replacing
from empnull._basics.errors import DiagnosticWarning, FitError, InputError, advised, warn
from empnull._basics.findings import Diagnostic
from empnull._basics.remedies import Spelling, in_python, remedy, respelled
from empnull._basics.types import Alternative, Array, Floats, Labelled
from empnull._basics.version import __version__
from empnull._covariate.curves import Curves
from empnull._data.arrays import as_doubles, elementwise
from empnull._data.summary import Summary
from empnull._fourier.guarantee import Guarantee
from empnull._fourier.region import Outline
from empnull._mixture.lfdr import LocalFdr, Posterior
from empnull._null import storage
from empnull._null.report import Report
from empnull.noise._base import Noise
from empnull.noise._builtin import gaussian
from empnull.noise._checks import on_first_use

_Labelled = TypeVar("_Labelled", bound=Labelled)


class Interval(NamedTuple):
    """A pair ``(low, high)``."""

    low: float
    high: float


class Intervals(NamedTuple):
    """An interval for the null's location, and one for its scale."""

    loc: Interval
    scale: Interval


class NullAt(NamedTuple):
    """A null's parameters at some values of its covariate."""

    loc: Floats
    scale: Floats
    null_proportion: Floats


@dataclass(frozen=True, repr=False)
class FittedNull:
    """The law of a test without an effect: ``loc + scale * noise``. Frozen and picklable.

    ``fit`` and ``load`` make one. Methods that take ``z`` keep its shape, mask and index, leave
    missing values missing, and stay lazy on Dask collections.

    A null that follows a covariate needs it in ``standardize`` and ``pvalues``. Its attributes, and its
    other methods, are those of a typical test. If nobody asked for the covariate, it may be left out:
    each test then gets the null of all the tests together, averaged over the covariate.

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
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)  # some depend on the correction
    noise: Noise = field(default=gaussian, compare=False)
    n_missing: int = 0
    max_nonnull: float | None = None
    _errors: tuple[float, float] = (0.0, 0.0)  # standard errors of the location and the scale
    _guarantee: Guarantee | None = field(default=None, compare=False)
    _curves: Curves | None = field(default=None, compare=False)
    _posterior: Posterior | None = field(default=None, compare=False)  # not stored

    def __post_init__(self) -> None:
        on_first_use(self.noise)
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

    @overload
    def standardize(self, z: float, *, covariate: Any = None) -> float: ...
    @overload
    def standardize(self, z: Array, *, covariate: Any = None) -> Floats: ...
    @overload
    def standardize(self, z: _Labelled, *, covariate: Any = None) -> _Labelled: ...
    @overload
    def standardize(self, z: Any, *, covariate: Any = None) -> Any: ...
    def standardize(self, z: Any, *, covariate: Any = None) -> Any:
        """``(z - loc) / scale``."""
        return elementwise(self._standardize, as_typical(self, z, covariate))

    @overload
    def pdf(self, z: float) -> float: ...
    @overload
    def pdf(self, z: Array) -> Floats: ...
    @overload
    def pdf(self, z: _Labelled) -> _Labelled: ...
    @overload
    def pdf(self, z: Any) -> Any: ...
    def pdf(self, z: Any) -> Any:
        """The density."""
        return elementwise(lambda x: self.noise.pdf(self._standardize(x)) / self.scale, z)

    @overload
    def cdf(self, z: float) -> float: ...
    @overload
    def cdf(self, z: Array) -> Floats: ...
    @overload
    def cdf(self, z: _Labelled) -> _Labelled: ...
    @overload
    def cdf(self, z: Any) -> Any: ...
    def cdf(self, z: Any) -> Any:
        """The lower tail."""
        return elementwise(lambda x: self.noise.cdf(self._standardize(x)), z)

    @overload
    def sf(self, z: float) -> float: ...
    @overload
    def sf(self, z: Array) -> Floats: ...
    @overload
    def sf(self, z: _Labelled) -> _Labelled: ...
    @overload
    def sf(self, z: Any) -> Any: ...
    def sf(self, z: Any) -> Any:
        """The upper tail."""
        return elementwise(lambda x: self.noise.sf(self._standardize(x)), z)

    @overload
    def logsf(self, z: float) -> float: ...
    @overload
    def logsf(self, z: Array) -> Floats: ...
    @overload
    def logsf(self, z: _Labelled) -> _Labelled: ...
    @overload
    def logsf(self, z: Any) -> Any: ...
    def logsf(self, z: Any) -> Any:
        """The logarithm of the upper tail, which does not underflow."""
        return elementwise(lambda x: self.noise.logsf(self._standardize(x)), z)

    @overload
    def ppf(self, q: float) -> float: ...
    @overload
    def ppf(self, q: Array) -> Floats: ...
    @overload
    def ppf(self, q: _Labelled) -> _Labelled: ...
    @overload
    def ppf(self, q: Any) -> Any: ...
    def ppf(self, q: Any) -> Any:
        """The quantile function."""
        return elementwise(lambda levels: self.loc + self.scale * self.noise.ppf(levels), q)

    @overload
    def pvalues(
        self,
        z: float,
        alternative: Alternative = "two-sided",
        *,
        conservative: bool | float = False,
        covariate: Any = None,
    ) -> float: ...
    @overload
    def pvalues(
        self,
        z: Array,
        alternative: Alternative = "two-sided",
        *,
        conservative: bool | float = False,
        covariate: Any = None,
    ) -> Floats: ...
    @overload
    def pvalues(
        self,
        z: _Labelled,
        alternative: Alternative = "two-sided",
        *,
        conservative: bool | float = False,
        covariate: Any = None,
    ) -> _Labelled: ...
    @overload
    def pvalues(
        self,
        z: Any,
        alternative: Alternative = "two-sided",
        *,
        conservative: bool | float = False,
        covariate: Any = None,
    ) -> Any: ...
    def pvalues(
        self,
        z: Any,
        alternative: Alternative = "two-sided",
        *,
        conservative: bool | float = False,
        covariate: Any = None,
    ) -> Any:
        """The p-values of ``z`` under this null.

        Args:
            z: The scores.
            alternative: ``"two-sided"``, ``"greater"`` or ``"less"``.
            conservative: Give each test its largest p-value over the 95% region of ``bounds``.
                Pass the largest nonnull share; True takes the fit's ``max_nonnull``, or a half.
                No p-value is then smaller than under this null, or under the default's.
            covariate: Each test's value of the covariate, if the null follows one.
        """
        arguments.one_of("alternative", alternative, arguments.ALTERNATIVES)
        z = as_typical(self, z, covariate)
        if conservative is False:
            return elementwise(partial(pvalues_under, self.noise, self.loc, self.scale, alternative), z)
        if conservative is True:
            share = 0.5 if self.max_nonnull is None else self.max_nonnull
        else:
            share = arguments.nonnull_share("conservative", conservative)
        guarantee = self._checked_guarantee("conservative p-values")
        if guarantee.shape_in_doubt:  # the shape then passes for effects, and no share is too small
            outlines = guarantee.outlines(share, 0.05) or guarantee.outlines(0.5, 0.05)
        else:
            outlines = self._outlines(guarantee, share, 0.05)
        worst = [
            partial(outline.worst_pvalues, self.noise, 1e-9 * self.scale, alternative)
            for outline in outlines
        ]
        for loc, scale in [(self.loc, self.scale), guarantee.default or (self.loc, self.scale)]:
            worst.append(partial(pvalues_under, self.noise, loc, scale, alternative))
        return elementwise(partial(_largest, worst), z)

    @property
    def follows_covariate(self) -> bool:
        """Whether the null or the share of effects changes with a covariate. A useless one is dropped."""
        return self._curves is not None

    def at(self, covariate: Any) -> NullAt:
        """The location, the scale and the null share at these values of the covariate."""
        values, curves = as_doubles(covariate, "covariate"), self._curves
        if curves is None:
            return NullAt(
                *(np.full(values.shape, one) for one in (self.loc, self.scale, self.null_proportion))
            )
        by_stratum = curves.locs, curves.scales, curves.null_shares(self.null_proportion)
        return NullAt(*(one[curves.strata(values)] for one in by_stratum))

    def conf_int(self, alpha: float = 0.05) -> Intervals:
        """Approximate confidence intervals. A parameter that was held has no width."""
        normal = float(special.ndtri(1 - arguments.probability("alpha", alpha) / 2))
        reach = normal * self._errors[0]
        factor = float(np.exp(min(normal * self._errors[1] / self.scale, 50)))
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
        share = arguments.nonnull_share("max_nonnull", max_nonnull)
        alpha = arguments.probability("alpha", alpha)
        outlines = self._outlines(self._exact_guarantee("bounds"), share, alpha)
        return Intervals(
            Interval(
                min(float(o.lows.min()) for o in outlines), max(float(o.highs.max()) for o in outlines)
            ),
            Interval(min(o.least_scale for o in outlines), max(float(o.scales.max()) for o in outlines)),
        )

    def min_nonnull(self, alpha: float = 0.05) -> float:
        """A lower confidence bound on the share of effects; it holds, and warns, as ``bounds`` does."""
        alpha = arguments.probability("alpha", alpha)
        return self._exact_guarantee("least share of effects").least_share(alpha)

    def summary(self) -> Report:
        """A table of the estimates, their intervals and the diagnostics, as text or in a notebook."""
        return describe(self)

    def to_json(self) -> str:
        """This null as versioned JSON, whole: it loads with its intervals, bounds and diagnostics."""
        return storage.to_json(vars(self))

    @staticmethod
    def from_json(text: str) -> FittedNull:
        """The inverse of ``to_json``."""
        return FittedNull(**storage.from_json(text))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``to_json()`` to a file, atomically. ``empnull.load`` reads it."""
        text = self.to_json()
        with replacing(path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")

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

    def _exact_guarantee(self, what: str) -> Guarantee:
        if self._curves and self._curves.null_varies and not self._curves.optional:
            raise FitError(
                f"This null follows a covariate, whose curves would void the guarantee of the {what}."
            )
        return self._checked_guarantee(what)

    def _checked_guarantee(self, what: str) -> Guarantee:
        if self._guarantee is None:
            raise FitError("This null has no confidence region: it was not estimated from enough data.")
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


def pvalues_under(noise: Noise, loc: Any, scale: Any, alternative: Alternative, z: Floats) -> Floats:
    standard = z - loc
    standard /= scale
    return {"two-sided": noise.two_sided, "greater": noise.sf, "less": noise.cdf}[alternative](standard)


def _largest(functions: list[partial[Floats]], z: Floats) -> Floats:
    return np.asarray(np.maximum.reduce([function(z) for function in functions]))


def following(null: FittedNull, curves: Curves) -> FittedNull:
    """Make the null of levelled scores follow these curves. Its parameters become a typical test's."""
    loc, scale = curves.quantile(curves.locs, 0.5), curves.quantile(curves.scales, 0.5)
    factor, guarantee = scale / null.scale, null._guarantee  # noqa: SLF001
    loc_se, scale_se = (error * factor for error in null._errors)  # noqa: SLF001
    guarantee = guarantee and guarantee.moved(loc - factor * null.loc, factor)
    return replace(
        null, loc=loc, scale=scale, _errors=(loc_se, scale_se), _curves=curves, _guarantee=guarantee
    )


def curves_in(null: FittedNull) -> Curves | None:
    return null._curves  # noqa: SLF001


def typical_of(null: FittedNull) -> FittedNull:
    """The null of a typical test, which needs no covariate."""
    return null if curves_in(null) is None else replace(null, _curves=None)


def as_typical(null: FittedNull, z: Any, covariate: Any) -> Any:
    """The scores that a typical test would have in place of ``z``."""
    curves = curves_in(null)
    if curves is None or not curves.null_varies:
        return z
    if covariate is None and not curves.optional:
        raise covariate_needed(curves)
    if covariate is None:
        return elementwise(lambda x: null.loc + null.scale * curves.marginal_scores(x, null.noise), z)
    return elementwise(
        lambda x, values: curves.levelled(x, curves.strata(values), null.loc, null.scale),
        z,
        covariate=covariate,
    )


def covariate_needed(curves: Curves) -> InputError:
    name = "a covariate" if curves.name is None else f"the covariate {curves.name!r}"
    return advised(
        InputError, f"This null follows {name}.", remedy("Pass its values as {covariate}.", covariate=None)
    )


def was_fitted_to(null: FittedNull, summary: Summary) -> bool:
    """As far as the null remembers its tests."""
    posterior = None if curves_in(null) else null._posterior  # noqa: SLF001
    return null.n == summary.n and (posterior is None or posterior.is_of(summary, null.loc, null.scale))


def local_fdr_of(summary: Summary, null: FittedNull) -> LocalFdr:
    """The local fdr of standard scores, given the summary of the scores that a typical test would have."""
    posterior, curves = null._posterior, curves_in(null)  # noqa: SLF001
    if posterior is not None and posterior.is_of(summary, null.loc, null.scale):
        lfdr = LocalFdr.from_posterior(posterior)
    else:  # any null but the default's is taken at its word, so that the local fdr agrees with its p-values
        lfdr = LocalFdr.of(summary, null.noise, null.loc, null.scale, shaped=null.method == "auto")
    return lfdr if curves is None else lfdr.by_stratum(curves.odds_ratios)


def describe(
    null: FittedNull, extra: Sequence[tuple[str, str]] = (), spelling: Spelling = in_python
) -> Report:
    """The rows of a null, then ``extra``, then the diagnostics."""

    def estimate(value: float, low: float, high: float) -> str:
        if not low < high:
            return f"{value:.4g}  (fixed)"
        places = int(np.clip(1 - np.floor(np.log10((high - low) / 2)), 0, 12))  # two digits of the margin
        return "{:.{n}f}  (95% interval {:.{n}f} to {:.{n}f})".format(value, low, high, n=places)

    intervals = null.conf_int()
    in_doubt = any(one.code == "wide-null" and one.warns for one in null.diagnostics)
    rows = [
        ("fitted on", f"{null.n:,} tests" + (f" ({null.n_missing:,} missing)" if null.n_missing else "")),
        ("location", estimate(null.loc, *intervals.loc)),
        ("scale σ", estimate(null.scale, *intervals.scale)),
        ("inflation λ = σ²", f"{null.inflation:.3g}"),
        (
            "null share",
            f"{null.null_proportion:.2f}" + "  (only if this null is right; see below)" * in_doubt,
        ),
        *_covariate_rows(null),
        *extra,
        *(
            (
                "warning" if found.warns else "note",
                f"[{found.code}] {respelled(found.message, found.remedies, spelling)}",
            )
            for found in null.diagnostics
        ),
    ]
    if null.method == "samples":  # its scores are made to be N(0, 1)
        del rows[1:4]
    if not null.diagnostics:
        rows.append(("diagnostics", "none"))
    rows.append(("version", f"empnull {__version__}"))
    return Report(f"Null: {null.method}, {null.noise.name} noise", rows[0 if null.n else 1 :])


def _covariate_rows(null: FittedNull) -> list[tuple[str, str]]:
    curves = curves_in(null)
    if curves is None:
        return []
    parts = {
        "location": curves.locs,
        "scale": curves.scales,
        "null share": curves.null_shares(null.null_proportion),
    }
    ends = {
        name: dict.fromkeys(map("{:.2f}".format, curves.span(values))) for name, values in parts.items()
    }
    spans = ", ".join(f"{name} {' to '.join(texts)}" for name, texts in ends.items())
    return [
        (
            "covariate",
            f"along {repr(curves.name) if curves.name else 'it'}: {spans}; the above is a typical test",
        )
    ]
