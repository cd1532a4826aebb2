"""The ``empnull`` accessor of DataFrames and Series."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative
from empnull._fit import Settings
from empnull.adapters._decisions import grouping
from empnull.adapters._decisions.family import PREFIX, RESULTS
from empnull.adapters._decisions.grouping import Job
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.rule import rule_of
from empnull.adapters._frames.request import FrameRequest
from empnull.adapters._inputs import conversion
from empnull.adapters._tools.scan import unasked_covariate


class _Records(list[dict[str, Any]]):
    """pandas copies ``attrs`` whole whenever a column is taken. These are shared instead."""

    def __deepcopy__(self, memo: object) -> _Records:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # so that a pickled frame opens without empnull


def _plain(key: Any) -> Any:
    """A label as a value that JSON can hold, so that ``attrs`` survives ``to_parquet``."""
    if isinstance(key, tuple):
        return [_plain(part) for part in key]
    return key if key is None or isinstance(key, str | int | float) else str(key)


@pd.api.extensions.register_dataframe_accessor("empnull")
class DataFrameAccessor:
    """``df.empnull``. The frame is never changed.

    With no statistic named, the frame is recognised as the command line recognises a file. Otherwise
    the statistic is a column of z-scores (or a list of them), or any pair of ``empnull.to_z``'s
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
        request = FrameRequest.of(self._frame, z, options.pop("alternative", None), options)
        rule = Settings.checked(method, **options)
        done = grouping.run(Job(rule, None), *request.prepared(rule, by, on_error), n_jobs)
        grouping.warn_by_kind(done)
        whole = done[0][0].rows is ...
        if request.names is None:
            return done[0][1] if whole else {group.key: null for group, null in done}
        names = request.names
        return {names[g.column] if whole else (names[g.column], g.key): null for g, null in done}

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
                Rows with a missing key are a group of their own. Stacked contrasts or clusters
                of a recognised frame are groups unasked; False keeps them together.
            alpha: As in ``empnull.adjust``.
            method: As in ``empnull.adjust``.
            null: As in ``empnull.adjust``.
            alternative: As in ``empnull.adjust``. A recognised frame's one-sided tests stay one-sided.
            conservative: As in ``empnull.adjust``.
            pool: Correct the p-values of all groups together, so that ``alpha`` holds for the whole
                table. By default each group is corrected alone, as a study of its own.
            on_error: ``"raise"`` if a group cannot be fitted, or ``"skip"`` to warn and leave its
                results missing. The group of missing keys is always skipped in that way.
            n_jobs: The number of processes for groups and columns; -1 for all cores.
            prefix: The start of the new columns' names. No column is ever overwritten.
            **options: The statistic's keywords; ``covariate`` and ``controls`` as columns or arrays;
                those of ``fit``. A recognised frame uses its tool's covariate if the null clearly depends
                on it, unless ``covariate=False``.

        Examples:
            >>> import empnull, pandas as pd
            >>> frame = pd.DataFrame({"z": empnull.simulate.two_groups(5000, scale=1.3, seed=0).z})
            >>> list(frame.empnull.adjust("z").columns)
            ['z', 'emp_z', 'emp_p', 'emp_q', 'emp_lfdr', 'emp_reject']
        """
        frame, procedure = self._frame, Procedure.checked(alpha, method, alternative, conservative)
        request = FrameRequest.of(frame, z, alternative, options)
        if request.recognised and alternative == "two-sided":
            procedure = replace(procedure, alternative=request.schemas[0].side)
        suffixes = [""] if request.names is None else [f"_{name}" for name in request.names]
        kinds = [*RESULTS, *(("effect", "se") if request.schemas[0].effects else ())]
        taken = [
            name for kind in kinds for end in suffixes if (name := prefix + kind + end) in frame.columns
        ]
        if taken:
            raise InputError(
                f"The frame already has {', '.join(taken)}. Drop them, or pass another prefix=."
            )

        rule = rule_of(null, options)
        columns, groups = request.prepared(rule, by, on_error)
        done = grouping.run(Job(rule, procedure), columns, groups, n_jobs)
        if isinstance(rule, Settings):
            grouping.warn_by_kind([(group, result.outcome.null) for group, result in done])
        added: dict[str, Any] = {}
        records, nulls = _Records(), [result.outcome.null for _, result in done]
        notes = request.table.all_notes() + unasked_covariate(columns[0], nulls, "covariate=False")
        for index, (suffix, statistic) in enumerate(zip(suffixes, request.statistics, strict=True)):
            mine = [pair for pair in done if pair[0].column == index]
            arrays, outcomes = grouping.assemble(statistic.z, mine, pool)
            arrays |= conversion.corrected_effects(statistic.numbers, arrays) if "se" in kinds else {}
            added |= {prefix + kind + suffix: arrays[kind] for kind in kinds}
            column = _plain(z if request.names is None else request.names[index])
            records += [
                {"column": column, "group": _plain(g.key), **found.record(), "notes": notes}
                for g, found in outcomes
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
