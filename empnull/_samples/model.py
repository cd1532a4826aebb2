"""The model of a matrix. It is learned once from some rows, and then tests any contrast in any rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats, Ints
from empnull._samples import factors as hidden
from empnull._samples.factors import Factors, Learned
from empnull._samples.moderation import VariancePrior
from empnull._samples.projection import Projected, Rows, Space
from empnull._samples.shift import Shift, learn_shift

LEAST_FEATURES, LEAST_FREEDOM = 100, 3  # that it takes to learn factors
_UNSEEN = 1e4  # the factor of the variance from which a contrast rests on a gap that nothing shows


class Statistics(NamedTuple):
    """A t test of each feature; NaN where there is none. Of several contrasts, effect / se is √F."""

    effect: Floats
    se: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class SampleModel:
    """``learned`` is None if there are too few samples or features, which leaves the moderated t test.

    ``offsets`` are what was taken from each sample before, such as its log depth.
    """

    design: Floats
    rows: Rows
    plain: Projected
    learned: Learned | None
    offsets: Floats
    controls: Bools

    @classmethod
    def learn(
        cls,
        values: Floats,
        design: Floats,
        offsets: Floats,
        controls: Bools,
        on_round: Callable[[float], None] = lambda done: None,
    ) -> SampleModel:
        """``values`` becomes the model's own, and ``design`` is orthonormal."""
        rows = Rows.of(values, design)
        if np.isnan(rows.means).all():
            raise InputError("No feature can be tested: each is constant, missing, or has too few counts.")
        design = hidden.without_empty_directions(rows, design)
        plain, learned = Space.of(design).project(rows), None
        trend = np.nan_to_num(rows.means) * (design.shape[1] > 1)  # a mean that is tested is no covariate
        if (
            np.count_nonzero(plain.rest) >= LEAST_FEATURES
            and len(design) - design.shape[1] >= LEAST_FREEDOM
        ):
            learned = hidden.learn_factors(rows, design, trend, on_round)
        return cls(design, rows, plain, learned, offsets, controls)

    @property
    def factors(self) -> Factors:
        return self.learned.factors if self.learned else Factors.none(self.design)

    @cached_property
    def sample_precisions(self) -> Floats:
        return hidden.precisions(self.rows, self.learned) if self.learned else np.ones(len(self.design))

    def projected(self, values: Floats | None) -> tuple[Rows, Projected, Projected]:
        """Some rows, or else those that were learned from: on the design, and on the factors too."""
        if values is None:
            return self.rows, self.plain, self.learned.found if self.learned else self.plain
        rows = Rows.of(values, self.design)
        plain = Space.of(self.design).project(rows)
        return rows, plain, self.factors.space.project(rows) if self.learned else plain

    def test(self, estimator: Floats) -> Test:
        """``estimator`` has the samples' weights in each contrast, as columns."""
        (rows, plain, found), factors = self.projected(None), self.factors
        axes, unit = np.linalg.qr(self.design.T @ estimator)
        follows_mean = not np.any(np.abs(self.design.sum(axis=0) @ axes) > 1e-6)
        trend = np.nan_to_num(rows.means) * follows_mean
        prior = VariancePrior.fit(plain.rest, plain.freedom, trend)
        if axes.shape[1] > 1:  # the data's own axes, so that the coding of the levels cannot matter
            scaled = np.nan_to_num(
                plain.coordinates
                @ axes
                / np.sqrt(prior.posterior(plain.rest, plain.freedom, trend)[0])[:, None]
            )
            scaled /= np.sqrt(1 + np.mean(scaled**2, axis=1, keepdims=True) / 4)
            axes = axes @ np.linalg.eigh(scaled.T @ scaled)[1]
        inflation = 1 + np.diagonal(Space.of(self.design).gap_covariance(rows, axes), axis1=1, axis2=2)
        shifts = [self._shift(*pair) for pair in zip(axes.T, inflation.T, strict=True)]
        priors = [
            VariancePrior.fit(factors.squares(found, one.believed), found.freedom, trend) for one in shifts
        ]
        return Test(self, axes, float(unit[0, 0]), follows_mean, prior, shifts, priors)

    def _shift(self, axis: Floats, inflation: Floats) -> Shift:
        if self.learned is None:
            return Shift(np.empty(0))
        factors, found, variances, freedom = self.learned
        used = (found.freedom > 0) & (inflation < _UNSEEN)
        if used.sum() < LEAST_FEATURES:
            return Shift(np.zeros(factors.variances.size))
        weights = np.where(used, 1 / variances, 0)
        offsets = self.offsets + (weights / weights.sum()).astype(self.rows.values.dtype) @ self.rows.values
        offsets -= self.design @ (offsets @ self.design)
        return learn_shift(
            found.coordinates[used, : axis.size] @ axis,
            factors.scores(found)[used],
            np.sqrt(variances * inflation)[used],
            freedom[used],
            factors,
            hidden.uneven_noise(self.design, self.sample_precisions, self.design @ axis),
            float(offsets @ offsets) / factors.freedom,
            self.controls[used],
        )

    def corrected(
        self, values: Floats | None, tests: Sequence[Test], chosen: Ints | slice = slice(None)
    ) -> Floats:
        """The rows with each factor brought down to the noise, and the tests' shifts taken out."""
        (rows, _, found), factors = self.projected(values), self.factors
        scores = factors.scores(found)[chosen]
        cleaned = rows.values[chosen] + rows.levels[chosen, None]
        cleaned -= scores * (np.sqrt(factors.variances) - np.sqrt(factors.noise)) @ factors.directions.T
        if tests:
            shifts = [scores @ one.slopes + one.offset for test in tests for one in test.shifts]
            axes = np.hstack([test.axes for test in tests])
            cleaned -= np.column_stack(shifts) @ np.linalg.pinv(axes, rcond=1e-8) @ self.design.T
        cleaned[np.isnan(rows.means[chosen])] = np.nan
        return cleaned if rows.missing is None else np.where(rows.missing[chosen], np.nan, cleaned)


