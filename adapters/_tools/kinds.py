"""Rows that are other kinds of test than the rest, as PLINK's rows for covariates are."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from empnull.adapters._io.batch import Batch
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.levels import Levels
from empnull.adapters._io.table import listing
from empnull.adapters._tools.schema import Schema


class Kinds:
    """The kind of each row, if the tool of every table declares a column for it."""

    def __init__(self, schemas: Sequence[Schema]) -> None:
        self.first = schemas[0]
        self.kinds = Levels() if all(one.known.get("kind") for one in schemas) else None

    def columns(self, schema: Schema) -> list[int]:
        return schema.known["kind"][:1] if self.kinds else []

    def add(self, schema: Schema, batch: Batch) -> None:
        if self.kinds:
            self.kinds.add(*schema.table.codes(batch, schema.known["kind"][0]))

    def leave_out(self, z: Column, grouped_by: Sequence[str | None]) -> Column:
        """The scores with the other kinds missing. If the kinds are groups, only those that have no z."""
        table, tool = self.first.table, self.first.tool
        if self.kinds is None or tool is None:
            return z
        name = table.fields[self.first.known["kind"][0]]
        levels = np.array(list(map(str, self.kinds.levels)))
        left_out = np.array([bool(re.fullmatch(tool.never_kinds or "(?!)", level)) for level in levels])
        own = next((kind for kind in tool.names("tested_kinds") if kind in levels), None)
        if own is not None and name not in grouped_by:
            left_out |= levels != own
        if not left_out.any():
            return z
        z, start = z.copy() if isinstance(z, np.ndarray) else z, 0
        for codes in self.kinds.parts:
            part = slice(start, start := start + codes.size)
            z[part] = np.where(left_out[codes], np.nan, z[part])
        table.note(
            f"{left_out[self.kinds.codes].sum():,} rows are left out of the tests, and have no results:"
            f" those whose {name} is {listing(levels[left_out].tolist(), 8)}."
        )
        return z
