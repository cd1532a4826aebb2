"""Which labels make a table, or several files, a stack of studies."""

import numpy as np
import pandas as pd
import pytest

from empnull.adapters._io.frame import FrameTable
from empnull.adapters._tools import repeats
from empnull.adapters._tools.recognise import schema_of

GENES, HALVES = [f"g{at}" for at in range(100)], np.repeat(["a", "b"], 100)


def evidence(*frames, z=1.0):
    schemas = [schema_of(FrameTable(pd.DataFrame(one).assign(z=z)), {"z": "z"}, None) for one in frames]
    watch = repeats.Repeats(schemas, in_files=True, in_rows=True)
    for number, one in enumerate(schemas):
        one.table.label = str(number)
        watch.add(one, one.table.whole)
    found = watch.found(np.concatenate([one.table.whole.frame.z for one in schemas]), [])
    return found and found.evidence.removeprefix("The same tests come again ")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"gene": GENES * 2, "kind": HALVES}, "under 2 values of 'kind'"),
        ({"gene": GENES * 2, "allele": HALVES}, None),
        (
            {"note": np.resize(["x", "y"], 200), "kind": HALVES, "what": GENES * 2},
            "under 2 values of 'kind'",
        ),
        ({"chr": 1, "pos": [*range(100)] * 2, "kind": HALVES}, "under 2 values of 'kind'"),
        ({"pos": [*range(100)] * 2, "kind": HALVES}, None),
        ({"gene": GENES[:40] * 2, "kind": HALVES[60:140]}, None),
        ({"gene": GENES * 4, "kind": HALVES.repeat(2)}, None),
        (
            {"gene": GENES * 4, "kind": HALVES.repeat(2), "term": np.tile(HALVES, 2)},
            "under 4 values of 'term' and 'kind'",
        ),
        ({"term": np.arange(2400) // 60 * 1.5, "what": GENES[:60] * 40}, "under 40 values of 'term'"),
        (
            {"term": [f"t{at // 60}" for at in range(2400)], "what": GENES[:60] * 40},
            "under 40 values of 'term'",
        ),
    ],
)
def test_one_table(columns, expected):
    assert evidence(columns) == expected
    assert evidence(columns, z=np.nan) is None


OTHERS = [f"h{at}" for at in range(100)]


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([{"gene": GENES}, {"gene": GENES}], "in the 2 files"),
        ([{"gene": GENES}, {"gene": GENES[:30] + OTHERS[:70]}], "in the 2 files"),
        ([{"gene": GENES}, {"gene": GENES[:20] + OTHERS[:80]}], None),
        ([{"gene": GENES}, {"gene": GENES}, {"gene": OTHERS}], "in the 3 files"),
        ([{"gene": GENES}, {"depth": np.linspace(0, 1, 100)}], None),
        ([{"gene": GENES, "kind": "a"}, {"gene": GENES, "kind": "b"}], "under 2 values of 'kind'"),
        ([{"gene": GENES, "kind": "a"}, {"gene": GENES, "other": "b"}], "in the 2 files"),
    ],
)
def test_several_files(frames, expected):
    assert evidence(*frames) == expected


@pytest.mark.parametrize(
    ("keys", "labels", "chosen"), [([0, 1, 0], [0, 0, 1], ["it"]), ([0, 1, 2, 0], [0, 0, 0, 1], [])]
)
def test_a_test_must_come_half_as_often_again(keys, labels, chosen):
    assert (
        repeats.Repeats._apart(np.array(keys), {"it": np.array(labels), "idle": np.zeros(len(keys), int)})
        == chosen
    )
