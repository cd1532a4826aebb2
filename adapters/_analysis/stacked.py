"""The null of a table that turned out to hold several studies."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import fields

from empnull._basics.findings import finding
from empnull._null.fitted import FittedNull
from empnull.adapters._features.groups import Group


class StackedNull(FittedNull, dict[Hashable, FittedNull]):
    """A dict of each study's null. For a caller who expects one null, it is also that of all together."""

    @classmethod
    def of(cls, overall: FittedNull, nulls: Sequence[tuple[Group, FittedNull]]) -> StackedNull:
        said = finding(
            "stacked",
            f"These tests are {len(nulls):,} studies, and each has a null of its own. This is the null of"
            " all of them together, which is too narrow for some if they differ.",
            warns=False,
        )
        parts = {one.name: getattr(overall, one.name) for one in fields(overall)}
        parts["diagnostics"] = (said, *overall.diagnostics)
        stacked = cls(**parts)
        stacked.update((group.key, null) for group, null in nulls)
        return stacked

    def __eq__(self, other: object) -> bool:
        if isinstance(other, FittedNull):
            return all(
                getattr(self, one.name) == getattr(other, one.name) for one in fields(self) if one.compare
            )
        return dict(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __bool__(self) -> bool:
        return True

    __hash__ = FittedNull.__hash__  # type: ignore[assignment]