class Test(NamedTuple):
    """One question to a model.

    Attributes:
        axes: The contrasts as orthonormal columns, in the coordinates of the design.
        unit: The effect for each unit along the first.
        prior: Of the ordinary variances; ``priors`` are those once each axis has its shift removed.
    """

    model: SampleModel
    axes: Floats
    unit: float
    follows_mean: bool
    prior: VariancePrior
    shifts: list[Shift]
    priors: list[VariancePrior]

    def of(self, values: Floats | None = None) -> tuple[Statistics, Statistics, Floats]:
        """The tests without the hidden factors, the ordinary moderated ones, and each row's mean."""
        (rows, plain, found), factors = self.model.projected(values), self.model.factors
        trend, size = np.nan_to_num(rows.means) * self.follows_mean, self.axes.shape[1]
        gaps = Space.of(self.model.design).gap_covariance(rows, self.axes)
        is_test = ~np.isnan(rows.means) & (np.trace(gaps, axis1=1, axis2=2) < _UNSEEN)
        variance, freedom = self.prior.posterior(plain.rest, plain.freedom, trend)
        ordinary = self._joined(
            plain.coordinates @ self.axes, variance[:, None], np.eye(size) + gaps, freedom, is_test
        )
        if self.model.learned is None:
            return ordinary, ordinary, rows.means
        slopes = np.column_stack([one.slopes for one in self.shifts]) / np.sqrt(factors.variances)[:, None]
        weights = np.vstack([self.axes, -slopes])
        variances, freedoms = np.stack(
            [
                prior.posterior(factors.squares(found, one.believed), found.freedom, trend)
                for prior, one in zip(self.priors, self.shifts, strict=True)
            ],
            axis=-1,
        )
        adjusted = self._joined(
            found.coordinates @ weights - [one.offset for one in self.shifts],
            variances,
            np.diag([one.variance for one in self.shifts])
            + factors.noise * factors.space.gap_covariance(rows, weights),
            1 / (np.mean(1 / freedoms, axis=1) + np.linalg.norm([one.tail for one in self.shifts])),
            is_test,
        )
        return adjusted, ordinary, rows.means

    def _joined(
        self, effects: Floats, variances: Floats, covariance: Floats, freedom: Floats, is_test: Bools
    ) -> Statistics:
        scales = np.sqrt(np.where(is_test[:, None] & (variances > 0), variances, np.nan))
        if effects.shape[1] == 1:
            se = abs(self.unit) * scales[:, 0] * np.sqrt(covariance[:, 0, 0])
            return Statistics(np.where(np.isnan(se), np.nan, self.unit * effects[:, 0]), se, freedom)
        t = effects / scales
        squares = np.einsum("ri,ri->r", t, np.linalg.solve(covariance, t[..., None])[..., 0])
        return Statistics(np.sqrt(squares / t.shape[1]), np.ones(len(t)), freedom)

    def places(self, most: int) -> Floats:
        """Each sample's place on the leading factors, as columns, with the groups' shift along them."""
        factors, shown = self.model.factors, slice(most)
        strengths = (factors.variances - factors.noise)[shown]
        shifts = (
            np.array([one.slopes[shown] for one in self.shifts])
            * np.sqrt(factors.variances[shown])
            / strengths
        )
        places = (factors.directions[:, shown] + self.model.design @ self.axes @ shifts) * np.sqrt(
            strengths
        )
        return np.asarray(
            places * np.sign(places[np.abs(places).argmax(axis=0), np.arange(strengths.size)])
        )
