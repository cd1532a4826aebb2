"""The model of a matrix: learned from some of its rows, and then applied to all, a chunk at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._samples.factors import Factors, learn_factors, uneven_noise, without_empty_directions
from empnull._samples.features import Features
from empnull._samples.moderation import VariancePrior
from empnull._samples.rotation import Rotation
from empnull._samples.shift import Shift, learn_shift

LEAST_FEATURES, LEAST_FREEDOM = 100, 3  # that it takes to learn factors


class TTests(NamedTuple):
    """A t test of each feature; NaN where there is none."""

    effect: Floats
    se: Floats
    freedom: Floats


class Hidden(NamedTuple):
    factors: Factors
    prior: VariancePrior
    shift: Shift


@dataclass(frozen=True, eq=False)
class SampleModel:
    """``hidden`` is None if there are too few samples or features, which leaves the moderated t test."""

    rotation: Rotation
    prior: VariancePrior
    hidden: Hidden | None

    @classmethod
    def learn(cls, rows: Floats, rotation: Rotation, controls: Bools) -> SampleModel:
        features = Features.of(rows, rotation)
        if not len(features.values):
            raise InputError("No feature can be tested: each is constant, missing, or has too few counts.")
        rotation = without_empty_directions(features, rotation)
        plain = features.whitened(rotation.residuals, rotation.contrast)
        prior = VariancePrior.fit(plain.squares, plain.freedom, features.levels)
        usable = (plain.freedom > 0) & ~np.isnan(plain.rows.inflation)
        if (
            usable.sum() < LEAST_FEATURES
            or rotation.residuals.shape[1] < LEAST_FREEDOM
            or not prior.freedom
        ):
            return cls(rotation, prior, None)
        controls = controls[features.varies][usable]
        features = Features(
            features.values[usable], features.missing[usable], features.levels[usable], usable
        )
        factors, rest, found = learn_factors(features, rotation)
        variances, freedom = rest.posterior(found.squares, found.freedom, features.levels)
        contrasts, inflation = found.rows.values @ rotation.contrast, found.rows.inflation
        uneven = uneven_noise(factors, rotation.contrast)
        for _ in range(2 if features.missing.any() else 1):  # what a gap costs depends on the shift
            errors = np.sqrt(variances * np.nan_to_num(inflation, nan=1e9))
            shift = learn_shift(contrasts, found.residuals, errors, freedom, factors, uneven, controls)
            adjusted = rotation.contrast - factors.whitening @ shift.slopes
            inflation = (
                1 + (features.whitened(factors.whitening, adjusted).rows.inflation - 1) / shift.variance
            )
        return cls(rotation, prior, Hidden(factors, rest, shift))

    def test(self, rows: Floats) -> tuple[TTests, TTests]:
        """The tests without the hidden factors, and the ordinary moderated ones."""
        features, (contrast, unit, residuals) = Features.of(rows, self.rotation), self.rotation

        def spread_out(effect: Floats, variance: Floats, freedom: Floats) -> TTests:
            whole = np.full((3, len(rows)), np.nan)
            whole[:, features.varies] = np.where(
                variance > 0, [unit * effect, unit * np.sqrt(variance), freedom], np.nan
            )
            return TTests(*whole)

        plain = features.whitened(residuals, contrast)
        variance, freedom = self.prior.posterior(plain.squares, plain.freedom, features.levels)
        ordinary = spread_out(plain.rows.values @ contrast, variance * plain.rows.inflation, freedom)
        if self.hidden is None:
            return ordinary, ordinary
        factors, prior, (slopes, offset, believed, null_variance, _) = self.hidden
        adjusted = contrast - believed * (factors.whitening @ slopes)
        found = features.whitened(factors.whitening, adjusted)
        # The shift that is not taken away is as uncertain as it is in the ordinary test.
        rest = prior.posterior(found.squares, found.freedom, features.levels)
        variance, freedom = believed * np.array(rest) + (1 - believed) * np.array([variance, freedom])
        variance *= np.where(
            np.isnan(plain.rows.inflation), np.nan, null_variance + found.rows.inflation - 1
        )
        return spread_out(found.rows.values @ adjusted - believed**2 * offset, variance, freedom), ordinary

    def places(self, most: int) -> Floats:
        """Each sample's place on the leading factors, as columns, with the groups' shift along them."""
        if self.hidden is None:
            return np.empty((self.rotation.contrast.size, 0))
        factors, _, shift = self.hidden
        shown = slice(min(factors.number, most))
        strengths = factors.variances[shown] - factors.noise
        shifts = shift.believed * shift.slopes[shown] * np.sqrt(factors.variances[shown]) / strengths
        places = (factors.directions[:, shown] + np.outer(self.rotation.contrast, shifts)) * np.sqrt(
            strengths
        )
        return np.asarray(
            places * np.sign(places[np.abs(places).argmax(axis=0), np.arange(strengths.size)])
        )

    def sample_variances(self) -> Floats:
        """Each sample's own variance, over that of the median sample."""
        if self.hidden is None:
            return np.ones(self.rotation.contrast.size)
        directions, variances = self.hidden.factors
        free = (directions**2).sum(axis=1)
        own = np.where(free > 1e-9, directions**2 @ variances / np.maximum(free, 1e-9), np.nan)
        return np.asarray(np.nan_to_num(own / np.nanmedian(own), nan=1))
