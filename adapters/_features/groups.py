"""Groups of tests that each have a null."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from types import EllipsisType
from typing import NamedTuple, TypeAlias

import numpy as np

from empnull._basics.types import Bools, Ints
from empnull.adapters._io.levels import Levels, combined
from empnull.adapters._io.numerals import MISSING

Rows: TypeAlias = EllipsisType | slice | Ints | Bools | tuple[int | slice, ...]


class Group(NamedTuple):
    """The tests at ``rows``. ``title`` is empty if they are the only group."""

    key: Hashable
    title: str
    rows: Rows
    optional: bool = False  # whether it is skipped with a warning if it cannot be fitted


class Stack(NamedTuple):
    """Studies that came as one, though nobody said so."""

    groups: Sequence[Group]
    evidence: str


WHOLE = Group(None, "", ...)


def groups_of(columns: Sequence[Levels]) -> list[Group]:
    """A group for each combination of levels, as they appear. One with a missing level is optional."""
    if not columns:
        return [WHOLE]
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


def titles(groups: Sequence[Group], most: int = 5) -> str:
    more = f" and {len(groups) - most:,} more" if len(groups) > most else ""
    return "; ".join(group.title for group in groups[:most]) + more
