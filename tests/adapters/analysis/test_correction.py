import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats import multitest

from empnull._corrections.hommel import hommel
from empnull._corrections.ranks import sort_present
from empnull.adapters._analysis import correction


@given(st.lists(st.floats(0, 1) | st.sampled_from([0.0, 0.01, 0.02, 1.0]), min_size=1, max_size=40))
def test_fast_hommel_is_statsmodels(p):
    p = np.sort(p)
    assert hommel(p) == pytest.approx(multitest.multipletests(p, method="hommel")[1], rel=1e-9, abs=1e-300)


@given(st.lists(st.floats(0, 1) | st.floats(0.5, 0.5 + 1e-14) | st.sampled_from([np.nan, -np.nan, -0.0])))
def test_the_fast_sort_is_a_sort(p):
    p = np.array(p, dtype=float)
    order, ascending = sort_present(p)
    assert sorted(order) == np.flatnonzero(~np.isnan(p)).tolist()
    assert np.array_equal(ascending, np.sort(p[~np.isnan(p)]))
    assert np.array_equal(p[order], ascending)


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_by"])
@given(st.lists(st.floats(0, 0.25) | st.sampled_from([0.0, 0.05, 0.1, 0.2, 1.0]), min_size=1, max_size=30))
def test_the_rejections_are_statsmodels(method, p):
    with np.errstate(divide="ignore"):
        expected = multitest.multipletests(p, 0.2, method)[0]
    assert correction.rejected_by_step_up(np.array([*p, np.nan]), 0.2, method).tolist() == [
        *expected,
        False,
    ]


def test_the_last_rank_that_passes_counts_and_the_next_does_not():
    assert correction.rejected_by_step_up(np.array([0.05, 0.1, 0.1501, 0.9]), 0.2, "fdr_bh").sum() == 2
    assert correction.rejected_by_step_up(np.array([0.06, 0.11, 0.15, 0.9]), 0.2, "fdr_bh").sum() == 3
