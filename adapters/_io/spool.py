"""A column of numbers in a scratch file, so that memory does not grow with the table."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from empnull._basics.types import Floats


class Spool:
    """Appended to in order, then read and written in slices. It is not mapped, so it takes no memory."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        path.touch()

    def append(self, values: Floats) -> None:
        self[self.size : self.size + values.size] = values
        self.size += values.size

    def __setitem__(self, rows: slice, values: Floats) -> None:
        with self.path.open("r+b") as file:
            file.seek(8 * rows.start)
            file.write(np.ascontiguousarray(values, np.float64).data)

    def __getitem__(self, rows: Any) -> Floats:
        rows = slice(None) if rows is ... else rows
        if not isinstance(rows, slice) or rows.step:
            return np.array(np.memmap(self.path, np.float64, "r")[rows])
        start, stop, _ = rows.indices(self.size)
        return np.fromfile(self.path, np.float64, stop - start, offset=8 * start)


class Columns:
    """Columns of numbers that come batch by batch: on disk if there is a folder, and else in memory."""

    def __init__(self, scratch: Path | None) -> None:
        self.scratch = scratch
        self.parts: dict[str, Any] = {}

    def add(self, name: str, values: Floats) -> None:
        if name not in self.parts:
            self.parts[name] = Spool(self.scratch / name) if self.scratch else []
        self.parts[name].append(values)

    def whole(self) -> dict[str, Any]:
        return {
            name: one if self.scratch else np.concatenate(one) if one[1:] else one[0]
            for name, one in self.parts.items()
        }
