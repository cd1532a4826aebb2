import os

import dask
import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pytest

import empnull
from tests.helpers import assert_same_null


@pytest.fixture(scope="module")
def large():
    z = empnull.simulate.two_groups(300_000, 0.1, loc=0.2, scale=1.2, seed=0).z
    z[:3] = np.nan, np.inf, -np.inf
    return z


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_by"])
@pytest.mark.parametrize("kind", ["array", "series"])
def test_a_cluster_gives_the_results_of_memory(client, large, method, kind):
    if kind == "array":
        lazy = da.from_array(large.reshape(600, 500), chunks=(100, 200))
    else:
        lazy = dd.from_pandas(pd.DataFrame({"z": large}).astype("Float64"), npartitions=11)["z"]
    result, whole = empnull.adjust(lazy, method=method), empnull.fit(large)
    assert_same_null(result.null, whole.loc, whole.scale)
    expected = empnull.adjust(large, method=method, null=result.null)
    assert (result.discoveries, result.theoretical_discoveries) == (
        expected.discoveries,
        expected.theoretical_discoveries,
    )
    for name in ("z", "p", "lfdr", "reject"):
        assert dask.is_dask_collection(getattr(result, name))
        computed = np.asarray(getattr(result, name).compute()).ravel()
        np.testing.assert_allclose(computed, getattr(expected, name), atol=1e-3 * (name == "lfdr"))


def test_a_worker_that_dies_changes_nothing(client, large, tmp_path):
    marker = tmp_path / "died"

    def die_once(block, block_id=None):
        if block_id == (7,) and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    lazy = da.from_array(large, chunks=25_000).map_blocks(die_once, dtype=float, meta=np.empty(0))
    reject = empnull.multipletests(lazy, method="fdr_bh")[0].compute()
    assert marker.exists()
    null = empnull.fit(lazy)
    assert null.n == large.size - 1
    assert np.array_equal(reject, empnull.multipletests(large, method="fdr_bh", null=null)[0])


def test_what_needs_a_sort_is_refused_by_name(z):
    lazy = da.from_array(z, chunks=1000)
    for call, cause in [
        (lambda: empnull.multipletests(lazy, method="hommel"), "Hommel"),
        (lambda: empnull.multipletests(lazy), "Holm-Sidak"),
        (lambda: empnull.fit(dd.from_pandas(pd.DataFrame({"z": z}), npartitions=2)), "one of its columns"),
        (lambda: empnull.fit(lazy, controls=z > 0), "controls"),
    ]:
        with pytest.raises(empnull.InputError, match=cause):
            call()


def test_local_fdr_is_lazy(z):
    lfdr = empnull.local_fdr(da.from_array(z, chunks=700))
    assert lfdr.compute(scheduler="sync") == pytest.approx(empnull.adjust(z).lfdr)
