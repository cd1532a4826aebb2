"""The summary that the command prints."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence

from empnull._basics.remedies import respelled
from empnull._basics.version import __version__
from empnull.adapters._analysis.analysis import Analysis
from empnull.adapters._analysis.family import findings_of, record_of

_GROUPS_IN_FULL = 6  # more get one line each
_GROUPS_LISTED = 40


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
    if option == "missing" and isinstance(value, Iterable):
        return " ".join(f"--na {shlex.quote(str(marker))}" for marker in value)
    if value is None or value is True:
        return flag(option)
    return f"{flag(option)} {'none' if value is False else shlex.quote(str(value))}"


def in_flags(said: object) -> str:
    """The message of an error, a warning, a note or a finding, with its remedies as flags."""
    return respelled(str(said), getattr(said, "remedies", ()), as_flag)


def warnings_of(analysis: Analysis) -> list[str]:
    """The first warning of each kind."""
    found = {
        one.code: (group, one)
        for group, null in reversed(analysis.nulls)
        for one in null.diagnostics
        if one.warns
    }
    return [
        f"[{code}] " + f"In {group.title}: " * bool(group.title) + in_flags(one)
        for code, (group, one) in found.items()
    ]


def record(analysis: Analysis, notes: Sequence[str]) -> dict[str, object]:
    """The summary as JSON. Groups each have their own null, under ``groups``."""
    (group, first), dataset = analysis.families[0], analysis.dataset
    whole = first.record(as_flag)
    if group.rows is not ...:
        n = sum(family.data.n for _, family in analysis.families)
        whole = dict.fromkeys(whole) | {name: whole[name] for name in ("version", "null", "noise")}
        whole |= {**record_of(analysis.null), "power": analysis.power} if analysis.null else {}
        whole |= {
            "n": n,
            "n_missing": dataset.tests.z.size - n,
            "discoveries": analysis.discoveries,
            "theoretical_discoveries": analysis.theoretical_discoveries,
            "diagnostics": [
                {"group": group.key, **found}
                for group, null in analysis.nulls
                for found in findings_of(null, as_flag)
            ],
            "groups": [
                {"group": group.key, **family.record(as_flag)} for group, family in analysis.families
            ],
        }
    return {
        **whole,
        "n_bad_se": dataset.bad_errors,
        **{name: getattr(first.procedure, name) for name in ("method", "alpha", "alternative")},
        "inputs": [
            {"file": one.label, "tool": one.tool, "columns": one.columns} for one in dataset.sources
        ],
        "notes": notes,
    }


def text(analysis: Analysis, doubts: Sequence[str], notes: Sequence[str]) -> str:
    families, sources = analysis.families, analysis.dataset.sources
    lines = [*map(str, sources), *(f"Warning: {one}" for one in doubts), *(f"Note: {one}" for one in notes)]
    if len(families) <= _GROUPS_IN_FULL:
        for group, family in families:
            lines += ["", *([f"In {group.title}"] if group.title else []), family.report(as_flag)]
    else:
        lines += ["", *_brief(analysis), f"Made by empnull {__version__}."]
    if families[0][0].rows is not ...:
        counts = f"{analysis.discoveries:,} discoveries; {analysis.theoretical_discoveries:,}"
        lines += ["", f"In all: {counts} with the theoretical null"]
    return "\n".join(lines)


def _brief(analysis: Analysis) -> list[str]:
    lines = [f"{'tests':>11} {'location':>9} {'scale':>7} {'discoveries':>12} {'theoretical':>12}"]
    for group, family in analysis.families[:_GROUPS_LISTED]:
        null, counts = family.null, f"{family.discoveries:>12,} {family.theoretical_discoveries:>12,}"
        codes = "".join(f" [{finding.code}]" for finding in null.diagnostics)
        lines.append(
            f"{family.data.n:>11,} {null.loc:>9.3f} {null.scale:>7.3f} {counts}  {group.title}{codes}"
        )
    if (more := len(analysis.families) - _GROUPS_LISTED) > 0:
        lines.append(f"and {more:,} more groups; --json has them all")
    first = {one.code: (group, one) for group, null in reversed(analysis.nulls) for one in null.diagnostics}
    return lines + [f"[{code}] In {group.title}: {in_flags(one)}" for code, (group, one) in first.items()]
