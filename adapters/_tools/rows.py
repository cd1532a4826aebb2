"""Rows are not all alike: some are other kinds of test, and some are other studies stacked below."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics.types import Bools, Ints
from empnull._data.screening import MIN_TESTS
from empnull.adapters._tables.base import Table, listing
from empnull.adapters._tables.batch import Batch
from empnull.adapters._tools.names import words_of
from empnull.adapters._tools.schema import Schema

_GROUP_WORDS = re.compile(
    r"contrast|comparison|cluster|group|cell_?type|term|trait|phenotype|tissue|mask|condition"
)
_ID_WORDS = re.compile(
    r"(^|_)(id|ids|genes?|names?|symbol|feature|probe|protein|taxon|snp|rsid|marker|index)(_|$)"
)
_FEW_LEVELS = 30  # in the first rows of a column of text, for it to be tried as a label
_MOST_LABELS, _MOST_GROUPS = 6, 1000
_PROBES = 500  # tests that are followed through the table
_REPEATED = 1.5  # rows a test, from where a table is stacked


class Labels:
    """The values of some columns, as one code for each row."""

    def __init__(self, most: float = np.inf) -> None:
        self.levels: dict[str, int] = {}
        self.parts: list[Ints] = []
        self.most = most  # levels, past which the column is no label and is let go

    @property
    def abandoned(self) -> bool:
        return len(self.levels) > self.most

    def add(self, texts: Any) -> None:
        encoded = pc.dictionary_encode(texts)
        codes = np.array(
            [self.levels.setdefault(text, len(self.levels)) for text in encoded.dictionary.to_pylist()],
            np.int32,
        )
        self.parts.append(
            np.broadcast_to(codes, len(texts)) if codes.size == 1 else codes[encoded.indices.to_numpy()]
        )
        if self.abandoned:
            self.parts = []

    @property
    def codes(self) -> Ints:
        return np.concatenate(self.parts)


def left_out_kinds(schema: Schema, kinds: Labels, keep_all: bool) -> Bools:
    """For each kind of row, whether it is not tested. With ``keep_all``, only those without a z-score."""
    assert schema.tool is not None
    levels = list(kinds.levels)
    never = np.array([bool(re.fullmatch(schema.tool.never_kinds or "(?!)", level)) for level in levels])
    own = next((kind for kind in schema.tool.names("tested_kinds") if kind in levels), None)
    return never if keep_all or own is None else never | (np.array(levels) != own)


class Stacks:
    """Follows some tests through a table, to see which labels set their repeats apart."""

    def __init__(self, schema: Schema) -> None:
        table, known = schema.table, schema.known
        self.table = table
        names = [words_of(name) for name in table.names]
        declared = [*known.get("groups", ()), *known.get("kind", ())]
        named = [j for j, name in enumerate(names) if _GROUP_WORDS.search(name) and j not in schema.columns]
        texts = [j for j in range(min(len(names), 200)) if table.peek(j) is None]
        levels = {j: len(pc.unique(self._head(j))) for j in {*texts, *named}}
        rows = sum(map(len, table.head))
        many = [
            j
            for j in texts
            if levels[j] > max(_FEW_LEVELS, rows / _MOST_GROUPS) and j not in named + declared
        ]
        by_name = [
            j for j, name in enumerate(names) if _ID_WORDS.search(name) and j not in named + declared
        ]
        self.identifier = next(
            iter([*known.get("identifier", ()), *(j for j in by_name if j in many), *many, *by_name]), None
        )
        # A column with one value so far may change further down; alleles and the like never set studies
        # apart.
        few = [j for j in texts if levels[j] <= _FEW_LEVELS and not _is_of_variants(names[j])]
        named = [j for j in named if levels[j] <= _MOST_GROUPS]
        candidates = [j for j in dict.fromkeys([*declared, *named, *few]) if j != self.identifier]
        self.labels = {
            j: Labels(_MOST_GROUPS) for j in candidates[:_MOST_LABELS] if self.identifier is not None
        }
        self.probes = pc.unique(self._head(self.identifier))[:_PROBES] if self.labels else None
        self.found: list[tuple[Ints, Ints]] = []  # the rows of the probes, and which probe each is
        self.rows = 0

    def _head(self, index: Any) -> Any:
        return pa.concat_arrays([self.table.labels(batch, index) for batch in self.table.head])

    @property
    def columns(self) -> list[int]:
        return [*self.labels, self.identifier] if self.labels and self.identifier is not None else []

    def add(self, batch: Batch) -> None:
        self.labels = {j: labels for j, labels in self.labels.items() if not labels.abandoned}
        for index, labels in self.labels.items():
            labels.add(self.table.labels(batch, index))
        if self.labels and self.identifier is not None:
            which = pc.fill_null(
                pc.index_in(self.table.labels(batch, self.identifier), self.probes), -1
            ).to_numpy()
            rows = np.flatnonzero(which >= 0)
            self.found.append((rows + self.rows, which[rows]))
        self.rows += len(batch)

    def chosen(self, tested: Any) -> dict[int, Labels]:
        """The columns that set the stacked studies apart. ``tested`` says which of some rows are."""
        varied = {
            j: labels
            for j, labels in self.labels.items()
            if len(labels.levels) > 1 and not labels.abandoned
        }
        if not varied:
            return {}
        rows, keys = (np.concatenate(part) for part in zip(*self.found, strict=True))
        counted = tested(rows)
        rows, keys = rows[counted], pd.factorize(keys[counted])[0]
        chosen: dict[int, Labels] = {}
        if rows.size == 0 or rows.size < _REPEATED * (keys.max() + 1):
            return chosen
        groups = np.zeros(rows.size, np.int64)
        while varied and keys.max() + 1 < 0.95 * rows.size:
            finer = {
                j: pd.factorize(keys * _MOST_GROUPS + labels.codes[rows])[0] for j, labels in varied.items()
            }
            best = max(finer, key=lambda j: finer[j].max())
            keys, chosen[best] = finer[best], varied.pop(best)
            groups = pd.factorize(groups * _MOST_GROUPS + chosen[best].codes[rows])[0]
        # Unless each test then stands once in a group, the repeats have some other cause.
        unique = keys.max() + 1 >= 0.95 * rows.size
        return chosen if unique and self.rows >= MIN_TESTS * (groups.max() + 1) else {}


def _is_of_variants(name: str) -> bool:
    return (
        re.fullmatch(r".*(allele|chr|errcode|strand|direction).*|ref|alt|a[012x]|[on]?ea|omitted", name)
        is not None
    )


def combined(labels: Sequence[Labels]) -> tuple[Ints, list[tuple[str, ...]]]:
    """One code for each combination that occurs, in order of appearance, and the values of each."""
    codes = np.zeros(1, np.int64)
    for one in labels:
        codes = pd.factorize(codes * len(one.levels) + one.codes)[0]
    first = np.unique(codes, return_index=True)[1]
    levels = [np.array(list(one.levels), object)[one.codes[first]] for one in labels]
    return codes, list(zip(*levels, strict=True))


def describe_left_out(table: Table, index: int, kinds: Labels, left_out: Bools) -> str:
    counts = np.bincount(kinds.codes, minlength=left_out.size)
    names = [level for level, out in zip(kinds.levels, left_out, strict=True) if out]
    return (
        f"{counts[left_out].sum():,} rows are left out of the tests, and have no results: those whose"
        f" {table.fields[index]} is {listing(names, 8)}."
    )
