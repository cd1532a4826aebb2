"""Match a table's columns to the declarations of the tools."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields

from empnull._plugins.registry import tools
from empnull._plugins.tool import Tool
from empnull.adapters._io.table import Table
from empnull.adapters._tools.names import squeezed
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.schema import Places

_STATISTICS = (
    ("effect", "se"),
    ("z",),
    *((size, sign) for size in ("p", "neg_log10_p", "chi2") for sign in ("sign", "odds_ratio")),
)
_NUMERIC = {role for form in _STATISTICS for role in form} | {"covariate", "covariate_by_group"}
_NO_COLUMNS = ("name", "marks", "tested_kinds", "never_kinds", "refusal", "variants", "header", "version")
_OF_MATRICES = ("samples", "summary_rows")
Known = dict[str, list[int]]  # for each field of a tool, the columns that the table has


def _affixes(mark: str, keys: list[str]) -> list[str]:
    start, _, end = squeezed(mark).partition("*")
    fitting = (key for key in keys if key.startswith(start) and key[len(start) :].endswith(end))
    return [key[len(start) : len(key) - len(end)] for key in fitting]


def _known(table: Table, tool: Tool, keys: list[str], affix: str) -> Known:
    known = {}
    for field in (field.name for field in fields(tool) if field.name not in _NO_COLUMNS + _OF_MATRICES):
        wanted = [squeezed(name).replace("*", affix) for name in tool.names(field)]
        found = [index for key in wanted for index, other in enumerate(keys) if other == key]
        known[field] = [index for index in found if field not in _NUMERIC or table.peek(index) is not None]
        known[field] = known[field] or (found if field in _NUMERIC and not table.is_telling else [])
    return known


def statistic_of(known: Known) -> Places:
    form = next((form for form in _STATISTICS if all(known[role] for role in form)), ())
    return {role: known[role][0] for role in form}


def matches(table: Table) -> Iterator[tuple[Tool, list[Known]]]:
    """Each tool that may have written the table, with its columns under each prefix or suffix."""
    own = [squeezed(name) for name in table.fields]
    for tool in tools():
        keys = own if table.has_header else list(map(squeezed, tool.names("header")))
        marks = tool.names("marks")
        if not marks or len(keys) != len(own) or table.header_fault:
            continue
        present = set(keys)
        if not all("*" in mark or squeezed(mark) in present for mark in marks):
            continue
        first, *others = [_affixes(mark, keys) for mark in marks if "*" in mark] or [[""]]
        shared = [affix for affix in dict.fromkeys(first) if all(affix in more for more in others)]
        found = [_known(table, tool, keys, affix) for affix in shared if "intercept" not in affix]
        if found := [
            known for known in found if statistic_of(known) and (table.has_header or _agrees(table, known))
        ]:
            yield tool, found


def _agrees(table: Table, known: Known) -> bool:
    preview = Preview(table)
    p_columns = preview.p_columns((index, "p") for index in known["p"])
    return preview.agreement(statistic_of(known), p_columns).p_column is not None
