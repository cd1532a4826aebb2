"""What holds the samples: an array, a frame, a file, an xarray, an AnnData or images."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._data.arrays import as_numbers, is_lazy
from empnull._data.labels import is_image, is_xarray, only_counts
from empnull.adapters._features.features import Features, FeatureScan, beside, in_table
from empnull.adapters._features.given import Given
from empnull.adapters._io import images
from empnull.adapters._io.frame import FrameTable, as_pandas
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.progress import tracked
from empnull.adapters._io.spool import Columns
from empnull.adapters._io.table import Reading, Table, listing
from empnull.adapters._samples import matching
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.formula import Column
from empnull.adapters._samples.matching import Match
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._samples.sheet import sheets_of, text_of
from empnull.adapters._tools.identifiers import is_annotation, names_in, summary_rows

MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Samples:
    """A matrix of the samples alone, and their sheet in the same order.

    Attributes:
        table: One with a row for each feature, if they came in a table.
        shape: That the results of the features have.
        restore: Gives them the form of the input.
    """

    matrix: Matrix
    match: Match
    features: Features
    shape: tuple[int, ...]
    table: Table | None = None
    restore: Callable[[Any], Any] = lambda values: values
    is_turned: bool = False


def with_own_design(asked: Experiment) -> Experiment:
    """An AnnData has its sheet, and PyDESeq2's data set its formula too."""
    held, design = asked.samples, asked.design
    if not hasattr(type(held), "obs"):
        return asked
    if isinstance(design, str) and design in held.obs:
        return replace(asked, design=held.obs, formula=asked.formula or Column(design))
    own = getattr(held, "design", None) if design is None and asked.formula is None else None
    if isinstance(own, pd.DataFrame):
        return replace(asked, design=own)
    return replace(asked, design=held.obs if design is None else design, formula=own or asked.formula)


def samples_of(asked: Experiment, given: Given, scratch: Path | None = None) -> Samples:
    """With ``scratch`` the numbers of a file are kept there."""
    held = as_pandas(asked.samples)
    if asked.layer is not None and asked.layer not in getattr(held, "layers", ()):
        layers = listing(filter(None, getattr(held, "layers", ()))) or "none"
        raise InputError(
            f"layer= names a layer of an AnnData. These samples have {layers}; got {asked.layer!r}."
        )
    if isinstance(held, str | os.PathLike):
        with open_table(held, Reading(has_names=True)) as table:
            found = _of_table(table, asked, given, None)
            index = pd.Index(names_in([found.table or table], np.arange(found.shape[0])))
        return replace(found, features=replace(found.features, index=index, names=None))
    if isinstance(held, list | tuple) and len(held) > 0 and all(map(is_image, held)):
        held = images.stacked(held)
    if is_image(held):
        return _of_image(held, asked, given)
    if isinstance(held, pd.DataFrame | Table):
        return _of_table(
            FrameTable(held) if isinstance(held, pd.DataFrame) else held, asked, given, scratch
        )
    if hasattr(type(held), "obs"):
        values = Matrix.of(held.X if asked.layer is None else held.layers[asked.layer], turned=True)
        return _of_array(values, held.obs_names, pd.DataFrame(held.var), asked, given, may_turn=False)
    if is_xarray(held) and held.ndim == 2:
        rows, columns = (held.indexes.get(dim) for dim in held.dims)
        return _of_array(Matrix.of(held.data), columns, pd.DataFrame(index=rows), asked, given)
    if hasattr(held, "map_partitions"):
        raise InputError("samples is a Dask DataFrame. Pass frame.to_dask_array(lengths=True), or a file.")
    held = held if is_lazy(held) or hasattr(held, "tocsr") else as_numbers(held, "samples")
    return _of_array(Matrix.of(held), None, pd.DataFrame(), asked, given)


def _names(labels: Any) -> list[str] | None:
    """None if they only count."""
    return None if labels is None or only_counts(labels) else [text_of(one) for one in labels]


