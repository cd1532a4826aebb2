"""Counts, and other values that must be normalised and logged before they are tested."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Floats

LEAST_COUNT = 10  # below it the logarithm of a count is too coarse to be normal
_PSEUDOCOUNT = 2.0
_UNLOGGED, _SKEWED = 100.0, 3.0  # no logarithm is this large; and the top percentile over the median
_NO_COUNT = 100.0  # if the least positive value is this large, they are intensities, and 0 is not measured


def look_like_counts(rows: Floats) -> bool:
    """Whole numbers, or values as large and skewed as estimated counts and raw intensities are."""
    values = rows[np.isfinite(rows)]
    values = values[:: values.size // 200_000 | 1]
    if not values.size or values.min() < 0:
        return False
    if np.all(values == values.round()):
        return bool(values.max() >= LEAST_COUNT)
    middle, top = np.quantile(values, [0.5, 0.99])
    return bool(top > max(_UNLOGGED, _SKEWED * middle))


class Counts(NamedTuple):
    """How counts become log2 values.

    Attributes:
        depths: Of each sample, as the median ratio to the others (Anders and Huber 2010).
        least_samples: In which a feature must reach ``LEAST_COUNT`` to be tested.
    """

    depths: Floats
    least_samples: int
    zero_is_missing: bool

    @classmethod
    def learn(cls, rows: Floats, smallest_group: float) -> Counts:
        present = (rows > 0) & np.isfinite(rows)
        # The features that most samples have, since a ratio to 0 says nothing.
        seen = present.sum(axis=1)
        chosen = seen >= max(np.quantile(seen, 0.75), 1)
        chosen |= (present & ~present[chosen].any(axis=0)).any(axis=1)
        logs = np.log(np.where(present, rows, np.nan)[chosen])
        ratios = np.nanmedian(logs - np.nanmean(logs, axis=1, keepdims=True), axis=0)
        least = min(smallest_group, 10 + 0.7 * (smallest_group - 10))
        return cls(
            np.exp(ratios - ratios.mean()), max(round(least), 2), bool(rows[present].min() > _NO_COUNT)
        )

    def logged(self, rows: Floats) -> Floats:
        """A row with too few counts is missing."""
        if np.any(rows < 0):
            raise InputError(f"The values are taken to be counts, but one of them is {np.nanmin(rows):g}.")
        scaled = (
            np.where(rows == 0, np.nan, rows) / self.depths if self.zero_is_missing else rows / self.depths
        )
        scaled[(scaled >= LEAST_COUNT).sum(axis=1) < self.least_samples] = np.nan
        return np.asarray(np.log2(scaled + _PSEUDOCOUNT))
