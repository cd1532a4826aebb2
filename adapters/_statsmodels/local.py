"""The stand-ins for the local false discovery rate."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, overload

import numpy as np
import pandas as pd
from scipy import special

from empnull._basics import arguments
from empnull._basics.errors import EmpnullError, FitError, InputError
from empnull._basics.types import Alternative, Array, Floats
from empnull._data.arrays import as_doubles, is_lazy, labelled_like, masked_like
from empnull._data.screening import MIN_TESTS, require_tests
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis import correction
from empnull.adapters._analysis.analysis import analysed
from empnull.adapters._analysis.procedure import OWN_SIDE
from empnull.adapters._analysis.request import Request, already_given
from empnull.adapters._statsmodels.null_distribution import NullDistribution
from empnull.adapters._statsmodels.shared import (
    by_family,
    checked_null_share,
    given_scores,
)
from empnull.noise._builtin import gaussian

_FARTHEST = 8.0  # null scales; statsmodels bins from minimum to maximum, so outliers must stay out


@overload
def local_fdr(
    z: Array | None = None,
    null_proportion: float | None = 1.0,
    null_pdf: Callable[[Floats], Floats] | None = None,
    deg: int = 7,
    nbins: int = 30,
    alpha: float = 0,
    *,
    null: Any = "auto",
    zscores: Any = None,
    **options: Any,
) -> Floats: ...
@overload
def local_fdr(z: pd.Series[Any], *arguments: Any, **options: Any) -> pd.Series[float]: ...
@overload
def local_fdr(z: Any = None, *arguments: Any, **options: Any) -> Any: ...
def local_fdr(
    z: Any = None,
    null_proportion: float | None = 1.0,
    null_pdf: Callable[[Floats], Floats] | None = None,
    deg: int = 7,
    nbins: int = 30,
    alpha: float = 0,
    *,
    null: Any = "auto",
    zscores: Any = None,
    **options: Any,
) -> Any:
    """statsmodels' ``local_fdr``, on scores rescaled by an empirical null.

    Scores beyond 8 null scales get 0 and stay out of statsmodels' density fit, which they would
    break. No value is below ``null_proportion`` times the score's BH-adjusted p-value, so that lone
    extremes of pure noise are not called. ``adjust`` has a more accurate local fdr, which is also
    what Dask input gets here.

    Args:
        z: Signed z-scores.
        null_proportion: As in statsmodels; None takes the fitted null's.
        null_pdf: A null density to use in place of ``null``, as in statsmodels.
        deg: As in statsmodels.
        nbins: As in statsmodels.
        alpha: As in statsmodels: a ridge penalty, not an error rate.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        zscores: statsmodels' name for ``z``.
        **options: Passed to ``fit``.
    """
    z = given_scores(z, zscores, options)
    smoothing = {
        "deg": arguments.whole("deg", deg),
        "nbins": arguments.whole("nbins", nbins, 3),
        "alpha": alpha,
    }
    if null_pdf is not None:
        if null != "auto":
            raise InputError("Pass null_pdf or null, not both.")
        owner = getattr(null_pdf, "__self__", None)
        if isinstance(owner, FittedNull | NullDistribution) or hasattr(owner, "dist"):
            null, null_pdf = owner, None
    _require_no_decisions(options, "conservative")
    if is_lazy(z):
        if null_pdf is not None or (null_proportion, deg, nbins, alpha) != (1.0, 7, 30, 0):
            raise InputError("For Dask input, local_fdr takes only null= and the options of fit.")
        return analysed(z, Request.of(options, null=null), fully=False).results()["lfdr"]
    if null_pdf is not None:
        if options.keys() - {"alternative"}:
            raise already_given(*options)
        values = as_doubles(z)
        x, density = _around_peak(values.ravel(), null_pdf)
        lfdr = _near_null(x, checked_null_share(null_proportion, None), density, smoothing)
        return (labelled_like if isinstance(z, pd.Series) else masked_like)(z, lfdr.reshape(values.shape))
    analysis, families = by_family("local_fdr", z, options | {"null": null})
    values = analysis.results()["z"]
    lfdr = np.full(values.shape, np.nan)
    for rows, fitted in families:
        x, share = fitted.noise.normal_scores(values[rows]), checked_null_share(null_proportion, fitted)
        if analysis.dataset.tests.unsigned:  # statsmodels' density needs both sides
            x = np.where(np.argsort(np.argsort(x)) % 2, x, -x)
        least = share * correction.correct(2 * special.ndtr(-np.abs(x)), 0.05, "fdr_bh").q
        lfdr[rows] = np.maximum(_near_null(x, share, gaussian.pdf, smoothing), least)
    return labelled_like(z, lfdr) if isinstance(z, pd.Series) else analysis.dataset.restore(lfdr)


def _require_no_decisions(options: dict[str, Any], *more: str) -> None:
    for name in options.keys() & {"alpha", "method", *more}:
        raise InputError(f"{name}= is about the decisions, and a local fdr makes none.")


def _near_null(
    x: Floats, share: float, density: Callable[[Floats], Floats], smoothing: dict[str, float]
) -> Floats:
    lfdr, near = np.where(np.isnan(x), np.nan, 0.0), np.abs(x) <= _FARTHEST
    share *= np.count_nonzero(~np.isnan(x)) / max(int(near.sum()), 1)
    lfdr[near] = _by_statsmodels(x[near], share, density, smoothing)
    return lfdr


def _around_peak(z: Floats, pdf: Callable[[Floats], Floats]) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Rescale by the peak of a bare density, as if it were normal."""
    summary = Summary(z)
    require_tests(summary)
    probes = summary.quantile(np.linspace(0, 1, 201))
    heights = np.asarray(pdf(probes))
    if not heights.max() > 0:
        raise InputError("null_pdf is 0 (or not a number) wherever z has values.")
    loc, scale = probes[heights.argmax()], 1 / (np.sqrt(2 * np.pi) * heights.max())
    return (z - loc) / scale, lambda x: scale * pdf(loc + scale * x)


