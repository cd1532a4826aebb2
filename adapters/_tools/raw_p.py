"""P-values that are not those of single tests: adjusted already, or each the best of many."""

from __future__ import annotations

import numpy as np

from empnull._basics.remedies import Note, remedy
from empnull.adapters._tools import evidence
from empnull.adapters._tools.names import guess, words_of
from empnull.adapters._tools.point_null import threshold_of
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.schema import Schema


def fault_of(schema: Schema) -> Note | None:
    """Why the p-values that a schema reads must not be corrected, if the rest of the table shows it."""
    preview = Preview(schema.table)
    own = schema.p_column.index if schema.p_column else schema.places.get("p")
    if not isinstance(own, int) or schema.table.peek(own) is None or schema.side != "two-sided":
        return None
    fault = _adjusted(preview, own) or _selected(preview, own)
    return None if fault and threshold_of(schema) else fault  # such tests have large p-values too


def doubts_of(schema: Schema) -> tuple[Note, ...]:
    """The same where nothing else in the table can confirm it."""
    own = schema.places.get("p")
    p = schema.table.peek(own) if isinstance(own, int) and not schema.backup else None
    if p is None or not evidence.falls_in_steps(p):
        return ()
    return (
        Note(
            f"The p-values in {schema.statistic.sources['p']!r} look adjusted for multiple testing: most"
            " are large, and they fall in steps. If so they are corrected twice, and discoveries are lost."
            " Use the unadjusted ones."
        ),
    )


def _adjusted(preview: Preview, own: int) -> Note | None:
    table = preview.table
    for index in preview.of_role("z", "t", "statistic"):
        name, statistic = table.fields[index], preview.whole(index)
        if np.nanmin(statistic) >= 0 or not evidence.looks_adjusted(preview.whole(own), statistic):
            continue
        advice = remedy("Pass {t} with its degrees of freedom as {df}.", t=name, df=None)
        return Note.of(
            f"The p-values in {table.fields[own]!r} look adjusted for multiple testing: they fall in steps,"
            f" and are too large for {name!r}. They would be corrected twice.",
            remedy("Pass {z}.", z=name) if guess(name).role == "z" else advice,
        )
    return None


def _selected(preview: Preview, own: int) -> Note | None:
    table, p = preview.table, preview.column(own)
    others = [
        index
        for index, name in enumerate(table.fields)
        if "pval" in words_of(name).replace("_", "") or guess(name).role == "p"
        if index != own and table.peek(index) is not None and evidence.could_be_p(preview.column(index))
        if evidence.is_selected(p, preview.column(index))
    ]
    if not others:
        return None
    name = table.fields[max(others, key=lambda index: np.unique(preview.column(index)).size)]
    return Note.of(
        f"The p-values in {table.fields[own]!r} are all small, as if each row were the best of many tests,"
        f" like a gene's best variant. {name!r} allows for that choice. Most such rows may be real, so they"
        " need no fitted null.",
        remedy("Pass {p} with {null}.", p=name, null="theoretical"),
    )
