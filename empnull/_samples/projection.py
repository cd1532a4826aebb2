"""Each feature's coordinates on the design and the factors.

A missing value is a free parameter, so each result is that of the samples that the feature has.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Bools, Floats, Ints
from empnull._samples.design import spans

_RIDGE = 1e-10  # keeps a gap solvable that the residuals do not see, as when a whole pair is missing
_GAPS = 1 << 14  # that are filled at once


class Rows(NamedTuple):
    """Features less their ``levels``, with any number in each gap. One that does not vary is all 0."""

    values: Floats
    missing: Bools | None
    levels: Floats
    means: Floats
    gaps: list[tuple[Ints, Ints]]  # batches of rows, and the samples that each lacks; padded with one more

    @classmethod
    def of(cls, values: Floats, design: Floats) -> Rows:
        """``values`` is changed in place."""
        size, missing = values.shape[1], None
        if not np.isfinite(sums := values.sum(axis=1, dtype=float)).all():
            missing = ~np.isfinite(values)
            np.copyto(values, np.nan, where=missing)
        varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
        if missing is not None:
            np.copyto(values, 0, where=missing)
            sums = values.sum(axis=1, dtype=float)
        means = np.where(
            varies, sums / np.maximum(size - (0 if missing is None else missing.sum(axis=1)), 1), np.nan
        )
        levels = (np.nan_to_num(means) * spans(design, np.ones(size))).astype(values.dtype)
        values -= levels[:, None]
        values[~varies] = 0
        if missing is not None:
            missing[~varies] = False
        return cls(
            values, missing, levels.astype(float), means, [] if missing is None else _batches(missing)
        )


def _batches(missing: Bools) -> list[tuple[Ints, Ints]]:
    counts, size, batches = missing.sum(axis=1), missing.shape[1], list[tuple[Ints, Ints]]()
    waiting = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    while waiting.size:
        most = counts[waiting[0]]
        part, waiting = np.split(waiting, [max(_GAPS // most, 1)])
        at = np.full((part.size, most), size)
        at[np.arange(most) < counts[part, None]] = np.flatnonzero(missing[part]) % size
        batches.append((part, at))
    return batches


class Projected(NamedTuple):
    """Of the rows with each gap filled by the value that fits best.

    Attributes:
        rest: The sum of squares outside the space.
        freedom: The residual degrees of freedom; 0 for a row that does not vary.
        unseen: For each sample, the variance that its gaps hide, in units of the noise and over all rows.
    """

    coordinates: Floats
    rest: Floats
    freedom: Floats
    unseen: Floats


class Space(NamedTuple):
    """Orthonormal directions among the samples: first the design's, and then the factors'.

    ``signal`` is the share of each direction's variance that is no noise, which is 1 for the design.
    """

    basis: Floats
    signal: Floats
    rank: int  # of the design

    @classmethod
    def of(cls, design: Floats) -> Space:
        return cls(design, np.ones(design.shape[1]), design.shape[1])

    def project(self, rows: Rows, fills: bool = False) -> Projected:
        """With ``fills``, the fitted values are left in the gaps of ``rows``."""
        values, (size, _) = rows.values, self.basis.shape
        if rows.missing is not None:
            values *= ~rows.missing
        coordinates = (values @ self.basis.astype(values.dtype)).astype(float)
        squares, unseen = np.einsum("ij,ij->i", values, values, dtype=float), np.zeros(size + 1)
        freedom, root = np.where(np.isnan(rows.means), 0.0, size - self.rank), np.sqrt(self.signal)
        for part, at, own, gain in self._gaps(rows):
            filled, is_gap = np.einsum("rgk,rk->rg", gain, coordinates[part] * root), at < size
            coordinates[part] += np.einsum("rgk,rg->rk", own, filled) / root
            squares[part] += np.einsum("rg,rg->r", filled, filled)
            variances = is_gap + np.einsum("rgk,rgk->rg", own, gain)
            freedom[part] -= np.round(is_gap.sum(axis=1) - _RIDGE * variances.sum(axis=1))
            unseen += np.bincount(at.ravel(), np.where(variances < size, variances, 0).ravel(), size + 1)
            if fills:
                values[np.repeat(part, is_gap.sum(axis=1)), at[is_gap]] = filled[is_gap]
        rest = squares - np.einsum("ij,ij->i", coordinates, coordinates)
        rest[rest < 10 * np.finfo(values.dtype).eps * squares] = 0
        coordinates[:, : self.rank] += np.outer(rows.levels, self.basis[:, : self.rank].sum(axis=0))
        return Projected(coordinates, rest, freedom, unseen[:-1])

    def gap_covariance(self, rows: Rows, weights: Floats) -> Floats:
        """What the gaps add to the covariance of some sums of coordinates, in units of the noise."""
        found = np.zeros((len(rows.means), weights.shape[1], weights.shape[1]))
        weights = weights / np.sqrt(self.signal)[:, None]
        for part, _, own, gain in self._gaps(rows):
            found[part] = (own @ weights).swapaxes(1, 2) @ (gain @ weights)
        return found

    def _gaps(self, rows: Rows) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Batches of rows: their gaps, the directions A at those, and (I - AA')⁻¹A. Padding has A = 0."""
        width = self.basis.shape[1]
        scaled = np.vstack([self.basis * np.sqrt(self.signal), np.zeros(width)])
        for part, at in rows.gaps:
            most = at.shape[1]
            own = scaled.take(at, axis=0)
            if most < width:  # the smaller of two systems with the same answer
                gain = np.linalg.solve((1 + _RIDGE) * np.eye(most) - own @ own.swapaxes(1, 2), own)
            else:
                gain = own @ np.linalg.inv((1 + _RIDGE) * np.eye(width) - own.swapaxes(1, 2) @ own)
            yield part, at, own, gain
