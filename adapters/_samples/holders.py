"""What holds the samples: an array, a frame, a file, an xarray, an AnnData or images."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._data.arrays import as_numbers, is_lazy
from empnull._data.labels import is_image, is_xarray
from empnull.adapters._io import images
from empnull.adapters._io.frame import as_pandas
from empnull.adapters._io.progress import tracked
from empnull.adapters._io.spool import Spool
from empnull.adapters._io.table import Table, listing
from empnull.adapters._samples.design import Experiment
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._samples.sheet import Sheet, unmatched
from empnull.adapters._tools.names import words_of

_ANNOTATION = re.compile(
    r"(^|_)(chr|chrom|chromosome|start|end|stop|length|width|pos|position|mapinfo|gc|strand|unnamed|index)(_|$)"
    r"|^$|ids?$|entrez|^genes?$"
)


@dataclass(frozen=True)
class Samples:
    """A matrix with its sheet in the same order.

    Attributes:
        features: One value for each row, counting from 1, in the form that results are to have; or a
            frame of the rows' annotations.
    """

    matrix: Matrix
    sheet: Sheet
    names: Sequence[object]
    features: Any
    notes: Sequence[str] = ()


def with_own_design(asked: Experiment) -> Experiment:
    """An AnnData has its sheet, and PyDESeq2's data set its formula too."""
    held, design = asked.samples, asked.design
    if not hasattr(type(held), "obs"):
        return asked
    if isinstance(design, str) and design in held.obs:
        return replace(asked, design=held.obs[design] if asked.formula is None else held.obs)
    own = getattr(held, "design", None) if design is None and asked.formula is None else None
    if isinstance(own, pd.DataFrame):
        return replace(asked, design=own)
    return replace(asked, design=held.obs if design is None else design, formula=own or asked.formula)


def samples_of(asked: Experiment, beside: Sequence[object] = ()) -> Samples:
    """``beside`` are the columns of a frame that other options name."""
    held = as_pandas(asked.samples)
    if isinstance(held, list | tuple) and len(held) > 0 and all(map(is_image, held)):
        held = images.stacked(held)
    if is_image(held):
        return _of_image(held, asked)
    if hasattr(type(held), "obs"):
        return _matched(held.X.T, list(held.obs_names), pd.Index(held.var_names), asked, may_turn=False)
    if is_xarray(held) and held.ndim == 2:
        rows, columns = (held.indexes.get(dim) for dim in held.dims)
        return _matched(held.data, None if columns is None else list(columns), rows, asked)
    if isinstance(held, pd.DataFrame):
        return _of_frame(held, asked, beside)
    if hasattr(held, "map_partitions"):
        raise InputError("samples is a Dask DataFrame. Pass frame.to_dask_array(lengths=True), or a file.")
    held = held if is_lazy(held) or hasattr(held, "tocsr") else as_numbers(held, "samples")
    return _matched(held, None, None, asked)


def _sheet(asked: Experiment, size: int) -> Sheet:
    if asked.design is not None:
        return Sheet.of(asked.design)
    if (asked.formula or "").replace(" ", "") in ("~1", "1"):
        return Sheet(pd.DataFrame(index=range(size)))
    advice = remedy("Pass {design}; or to test each mean against 0, {formula}.", design=None, formula="~ 1")
    raise advised(InputError, "The samples need a design, such as the group of each.", advice)


def _numbered(size: int, labels: pd.Index[Any] | None) -> Any:
    numbers = np.arange(1.0, size + 1)
    return numbers if labels is None else pd.Series(numbers, labels)


def _in_order(sheet: Sheet, names: Sequence[object] | None, size: int) -> tuple[Sheet, list[str]]:
    rows = None if names is None else sheet.rows_of(names)
    if names is not None and rows is not None:
        if None in rows:
            raise unmatched([name for name, row in zip(names, rows, strict=True) if row is None], sheet)
        extra = len(sheet.frame) - size
        said = [f"{extra:,} rows of the design are of no sample in the matrix, and are not used."] * (
            extra > 0
        )
        return sheet._replace(frame=sheet.frame.iloc[np.array(rows)]), said
    is_named = names is not None and all(isinstance(name, str) for name in names)
    if is_named and sheet.has_names:
        raise unmatched(names or (), sheet)
    if len(sheet.frame) != size:
        raise InputError(
            f"The design has {len(sheet.frame):,} samples, and the matrix has {size:,} columns. It must"
            " have a row for each feature and a column for each sample."
        )
    return sheet, [
        "The design has no names of samples, so it is taken in the order of the columns."
    ] * is_named


def _matched(
    held: Any,
    names: Sequence[object] | None,
    labels: pd.Index[Any] | None,
    asked: Experiment,
    may_turn: bool = True,
) -> Samples:
    size, width = Matrix.of(held).shape
    sheet, notes = _sheet(asked, width), []
    if may_turn and _is_turned(sheet, names, labels, size, width):
        held, size, width = held.T, width, size
        names, labels = None if labels is None else list(labels), None if names is None else pd.Index(names)
        notes = [_TURNED]
    sheet, said = _in_order(sheet, names, width)
    return Samples(Matrix.of(held), sheet, names or range(width), _numbered(size, labels), notes + said)


