"""A fixed-effect meta-analysis of cohorts, each corrected by its own null."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats, Ints
from empnull._data.arrays import as_doubles
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import analysed
from empnull.adapters._analysis.request import Request
from empnull.noise._builtin import gaussian


@dataclass(frozen=True, eq=False, repr=False)
class Meta:
    """The result of ``meta``. Each array has a value for each test, and NaN where no cohort has one.

    Attributes:
        effect: The mean of the corrected effects, weighted by their inverse variances.
        se: Its standard error.
        z: Their ratio. Under another noise law than the normal, the cohorts' normal scores are combined.
        p: Its p-value.
        q: The adjusted p-value.
        reject: The decision.
        cohorts: The number of cohorts that have the test.
        heterogeneity: Cochran's Q; NaN for a single cohort.
        heterogeneity_p: Its p-value, on ``cohorts - 1`` degrees of freedom.
        i_squared: The share of the variation between cohorts that is beyond chance, from 0 to 1.
        nulls: Each cohort's null.
    """

    effect: Floats
    se: Floats
    z: Floats
    p: Floats
    q: Floats
    reject: Bools
    cohorts: Ints
    heterogeneity: Floats
    heterogeneity_p: Floats
    i_squared: Floats
    nulls: Mapping[Hashable, FittedNull]
    _index: Any = field(default=None)

    @property
    def discoveries(self) -> int:
        """The number of rejected tests."""
        return int(self.reject.sum())

    def to_frame(self) -> pd.DataFrame:
        """The arrays as columns."""
        return pd.DataFrame(
            {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)},
            index=self._index,
        )

    def __repr__(self) -> str:
        tests = np.count_nonzero(self.cohorts)
        return f"Meta(cohorts={len(self.nulls)}, tests={tests}, discoveries={self.discoveries})"


def _by_cohort(columns: Any, name: str) -> Any:
    if isinstance(columns, Mapping):
        return pd.DataFrame(columns)
    if isinstance(columns, list | tuple):
        if columns and all(isinstance(one, pd.Series) for one in columns):
            return pd.concat(columns, axis=1)  # by their labels, so cohorts may lack some tests
        columns = as_doubles(columns, name).T
    if np.ndim(columns) != 2:
        raise InputError(
            f"{name} must have a column for each cohort, or be a list of them; got shape"
            f" {np.shape(columns)}."
        )
    return columns


def meta(
    effects: Any,
    standard_errors: Any,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    **options: Any,
) -> Meta:
    """Correct each cohort by its own null, and combine them by inverse variance.

    Args:
        effects: A matrix or a DataFrame with a row for each test and a column for each cohort, or a
            list or dict of columns. A cohort may miss some tests.
        standard_errors: The same for their standard errors, with the cohorts in the same order.
        alpha: The error rate to control.
        method: As in ``adjust``.
        null: The name of an estimator; ``"theoretical"`` gives the plain meta-analysis.
        **options: ``alternative``, and those of ``fit``, such as ``covariate`` or ``min_scale``.

    Examples:
        >>> import numpy as np, empnull
        >>> z = np.random.default_rng(0).normal([0.3, 0], [1.2, 1.5], (10_000, 2))  # nothing to find
        >>> empnull.meta(0.1 * z, np.full(z.shape, 0.1))
        Meta(cohorts=2, tests=10000, discoveries=0)
    """
    decisions = {"alpha": alpha, "method": method, "alternative": options.pop("alternative", None)}
    combined = Request.of(decisions, null=FittedNull(0, 1))
    if options.get("conservative") or options.get("pool") or options.get("axis", 0) != 0:
        raise InputError(
            "meta takes a column for each cohort and combines them, so pool=, axis= and"
            " conservative= do not apply."
        )
    columns = {
        "effect": _by_cohort(effects, "effects"),
        "se": _by_cohort(standard_errors, "standard_errors"),
    }
    each = analysed(None, Request.of(options | columns, null=null, axis=0), fully=False)
    corrected, noise = each.results(), each.record.first.null.noise
    weights = np.nan_to_num(corrected["se"] ** -2.0)
    # Only normal scores add up to a known law. For normal noise these are the corrected effects.
    as_normal = (
        corrected["effect"] if noise is gaussian else noise.normal_scores(corrected["z"]) * corrected["se"]
    )
    values, cohorts = np.where(weights > 0, [corrected["effect"], as_normal], 0), (weights > 0).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = np.where(cohorts > 0, weights.sum(axis=1), np.nan)
        (effect, centre), se = (weights * values).sum(axis=-1) / total, total**-0.5
        spread = np.where(cohorts > 1, (weights * (values[1] - centre[:, None]) ** 2).sum(axis=1), np.nan)
        beyond_chance = np.maximum(1 - (cohorts - 1) / spread, 0)
    tested = analysed(centre / se, combined, fully=False).results()
    return Meta(
        effect,
        se,
        tested["z"],
        tested["p"],
        tested["q"],
        tested["reject"],
        cohorts,
        spread,
        special.chdtrc(np.maximum(cohorts - 1, 1), spread),
        beyond_chance,
        {group.key: one for group, one in each.record.nulls},
        getattr(columns["effect"], "index", None),
    )
