"""How p-values are made and judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from empnull._basics import arguments
from empnull._basics.types import Alternative, Floats
from empnull._null.fitted import FittedNull
from empnull.adapters._decisions import correction


@dataclass(frozen=True)
class Procedure:
    """How p-values are made and judged. Make it with ``checked``."""

    alpha: float
    method: str
    alternative: Alternative
    conservative: bool | float
    maxiter: Any = 1

    @classmethod
    def checked(
        cls,
        alpha: float,
        method: str,
        alternative: Alternative,
        conservative: bool | float,
        maxiter: Any = 1,
    ) -> Procedure:
        arguments.one_of("alternative", alternative, arguments.ALTERNATIVES)
        if not isinstance(conservative, bool):
            arguments.nonnull_share("conservative", conservative)
        return cls(alpha, correction.checked_method(method, alpha), alternative, conservative, maxiter)

    def pvalues(self, null: FittedNull, z: Any) -> Any:
        return null.pvalues(z, self.alternative, conservative=self.conservative)

    def theoretical_pvalues(self, null: FittedNull, z: Any) -> Any:
        return theoretical(null).pvalues(z, self.alternative)

    def correct(self, p: Floats) -> correction.Corrected:
        return correction.correct(p, self.alpha, self.method, self.maxiter)

    def count(self, p: Floats) -> int:
        return correction.count_rejections(p, self.alpha, self.method, self.maxiter)


def theoretical(null: FittedNull) -> FittedNull:
    """The null of no correction: location 0 and scale 1, with the same noise law."""
    return FittedNull(0.0, 1.0, method="theoretical", noise=null.noise)
