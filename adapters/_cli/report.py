"""The summary that the command line prints."""

from __future__ import annotations

import shlex
from typing import Any

from empnull._basics.remedies import respelled
from empnull.adapters._cli.study import Done

_GROUPS_IN_FULL = 6  # more get one line each
_GROUPS_LISTED = 40


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def as_flag(option: str, value: Any) -> str:
    """How a user of the command writes an option."""
    if option == "statistic":
        return " with ".join(map(flag, value))
    return flag(option) + ("" if value is None else f" {shlex.quote(str(value))}")


def in_flags(said: object) -> str:
    """The message of an error, a warning or a finding, with its remedies as flags."""
    return respelled(str(said), getattr(said, "remedies", ()), as_flag)


def record(done: Done) -> dict[str, Any]:
    """The summary as JSON. With groups there is no one null, so each is under ``groups``."""
    outcomes, notes = done.outcomes, done.notes
    procedure, records = outcomes[0][1].procedure, [outcome.record(as_flag) for _, outcome in outcomes]
    whole = records[0]
    if done.grouped:
        groups = [{"group": group.key, **one} for (group, _), one in zip(outcomes, records, strict=True)]
        totals = {
            key: sum(one[key] for one in records) for key in ("n", "discoveries", "theoretical_discoveries")
        }
        diagnostics = [
            {"group": one["group"], **finding} for one in groups for finding in one["diagnostics"]
        ]
        whole = {**dict.fromkeys(whole), **totals, "null": whole["null"], "noise": whole["noise"]}
        whole |= {"n_missing": done.rows - totals["n"], "diagnostics": diagnostics, "groups": groups}
    return {
        **whole,
        "n_bad_se": done.bad_errors,
        "method": procedure.method,
        "alpha": procedure.alpha,
        "alternative": procedure.alternative,
        "inputs": [{"file": i.label, "tool": i.tool, "columns": i.columns} for i in done.sources],
        "notes": notes,
    }


def text(done: Done) -> str:
    outcomes, notes = done.outcomes, done.notes
    lines = [f"{i.label}: {f'{i.tool} table; ' if i.tool else ''}{i.statistic}" for i in done.sources]
    lines += [f"Note: {note}" for note in notes]
    if len(outcomes) <= _GROUPS_IN_FULL:
        for group, outcome in outcomes:
            lines += ["", *([f"In {group.title}"] if group.title else []), outcome.report(as_flag)]
    else:
        lines += ["", f"{'tests':>11} {'location':>9} {'scale':>7} {'discoveries':>12} {'theoretical':>12}"]
        for group, outcome in outcomes[:_GROUPS_LISTED]:
            null, codes = (
                outcome.null,
                "".join(f" [{finding.code}]" for finding in outcome.null.diagnostics),
            )
            counts = f"{outcome.discoveries:>12,} {outcome.theoretical_discoveries:>12,}"
            lines.append(
                f"{outcome.data.n:>11,} {null.loc:>9.3f} {null.scale:>7.3f} {counts}  {group.title}{codes}"
            )
        if len(outcomes) > _GROUPS_LISTED:
            lines.append(f"and {len(outcomes) - _GROUPS_LISTED:,} more groups; --json has them all")
        first = {f.code: (g, f) for g, outcome in reversed(outcomes) for f in outcome.null.diagnostics}
        lines += [f"[{code}] In {group.title}: {in_flags(f)}" for code, (group, f) in first.items()]
    if done.grouped:
        whole = record(done)
        lines += [
            "",
            f"In all: {whole['discoveries']:,} discoveries;"
            f" {whole['theoretical_discoveries']:,} with the theoretical null",
        ]
    return "\n".join(lines)
