"""The ``empnull`` accessor of DataFrames and Series."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import analyse, columns_of, fit_nulls, warn_of
from empnull.adapters._analysis.procedure import OWN_SIDE
from empnull.adapters._analysis.record import Record
from empnull.adapters._analysis.request import Request, z_beside_samples
from empnull.adapters._analysis.significance import Results
from empnull.adapters._api.result import PREFIX
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._report.summary import values_of_family
from empnull.adapters._samples.study import Study
from empnull.adapters._scores.tables import read_frame
from empnull.adapters._tools.conversion import LEADING_ROLES


class _Records(list[dict[str, Any]]):
    """pandas copies ``attrs`` whole whenever a column is taken. These are shared instead."""

    record: Record
    rows: int

    def __deepcopy__(self, memo: object) -> _Records:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # so that a pickled frame opens without empnull


def is_adjusted_frame(held: object) -> bool:
    names = set(map(str, getattr(held, "columns", ())))
    return any(name.replace("lfdr", "reject") in names for name in names if "lfdr" in name)


def record_in(frame: Any) -> Record | None:
    """The analysis that an adjusted frame holds, unless it was cut or has been through a file."""
    records = getattr(frame, "attrs", {}).get("empnull")
    return records.record if isinstance(records, _Records) and records.rows == len(frame) else None


def _plain(key: Any) -> Any:
    """A label as a value that JSON can hold, so that ``attrs`` survives ``to_parquet``."""
    if isinstance(key, tuple):
        return [_plain(part) for part in key]
    return key if key is None or isinstance(key, str | int | float) else str(key)


def _read(frame: pd.DataFrame, z: object, request: Request) -> dict[Hashable, Dataset]:
    """One dataset under the key None; or, for lists of columns, one under each name."""
    sources = {role: one for role, one in {"z": z, **request.given.statistic}.items() if one is not None}
    if request.experiment is not None:
        if sources or request.experiment.samples is not None:
            raise z_beside_samples()
        study = Study.of(replace(request.experiment, samples=frame), request.given)
        if study.samples.is_turned:
            raise InputError(
                "The frame has a row for each sample, and the results have one for each feature. Transpose"
                " it, or call empnull.adjust(samples=frame)."
            )
        return {
            None: study.dataset(request.experiment.test, request.experiment.baseline, request.is_ordinary)
        }
    lists = {role: list(source) for role, source in sources.items() if isinstance(source, list | pd.Index)}
    if not lists:
        return {None: read_frame(frame, replace(request.given, statistic=sources))}
    names = next(lists[role] for role in LEADING_ROLES if role in lists)
    if not names or len(set(names)) < len(names) or any(len(one) != len(names) for one in lists.values()):
        raise InputError(
            f"Lists of columns must name each once, and be as long as each other; got {lists!r}."
        )
    statistics = [
        sources | {role: one[index] for role, one in lists.items()} for index in range(len(names))
    ]
    return {
        name: replace(
            read_frame(frame, replace(request.given, statistic=statistic)), title=f"column {name!r}"
        )
        for name, statistic in zip(names, statistics, strict=True)
    }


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
        request = Request.to_fit(locals(), z=None)
        datasets = _read(self._frame, z, request)
        fitted = dict(zip(datasets, fit_nulls(list(datasets.values()), request), strict=True))
        if None in fitted:
            return fitted[None]
        whole = {name: one for name, one in fitted.items() if isinstance(one, FittedNull)}
        groups = {name: one for name, one in fitted.items() if not isinstance(one, FittedNull)}
        return whole | {(name, key): null for name, one in groups.items() for key, null in one.items()}

    def adjust(
        self,
        z: Any = None,
        *,
        by: Any = None,
        alpha: float = 0.05,
        method: str = "fdr_bh",
        null: Any = "auto",
        alternative: Alternative = OWN_SIDE,
        conservative: bool | float = False,
        pool: bool = False,
        on_error: str = "raise",
        n_jobs: int | None = None,
        prefix: str = PREFIX,
        effect: Any = None,
        se: Any = None,
        p: Any = None,
        noise: Any = None,
        covariate: Any = None,
        controls: Any = None,
        ld_score: Any = None,
        design: Any = None,
        baseline: Any = None,
        counts: bool | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return a new frame with ``emp_z``, ``emp_p``, ``emp_q``, ``emp_lfdr`` and ``emp_reject``.

        With ``effect=`` and ``se=`` it also has ``emp_effect`` and ``emp_se``, corrected for the
        null. With a list of columns, each name ends in its column's: ``emp_q_liver``.
        ``attrs["empnull"]`` lists each null with its diagnostics and counts of discoveries.

        The arguments that are not listed are those of ``empnull.adjust``. What goes with each test may be
        a column's name, and with ``design`` the frame is the matrix of samples.

        Args:
            z: The column of z-scores, or a list of them.
            by: Fit a null for each group: a column or index level, a list of them, or an array.
                Rows with a missing key are a group of their own. Stacked contrasts or clusters
                are groups unasked; False keeps them together.
            pool: Correct the p-values of all groups together, so that ``alpha`` holds for the whole
                table. By default each group is corrected alone, as a study of its own.
            on_error: ``"raise"`` if a group cannot be fitted, or ``"skip"`` to warn and leave its
                results missing. The group of missing keys is always skipped in that way.
            n_jobs: The number of processes for groups and columns; -1 for all cores.
            prefix: The start of the new columns' names. No column is ever overwritten.

        Examples:
            >>> import empnull, pandas as pd
            >>> frame = pd.DataFrame({"z": empnull.simulate.two_groups(5000, scale=1.3, seed=0).z})
            >>> list(frame.empnull.adjust("z").columns)
            ['z', 'emp_z', 'emp_p', 'emp_q', 'emp_lfdr', 'emp_reject']
        """
        request, frame = Request.of(locals(), z=None, prefix=None), self._frame
        datasets = _read(frame, z, request)
        names = {
            column: {
                kind: prefix + kind + ("" if column is None else f"_{column}")
                for kind in columns_of(one, request)
            }
            for column, one in datasets.items()
        }
        if taken := [name for one in names.values() for name in one.values() if name in frame.columns]:
            raise InputError(
                f"The frame already has {', '.join(taken)}. Drop them, or pass another prefix=."
            )
        analyses = analyse(list(datasets.values()), request)
        warn_of([pair for analysis in analyses for pair in analysis.record.nulls], request)
        added: Results = {}
        records = _Records()
        first = (
            analyses[0].written_up("")
            if analyses[0].dataset.effects and not analyses[1:]
            else analyses[0].record
        )
        records.record = replace(first, families=[pair for one in analyses for pair in one.record.families])
        records.rows = len(frame)
        for column, analysis in zip(datasets, analyses, strict=True):
            results, notes = analysis.results(), list(map(str, analysis.record.notes))
            added |= {name: results[kind] for kind, name in names[column].items()}
            label = _plain(z if column is None else column)
            records += [
                {"column": label, "group": _plain(group.key), **values_of_family(family), "notes": notes}
                for group, family in analysis.record.families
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
