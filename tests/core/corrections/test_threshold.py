import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats import multitest

from empnull._corrections import threshold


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


@pytest.mark.parametrize("most_gathered", [2, 1000])
@pytest.mark.parametrize("seed", range(6))
def test_p_values_that_hug_the_line_are_gathered(monkeypatch, most_gathered, seed):
    monkeypatch.setattr(threshold, "MOST_GATHERED", most_gathered)
    random = np.random.default_rng(seed)
    p = 0.2 * np.arange(1, 301) / 300 * (1 + random.uniform(-1e-5, [1e-4, 1e-3][seed % 2], 300))
    cut, count = threshold.find_threshold(
        lambda f, join: join([f(p[::2]), f(p[1::2])]), p.size, 0.2, "fdr_bh"
    )
    expected = multitest.multipletests(p, 0.2, "fdr_bh")[0]
    assert np.array_equal(p <= cut, expected)
    assert count == expected.sum()


@pytest.mark.parametrize(("method", "expected"), [("b", (0.05, 1)), ("fdr_bh", (0.2, 4))])
def test_a_p_value_on_the_line_passes(method, expected):
    p = np.array([0.05, np.nextafter(0.05, 1), 0.2, 0.2])
    assert threshold.find_threshold(lambda f, join: f(p), 4, 0.2, method) == expected
