"""What a check found."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from empnull._basics.remedies import Remedy, with_remedies


@dataclass(frozen=True)
class Diagnostic:
    """A finding about a fitted null.

    Attributes:
        code: A stable name for the kind of finding, such as ``"spike"``.
        message: The cause and the remedies, in words.
        details: The numbers behind the message.
        warns: Whether it puts the calls in doubt. If not, it is in the summary and raises no warning.
        remedies: The remedies in the message, as data.
    """

    code: str
    message: str
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)
    warns: bool = True
    remedies: tuple[Remedy, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return self.message


def finding(code: str, cause: str, *remedies: Remedy, warns: bool = True, **details: Any) -> Diagnostic:
    return Diagnostic(code, with_remedies(cause, remedies), details, warns, remedies)


def without(found: Diagnostic, is_unwanted: Callable[[Remedy], bool]) -> Diagnostic:
    """The same finding with fewer remedies."""
    message = found.message
    for one in filter(is_unwanted, found.remedies):
        message = message.replace(f" {one}", "")
    return replace(
        found, message=message, remedies=tuple(one for one in found.remedies if not is_unwanted(one))
    )
