"""The local false discovery rate, from mixtures fitted around a given null."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from empnull._basics.types import Floats
from empnull._data.cells import Cells
from empnull._data.spikes import clean
from empnull._data.summary import Summary, cells_of
from empnull._mixture import candidates, shape
from empnull._mixture.average import Mixture
from empnull._mixture.bins import REACH, Bins
from empnull._mixture.family import SHAPE, Family
from empnull._mixture.fitting import default_model
from empnull._mixture.scoring import components
from empnull.noise._base import Noise
from empnull.noise._builtin import gaussian

_STEP = 0.04  # of the grid, in asinh(spreads): even near the null, logarithmic far from it
_HALF = 200  # grid points each side, out to 1,500 spreads
_GRID = np.sinh(_STEP * np.arange(-_HALF, _HALF + 1))
_LEAST_WEIGHT = 5e-3  # mixtures with less are not evaluated
_SAME_MEDIAN = 0.004  # scales; the cells of a large study can move its median this far
_FARTHEST_SCORE = 40.0  # a normal score whose tail is past the smallest float


@dataclass(frozen=True, eq=False)
class Posterior:
    """The likely mixtures of a fit, kept so that the local fdr of the same data needs no second one."""

    bins: Bins
    family: Family
    theta: Floats
    weights: Floats
    null: tuple[float, float]  # in the bins' units
    data: tuple[int, float]  # the number of tests and their standardised median, to know them again

    @classmethod
    def of(cls, mixture: Mixture, summary: Summary) -> Posterior:
        bins, likely = mixture.bins, mixture.weights > _LEAST_WEIGHT
        null = (mixture.loc - bins.centre) / bins.unit, mixture.scale / bins.unit
        data = summary.n, (float(summary.quantile(0.5)) - mixture.loc) / mixture.scale
        weights = mixture.weights[likely] / mixture.weights[likely].sum()
        return cls(bins, mixture.family.take(likely), mixture.fits.theta[likely], weights, null, data)

    def is_of(self, summary: Summary, loc: float, scale: float) -> bool:
        if summary.n != self.data[0] or summary.n == sum(summary.n_infinite):
            return False
        return abs((float(summary.quantile(0.5)) - loc) / scale - self.data[1]) < _SAME_MEDIAN


@dataclass(frozen=True, eq=False)
class LocalFdr:
    """The probability that a standard score is null, as a function that never rises away from 0.

    ``log_table`` has one row; or a row for each stratum of a covariate, and a last one for all together.
    """

    noise: Noise
    log_table: Floats

    @classmethod
    def of(cls, summary: Summary, noise: Noise, loc: float, scale: float, shaped: bool) -> LocalFdr:
        """Fit around the null ``loc + scale * noise``, which may have a shape of its own if ``shaped``."""
        cells, law = cells_of(summary), noise
        if cells.values.size == 0:
            return cls(noise, np.zeros((1, _GRID.size)))
        if not _is_symmetric(noise):  # the mixtures need symmetry, so fit them to normal scores
            low, high = (
                _scores(noise, (cells.values + side * cells.widths / 2 - loc) / scale) for side in (-1, 1)
            )
            cells, law, loc, scale = Cells((low + high) / 2, cells.counts, high - low), gaussian, 0.0, 1.0
        sample, _ = clean(cells, sum(summary.n_infinite), law)
        model = default_model(law) if shaped else candidates.ROUGH
        mixture = Mixture.fit(
            Bins.of(sample, law, loc, scale, wide=False), model, (True, True), least_share=0.01
        )
        return cls(noise, _tabulate(Posterior.of(mixture, summary)))

    @classmethod
    def from_posterior(cls, posterior: Posterior) -> LocalFdr:
        return cls(posterior.bins.noise, _tabulate(posterior))

    def by_stratum(self, odds_ratios: Callable[[Floats], Floats]) -> LocalFdr:
        """The same in strata whose odds of an effect, at each standard score, are some times the usual."""
        odds = np.expm1(-self.log_table) * np.minimum(odds_ratios(_GRID * self.noise.quartile_spread), 1e6)
        table = -np.log1p(odds)
        for side in (slice(_HALF, None), slice(_HALF, None, -1)):
            table[:, side] = np.minimum.accumulate(table[:, side], axis=1)
        return replace(self, log_table=np.concatenate([table, self.log_table]))

    def at(self, standard: Floats, strata: Floats | None = None) -> Floats:
        position: Floats
        position = (
            standard / self.noise.quartile_spread
            if _is_symmetric(self.noise)
            else _scores(self.noise, standard)
        )
        position = np.clip(np.arcsinh(position) / _STEP + _HALF, 0, 2 * _HALF - 1e-6)
        index = np.fmax(position, 0).astype(np.intp)  # fmax turns NaN to 0; it comes back below
        position -= index
        index += _GRID.size * (len(self.log_table) - 1 if strata is None else strata.astype(np.intp))
        table = self.log_table.ravel()
        below = table[index]
        position *= table[1:][index] - below
        position += below
        lfdr = np.exp(position, out=position)
        lfdr[np.isinf(standard)] = 0
        return lfdr


def _is_symmetric(noise: Noise) -> bool:
    return bool(getattr(noise, "symmetric", True))


def _scores(noise: Noise, x: Floats) -> Floats:
    return np.clip(noise.normal_scores(x), -_FARTHEST_SCORE, _FARTHEST_SCORE)


def _tabulate(posterior: Posterior) -> Floats:
    from scipy.optimize import isotonic_regression

    bins = posterior.bins
    family = posterior.family
    noise = posterior.bins.noise
    (loc, scale) = posterior.null
    x = loc + scale * noise.quartile_spread * _GRID
    shares, locs, scales = components(bins, posterior.theta)
    densities, shaped = bins.densities(x, locs, scales), family.shaped
    if shaped.any():
        densities[shaped, 0] = shape.densities(
            bins, x, locs[shaped, 0], scales[shaped, 0], posterior.theta[shaped, SHAPE]
        )
    nulls, effects = (
        ((shares * kind)[:, None] @ densities)[:, 0] for kind in (~family.is_effect, family.is_effect)
    )
    # Beyond the histogram, spread whatever the mixture does not expect there over a heavy tail.
    inside = bins.expected(shares, locs, scales)[:, 0].sum(axis=(1, 2))
    expected_outside = (shares.sum(axis=1) - inside) * bins.n
    strays = np.maximum(bins.n - bins.counts.sum() - expected_outside, 0)[:, None]
    reach = REACH * noise.quartile_spread
    effects += (1 + 2 * strays * (np.abs(x) > bins.edges[-1])) / (
        bins.n * np.pi * reach * (1 + (x / reach) ** 2)
    )

    weights = posterior.weights
    lfdr = weights @ (nulls / (nulls + effects))
    mass = weights @ (nulls + effects) * np.cosh(np.arcsinh(_GRID))
    for side in (slice(_HALF + 1, None), slice(_HALF - 1, None, -1)):
        lfdr[side] = isotonic_regression(lfdr[side].copy(), weights=mass[side].copy(), increasing=False).x
    lfdr[_HALF] = lfdr[_HALF - 1 : _HALF + 2 : 2].max()
    return np.asarray(np.log(np.clip(lfdr, 1e-280, 1)))[None]
