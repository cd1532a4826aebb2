"""Average the fitted mixtures by their evidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from empnull._basics.types import Floats
from empnull._mixture import candidates, misfit, origin, shape
from empnull._mixture.bins import Bins
from empnull._mixture.candidates import CandidateSet
from empnull._mixture.family import NULL_LOC, NULL_SCALE, SHAPE, Family, family_of
from empnull._mixture.scoring import Fits, Objective, components, maximise, maximise_each
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian

# Where effects reach into the null, some are too small to see and bias it. This much of the
# overlap is added to the standard errors, which gives nominal coverage on random effect shapes.
_UNSEEN = 0.33
_SHAPE_IN_DOUBT = 0.25  # the probability of a shape of its own
_AS_WELL = 4.0  # log-likelihood
_STILL_OPEN = 7.0  # log odds; a reading this far behind loses by its prior, not by the counts
_REFIT_FROM = 1.4  # dispersion; below it the fits barely move
# Real tests are correlated, and no candidate fits them exactly, so the counts of a large study
# carry this many times less information than those of independent tests. A small one loses less.
_CORRELATED, _HALFWAY = 2.5, 2000


class Peak(NamedTuple):
    """A share of the tests, with their location and scale."""

    share: float
    loc: float
    scale: float


@dataclass(frozen=True, eq=False)
class Mixture:
    """The fitted mixtures and their weights. Locations and scales are in the data's own units."""

    objective: Objective
    family: Family
    fits: Fits

    @classmethod
    def fit(
        cls, bins: Bins, model: CandidateSet, held: tuple[bool, bool], least_share: float = 0.5
    ) -> Mixture:
        """Fit a model; ``held`` says whether the bins' centre and unit are the null's own."""
        return cls.fit_each([bins], model, held, least_share)[0]

    @classmethod
    def fit_each(
        cls, studies: Sequence[Bins], model: CandidateSet, held: tuple[bool, bool], least_share: float = 0.5
    ) -> list[Mixture]:
        """The same for several studies with normal noise and as many bins."""
        family = family_of(model, *held, isinstance(studies[0].noise, Gaussian))
        objectives = [
            Objective(one, 1 + model.knows_z * (_CORRELATED - 1) * one.n / (one.n + _HALFWAY), least_share)
            for one in studies
        ]
        fitted = zip(objectives, maximise_each(objectives, family), strict=True)
        return [cls(objective, family, fits).at_own_dispersion() for objective, fits in fitted]

    def at_own_dispersion(self) -> Mixture:
        # Judged once, by the fit that believes the data most: after a refit, real structure that
        # the simpler mixtures miss would pass for more dispersion, and so on without end.
        if self.raggedness < _REFIT_FROM:
            return self
        objective = replace(self.objective, dispersion=self.objective.dispersion * self.raggedness)
        return Mixture(objective, self.family, maximise(objective, self.family, self.fits.theta))

    @property
    def bins(self) -> Bins:
        return self.objective.bins

    @cached_property
    def evidence(self) -> Floats:
        """The log marginal likelihood of each mixture, by Laplace's approximation."""
        family = self.family
        # The shape's prior is a whole density, so its terms keep the 2π that the others cancel.
        prior = np.where(family.precision > 0, family.precision, np.where(family.free, 2 * np.pi, 1))
        occam = 0.5 * (np.log(prior).sum(axis=1) - np.linalg.slogdet(self.fits.information)[1])
        return np.asarray(self.fits.objective + occam + family.log_odds)

    def softened_weights(self, temperature: float) -> Floats:
        """The weights if the evidence were this many times weaker."""
        odds = np.exp((self.evidence - self.evidence.max()) / temperature)
        return np.asarray(odds / odds.sum())

    @cached_property
    def weights(self) -> Floats:
        return self.softened_weights(1)

    @cached_property
    def components(self) -> tuple[Floats, Floats, Floats]:
        """The share, location and scale of each mixture's components, the null first.

        A shaped null has its mean and standard deviation.
        """
        shares, locs, scales = components(self.bins, self.fits.theta)
        if self.family.shaped.any():
            locs[self.family.shaped, 0], scales[self.family.shaped, 0] = self._moments[:2]
        return shares, self.bins.centre + self.bins.unit * locs, self.bins.unit * scales

    @cached_property
    def _moments(self) -> Floats:
        theta = self.fits.theta[self.family.shaped]
        return shape.moments(self.bins, theta[:, NULL_LOC], np.exp(theta[:, NULL_SCALE]), theta[:, SHAPE])

    @cached_property
    def loc(self) -> float:
        centre = self.bins.centre
        held = not self.family.free[0, NULL_LOC]
        return centre if held else centre + float(self.weights @ (self.components[1][:, 0] - centre))

    @cached_property
    def scale(self) -> float:
        unit, held = self.bins.unit, not self.family.free[0, NULL_SCALE]
        log_ratio = self.weights @ np.log(self.components[2][:, 0] / unit)
        scale = unit if held else unit * float(np.exp(log_ratio))
        return (
            scale * origin.widening(scale, self.bins.n)
            if self.family.has_shape_terms and not held
            else scale
        )

    @property
    def null_share(self) -> float:
        return min(float(self.weights @ self.components[0][:, 0]), 1.0)

    @property
    def narrow_share(self) -> float:
        return float(self.weights @ (self.components[0] * self.family.is_narrow).sum(axis=1))

    @property
    def shaped_weight(self) -> float:
        """The probability that the null has a shape of its own."""
        return float(self.weights @ self.family.shaped)

    def skewness_and_kurtosis(self) -> tuple[float, float]:
        """Of the null, if it has a shape of its own."""
        skewness, kurtosis = self._moments[2:] @ self.weights[self.family.shaped] / self.shaped_weight
        return float(skewness), float(kurtosis)

    def narrow_minority(self) -> Peak | None:
        """The narrow minority, if the fit has one."""
        is_narrow = self.family.is_narrow
        weights = self.weights[is_narrow.any(axis=1)]
        if weights.sum() < 0.5:
            return None
        return Peak(*(float(weights @ part[is_narrow] / weights.sum()) for part in self.components))

    def effects(self, side: float = 0) -> Peak:
        """The effects as one group: all, or those centred on the side of the null with this sign."""
        shares, locs, scales = self.components
        away = (locs - self.loc) / self.scale
        chosen = self.family.is_effect & ((side == 0) | (side * (locs - locs[:, :1]) > 0))
        weights = self.weights[:, None] * shares * chosen
        total = float(weights.sum()) + 1e-12
        mean = float((weights * away).sum()) / total
        variance = float((weights * ((away - mean) ** 2 + (scales / self.scale) ** 2)).sum()) / total
        return Peak(total, self.loc + self.scale * mean, self.scale * variance**0.5)

    def two_peaks(self, shaped: bool = False) -> tuple[Peak, Peak]:
        """The null and the largest other peak that is as narrow. A ``shaped`` null can span both."""
        best = np.argmax(np.where(self.family.shaped > shaped, -np.inf, self.evidence))
        shares, locs, scales = peaks = np.array([part[best] for part in self.components])
        apart = np.abs(locs - locs[0]) > scales[0] * self.bins.noise.quartile_spread
        shares[1:] *= (apart & (scales < 1.3 * scales[0]))[1:]
        return Peak(*peaks[:, 0].tolist()), Peak(*peaks[:, 1 + np.argmax(shares[1:])].tolist())

    def beside_alike_effects(self) -> Peak | None:
        """The null beside effects of one size, if the evidence leaves that open."""
        evidence = np.where(self.family.is_alike, self.evidence, -np.inf)
        best = np.argmax(evidence)
        return self._null_of(best) if evidence[best] > self.evidence.max() - _STILL_OPEN else None

    def skewed_instead(self) -> Peak | None:
        """A shaped null that fits the counts as well as the effects of one size that are believed."""
        if self.weights @ self.family.is_alike < 0.5:
            return None
        best = np.argmax(np.where(self.family.shaped, self.evidence, -np.inf))
        own, other = self.objective.log_likelihood(self.fits.rates[[np.argmax(self.weights), best]])
        return self._null_of(best) if other > own - _AS_WELL else None

    def _null_of(self, row: np.intp) -> Peak:
        return Peak(*(float(part[row, 0]) for part in self.components))

    @cached_property
    def raggedness(self) -> float:
        """The dispersion of the counts about the best fit."""
        best = int(np.argmax(self.fits.objective))
        return misfit.raggedness(self.bins, self.fits.rates[best], int(self.family.free[best].sum()))

    @cached_property
    def overlap(self) -> float:
        """Effects per null test within one spread of the null's centre."""
        bins = self.bins
        shares, locs, scales = components(bins, self.fits.theta)
        effects = bins.expected(shares * self.family.is_effect * bins.n, locs, scales)[:, 0].sum(axis=1)
        inside = self.scale * bins.noise.quartile_spread - np.abs(
            bins.centre + bins.unit * bins.middles - self.loc
        )
        core = np.clip(inside / (bins.unit * bins.width) + 0.5, 0, 1)
        inner = float(self.weights @ effects @ core)
        return inner / max(float(self.weights @ self.fits.rates @ core) - inner, 1e-9)

    def best_under(self, dispersion: float | Floats) -> float:
        """The best mixture's evidence at another dispersion, so that two fits can be compared."""
        objective = replace(self.objective, dispersion=dispersion)
        return float(
            Mixture(objective, self.family, objective(self.fits.theta, self.family)).evidence.max()
        )

    def under(self, noise: Noise) -> Mixture:
        """The same bins under another noise law, with at most one group of effects on each side."""
        bins = replace(self.bins, noise=noise, unit=self.bins.unit / noise.quartile_spread)
        bins = replace(bins, edges=bins.edges * noise.quartile_spread)
        family = family_of(candidates.SIMPLE, *~self.family.free[0, [NULL_LOC, NULL_SCALE]], False)
        objective = replace(self.objective, bins=bins)
        return Mixture(objective, family, maximise_each([objective], family)[0])

    @cached_property
    def centre_misfit(self) -> tuple[float, float]:
        """Near the null: a lower bound on the dispersion, and the share of tests misplaced."""
        return misfit.near_centre(self.bins, self.weights @ self.fits.rates, self.loc, self.scale)

    @property
    def is_ragged(self) -> bool:
        return self.centre_misfit[0] > misfit.RAGGED and self.centre_misfit[1] > misfit.MISPLACED

    @property
    def is_shaped(self) -> bool:
        return self.shaped_weight > 0.5

    @property
    def shape_in_doubt(self) -> bool:
        """Whether the null may not follow the noise law."""
        return self.shaped_weight > _SHAPE_IN_DOUBT or self.is_ragged

    @cached_property
    def standard_errors(self) -> tuple[float, float]:
        """Of the location and the log scale: within the mixtures, between them, and unseen."""
        columns, (_, locs, scales) = [NULL_LOC, NULL_SCALE], self.components
        units = np.eye(self.fits.theta.shape[1])[None, :, columns]
        within = np.linalg.solve(self.fits.information, units)[:, columns, [0, 1]]
        within[:, 0] *= (self.bins.unit / self.scale) ** 2
        between = np.array([(locs[:, 0] - self.loc) / self.scale, np.log(scales[:, 0] / self.scale)]).T ** 2
        variances = self.weights @ (within + between) + (_UNSEEN * self.overlap) ** 2
        loc_se, log_scale_se = np.sqrt(variances) * self.family.free[0, columns]
        return self.scale * float(loc_se), float(log_scale_se)
