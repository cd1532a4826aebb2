"""Some rows of a table, by column."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

Texts: TypeAlias = Any  # an Arrow array; pyarrow has no types


def as_text(column: Texts) -> Texts:
    """Arrow has several types of text, and categories of it. All become one, and other types stay."""
    kind = getattr(column.type, "value_type", None) if pa.types.is_dictionary(column.type) else column.type
    return column.cast(pa.string()) if str(kind) in ("string", "large_string", "string_view") else column


def written(cells: Iterable[object]) -> Texts:
    """Cells of any type as Arrow text."""
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def filled_text(column: Texts) -> Texts:
    """A column of any type as text, with blanks where it is missing."""
    column = as_text(column)
    return pc.fill_null(column if column.type == pa.string() else written(column.to_pylist()), "")


class Batch(ABC):
    """Columns are made only when they are asked for.

    Attributes:
        lines: Each row's number in the file.
        done: The share of the file read so far.
        metadata: What Parquet stored about the columns.
    """

    metadata: Any = None

    def __init__(self, lines: Sequence[Any], done: float) -> None:
        self.lines, self.done = lines, done

    def __len__(self) -> int:
        return len(self.lines)

    @abstractmethod
    def array(self, index: int) -> Texts:
        """A column as an Arrow array: text, unless the file has types of its own."""

    def cells(self, index: int) -> Sequence[object]:
        """A column as Python objects, as they were typed or stored."""
        cells: list[Any] = self.array(index).to_pylist()
        return cells

    def load(self, indices: Sequence[int]) -> None:  # noqa: B027
        """Say which columns will be asked for, so that they can be made together."""

    def rows_as_typed(self, delimiter: str) -> Texts | None:
        """Each row's own text after a newline, as an Arrow array, if it is at hand with this delimiter."""
        return None


class CellBatch(Batch):
    """Rows that were read one by one."""

    def __init__(self, rows: Sequence[Sequence[Any]], lines: Sequence[int], done: float) -> None:
        super().__init__(lines, done)
        self.columns = list(zip(*rows, strict=True))

    def array(self, index: int) -> Texts:
        return written(self.columns[index])

    def cells(self, index: int) -> Sequence[object]:
        return self.columns[index]


class ArrowBatch(Batch):
    """Rows as Parquet stored them."""

    def __init__(self, stored: Any, lines: Sequence[int], done: float) -> None:
        super().__init__(lines, done)
        self.stored, self.metadata = stored, stored.schema.metadata

    def array(self, index: int) -> Texts:
        return self.stored.column(index)
