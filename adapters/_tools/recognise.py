"""Which columns of a table hold its statistic: by a declaration or their names, and by the p-values."""

from __future__ import annotations

from dataclasses import replace

from empnull._basics.types import Alternative
from empnull._plugins.tool import Tool
from empnull.adapters._tables.base import Table
from empnull.adapters._tools import declared
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.schema import Places, Schema
from empnull.adapters._tools.settle import ambiguous, from_pvalues, settled
from empnull.adapters._tools.undeclared import P_ROLES, by_names, doubted, without_header


def recognise(table: Table) -> Schema:
    """The schema of a table whose statistic the user did not name."""
    _ = table.head  # refuses a table without rows
    for tool, found in declared.matches(table):
        if len(found) > 1:
            raise ambiguous(table, [declared.statistic_of(known) or {} for known in found])
        return _of_tool(Preview(table), tool, found[0])
    if len(table.names) == 1:
        return Schema(table, {"z": 0})
    if not table.has_header:
        raise without_header(Preview(table))
    return by_names(Preview(table))


def confirm(table: Table, places: Places, side: Alternative = "two-sided") -> Schema:
    """The schema of a table whose statistic the user named, with a doubt if its p-values contradict it."""
    preview = Preview(table)
    tool, found = next(declared.matches(table), (None, [{}]))
    known = next(
        (one for one in found if set(places.values()) & {j for js in one.values() for j in js}), found[0]
    )
    schema = Schema(table, places, tool, known, effects=places if "se" in places else None)
    if set(places) & set(P_ROLES):
        return replace(schema, side=side) if len(places) == 1 else schema
    return doubted(preview, schema)


def _of_tool(preview: Preview, tool: Tool, known: declared.Known) -> Schema:
    table, places = preview.table, declared.statistic_of(known) or {}
    for at in places.values():
        twins = [j for j, name in enumerate(table.fields) if name == table.fields[int(at)]]
        if len(twins) > 1:
            raise ambiguous(
                table, [{role: j if to == at else to for role, to in places.items()} for j in twins]
            )
    p_columns = preview.p_columns((index, role) for role in P_ROLES for index in known[role])
    signs = [(index, role) for role in ("sign", "odds_ratio") for index in known[role]]
    if set(places) & {"sign", "odds_ratio"}:
        return Schema(table, places, tool, known)
    agreement = preview.agreement(places, p_columns)
    if agreement.contradicted and signs:
        return replace(from_pvalues(preview, p_columns[0], *signs[0], places), tool=tool, known=known)
    others = [
        one for one in p_columns if agreement.p_column and preview.agreement(places, [one]).contradicted
    ]
    if others:
        table.note(
            f"{table.fields[others[0].index]!r} is from another model than the statistic, and is not used."
        )
    return replace(settled(preview, places, agreement), tool=tool, known=known)
