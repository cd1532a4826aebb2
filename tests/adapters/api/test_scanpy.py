import numpy as np
import pytest

import empnull
from tests.helpers import quiet

pytestmark = pytest.mark.filterwarnings("ignore")  # Scanpy's own


@pytest.fixture(scope="module")
def scanpy():
    return pytest.importorskip("scanpy")


@pytest.fixture
def cells(scanpy):
    values = np.random.default_rng(0).normal(3, 0.5, (240, 1500))
    values[:80, :60] += 0.5
    cells = scanpy.AnnData(values)
    cells.obs["kind"] = np.repeat(["a", "b", "c"], 80)
    cells.obs["kind"] = cells.obs["kind"].astype("category")
    return cells


@pytest.mark.parametrize("method", ["wilcoxon", "t-test"])
def test_each_group_has_its_null_and_the_genes_their_order(scanpy, cells, method):
    scanpy.tl.rank_genes_groups(cells, "kind", method=method)
    result = quiet(empnull.adjust, cells)
    assert (list(result.nulls), list(result.q.index)) == (["a", "b", "c"], list(cells.var_names))
    assert result.reject["a"][:60].all()
    assert result.reject["a"][60:].sum() < 12
    stacked = quiet(scanpy.get.rank_genes_groups_df(cells, None).empnull.adjust)
    assert stacked.groupby("group").emp_reject.sum()["a"] == pytest.approx(result.reject["a"].sum(), abs=2)


def test_top_hits_alone_are_refused(scanpy, cells):
    scanpy.tl.rank_genes_groups(cells, "kind", method="wilcoxon", n_genes=100)
    with pytest.raises(empnull.InputError, match="n_genes=None"):
        empnull.adjust(cells)
