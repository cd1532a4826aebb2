"""The public conversion to z-scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, overload

import numpy as np
import pandas as pd

from empnull._basics.errors import EmpnullWarning, warn
from empnull._basics.types import Array, Floats, Labelled
from empnull._data.arrays import masked_like
from empnull._data.labels import is_xarray, matched
from empnull.adapters._tools.conversion import FORMS, Statistic, bad_errors_message, convert

if TYPE_CHECKING:
    from typing_extensions import TypedDict, Unpack

    _Part = TypeVar("_Part")

    class _Statistic(TypedDict, Generic[_Part], total=False):
        t: _Part | None
        df: _Part | None
        p: _Part | None
        neg_log10_p: _Part | None
        chi2: _Part | None
        sign: _Part | None
        odds_ratio: _Part | None
        effect: _Part | None
        se: _Part | None
        r: _Part | None
        n: _Part | None


_Many: TypeAlias = Array | Sequence[str] | float


@overload
def to_z(**statistic: Unpack[_Statistic[float]]) -> float: ...
@overload
def to_z(**statistic: Unpack[_Statistic[_Many]]) -> Floats: ...
@overload
def to_z(**statistic: Unpack[_Statistic[Labelled | _Many]]) -> pd.Series[float]: ...
@overload
def to_z(**statistic: Unpack[_Statistic[Any]]) -> Any: ...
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
    z, _, gaps = convert({role: first, name: second})
    if gaps.bad_errors:
        warn(bad_errors_message(gaps.bad_errors), EmpnullWarning)
    if hasattr(first, "iloc") and z.ndim == 1:
        return type(first)(z, index=first.index, name="z")
    return first.copy(data=z) if is_xarray(first) else masked_like(first, z)[()]
