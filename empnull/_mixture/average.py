"""Average the fitted mixtures by their evidence."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from empnull._mixture import misfit
from empnull._mixture.bins import Bins
from empnull._mixture.scoring import Fits, Objective, maximise
from empnull._mixture.shapes import LOC, SCALE, Shapes, shapes, starts
from empnull._types import Floats
from empnull.noise._base import Noise
from empnull.noise._builtin import Gaussian

# Where effects reach into the null, some are too small to see and bias it. This much of the
# overlap is added to the standard errors, which gives nominal coverage on random effect shapes.
_UNSEEN = 0.33
# A narrow minority that presses against its limit of a third is more often the null itself, among
# many wide effects. Past this share it is charged, times √n, about what those effects would be.
_LARGE, _DOUBT = 0.29, 3.0
# A third of the tests within two spreads of the null, as a second hump of one peak, is more often a
# wave made by correlated tests than effects. Real ones soon outweigh this charge, times √n.
_CROWDING_SHARES, _CROWDING_DISTANCES = (0.28, 0.36), (2.2, 2.7)
_CROWDING_DOUBT, _MOST_DOUBT = 0.12, 18.0
_REFIT_FROM = 1.4  # dispersion; below it the fits barely move


@dataclass(frozen=True, eq=False)
class Mixture:
    """The fitted mixtures and their weights. Locations and scales are in the data's own units."""

    objective: Objective
    family: Shapes
    fits: Fits

    @classmethod
    def fit(
        cls, bins: Bins, hold_loc: bool, hold_scale: bool, wide_scale: float, least_share: float = 0.5
    ) -> Mixture:
        family = shapes(hold_loc, hold_scale, isinstance(bins.noise, Gaussian))
        objective = Objective(bins, 1.0, least_share)
        mixture = cls(objective, family, maximise(objective, family, starts(family, bins, wide_scale)))
        # Judged once, by the fit that believes the data most: after a refit, real structure that
        # the simpler mixtures miss would pass for more dispersion, and so on without end.
        rates = mixture._undoubted_weights @ mixture.fits.rates
        dispersion = max(mixture.raggedness, misfit.waviness(bins, rates, mixture.scale))
        if dispersion < _REFIT_FROM:
            return mixture
        objective = Objective(bins, dispersion, least_share)
        return cls(objective, family, maximise(objective, family, mixture.fits.theta))

    @property
    def bins(self) -> Bins:
        return self.objective.bins

    @cached_property
    def evidence(self) -> Floats:
        """The log marginal likelihood of each mixture, by Laplace's approximation."""
        prior = np.log(np.where(self.family.free, self.family.precision, 1)).sum(axis=1)
        occam = 0.5 * (prior - np.linalg.slogdet(self.fits.information)[1])
        return np.asarray(self.fits.objective + occam + self.family.log_odds)

    @cached_property
    def _undoubted_weights(self) -> Floats:
        return np.asarray(special.softmax(self.evidence))

    @cached_property
    def _narrow_shares(self) -> Floats:
        return (self.components[0] * (self.family.kinds == "N")).sum(axis=1)

    @cached_property
    def weights(self) -> Floats:
        shares, kinds = self.components[0], self.family.kinds
        root_n = np.sqrt(self.bins.n / self.objective.dispersion)
        doubt = _DOUBT * root_n * np.maximum(self._narrow_shares - _LARGE, 0)
        closeness = np.interp(np.abs(self.fits.theta[:, LOC::3]), _CROWDING_DISTANCES, (1, 0))
        crowding = (shares * closeness * np.isin(kinds, ["L", "R"])).sum(axis=1)
        doubt += min(_CROWDING_DOUBT * root_n, _MOST_DOUBT) * np.interp(crowding, _CROWDING_SHARES, (0, 1))
        return np.asarray(special.softmax(self.evidence - doubt))

    @cached_property
    def components(self) -> tuple[Floats, Floats, Floats]:
        """The share, location and scale of each mixture's components, the null first."""
        shares, locs, scales = self.objective.components(self.fits.theta)
        return shares, self.bins.centre + self.bins.unit * locs, self.bins.unit * scales

    @property
    def loc(self) -> float:
        return self.bins.centre + self.bins.unit * float(self.weights @ self.fits.theta[:, LOC])

    @property
    def scale(self) -> float:
        return self.bins.unit * float(np.exp(self.weights @ self.fits.theta[:, SCALE]))

    @property
    def null_share(self) -> float:
        return min(float(self.weights @ self.components[0][:, 0]), 1.0)

    @property
    def narrow_share(self) -> float:
        return float(self.weights @ self._narrow_shares)

    def narrow_minority(self, doubted: bool = False) -> tuple[float, float, float] | None:
        """The share, location and scale of the narrow minority, if the fit has one.

        With ``doubted``, also of one that fits best but was too large to be believed.
        """
        weights = (self._undoubted_weights if doubted else self.weights)[self.family.narrow]
        if weights.sum() < 0.5:
            return None
        is_narrow = self.family.kinds == "N"
        share, loc, scale = (weights @ part[is_narrow] / weights.sum() for part in self.components)
        return float(share), float(loc), float(scale)

    def narrower_reading(self) -> tuple[float, float] | None:
        """The location and scale of a much narrower null that fits well, but was doubted."""
        _, locs, scales = (part[:, 0] for part in self.components)
        lost = (self._undoubted_weights - self.weights) * (scales < 0.8 * self.scale)
        best = int(np.argmax(lost))
        return (float(locs[best]), float(scales[best])) if lost.sum() > 1 / 3 else None

    def rival(self) -> tuple[float, float]:
        """The share and location of the largest other peak that is as narrow as the null."""
        shares, locs, scales = (part[np.argmax(self.weights)] for part in self.components)
        apart = np.abs(locs - locs[0]) > scales[0] * self.bins.noise._spread
        shares = shares * (apart & (scales < 1.3 * scales[0]))
        return float(shares.max()), float(locs[np.argmax(shares)])

    @cached_property
    def raggedness(self) -> float:
        """The dispersion of the counts about the best fit."""
        best = int(np.argmax(self.fits.objective))
        return misfit.raggedness(self.bins, self.fits.rates[best], int(self.family.free[best].sum()))

    @cached_property
    def null_rates(self) -> Floats:
        """The expected counts of each mixture's tests without an effect, narrow ones included."""
        shares, locs, scales = self.objective.components(self.fits.theta)
        effects = self.bins.expected(shares * self.family.is_effect * self.bins.n, locs, scales)[:, :, 0]
        return np.asarray(np.maximum(self.fits.rates - effects.sum(axis=1) - self.bins.background, 0))

    @cached_property
    def overlap(self) -> float:
        """Effects per null test within one spread of the null's centre."""
        distance = np.abs(self.bins.centre + self.bins.unit * self.bins.middles - self.loc)
        inside = self.scale * self.bins.noise._spread - distance
        core = np.clip(inside / (self.bins.unit * self.bins.width) + 0.5, 0, 1)
        nulls = float(self.weights @ self.null_rates @ core)
        return max(float(self.weights @ self.fits.rates @ core) / max(nulls, 1e-9) - 1, 0.0)

    def best_under(self, dispersion: float) -> float:
        """The best mixture's evidence at another dispersion, so that two fits can be compared."""
        objective = replace(self.objective, dispersion=dispersion)
        return float(
            Mixture(objective, self.family, objective(self.fits.theta, self.family)).evidence.max()
        )

    def evidence_for(self, noise: Noise) -> float:
        """The evidence for another noise law with at most one group of effects on each side."""
        bins = replace(self.bins, noise=noise, unit=self.bins.unit / noise._spread)
        bins = replace(bins, edges=bins.edges * noise._spread)
        family, objective = self.family.take(self.family.plain), replace(self.objective, bins=bins)
        fits = maximise(objective, family, starts(family, bins, 1.0), float(self.evidence.max()))
        return float(Mixture(objective, family, fits).evidence.max())

    def centre_misfit(self) -> tuple[float, float]:
        """Near the null: a lower bound on the dispersion, and the share of tests misplaced."""
        return misfit.near_centre(self.bins, self.weights @ self.fits.rates, self.loc, self.scale)

    def standard_errors(self) -> tuple[float, float]:
        """Of the location and the log scale: within the mixtures, between them, and unseen."""
        within = np.linalg.inv(self.fits.information).diagonal(axis1=1, axis2=2) * self.family.free
        between = (self.fits.theta - self.weights @ self.fits.theta) ** 2
        variances = self.weights @ (within + between)
        unseen = (_UNSEEN * self.overlap) ** 2
        loc_variance = variances[LOC] + unseen * (self.scale / self.bins.unit) ** 2
        return self.bins.unit * float(np.sqrt(loc_variance)), float(np.sqrt(variances[SCALE] + unseen))
