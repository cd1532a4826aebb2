"""LD scores that come apart from the tests, and are joined to them by variant."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.arrays import as_doubles
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.table import Reading, Table, listing
from empnull.adapters._tools.identifiers import naming_columns, place_columns
from empnull.adapters._tools.names import squeezed

_SCORE = ("l2", "ld", "ldscore", "basel2")
_SAMPLE_SIZE = ("n", "obsct", "nmiss", "neff", "ntotal", "totaln", "samplesize", "totalsamplesize")


def sample_size_columns(table: Table) -> list[int]:
    names = [squeezed(name) for name in table.fields]
    found = (names.index(name) for name in _SAMPLE_SIZE if name in names)
    return [index for index in found if table.peek(index) is not None][:1]


def _files(given: object) -> list[str]:
    """The files that a path, a folder, a pattern or LDSC's prefix stands for; or a list of those."""
    if isinstance(given, list | tuple) and all(isinstance(one, str | os.PathLike) for one in given):
        found = [_files(one) for one in given]
        if any(found) and not all(found):
            raise InputError(f"There is no file of LD scores at {given[found.index([])]}.")
        return [file for files in found for file in files]
    if not isinstance(given, str | os.PathLike):
        return []
    path = os.fspath(given)
    if Path(path).is_file():
        return [path]
    prefix = glob.escape(os.path.join(path, "") if Path(path).is_dir() else path)
    named = glob.glob(prefix + "*.l2.ldscore*")
    chromosomes = [
        one for one in named if re.search(r"(\d|\bX)\.l2\.ldscore", Path(one).name)
    ]  # and not 6_old
    return sorted(chromosomes or named or filter(os.path.isfile, glob.glob(path)))


def _keys(table: Table, batch: Batch, columns: Sequence[int]) -> np.ndarray:
    parts = [table.labels(batch, index).to_numpy(zero_copy_only=False) for index in columns]
    if len(parts) == 1:
        return parts[0]
    plain = {name: re.sub(r"(?i)^chr|\.0*$", "", name) for name in set(parts[0])}
    positions = table.numbers(batch, columns[1], strict=False)
    return np.array(
        [f"{plain[name]}:{at:.0f}" for name, at in zip(parts[0], positions, strict=True)], object
    )


def _index(keys: np.ndarray) -> pd.Index[str]:
    return pd.Index(keys, dtype="object")


def _read(files: Sequence[str], by_place: bool) -> pd.Series[float]:
    parts = []
    for file in files:
        keys, scores = [], []
        with open_table(file, Reading()) as table:
            names = [squeezed(name) for name in table.names]
            score = next((names.index(name) for name in _SCORE if name in names), None)
            columns = (
                place_columns(table) if by_place else [j for j, one in enumerate(names) if one == "snp"][:1]
            )
            if score is None or not columns:
                raise InputError(
                    f"{file} is no file of LD scores: it needs the columns"
                    f" {'CHR, BP' if by_place else 'SNP'} and L2, and has {listing(table.names, 8)}."
                )
            for batch in table.batches([*columns, score]):
                keys.append(_keys(table, batch, columns))
                scores.append(table.numbers(batch, score))
        parts.append(_unique(pd.Series(np.concatenate(scores), _index(np.concatenate(keys)))))
    whole = pd.concat(parts)
    return whole[~whole.index.duplicated()]  # a file may be there twice, packed and not


def _unique(scores: pd.Series[float]) -> pd.Series[float]:
    """Without the names that stand for several variants, as "." does."""
    return scores[~scores.index.duplicated(keep=False)]


def for_labels(given: object, labels: pd.Index[str] | None) -> object:
    """The scores of tests with these labels, missing where a variant has none."""
    if files := _files(given):
        if labels is None:
            raise InputError(
                "Files of LD scores are joined by variant, so the scores must be a Series or a table."
            )
        return _read(files, False).reindex(labels.astype(str)).to_numpy()
    if isinstance(given, str | os.PathLike):
        raise InputError(f"ld_score must have a number for each test, or name a file; got {given!r}.")
    if not isinstance(given, pd.Series) or labels is None or given.index.equals(labels):
        return given
    is_subset = not isinstance(given.index, pd.RangeIndex) and given.index.isin(labels).any()
    return _unique(given).reindex(labels) if is_subset else given


class LdJoin:
    """Looks up the LD score of each row of some tables."""

    def __init__(self, given: object) -> None:
        self.given, self.files = given, _files(given)
        self._scores: dict[bool, pd.Series[float]] = {}

    def scores(self, by_place: bool) -> pd.Series[float]:
        if by_place not in self._scores:
            given = self.given
            if isinstance(given, pd.Series):
                self._scores[by_place] = _unique(
                    pd.Series(as_doubles(given, "ld_score"), given.index.astype(str))
                )
            else:
                self._scores[by_place] = _read(self.files, by_place)
        return self._scores[by_place]

    def columns(self, table: Table) -> list[int]:
        """Those to join by; none if the scores are a column, or a value for each row."""
        given = self.given
        is_named = isinstance(given, pd.Series) and given.index.inferred_type == "string"
        if not (self.files or is_named) or (isinstance(given, str) and given in table.fields):
            return []
        known = self.scores(False).index
        shared = {
            index: sum(
                int(np.sum(known.get_indexer(_index(_keys(table, batch, [index]))) >= 0))
                for batch in table.head
            )
            for index in naming_columns(table)
        }
        if any(shared.values()):
            return [max(shared, key=shared.__getitem__)]
        if self.files and (place := place_columns(table)):
            table.note(
                "No variant has the name that the LD scores give it, so they are joined by chromosome and"
                " position. Both must be on the same build of the genome."
            )
            return place
        if self.files:
            raise InputError(
                f"No column of {table.label} has the LD scores' variants, such as {known[0]!r}."
            )
        return []

    def values(self, table: Table, batch: Batch, columns: Sequence[int]) -> Floats:
        scores = self.scores(len(columns) > 1)
        found = scores.index.get_indexer(_index(_keys(table, batch, columns)))
        return np.where(found < 0, np.nan, scores.to_numpy()[found])
