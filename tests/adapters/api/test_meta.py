import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.meta_analysis import combine_effects

import empnull
from tests.helpers import error_and_power


@pytest.fixture(scope="module")
def cohorts():
    random = np.random.default_rng(0)
    true = np.where(np.arange(8000) < 400, 0.3, 0)
    se = random.uniform(0.08, 0.12, (8000, 3))
    return true[:, None] + se * random.normal([0.4, 0, 0.2], [1.2, 1.5, 1], se.shape), se, true > 0


def test_the_plain_analysis_is_that_of_statsmodels(cohorts):
    effects, se, _ = cohorts
    ours = empnull.meta(effects, se, null="theoretical")
    for row in range(0, 8000, 700):
        theirs = combine_effects(effects[row], se[row] ** 2)
        assert (
            ours.effect[row],
            ours.se[row],
            ours.heterogeneity[row],
            ours.i_squared[row],
        ) == pytest.approx((theirs.mean_effect_fe, theirs.sd_eff_w_fe, theirs.q, max(theirs.i2, 0)))
        assert ours.heterogeneity_p[row] == pytest.approx(theirs.test_homogeneity().pvalue)


def test_each_cohort_is_corrected_by_its_own_null(cohorts):
    effects, se, nonnull = cohorts
    result = empnull.meta(list(effects.T), list(se.T), alpha=0.1)
    assert [null.scale for null in result.nulls.values()] == pytest.approx([1.2, 1.5, 1], rel=0.05)
    error, power = error_and_power(result.reject, nonnull)
    assert (error < 0.14, power > 0.85) == (True, True)
    assert np.mean(result.heterogeneity_p < 0.05) == pytest.approx(0.05, abs=0.015)
    assert (
        error_and_power(empnull.meta(effects, se, alpha=0.1, null="theoretical").reject, nonnull)[0] > 0.3
    )


def test_cohorts_are_joined_by_their_labels(cohorts):
    effects, se = ({"a": pd.Series(one[:, 0])[1:], "b": pd.Series(one[:, 1])[::-1]} for one in cohorts[:2])
    frame = empnull.meta(effects, se, null="theoretical").to_frame()
    assert (frame.cohorts[0], frame.cohorts[1], frame.effect[0]) == (1, 2, pytest.approx(cohorts[0][0, 1]))
    assert np.isnan(frame.heterogeneity[0])


def test_one_column_is_refused():
    with pytest.raises(empnull.InputError, match="a column for each cohort"):
        empnull.meta(np.ones(100), np.ones(100))


def test_cohorts_as_series_are_matched_by_their_labels():
    first = pd.Series([0.2, 0.5, -0.1], list("abc"))
    found = empnull.meta(
        [first, first[:0:-1] + 0.2], [0 * first + 0.1, 0 * first[1:] + 0.1], null="theoretical"
    )
    assert found.to_frame().effect.to_dict() == pytest.approx({"a": 0.2, "b": 0.6, "c": 0})
    assert repr(found) == "Meta(cohorts=2, tests=3, discoveries=1)"
    assert (found.heterogeneity[1], found.i_squared[1]) == pytest.approx((2, 0.5))
    assert found.heterogeneity_p[1] == pytest.approx(0.157299, abs=1e-6)
