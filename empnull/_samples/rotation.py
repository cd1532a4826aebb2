"""Turn a feature's samples into one contrast and the residuals, which are independent of each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.types import Floats

_RANK = 1e-8  # of the largest singular value, below which a column adds nothing


class Rotation(NamedTuple):
    """Orthonormal directions among the samples.

    Attributes:
        contrast: The direction of the effect that is tested.
        unit: The effect for each unit of the contrast.
        residuals: The directions that the design leaves free, as columns.
    """

    contrast: Floats
    unit: float
    residuals: Floats

    @classmethod
    def of(cls, design: Floats, weights: Floats) -> Rotation | None:
        """For a weighted sum of the design's coefficients; None if the design does not determine it."""
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        left, values, right = np.linalg.svd(design / lengths)
        rank, weights = int(np.sum(values > _RANK * values[0])), weights / lengths
        if not weights.any() or np.linalg.norm(right[rank:] @ weights) > 1e-6 * np.linalg.norm(weights):
            return None
        estimate = left[:, :rank] @ (right[:rank] @ weights / values[:rank])
        unit = float(np.linalg.norm(estimate))
        return cls(estimate / unit, unit, left[:, rank:])

    @property
    def tests_the_mean(self) -> bool:
        return bool(abs(self.contrast.sum()) > 1e-6)

    @property
    def smallest_group(self) -> float:
        """The samples in it, or what stands for that in any design: one over the largest leverage."""
        return float(1 / (1 - (self.residuals**2).sum(axis=1)).max())
