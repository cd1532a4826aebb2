"""A DataFrame as a table, so that it is read as a file would be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from empnull._basics.types import Floats
from empnull._data.arrays import as_doubles
from empnull.adapters._tables.base import HEAD_ROWS, Reading, Table
from empnull.adapters._tables.batch import Batch


class _FrameBatch(Batch):
    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(frame.index, 1.0)  # type: ignore[arg-type]
        self.frame = frame

    def column(self, index: int) -> Any:
        width = self.frame.shape[1]
        return (
            self.frame.iloc[:, index] if index < width else self.frame.index.get_level_values(index - width)
        )

    def array(self, index: int) -> Any:
        codes, distinct = pd.factorize(self.column(index))
        return pa.array(list(map(str, distinct)), pa.string()).take(pa.array(codes, mask=codes < 0))

    def cells(self, index: int) -> Sequence[Any]:
        return [
            None if absent else cell
            for cell, absent in zip(self.column(index), self.column(index).isna(), strict=True)
        ]


class FrameTable(Table):
    """The columns, and then the levels of the index unless that only counts the rows."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__("the frame", Reading())
        levels = [] if isinstance(frame.index, pd.RangeIndex) else frame.index.names
        self.names = [str(name) for name in [*frame.columns, *(level or "index" for level in levels)]]
        self.whole = _FrameBatch(frame)

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        yield self.whole

    def first_batches(self) -> list[Batch]:
        frame = self.whole.frame  # all through the frame, since it may be sorted
        step = -(-len(frame) // HEAD_ROWS)
        return [self.whole if step < 2 else _FrameBatch(frame.iloc[:: step | 1])]

    def numbers(self, batch: Batch, index: int, strict: bool = True) -> Floats:
        assert isinstance(batch, _FrameBatch)
        if index >= len(self.names):
            return super().numbers(batch, index, strict)
        column = batch.column(index)
        if getattr(column.dtype, "kind", "O") in "iuf":
            return as_doubles(column)
        return (
            super().numbers(batch, index, strict)
            if column.dtype.kind in "OU"
            else np.full(len(batch), np.nan)
        )
