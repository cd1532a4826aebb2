"""How p-values are made and judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Alternative, Bools, Floats
from empnull._corrections.ranks import running_means
from empnull.adapters._analysis import correction
from empnull.adapters._analysis.correction import Corrected

LOCAL, QVALUE = "fdr_local", "qvalue"
_WEIGHTED = ("fdr_bh", "fdr_by", "b", QVALUE)  # they keep their level with weights that average 1


class _Unsaid(str):
    """A default that can be told from the same word when a caller writes it."""

    __slots__ = ()


OWN_SIDE = cast(Alternative, _Unsaid("two-sided"))  # unless the input's own tests are one-sided


@dataclass(frozen=True)
class Procedure:
    """Make it with ``checked``.

    Tests are ranked by their p-value, over any weight and for ``qvalue`` times the null share; or for
    ``fdr_local``, by their local fdr.
    """

    alpha: float
    method: str
    alternative: Alternative
    conservative: bool | float
    maxiter: int | bool | None = 1

    @classmethod
    def checked(
        cls,
        alpha: float = 0.05,
        method: str = "fdr_bh",
        alternative: Alternative = OWN_SIDE,
        conservative: bool | float = False,
    ) -> Procedure:
        arguments.one_of("alternative", alternative, arguments.ALTERNATIVES)
        if not isinstance(conservative, bool):
            arguments.nonnull_share("conservative", conservative)
        method = correction.checked_method(method, alpha, (LOCAL, QVALUE))
        if conservative is not False and method == LOCAL:
            raise InputError(
                "Conservative p-values cannot go with the method fdr_local, which ranks no p-values."
            )
        return cls(alpha, method, alternative, conservative)

    @classmethod
    def taken(cls, options: dict[str, Any]) -> Procedure:
        names = ("alpha", "method", "alternative", "conservative")
        return cls.checked(**{name: options.pop(name) for name in names if name in options})

    @property
    def takes_weights(self) -> bool:
        return self.method in _WEIGHTED

    @property
    def correction(self) -> str:
        """What is applied to the ranked p-values, by statsmodels' name."""
        return "fdr_bh" if self.method in (LOCAL, QVALUE) else self.method

    def correct(self, ranked: Floats, p: Floats) -> Corrected:
        if self.method != LOCAL:
            return correction.correct(ranked, self.alpha, self.correction, self.maxiter)
        # Alone, a local fdr finds effects in pure noise too often: so call nothing unless BH does.
        plain = correction.correct(p, self.alpha, "fdr_bh")
        q = np.maximum(running_means(ranked), np.fmin.reduce(plain.q, axis=None))
        return Corrected(np.asarray(q <= self.alpha), q)

    def rejected(self, ranked: Floats, p: Floats) -> Bools:
        """The decisions of ``correct``, which seldom take a full sort."""
        if self.method in correction.STEP_UP:
            return correction.rejected_by_step_up(ranked, self.alpha, self.method)
        return self.correct(ranked, p).reject

    def __str__(self) -> str:
        return f"{self.method} at {self.alpha:g}, {self.alternative}"
