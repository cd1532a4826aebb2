"""The summary that the command line prints."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from empnull.adapters._cli.gather import Gathered, Input
from empnull.adapters._decisions.adjust import Outcome
from empnull.adapters._frames.grouping import Group

_GROUPS_IN_FULL = 6  # more get one line each
_GROUPS_LISTED = 40
# The library's messages give their remedies in Python, and these are the same as flags.
_AS_FLAGS = (
    (r"convert with empnull\.to_z\(p=p, sign=effect\)", "pass --p and --sign"),
    (r"convert with empnull\.to_z\(\.\.\., sign=effect\)", "pass --sign with --p, --neg-log10-p or --chi2"),
    (r"convert t statistics with empnull\.to_z", "pass t statistics with --t and --df"),
    (r"null\.conf_int\(\)", "the intervals"),
    (r", and see empnull\.compare\(z\)", ""),
    (r'(?:method=|the )"(auto|median|theoretical)"(?: null)?', r"--null \1"),
    (r"min_scale=", "--min-scale "),
    (r"max_nonnull=", "--max-nonnull "),
    (r"\b(by|controls|loc|noise|null|scale)=(?=[\"'\d])", r"--\1 "),
    (r"\b(by|controls|loc|noise|null|scale)=", r"--\1"),
)


def in_flags(message: str) -> str:
    for pattern, replacement in _AS_FLAGS:
        message = re.sub(pattern, replacement, message)
    return message


def record(
    inputs: Sequence[Input], found: Gathered, outcomes: Sequence[tuple[Group, Outcome]], notes: list[str]
) -> dict[str, Any]:
    """The summary as JSON. With groups there is no one null, so each is under ``groups``."""
    procedure, records = outcomes[0][1].procedure, [outcome.record() for _, outcome in outcomes]
    for finding in (finding for one in records for finding in one["diagnostics"]):
        finding["message"] = in_flags(finding["message"])
    whole = records[0]
    if found.codes:
        groups = [{"group": group.key, **one} for (group, _), one in zip(outcomes, records, strict=True)]
        totals = {
            key: sum(one[key] for one in records) for key in ("n", "discoveries", "theoretical_discoveries")
        }
        diagnostics = [
            {"group": one["group"], **finding} for one in groups for finding in one["diagnostics"]
        ]
        whole = {**dict.fromkeys(whole), **totals, "null": whole["null"], "noise": whole["noise"]}
        whole |= {"n_missing": found.z.size - totals["n"], "diagnostics": diagnostics, "groups": groups}
    return {
        **whole,
        "n_bad_se": found.bad_errors,
        "method": procedure.method,
        "alpha": procedure.alpha,
        "alternative": procedure.alternative,
        "inputs": [
            {"file": i.table.label, "tool": i.tool, "columns": dict(i.statistic.sources)} for i in inputs
        ],
        "notes": notes,
    }


def text(
    inputs: Sequence[Input], found: Gathered, outcomes: Sequence[tuple[Group, Outcome]], notes: list[str]
) -> str:
    lines = [f"{i.table.label}: {f'{i.tool} table; ' if i.tool else ''}{i.statistic}" for i in inputs]
    lines += [f"Note: {note}" for note in notes]
    if len(outcomes) <= _GROUPS_IN_FULL:
        for group, outcome in outcomes:
            lines += ["", *([f"In {group.title}"] if group.title else []), outcome.report(in_flags)]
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
        lines += [f"[{code}] In {group.title}: {in_flags(f.message)}" for code, (group, f) in first.items()]
    if found.codes:
        whole = record(inputs, found, outcomes, notes)
        lines += [
            "",
            f"In all: {whole['discoveries']:,} discoveries;"
            f" {whole['theoretical_discoveries']:,} with the theoretical null",
        ]
    return "\n".join(lines)
