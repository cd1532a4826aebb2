"""Read arrays and their like: Series, xarrays, images, Dask collections and other libraries' results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import pyarrow as pa

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Bools, Floats
from empnull._data.arrays import aligned, elementwise, is_lazy, labelled_like, masked_like
from empnull._data.controls import control_mask
from empnull._data.labels import is_image, is_pandas, labels_of, matched
from empnull.adapters._analysis.request import Request
from empnull.adapters._analysis.understand import require_whole_in_memory
from empnull.adapters._features import ld_scores
from empnull.adapters._features.controls import ControlNames
from empnull.adapters._features.dataset import Dataset, Source, Stack, groups_of
from empnull.adapters._features.tests import Tests
from empnull.adapters._io import containers, images
from empnull.adapters._io.chunks import Column
from empnull.adapters._io.frame import key_columns
from empnull.adapters._io.levels import Levels, coded
from empnull.adapters._scores import matrices, one_tailed
from empnull.adapters._tools import conversion, results
from empnull.adapters._tools.conversion import Statistic


def read_arrays(held: object, request: Request) -> Dataset:
    if request.statistic:
        return _read({"z": held, **request.statistic}, request)
    if scanpy := results.of_scanpy(held, [request.covariate, request.controls, request.mask]):
        dataset = _read(scanpy, replace(request, axis=0 if request.axis is None else request.axis))
        return replace(dataset, restore=partial(labelled_like, next(iter(scanpy.values()))))
    if found := results.of_result(held):
        dataset = _read(found.columns, request, found.side)
        if found.axis is None or request.axis is not None or request.by is not None:
            return dataset
        groups = matrices.groups_along(found.columns["p"], found.axis)
        return replace(dataset, stack=Stack(groups, f"The results hold {len(groups):,} kinds of test"))
    if isinstance(held, tuple):
        results.require_no_pvalues_inside(held)
    return _read({"z": held}, request)


def _read(sources: Mapping[str, object], request: Request, side: Alternative | None = None) -> Dataset:
    statistic = Statistic.checked(sources)
    columns = {role: matrices.as_matrix(one, request.axis) for role, one in statistic.sources.items()}
    first = next(iter(columns.values()))
    along = matrices.axis_number(first, request.axis)
    side = statistic.side(side or request.alternative)
    dataset = _scores(columns, side, along, request)
    tests = replace(dataset.tests, unsigned=statistic.is_unsigned(side))
    if isinstance(request.covariate, str):
        raise InputError(f"covariate must have a number for each test; got {request.covariate!r}.")
    if request.covariate is not None and request.covariate is not False:
        tests = replace(tests, covariate=aligned(first, request.covariate, "covariate", along or 0))
    for name, given in {"ld_score": request.ld_score, "sample_size": request.sample_size}.items():
        is_one_size = name == "sample_size" and isinstance(given, Real)  # which changes nothing
        if given is not None and not is_one_size:
            values = aligned(first, ld_scores.for_labels(given, labels_of(first)[0]), name, along or 0)
            tests = replace(tests, **{name: values})
    if request.controls is not None:
        marks, notes = _control_marks(first, request.controls, along or 0)
        dataset = replace(dataset, notes=[*dataset.notes, *notes])
        tests = replace(tests, controls=control_mask(marks, tests.z.shape))
    dataset = replace(dataset, tests=tests, side=side)
    dataset = one_tailed.doubled_if_needed(dataset, statistic)
    if is_image(first):
        dataset = replace(
            dataset, sources=[Source("the image", None, {}, f"images of {' and '.join(columns)}")]
        )
    return dataset if is_lazy(tests.z) else _arranged(dataset, first, along, request)


def _control_marks(first: Column, controls: object, along: int) -> tuple[object, list[str]]:
    labels = labels_of(first)
    names = ControlNames.of(controls)
    if names is None:
        return matched(first, controls, "controls", along), []
    if labels[0] is None:
        raise InputError(
            "controls must be a mask of True and False (or 1 and 0) in the shape of z, since these scores"
            " have no names. To name the controls, pass the scores as a Series."
        )
    marks = names.marks(pa.array(list(map(str, labels[along]))))
    return matched(first, marks, "controls", along), names.notes()


def _scores(
    columns: Mapping[str, Column], side: Alternative, along: int | None, request: Request
) -> Dataset:
    """The z-scores with any effects, in the shape of the first column."""
    (role, first), *others = columns.items()
    is_text = role == "p" and not (is_lazy(first) or is_image(first)) and containers.is_text(first)
    # P-values such as "1e-400" are read as typed.
    leading, restore = (first, partial(masked_like, first)) if is_text else containers.opened(first, role)
    require_whole_in_memory(leading, request)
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
    z, bad_errors, numbers, gaps = conversion.convert({role: leading, **numbers}, side=side)
    effect, se = (np.broadcast_to(numbers.get(name, np.nan), np.shape(z)) for name in ("effect", "se"))
    return Dataset(
        Tests(np.asarray(z)),
        effects=(effect, se) if "se" in numbers else None,
        bad_errors=0 if is_image(first) else bad_errors,  # an image has them all around the brain
        doubts=[] if is_image(first) else gaps.doubts(Statistic(columns)),
        restore=restore,
    )


def _convert_chunk(roles: list[str], side: Alternative, *chunks: Floats) -> Floats:
    return conversion.convert(dict(zip(roles, chunks, strict=True)), side=side).z


def _arranged(dataset: Dataset, first: Column, along: int | None, request: Request) -> Dataset:
    """The dataset with only the values that are tests, in their groups."""
    z = dataset.tests.z
    if z.ndim == 1:
        dataset = replace(dataset, index=labels_of(first)[0])
    inside = None if request.mask is None else containers.mask_of(request.mask, first, z.shape)
    if inside is None and is_image(first):
        inside = images.foreground(first)
        dataset = replace(dataset, notes=[*dataset.notes, images.BACKGROUND])
    is_pairs = inside is None and containers.is_symmetric(z)
    if request.by is not None and request.by is not False:
        if z.ndim != 1:
            raise InputError(
                "by= takes a label for each test of a single column. For a matrix, pass axis=."
            )
        groups = groups_of([Levels(coded(one)) for one in key_columns(dataset.index, z.size, request.by)])
    elif along is not None:
        groups = matrices.groups_along(first if is_pandas(first) else z, along)
        inside = ~np.eye(len(z), dtype=bool) if is_pairs else inside
    elif inside is not None or is_pairs:
        return _only(dataset, ~np.tri(len(z), dtype=bool) if inside is None else inside, is_pairs)
    else:
        differences = matrices.differences(z) if is_pandas(first) and z.ndim == 2 else ()
        return replace(dataset, doubts=[*dataset.doubts, *differences])
    tests = dataset.tests if inside is None else replace(dataset.tests, z=np.where(inside, z, np.nan))
    return replace(dataset, tests=tests, groups=groups)


def _only(dataset: Dataset, inside: Bools, is_pairs: bool) -> Dataset:
    spread_out, effects = containers.both_halves if is_pairs else containers.scattered, dataset.effects
    return replace(
        dataset,
        tests=dataset.tests.take(inside),
        effects=effects and (effects[0][inside], effects[1][inside]),
        names=lambda rows: dataset.names_of(np.flatnonzero(inside)[rows]),
        restore=partial(_restored, dataset.restore, partial(spread_out, inside)),
    )


def _restored(restore: containers.Wrap, spread_out: containers.Wrap, values: Column) -> Column:
    return restore(spread_out(values))
