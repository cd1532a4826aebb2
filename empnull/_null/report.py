"""Summaries for people, as text and as HTML."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from empnull._null.fitted import FittedNull

_LABELS = {True: "warning", False: "note"}


class Report(str):
    """Text that shows as itself at a prompt, and as a table in a notebook."""

    __slots__ = ("_parts",)
    _parts: tuple[str, Sequence[tuple[str, str]]]

    def __new__(cls, title: str, rows: Sequence[tuple[str, str]]) -> Report:
        width = max(len(label) for label, _ in rows) + 4
        lines = [
            textwrap.fill(
                text,
                100,
                initial_indent=f"  {label}".ljust(width),
                subsequent_indent=" " * width,
                break_on_hyphens=False,
            )
            for label, text in rows
        ]
        report = super().__new__(cls, "\n".join([title, *lines]))
        report._parts = title, rows
        return report

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Report, self._parts

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        title, rows = self._parts
        left = 'style="text-align:left"'
        cells = "".join(f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in rows)
        # The classes keep a notebook from reading dollar signs in users' text as mathematics.
        opening = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<caption>{escape(title)}</caption>{cells}</table>"


def of_null(
    null: FittedNull, extra: Sequence[tuple[str, str]] = (), reword: Callable[[str], str] = str
) -> Report:
    """The rows of a null, then ``extra``, then the diagnostics."""

    def estimate(value: float, low: float, high: float) -> str:
        return f"{value:.4g}  " + (f"(95% interval {low:.4g} to {high:.4g})" if low < high else "(fixed)")

    intervals = null.conf_int()
    rows = [
        ("fitted on", f"{null.n:,} tests" + (f" ({null.n_missing:,} missing)" if null.n_missing else "")),
        ("location", estimate(null.loc, *intervals.loc)),
        ("scale σ", estimate(null.scale, *intervals.scale)),
        ("inflation λ = σ²", f"{null.inflation:.4g}"),
        ("null share", f"{null.null_proportion:.3f}"),
        *extra,
        *((_LABELS[found.warns], f"[{found.code}] {reword(found.message)}") for found in null.diagnostics),
    ]
    if not null.diagnostics:
        rows.append(("diagnostics", "none"))
    return Report(f"Null: {null.method}, {null.noise.name} noise", rows[0 if null.n else 1 :])
