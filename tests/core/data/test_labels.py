import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import empnull
from empnull._data.arrays import aligned, is_lazy, require_same_rows
from empnull._data.labels import is_pandas, matched

FRAME = pd.DataFrame(np.arange(12.0).reshape(4, 3), list("wxyz"), list("abc"))


@given(st.permutations("wxyz"), st.permutations("abc"), st.booleans())
def test_the_same_labels_in_any_order_are_aligned(rows, columns, turned):
    other = FRAME.loc[rows, columns]
    assert np.array_equal(matched(FRAME, other.T if turned else other, "se"), FRAME)


def test_one_row_of_values_runs_along_the_axis_with_its_labels():
    assert np.array_equal(matched(FRAME, FRAME.a[::-1], "x", 1), np.repeat(FRAME[["a"]], 3, axis=1))
    assert np.array_equal(matched(FRAME, FRAME.loc["w"][::-1], "x", 0), [[0, 1, 2]] * 4)
    assert np.array_equal(matched(FRAME, [5, 6, 7], "x", 1), [[5, 6, 7]] * 4)


def test_unrelated_names_go_by_position_and_spare_labels_are_left():
    assert np.array_equal(matched(FRAME, FRAME.add_prefix("se_").iloc[::-1], "se"), FRAME)
    assert matched(FRAME.a[["z", "w"]], FRAME.b, "se").tolist() == [10, 1]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (FRAME.rename(columns={"a": "d"}), "lacks 1 of the 3 labels that it must match, such as 'a'"),
        (FRAME.rename(index={"x": "w"}), "'w' stands twice"),
    ],
)
def test_what_cannot_be_matched_is_refused(other, cause):
    with pytest.raises(empnull.InputError, match=cause):
        matched(FRAME, other, "se")


def test_coordinates_and_dimensions():
    xarray = pytest.importorskip("xarray")
    held = xarray.DataArray(FRAME, dims=("gene", "tissue"))
    assert np.array_equal(matched(held, held[::-1, ::-1].T, "se"), FRAME)
    assert np.array_equal(matched(held, held[0, ::-1], "se"), [[0, 1, 2]] * 4)
    assert np.array_equal(matched(held, FRAME[::-1], "se"), FRAME)


def test_an_image_stored_in_another_order_is_turned_and_one_elsewhere_is_refused():
    nibabel = pytest.importorskip("nibabel")
    image = nibabel.Nifti1Image(np.arange(24.0).reshape(2, 3, 4), np.diag([2.0, 2, 3, 1]))
    turned = image.as_reoriented(np.array([[1, -1], [0, 1], [2, -1]]))
    assert np.array_equal(matched(image, turned, "se"), image.get_fdata())
    with pytest.raises(empnull.InputError, match="another space"):
        matched(image, nibabel.Nifti1Image(image.get_fdata(), np.eye(4)), "se")


def test_to_z_matches_by_label():
    assert empnull.to_z(effect=FRAME.b, se=FRAME.b[::-1]).tolist() == [1] * 4


def test_rows_that_were_numbered_anew_are_no_selection():
    with pytest.raises(empnull.InputError, match="one shape"):
        empnull.to_z(effect=pd.Series([1, 2]), se=pd.Series([1, 2, 3]))


def test_values_that_fit_no_axis_are_left_for_the_caller_to_refuse():
    for other in (5.0, [1, 2], np.ones((4, 3, 2))):
        assert np.array_equal(matched(FRAME, other, "x"), other)
    masked = np.ma.masked_equal([5, 6, 7], 6)
    assert np.array_equal(matched(FRAME, masked, "x", 1), [[5, np.nan, 7]] * 4, equal_nan=True)


def test_dimensions_go_by_their_names_and_else_by_their_labels():
    xarray = pytest.importorskip("xarray")
    square = xarray.DataArray(np.arange(9).reshape(3, 3), dims=("gene", "study"))
    assert np.array_equal(matched(square, square.T, "se"), square)
    assert type(matched(square[0], square, "se")) is np.ndarray
    labelled = square.assign_coords(study=list("abc"))
    assert np.array_equal(matched(labelled, FRAME.loc["w"][::-1], "x"), [[0, 1, 2]] * 3)
    assert is_lazy(matched(square, square.T.chunk(2), "se"))


def test_what_goes_with_a_dask_series_is_a_column_of_the_same_rows():
    frames = pytest.importorskip("dask.dataframe")
    z = frames.from_pandas(FRAME.a, 2)
    for other in (FRAME.b, frames.from_pandas(FRAME, 2), frames.from_pandas(FRAME.b, 1)):
        with pytest.raises(empnull.InputError, match="column of the same Dask DataFrame"):
            aligned(z, other, "se")
    with pytest.raises(empnull.InputError, match=r"empnull\.summarize"):
        empnull.Summary(z)
    require_same_rows(FRAME.a, [FRAME.b[::-1]])
    assert not is_pandas(frames.from_pandas(FRAME, 2))
    assert aligned(z.to_dask_array(lengths=True), [1, None, 3, 4], "se").dtype == float
