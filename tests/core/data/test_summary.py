import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import empnull
from empnull import Summary
from tests.helpers import assert_same_null, fit


@pytest.fixture(scope="module")
def large():
    return empnull.simulate.two_groups(400_000, 0.2, loc=0.2, scale=1.2, seed=1).z


@given(st.lists(st.lists(st.floats(), max_size=20), max_size=5))
def test_small_summaries_are_exact_and_add(chunks):
    merged = Summary().merge(*map(Summary, chunks))
    z = np.array([value for chunk in chunks for value in chunk])
    values, counts = np.unique(z[np.isfinite(z)], return_counts=True)
    assert np.array_equal(merged.values, values)
    assert np.array_equal(merged.counts, counts)
    assert (merged.n, merged.n_missing) == ((~np.isnan(z)).sum(), np.isnan(z).sum())
    assert merged.n_infinite == ((z == -np.inf).sum(), (z == np.inf).sum())


@pytest.mark.parametrize(("shift", "factor"), [(0, 1), (1e6, 1), (-40, 2), (0, 1e-80), (3e90, 1e89)])
def test_large_summaries_keep_quantiles_and_counts(large, shift, factor):
    summary = Summary(np.append(shift + factor * large, [np.nan, np.inf, np.inf, -np.inf]))
    assert (summary.n, summary.n_missing, summary.n_infinite) == (large.size + 3, 1, (1, 2))
    levels = [0.01, 0.3, 0.5, 0.99]
    assert (summary.quantile(levels) - shift) / factor == pytest.approx(
        np.quantile(large, levels), abs=0.005
    )
    assert len(pickle.dumps(summary)) < 1e6


@pytest.mark.parametrize("method", ["auto", "fourier", "kernel-mode", "efron-ml", "median"])
@pytest.mark.parametrize("pieces", [2, 37])
def test_order_and_chunking_do_not_matter(large, method, pieces):
    whole = fit(large, method)
    for ordered in (np.sort(large), large[np.argsort(-np.abs(large))]):  # sorted, and hits first
        summary = Summary()
        for chunk in np.array_split(ordered, pieces):
            summary.update(chunk)
        assert_same_null(fit(summary, method), whole.loc, whole.scale)


def test_a_first_chunk_of_huge_hits_does_not_blur_the_null(large):
    hits = np.random.default_rng(0).normal(1e5, 3, 280_000)
    whole = fit(np.concatenate([hits, large]))
    parts = Summary(np.append(hits, large[:20_000])) + Summary(large[20_000:])
    assert_same_null(fit(parts), whole.loc, whole.scale)
    assert_same_null(whole, 0.2, 1.2, within=0.02)


def test_merging_leaves_both_summaries_as_they_were(z):
    first, second = Summary(z[:100]), Summary(z[100:])
    assert (first + second).update([1.0]).n == z.size + 1
    assert (first.n, second.n) == (100, z.size - 100)
    with pytest.raises(empnull.InputError, match="Only summaries"):
        first.merge(z)


@pytest.mark.parametrize("dtype", ["<f8", "<f4", ">f8", "<i4"])
def test_a_memory_map_is_not_copied(tmp_path, dtype):
    z = np.random.default_rng(0).normal(0, 100, (2000, 4000)).astype(dtype)
    z.tofile(tmp_path / "z")
    mapped = np.memmap(tmp_path / "z", dtype, "r", shape=z.shape)
    tracemalloc.start()
    null = empnull.fit(mapped.T)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < z.size * 8 / 4
    assert null.scale == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("size", [0, 1000, 400_000])
def test_a_saved_summary_loads_whole(tmp_path, size):
    z = np.append(np.random.default_rng(0).normal(0.2, 1.1, size), [np.nan, np.inf, np.inf, -np.inf])
    (summary := empnull.Summary(z)).save(tmp_path / "a.json")
    loaded = empnull.Summary.load(tmp_path / "a.json")
    assert (loaded.n, loaded.n_missing, loaded.n_infinite) == (size + 3, 1, (1, 2))
    assert np.array_equal((loaded + summary).counts, (summary + summary).counts)
    assert size == 0 or loaded.fit() == summary.fit()


def test_a_summary_of_format_1_loads_and_a_damaged_one_is_refused(tmp_path):
    text = (Path(__file__).parents[2] / "data" / "summary-v1.json").read_text()
    (path := tmp_path / "a.json").write_text(text)
    assert empnull.Summary.load(path).quantile(0.5) == 0.5
    for old, new, cause in (
        ("[1, 2", "[-1, 2", "damaged"),
        ('n": 1', 'n": 2', "Upgrade"),
        ("summary", "x", "lacks"),
    ):
        path.write_text(text.replace(old, new))
        with pytest.raises(empnull.InputError, match=cause):
            empnull.Summary.load(path)


@pytest.mark.parametrize(
    "change", [{"counts": [1.5, 1]}, {"n_missing": -1}, {"values": [2, 1]}, {"widths": [0, -1]}], ids=str
)
def test_a_saved_summary_with_impossible_numbers_is_refused(tmp_path, change):
    empnull.Summary([1.0, 2.0]).save(path := tmp_path / "summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(empnull.InputError, match="out of range"):
        empnull.Summary.load(path)
