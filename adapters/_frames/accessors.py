"""The ``empnull`` accessor of DataFrames and Series."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics import arguments
from empnull._basics.errors import InputError, warn
from empnull._basics.types import Alternative, Bools
from empnull._data.controls import control_mask
from empnull._fit import Settings
from empnull.adapters import _fitting
from empnull.adapters._decisions.outcome import PREFIX, RESULTS
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._frames import grouping
from empnull.adapters._frames.grouping import Group, Job
from empnull.adapters._inputs import conversion
from empnull.adapters._inputs.conversion import Converted, Statistic


def _column(frame: pd.DataFrame, name: Any, argument: str) -> pd.Series[Any]:
    if not isinstance(name, Hashable) or name not in frame.columns:
        known = ", ".join(map(repr, frame.columns[:30]))
        raise InputError(f"{argument} must name a column; got {name!r:.80}. The columns are: {known}.")
    column = frame[name]
    if not isinstance(column, pd.Series):
        raise InputError(f"The frame has several columns named {name!r}, so {argument} is ambiguous.")
    return column


def _aligned(frame: pd.DataFrame, source: Any, argument: str) -> Any:
    """A column by its name, an index level by its name, or one value for each row."""
    if isinstance(source, Hashable):
        if isinstance(source, str) and source not in frame.columns and source in frame.index.names:
            return frame.index.get_level_values(source)
        return _column(frame, source, argument)
    if len(source) != len(frame) or (
        isinstance(source, pd.Series) and not source.index.equals(frame.index)
    ):
        raise InputError(f"{argument} must be a column's name, or line up with the frame's rows and index.")
    return source


def _convert(frame: pd.DataFrame, statistic: Statistic) -> Converted:
    columns = {
        role: source
        if role in conversion.CONSTANT_ROLES and isinstance(source, Real)
        else _column(frame, source, role)
        for role, source in statistic.sources.items()
    }
    try:
        converted = conversion.convert(columns)
    except conversion.BadValueError as error:
        source = statistic.sources[error.role]
        where = (
            ""
            if isinstance(columns[error.role], Real)
            else f" in row {frame.index[error.position]!r} of {source!r}"
        )
        raise InputError(f"{error.role} must be {error.wanted}; got {error.value!r}{where}.") from None
    except InputError as error:
        raise InputError(f"With {statistic}: {error}") from None
    if converted.bad_errors:
        warn(conversion.bad_errors_message(converted.bad_errors))
    return converted


def _split(frame: pd.DataFrame, by: Any, skip: bool) -> list[Group]:
    """The groups of the first column, in order of appearance. Missing keys are a group too."""
    if by is None:
        return [Group(0, None, "", slice(None))]
    several = isinstance(by, list) and (len(by) != len(frame) or all(key in frame.columns for key in by))
    sources = by if several else [by]
    codes, labels = np.zeros(len(frame), np.int64), []
    for source in sources:
        inner, distinct = pd.Series(_aligned(frame, source, "by")).factorize()
        labels.append((inner, [*distinct.tolist(), None]))  # a missing key has the code -1
        codes = pd.factorize(codes * (len(distinct) + 1) + inner + 1)[0]
    groups = []
    for rows in grouping.rows_by_code(codes, codes.max() + 1):
        keys = tuple(distinct[inner[rows[0]]] for inner, distinct in labels)
        key = keys if len(keys) > 1 else keys[0]
        groups.append(Group(0, key, f"group {key!r}", rows, skip or None in keys))
    return groups


@dataclass
class _Request:
    """The statistics, groups and controls that a call asks for; the rest stays in ``options``."""

    names: list[Any] | None  # of the columns, if several were asked for
    statistics: list[Converted]
    groups: list[Group]
    controls: Bools | None

    @classmethod
    def of(cls, frame: pd.DataFrame, z: Any, by: Any, on_error: str, options: dict[str, Any]) -> _Request:
        skip = arguments.one_of("on_error", on_error, ("raise", "skip")) == "skip"
        if len(frame) == 0:
            raise InputError("z has no tests: the frame is empty.")
        # Without t=, df= belongs to noise="t".
        roles = [role for role in conversion.ROLES if role != "df" or "t" in options]
        sources = {role: options.pop(role) for role in roles if role in options}
        names = list(z) if isinstance(z, list | pd.Index) else None
        if names is not None and (not names or len(set(names)) < len(names)):
            raise InputError(f"A list of columns must name each once, and not be empty; got {names!r}.")
        statistics = [_convert(frame, Statistic.checked({"z": name, **sources})) for name in names or [z]]
        groups = _split(frame, by, skip)
        if names is not None:
            groups = [
                group._replace(
                    column=index,
                    title=", ".join(filter(None, [f"column {name!r}", group.title])),
                    optional=group.optional or skip,
                )
                for index, name in enumerate(names)
                for group in groups
            ]
        controls = options.pop("controls", None)
        if controls is not None:
            controls = control_mask(_aligned(frame, controls, "controls"), (len(frame),))
        return cls(names, statistics, groups, controls)

    def run(self, job: Job, n_jobs: int | None) -> list[tuple[Group, Any]]:
        return grouping.run(job, [s.z for s in self.statistics], self.groups, self.controls, n_jobs)


def _plain(key: Any) -> Any:
    """A label as a value that JSON can hold, so that ``attrs`` survives ``to_parquet``."""
    if isinstance(key, tuple):
        return [_plain(part) for part in key]
    return key if key is None or isinstance(key, str | int | float) else str(key)


@pd.api.extensions.register_dataframe_accessor("empnull")
class DataFrameAccessor:
    """``df.empnull``. The frame is never changed.

    The statistic is a column of z-scores (or a list of them), or any pair of ``empnull.to_z``'s
    keywords naming columns: ``t="t", df=12``, ``p="P", sign="BETA"``, ``effect="BETA", se="SE"``.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def fit(
        self,
        z: Any = None,
        method: Any = "auto",
        *,
        by: Any = None,
        on_error: str = "raise",
        n_jobs: int | None = None,
        **options: Any,
    ) -> Any:
        """Estimate the null. The arguments are those of ``adjust`` and ``empnull.fit``.

        Returns:
            A ``FittedNull``; or a dict of them, keyed by group, by column, or by ``(column, group)``.
        """
        request = _Request.of(self._frame, z, by, on_error, options)
        done = request.run(Job(Settings.checked(method, **options), None), n_jobs)
        grouping.warn_by_kind(done)
        if request.names is None:
            return done[0][1] if by is None else {group.key: null for group, null in done}
        names = request.names
        return {names[g.column] if by is None else (names[g.column], g.key): null for g, null in done}

    def adjust(
        self,
        z: Any = None,
        *,
        by: Any = None,
        alpha: float = 0.05,
        method: str = "fdr_bh",
        null: Any = "auto",
        alternative: Alternative = "two-sided",
        conservative: bool | float = False,
        pool: bool = False,
        on_error: str = "raise",
        n_jobs: int | None = None,
        prefix: str = PREFIX,
        **options: Any,
    ) -> pd.DataFrame:
        """Return a new frame with ``emp_z``, ``emp_p``, ``emp_q``, ``emp_lfdr`` and ``emp_reject``.

        With ``effect=`` and ``se=`` it also has ``emp_effect`` and ``emp_se``, corrected for the
        null. With a list of columns, each name ends in its column's: ``emp_q_liver``.
        ``attrs["empnull"]`` lists each null with its diagnostics and counts of discoveries.

        Args:
            z: The column of z-scores, or a list of them.
            by: Fit a null for each group: a column or index level, a list of them, or an array.
                Rows with a missing key are a group of their own.
            alpha: As in ``empnull.adjust``.
            method: As in ``empnull.adjust``.
            null: As in ``empnull.adjust``.
            alternative: As in ``empnull.adjust``.
            conservative: As in ``empnull.adjust``.
            pool: Correct the p-values of all groups together, so that ``alpha`` holds for the whole
                table. By default each group is corrected alone, as a study of its own.
            on_error: ``"raise"`` if a group cannot be fitted, or ``"skip"`` to warn and leave its
                results missing. The group of missing keys is always skipped in that way.
            n_jobs: The number of processes for groups and columns; -1 for all cores.
            prefix: The start of the new columns' names. No column is ever overwritten.
            **options: The statistic's keywords; ``controls`` as a column or mask; those of ``fit``.

        Examples:
            >>> import empnull, pandas as pd
            >>> frame = pd.DataFrame({"z": empnull.simulate.two_groups(5000, scale=1.3, seed=0).z})
            >>> list(frame.empnull.adjust("z").columns)
            ['z', 'emp_z', 'emp_p', 'emp_q', 'emp_lfdr', 'emp_reject']
        """
        frame, procedure = self._frame, Procedure.checked(alpha, method, alternative, conservative)
        request = _Request.of(frame, z, by, on_error, options)
        suffixes = [""] if request.names is None else [f"_{name}" for name in request.names]
        kinds = [*RESULTS, *conversion.effect_columns(request.statistics[0].numbers)]
        taken = [
            name for kind in kinds for end in suffixes if (name := prefix + kind + end) in frame.columns
        ]
        if taken:
            raise InputError(
                f"The frame already has {', '.join(taken)}. Drop them, or pass another prefix=."
            )

        rule = _fitting.rule_of(null, options)
        done = request.run(Job(rule, procedure), n_jobs)
        if isinstance(rule, Settings):
            grouping.warn_by_kind([(group, result.outcome.null) for group, result in done])
        added: dict[str, Any] = {}
        records = []
        for index, (suffix, statistic) in enumerate(zip(suffixes, request.statistics, strict=True)):
            mine = [pair for pair in done if pair[0].column == index]
            arrays, outcomes = grouping.assemble(statistic.z, mine, pool and bool(mine))
            arrays |= conversion.corrected_effects(statistic.numbers, arrays["loc"], arrays["scale"])
            added |= {prefix + kind + suffix: arrays[kind] for kind in kinds}
            column = _plain(z if request.names is None else request.names[index])
            records += [
                {"column": column, "group": _plain(g.key), **found.record()} for g, found in outcomes
            ]
        new = pd.DataFrame(added, index=frame.index, copy=False)
        if frame.columns.nlevels > 1:
            new.columns = pd.MultiIndex.from_tuples(
                [(name, *[""] * (frame.columns.nlevels - 1)) for name in added]
            )
        result = pd.concat([frame, new], axis=1)
        result.columns.names = list(frame.columns.names)
        result.attrs = {**frame.attrs, "empnull": records}
        return result


@pd.api.extensions.register_series_accessor("empnull")
class SeriesAccessor:
    """``series.empnull``, for a Series of z-scores. ``by`` and ``controls`` are arrays or levels."""

    def __init__(self, series: pd.Series[Any]) -> None:
        self._name = "z" if series.name is None else series.name
        self._series = series

    def fit(self, method: Any = "auto", **options: Any) -> Any:
        """Estimate the null, as ``DataFrameAccessor.fit`` does."""
        return DataFrameAccessor(self._series.to_frame(self._name)).fit(self._name, method, **options)

    def adjust(self, **options: Any) -> pd.DataFrame:
        """Return a frame of the Series and the columns of ``DataFrameAccessor.adjust``."""
        return DataFrameAccessor(self._series.to_frame(self._name)).adjust(self._name, **options)
