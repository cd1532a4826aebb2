"""Match one input to another by its labels: an index, columns, coordinates, or an image's affine.

The same labels in another order are aligned. Labels that are only partly shared are refused. Inputs
without labels, or with unrelated ones, are matched by position.
"""

from __future__ import annotations

import importlib
from collections.abc import Hashable, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Ints

_SAME_PLACE = 1e-3  # millimetres between two affines


class _Axis(NamedTuple):
    name: Hashable
    labels: Any  # a pandas Index, or None


def is_xarray(held: object) -> bool:
    return hasattr(type(held), "dims") and hasattr(type(held), "coords") and hasattr(type(held), "data")


def is_pandas(held: object) -> bool:
    return hasattr(type(held), "iloc") and not hasattr(type(held), "__dask_graph__")


def is_image(held: object) -> bool:
    return hasattr(type(held), "get_fdata") or hasattr(type(held), "agg_data")  # the second is GIFTI


def matched(like: Any, other: Any, name: str, along: int | None = None) -> Any:
    """The values of ``other`` in the order of ``like``, and repeated over any axis that it lacks.

    ``along`` is the axis that a single row of values runs along, unless its labels say otherwise.
    """
    if is_image(other):
        other = _in_space_of(like, other, name).get_fdata(caching="unchanged")
    ours, theirs = _axes(like), _axes(other)
    if not theirs or len(theirs) > len(ours):
        return other.data if is_xarray(other) else other
    partners = _partners(ours, theirs, along)
    for position, (axis, partner) in enumerate(zip(theirs, partners, strict=True)):
        order = positions(ours[partner].labels, axis.labels, name)
        if order is not None:
            other = other.isel({axis.name: order}) if is_xarray(other) else other.take(order, axis=position)
    values = other.data if is_xarray(other) else other
    if partners == tuple(range(len(ours))):
        return values
    shape, values = np.shape(like), values if is_xarray(other) else np.asanyarray(values)
    if values.shape != tuple(shape[partner] for partner in partners):
        return values  # the caller says which shape it needs
    values = values.transpose(np.argsort(partners).tolist())
    values = values[tuple(slice(None) if axis in partners else None for axis in range(len(shape)))]
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    return np.broadcast_to(values, shape)


def positions(wanted: Any, labels: Any, name: str) -> Ints | None:
    """Where each wanted label stands among ``labels``; None if the two go by position."""
    if wanted is None or labels is None or wanted.equals(labels) or not _share_labels(wanted, labels):
        return None
    if only_counts(wanted) and len(wanted) != len(labels):
        return None  # rows that were numbered anew are no selection of the others
    if not labels.is_unique:
        raise InputError(
            f"{name} has other labels than the scores, and {labels[labels.duplicated()].tolist()[0]!r}"
            " stands twice in them, so the two cannot be matched. Align them, or pass plain arrays."
        )
    order: Ints = labels.get_indexer(wanted)
    if order.min() < 0:
        absent = wanted[order < 0]
        raise InputError(
            f"{name} lacks {len(absent):,} of the {len(wanted):,} labels that it must match, such as"
            f" {absent[:1].tolist()[0]!r}. Align their indexes, or pass plain arrays."
        )
    return order


def labels_of(held: Any) -> list[Any]:
    """The labels along each axis, as a pandas Index or None."""
    return [axis.labels for axis in _axes(held)] if is_xarray(held) or is_pandas(held) else [None]


def _axes(held: Any) -> list[_Axis]:
    if is_xarray(held):
        return [_Axis(dim, held.indexes.get(dim)) for dim in held.dims]
    if is_pandas(held):
        return [_Axis(None, labels) for labels in held.axes]
    try:
        return [_Axis(None, None)] * len(held.shape if hasattr(held, "shape") else np.shape(held))
    except ValueError:  # ragged, which is said when it is read as numbers
        return []


def only_counts(labels: Any) -> bool:
    return type(labels).__name__ == "RangeIndex" and (labels.start, labels.step) == (0, 1)


def _share_labels(first: Any, second: Any) -> bool:
    return first.nlevels == second.nlevels and bool(second.isin(first).any())


def _are_related(first: _Axis, second: _Axis) -> bool:
    if first.name is not None and second.name is not None:
        return first.name == second.name
    named = all(one.labels is not None and not only_counts(one.labels) for one in (first, second))
    return named and _share_labels(first.labels, second.labels)


def _partners(ours: Sequence[_Axis], theirs: Sequence[_Axis], along: int | None) -> tuple[int, ...]:
    """For each of their axes, which of ours it is."""
    usual = (along % len(ours),) if along is not None and len(theirs) == 1 else tuple(range(len(theirs)))
    if len(ours) == 1:
        return usual

    def related(choice: tuple[int, ...]) -> int:
        return sum(_are_related(ours[at], axis) for at, axis in zip(choice, theirs, strict=True))

    return max([usual, *permutations(range(len(ours)), len(theirs))], key=related)


def _in_space_of(like: Any, image: Any, name: str) -> Any:
    """The image with the axes of ``like``, if it is the same grid stored in another order."""
    if getattr(like, "affine", None) is None or getattr(image, "affine", None) is None:
        return image
    if not np.allclose(image.affine, like.affine, atol=_SAME_PLACE):
        turns = importlib.import_module("nibabel.orientations")
        image = image.as_reoriented(
            turns.ornt_transform(*(turns.io_orientation(one.affine) for one in (image, like)))
        )
    if not np.allclose(image.affine, like.affine, atol=_SAME_PLACE):
        raise InputError(
            f"{name} is in another space than the image: their affines differ. Resample it first."
        )
    return image