_TURNED = "The samples are the rows of the matrix, so each of its columns is tested."


def _is_turned(
    sheet: Sheet, names: Sequence[object] | None, labels: pd.Index[Any] | None, size: int, width: int
) -> bool:
    if labels is not None and labels.inferred_type == "string" and size <= len(sheet.frame):
        rows = sheet.rows_of(list(labels))
        if rows is not None and None not in rows:
            return True
    return size == len(sheet.frame) != width and (names is None or sheet.rows_of(names) is None)


def _sample_columns(
    sheet: Sheet, names: Sequence[object], numeric: Sequence[int], beside: Sequence[object]
) -> list[int]:
    """Those that the sheet names, and the other columns of numbers that are no annotation."""
    named = sheet.rows_of(names) or [None] * len(names)
    others = {
        j for j in numeric if not _ANNOTATION.search(words_of(str(names[j]))) and names[j] not in beside
    }
    return [j for j, row in enumerate(named) if row is not None or j in others]


def _of_frame(frame: pd.DataFrame, asked: Experiment, beside: Sequence[object]) -> Samples:
    numeric = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "iuf"]
    names = None if isinstance(frame.columns, pd.RangeIndex) else list(frame.columns)
    sheet = _sheet(asked, len(numeric))
    texts = frame.iloc[:, [j for j in range(frame.shape[1]) if j not in set(numeric)][:1]]
    labels = (
        frame.index if frame.index.inferred_type == "string" or texts.empty else pd.Index(texts.iloc[:, 0])
    )
    if _is_turned(sheet, names, labels, len(frame), len(numeric)):
        kept = [j for j in numeric if frame.columns[j] not in sheet.frame.columns]
        return _matched(
            frame.iloc[:, kept].set_axis(labels), names and list(frame.columns[kept]), labels, asked
        )
    columns = _sample_columns(sheet, names, numeric, beside) if names else numeric
    chosen = names and [names[j] for j in columns]
    sheet, notes = _in_order(_sheet(asked, len(columns)), chosen, len(columns))
    annotations = frame.iloc[:, sorted(set(range(frame.shape[1])) - set(columns))]
    return Samples(Matrix.of(frame, columns), sheet, chosen or range(len(columns)), annotations, notes)


def samples_in_file(table: Table, asked: Experiment, scratch: Path, beside: Sequence[object]) -> Samples:
    """The numbers go to a scratch file, so that only a chunk of them is ever in memory."""
    numeric = [j for j in range(len(table.names)) if table.peek(j) is not None]
    sheet = _sheet(asked, len(numeric))
    if asked.design is not None and sheet.rows_of(table.names) is None:
        first = [cell for batch in table.head for cell in table.labels(batch, 0).to_pylist()]
        if sheet.rows_of(first[: 2 * len(sheet.frame)]):
            raise InputError(
                f"{table.label} has a row for each sample. It needs a row for each feature and a column for"
                " each sample, so that the results can be added to it. Transpose it."
            )
        raise unmatched([table.names[j] for j in numeric], sheet)
    columns = _sample_columns(sheet, table.names, numeric, beside)
    names = [table.names[j] for j in columns]
    sheet, notes = _in_order(_sheet(asked, len(columns)), names if asked.design else None, len(columns))
    others = sorted(set(range(len(table.names))) - set(columns))
    kept = [j for j in others if j in others[:3] or table.names[j] in beside]
    spool, annotations = Spool(scratch / "samples"), []
    for batch in tracked(table.batches([*columns, *kept]), f"Reading {table.label}", lambda one: one.done):
        batch.load([*columns, *kept])
        spool.append(np.column_stack([table.numbers(batch, j) for j in columns]).ravel())
        cells = {table.names[j]: table.labels(batch, j).to_pandas() for j in kept}
        annotations.append(pd.DataFrame(cells, range(len(batch))))
    if numbers := [table.names[j] for j in others if j in numeric]:
        notes.append(f"The columns {listing(numbers)} are taken as annotation, and not as samples.")
    features = pd.concat(annotations, ignore_index=True)
    return Samples(
        Matrix.on_disk(spool, len(columns)), sheet, names, features, [*table.all_notes(), *notes]
    )


def _of_image(image: images.Image, asked: Experiment) -> Samples:
    """A voxel that is 0 for a subject is outside that subject's mask."""
    values = np.asanyarray(getattr(image, "dataobj", ()))
    if values.ndim != 4:
        raise InputError(
            f"An image of samples must have a volume for each, in 4-D; got shape {values.shape}."
        )
    order: Any = "F" if values.flags.f_contiguous else "C"
    whole = Matrix.of(values.reshape(-1, values.shape[3], order=order))
    matrix = replace(whole, read=lambda rows: np.where((part := whole.read(rows)) == 0, np.nan, part))
    inside = np.concatenate([np.isfinite(part).any(axis=1) for _, part in matrix.chunks()])
    numbers = (_numbered(inside.size, None) * inside).reshape(values.shape[:3], order=order)
    sheet, _ = _in_order(_sheet(asked, values.shape[3]), None, values.shape[3])
    notes = ["The design is taken in the order of the volumes."] * (asked.design is not None)
    return Samples(matrix, sheet, range(values.shape[3]), images.like(image, numbers), notes)
