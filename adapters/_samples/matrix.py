"""A matrix of features by samples that is read a chunk of rows at a time, whatever holds it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats, Ints
from empnull._data.arrays import as_doubles, is_lazy
from empnull.adapters._io.spool import Spool

CHUNK_CELLS = 1 << 20
_LAZY_CELLS = 1 << 24  # that are computed at once, so that a block of Dask is seldom made twice


@dataclass(frozen=True)
class Matrix:
    """``read`` gives a slice of the rows."""

    shape: tuple[int, int]
    read: Callable[[slice], Floats]
    cells: int = CHUNK_CELLS

    @classmethod
    def of(cls, held: Any, columns: Sequence[int] | None = None) -> Matrix:
        """Of an array, a DataFrame, a sparse matrix or a Dask array; or of some of its columns."""
        if len(held.shape) != 2:
            raise InputError(
                f"samples must be a matrix with a row for each feature and a column for each sample; got"
                f" shape {held.shape}."
            )
        held = held.tocsr() if hasattr(held, "tocsr") else held
        chosen = slice(None) if columns is None else list(columns)

        def read(rows: slice) -> Floats:
            if hasattr(held, "iloc"):
                part = held.iloc[rows, chosen]
                is_plain = all(getattr(dtype, "kind", "O") in "iuf" for dtype in part.dtypes)
                return as_doubles(part.to_numpy(float, na_value=np.nan) if is_plain else part, "samples")
            part = held[rows].compute() if is_lazy(held) else held[rows]
            return as_doubles(part.toarray() if hasattr(part, "toarray") else part, "samples")[:, chosen]

        width = held.shape[1] if columns is None else len(columns)
        return cls((held.shape[0], width), read, _LAZY_CELLS if is_lazy(held) else CHUNK_CELLS)

    @classmethod
    def on_disk(cls, spool: Spool, width: int) -> Matrix:
        def read(rows: slice) -> Floats:
            return spool[rows.start * width : rows.stop * width].reshape(-1, width)

        return cls((spool.size // width, width), read)

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        size, width = self.shape
        step, piece = max(self.cells // width, 1), max(CHUNK_CELLS // width, 1)
        for start in range(0, size, step):
            values = self.read(slice(start, min(start + step, size)))
            for first in range(0, len(values), piece):
                part = values[first : first + piece]
                yield slice(start + first, start + first + len(part)), part

    def take(self, rows: Ints) -> Floats:
        """Some rows, which are in order."""
        taken = np.empty((rows.size, self.shape[1]))
        for part, values in self.chunks():
            first, last = np.searchsorted(rows, [part.start, part.stop])
            taken[first:last] = values[rows[first:last] - part.start]
        return taken
