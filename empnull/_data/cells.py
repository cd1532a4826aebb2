"""Counts of values on cells that nest, so that any two sets of counts can be added.

A cell is an exact value (width 0), or an interval whose width is a power of two and about a
thousandth of its distance from zero or from an anchor, whichever is nearer. That is the layout of
a floating-point number, so a value's cell is read off its leading bits, and no range or bin width
has to be known before the data is seen.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.types import Floats, Ints

MANTISSA_BITS = 10  # cells of 0.004 null scales or less within 8 scales of the anchor
BLOCK = 1 << 16  # values per step, so that the temporaries stay in the processor's cache
_SHIFT = 23 - MANTISSA_BITS  # bits of a float32 that are dropped
_KEYS = 1 << (32 - _SHIFT)
_PILOT_SIZE = 4096
_ANCHOR_BEYOND = 8  # spreads from zero past which zero no longer resolves the bulk
_FINEST = 2.0**-30  # in spreads; bounds the number of cells next to the anchor


class Cells(NamedTuple):
    """Ascending cell centres, with their counts and widths."""

    values: Floats
    counts: Ints
    widths: Floats

    def quantile(self, q: Floats) -> Floats:
        """Quantiles by linear interpolation between order statistics, as ``numpy.quantile``."""
        ends = np.cumsum(self.counts)
        rank = q * (ends[-1] - 1)
        below = self.values[np.searchsorted(ends, np.floor(rank), side="right")]
        above = self.values[np.searchsorted(ends, np.ceil(rank), side="right")]
        return np.asarray(below + (rank % 1) * (above - below))


class Tally(NamedTuple):
    """The cells of the finite values, and how many values were not finite."""

    cells: Cells
    missing: int
    minus_infinity: int
    plus_infinity: int


EMPTY = Cells(np.empty(0), np.empty(0, np.int64), np.empty(0))
_LEVELS = np.linspace(0.025, 0.975, 39)


def tally_exactly(z: Floats) -> Tally:
    """Keep every distinct value."""
    ordered = np.sort(z, axis=None).astype(np.float64, copy=False)
    start, end = np.searchsorted(ordered, [-np.inf, np.inf], side="right")
    stop = np.searchsorted(ordered, np.inf)
    finite = ordered[start:stop]
    first = _run_starts(finite)
    cells = Cells(finite[first], np.diff(first, append=finite.size), np.zeros(first.size))
    return Tally(cells, int(ordered.size - end), int(start), int(end - stop))


def tally_in_cells(z: Floats) -> Tally:
    """Count in one pass, with memory that does not grow with ``z``."""
    # An irrational stride, so that a periodic layout cannot hide part of the data from the pilot.
    picks = np.sort((np.arange(_PILOT_SIZE) * 0.6180339887498949 % 1 * z.size).astype(np.intp))
    pilot = tally_exactly(z[np.unravel_index(picks, z.shape)]).cells
    anchor, spread = _frame(pilot)
    about_zero = _Table(0.0, spread)
    about_anchor = _Table(anchor, spread) if anchor else None
    blocks: Any = np.nditer(z, flags=["external_loop", "buffered"], buffersize=BLOCK, order="K")
    # Past 1e38 spreads a score overflows, and is as good as infinite.
    with np.errstate(over="ignore", invalid="ignore"):
        for block in blocks:
            if about_anchor is None:
                about_zero.add(block)
            else:
                wide = block.astype(np.float64)
                nearer = wide > anchor / 2 if anchor > 0 else wide < anchor / 2
                about_anchor.add(wide[nearer] - anchor)
                about_zero.add(wide[~nearer])
        parts = [table.read() for table in (about_zero, about_anchor) if table is not None]
    values, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    finite = np.isfinite(values)
    cells = combine([Cells(values[finite], counts[finite], np.zeros(finite.sum()))])
    others = (np.isnan(values), values == -np.inf, values == np.inf)
    return Tally(coarsen(cells, (anchor, spread)), *(int(counts[kind].sum()) for kind in others))


class _Table:
    """Counts by the leading bits of a float32. NaN and the infinities have keys of their own."""

    def __init__(self, origin: float, spread: float) -> None:
        self.origin = origin
        self.unit = 1.0 if 2.0**-20 < spread < 2.0**20 else spread
        self.counts = np.zeros(_KEYS, np.int64)
        self.singles, self.keys = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.intp)

    def add(self, offsets: Floats) -> None:
        singles, keys = self.singles[: offsets.size], self.keys[: offsets.size]
        singles[:] = offsets if self.unit == 1 else offsets.astype(np.float64) / self.unit
        np.right_shift(singles.view(np.uint32), _SHIFT, out=keys)
        np.add.at(self.counts, keys, 1)

    def read(self) -> tuple[Floats, Ints]:
        """Return a value inside each cell that is in use, and its count."""
        used = np.flatnonzero(self.counts)
        offsets = (used.astype(np.uint32) << _SHIFT).view(np.float32).astype(np.float64)
        offsets *= 1 + 2.0 ** -(MANTISSA_BITS + 2)
        return self.origin + self.unit * offsets, self.counts[used]


def _frame(cells: Cells) -> tuple[float, float]:
    """Return the anchor (0 if that will do) and a power of two near the spread of the bulk."""
    if cells.values.size == 0:
        return 0.0, 1.0
    levels = cells.quantile(_LEVELS)
    lengths = levels[20:] - levels[:-20]
    best = int(np.argmin(lengths))
    centre = float(levels[best + 10])
    length = lengths[best] or levels[-1] - levels[0] or abs(centre) or 1.0
    spread = float(np.ldexp(0.5, np.frexp(length)[1]))
    if abs(centre) <= _ANCHOR_BEYOND * spread:
        return 0.0, spread
    return round(centre / spread) * spread, spread


def coarsen(cells: Cells, frame: tuple[float, float] | None = None) -> Cells:
    """Put exact values into cells, and join the cells that are finer than they need to be."""
    anchor, spread = frame or _frame(cells)
    distance = np.abs(cells.values)
    if anchor:
        distance = np.minimum(distance, np.abs(cells.values - anchor))
    # Never finer than the numbers can tell, or the centres would round onto each other.
    finest = np.maximum(spread * _FINEST, np.abs(cells.values) * 2.0**-40)
    needed = np.ldexp(0.5, np.frexp(np.maximum(distance, finest))[1] - MANTISSA_BITS)
    widths = np.maximum(cells.widths, needed)
    centres = np.sign(cells.values) * (np.floor(np.abs(cells.values) / widths) + 0.5) * widths
    return combine([Cells(centres, cells.counts, widths)])


def combine(parts: Sequence[Cells]) -> Cells:
    """Add the counts of equal cells."""
    values, counts, widths = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(values, kind="stable")
    values = values[order]
    first = _run_starts(values)
    return Cells(
        values[first], np.add.reduceat(counts[order], first), np.maximum.reduceat(widths[order], first)
    )


def _run_starts(ordered: Floats) -> Ints:
    is_new = np.ones(ordered.size, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    return np.flatnonzero(is_new)
