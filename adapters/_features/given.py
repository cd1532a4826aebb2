"""What the user says about the input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative
from empnull._data.arrays import is_lazy
from empnull._data.summary import Summary


@dataclass(frozen=True)
class Given:
    """What goes with each feature is a column of a table, or the values themselves.

    Attributes:
        statistic: Where each part of the statistic is. If empty, it is recognised.
        alternative: None leaves the side to the input.
        intent: The statistic of an image. None leaves it to the header.
        covariate: None leaves it to the table, and False is none.
        by: None leaves it to the table, and False is one group.
        sample_size: Of each variant, which goes with ``ld_score``.
        own_covariate: Whether the input's own is wanted; or the name of the one that a given null follows.
        estimates: Whether the null is to come from these tests.
    """

    statistic: Mapping[str, object] = field(default_factory=dict)
    alternative: Alternative | None = None
    intent: str | None = None
    axis: int | str | None = None
    covariate: object = None
    controls: object = None
    mask: object = None
    by: object = None
    ld_score: object = None
    sample_size: object = None
    own_covariate: bool | str = False
    estimates: bool = False

    def has(self, name: str) -> bool:
        return getattr(self, name) is not None and getattr(self, name) is not False

    def require_in_memory(self, z: object) -> None:
        """Refuse the options that pick tests out, if the tests cannot be picked."""
        names = list(filter(self.has, ("controls", "mask", "axis", "by")))
        if isinstance(z, Summary):
            names += [*filter(self.has, ("covariate", "ld_score")), *self.statistic]
        if names and (isinstance(z, Summary) or is_lazy(z)):
            kind = "Dask input" if is_lazy(z) else "a Summary"
            raise InputError(f"{names[0]}= needs the values in memory, so it is refused for {kind}.")
