"""Groups, mask, covariate, controls and LD scores, lined up with the features of either source."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from empnull._basics.errors import InputError
from empnull._basics.types import Bools
from empnull._data.arrays import aligned
from empnull._data.controls import control_mask
from empnull._data.labels import labels_of, matched
from empnull.adapters._features import ld_scores
from empnull.adapters._features.controls import ControlNames
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.given import Given
from empnull.adapters._features.groups import WHOLE, Group, groups_of
from empnull.adapters._io import containers
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.levels import Levels
from empnull.adapters._io.spool import Columns
from empnull.adapters._io.table import Table
from empnull.adapters._tools.identifiers import names_in, naming_columns


@dataclass(frozen=True)
class Features:
    """What is known about some features before they are tested.

    Attributes:
        known: Fields of ``Tests``.
        inside: Which of them are to be tested, if not all.
        scatter: If the others are to be dropped, it puts the results back in their places.
    """

    known: Mapping[str, Any] = field(default_factory=dict)
    groups: Sequence[Group] = (WHOLE,)
    inside: Bools | None = None
    notes: Sequence[str] = ()
    index: pd.Index[Any] | None = None
    names: Callable[[Any], Sequence[object]] | None = None
    scatter: Callable[[Bools, Column], Column] | None = None

    def tested(self, dataset: Dataset) -> Dataset:
        """A source's tests of all these features, with what is known of each."""
        tests, inside, scatter = replace(dataset.tests, **self.known), self.inside, self.scatter
        notes = [*dataset.notes, *self.notes]
        whole = replace(
            dataset, tests=tests, groups=self.groups, notes=notes, index=self.index, names=self.names
        )
        if inside is None:
            return whole
        if scatter is None or self.groups[0].rows is not ...:
            return replace(whole, tests=replace(tests.take(...), z=np.where(inside, tests.z[...], np.nan)))
        return replace(
            whole,
            tests=tests.take(inside),
            effects=whole.effects and (whole.effects[0][inside], whole.effects[1][inside]),
            names=lambda rows: whole.names_of(np.flatnonzero(inside)[rows]),
            restore=lambda values: whole.restore(scatter(inside, values)),
        )


def beside(like: Column, given: Given, along: int = 0) -> Features:
    """From values that go with the cells of a container, by its labels if it has any."""
    known: dict[str, Any] = {}
    labels, shape, notes = labels_of(like), np.shape(like), []
    if isinstance(given.covariate, str):
        raise InputError(f"covariate must have a number for each test; got {given.covariate!r}.")
    if given.has("covariate"):
        known["covariate"] = aligned(like, given.covariate, "covariate", along)
    for name, values in {"ld_score": given.ld_score, "sample_size": given.sample_size}.items():
        if values is not None and not (name == "sample_size" and isinstance(values, Real)):
            known[name] = aligned(like, ld_scores.for_labels(values, labels[0]), name, along)
    if (marks := given.controls) is not None:
        if named := ControlNames.of(marks):
            if labels[0] is None:
                raise InputError(
                    "controls must be a mask of True and False (or 1 and 0) in the shape of z, since these"
                    " tests have no names. To name the controls, pass a Series or a DataFrame."
                )
            marks, notes = named.marks(pa.array(list(map(str, labels[along])))), named.notes()
        known["controls"] = control_mask(matched(like, marks, "controls", along), shape)
    index, groups = labels[0] if len(shape) == 1 else None, Features.groups
    if given.has("by"):
        if len(shape) != 1:
            raise InputError("by= takes a label for each test of one column. For a matrix, pass axis=.")
        table = FrameTable(pd.DataFrame(index=range(shape[0]) if index is None else index))
        groups = in_table(table, Given(by=given.by)).groups
    inside = None if given.mask is None else containers.mask_of(given.mask, like, shape)
    return Features(known, groups, inside, notes, index, scatter=containers.scattered)