def _chosen(
    asked: Experiment, labels: Any, numeric: Sequence[int], rows: Callable[[int], Any]
) -> Match | None:
    """None if the samples are the rows. ``rows`` gives their labels, if there are at most so many."""
    names = _names(labels)
    match = _by_the_sheet(asked, names, numeric, rows)
    if match is None:
        return None
    own = labels[match.columns].tolist() if names else match.sheet.names
    exclude = (
        [] if asked.exclude is None else [asked.exclude] if np.isscalar(asked.exclude) else asked.exclude
    )
    unwanted = set(map(text_of, exclude))
    known = [set(map(text_of, pair)) for pair in zip(own, match.sheet.names, strict=True)]
    for name in sorted(unwanted.difference(*known)):
        raise InputError(f"There is no sample {name!r} to leave out. The samples are {listing(own, 8)}.")
    kept = [row for row, one in enumerate(known) if not one & unwanted]
    notes = match.notes + [f"Left out, as asked: {listing(sorted(unwanted))}."] * bool(unwanted)
    sheet = replace(match.sheet.rows(kept), names=[own[row] for row in kept])
    return Match(sheet, [match.columns[row] for row in kept], notes, match.doubts)


def _by_the_sheet(
    asked: Experiment, names: Sequence[str] | None, numeric: Sequence[int], rows: Callable[[int], Any]
) -> Match | None:
    if asked.design is None and (asked.formula or "").replace(" ", "") not in ("~1", "1"):
        advice = remedy(
            "Pass {design}; or to test each mean against 0, {formula}.", design=None, formula="~ 1"
        )
        raise advised(InputError, "The samples need a design, such as the group of each.", advice)
    own = dict(enumerate(names or ()))
    if asked.columns is not None:
        family = re.compile("(.+)".join(map(re.escape, asked.columns.split("*", 1))))
        own = {j: part[1] for j, name in own.items() if family.groups and (part := family.fullmatch(name))}
        if not (numeric := [j for j in numeric if j in own]):
            raise InputError(
                f"No column of numbers is named like {asked.columns!r}, with * for the sample."
            )
    sheets = [] if asked.design is None else list(sheets_of(asked.design))
    if len(numeric) > MOST_SAMPLES and all(len(one.cells) > MOST_SAMPLES for one in sheets):
        raise InputError(f"There can be at most {MOST_SAMPLES:,} samples; got {len(numeric):,}.")
    if not sheets:
        return matching.by_position(None, names, numeric)
    sheets = [matching.with_any_header(one, own, numeric) for one in sheets]
    either_way = chain(sheets, (one.turned() for one in sheets if one.may_be_turned)) if own else ()
    found = next(filter(None, (matching.by_name(one, own, numeric) for one in either_way)), None)
    if found and all(
        own[j] == name and not own[j].isdecimal()
        for j, name in zip(found.columns, found.sheet.names, strict=True)
    ):
        return found
    # Features can be named like samples, as OTU1 is like 1. The sheet covers more of the samples' side.
    sheet, covered = sheets[0], len(found.columns) / len(numeric) if found else 0
    labels = None if covered > 0.5 else rows(4 * len(sheet.cells))
    are_as_many = labels is not None and len(labels) == len(sheet.cells) != len(numeric)
    if (down := _names(labels)) and sheet.has_names:
        turned = matching.by_name(sheet, dict(enumerate(down)), range(len(down)))
        if turned and len(turned.columns) > covered * len(down):
            return None
    elif are_as_many:
        return None
    if found and not are_as_many:
        return found
    if names and sheet.has_names and matching.counts_from([names[j] for j in numeric]) is None:
        raise matching.unmatched([names[j] for j in numeric], sheet)
    return matching.by_position(sheet, names, numeric)


def _of_array(
    matrix: Matrix, columns: Any, rows: pd.DataFrame, asked: Experiment, given: Given, may_turn: bool = True
) -> Samples:
    size, width = matrix.shape
    rows = rows if len(rows) else pd.DataFrame(index=range(size))
    match = _chosen(
        asked, columns, range(width), lambda most: rows.index if may_turn and size <= most else None
    )
    if match is None:
        return _turned(matrix.turned(), rows.index, columns, asked, given)
    table = FrameTable(rows) if size else None
    features = _with_summary_rows(in_table(table, given), table) if table else Features()
    is_labelled = not only_counts(rows.index)
    features = replace(features, index=rows.index if is_labelled else None, names=None)
    return Samples(matrix.of_samples(match.columns), match, features, (size,), table)


