"""Studies that are stacked: the same tests come again under several labels, or in several files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics.types import Ints
from empnull._data.screening import MIN_TESTS
from empnull.adapters._io.batch import Batch, Texts
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.levels import Levels, combined
from empnull.adapters._io.table import Table
from empnull.adapters._tools.identifiers import CHROMOSOME, ID, OF_VARIANTS, POSITION
from empnull.adapters._tools.names import words_of
from empnull.adapters._tools.schema import Schema

_GROUP = re.compile(
    r"contrast|comparison|cluster|group|cell_?type|term|trait|phenotype|tissue|mask|condition"
)
_FEW_LEVELS = 30  # in the first rows of a column of text, for it to be tried as a label
_MOST_LABELS, _MOST_GROUPS = 6, 1000
_PROBES = 500  # tests of each table that are followed through them all
_REPEATED = 1.5  # rows a test, from where a table is stacked
_SHARED = 0.25  # of a file's tests that are in another one too, from where the two are not one study


class Repeated(NamedTuple):
    columns: list[Levels]  # that set the studies apart
    evidence: str


def _head(table: Table, indices: Sequence[int]) -> Texts:
    return pa.concat_arrays([_joined(table, batch, indices) for batch in table.head])


def _joined(table: Table, batch: Batch, indices: Sequence[int]) -> Texts:
    parts = [table.labels(batch, index) for index in indices]
    return pc.binary_join_element_wise(*parts, " ") if parts[1:] else parts[0]


def _counts_rows(table: Table, index: int) -> bool:
    values = table.peek(index)
    return values is not None and bool(np.mean(np.diff(values) == 1) > 0.99)


def _identity_and_labels(schema: Schema) -> tuple[list[int], list[int]]:
    """The columns that say which test a row is, and those that may say which study it is of."""
    table, known = schema.table, schema.known
    names = [words_of(name) for name in table.names]
    free = [j for j in range(min(len(names), 200)) if j not in schema.columns]
    named = [
        *known.get("groups", ()),
        *known.get("kind", ()),
        *(j for j in free if _GROUP.search(names[j])),
    ]
    # Alleles and the like never name a test, and never set studies apart.
    texts = [j for j in free if table.peek(j) is None and not OF_VARIANTS.fullmatch(names[j])]
    levels = {j: len(pc.unique(_head(table, [j]))) for j in {*texts, *named}}
    least = max(_FEW_LEVELS, sum(map(len, table.head)) / _MOST_GROUPS)
    many = [j for j in texts if levels[j] > least and j not in named]
    by_name = [j for j in free if ID.search(names[j]) and j not in named and not _counts_rows(table, j)]
    chromosome, position = ([j for j in free if one.search(names[j])] for one in (CHROMOSOME, POSITION))
    identifiers = [*known.get("identifier", ()), *(j for j in by_name if j in many), *many]
    identifiers += [*(position if chromosome else ()), *by_name]
    # A column with one value so far may change further down.
    labels = [
        *(j for j in named if levels[j] <= _MOST_GROUPS),
        *(j for j in texts if levels[j] <= _FEW_LEVELS),
    ]
    identity = identifiers[:1] + chromosome[:1] if identifiers else []
    return identity, [j for j in dict.fromkeys(labels) if j not in identity][:_MOST_LABELS]


class Repeats:
    """Follows some tests through the tables, to see which labels set their repeats apart."""

    def __init__(self, schemas: Sequence[Schema], in_files: bool, in_rows: bool) -> None:
        self.first, several = schemas[0].table, in_files and len(schemas) > 1
        in_rows &= len(self.first.names) > 2 and all(one.table.names == self.first.names for one in schemas)
        found = [_identity_and_labels(one) for one in schemas] if several or in_rows else [([], [])]
        self.labels = {index: Levels() for index in found[0][1] if in_rows}
        self.identity = {}
        if (several or self.labels) and all(identity for identity, _ in found):
            self.identity = {one.table: identity for one, (identity, _) in zip(schemas, found, strict=True)}
            heads = [pc.unique(_head(*pair))[:_PROBES] for pair in self.identity.items()]
            self.probes = pc.unique(pa.concat_arrays(heads))
        self.files, self.rows = Levels(), 0
        self.seen: list[tuple[Ints, Ints]] = []  # the rows of the probes, and which probe each is

    def columns(self, schema: Schema) -> list[int]:
        return [*self.labels, *self.identity[schema.table]] if self.identity else []

    def add(self, schema: Schema, batch: Batch) -> None:
        table = schema.table
        if not self.identity:
            return
        for index, levels in self.labels.items():
            levels.add(*table.codes(batch, index))
        self.labels = {j: levels for j, levels in self.labels.items() if len(levels.levels) <= _MOST_GROUPS}
        self.files.add(np.zeros(len(batch), np.int32), [table.label])
        which = pc.index_in(_joined(table, batch, self.identity[table]), self.probes)
        probes = pc.fill_null(which, -1).to_numpy()
        self.seen.append((np.flatnonzero(probes >= 0) + self.rows, probes[probes >= 0]))
        self.rows += len(batch)

    def found(self, z: Column, asked: Sequence[Levels]) -> Repeated | None:
        """What sets apart the tests that repeat within the groups that were asked for."""
        varied = {repr(self.first.fields[j]): one for j, one in self.labels.items()} | {
            "the file": self.files
        }
        varied = {name: one for name, one in varied.items() if len(one.levels) > 1}
        if not varied:
            return None
        rows, keys = (np.concatenate(part) for part in zip(*self.seen, strict=True))
        tested = ~np.isnan(z[rows])
        rows, keys = rows[tested], pd.factorize(keys[tested])[0]
        for one in asked:
            keys = _finer(keys, one.codes[rows])
        if rows.size == 0:
            return None
        chosen = self._apart(keys, {name: one.codes[rows] for name, one in varied.items()})
        if chosen in ([], ["the file"]) and "the file" in varied:
            said = f"The same tests come again in the {len(self.files.levels):,} files"
            return Repeated([self.files], said) if _overlap(keys, self.files.codes[rows]) else None
        columns = [varied[name] for name in chosen]
        if not columns or self.rows < MIN_TESTS * (number := len(combined(columns)[1])):
            return None
        return Repeated(
            columns, f"The same tests come again under {number:,} values of {' and '.join(chosen)}"
        )

    @staticmethod
    def _apart(keys: Ints, labels: dict[str, Ints]) -> list[str]:
        """The labels under which each test stands once; none if the repeats have another cause."""
        chosen: list[str] = []
        if keys.size < _REPEATED * (keys.max() + 1):
            return chosen
        while labels and keys.max() + 1 < 0.95 * keys.size:
            finer = {name: _finer(keys, codes) for name, codes in labels.items()}
            chosen.append(max(finer, key=lambda name: finer[name].max()))
            keys, _ = finer[chosen[-1]], labels.pop(chosen[-1])
        return chosen if keys.max() + 1 >= 0.95 * keys.size else []


def _finer(keys: Ints, codes: Ints) -> Ints:
    return pd.factorize(keys * (int(codes.max(initial=0)) + 1) + codes)[0]


def _overlap(keys: Ints, files: Ints) -> bool:
    """Whether the keys name single tests, and some file shares many of them with another."""
    distinct, owners = np.unique([keys, files], axis=1)
    shared = np.bincount(owners, np.bincount(distinct)[distinct] > 1)
    return 2 * distinct.size > keys.size and bool(np.any(shared > _SHARED * np.bincount(owners)))