def in_table(table: Table, given: Given) -> Features:
    scan = FeatureScan({table: ()}, given)
    for batch in table.batches(scan.columns(table)):
        scan.add(table, batch)
    return scan.features()


def mean_name(table: Table, columns: Sequence[int]) -> str | None:
    names = [table.name_of(index) for index in columns]
    return "mean of " + " and ".join(map(str, names)) if names[1:] else next(iter(names), None)


class FeatureScan:
    """Gathers the same from the columns of some tables, as a source goes through their rows.

    Each table comes with the columns of its own covariate. With ``scratch`` the numbers are kept there.
    """

    def __init__(self, tables: Mapping[Table, Sequence[int]], given: Given, scratch: Path | None = None):
        self.first, self.given, self.numbers = next(iter(tables)), given, Columns(scratch)
        self.named = ControlNames.of(given.controls, self.first)
        self.join = ld_scores.LdJoin(given.ld_score)
        self.places = {table: self._places(table, own) for table, own in tables.items()}
        self.kept = [
            name for name in self.places[self.first] if all(one[name] for one in self.places.values())
        ]
        self.by = [Levels() for _ in self.places[self.first]["by"]]
        self.marks: dict[str, list[Bools]] = {"controls": [], "mask": []}

    def _places(self, table: Table, own: Sequence[int]) -> dict[str, list[int]]:
        def named(option: str, *sources: object) -> list[int]:
            return [table.index(one, option) for one in sources if not table.is_none(one)]

        given, keys, sizes = self.given, self.join.columns(table), []
        if given.ld_score is not None and given.sample_size is None:
            sizes = ld_scores.sample_size_columns(table)
        elif table.constant(given.sample_size) is None:
            sizes = named("n", given.sample_size)
        naming = naming_columns(table) if self.named else []
        if self.named and isinstance(table, FrameTable) and not table.levels:  # its labels count the rows
            naming += named("controls", table.whole.frame.index)
        return {
            "by": named("by", *table.keys(given.by)),
            "controls": naming if self.named else named("controls", given.controls),
            "mask": named("mask", given.mask),
            "covariate": named("covariate", given.covariate) or list(own),  # it is their mean
            "ld_keys": keys,
            "ld_score": [] if keys else named("ld_score", given.ld_score),
            "sample_size": sizes,
        }

    def columns(self, table: Table) -> list[int]:
        return [index for columns in self.places[table].values() for index in columns]

    def add(self, table: Table, batch: Batch) -> None:
        places, strict = self.places[table], {"covariate": self.given.has("covariate"), "ld_score": True}
        for name in {"covariate", "ld_score", "sample_size"} & set(self.kept):
            parts = [table.numbers(batch, index, strict.get(name, False)) for index in places[name]]
            self.numbers.add(name, np.mean(parts, axis=0) if parts[1:] else parts[0])
        if places["ld_keys"]:
            self.numbers.add("ld_score", self.join.values(table, batch, places["ld_keys"]))
        for name, marks in self.marks.items():
            if self.named and name == "controls":
                found = [self.named.marks(table.labels(batch, index)) for index in places[name]]
                marks.append(np.any([np.zeros(len(batch), bool), *found], axis=0))
            elif places[name]:
                marks.append(table.marks(batch, places[name][0]))
        for levels, index in zip(self.by, places["by"], strict=True):
            levels.add(*table.codes(batch, index))

    def features(self) -> Features:
        controls, inside = (np.concatenate(one) if one else None for one in self.marks.values())
        covariate = self.places[self.first]["covariate"]
        known = self.numbers.whole() | {
            "controls": controls,
            "covariate_name": mean_name(self.first, covariate),
            "covariate_if_needed": self.given.covariate is None,
            "covariate_is_by_group": len(covariate) > 1,
        }
        notes, names = self.named.notes() if self.named else [], partial(names_in, list(self.places))
        index = self.first.whole.frame.index if isinstance(self.first, FrameTable) else None
        return Features(known, groups_of(self.by), inside, notes, index, names)