def _turned(matrix: Matrix, samples: Any, features: Any, asked: Experiment, given: Given) -> Samples:
    found = _of_array(matrix, samples, pd.DataFrame(index=features), asked, given, may_turn=False)
    found.match.notes.insert(0, "The samples are the rows of the matrix, so each of its columns is tested.")
    return replace(found, is_turned=True)


def _of_table(table: Table, asked: Experiment, given: Given, scratch: Path | None) -> Samples:
    frame = table.whole.frame if isinstance(table, FrameTable) else None
    width = len(table.names) if frame is None else frame.shape[1]
    is_plain = [False] * width if frame is None else [one.kind in "iuf" for one in frame.dtypes]
    scan, beside_them = None, set[int]()
    with suppress(InputError):  # which comes again below, unless the features turn out to be the columns
        scan = FeatureScan({table: ()}, given, scratch)
        beside_them = set(scan.columns(table)) - set(scan.places[table]["controls"] if scan.named else ())
    numeric = [
        j for j in range(width) if (is_plain[j] or table.peek(j) is not None) and j not in beside_them
    ]
    names = pd.Index(table.names) if frame is None else frame.columns

    def labels(most: int) -> pd.Index[Any] | None:
        if (sum(map(len, table.head)) if frame is None else len(frame)) > most:
            return None
        if frame is not None and (frame.index.inferred_type == "string" or len(numeric) == width):
            return frame.index
        first = min(set(range(width)) - set(numeric), default=0)
        return pd.Index(
            [one for batch in table.batches() for one in table.labels(batch, first).to_pylist()]
        )

    match = _chosen(asked, names, numeric, labels)
    if match is None:
        own = next(sheets_of(asked.design)).cells.columns
        kept = [
            j
            for j in numeric
            if table.names[j] not in own and not (j == 0 and is_annotation(table.names[j]))
        ]
        values = np.hstack([[table.numbers(batch, j) for j in kept] for batch in table.batches(kept)])
        index = (
            pd.Index([table.names[j] for j in kept], name="feature")
            if frame is None
            else frame.columns[kept]
        )
        return _turned(Matrix.of(values), labels(len(values.T)), index, asked, given)
    scan = scan or FeatureScan({table: ()}, given, scratch)
    numbers, is_read = Columns(scratch), not all(is_plain[j] for j in match.columns)
    wanted = [*match.columns * is_read, *scan.columns(table)]
    for batch in tracked(table.batches(wanted), f"Reading {table.label}", lambda one: one.done):
        batch.load(wanted)
        scan.add(table, batch)
        if is_read:
            numbers.add(
                "samples", np.column_stack([table.numbers(batch, j) for j in match.columns]).ravel()
            )
    matrix = (
        Matrix.flat(numbers.whole()["samples"], len(match.columns))
        if is_read
        else Matrix.of(frame).of_samples(match.columns)
    )
    features = _with_summary_rows(scan.features(), table)
    match.notes[:0] = table.all_notes()
    return Samples(matrix, match, features, matrix.shape[:1], table)


def _with_summary_rows(features: Features, table: Table) -> Features:
    is_summary, names = summary_rows(table)
    if not names:
        return features
    said = f"The rows {listing(names)} count reads that belong to no feature, and are left out."
    inside = ~is_summary if features.inside is None else features.inside & ~is_summary
    return replace(features, inside=inside, notes=[*features.notes, said])


def _of_image(image: images.Image, asked: Experiment, given: Given) -> Samples:
    """A voxel that is 0 for a subject is outside that subject's mask."""
    values = np.asanyarray(getattr(image, "dataobj", ()))
    if values.ndim != 4:
        raise InputError(
            f"An image of samples must have a volume for each, in 4-D; got shape {values.shape}."
        )
    match = _chosen(asked, None, range(values.shape[3]), lambda most: None)
    assert match is not None
    if asked.design is not None and not match.notes:
        match.notes.append("The design is taken in the order of the volumes.")
    matrix = Matrix.of_voxels(values).of_samples(match.columns)
    inside = np.concatenate([np.isfinite(part).any(axis=1) for _, part in matrix.chunks()]).reshape(
        values.shape[:3]
    )
    like = images.like(image, inside)
    features = beside(like, given)
    features = replace(features, inside=inside if features.inside is None else features.inside)
    return Samples(matrix, match, features, inside.shape, restore=lambda values: images.like(like, values))
