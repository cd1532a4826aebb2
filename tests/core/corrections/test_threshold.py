import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats import multitest

from empnull._corrections import ranks, threshold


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


@pytest.mark.parametrize(("crowd", "most_passes"), [(0, 2), (5000, 5)])
def test_few_passes_are_made_and_few_p_values_are_gathered(monkeypatch, crowd, most_passes):
    monkeypatch.setattr(threshold, "MOST_GATHERED", 100)
    random, sizes = np.random.default_rng(0), []
    p = np.r_[random.random(10_000) ** 2, 0.1 + 1e-4 * random.standard_normal(crowd)]
    alpha = 0.1 * p.size / np.sum(p <= 0.1) * 1.0002

    def reduce(function, _):
        sizes.append((found := function(p)).size)
        return found

    cut, count = threshold.find_threshold(reduce, p.size, alpha, "fdr_bh")
    assert count == np.sum(p <= cut) == multitest.multipletests(p, alpha, "fdr_bh")[0].sum()
    assert len(sizes) <= most_passes
    assert all(size <= 100 or size == 1 << 16 for size in sizes)
    assert threshold.find_threshold(reduce, 100, 0.2, "b") == (0.002, np.sum(p <= 0.002))


def test_the_line_of_by_has_the_harmonic_sum():
    assert ranks.step_up_line(2, 4, 0.1, "fdr_by") == pytest.approx(0.05 / (1 + 1 / 2 + 1 / 3 + 1 / 4))


def test_p_values_that_differ_in_their_last_bit_are_sorted():
    order, ascending = ranks.sort_present(np.array([0.1, np.nextafter(0.5, 1), np.nan, 0.5]))
    assert (order.tolist(), ascending[1]) == ([0, 3, 1], 0.5)
