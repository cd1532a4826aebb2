"""The stand-in for ``NullDistribution``."""

from __future__ import annotations

from typing import Any

from empnull._basics.errors import InputError
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import fit_nulls, read
from empnull.adapters._analysis.request import Request
from empnull.adapters._statsmodels.shared import given_scores


class NullDistribution:
    """Stands in for statsmodels' ``NullDistribution``, with empnull's estimate.

    Args:
        z: Signed z-scores.
        null_lb: Accepted and not needed: no window has to be free of effects.
        null_ub: The same.
        estimate_mean: If False, the location is held at 0.
        estimate_scale: If False, the scale is held at 1.
        estimate_null_proportion: If False, ``null_proportion`` is 1.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        zscores: statsmodels' name for ``z``.
        **options: Passed to ``fit``.

    Attributes:
        mean: The null's location. Assigning to it, or to ``sd``, moves the null.
        sd: The null's scale.
        null_proportion: The share of null tests.
        fitted: The ``FittedNull``, with its intervals and diagnostics.
    """

    def __init__(
        self,
        z: Any = None,
        null_lb: float = -1,
        null_ub: float = 1,
        estimate_mean: bool = True,
        estimate_scale: bool = True,
        estimate_null_proportion: bool = False,
        *,
        null: Any = "auto",
        zscores: Any = None,
        **options: Any,
    ) -> None:
        z = given_scores(z, zscores, options)
        if not null_lb < null_ub:
            raise InputError(f"null_lb must be below null_ub; got {null_lb!r} and {null_ub!r}.")
        held = ({} if estimate_mean else {"loc": 0.0}) | ({} if estimate_scale else {"scale": 1.0})
        request = Request.to_fit(held | options, null=null)
        (fitted,) = fit_nulls([read(z, request)], request)
        if not isinstance(fitted, FittedNull) and len(fitted) > 1:
            raise InputError("NullDistribution is one null. For several, use empnull.fit.")
        self.fitted: FittedNull = fitted if isinstance(fitted, FittedNull) else next(iter(fitted.values()))
        self.null_proportion = self.fitted.null_proportion if estimate_null_proportion else 1.0

    @property
    def mean(self) -> float:
        return self.fitted.loc

    @mean.setter
    def mean(self, value: float) -> None:
        self._move(float(value), self.sd)

    @property
    def sd(self) -> float:
        return self.fitted.scale

    @sd.setter
    def sd(self, value: float) -> None:
        self._move(self.mean, float(value))

    def _move(self, loc: float, scale: float) -> None:
        self.fitted = FittedNull(
            loc, scale, self.fitted.null_proportion, self.fitted.n, noise=self.fitted.noise
        )

    def pdf(self, zscores: Any) -> Any:
        """The null's density."""
        return self.fitted.pdf(zscores)

    def __repr__(self) -> str:
        return (
            f"NullDistribution(mean={self.mean:.4g}, sd={self.sd:.4g},"
            f" null_proportion={self.null_proportion:.3g})"
        )
