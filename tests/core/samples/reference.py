"""The model of docs/method.md written plainly, with whole matrices and no gaps."""

import numpy as np
from scipy import linalg, stats

from empnull._samples.moderation import VariancePrior  # which is held to limma's numbers


def moderated(squares, freedom, means):
    each = np.full(squares.size, float(freedom))
    return VariancePrior.fit(squares, each, means).posterior(squares, each, means)


def covariance(residuals, means):
    """Its variances and directions, and each feature's scale with its degrees of freedom."""
    m, d = residuals.shape
    variances, directions, last = np.ones(d), np.eye(d), 0
    for done in range(11):
        scales, freedom = moderated(((residuals @ directions) ** 2 / variances).sum(axis=1), d, means)
        if done == 10 or (done > 1 and abs(np.log(variances[0]) - last) < 0.03):
            return variances, directions, scales, freedom
        last = np.log(variances[0])
        variances, directions = (
            one[..., ::-1] for one in linalg.eigh(residuals.T / scales @ residuals / m)
        )
        k = next(
            k
            for k in range(d)
            if variances[k] <= variances[k:].mean() * (1 + ((d - k) / (m - k)) ** 0.5) ** 2
        )
        variances[k:] = variances[k:].mean()
        variances = variances / stats.hmean(variances)


def regression(t, x, freedom, sizes, precisions):
    """A null and an effect on each side, all with t errors."""
    shares, centres, spread, null = np.array([0.9, 0.05, 0.05]), [0, -1.5, 1.5], 2.25, 1
    errors = t - x @ linalg.solve(x.T @ x + np.diag(precisions), x.T @ t)
    for _ in range(30):
        variances = [null + 0 * sizes, null + spread * sizes**2, null + spread * sizes**2]
        laws = [stats.t(freedom, centres[k] * sizes, variances[k] ** 0.5) for k in range(3)]
        belongs = np.array([shares[k] * laws[k].pdf(errors) for k in range(3)])
        belongs /= belongs.sum(axis=0)
        w = [
            belongs[k] * (freedom + 1) / (freedom * variances[k] + (errors - centres[k] * sizes) ** 2)
            for k in range(3)
        ]
        pull = sum(w[k] * (t - centres[k] * sizes) for k in range(3))
        fitted = linalg.solve(x.T * sum(w) @ x + np.diag(precisions), x.T @ pull)
        errors = t - x @ fitted
        null *= w[0] @ errors**2 / belongs[0].sum()
        effects = (belongs[1:].sum(axis=1) + 1) / (t.size + 3)
        effects /= max(2 * effects.sum(), 1)
        shares = np.array([1 - effects.sum(), *effects])
        left, right = (w[k] @ (errors * sizes) / (w[k] @ sizes**2) for k in (1, 2))
        centres = [0, min(left, -1.5 * null**0.5), max(right, 1.5 * null**0.5)]
        share = sizes**2 / variances[1]
        seen = sum(w[k] * (errors - centres[k] * sizes) ** 2 for k in (1, 2)) @ share
        spread = max(spread * seen / (belongs[1:].sum(axis=0) @ share), null)
    return fitted, null


def uneven(design, precision, contrast):
    weights = np.ones(len(design))
    for _ in range(5):
        hat = design @ linalg.inv(design.T * weights @ design) @ design.T * weights
        weights = np.diag(precision) / (1 - np.diag(hat))
    return max(contrast @ design @ linalg.inv(design.T * weights @ design) @ design.T @ contrast - 1, 0)


def last_coefficient(y, design, depths=0):
    """The effect, its standard error and p for the last coefficient, and the share of the shift removed."""
    free, estimator, means = linalg.null_space(design.T), linalg.pinv(design)[-1], y.mean(axis=1)
    unit, d = linalg.norm(estimator), free.shape[1]
    u, residuals = y @ estimator / unit, y @ free
    variances, directions, scales, freedom = covariance(residuals, means)
    noise, whitened, errors = variances[-1], residuals @ directions / variances**0.5, scales**0.5
    r = np.sum(variances > noise)
    x, v = whitened[:, :r], variances[:r]
    chance, usual = (v - noise) ** 2 / v / d, np.median(errors)
    columns = np.column_stack([x, 0 * u + usual]) / errors[:, None]
    fitted, observed = regression(
        u / errors, columns, np.minimum(freedom, 100), usual / errors, [*0.25 / chance, 1]
    )
    slopes, offset = fitted[:-1], usual * fitted[-1]

    surprises, whitening = slopes**2 / chance - 1, free @ directions / variances**0.5
    extra, left = (
        uneven(design, whitening @ whitening.T, estimator / unit),
        noise * (1 - noise / v) @ surprises / d,
    )
    expected = max(1 + extra + (left if left > 0 else min(left + extra, 0)), 0.5)
    believed = 1
    for _ in range(2):
        excess = observed / max(1 + believed * (expected - 1), 1) - 1 - 3 / len(y) ** 0.5
        believed = 1 / (1 + (max(excess, 0) / 0.6) ** 3)
    before, after = (np.quantile(one**2 / scales, 0.4) for one in (u - offset, u - offset - x @ slopes))
    believed /= 1 + (max(surprises.sum(), 0) / (2 + 0.6 * d) / min(before / after, 2.5) ** 2) ** 6
    offsets = np.average(residuals, axis=0, weights=1 / scales) + (depths + np.zeros(len(design))) @ free
    offset *= believed**2 / (1 + (offset**2 / 9 / np.mean(offsets**2)) ** 3)

    null = 1 + believed * (expected - 1)
    null *= (observed / null) ** (2 * believed / d if observed > null else 1 / (1 + (d / 100) ** 2))
    squares = believed * (whitened**2).sum(axis=1) + (1 - believed) * (residuals**2).sum(axis=1)
    scales, freedom = moderated(squares, d, means)
    effect, se = unit * (u - believed * x @ slopes - offset), unit * (null * scales) ** 0.5
    return effect, se, 2 * stats.t.sf(abs(effect / se), 1 / (1 / freedom + 0.17 * believed / d)), believed
