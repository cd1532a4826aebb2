"""The record of what was done. It outlives the input, and all that a user is told is rendered from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from empnull._basics.findings import Diagnostic
from empnull._basics.types import Floats
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._features.dataset import Source
from empnull.adapters._features.groups import Group


@dataclass(frozen=True, eq=False)
class Record:
    """Each family says where its null came from, and how any scores were made from samples.

    Attributes:
        null: The one null; for stacked studies that of all together; None for groups that were asked for.
        settings: Of the fit, unless the null was given.
        doubts: What the user was warned of about the input.
        rows: Of the input, with the missing ones.
        top: The strongest discoveries, as columns. It and ``shared`` are None for lazy results.
        shared: The number of discoveries that both readings make.
        volcano: The effect, p-value and decision of some tests, as rows, if they have effects.
    """

    families: Sequence[tuple[Group, FamilyResult]]
    null: FittedNull | None
    settings: Settings | None
    pooled: bool
    shrunk: bool
    sources: Sequence[Source]
    notes: list[str]
    doubts: Sequence[str]
    rows: int
    bad_errors: int
    call: str = ""
    top: Mapping[str, Sequence[object]] | None = None
    shared: int | None = None
    volcano: Floats | None = None

    @property
    def first(self) -> FamilyResult:
        return self.families[0][1]

    @property
    def nulls(self) -> list[tuple[Group, FittedNull]]:
        return [(group, family.null) for group, family in self.families]

    @property
    def tests(self) -> int:
        return sum(family.data.n for _, family in self.families)

    @property
    def discoveries(self) -> int:
        return sum(family.discoveries for _, family in self.families)

    @property
    def theoretical_discoveries(self) -> int:
        return sum(family.theoretical_discoveries for _, family in self.families)

    @property
    def power(self) -> float | None:
        shares = [family.power for _, family in self.families if family.power is not None]
        return sum(shares) / len(shares) if shares else None


def by_kind(nulls: Iterable[tuple[Group, FittedNull]], warns: bool) -> list[tuple[Diagnostic, list[Group]]]:
    """The first finding of each kind, with the groups that have one."""
    kinds: dict[str, tuple[Diagnostic, list[Group]]] = {}
    for group, null in nulls:
        for found in (one for one in null.diagnostics if one.warns == warns):
            kinds.setdefault(found.code, (found, []))[1].append(group)
    return list(kinds.values())
