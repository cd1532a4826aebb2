"""The contract between the host and an estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from empnull._basics.findings import Diagnostic
from empnull._data.sample import Sample
from empnull._data.spikes import Spike, clean, within_null
from empnull._data.summary import Summary, cells_of
from empnull.noise._base import Noise


@dataclass(frozen=True, eq=False)
class Problem:
    """What an estimator is given.

    Attributes:
        summary: All the data, as it came.
        noise: The noise law.
        loc: The location to hold fixed, or None to estimate it.
        scale: The scale to hold fixed, or None to estimate it.
        max_nonnull: The largest share of effects, if the user knows it.
    """

    summary: Summary
    noise: Noise
    loc: float | None = None
    scale: float | None = None
    max_nonnull: float | None = None

    @property
    def sample(self) -> Sample:
        """The finite scores, with spikes left out and rounding undone. Most estimators want this."""
        return self._cleaned[0]

    @cached_property
    def _cleaned(self) -> tuple[Sample, list[Spike]]:
        return clean(cells_of(self.summary), sum(self.summary.n_infinite), self.noise)

    @property
    def spikes(self) -> list[Spike]:
        """The ``(position, size)`` of each spike that ``sample`` leaves out, the largest first."""
        return self._cleaned[1]

    @property
    def sample_max_nonnull(self) -> float | None:
        """``max_nonnull`` as a share of ``sample``, which is smaller than the data if there are spikes."""
        if self.max_nonnull is None:
            return None
        return min(self.max_nonnull * self.summary.n / self.sample.n_total, max(self.max_nonnull, 0.4999))

    def null_proportion(self, share_of_sample: float, loc: float, scale: float) -> float:
        """The null share of all tests, given that of ``sample``: spikes inside the null are null too."""
        inside = sum(
            spike.size for spike in within_null(self.spikes, loc, scale * self.noise.quartile_spread)
        )
        return min((share_of_sample * self.sample.n_total + inside) / self.summary.n, 1.0)


@dataclass(frozen=True)
class Estimate:
    """What an estimator returns. The host fills in whatever is left as None.

    Attributes:
        loc: The null's location; ``problem.loc`` if that is given.
        scale: The null's scale; ``problem.scale`` if that is given.
        null_proportion: The share of tests without an effect.
        loc_se: The standard error of ``loc``.
        scale_se: The standard error of ``scale``.
        diagnostics: The estimator's own findings; the host adds the common ones and warns.
    """

    loc: float
    scale: float
    null_proportion: float | None = None
    loc_se: float | None = None
    scale_se: float | None = None
    diagnostics: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True)
class Estimator:
    """A back end, as the ``empnull_estimators`` hook returns it.

    Attributes:
        name: What users pass as ``method=`` or ``null=``.
        function: Takes a ``Problem`` and the user's further keywords, and returns an ``Estimate``.
        gaussian_only: Whether the host should refuse other noise laws for it.
        empirical: False if it does not look at the data, which turns the diagnostics off.
        falls_back: Whether the host should refuse a table of hits for it, and replace a null that
            z-scores cannot have by a safe one. If not, it only warns of them.
        equivariant: False if it knows that z-scores have an origin and a unit. ``check_estimator``
            then asks only that it finds a null in other units, not that it follows them exactly.
    """

    name: str
    function: Callable[..., Estimate]
    gaussian_only: bool = False
    empirical: bool = True
    falls_back: bool = False
    equivariant: bool = True
