"""Read arrays and their like: Series, xarrays, images, Dask collections and other libraries' results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from empnull._basics.types import Alternative, Floats
from empnull._data.arrays import aligned, elementwise, is_lazy, labelled_like, masked_like
from empnull._data.labels import is_image, is_pandas, matched
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._features.features import beside
from empnull.adapters._features.given import Given
from empnull.adapters._features.groups import Stack
from empnull.adapters._features.tests import Tests
from empnull.adapters._io import containers, images
from empnull.adapters._io.chunks import Column
from empnull.adapters._scores import matrices, one_tailed
from empnull.adapters._tools import conversion, results
from empnull.adapters._tools.conversion import Statistic


def read_arrays(held: object, given: Given) -> Dataset:
    if given.statistic:
        return _read({"z": held, **given.statistic}, given)
    if scanpy := results.of_scanpy(held, [given.covariate, given.controls, given.mask]):
        dataset = _read(scanpy, replace(given, axis=0 if given.axis is None else given.axis))
        return replace(dataset, restore=partial(labelled_like, next(iter(scanpy.values()))))
    if found := results.of_result(held):
        dataset = _read(found.columns, given, found.side)
        if found.axis is None or given.axis is not None or given.by is not None:
            return dataset
        groups = matrices.groups_along(found.columns["p"], found.axis)
        return replace(dataset, stack=Stack(groups, f"The results hold {len(groups):,} kinds of test"))
    if isinstance(held, tuple):
        results.require_no_pvalues_inside(held)
    return _read({"z": held}, given)


def _read(sources: Mapping[str, object], given: Given, side: Alternative | None = None) -> Dataset:
    statistic = Statistic.checked(sources)
    columns = {role: matrices.as_matrix(one, given.axis) for role, one in statistic.sources.items()}
    first = next(iter(columns.values()))
    along = matrices.axis_number(first, given.axis)
    side = statistic.side(side or given.alternative)
    dataset = _scores(columns, side, along, given)
    dataset = replace(
        dataset, tests=replace(dataset.tests, unsigned=statistic.is_unsigned(side)), side=side
    )
    dataset, features = one_tailed.doubled_if_needed(dataset, statistic), beside(first, given, along or 0)
    if is_image(first):
        source = Source("the image", None, {}, f"images of {' and '.join(columns)}")
        dataset = replace(dataset, sources=[source])
        if features.inside is None:
            notes = [*features.notes, images.BACKGROUND]
            features = replace(features, inside=images.foreground(first), notes=notes)
    z = dataset.tests.z
    is_pairs = features.inside is None and not is_lazy(z) and containers.is_symmetric(z)
    if along is not None and not given.has("by"):
        inside = ~np.eye(len(z), dtype=bool) if is_pairs else features.inside
        groups = matrices.groups_along(first if is_pandas(first) else z, along)
        features = replace(features, groups=groups, inside=inside)
    elif is_pairs:
        features = replace(features, inside=~np.tri(len(z), dtype=bool), scatter=containers.both_halves)
    elif features.inside is None and is_pandas(first) and z.ndim == 2:
        dataset = replace(dataset, doubts=[*dataset.doubts, *matrices.differences(z)])
    return features.tested(dataset)


def _scores(columns: Mapping[str, Column], side: Alternative, along: int | None, given: Given) -> Dataset:
    """The z-scores with any effects, in the shape of the first column."""
    (role, first), *others = columns.items()
    is_text = role == "p" and not (is_lazy(first) or is_image(first)) and containers.is_text(first)
    # P-values such as "1e-400" are read as typed.
    leading, restore = (first, partial(masked_like, first)) if is_text else containers.opened(first, role)
    given.require_in_memory(leading)
    if role == "z":
        results.require_no_pvalues_inside(leading)
        return Dataset(Tests(leading), restore=restore)
    if is_lazy(leading):
        lazy = {
            name: elementwise(partial(np.full_like, fill_value=one), leading)
            if np.isscalar(one)
            else aligned(first, one, name)
            for name, one in others
        }
        z = elementwise(partial(_convert_chunk, list(columns), side), leading, **lazy)
        return Dataset(Tests(z), effects=(leading, lazy["se"]) if "se" in lazy else None, restore=restore)
    numbers = {
        name: containers.opened(
            matched(first, one, name, matrices.along_for(name, one, first, along)), name
        )[0]
        for name, one in others
    }
    z, numbers, gaps = conversion.convert({role: leading, **numbers}, side=side)
    effect, se = (np.broadcast_to(numbers.get(name, np.nan), np.shape(z)) for name in ("effect", "se"))
    return Dataset(
        Tests(np.asarray(z)),
        effects=(effect, se) if "se" in numbers else None,
        bad_errors=0 if is_image(first) else gaps.bad_errors,  # an image has them all around the brain
        doubts=[] if is_image(first) else gaps.doubts(Statistic(columns)),
        restore=restore,
    )


def _convert_chunk(roles: list[str], side: Alternative, *chunks: Floats) -> Floats:
    return conversion.convert(dict(zip(roles, chunks, strict=True)), side=side).z
