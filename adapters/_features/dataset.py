"""What a reader finds, whatever the container was."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.types import Alternative, Ints
from empnull.adapters._features.groups import WHOLE, Group, Stack
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.chunks import Column


class Source(NamedTuple):
    """A file or a frame, and what was read from it."""

    label: str
    tool: str | None
    columns: dict[str, object]
    statistic: str

    def __str__(self) -> str:
        return f"{self.label}: {f'{self.tool} table; ' if self.tool else ''}{self.statistic}"


@dataclass(frozen=True)
class Dataset:
    """Tests, and what their container says about them.

    Attributes:
        title: What to call it, if it is one of several.
        groups: Those that were asked for.
        side: The tail that the input's own p-values count.
        effects: The effects and their standard errors, if it has them.
        no_null: Why no null can be estimated from it, if none can.
        doubts: What the user must be warned of.
        bad_errors: The number of standard errors that cannot be used.
        measured: The columns of its table that are known to hold measurements.
        index: The labels of the tests, if they have any.
        restore: Gives an array of results the form of the input.
        names: Gives what a reader calls some tests, if that is not their index.
    """

    tests: Tests
    groups: Sequence[Group] = (WHOLE,)
    stack: Stack | None = None
    side: Alternative = "two-sided"
    effects: tuple[Column, Column] | None = None
    no_null: str | None = None
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    bad_errors: int = 0
    sources: Sequence[Source] = ()
    title: str = ""
    measured: Collection[int] = ()
    index: pd.Index[str] | None = None
    restore: Callable[[Column], Column] = lambda values: values
    names: Callable[[Ints], Sequence[object]] | None = None

    def names_of(self, rows: Ints) -> Sequence[object]:
        """Of a few tests, by their places in the flattened scores."""
        if self.names is not None:
            return self.names(rows)
        if self.index is not None:
            return list(self.index[rows])
        places = zip(*np.unravel_index(rows, self.tests.z.shape), strict=True)
        return [str(list(map(int, place))) for place in places]
