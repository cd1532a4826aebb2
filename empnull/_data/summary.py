"""The one-pass summary of the data that every estimator reads."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from empnull._basics.atomic import replacing
from empnull._basics.errors import InputError
from empnull._basics.types import Floats, Ints
from empnull._data import summary_file
from empnull._data.arrays import as_numbers, is_lazy
from empnull._data.cells import EMPTY, Cells, Tally, coarsen, combine, tally_exactly, tally_in_cells

EXACT_UP_TO = 1 << 18  # values; past it, counting in cells is faster than sorting and as accurate


class Summary:
    """A summary of z-scores, a few megabytes at most, that can be updated, merged, saved and fitted.

    Up to 262,144 values are kept exactly. More are counted in cells a thousandth as wide as their
    distance from the centre. The order and the chunking of the data do not matter.

    Args:
        z: The first z-scores, if any.

    Examples:
        >>> import numpy as np, empnull
        >>> chunks = np.random.default_rng(0).normal(0.2, 1.3, (4, 50_000))
        >>> summary = empnull.Summary()
        >>> for chunk in chunks:
        ...     summary = summary.update(chunk)
        >>> summary.n, round(summary.fit().scale, 1)
        (200000, 1.3)
    """

    _fit: ClassVar[Callable[..., Any]]  # empnull.fit, which is built on summaries; the package sets it

    def __init__(self, z: Any = None) -> None:
        self._parts: list[Cells] = []
        self._size = 0  # cells in all parts
        self._n_finite = self._n_missing = self._n_below = self._n_above = 0
        if z is not None:
            self.update(z)

    @property
    def n(self) -> int:
        """The number of tests: infinite values count, missing ones do not."""
        return self._n_finite + self._n_below + self._n_above

    @property
    def n_missing(self) -> int:
        """The number of missing values."""
        return self._n_missing

    @property
    def n_infinite(self) -> tuple[int, int]:
        """The number of values at minus infinity and at plus infinity."""
        return self._n_below, self._n_above

    @property
    def values(self) -> Floats:
        """The distinct finite values (cell centres for large data), ascending."""
        return self._cells.values.copy()

    @property
    def counts(self) -> Ints:
        """How many tests have each of ``values``."""
        return self._cells.counts.copy()

    def quantile(self, q: Any) -> Floats:
        """Quantiles of the finite values, as ``numpy.quantile`` gives them."""
        levels = np.asarray(q, dtype=float)
        if not self._n_finite or not np.all((levels >= 0) & (levels <= 1)):
            raise InputError(f"A quantile needs some finite values and q from 0 to 1; got q={q!r}.")
        return self._cells.quantile(levels)

    def update(self, z: Any) -> Summary:
        """Add z-scores to this summary in place, and return it."""
        if is_lazy(z):
            raise InputError("z is a Dask collection; summarise it with empnull.summarize(z).")
        values = as_numbers(z)
        count = tally_exactly if values.size <= EXACT_UP_TO else tally_in_cells
        self._add(count(values))
        return self

    def merge(self, *others: Summary) -> Summary:
        """Return a new summary of this one's data and the others'. ``a + b`` does the same."""
        merged = Summary()
        for summary in (self, *others):
            if not isinstance(summary, Summary):
                raise InputError(f"Only summaries can be merged; got {type(summary).__name__}.")
            Summary._add(merged, Tally(cells_of(summary), summary.n_missing, *summary.n_infinite))
        return merged

    def __add__(self, other: Summary) -> Summary:
        return self.merge(other)

    def fit(self, method: str = "auto", **options: Any) -> Any:
        """Estimate the null; the same as ``empnull.fit(summary, method, ...)``."""
        return Summary._fit(self, method, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this summary as versioned JSON. Unlike a pickle, later releases will read it."""
        text = summary_file.to_json(Tally(self._cells, self.n_missing, *self.n_infinite))
        with replacing(path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Summary:
        """Read what ``save`` wrote."""
        summary = Summary()
        Summary._add(summary, summary_file.from_json(Path(path).read_bytes()))
        return summary

    def __repr__(self) -> str:
        return f"Summary(n={self.n}, n_missing={self.n_missing})"

    def _add(self, tally: Tally) -> None:
        self._parts.append(tally.cells)
        self._size += tally.cells.values.size
        self._n_finite += int(tally.cells.counts.sum())
        self._n_missing += tally.missing
        self._n_below += tally.minus_infinity
        self._n_above += tally.plus_infinity
        if self._size > 2 * EXACT_UP_TO:
            self._compact()

    def _compact(self) -> None:
        cells = combine([EMPTY, *self._parts])
        if self._n_finite > EXACT_UP_TO:
            cells = coarsen(cells)
        self._parts, self._size = [cells], cells.values.size

    @property
    def _cells(self) -> Cells:
        if len(self._parts) != 1:
            self._compact()
        return self._parts[0]


def cells_of(summary: Summary) -> Cells:
    """A summary's values, counts and widths without a copy, so they must not be written to."""
    return summary._cells  # noqa: SLF001


def with_infinities(summary: Summary) -> tuple[Floats, Ints]:
    """``values`` and ``counts`` with an entry at each end for the infinite tests."""
    cells, (below, above) = cells_of(summary), summary.n_infinite
    return np.concatenate([[-np.inf], cells.values, [np.inf]]), np.concatenate(
        [[below], cells.counts, [above]]
    )


def merged(summaries: list[Summary]) -> Summary:
    whole = Summary().merge(*summaries)
    cells_of(whole)  # joins the parts, so that less is sent between workers
    return whole


def mirrored(sizes: Summary) -> Summary:
    """Scores that have only their size, with every other one, in order of size, made negative."""
    values, counts, widths = cells_of(sizes)
    ends = np.cumsum(counts)
    positive = ends // 2 - (ends - counts) // 2
    halves = [(sign * values, part, widths) for sign, part in ((-1, counts - positive), (1, positive))]
    cells = combine([Cells(*(column[half[1] > 0] for column in half)) for half in halves])  # type: ignore[arg-type]
    summary, infinite = Summary(), sum(sizes.n_infinite)
    summary._add(Tally(cells, sizes.n_missing, infinite // 2, infinite - infinite // 2))  # noqa: SLF001
    return summary
