"""A DataFrame as a table, so that it is read as a file would be."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from empnull._basics.errors import InputError
from empnull._basics.types import Floats, Ints
from empnull._data.arrays import as_doubles
from empnull._data.labels import matched
from empnull.adapters._io.batch import Batch, Texts, written
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.levels import Coded, coded
from empnull.adapters._io.table import HEAD_ROWS, Reading, Table, listing


def as_pandas(value: Any) -> Any:
    """Polars' memory is shared through Arrow, so nothing is copied."""
    is_polars = type(value).__module__.startswith("polars")
    return value.to_pandas(use_pyarrow_extension_array=True) if is_polars else value


class _FrameBatch(Batch):
    """Values that were passed beside the frame have negative indices."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(frame.index, 1.0)  # type: ignore[arg-type]
        self.frame = frame
        self.beside: list[Column] = []

    def column(self, index: int) -> Column:
        width = self.frame.shape[1]
        if index < 0:
            return self.beside[~index]
        return (
            self.frame.iloc[:, index] if index < width else self.frame.index.get_level_values(index - width)
        )

    def array(self, index: int) -> Texts:
        with suppress(pa.ArrowException):
            texts = pa.array(self.column(index), from_pandas=True).cast(pa.string())
            return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
        return written(self.cells(index))

    def cells(self, index: int) -> Sequence[object]:
        column = self.column(index)
        return [None if absent else cell for cell, absent in zip(column, column.isna(), strict=True)]


class FrameTable(Table):
    """The columns, and then the levels of the index unless that only counts the rows."""

    is_file = False

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__("the frame", Reading())
        if len(frame) == 0:
            raise InputError("z has no tests: the frame is empty.")
        self.levels = (
            [] if isinstance(frame.index, pd.RangeIndex) and not frame.index.name else frame.index.names
        )
        self.names = [str(name) for name in [*frame.columns, *(level or "index" for level in self.levels)]]
        self.whole = _FrameBatch(frame)

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        yield self.whole

    def first_batches(self) -> list[Batch]:
        frame = self.whole.frame  # all through the frame, since it may be sorted
        step = -(-len(frame) // HEAD_ROWS)
        return [self.whole if step < 2 else _FrameBatch(frame.iloc[:: step | 1])]

    def keys(self, by: object) -> list[object]:
        """A list names columns, unless it has a label for each row."""
        frame = self.whole.frame
        several = isinstance(by, list) and (
            len(by) != len(frame) or all(key in frame.columns for key in by)
        )
        return super().keys(by) if several else [by]

    def constant(self, source: object) -> float | None:
        return float(source) if isinstance(source, Real) else None

    def index(self, column: object, option: str) -> int:
        """A column or an index level by its label; or, but for the statistic, a value for each row."""
        frame = self.whole.frame
        if (
            option in ("by", "covariate", "controls", "mask", "ld_score", "n")
            and (values := self._values(column, option)) is not None
        ):
            self.whole.beside.append(values)
            return -len(self.whole.beside)
        if isinstance(column, Hashable) and column in frame.columns:
            found = np.atleast_1d(np.arange(frame.shape[1])[frame.columns.get_loc(column)])
            if found.size > 1:
                raise InputError(
                    f"The frame has several columns named {column!r}, so {option} is ambiguous."
                )
            return int(found[0])
        if isinstance(column, str) and column in self.levels:
            return frame.shape[1] + list(self.levels).index(column)
        raise InputError(
            f"{option} must name a column; got {column!r:.80}. The columns are: {listing(frame.columns)}."
        )

    def _values(self, source: Any, option: str) -> pd.Series[Any] | None:
        if not pd.api.types.is_list_like(source) or isinstance(source, tuple):
            return None
        frame = self.whole.frame
        values = matched(frame.index.to_series(), as_pandas(source), option)
        if np.shape(values) != (len(frame),):
            raise InputError(
                f"{option} must be a column's name, or line up with the frame's rows and index."
            )
        return pd.Series(values)

    def name_of(self, index: int) -> str | None:
        name = self.fields[index] if index >= 0 else self.whole.beside[~index].name
        return name if isinstance(name, str) else None

    def labels_at(self, batch: Batch, index: int, rows: Ints) -> list[str]:
        return list(map(str, self._column(batch, index).take(rows)))

    def codes(self, batch: Batch, index: int) -> Coded:
        with suppress(TypeError):  # cells such as lists have only their text
            return coded(self._column(batch, index))
        return super().codes(batch, index)

    def numbers(self, batch: Batch, index: int, strict: bool = True) -> Floats:
        if self.is_text(batch, index):
            return super().numbers(batch, index, strict)
        if strict or self._column(batch, index).dtype.kind in "iuf":
            return as_doubles(self._column(batch, index), repr(self.name_of(index) or "values"))
        return np.full(len(batch), np.nan)

    def is_text(self, batch: Batch, index: int) -> bool:
        return index >= len(self.names) or getattr(self._column(batch, index).dtype, "kind", "O") in "OU"

    def _column(self, batch: Batch, index: int) -> Column:
        assert isinstance(batch, _FrameBatch)
        return batch.column(index)
