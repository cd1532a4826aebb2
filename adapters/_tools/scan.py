"""One pass over a study's tables, which notes all that the choice of rows and groups needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.errors import DiagnosticWarning, InputError, warn
from empnull._basics.types import Ints
from empnull._fit import Settings
from empnull._null.fitted import FittedNull, curves_in
from empnull.adapters._decisions.rule import Rule, Tests, takes_natural_covariate
from empnull.adapters._tables.batch import Batch
from empnull.adapters._tools import point_null, rows
from empnull.adapters._tools.rows import Labels, Stacks
from empnull.adapters._tools.schema import Schema


class Strata(NamedTuple):
    """Groups of rows: the columns that make them, each row's code, and each code's values."""

    columns: list[str]
    codes: Ints
    keys: list[tuple[str, ...]]

    @property
    def description(self) -> str:
        return (
            f"The same tests come again under {len(self.keys):,} values of"
            f" {' and '.join(map(repr, self.columns))},"
            " so each is a study with a null of its own."
        )


class Scan:
    """Several tables count as one if they have the same columns; otherwise no stacks are looked for."""

    def __init__(self, schemas: Sequence[Schema], find_stacks: bool) -> None:
        first = self.first = schemas[0]
        alike = all(one.table.names == first.table.names for one in schemas)
        self.stacks = Stacks(first) if find_stacks and alike and len(first.table.names) > 2 else None
        self.cuts = {id(one): point_null.CutWatch(one) for one in schemas}
        self.kinds = Labels() if all(one.known.get("kind") for one in schemas) else None
        self.schemas = schemas

    def columns(self, schema: Schema) -> list[int]:
        """Those that ``add`` reads."""
        watched = [self.cuts[id(schema)].index, *schema.known.get("kind", ())[:1]]
        return [j for j in watched if j is not None] + (self.stacks.columns if self.stacks else [])

    def add(self, schema: Schema, batch: Batch) -> None:
        self.cuts[id(schema)].add(batch)
        if self.kinds:
            self.kinds.add(schema.table.labels(batch, schema.known["kind"][0]))
        if self.stacks:
            self.stacks.add(batch)

    def require_point_null(self, rule: Any) -> None:
        """Refuse, or for a back end that the user named, warn. A null that is given needs none."""
        if not isinstance(rule, Settings) or not rule.estimator.empirical:
            return
        for schema in self.schemas:
            reason = point_null.threshold_of(schema) or self.cuts[id(schema)].reason()
            if reason:
                message = (
                    f"No null can be estimated from {schema.table.label}: {reason}. Use the full,"
                    " unfiltered table of plain tests against 0."
                )
                if rule.estimator.falls_back:
                    raise InputError(message)
                warn(message, DiagnosticWarning)

    def leave_out(self, z: Any, grouped_by: Sequence[str]) -> None:
        """Make the rows of other kinds missing in ``z``, which takes slices as an array does."""
        if self.kinds is None:
            return
        table, index = self.first.table, self.first.known["kind"][0]
        left_out = rows.left_out_kinds(self.first, self.kinds, table.fields[index] in grouped_by)
        if not left_out.any():
            return
        table.note(rows.describe_left_out(table, index, self.kinds, left_out))
        start = 0
        for codes in self.kinds.parts:
            part = slice(start, start := start + codes.size)
            z[part] = np.where(left_out[codes], np.nan, z[part])

    def strata(self, z: Any) -> Strata | None:
        """The stacked studies, if there are any."""
        chosen = self.stacks.chosen(lambda at: ~np.isnan(z[at])) if self.stacks else {}
        if not chosen:
            return None
        return Strata([self.first.table.fields[j] for j in chosen], *rows.combined(list(chosen.values())))


def natural_covariate(schema: Schema, rule: Rule) -> int | None:
    """The column that a given null follows; or the tool's own covariate, if the rule may use it."""
    if not takes_natural_covariate(rule):
        return None
    if isinstance(rule, FittedNull):
        curves, fields = curves_in(rule), schema.table.fields
        return fields.index(curves.name) if curves and curves.name in fields else None
    return next(iter(schema.known.get("covariate", ())), None)


def unasked_covariate(tests: Tests, nulls: Sequence[FittedNull], how_to_stop: str) -> list[str]:
    """A note, if a covariate was used that nobody asked for."""
    if not (tests.covariate_if_needed and any(null.follows_covariate for null in nulls)):
        return []
    return [
        f"The null clearly depends on {tests.covariate_name!r}, so it follows it. To fit one null, pass"
        f" {how_to_stop}."
    ]
