"""What a model says about its samples."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from empnull._basics.types import Bools, Floats, Ints
from empnull._samples.factors import precisions
from empnull._samples.model import SampleModel, Test
from empnull._samples.moderation import VariancePrior

_MARKERS, _CLEAR = 500, 4.0  # features that may show a sample's group; and the |t| from which one does
_CROSSED, _AT_HOME = 0.65, 0.2  # of the way to the other group: a suspect, and the others' spread
_NESTED = 0.9  # the share of a contrast that must lie between the levels of a column
_MOST_LEVELS = 200  # of a column, that are looked at
_SEARCHED, _ITERATIONS = 24, 4  # directions in which the components are looked for, and how long
_VARIABLE = 500  # features in the principal components, as is usual
_CELLS = 600_000  # that a check looks at, so that in a cohort it takes fewer features


def own_variances(model: SampleModel) -> Floats:
    """Each sample's variance, over that of the median sample."""
    factors, free = model.factors, 1 - (model.design**2).sum(axis=1)
    own = factors.noise + factors.directions**2 @ (factors.variances - factors.noise) / np.maximum(
        free, 1e-9
    )
    return np.asarray(own / np.median(own[free > 1e-9]))


def with_the_other_group(model: SampleModel, estimator: Floats, first: Bools, second: Bools) -> Ints:
    """The few samples that lie with the other of two groups, whose difference is ``estimator``.

    Each is placed by the features that set the groups apart when it is left out.
    """
    plain, design, trend = model.plain, model.design, np.nan_to_num(model.rows.means)
    prior = VariancePrior.fit(plain.rest, plain.freedom, trend)
    effects = plain.coordinates @ (estimator @ design)
    strength = np.where(
        plain.freedom > 1, effects**2 / prior.posterior(plain.rest, plain.freedom, trend)[0], 0
    )
    rows = np.argsort(-strength)[
        : min(_MARKERS, max(_CELLS // len(design), 50), np.count_nonzero(strength))
    ]
    free = 1 - (design**2).sum(axis=1)
    members = np.flatnonzero((first | second) & (free > 0.1))
    if members.size < 6 or not rows.size:
        return members[:0]
    values = model.rows.values[rows][:, members] + model.rows.levels[rows, None]
    seen = True if model.rows.missing is None else ~model.rows.missing[rows][:, members]
    misses = np.where(seen, values - plain.coordinates[rows] @ design[members].T, 0) / free[members]
    squares = np.maximum(plain.rest[rows, None] - misses**2 * free[members], 0)
    variances = prior.posterior(squares.T, plain.freedom[rows] - 1, trend[rows])[0].T
    apart = effects[rows, None] - estimator[members] * misses
    weights = seen * (apart**2 > _CLEAR**2 * (estimator @ estimator) * variances) / variances
    crossed = np.where(second[members], -1, 1) * (weights * misses * apart).sum(axis=0)
    crossed /= (weights * apart**2).sum(axis=0) + 1e-300
    is_suspect = (crossed > _CROSSED) & (np.count_nonzero(weights, axis=0) >= 5)
    is_plain = (
        is_suspect.sum() <= max(2, members.size / 10) and np.mean(crossed[~is_suspect] ** 2) < _AT_HOME**2
    )
    return members[is_suspect & is_plain]


def dependence(model: SampleModel, test: Test, codes: Ints) -> float:
    """How many times the test understates its variance, if the samples with one code belong together."""
    contrasts, counts = model.design @ test.axes, np.bincount(codes)
    between = sum(np.sum(np.bincount(codes, one) ** 2 / counts) for one in contrasts.T) / contrasts.shape[1]
    if model.learned is None or between < _NESTED or counts.size == codes.size:
        return 1.0
    levels = (codes[:, None] == np.argsort(-counts)[:_MOST_LEVELS]).astype(float)
    directions = linalg.orth(levels - model.design @ (model.design.T @ levels), rcond=1e-6)
    if (
        not 0 < directions.shape[1] < model.factors.freedom
        or np.abs(model.design.T @ directions).max() > 1e-3
    ):
        return 1.0
    return float(1 / precisions(model.rows, model.learned, directions).mean())


def components(model: SampleModel, test: Test) -> tuple[Floats, Floats]:
    """The two leading principal components before and after the correction, and their shares."""
    spread = (
        model.plain.rest
        + (model.plain.coordinates**2).sum(axis=1)
        - model.rows.levels**2 * len(model.design)
    )
    rows = np.sort(
        np.argsort(-np.where(np.isnan(model.rows.means), -np.inf, spread))[
            : min(_VARIABLE, max(_CELLS // len(model.design), 50))
        ]
    )
    places = np.zeros((2, len(model.design), 2))
    shares = np.zeros((2, 2))
    after = model.corrected(None, [test], rows)
    for at, values in enumerate((np.where(np.isnan(after), np.nan, model.rows.values[rows]), after)):
        values = values[~np.isnan(values).all(axis=1)]
        values = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
        if min(values.shape) < 2:
            continue
        directions = values[:_SEARCHED].T  # which span them all in a small study
        for _ in range(_ITERATIONS):
            directions = np.linalg.qr(values.T @ (values @ directions))[0]
        _, sizes, turn = np.linalg.svd(values @ directions, full_matrices=False)
        places[at], shares[at] = directions @ turn[:2].T * sizes[:2], sizes[:2] ** 2 / np.sum(values**2)
    return places, shares
