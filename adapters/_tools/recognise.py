"""Which columns of a table hold its statistic: by a declaration or their names, and by the p-values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.types import Alternative
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.table import MOST_COLUMNS, Table
from empnull.adapters._tools import declared
from empnull.adapters._tools.conversion import CONSTANT_ROLES, Statistic, side_of, tails
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.raw_p import doubts_of, fault_of
from empnull.adapters._tools.schema import Places, Schema
from empnull.adapters._tools.settle import ambiguous, from_pvalues, settled
from empnull.adapters._tools.undeclared import P_ROLES, by_names, doubted, guessed_p_columns, without_header


def recognise(table: Table) -> Schema:
    """The schema of a table whose statistic the user did not name."""
    _ = table.head  # refuses a table without rows
    notes = list(table.notes)
    schema = _recognised(table)
    if fault := fault_of(schema):
        cause = fault.removesuffix(f" {fault.remedies[0]}")
        if z := fault.remedies[0].options.get("z"):
            table.notes = notes
            table.note(f"{cause} So {z!r} is used.")
            return replace(schema, places={"z": table.fields.index(z)}, p_column=None, backup=None)
        raise advised(InputError, f"{table.label}: {cause}", *fault.remedies)
    return replace(schema, doubts=(*schema.doubts, *doubts_of(schema)))


def _recognised(table: Table) -> Schema:
    for tool, found in declared.matches(table):
        if len(found) > 1:
            raise ambiguous(table, [declared.statistic_of(known) for known in found])
        return replace(_of_tool(Preview(table), found[0]), tool=tool, known=found[0])
    if len(table.names) == 1 and not guessed_p_columns(Preview(table)):
        return Schema(table, {"z": 0})
    if not table.has_header:
        return without_header(Preview(table))
    return by_names(Preview(table))


def schema_of(table: Table, named: Mapping[str, object], alternative: Alternative | None) -> Schema:
    """Naming the statistic says which columns are read. All else is as if they had been recognised."""
    if not named:
        return recognise(table)
    _ = table.head  # refuses a table without rows
    statistic = Statistic.checked(named)
    places: dict[str, int | float] = {}
    for role, source in statistic.sources.items():
        constant = table.constant(source) if role in CONSTANT_ROLES else None
        places[role] = table.index(source, role) if constant is None else constant
    tool, found = next(declared.matches(table), (None, [{}]))
    mine = (one for one in found if set(places.values()) & {j for js in one.values() for j in js})
    schema = Schema(table, places, tool, next(mine, found[0]), effects=places if "se" in places else None)
    if not set(places) & set(P_ROLES):
        return doubted(Preview(table), schema)
    schema = replace(schema, side=statistic.side(alternative or _side_of(table, places)))
    p, sign = (table.peek(int(places[role])) if role in places else None for role in ("p", "sign"))
    if p is not None and sign is not None and (side := side_of(tails(p, sign))):
        schema = replace(schema, places={"p": places["p"]}, side=side)
    return replace(schema, doubts=(fault,) if (fault := fault_of(schema)) else doubts_of(schema))


def _side_of(table: Table, places: Places) -> Alternative | None:
    """The tail that a column of p-values counts, if the rest of the table shows it."""
    notes = list(table.notes)
    try:
        own = recognise(table)
    except InputError:
        return None
    table.notes = notes  # that reading is not the one used
    return own.side if set(places.values()) <= set(own.columns) else None


def is_table_of_results(frame: pd.DataFrame, keywords: Mapping[str, object]) -> bool:
    """Whether a frame's columns are the parts of one set of tests, and not each a set of scores."""
    if keywords:
        return keywords.keys() != {"df"}
    roles = [guess(str(name)).role for name in frame.columns[:MOST_COLUMNS]]
    has_text = any(dtype.kind not in "iuf" for dtype in frame.dtypes)
    if frame.shape[1] < 2 or len(frame) == 0 or (len(set(roles)) < 2 and not has_text):
        return False
    return bool(
        set(roles) & {"p", "neg_log10_p", "se"}
        or (has_text and set(roles) != {"other"})
        or roles.count("z") == 1
        or next(declared.matches(FrameTable(frame)), None)
    )


def _are_opposed(preview: Preview, places: Places, sign: int, role: str) -> bool:
    scores = preview.scores(places)
    if scores is None or role != "sign" or preview.table.peek(sign) is None:
        return False
    products = np.sign(scores[0]) * np.sign(preview.column(sign))
    return bool(np.sum(products < 0) > 4 * np.sum(products > 0) + 10)


def _of_tool(preview: Preview, known: declared.Known) -> Schema:
    table, places = preview.table, declared.statistic_of(known)
    for at in places.values():
        twins = [j for j, name in enumerate(table.fields) if name == table.fields[int(at)]]
        if len(twins) > 1:
            raise ambiguous(
                table, [{role: j if to == at else to for role, to in places.items()} for j in twins]
            )
    p_columns = preview.p_columns((index, role) for role in P_ROLES for index in known[role])
    signs = [(index, role) for role in ("sign", "odds_ratio") for index in known[role]]
    if set(places) & {"sign", "odds_ratio"}:
        return Schema(table, places)
    agreement = preview.agreement(places, p_columns)
    if signs and p_columns and _are_opposed(preview, places, *signs[0]):
        table.note(
            f"The statistic has the opposite sign to {table.fields[signs[0][0]]!r}, whose sign is used."
        )
        return from_pvalues(preview, p_columns[0], *signs[0], {})
    if agreement.contradicted and signs:
        return from_pvalues(preview, p_columns[0], *signs[0], places)
    others = [
        one for one in p_columns if agreement.p_column and preview.agreement(places, [one]).contradicted
    ]
    if others:
        table.note(
            f"{table.fields[others[0].index]!r} is from another model than the statistic, and is not used."
        )
    return settled(preview, places, agreement)
