"""What a reader finds, whatever the container was."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Alternative, Ints
from empnull.adapters._analysis.grouping import WHOLE, Group
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.levels import Levels, combined
from empnull.adapters._io.numerals import MISSING


class Stack(NamedTuple):
    """Studies that came as one, though nobody said so."""

    groups: Sequence[Group]
    evidence: str

    @property
    def note(self) -> Note:
        return Note.of(
            f"{self.evidence}, so each is a study with a null of its own.",
            remedy("To fit one null to all, pass {by}.", by=False),
        )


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
    index: pd.Index[str] | None = None
    restore: Callable[[Column], Column] = lambda values: values
    names: Callable[[Ints], Sequence[object]] | None = None

    def names_of(self, rows: Ints) -> Sequence[object]:
        """Of a few tests, by their places in the flattened scores."""
        if self.names is not None:
            return self.names(rows)
        if self.index is not None:
            return list(self.index[rows])
        return places_in(self.tests.z.shape, rows)


def places_in(shape: tuple[int, ...], rows: Ints) -> list[str]:
    return [str(list(map(int, place))) for place in zip(*np.unravel_index(rows, shape), strict=True)]


def groups_of(columns: Sequence[Levels]) -> list[Group]:
    """A group for each combination of levels, as they appear. One with a missing level is optional."""
    codes, keys = combined(columns)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return [
        Group(
            key if len(key) > 1 else key[0],
            "group " + ", ".join(map(repr, key)),
            own,
            any(str(part).lower() in MISSING for part in key),
        )
        for key, own in zip(keys, rows, strict=True)
    ]
