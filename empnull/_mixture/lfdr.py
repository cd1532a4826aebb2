"""The local false discovery rate, from mixtures fitted around a given null."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from empnull._basics.types import Floats
from empnull._data.arrays import elementwise
from empnull._data.cells import Cells
from empnull._data.spikes import clean
from empnull._data.summary import Summary, cells_of
from empnull._mixture import candidates, shape
from empnull._mixture.average import Mixture
from empnull._mixture.bins import REACH, Bins
from empnull._mixture.family import SHAPE
from empnull._mixture.scoring import components
from empnull._mixture.survey import default_model
from empnull.noise._base import Noise
from empnull.noise._builtin import gaussian

_STEP = 0.0125  # of the grid, in asinh(spreads): even near the null, logarithmic far from it
_HALF = 1000  # grid points each side, out to 100,000 spreads
_GRID = np.sinh(_STEP * np.arange(-_HALF, _HALF + 1))
_LEAST_WEIGHT = 1e-3  # mixtures with less are not evaluated
_FARTHEST_SCORE = 40.0  # a normal score whose tail is past the smallest float


@dataclass(frozen=True, eq=False)
class LocalFdr:
    """The probability that a score is null, as a function that never rises away from the null."""

    noise: Noise
    loc: float
    scale: float
    log_table: Floats

    @classmethod
    def of(cls, summary: Summary, noise: Noise, loc: float, scale: float, shaped: bool) -> LocalFdr:
        """Fit around the null ``loc + scale * noise``, which may have a shape of its own if ``shaped``."""
        cells, flat = cells_of(summary), cls(noise, loc, scale, np.zeros(_GRID.size))
        if cells.values.size == 0:
            return flat
        if not _is_symmetric(noise):  # the mixtures need symmetry, so fit them to normal scores
            low, high = (
                _scores(noise, (cells.values + side * cells.widths / 2 - loc) / scale) for side in (-1, 1)
            )
            cells, noise, loc, scale = Cells((low + high) / 2, cells.counts, high - low), gaussian, 0.0, 1.0
        sample, _ = clean(cells, sum(summary.n_infinite), noise)
        bins = Bins.of(sample, noise, loc, scale, wide=False)
        model = default_model(noise) if shaped else candidates.ROUGH
        return replace(flat, log_table=_tabulate(Mixture.fit(bins, model, (True, True), least_share=0.01)))

    def apply(self, z: Any) -> Any:
        """The local fdr of each score, in the form that ``z`` has."""
        return elementwise(self._at, z)

    def _at(self, z: Floats) -> Floats:
        position: Floats
        if _is_symmetric(self.noise):
            position = (z - self.loc) / self.scale / self.noise.quartile_spread
        else:
            position = _scores(self.noise, (z - self.loc) / self.scale)
        position = np.clip(np.arcsinh(position) / _STEP + _HALF, 0, 2 * _HALF - 1e-6)
        index = np.fmax(position, 0).astype(np.intp)  # fmax turns NaN to 0; it comes back below
        position -= index
        position *= np.diff(self.log_table)[index]
        position += self.log_table[index]
        lfdr = np.exp(position, out=position)
        lfdr[np.isinf(z)] = 0
        return lfdr


def _is_symmetric(noise: Noise) -> bool:
    return bool(getattr(noise, "symmetric", True))


def _scores(noise: Noise, x: Floats) -> Floats:
    return np.clip(noise.normal_scores(x), -_FARTHEST_SCORE, _FARTHEST_SCORE)


def _tabulate(mixture: Mixture) -> Floats:
    from scipy.optimize import isotonic_regression

    bins, noise = mixture.bins, mixture.bins.noise
    x, likely = _GRID * noise.quartile_spread, mixture.weights > _LEAST_WEIGHT
    shares, locs, scales = (part[likely] for part in components(bins, mixture.fits.theta))
    densities, shaped = bins.densities(x, locs, scales), mixture.family.shaped[likely]
    if shaped.any():
        shapes = mixture.fits.theta[likely][shaped, SHAPE]
        densities[shaped, 0] = shape.densities(bins, x, locs[shaped, 0], scales[shaped, 0], shapes)
    densities *= shares[..., None]
    is_effect = mixture.family.is_effect[likely, :, None]
    nulls, effects = (densities * ~is_effect).sum(axis=1), (densities * is_effect).sum(axis=1)
    # Beyond the histogram, spread whatever the mixture does not expect there over a heavy tail.
    expected_outside = shares.sum(axis=1) * bins.n - mixture.fits.rates[likely].sum(axis=1)
    strays = np.maximum(bins.n - bins.counts.sum() - expected_outside, 0)[:, None]
    reach = REACH * noise.quartile_spread
    effects += (1 + 2 * strays * (np.abs(x) > bins.edges[-1])) / (
        bins.n * np.pi * reach * (1 + (x / reach) ** 2)
    )

    weights = mixture.weights[likely] / mixture.weights[likely].sum()
    lfdr = weights @ (nulls / (nulls + effects))
    mass = weights @ (nulls + effects) * np.cosh(np.arcsinh(_GRID))
    for side in (slice(_HALF + 1, None), slice(_HALF - 1, None, -1)):
        lfdr[side] = isotonic_regression(lfdr[side].copy(), weights=mass[side].copy(), increasing=False).x
    lfdr[_HALF] = lfdr[_HALF - 1 : _HALF + 2 : 2].max()
    return np.asarray(np.log(np.clip(lfdr, 1e-300, 1)))
