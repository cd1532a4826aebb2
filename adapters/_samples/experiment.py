"""The options that go with a matrix of samples."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Experiment:
    """Each field is the argument of ``adjust`` with its name."""

    samples: Any = None
    design: Any = None
    formula: str | None = None
    test: Any = None
    baseline: object = None
    counts: bool | None = None
    values: str | None = None
    block: str | None = None
    exclude: Any = None
    columns: str | None = None
    layer: str | None = None

    @classmethod
    def taken(cls, options: dict[str, Any]) -> Experiment | None:
        given = {field.name: options.pop(field.name, None) for field in fields(cls)}
        return None if all(one is None for one in given.values()) else cls(**given)
