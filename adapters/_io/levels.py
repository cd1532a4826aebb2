"""A column of labels, as one code for each row."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from empnull._basics.types import Ints

Coded = tuple[Ints, Sequence[Hashable]]  # each row's code, and the level of each code


def coded(values: object) -> Coded:
    """Missing values have the level None."""
    codes, distinct = pd.Series(values).factorize()
    levels = distinct.tolist()
    return (codes, levels) if codes.min(initial=0) >= 0 else (codes % (len(levels) + 1), [*levels, None])


class Levels:
    """Gathers a column batch by batch."""

    def __init__(self) -> None:
        self.levels: dict[Hashable, int] = {}
        self.parts: list[Ints] = []

    def add(self, codes: Ints, levels: Sequence[Hashable]) -> None:
        own = np.array([self.levels.setdefault(level, len(self.levels)) for level in levels], np.int32)
        self.parts.append(np.broadcast_to(own, codes.size) if own.size == 1 else own[codes])

    @property
    def codes(self) -> Ints:
        return np.concatenate(self.parts)


def combined(columns: Sequence[Levels]) -> tuple[Ints, list[tuple[Hashable, ...]]]:
    """One code for each combination that occurs, in order of appearance, and the levels of each."""
    codes = np.zeros(1, np.int64)
    for one in columns:
        codes = pd.factorize(codes * len(one.levels) + one.codes)[0]
    first = np.unique(codes, return_index=True)[1]
    levels = [list(map(list(one.levels).__getitem__, one.codes[first])) for one in columns]
    return codes, list(zip(*levels, strict=True))
