"""The null of a GWAS by LD score regression (Bulik-Sullivan et al. 2015).

Polygenic signal grows with a variant's LD score and the sample size, and confounding does not. So
the mean of χ² is ``intercept + slope * N * score``, and the intercept is the null's variance.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from empnull._basics.errors import FitError, InputError
from empnull._basics.findings import finding
from empnull._basics.types import Floats, Reducer
from empnull._data.summary import Summary
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.estimators._base import Estimate, Problem
from empnull.estimators._completion import central_share

METHOD = "ld-score"
_BLOCKS = 200  # of neighbouring variants, for the jackknife; each is far longer than LD reaches
_PIECES = 10  # a block is put together from about this many, so that it can span chunks
_ROUNDS = 4  # of weighting; the intercept then moves by less than a thousandth
# Large loci must not set the line. As in LDSC's two-step estimator, a χ² over 30 is left out; or, since
# that would cut into a strong polygenic signal, one over so many times the mean.
_CEILING, _CEILING_IN_MEANS = 30.0, 20.0
_UNCERTAIN = 0.1  # the intercept's standard error over the variance, from where the calls are in doubt


class _Line(NamedTuple):
    intercept: float = 1.0
    slope: float = 0.0
    ceiling: float = _CEILING


def _sums(
    line: _Line, loc: float, piece: int, z: Floats, scores: Floats, sizes: Floats | None = None
) -> Floats:
    """For each run of variants: their number, their χ², and the sums of weighted least squares."""
    x = scores if sizes is None else np.where(sizes > 0, scores * sizes, np.nan)
    used = np.isfinite(x) & ~np.isnan(z)
    y = np.minimum(np.abs(z[used] - loc), 1e9) ** 2
    x = x[used]
    scores = scores[used]
    # A variant in LD with many is counted many times, and the variance of χ² is twice its mean squared.
    weights = (y < line.ceiling) / (
        np.maximum(scores, 1) * (line.intercept + line.slope * np.maximum(x, 0)) ** 2
    )
    terms = (
        np.ones(y.size),
        np.minimum(y, 3 * line.ceiling),
        weights,
        weights * x,
        weights * x * x,
        weights * y,
        weights * x * y,
    )
    return np.column_stack([np.add.reduceat(one, np.arange(0, y.size, piece)) for one in terms])


def _solved(sums: Floats) -> tuple[Floats, Floats]:
    _, _, w, wx, wxx, wy, wxy = sums.T
    if np.any(w * wxx - wx * wx <= 1e-9 * w * wxx):
        raise FitError("The LD scores are all alike, so the signal cannot be told from the null by them.")
    slope = (w * wxy - wx * wy) / (w * wxx - wx * wx)
    return (wy - slope * wx) / w, slope


def _jackknife(pieces: Floats) -> float:
    """The standard error of the intercept."""
    before = np.cumsum(pieces[:, 0]) - pieces[:, 0]
    starts = np.unique(before * _BLOCKS // pieces[:, 0].sum(), return_index=True)[1]
    blocks = np.add.reduceat(pieces, starts)
    return float(np.sqrt((len(blocks) - 1) * _solved(blocks.sum(axis=0) - blocks)[0].var()))


def fit_by_ld_scores(reduce: Reducer, summary: Summary, settings: Settings) -> FittedNull:
    """``reduce`` passes z, the LD scores and any sample sizes, in the order of the genome."""
    loc, line, piece = settings.loc or 0.0, _Line(), max(summary.n // (_BLOCKS * _PIECES), 1)
    for _ in range(1 + _ROUNDS):
        pieces = reduce(partial(_sums, line, loc, piece), np.concatenate)
        total = pieces.sum(axis=0)
        if total[0] < _BLOCKS:
            raise InputError(
                f"Only {total[0]:,.0f} of the {summary.n:,} tests have an LD score, and the regression"
                f" needs {_BLOCKS}. Check that the scores are of the same variants, under the same names."
            )
        intercept, slope = map(float, _solved(total))
        used, mean = int(total[0]), float(total[1] / total[0])
        line = _Line(max(intercept, 0.1), max(slope, 0), max(_CEILING, _CEILING_IN_MEANS * mean))
        piece = max(used // (_BLOCKS * _PIECES), 1)
    error, variance = _jackknife(pieces), max(intercept, 1.0)
    scale = min(max(variance**0.5, settings.min_scale), settings.max_scale)
    is_uncertain = error > _UNCERTAIN * variance
    said = finding(
        METHOD,
        f"LD score regression on {used:,} of {summary.n:,} variants: the mean χ² is {mean:.3f}, and the"
        f" intercept is {intercept:.3f} ± {error:.3f}. The null's variance is that intercept, and at least"
        " 1." + " With so large an error the calls are in doubt: use the whole genome." * is_uncertain,
        warns=is_uncertain,
        intercept=intercept,
        intercept_se=error,
        mean_chi2=mean,
        variants=used,
    )
    share = central_share(Problem(summary, settings.noise), Estimate(loc, scale))
    errors = (0.0, error / (2 * scale))
    return FittedNull(
        loc, scale, share, summary.n, METHOD, (said,), n_missing=summary.n_missing, _errors=errors
    )
