"""The exact BH, BY or Bonferroni threshold of p-values that are only ever seen in chunks.

The bits of a nonnegative float, read as an integer, rise with it. So one pass counts the p-values
in 65,536 ranges of bits. That shows which ranges can hold the last p-value to pass, and only those
are counted again more finely, or gathered once they are small.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from empnull._basics.types import Floats, Ints, Reducer
from empnull._corrections.ranks import count_passing, step_up_line

_RANGES = 1 << 16
MOST_GATHERED = 1 << 20  # p-values that may be brought to one place


def _bits(p: Any) -> Ints:
    return np.abs(np.asarray(p, dtype=np.float64)).reshape(-1).view(np.int64)


def _value(bits: Any) -> Floats:
    return np.asarray(bits, dtype=np.int64).view(np.float64)


def _between(low: int, high: int, p: Floats) -> Ints:
    bits = _bits(p)
    return bits[(bits >= low) & (bits < high)]  # NaN lies above every range


def _count(low: int, high: int, width: int, p: Floats) -> Ints:
    return np.bincount((_between(low, high, p) - low) // width, minlength=_RANGES)


def find_threshold(reduce: Reducer, n: int, alpha: float, method: str) -> tuple[float, int]:
    """Return a p-value up to which exactly the rejected tests lie, and their number."""
    top = int(_bits(alpha / n if method == "b" else alpha)[0]) + 1
    if method == "b":
        return alpha / n, int(reduce(partial(_count, 0, top, top), sum)[0])

    def search(low: int, high: int, below: int) -> tuple[float, int] | None:
        """The last p-value to pass among those with bits in [low, high); ``below`` lie under them."""
        width = -(-(high - low) // _RANGES)
        counts = reduce(partial(_count, low, high, width), sum)
        ranks = below + np.cumsum(counts)
        edges = np.minimum(low + width * np.arange(_RANGES + 1), high)
        line = step_up_line(ranks, n, alpha, method)
        sure = (counts > 0) & (_value(edges[1:] - 1) <= line)
        maybe = np.flatnonzero((counts > 0) & (_value(edges[:-1]) <= line))
        while maybe.size:
            last = maybe[-1]
            if sure[last]:
                return float(_value(edges[last + 1] - 1)), int(ranks[last])
            small = maybe[ranks[last] - ranks[maybe] + counts[maybe] <= MOST_GATHERED]
            first = small[0] if small.size else last
            span = int(edges[first]), int(edges[last + 1]), int(ranks[first] - counts[first])
            found = gather(*span) if small.size else search(*span)
            if found:
                return found
            maybe = maybe[maybe < first]
        return None

    def gather(low: int, high: int, below: int) -> tuple[float, int] | None:
        p = _value(np.sort(reduce(partial(_between, low, high), np.concatenate)))
        count = count_passing(p, below, n, alpha, method)
        return (float(p[count - 1]), below + count) if count else None

    return search(0, top, 0) or (-1.0, 0)
