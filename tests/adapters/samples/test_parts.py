"""A matrix in chunks, a sheet's columns, and the matching of their names, each on its own."""

import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import empnull
from empnull.adapters._features.given import Given
from empnull.adapters._samples import holders, matching, matrix
from empnull.adapters._samples.contrast import contrast_of
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._samples.sheet import Sheet, sheets_of
from empnull.adapters._samples.study import Study
from empnull.adapters._samples.units import members
from tests.helpers import quiet, samples

VALUES = np.arange(60.0).reshape(15, 4)


class Backed:
    """As an AnnData's matrix is in its file: samples by features, and not to be turned."""

    shape = 4, 15

    def __getitem__(self, where):
        return VALUES.T[where]


HELD = {
    "array": lambda: Matrix.of(VALUES),
    "frame": lambda: Matrix.of(pd.DataFrame(VALUES).astype({0: "Int64"})),
    "sparse": lambda: Matrix.of(sparse.coo_array(VALUES.T), turned=True),
    "backed": lambda: Matrix.of(Backed(), turned=True),
    "backed and sparse": lambda: Matrix.of(SimpleNamespace(shape=(15, 4), to_memory=lambda: VALUES)),
    "lazy": lambda: Matrix.of(pytest.importorskip("dask.array").from_array(VALUES, (4, 2))),
}


@pytest.mark.parametrize("kind", HELD)
def test_any_holder_gives_its_rows_in_bounded_chunks(monkeypatch, kind):
    monkeypatch.setattr(matrix, "CHUNK_CELLS", 12)
    monkeypatch.setattr(matrix, "_LAZY_CELLS", 28)
    held = HELD[kind]()
    sizes = [len(values) for _, values in held.chunks()]
    assert sizes == ([3, 3, 1, 3, 3, 1, 1] if kind in ("frame", "lazy") else [3] * 5)
    for rows in ([0, 1, 2, 4, 5, 9, 13, 14], [7, 11]):
        assert np.array_equal(held.of_samples([3, 1]).take(np.array(rows)), VALUES[rows][:, [3, 1]])
    assert held.of_samples(range(4)) is held
    assert (held.of_samples([3, 1]).held is None) == (kind not in ("frame", "sparse", "lazy"))


def test_a_missing_cell_of_a_nullable_column_is_a_gap():
    frame = pd.DataFrame({"a": pd.array([1, None], "Int64"), "b": [2.0, 3]})
    np.testing.assert_array_equal(Matrix.of(frame).take(np.arange(2)), [[1, 2], [np.nan, 3]])


@pytest.mark.parametrize("held", [VALUES, sparse.csr_array(VALUES)], ids=["array", "sparse"])
def test_a_few_rows_and_sparse_sums_need_no_pass_over_the_matrix(held):
    unread = Matrix(held.shape, mock.Mock(side_effect=AssertionError), held)
    assert np.array_equal(unread.take(np.array([3, 9])), VALUES[[3, 9]])
    if sparse.issparse(held):
        assert np.array_equal(
            unread.summed(members(np.array([0, 0, 1, 1]))).held, VALUES[:, ::2] + VALUES[:, 1::2]
        )


def typed(cells, decimal=None):
    sheet = Sheet.of(pd.DataFrame({"it": cells}), decimal)
    column = Sheet(sheet.cells, decimal, names=range(len(cells))).typed(None, "it")
    return column.dtype.name.rstrip("3264"), column.tolist()


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1", "2.5"], ".", ("float", [1, 2.5])),
        (["1", "2,5"], ",", ("float", [1, 2.5])),
        (["1", "02"], ".", ("category", ["1", "02"])),
        (["1", "2"], None, ("category", ["1", "2"])),
        (pd.Series([1, "2.5"], dtype=object), None, ("float", [1, 2.5])),
        (pd.array([1, 2], "Int64"), None, ("int", [1, 2])),
        ([1, 1e19], None, ("float", [1, 1e19])),
        (pd.Categorical(["2", "1"], ["2", "1"]), None, ("category", ["2", "1"])),
    ],
)
def test_a_column_is_numbers_only_if_nothing_is_lost(cells, decimal, expected):
    assert typed(cells, decimal) == expected


@pytest.mark.parametrize("cells", [["a", "n/a"], ["a", pd.NaT], pd.array([1, None], "Int64")])
def test_any_kind_of_missing_label_is_refused(cells):
    with pytest.raises(empnull.InputError, match="no 'it' for the sample 1"):
        typed(cells)


def test_blocks_keep_their_spelling():
    assert typed(["a", "A", "b", "a"])[1] == ["a", "A", "b", "a"]


