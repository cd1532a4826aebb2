"""Some rows of the matrix, and their contrasts and variances under any covariance of the samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats
from empnull._samples.gaps import Filled, filled
from empnull._samples.rotation import Rotation


class Whitened(NamedTuple):
    rows: Filled
    residuals: Floats
    squares: Floats

    @property
    def freedom(self) -> Floats:
        return self.rows.freedom


class Features(NamedTuple):
    """The rows that vary, with their mean in each gap.

    Attributes:
        varies: Which of the rows that came these are.
        levels: What the variance may follow: the mean, unless that is itself what is tested.
    """

    values: Floats
    missing: Bools
    levels: Floats
    varies: Bools

    @classmethod
    def of(cls, rows: Floats, rotation: Rotation) -> Features:
        missing = ~np.isfinite(rows)
        if missing.any():
            rows = np.where(missing, np.nan, rows)
        varies = np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
        if not varies.all():
            rows, missing = rows[varies], missing[varies]
        means = np.nanmean(rows, axis=1) if missing.any() else rows.mean(axis=1)
        values = np.where(missing, means[:, None], rows) if missing.any() else rows
        return cls(values, missing, 0 * means if rotation.tests_the_mean else means, varies)

    def whitened(self, whitening: Floats, contrast: Floats) -> Whitened:
        rows = filled(self.values, self.missing, whitening, contrast)
        residuals = rows.values @ whitening
        return Whitened(rows, residuals, np.einsum("ij,ij->i", residuals, residuals))
