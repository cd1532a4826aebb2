"""Summaries for people, as text and as HTML."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from html import escape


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
