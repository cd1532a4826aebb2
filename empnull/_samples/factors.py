"""The covariance of the residuals among the samples, which all features share up to their own scale.

With many more features than samples it is estimated whole, so there is no number of factors to choose.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from empnull._basics.types import Floats
from empnull._samples.features import Features, Whitened
from empnull._samples.moderation import VariancePrior
from empnull._samples.rotation import Rotation

_ROUNDS, _SETTLED = 10, 0.03  # the features' scales and the covariance are estimated in turn, until then
_WEIGHTINGS = 5  # rounds, in which each sample's weight and its leverage are found from each other
_EMPTY = 1e-6  # of the median variance; a direction with less was removed from the data before


class Factors(NamedTuple):
    """Directions among the samples, the strongest first.

    The variances have a harmonic mean of 1. That is what is left of one direction given the others, and
    so what to expect of the contrast given the residuals if the groups were drawn at random.
    """

    directions: Floats
    variances: Floats

    @property
    def whitening(self) -> Floats:
        return self.directions / np.sqrt(self.variances)

    @property
    def noise(self) -> float:
        return float(self.variances[-1])

    @property
    def number(self) -> int:
        """Of those that stand out from the noise."""
        return int(np.sum(self.variances > self.noise))

    @property
    def chance(self) -> Floats:
        """The variance of the contrast's slope on each whitened factor, if the groups are random."""
        return (self.variances - self.noise) ** 2 / self.variances / self.variances.size


def _without_sampling_error(variances: Floats, features: int) -> Floats:
    """The smallest are made equal, as far as they lie within Marchenko and Pastur's law for pure noise."""
    left = np.arange(variances.size, 0, -1)
    means = np.cumsum(variances[::-1])[::-1] / left
    room = np.maximum(features - np.arange(variances.size), 1)
    first = int(np.argmax(variances <= means * (1 + np.sqrt(left / room)) ** 2))
    return np.append(variances[:first], np.full(left[first], means[first]))


def _covariance(found: Whitened, scales: Floats, residuals: Floats) -> Floats:
    scaled = found.rows.values @ residuals / np.sqrt(scales)[:, None]
    return np.asarray(scaled.T @ scaled + residuals.T @ found.rows.unseen @ residuals) / len(scaled)


def without_empty_directions(features: Features, rotation: Rotation) -> Rotation:
    """Duplicated samples, or a batch that was subtracted before, leave residuals that are always 0."""
    residuals = features.values[~features.missing.any(axis=1)] @ rotation.residuals
    if len(residuals) < 2 * residuals.shape[1]:
        return rotation
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
    variances, directions = np.linalg.eigh(residuals.T @ residuals)
    kept = variances > _EMPTY * np.quantile(variances, 0.75)
    return rotation if kept.all() else rotation._replace(residuals=rotation.residuals @ directions[:, kept])


def learn_factors(features: Features, rotation: Rotation) -> tuple[Factors, VariancePrior, Whitened]:
    """The factors, the prior of the variance that they leave, and the features without them."""
    factors, last = Factors(rotation.residuals, np.ones(rotation.residuals.shape[1])), 0.0
    for done in range(_ROUNDS + 1):
        found = features.whitened(factors.whitening, rotation.contrast)
        prior = VariancePrior.fit(found.squares, found.freedom, features.levels)
        scales = prior.posterior(found.squares, found.freedom, features.levels)[0]
        if done == _ROUNDS or (done > 1 and abs(np.log(factors.variances[0]) - last) < _SETTLED):
            break
        last = float(np.log(factors.variances[0]))
        variances, directions = np.linalg.eigh(_covariance(found, scales, rotation.residuals))
        variances = _without_sampling_error(np.maximum(variances[::-1], 1e-12), len(scales))
        factors = Factors(rotation.residuals @ directions[:, ::-1], variances * np.mean(1 / variances))
    return factors, prior, found


def uneven_noise(factors: Factors, contrast: Floats) -> float:
    """What the contrast has of extra variance because some samples are noisier, as one group's may be.

    Each sample's own variance is the one for which weighted least squares would leave its residual the
    precision that it has. The contrast's variance is then that of weighted least squares.
    """
    design, precisions = linalg.null_space(factors.directions.T), (factors.whitening**2).sum(axis=1)
    has_residual, weights = precisions > 1e-9, np.ones(precisions.size)
    for _ in range(_WEIGHTINGS):
        leverages = (np.linalg.qr(design * np.sqrt(weights)[:, None])[0] ** 2).sum(axis=1)
        weights[has_residual] = precisions[has_residual] / (1 - leverages[has_residual])
    along = contrast @ design
    return max(float(along @ np.linalg.solve(design.T * weights @ design, along)) - 1, 0.0)
