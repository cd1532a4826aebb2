"""What a call of an accessor asks for."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics import arguments
from empnull._basics.errors import DiagnosticWarning, InputError, warn
from empnull._basics.types import Alternative, Bools
from empnull._data.arrays import as_doubles
from empnull._data.controls import control_mask
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.adapters._decisions import grouping
from empnull.adapters._decisions.grouping import WHOLE, Group
from empnull.adapters._decisions.rule import Rule, Tests
from empnull.adapters._inputs import conversion
from empnull.adapters._inputs.conversion import Converted, Statistic
from empnull.adapters._tables.base import MOST_COLUMNS
from empnull.adapters._tables.frame import FrameTable
from empnull.adapters._tools import declared
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.recognise import confirm, recognise
from empnull.adapters._tools.scan import Scan, natural_covariate
from empnull.adapters._tools.schema import Schema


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


def _convert(frame: pd.DataFrame, statistic: Statistic, side: Alternative) -> Converted:
    columns = {
        role: source
        if role in conversion.CONSTANT_ROLES and isinstance(source, Real)
        else _column(frame, source, role)
        for role, source in statistic.sources.items()
    }
    try:
        return conversion.convert(columns, side=side)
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


def split(frame: pd.DataFrame, by: Any, skip: bool) -> list[Group]:
    """The groups of the first column, in order of appearance. Missing keys are a group too."""
    if by is None:
        return [WHOLE]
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


def _places(frame: pd.DataFrame, statistic: Statistic) -> dict[str, int | float]:
    return {
        role: float(source)
        if role in conversion.CONSTANT_ROLES and isinstance(source, Real)
        else list(frame.columns).index(source)
        for role, source in statistic.sources.items()
    }


def _statistics(sources: dict[str, Any]) -> tuple[list[Any] | None, list[Statistic]]:
    """One statistic; or, if lists of columns were given, their names and a statistic for each."""
    lists = {role: list(source) for role, source in sources.items() if isinstance(source, list | pd.Index)}
    if not lists:
        return None, [Statistic.checked(sources)]
    names = next(lists[role] for role in conversion.LEADING_ROLES if role in lists)
    if not names or len(set(names)) < len(names) or any(len(one) != len(names) for one in lists.values()):
        raise InputError(
            f"Lists of columns must name each once, and be as long as each other; got {lists!r}."
        )
    return names, [
        Statistic.checked(sources | {role: one[index] for role, one in lists.items()})
        for index in range(len(names))
    ]


@dataclass
class FrameRequest:
    """The statistics, groups and controls that a call asks for; the rest stays in ``options``."""

    table: FrameTable
    names: list[Any] | None  # of the columns, if several were asked for
    schemas: list[Schema]
    statistics: list[Converted]
    controls: Bools | None
    covariate: Any  # as it came
    recognised: bool  # whether the statistic was found, and not named

    @classmethod
    def of(
        cls, frame: pd.DataFrame, z: Any, side: Alternative | None, options: dict[str, Any]
    ) -> FrameRequest:
        if len(frame) == 0:
            raise InputError("z has no tests: the frame is empty.")
        sources = {"z": z} | conversion.take_keywords(options)
        covariate = options.pop("covariate", None)
        controls = options.pop("controls", None)
        if controls is not None:
            controls = control_mask(_aligned(frame, controls, "controls"), (len(frame),))
        table = FrameTable(frame)
        if all(source is None for source in sources.values()):
            schema = recognise(table)
            converted = schema.convert(table.whole)
            return cls(table, None, [schema], [converted], controls, covariate, True)
        names, statistics = _statistics(sources)
        named = [_convert(frame, statistic, side or "two-sided") for statistic in statistics]
        schemas = [
            confirm(table, _places(frame, statistic), side or "two-sided") for statistic in statistics
        ]
        named = [
            one._replace(z=schema.checked_by_p(table.whole, one.z))
            for one, schema in zip(named, schemas, strict=True)
        ]
        return cls(table, names, schemas, named, controls, covariate, False)

    def _with_covariate(self, tests: Tests, schema: Schema, rule: Rule) -> Tests:
        frame, source = self.table.whole.frame, self.covariate
        if source is False or (
            isinstance(source, str) and source == "none" and source not in frame.columns
        ):
            return tests
        if source is not None:
            values = as_doubles(_aligned(frame, source, "covariate"), "covariate")
            return replace(
                tests, covariate=values, covariate_name=source if isinstance(source, str) else None
            )
        index = natural_covariate(schema, rule) if self.recognised or isinstance(rule, FittedNull) else None
        if index is None:
            return tests
        values = self.table.numbers(self.table.whole, index, strict=False)
        return replace(
            tests, covariate=values, covariate_name=self.table.fields[index], covariate_if_needed=True
        )

    def prepared(self, rule: Rule, by: Any, on_error: str) -> tuple[list[Tests], list[Group]]:
        """Each column's tests, and their groups. ``by=False`` keeps stacked studies together."""
        skip = arguments.one_of("on_error", on_error, ("raise", "skip")) == "skip"
        fitted_here = isinstance(rule, Settings) and rule.estimator.empirical
        find_stacks = self.recognised and fitted_here and by is None and self.controls is None
        frame, by, columns = self.table.whole.frame, None if by is False else by, []
        for schema, statistic in zip(self.schemas, self.statistics, strict=True):
            for doubt in schema.doubts:
                warn(doubt, DiagnosticWarning)
            if statistic.bad_errors:
                warn(conversion.bad_errors_message(statistic.bad_errors))
            scan, z = Scan([schema], find_stacks), statistic.z.copy() if schema.tool else statistic.z
            scan.add(schema, self.table.whole)
            scan.require_point_null(rule)
            scan.leave_out(
                z,
                [
                    getattr(key, "name", key)
                    for key in (by if isinstance(by, list) else [by])[:99]
                    if isinstance(key, str | pd.Series)
                ],
            )
            columns.append(
                self._with_covariate(Tests(z, None, self.controls, schema.is_unsigned), schema, rule)
            )
        strata = scan.strata(z)
        if strata is not None:
            self.table.note(f"{strata.description} To fit one null to all, pass by=False.")
            by, skip = [_source(frame, self.table, name) for name in strata.columns], True
        groups = split(frame, by, skip)
        if self.names is not None:
            groups = [
                group._replace(
                    column=index,
                    title=", ".join(filter(None, [f"column {name!r}", group.title])),
                    optional=group.optional or skip,
                )
                for index, name in enumerate(self.names)
                for group in groups
            ]
        return columns, groups


def _source(frame: pd.DataFrame, table: FrameTable, name: str) -> Any:
    """The label of the column or index level that the table calls ``name``."""
    return [*frame.columns, *frame.index.names][table.names.index(name)]


def is_table_of_results(frame: pd.DataFrame, keywords: Mapping[str, Any]) -> bool:
    """Whether a frame's columns are the parts of one set of tests, and not each a set of scores."""
    if keywords:
        return keywords.keys() != {"df"}
    roles = {guess(str(name)).role for name in frame.columns[:MOST_COLUMNS]}
    if frame.shape[1] < 2 or (len(roles) < 2 and all(dtype.kind in "iuf" for dtype in frame.dtypes)):
        return False
    return bool(
        roles & {"p", "neg_log10_p", "se"}
        or (any(dtype.kind not in "iuf" for dtype in frame.dtypes) and roles != {"other"})
        or next(declared.matches(FrameTable(frame)), None)
        or sum(guess(str(name)).role == "z" for name in frame.columns) == 1
    )
