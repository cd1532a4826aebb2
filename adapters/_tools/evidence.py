"""What the values of a column say that it is, whatever its name."""

from __future__ import annotations

import numpy as np
from scipy import special

from empnull._basics.types import Floats
from empnull._corrections.ranks import step_up_adjusted
from empnull.adapters._tools.p_column import follows

ENOUGH = 30  # rows, to say anything of a column
_MONOTONE = 0.9  # the rank correlation from which one column is nearly a function of another


def could_be_p(values: Floats) -> bool:
    present = values[~np.isnan(values)]
    return bool(
        present.size >= ENOUGH and present.min() >= 0 and present.max() <= 1 and np.any(present % 1)
    )


def _distinct(values: Floats) -> int:
    return np.unique(values[~np.isnan(values)]).size


def is_correction_of(adjusted: Floats, p: Floats) -> bool:
    """Whether a column keeps the order of some p-values and is never smaller, as every correction does."""
    rows = (adjusted < 1) & ~np.isnan(p)
    if rows.sum() < 5:
        return bool(np.nanmin(adjusted) >= 1)
    order = np.argsort(p[rows], kind="stable")
    adjusted, p = adjusted[rows][order], p[rows][order]
    in_order = np.mean(np.diff(adjusted)[np.diff(p) > 0] >= 0) > 0.99 if np.ptp(p) else False
    return bool(
        in_order and np.all(adjusted >= 0.99 * p) and np.median(adjusted / np.maximum(p, 1e-300)) > 1.1
    )


def is_fdr_of(adjusted: Floats, p: Floats) -> bool:
    """Whether a column is Benjamini and Hochberg's adjustment of another, which must then be p-values."""
    rows = ~np.isnan(adjusted + p)
    order = np.argsort(p[rows])
    expected = step_up_adjusted(p[rows][order], 0, order.size, "fdr_bh")
    return bool(order.size >= ENOUGH and np.allclose(adjusted[rows][order], expected, rtol=0.02, atol=1e-3))


def falls_in_steps(p: Floats) -> bool:
    """Whether p-values are as a false discovery rate is: mostly large, in ties that no rounding made."""
    inner = p[(p > 0.05) & (p < 1)]
    if inner.size < 3 * ENOUGH or np.allclose(inner, inner.round(3), rtol=0):
        return False
    return _distinct(inner) < 0.3 * inner.size and bool(np.mean(inner > 0.5) > 0.7)


def looks_adjusted(p: Floats, statistic: Floats) -> bool:
    """Whether p-values fall in steps as a z or t rises, and are larger than its own would be.

    A false discovery rate has long ties, and Bonferroni's adjustment has them at 1.
    """
    size = np.abs(statistic)
    modest = (size > 0.3) & (size < 1.2) & ~np.isnan(p)
    if modest.sum() < ENOUGH or _distinct(p[modest]) > 0.6 * _distinct(size[modest]):
        return False
    in_order = np.all(p[modest] == 1) or follows(size, p) > _MONOTONE
    return bool(in_order and np.median(p[modest] / (2 * special.ndtr(-size[modest]))) > 1.2)


def as_direction(values: Floats, p: Floats) -> float:
    """How closely the p-values follow a column's distance from no effect, be that 0 or a ratio of 1."""
    if np.nanmin(values) < 0:
        distance = np.abs(values)
    elif 0.5 < np.nanmedian(values) < 2:
        with np.errstate(divide="ignore"):
            distance = np.abs(np.log(values))
    else:
        return 0.0
    # A column that rises with the evidence through both signs, as log odds do, has no direction in it.
    closeness = follows(distance, p)
    return closeness if closeness > abs(follows(values, p)) else 0.0


def is_selected(p: Floats, other: Floats) -> bool:
    """Whether p-values are each the best of many, beside others of the same rows that allow for that."""
    both = ~np.isnan(p + other)
    if both.sum() < ENOUGH or np.mean(p[both] > 0.5) > 0.002 or np.mean(other[both] > 0.5) < 0.02:
        return False
    return follows(-p, other) > 0.5 and not is_correction_of(other, p)
