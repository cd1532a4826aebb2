"""A matrix of features by samples that is read a chunk of rows at a time, whatever holds it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats, Ints
from empnull._data.arrays import as_numbers, is_lazy

CHUNK_CELLS = 1 << 20
_LAZY_CELLS = 1 << 24  # that are computed at once, so that a block of Dask is seldom made twice


@dataclass(frozen=True)
class Matrix:
    """``read`` gives a slice of the rows. ``held`` is the array that it is all of, if there is one."""

    shape: tuple[int, int]
    read: Callable[[slice], Floats]
    held: Any = None

    @classmethod
    def of(cls, held: Any, turned: bool = False) -> Matrix:
        """Of an array, a DataFrame, a sparse matrix or a Dask array; in memory, or in an AnnData's file."""
        if len(getattr(held, "shape", ())) != 2:
            raise InputError(
                "samples must be a matrix with a row for each feature and a column for each sample; got"
                f" shape {np.shape(held)}."
            )
        held = held.to_memory() if hasattr(held, "to_memory") else held  # sparse, as it stays
        if turned and not hasattr(held, "T"):
            return cls(held.shape[::-1], lambda rows: held[:, rows].T)
        held = held.T if turned else held
        held = held.tocsr() if hasattr(held, "tocsr") else held

        def read(rows: slice) -> Floats:
            if hasattr(held, "iloc"):
                part = held.iloc[rows]
                is_plain = all(isinstance(dtype, np.dtype) for dtype in set(part.dtypes))
                return part.to_numpy() if is_plain else part.to_numpy(float, na_value=np.nan)
            part = held[rows].compute() if is_lazy(held) else held[rows]
            return as_numbers(part.toarray() if hasattr(part, "toarray") else part, "samples")

        return cls(held.shape, read, held)

    @classmethod
    def flat(cls, values: Any, width: int) -> Matrix:
        """Of rows that lie end to end, in memory or on disk."""
        shape = values.size // width, width
        return cls(shape, lambda rows: values[rows.start * width : rows.stop * width].reshape(-1, width))

    @classmethod
    def of_voxels(cls, values: Floats) -> Matrix:
        def read(rows: slice) -> Floats:
            part = values[np.unravel_index(np.arange(rows.start, rows.stop), values.shape[:3])]
            return np.where(part == 0, np.nan, part)

        return cls((values[..., 0].size, values.shape[3]), read)

    def turned(self) -> Matrix:
        return Matrix.of(self.held, turned=True)

    def of_samples(self, columns: Sequence[int]) -> Matrix:
        if list(columns) == list(range(self.shape[1])):
            return self
        if hasattr(self.held, "iloc") or hasattr(self.held, "tocsr") or is_lazy(self.held):
            return Matrix.of(getattr(self.held, "iloc", self.held)[:, list(columns)])
        return replace(
            self,
            shape=(self.shape[0], len(columns)),
            read=lambda rows: self.read(rows)[:, columns],
            held=None,
        )

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        size, width = self.shape
        piece = max(CHUNK_CELLS // width, 1)
        step = max(_LAZY_CELLS // width, 1) if is_lazy(self.held) or hasattr(self.held, "iloc") else piece
        for start in range(0, size, step):
            values = self.read(slice(start, min(start + step, size)))
            for first in range(0, len(values), piece):
                part = np.ascontiguousarray(values[first : first + piece], float)
                yield slice(start + first, start + first + len(part)), part

    def take(
        self,
        rows: Ints,
        changed: Callable[[Floats], Floats] = np.asarray,
        kind: type = float,
        show: Callable[[float], None] = lambda done: None,
    ) -> Floats:
        """Some rows, which are in order."""
        if (
            isinstance(self.held, np.ndarray) or hasattr(self.held, "tocsr")
        ) and 2 * rows.size < self.shape[0]:
            return Matrix.of(self.held[rows]).take(np.arange(rows.size), changed, kind, show)
        taken: Floats = np.empty((rows.size, self.shape[1]), kind)
        for part, values in self.chunks():
            first, last = np.searchsorted(rows, [part.start, part.stop])
            taken[first:last] = changed(
                values if last - first == len(values) else values[rows[first:last] - part.start]
            )
            show(part.stop / self.shape[0])
        return taken

    def summed(self, members: Any) -> Matrix:
        """A column for each unit. A sparse matrix is never made dense for it."""
        if hasattr(self.held, "tocsr"):
            return Matrix.of((self.held @ members).toarray())
        return Matrix.of(np.vstack([values @ members for _, values in self.chunks()]))

    def averaged(self, members: Any, logged: Callable[[Floats], Floats]) -> Matrix:
        parts = (logged(values) for _, values in self.chunks())
        sums = np.hstack(
            [[np.where(np.isfinite(one), one, 0) @ members, np.isfinite(one) @ members] for one in parts]
        )
        return Matrix.of(sums[0] / np.where(sums[1], sums[1], np.nan))
