"""Read whatever a user passes as tests, with the way to give results back in the same form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, warn
from empnull._basics.types import Alternative, Floats
from empnull._data.arrays import aligned, elementwise, is_lazy, labelled_like, masked_like
from empnull._data.controls import control_mask
from empnull._data.summary import Summary
from empnull.adapters._calls.matrices import (
    as_matrix,
    for_each_column,
    groups_along,
    warn_if_columns_differ,
)
from empnull.adapters._decisions.grouping import WHOLE, Group
from empnull.adapters._decisions.rule import Rule, Tests
from empnull.adapters._frames.request import FrameRequest, is_table_of_results, split
from empnull.adapters._inputs import containers, conversion, results
from empnull.adapters._inputs.conversion import Statistic


@dataclass(frozen=True)
class Study:
    """Tests in groups.

    Attributes:
        restore: Gives an array of results the form of the input.
        side: The tail that the input's own p-values count.
        effects: The effects and their standard errors, if they were given.
        index: The labels of the tests, if they have any.
    """

    tests: Tests
    groups: list[Group] = field(default_factory=lambda: [WHOLE])
    restore: Callable[[Any], Any] = lambda values: values
    side: Alternative = "two-sided"
    effects: Mapping[str, Floats] | None = None
    index: Any = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Extras:
    """The keywords that say more about the tests, as they came."""

    statistic: dict[str, Any]
    covariate: Any
    controls: Any
    mask: Any
    axis: Any
    by: Any = None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Extras:
        """Take them out of ``options``, which leaves those of the fit."""
        if "pvals" in options and "p" not in options:
            options["p"] = options.pop("pvals")
        more = [options.pop(name, None) for name in ("covariate", "controls", "mask", "axis", "by")]
        return cls(conversion.take_keywords(options), *more)


def read(held: Any, extras: Extras, rule: Rule, alternative: Alternative = "two-sided") -> Study:
    if isinstance(held, Summary):
        if extras.statistic or any(
            one is not None for one in (extras.covariate, extras.controls, extras.mask, extras.axis)
        ):
            raise InputError(
                "controls=, covariate=, mask= and axis= need the values themselves, not a Summary."
            )
        return Study(Tests(held))
    if type(held).__module__.startswith("polars") and hasattr(held, "columns"):
        held = held.to_pandas()
    if (
        isinstance(held, pd.DataFrame)
        and extras.axis is None
        and is_table_of_results(held, extras.statistic)
    ):
        return _of_frame(held, extras, rule, alternative)
    side: Alternative = alternative
    sources = {"z": held, **extras.statistic}
    if extras.statistic.keys() == {"df"} and held is not None:
        sources = {"t": held, **extras.statistic}
    elif not extras.statistic and (scanpy := results.of_scanpy(held)):
        study = _of_arrays(scanpy, replace(extras, axis=0), side)
        return replace(study, restore=partial(labelled_like, next(iter(scanpy.values()))))
    elif not extras.statistic and (result := results.of_result(held)):
        sources, side = result
    elif isinstance(held, tuple):
        results.require_no_pvalues_inside(held)
    return _of_arrays(dict(Statistic.checked(sources).sources), extras, side)


def _of_frame(frame: pd.DataFrame, extras: Extras, rule: Rule, alternative: Alternative) -> Study:
    if extras.mask is not None:
        raise InputError("mask= is for arrays and images. Select the rows of a frame first.")
    options = {**extras.statistic, "covariate": extras.covariate, "controls": extras.controls}
    request = FrameRequest.of(frame, None, alternative, options)
    (tests, *others), groups = request.prepared(rule, extras.by, "raise")
    if others:
        raise InputError("For lists of a frame's columns, use frame.empnull.adjust.")
    schema, notes = request.schemas[0], tuple(request.table.all_notes())
    effects = request.statistics[0].numbers if schema.effects else None
    return Study(tests, groups, side=schema.side, effects=effects, index=frame.index, notes=notes)


def _of_arrays(sources: dict[str, Any], extras: Extras, side: Alternative) -> Study:
    sources = {role: as_matrix(source, extras.axis) for role, source in sources.items()}
    (role, first), *others = sources.items()
    is_one_sided = len(sources) == 1 and role in ("p", "neg_log10_p") and side != "two-sided"
    unsigned = len(sources) == 1 and role != "z" and not is_one_sided
    for name, other in others:
        if (
            hasattr(first, "iloc")
            and hasattr(other, "iloc")
            and not is_lazy(first)
            and not first.index.equals(other.index)
        ):
            raise InputError(f"{role} and {name} have different indexes; align them, or pass plain arrays.")
    z, wrap, effects, leading = _scores(sources, side)
    covariate = None if extras.covariate is False else extras.covariate
    if is_lazy(z):
        if (
            extras.controls is not None
            or extras.mask is not None
            or extras.axis is not None
            or extras.by is not None
        ):
            raise InputError(
                "controls=, mask=, by= and axis= are refused for Dask input. Fit each part alone."
            )
        covariate = None if covariate is None else aligned(first, covariate, "covariate")
        return Study(
            Tests(z, covariate, None, unsigned), restore=wrap, side=side if is_one_sided else "two-sided"
        )
    if role == "z":
        results.require_no_pvalues_inside(z)
    tests = Tests(z, _per_test(first, z, covariate, extras.axis), _controls(first, z, extras), unsigned)
    index = first.index if hasattr(first, "iloc") and z.ndim == 1 else None
    study = Study(
        tests, restore=wrap, side=side if is_one_sided else "two-sided", effects=effects, index=index
    )
    if extras.by is not None and extras.by is not False:
        if z.ndim != 1 or extras.mask is not None or extras.axis is not None:
            raise InputError("by= takes a label for each test of a single column, without mask= or axis=.")
        return replace(
            study,
            groups=split(pd.DataFrame(index=range(z.size) if index is None else index), extras.by, False),
        )
    inside = None if extras.mask is None else containers.mask_of(extras.mask, first, z.shape)
    if inside is None and containers.is_image(first):
        inside = (leading != 0) & ~np.isnan(leading)  # an image is zero outside the brain
    is_pairs = inside is None and containers.is_symmetric(z)
    if extras.axis is not None:
        inside = ~np.eye(len(z), dtype=bool) if is_pairs else inside
        tests = tests if inside is None else replace(tests, z=np.where(inside, z, np.nan))
        return replace(study, tests=tests, groups=groups_along(first, z.shape, extras.axis))
    if inside is None and not is_pairs:
        if isinstance(first, pd.DataFrame):
            warn_if_columns_differ(z)
        return study
    chosen = ~np.tri(len(z), dtype=bool) if inside is None else inside
    spread_out = partial(containers.both_halves if is_pairs else containers.scattered, chosen)
    return replace(
        study,
        tests=tests.take(chosen),
        restore=lambda values: wrap(spread_out(values)),
        effects=effects and {name: np.broadcast_to(one, z.shape)[chosen] for name, one in effects.items()},
    )


def _scores(sources: dict[str, Any], side: Alternative) -> tuple[Any, containers.Wrap, Any, Any]:
    """The z-scores, how to wrap results, the effects with their errors if any, and the first column."""
    role, first = next(iter(sources.items()))
    is_text = (
        role == "p" and not is_lazy(first) and getattr(getattr(first, "dtype", None), "kind", "O") in "OUT"
    )
    wrap: containers.Wrap
    if is_text and not containers.is_image(first):  # p-values such as "1e-400" are read as typed
        leading, wrap = first, partial(masked_like, first)
    else:
        leading, wrap = containers.opened(first, role)
    if role == "z":
        return leading, wrap, None, leading
    if is_lazy(leading):
        constants = {name: one for name, one in sources.items() if np.isscalar(one)}
        columns = {
            name: aligned(first, one, name)
            for name, one in list(sources.items())[1:]
            if name not in constants
        }
        convert = partial(_convert_chunk, [role, *columns], constants, side)
        return (
            elementwise(convert, leading, **{f"_{name}": one for name, one in columns.items()}),
            wrap,
            None,
            None,
        )
    numbers = {name: containers.opened(one, name).numbers for name, one in list(sources.items())[1:]}
    for name in set(conversion.CONSTANT_ROLES) & set(numbers):  # one for each column of a matrix
        if np.ndim(leading) == 2 and numbers[name].shape == np.shape(leading)[1:]:
            numbers[name] = np.broadcast_to(numbers[name], np.shape(leading))
    converted = conversion.convert({role: leading, **numbers}, side=side)
    if converted.bad_errors and not containers.is_image(first):
        warn(conversion.bad_errors_message(converted.bad_errors))
    return np.asarray(converted.z), wrap, converted.numbers if "se" in sources else None, leading


def _convert_chunk(
    roles: list[str], constants: dict[str, Any], side: Alternative, *chunks: Floats
) -> Floats:
    return conversion.convert(dict(zip(roles, chunks, strict=True)) | constants, side=side).z


def _per_test(first: Any, z: Any, covariate: Any, axis: Any) -> Any:
    if covariate is None:
        return None
    if isinstance(covariate, str):
        raise InputError(f"covariate must have a number for each test; got {covariate!r}.")
    if np.shape(covariate) == np.shape(first) and not containers.is_image(covariate):
        return aligned(first, covariate, "covariate")
    return aligned(
        z, for_each_column(containers.opened(covariate, "covariate").numbers, z.shape, axis), "covariate"
    )


def _controls(first: Any, z: Any, extras: Extras) -> Any:
    controls = extras.controls
    if controls is None:
        return None
    if hasattr(first, "iloc") and hasattr(controls, "iloc") and not first.index.equals(controls.index):
        raise InputError("controls has another index than z; align them, or pass a plain array.")
    return control_mask(for_each_column(controls, z.shape, extras.axis), z.shape)