def _by_statsmodels(
    x: Floats, share: float, density: Callable[[Floats], Floats], smoothing: dict[str, float]
) -> Floats:
    advice = "Use empnull.adjust, whose local fdr does not need that fit."
    if x.size < MIN_TESTS or x.min() == x.max():
        raise FitError(
            f"Too few distinct scores lie near the null for statsmodels to fit a density. {advice}"
        )
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # of empty bins; a fit that fails is caught below
            lfdr = correction.multitest().local_fdr(x, null_proportion=share, null_pdf=density, **smoothing)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise FitError(f"statsmodels could not fit the density of z ({error}). {advice}") from error
    if np.isnan(lfdr).any():
        raise FitError(f"statsmodels' fit of the density of z did not converge. {advice}")
    return np.asarray(lfdr)


def local_fdr_correction(
    z: Any = None,
    null_proportion: float | None = 1.0,
    is_sorted: bool = False,
    *,
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    **options: Any,
) -> Any:
    """statsmodels' ``local_fdr_correction`` (0.15 and later), on p-values under an empirical null.

    The arguments are those of ``multipletests`` and ``local_fdr``.

    Returns:
        statsmodels' named pair ``(fdr, lfdr)``.
    """
    function = getattr(correction.multitest(), "local_fdr_correction", None)
    if function is None:
        raise EmpnullError(
            "local_fdr_correction needs statsmodels 0.15 or later: pip install -U statsmodels."
        )
    _require_no_decisions(options)
    options |= {"null": null, "alternative": alternative, "conservative": conservative}
    analysis, families = by_family("local_fdr_correction", z, options)
    p = np.maximum(analysis.results()["p"], correction.SMALLEST_P)
    both = np.full((2, *p.shape), np.nan)
    for rows, fitted in families:
        both[:, rows] = result = function(p[rows], checked_null_share(null_proportion, fitted))
    return type(result)(*map(analysis.dataset.restore, both))
