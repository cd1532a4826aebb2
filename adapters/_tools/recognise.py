"""Which columns of a table hold its statistic: by a declaration or their names, and by the p-values."""

from __future__ import annotations

from dataclasses import replace

from empnull._basics.types import Alternative
from empnull._plugins.tool import Tool
from empnull.adapters._tables.base import Table
from empnull.adapters._tools import declared
from empnull.adapters._tools.hearing import Hearing
from empnull.adapters._tools.meaning import Meaning, Places
from empnull.adapters._tools.settle import ambiguous, from_pvalues, settled
from empnull.adapters._tools.undeclared import P_ROLES, by_names, doubted, without_header


def recognise(table: Table) -> Meaning:
    """The meaning of a table whose statistic the user did not name."""
    _ = table.head  # refuses a table without rows
    for tool, found in declared.matches(table):
        if len(found) > 1:
            raise ambiguous(table, [declared.statistic_of(known) or {} for known in found])
        return _of_tool(Hearing(table), tool, found[0])
    if len(table.names) == 1:
        return Meaning(table, {"z": 0})
    if not table.has_header:
        raise without_header(Hearing(table))
    return by_names(Hearing(table))


def confirm(table: Table, places: Places, side: Alternative = "two-sided") -> Meaning:
    """The meaning of a table whose statistic the user named, with a doubt if its p-values contradict it."""
    hearing = Hearing(table)
    tool, found = next(declared.matches(table), (None, [{}]))
    known = next(
        (one for one in found if set(places.values()) & {j for js in one.values() for j in js}), found[0]
    )
    meaning = Meaning(table, places, tool, known, effects=places if "se" in places else None)
    if set(places) & set(P_ROLES):
        return replace(meaning, side=side) if len(places) == 1 else meaning
    return doubted(hearing, meaning)


def _of_tool(hearing: Hearing, tool: Tool, known: declared.Known) -> Meaning:
    table, places = hearing.table, declared.statistic_of(known) or {}
    for at in places.values():
        twins = [j for j, name in enumerate(table.fields) if name == table.fields[int(at)]]
        if len(twins) > 1:
            raise ambiguous(
                table, [{role: j if to == at else to for role, to in places.items()} for j in twins]
            )
    witnesses = hearing.witnesses((index, role) for role in P_ROLES for index in known[role])
    signs = [(index, role) for role in ("sign", "odds_ratio") for index in known[role]]
    if set(places) & {"sign", "odds_ratio"}:
        return Meaning(table, places, tool, known)
    verdict = hearing.verdict(places, witnesses)
    if verdict.contradicted and signs:
        return replace(from_pvalues(hearing, witnesses[0], *signs[0], places), tool=tool, known=known)
    others = [one for one in witnesses if verdict.witness and hearing.verdict(places, [one]).contradicted]
    if others:
        table.note(
            f"{table.fields[others[0].index]!r} is from another model than the statistic, and is not used."
        )
    return replace(settled(hearing, places, verdict), tool=tool, known=known)
