"""Advice that names options, held as data so that each interface can spell them in its own way."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

Spelling = Callable[[str, Any], str]


def in_python(option: str, value: Any) -> str:
    """How a caller of the library writes an option."""
    if option == "statistic":
        return f"empnull.to_z({', '.join(f'{role}=...' for role in value)})"
    if option == "null" and value is not None:  # it is method= in fit, and null= everywhere else
        return f'the "{value}" null'
    return f"{option}=" + ("" if value is None else f"{value!r}")


@dataclass(frozen=True)
class Remedy:
    """What to do about a finding or an error.

    Attributes:
        text: A sentence, with ``{name}`` where an option goes.
        options: The value to suggest for each option; None if the user must supply it. The option
            ``statistic`` holds keywords of ``to_z``.

    Examples:
        >>> import empnull
        >>> str(empnull.Remedy("Pass {min_scale}, or {controls}.", {"min_scale": 1, "controls": None}))
        'Pass min_scale=1, or controls=.'
    """

    text: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def spelled(self, spelling: Spelling) -> str:
        """The sentence, with each option as ``spelling(name, value)`` writes it."""
        spelled = {f"{{{name}}}": spelling(name, value) for name, value in self.options.items()}
        return re.sub(r"\{\w+\}", lambda found: spelled.get(found[0], found[0]), self.text)

    def __str__(self) -> str:
        return self.spelled(in_python)


def remedy(text: str, **options: Any) -> Remedy:
    return Remedy(text, options)


def with_remedies(cause: str, remedies: Iterable[Remedy]) -> str:
    return " ".join([cause, *map(str, remedies)])


def respelled(message: str, remedies: Iterable[Remedy], spelling: Spelling) -> str:
    """A message from ``with_remedies``, with its options in another spelling."""
    for one in remedies:
        message = message.replace(str(one), one.spelled(spelling))
    return message


class Note(str):
    """A remark on what was done, which may end in remedies."""

    remedies: tuple[Remedy, ...] = ()

    @classmethod
    def of(cls, text: str, *remedies: Remedy) -> Note:
        note = cls(with_remedies(text, remedies))
        note.remedies = remedies
        return note

    def after(self, prefix: str) -> Note:
        note = Note(prefix + self)
        note.remedies = self.remedies
        return note
