"""From what the p-values say of a statistic to a schema, or to a question."""

from __future__ import annotations

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Remedy, remedy
from empnull.adapters._io.table import Table, listing
from empnull.adapters._tools.p_column import PColumn
from empnull.adapters._tools.preview import Agreement, Preview
from empnull.adapters._tools.schema import Places, Schema


class UnrecognisedError(InputError):
    """No column looks like a statistic."""


def settled(preview: Preview, places: Places, agreement: Agreement) -> Schema:
    """A statistic that is not contradicted; or its p-values, if they are the more exact."""
    p_column, effects = agreement.p_column, places if "se" in places else None
    side = agreement.side
    if p_column is None or not agreement.p_is_more_exact:
        return Schema(preview.table, places, p_column=p_column, effects=effects, side=side)
    sign = {"sign": next(iter(places.values()))} if side == "two-sided" else {}
    return Schema(
        preview.table, {p_column.role: p_column.index, **sign}, backup=places, effects=effects, side=side
    )


def from_pvalues(preview: Preview, p_column: PColumn, sign: int, role: str, instead_of: Places) -> Schema:
    places, p_column = preview.signed_places(p_column, sign, role)
    effects = instead_of if "se" in instead_of and "odds_ratio" not in places else None
    schema = Schema(preview.table, places, effects=effects, side=p_column.side)
    if instead_of:
        other = Schema(preview.table, instead_of).statistic
        preview.table.note(f"The p-values are used, since they are not those of a normal z ({other}).")
    return schema


def _naming(table: Table, places: Places, by_number: bool = False) -> Remedy:
    names = {role: int(at) + 1 if by_number else table.fields[int(at)] for role, at in places.items()}
    return remedy("Choose one, as in " + " ".join(f"{{{role}}}" for role in names) + ".", **names)


def ambiguous(table: Table, choices: list[Places]) -> InputError:
    role = next((role for role in choices[0] if len({one.get(role) for one in choices}) > 1), "z")
    names = [table.fields[int(one.get(role, next(iter(one.values()))))] for one in choices]
    cause = f"{table.label} has several candidates for {role}: {listing(names)}."
    return advised(InputError, cause, _naming(table, choices[0], len(set(names)) < len(names)))
