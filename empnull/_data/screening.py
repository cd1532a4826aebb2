"""Refuse data from which no null can be estimated, before any estimator sees it."""

from __future__ import annotations

import numpy as np

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull._data.sample import Sample, has_spread
from empnull._data.summary import Summary, cells_of

MIN_TESTS = 50  # with fewer, even pure noise gives a scale that is off by 10% or more
MIN_CONTROLS = 10
_LEAST_DISTINCT = 5  # values; with fewer there is no shape to fit
# So many z-scores are all between 0 and 1 once in 200 times; and so are two, if one is as near 0 as this.
_SURELY_P_VALUES, _SMALL_P = 5, 0.02
_ROUNDING = 0.002  # by which a p-value may lie outside
_MARKERS, _PER_MARKER = 5, 4  # other values, such as -1; and the p-values that it takes to outweigh each
_LEVELS = np.linspace(0, 1, 21)
# The tenth of normal scores nearest to one end is over five times as long as a tenth at the peak.
_CUT_EDGE, _SKEWED_EDGE = 2.5, 4.5


def require_tests(summary: Summary) -> None:
    """The checks that hold even when the null is given."""
    if summary.n == 0:
        cause = (
            f"all {summary.n_missing:,} of its values are missing" if summary.n_missing else "it is empty"
        )
        raise InputError(f"z has no tests: {cause}.")
    inside, outside = _in_and_out_of_unit(summary)
    is_few = outside.size <= _MARKERS or summary.n - inside <= summary.n / 500
    is_few &= inside >= _SURELY_P_VALUES + _PER_MARKER * outside.size
    least = cells_of(summary).values[:1]
    is_plain = not outside.size and (summary.n >= _SURELY_P_VALUES or 0 < least[0] <= _SMALL_P)
    if cells_of(summary).values.size > 1 and (is_few or is_plain):
        stray = f" but {', '.join(f'{one:g}' for one in outside[:_MARKERS])}" * bool(outside.size)
        raise advised(
            InputError,
            f"Every value of z{stray} is between 0 and 1, so these look like p-values, not z-scores.",
            remedy("Pass them as {p}, with {sign} if the effects have a direction.", p=None, sign=None),
        )


def _in_and_out_of_unit(summary: Summary) -> tuple[int, Floats]:
    """How many values lie strictly between 0 and 1, and the distinct ones that no rounding puts there."""
    values, counts, widths = (getattr(cells_of(summary), name) for name in ("values", "counts", "widths"))
    first, last = np.searchsorted(values, [0, 1], "right")
    beyond = values[np.abs(values - 0.5) > 0.5 + _ROUNDING + widths]
    infinite = np.array([-np.inf, np.inf])[np.array(summary.n_infinite) > 0]
    return int(counts[first:last][values[first:last] < 1].sum()), np.append(beyond, infinite)


def may_be_p_values(summary: Summary) -> bool:
    """Whether a family that is too small to be refused has only probabilities and whole markers."""
    inside, outside = _in_and_out_of_unit(summary)
    return (
        summary.n < MIN_TESTS
        and (inside > 0 or not outside.size)
        and bool(np.all(outside == outside.round()))
    )


def require_estimable(summary: Summary, least: int = MIN_TESTS, what: str = "tests") -> None:
    """The checks for estimating a null."""
    require_tests(summary)
    cells, infinite = cells_of(summary), sum(summary.n_infinite)
    finite = summary.n - infinite
    if finite < least:
        raise advised(
            InputError,
            f"Too few {what} to estimate a null: z has {finite} finite values, and at least {least} are"
            " needed.",
            remedy("Any number will do for {null}.", null="theoretical"),
        )
    if infinite >= finite:
        raise InputError(f"{infinite:,} of {summary.n:,} values of z are infinite, so no majority is null.")
    if cells.values.size == 1:
        raise InputError(
            f"z is constant (every finite value is {cells.values[0]:.3g}), so it has no spread."
        )
    if cells.values.size < _LEAST_DISTINCT:
        raise InputError(
            f"z is nearly constant: it takes only {cells.values.size} distinct values, which are too few"
            " to estimate a null from."
        )
    if finite >= MIN_TESTS:
        _require_signs(summary)


def size_quantiles(summary: Summary) -> Floats:
    """Of |z|, in twentieths."""
    cells = cells_of(summary)
    order = np.argsort(np.abs(cells.values))
    ends = np.cumsum(cells.counts[order])
    return np.abs(cells.values[order])[np.searchsorted(ends, np.maximum(_LEVELS * ends[-1], 1))]


def starts_abruptly(levels: Floats, most: float = _CUT_EDGE) -> bool:
    """Whether the smallest sizes are nearly as crowded as any, as they are past a threshold."""
    return bool(levels[2] - levels[0] <= most * (levels[5:] - levels[:-5]).min() / 2.5)


def _require_signs(summary: Summary) -> None:
    """Refuse one-signed data that ends abruptly on the side of zero. A shifted null does not."""
    cells = cells_of(summary)
    tiny = cells.widths.max(initial=0, where=np.abs(cells.values) <= cells.widths)
    if cells.values[0] < -tiny and cells.values[-1] > tiny:
        return
    levels = size_quantiles(summary)
    nearness = levels[0] / levels[10] if levels[10] else 0.0
    side = "positive" if cells.values[-1] > tiny else "negative"
    if nearness < 0.02 or (nearness < 0.2 and starts_abruptly(levels, _SKEWED_EDGE)):
        raise advised(
            InputError,
            f"z looks unsigned: every value is {side} or zero, as with |z|, F, chi-square or -log10 p.",
            remedy(
                "Pass the p-values as {p}, with {sign} if the effects have a direction.", p=None, sign=None
            ),
            remedy("If the table was cut to its top hits, use the full one."),
        )
    if starts_abruptly(levels):
        raise InputError(
            f"z looks cut to its top hits, or unsigned: every value is {side}, and they stop abruptly at"
            f" {levels[0]:.3g}, so the centre is missing. Use the full, unfiltered table"
            " of signed statistics."
        )


def require_resolution(sample: Sample) -> None:
    """Refuse data whose centre is one value, or is held in cells too coarse to show its shape."""
    if not has_spread(sample):
        raise InputError(f"z is nearly constant: more than half of it equals {sample.median:.3g}.")
    central = np.abs(sample.values - sample.median) <= sample.spread
    if sample.counts[central & (sample.widths > sample.spread / 8)].sum() > 0.01 * sample.n:
        raise InputError(
            f"The centre of z, near {sample.median:.6g}, is too narrow for its distance from 0 to be"
            " resolved in one pass, or is nearly constant. Subtract that value from z first."
        )
