"""A design matrix as directions among the samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.types import Floats

_RANK = 1e-8  # of the largest singular value, below which a column adds nothing


class Design(NamedTuple):
    """An orthonormal basis of the design's columns, and the coefficients that each of its vectors has."""

    basis: Floats
    coefficients: Floats
    row_space: Floats
    lengths: Floats

    @classmethod
    def of(cls, matrix: Floats) -> Design:
        lengths = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
        left, values, right = np.linalg.svd(matrix / lengths, full_matrices=False)
        kept = values > _RANK * values[0]
        return cls(left[:, kept], right[kept].T / values[kept], right[kept], lengths)

    @property
    def freedom(self) -> int:
        return self.basis.shape[0] - self.basis.shape[1]

    @property
    def smallest_group(self) -> float:
        """The samples in it, or what stands for that in any design: one over the largest leverage."""
        return float(1 / (self.basis**2).sum(axis=1).max())

    def estimator(self, weights: Floats) -> Floats | None:
        """The weights of the samples that estimate each row's sum of coefficients, as columns.

        It is None if the design does not determine them.
        """
        weights = np.atleast_2d(weights) / self.lengths
        outside = weights - weights @ self.row_space.T @ self.row_space
        if np.any(np.linalg.norm(outside, axis=1) >= 1e-6 * np.linalg.norm(weights, axis=1)):
            return None
        return np.asarray(self.basis @ (weights @ self.coefficients).T)


def spans(basis: Floats, vector: Floats) -> bool:
    return bool(np.linalg.norm(vector - basis @ (vector @ basis)) < 1e-6 * np.linalg.norm(vector))
