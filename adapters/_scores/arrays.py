"""Read arrays and their like: Series, xarrays, images, Dask collections and other libraries' results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Floats, Ints
from empnull._data.arrays import aligned, elementwise, is_lazy, labelled_like, masked_like
from empnull._data.labels import is_image, is_pandas, matched
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._features.features import beside
from empnull.adapters._features.given import Given
from empnull.adapters._features.groups import Stack
from empnull.adapters._features.tests import Tests
from empnull.adapters._io import containers, images
from empnull.adapters._io.chunks import Column, reducer_of
from empnull.adapters._scores import matrices, one_tailed
from empnull.adapters._tools import conversion, results
from empnull.adapters._tools.conversion import Gaps, Statistic


def read_arrays(held: object, given: Given) -> Dataset:
    if given.statistic:
        return _read({"z": held, **given.statistic}, given)
    if scanpy := results.of_scanpy(held, [given.covariate, given.controls, given.mask]):
        dataset = _read(scanpy, replace(given, axis=0 if given.axis is None else given.axis))
        return replace(dataset, restore=partial(labelled_like, next(iter(scanpy.values()))))
    if found := results.of_result(held):
        dataset = _read(found.columns, given)
        if found.axis is None or given.axis is not None or given.by is not None:
            return dataset
        groups = matrices.groups_along(found.columns["p"], found.axis)
        return replace(dataset, stack=Stack(groups, f"The results hold {len(groups):,} kinds of test"))
    if isinstance(held, tuple):
        results.require_no_pvalues_inside(held)
    return _read({"z": held}, given)


def _read(sources: Mapping[str, object], given: Given) -> Dataset:
    statistic = Statistic.checked(sources)
    columns = {role: matrices.as_matrix(one, given.axis) for role, one in statistic.sources.items()}
    first = next(iter(columns.values()))
    along = matrices.axis_number(first, given.axis)
    dataset = one_tailed.doubled_if_needed(_scores(columns, along, given), statistic)
    features = beside(first, given, along or 0)
    if is_image(first):
        source = Source("the image", None, {}, f"images of {' and '.join(columns)}")
        dataset = replace(dataset, sources=[source])
        if features.inside is None:
            notes = [*features.notes, images.BACKGROUND]
            features = replace(features, inside=images.foreground(first), notes=notes)
    z = dataset.tests.z
    is_pairs = features.inside is None and containers.is_symmetric(z)
    if is_pairs and is_lazy(z):
        raise InputError(
            "This Dask array is symmetric, so each pair would count twice. Compute it, or pass one"
            " triangle."
        )
    if along is not None and not given.has("by"):
        inside = ~np.eye(len(z), dtype=bool) if is_pairs else features.inside
        groups = matrices.groups_along(first if is_pandas(first) else z, along)
        features = replace(features, groups=groups, inside=inside)
    elif is_pairs:
        features = replace(features, inside=~np.tri(len(z), dtype=bool), scatter=containers.both_halves)
    elif features.inside is None and is_pandas(first) and z.ndim == 2:
        dataset = replace(dataset, doubts=[*dataset.doubts, *matrices.differences(z)])
    return features.tested(dataset)


def _scores(columns: Mapping[str, Column], along: int | None, given: Given) -> Dataset:
    """The z-scores with any effects, in the shape of the first column. Dask's get the same decisions."""
    (role, first), *others = columns.items()
    is_text = role == "p" and not (is_lazy(first) or is_image(first)) and containers.is_text(first)
    # P-values such as "1e-400" are read as typed.
    leading, restore = (first, partial(masked_like, first)) if is_text else containers.opened(first, role)
    given.require_in_memory(leading)
    if role == "z":
        results.require_no_pvalues_inside(leading)
        return Dataset(Tests(leading), restore=restore)
    parts = {role: leading}
    for name, one in others:
        if not is_lazy(leading):
            parts[name] = containers.opened(
                matched(first, one, name, matrices.along_for(name, one, first, along)), name
            )[0]
        else:
            parts[name] = (
                elementwise(partial(np.full_like, fill_value=one), leading)
                if np.isscalar(one)
                else aligned(first, one, name)
            )
    side = Statistic(parts).side(given.alternative)
    is_paired = (
        parts.keys() == {"p", "sign"}
        and not is_text
        and (is_lazy(leading) or leading.shape == parts["sign"].shape)
    )
    if is_paired and (own := conversion.side_of(reducer_of(*parts.values())(conversion.tails, sum))):
        parts, side = {"p": leading}, own
    if is_lazy(leading):
        z = elementwise(
            partial(_convert_chunk, list(parts), side), leading, **dict(list(parts.items())[1:])
        )
        gaps = Gaps(*reducer_of(*parts.values())(partial(_gaps_of_chunk, list(parts)), sum).tolist())
    else:
        z, parts, gaps = conversion.convert(parts, side=side)
        z, parts = np.asarray(z), {name: np.broadcast_to(one, np.shape(z)) for name, one in parts.items()}
    gaps = Gaps() if is_image(first) else gaps  # an image has them all around the brain
    return Dataset(
        Tests(z, unsigned=Statistic(parts).is_unsigned(side)),
        side=side,
        effects=(parts["effect"], parts["se"]) if "se" in parts else None,
        bad_errors=gaps.bad_errors,
        doubts=gaps.doubts(Statistic(columns)),
        restore=restore,
    )


def _convert_chunk(roles: list[str], side: Alternative, *chunks: Floats) -> Floats:
    return conversion.convert(dict(zip(roles, chunks, strict=True)), side=side).z


def _gaps_of_chunk(roles: list[str], *chunks: Floats) -> Ints:
    return np.array(conversion.convert(dict(zip(roles, chunks, strict=True))).gaps)
