import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats import multitest

from empnull.adapters._decisions import threshold


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_by", "b"])
@pytest.mark.parametrize("most_gathered", [2, 1000])
@given(
    st.lists(
        st.floats(0, 0.3)
        | st.floats(0, 1e-300)
        | st.floats(0.01, 0.0100001)
        | st.sampled_from([0, 0.01, 1]),
        min_size=1,
        max_size=60,
    )
)
def test_the_threshold_gives_statsmodels_rejections(monkeypatch, method, most_gathered, p):
    monkeypatch.setattr(threshold, "MOST_GATHERED", most_gathered)
    p = np.array(p, dtype=float)
    chunks = np.array_split(np.append(p, np.nan), 3)
    cut, count = threshold.find_threshold(lambda f, join: join(list(map(f, chunks))), p.size, 0.2, method)
    expected = multitest.multipletests(p, 0.2, method)[0]
    assert np.array_equal(p <= cut, expected)
    assert count == expected.sum()
