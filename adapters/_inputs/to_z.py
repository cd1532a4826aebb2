"""The public conversion to z-scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd

from empnull._basics.errors import EmpnullWarning, warn
from empnull._basics.types import Array, Floats, Labelled
from empnull._data.arrays import masked_like
from empnull._data.labels import is_xarray, matched
from empnull.adapters._inputs.conversion import FORMS, Statistic, bad_errors_message, convert

_One: TypeAlias = float | None
_Many: TypeAlias = Array | Sequence[str] | _One
_Column: TypeAlias = Labelled | _Many


@overload
def to_z(
    *,
    t: _One = None,
    df: _One = None,
    p: _One = None,
    neg_log10_p: _One = None,
    chi2: _One = None,
    sign: _One = None,
    odds_ratio: _One = None,
    effect: _One = None,
    se: _One = None,
    r: _One = None,
    n: _One = None,
) -> float: ...
@overload
def to_z(
    *,
    t: _Many = None,
    df: _Many = None,
    p: _Many = None,
    neg_log10_p: _Many = None,
    chi2: _Many = None,
    sign: _Many = None,
    odds_ratio: _Many = None,
    effect: _Many = None,
    se: _Many = None,
    r: _Many = None,
    n: _Many = None,
) -> Floats: ...
@overload
def to_z(
    *,
    t: _Column = None,
    df: _Column = None,
    p: _Column = None,
    neg_log10_p: _Column = None,
    chi2: _Column = None,
    sign: _Column = None,
    odds_ratio: _Column = None,
    effect: _Column = None,
    se: _Column = None,
    r: _Column = None,
    n: _Column = None,
) -> pd.Series[float]: ...
@overload
def to_z(
    *,
    t: Any = None,
    df: Any = None,
    p: Any = None,
    neg_log10_p: Any = None,
    chi2: Any = None,
    sign: Any = None,
    odds_ratio: Any = None,
    effect: Any = None,
    se: Any = None,
    r: Any = None,
    n: Any = None,
) -> Any: ...
def to_z(
    *,
    t: Any = None,
    df: Any = None,
    p: Any = None,
    neg_log10_p: Any = None,
    chi2: Any = None,
    sign: Any = None,
    odds_ratio: Any = None,
    effect: Any = None,
    se: Any = None,
    r: Any = None,
    n: Any = None,
) -> Any:
    """Convert a statistic to the z-score with the same tail probability. Give one pair of arguments.

    Args:
        t: t statistics, with ``df``.
        df: Their degrees of freedom: one number, or one for each.
        p: Two-sided p-values, with ``sign`` or ``odds_ratio``. Text such as ``"1e-400"`` is read
            exactly, and 0 gives an infinite z.
        neg_log10_p: -log10 of two-sided p-values, with ``sign`` or ``odds_ratio``.
        chi2: Chi-square statistics on one degree of freedom, with ``sign`` or ``odds_ratio``.
        sign: Numbers with the sign of each effect, such as a log fold change.
        odds_ratio: Ratios in place of ``sign``: below 1 is negative.
        effect: Effect estimates, with ``se``.
        se: Their standard errors. One of 0 or less, or infinite, gives a missing z, and a warning counts
            them.
        r: Pearson correlations, with ``n``.
        n: Their sample sizes: one number, or one for each.

    Examples:
        >>> import empnull
        >>> empnull.to_z(p=["0.05", "1e-400"], sign=[-1, 1]).round(2).tolist()
        [-1.96, 42.83]
    """
    (role, first), (name, second) = Statistic.checked(dict(locals()), FORMS).sources.items()
    if np.ndim(first) == np.ndim(second) or is_xarray(second):
        second = matched(first, second, name)
    z, bad_errors, _ = convert({role: first, name: second})
    if bad_errors:
        warn(bad_errors_message(bad_errors), EmpnullWarning)
    if hasattr(first, "iloc") and z.ndim == 1:
        return type(first)(z, index=first.index, name="z")
    return first.copy(data=z) if is_xarray(first) else masked_like(first, z)[()]