def test_the_columns_that_name_the_samples_and_those_that_can_be_tested():
    def parts(frame):
        sheet = Sheet.of(frame)
        return sheet.naming, sheet.variables

    group = ["a", "a", "b"]
    assert parts(pd.DataFrame({"group": group}).rename_axis("sample")) == (["sample"], ["group"])
    assert parts(pd.DataFrame({"code": ["1", "x", "3"], "group": group})) == (["code"], ["group"])
    assert parts(pd.DataFrame({"X": [1, 2, 3], "group": group})) == ([], ["group"])
    assert parts(pd.DataFrame({"X": [1, 2.5, 3], "group": group})) == ([], ["X", "group"])
    assert parts(pd.DataFrame({"group": group, "X": [1, 2, 3]})) == ([], ["group", "X"])


def test_a_design_without_a_name_is_called_a_group_or_a_value():
    designs = [0, 1, 1], [0, 1, 2], {"dose": [0, 1, 2], "site": "x"}, pd.Series([0, 1], name="mine")
    assert [next(sheets_of(one)).cells.columns[0] for one in designs] == ["group", "value", "dose", "mine"]


def test_a_turned_sheet_keeps_its_decimal_mark_and_needs_names_for_its_rows():
    frame = pd.DataFrame(
        [["dose", "0,5", "1", "2"], ["group", "a", "b", "b"]], columns=["id", "s1", "s2", "s3"]
    )
    assert Sheet.of(frame, ",").turned().numbers("dose").tolist() == [0.5, 1, 2]
    assert (Sheet.of(frame).may_be_turned, Sheet.of(frame.assign(id="x")).may_be_turned) == (True, False)


def matched(names, **columns):
    found = matching.by_name(Sheet.of(pd.DataFrame(columns)), dict(enumerate(names)), range(len(names)))
    return found and (dict(zip(found.columns, found.sheet.names, strict=True)), found.notes)


@pytest.mark.parametrize(
    ("names", "labels", "pairs"),
    [
        (["A/x_B_1", "B\\x_A_1"], ["A", "B"], {0: "B", 1: "A"}),
        (["a", "b", "c.bam"], ["a", "b", "c"], {0: "a", 1: "b", 2: "c"}),
        (["X1a", "X2a"], ["2a", "1a"], {0: "1a", 1: "2a"}),
        (["a-1", "a.1"], ["a.1", "a-1"], {0: "a-1", 1: "a.1"}),
        (["x a_1", "x b"], ["a.1", "a-1", "b"], None),
        (["s1", "s2"], ["run s1", "again s1", "run s2"], None),
        (["s1", "s2"], ["run s2", "run s1"], {0: "run s1", 1: "run s2"}),
        (["a", "x", "y", "w", "v"], ["a", "b"], None),
        (["Intensity a", "Intensity b", "Count a"], ["a", "b"], {0: "a", 1: "b"}),
        (["one a", "one b", "two b", "two c"], ["a", "b", "c"], None),
        (["0", "s1", "s2", "s3"], ["s1", "s2", "s3", "s4"], {1: "s1", 2: "s2", 3: "s3"}),
    ],
)
def test_names_are_paired_only_where_that_is_clear(names, labels, pairs):
    found = matched(names, sample=labels, group="g")
    assert (found and found[0]) == pairs


def test_numbers_are_names_only_if_nothing_else_is():
    assert matched(["7", "5"], code=[5, 7], group=["a", "a"])[0] == {0: "7", 1: "5"}
    assert matched(["7", "5"], code=[5, 7], sample=["a", "b"]) is None
    assert matched(["7", "5"], code=[5, 7, 7], group="a") is None


def test_the_other_family_of_columns_is_advised_and_is_not_said_to_lack_rows():
    names = [f"{family} {one}" for family in ("Intensity", "LFQ intensity") for one in "ab"]
    pairs, (advice, example) = matched(names, sample=["a", "b"])
    assert (list(pairs), advice.remedies[0].options, "taken to be" in example) == (
        [2, 3],
        {"columns": "Intensity *"},
        True,
    )


def test_by_position_the_samples_take_the_names_of_the_side_that_has_any():
    plain, named = (Sheet.of(pd.DataFrame(one | {"group": ["a", "a"]})) for one in ({}, {"id": ["x", "y"]}))
    found = matching.by_position(plain, ["start", "s"], [0, 1]), matching.by_position(named, None, [0, 1])
    assert [(one.sheet.names, one.sheet.key, len(one.notes)) for one in found] == [
        (["start", "s"], None, 1),
        (["x", "y"], "id", 1),
    ]


