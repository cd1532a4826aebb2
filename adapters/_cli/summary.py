"""The summary that the command prints."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence

from empnull.adapters._analysis.record import Record
from empnull.adapters._report import summary

_GROUPS_IN_FULL = 6  # more get one line each


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def as_flag(option: str, value: object) -> str:
    """How a user of the command writes an option."""
    if option == "statistic" and isinstance(value, Iterable):
        return " with ".join(map(flag, value))
    if option == "counts":
        return "--counts" if value else "--no-counts"
    if option == "on_error":
        return "--skip-failed-groups"
    if option in ("missing", "exclude") and isinstance(value, list | tuple):
        return " ".join(as_flag("na" if option == "missing" else option, one) for one in value)
    if value is None or value is True:
        return flag(option)
    return f"{flag(option)} {'none' if value is False else shlex.quote(str(value))}"


def text(records: Sequence[Record], doubts: Sequence[str], notes: Sequence[str]) -> str:
    lines = [
        *map(str, records[0].sources),
        *(f"Warning: {one}" for one in doubts),
        *(f"Note: {one}" for one in notes),
    ]
    for record in records:
        if len(record.families) > _GROUPS_IN_FULL:
            lines += ["", summary.of_groups(record, as_flag)]
            continue
        for group, family in record.families:
            lines += ["", *[f"In {group.title}"] * bool(group.title), summary.of_family(family, as_flag)]
        lines += ["", f"In all: {summary.in_all(record)}"] * (record.families[0][0].rows is not ...)
    return "\n".join(lines)