Y, GROUP, _ = samples(features=150, size=8)
NAMES, GENES = list("abcdefgh"), [f"g{at}" for at in range(150)]
SHEET = pd.DataFrame({"sample": NAMES, "group": GROUP})


def held(y, design=SHEET, **given):
    return holders.samples_of(Experiment(y, design), Given(**given))


def test_a_turned_frame_has_its_samples_in_its_first_column_of_words_and_may_count_its_rows():
    turned = pd.DataFrame(Y.T, columns=GENES).assign(note="x")
    turned.insert(0, "who", NAMES)
    turned.insert(0, "index", np.arange(8))
    assert list(held(turned).features.index) == GENES
    assert held(pd.DataFrame(Y.T, np.arange(11, 19)), SHEET.assign(sample=np.arange(11, 19))).is_turned
    assert held(pd.DataFrame(Y.T, NAMES), GROUP).is_turned
    assert held(pd.DataFrame(Y, columns=np.arange(1, 9))).match.columns == list(range(8))


def test_a_matrix_with_controls_by_name_a_mask_and_a_summary_row():
    frame = pd.DataFrame(Y, ["__no_feature", *GENES[1:]], NAMES).astype({"a": str})
    found = held(frame, controls=GENES[5:9], mask=np.arange(150) != 1)
    assert (found.features.inside[:3].tolist(), found.features.known["controls"].sum()) == (
        [False, False, True],
        4,
    )
    assert found.matrix.take(np.arange(150)) == pytest.approx(Y)


def test_an_image_is_taken_in_order_and_inside_its_mask():
    nibabel = pytest.importorskip("nibabel")
    image, mask = (
        nibabel.Nifti1Image(50 * np.exp(Y).reshape(5, 5, 6, 8), np.eye(4)),
        np.arange(150).reshape(5, 5, 6) > 9,
    )
    found = held(image, GROUP, mask=mask)
    assert (found.match.notes, found.features.inside.sum()) == (
        ["The design is taken in the order of the volumes."],
        140,
    )
    assert len(held(image).match.notes) == 1
    assert Study.of(Experiment(image, GROUP), Given()).kind == "as they are"


def test_the_record_of_a_dataset():
    study = Study.of(Experiment(pd.DataFrame(Y, GENES, NAMES), SHEET), Given())
    ordinary, adjusted = (study.dataset(None, None, is_ordinary) for is_ordinary in (True, False))
    assert np.array_equal(adjusted.tests.unadjusted, ordinary.tests.z)
    assert (ordinary.tests.samples.removal, ordinary.sources[0].label, ordinary.measured) == (
        None,
        "the samples",
        list(range(8)),
    )
    with pytest.raises(empnull.InputError, match="values must be"):
        Study.of(Experiment(Y, GROUP, values="reads"), Given())


def test_corrected_values_do_not_depend_on_the_coding_and_come_back_in_their_container(monkeypatch):
    sheet = SHEET.assign(group=list("xxxyyyzz"))
    first, second = (
        empnull.fit_samples(pd.DataFrame(Y), sheet, one).corrected() for one in ("~ group", "~ 0 + group")
    )
    assert second.to_numpy() == pytest.approx(first.to_numpy(), abs=1e-6)
    assert isinstance(empnull.fit_samples(pd.DataFrame(Y.T), GROUP).corrected(), pd.DataFrame)
    monkeypatch.setitem(sys.modules, "anndata", SimpleNamespace(AnnData=lambda *parts: parts))
    own = {
        "X": Y.T,
        "obs": sheet.set_index("sample"),
        "obs_names": pd.Index(NAMES),
        "var": pd.DataFrame(index=GENES),
    }
    values, obs, _ = empnull.fit_samples(type("AnnData", (), own)(), "group").corrected()
    assert (values.T, list(obs.index)) == (pytest.approx(first.to_numpy()), NAMES)


def test_blocks_that_leave_no_freedom_within_are_tested_between():
    sheet = SHEET.assign(group=list("xyxxyyxy"), donor=[0, 0, 1, 1, 2, 2, 3, 4])
    study = Study.of(Experiment(Y, sheet, "~ group", block="donor"), Given())
    assert not study.units(contrast_of(study.model, None, None)).within
    assert len(study.units().names) == 8
    with pytest.raises(empnull.InputError, match="test of 'group' is confounded with 'twin':"):
        quiet(
            empnull.adjust,
            samples=Y,
            design=SHEET.assign(twin=GROUP, age=Y[0]),
            formula="~ age + twin + group",
        )
