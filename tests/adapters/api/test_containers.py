"""Results of other libraries, matrices, images and xarrays: each is read for what it is."""

import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats
from statsmodels.stats import weightstats

import empnull
from empnull.adapters._scores import matrices
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import mixture, quantiles


@pytest.fixture(scope="module")
def samples():
    first, second = np.random.default_rng(0).standard_normal((2, 12, 3000))
    first[:, :250] += 2
    return first, second


@pytest.fixture(scope="module")
def matrix():
    return np.column_stack(
        [mixture(4000, (0.95, loc, sd), (0.05, 7, 1)) for loc, sd in ((0, 1), (0.5, 1.6))]
    )


@pytest.mark.parametrize("side", ["two-sided", "greater"])
def test_a_result_of_scipy(samples, side):
    result = stats.ttest_ind(*samples, alternative=side)
    expected = empnull.adjust(t=result.statistic, df=22, alternative=side).reject
    assert np.array_equal(empnull.adjust(result).reject, expected)
    assert 200 < expected.sum() < 290


def test_a_result_without_signs(samples):
    result = empnull.adjust(stats.f_oneway(*samples))
    assert (result.null.loc, result.reject.shape) == (0, (3000,))
    assert 200 < result.discoveries < 290


def test_statistics_beside_their_pvalues_are_refused_with_the_call_to_make(samples):
    for held in (weightstats.ztest(*samples), np.array(weightstats.ztest(*samples))):
        with pytest.raises(empnull.InputError, match=r"adjust\(p=pvalues, sign=statistics\)"):
            empnull.adjust(held)


def test_a_tools_frame_is_one_set_of_tests(z):
    columns = {"log2FoldChange": z / 4, "lfcSE": 0.25, "stat": z, "pvalue": 2 * stats.norm.sf(abs(z))}
    frame = pd.DataFrame({"baseMean": 100.0, **columns}, index=[f"g{i}" for i in range(z.size)])
    result = empnull.adjust(frame)
    assert np.array_equal(result.reject, empnull.adjust(z).reject)
    assert result.to_frame().index.equals(frame.index)


def test_each_column_has_its_own_null(matrix):
    alone = np.column_stack([empnull.adjust(column).q for column in matrix.T])
    assert np.array_equal(empnull.adjust(matrix, axis=0).q, alone)
    assert np.array_equal(empnull.adjust(matrix.T, axis=-1).q, alone.T)
    result = empnull.adjust(effect=list(0.1 * matrix.T), se=[np.full(4000, 0.1)] * 2, axis=0)
    assert result.q == pytest.approx(alone, rel=1e-4)
    assert result.se[0] == pytest.approx([0.1, 0.16], rel=0.05)
    assert list(empnull.fit(pd.DataFrame(matrix, columns=["a", "b"]), axis=0)) == ["a", "b"]
    by_t = empnull.adjust(t=matrix, df=[20, 50], axis=0)
    assert np.array_equal(by_t.p[:, 1], empnull.adjust(t=matrix[:, 1], df=50).p)


def test_a_wide_frame_warns_only_if_its_columns_differ(matrix):
    with pytest.warns(empnull.DiagnosticWarning, match="axis=0"):
        empnull.adjust(pd.DataFrame(matrix), null="theoretical")
    assert empnull.adjust(pd.DataFrame(matrix[:, 0].reshape(-1, 8))).q.shape == (500, 8)


def test_each_pair_of_a_correlation_matrix_counts_once():
    random, calls = np.random.default_rng(0), 0
    for _ in range(20):
        result = empnull.adjust(r=np.corrcoef(random.standard_normal((40, 100))), n=100)
        calls += result.discoveries > 0
    assert (result.null.n, calls <= 3) == (780, True)
    assert np.isnan(result.p.diagonal()).all()
    assert np.array_equal(result.q, result.q.T, equal_nan=True)


@pytest.fixture
def image(z):
    volume = np.zeros((30, 30, 30))
    volume[5:25, 5:15, 2:27] = z.reshape(20, 10, 25)
    return nibabel.Nifti1Image(volume, np.diag([2.0, 2, 3, 1]))


def test_an_image_comes_back_as_an_image(image, z):
    result, expected = empnull.adjust(image), empnull.adjust(z)
    assert np.array_equal(result.q.affine, image.affine)
    assert np.array_equal(result.q.get_fdata()[5:25, 5:15, 2:27].ravel(), expected.q)
    assert (result.null.n, result.reject.get_fdata().sum()) == (z.size, expected.discoveries)
    mask = (image.get_fdata() != 0) & (np.arange(30) < 12)
    assert empnull.fit(image, mask=nibabel.Nifti1Image(mask.astype("u1"), image.affine)).n == 2000
    with pytest.raises(empnull.InputError, match="another space"):
        empnull.fit(image, mask=nibabel.Nifti1Image(mask.astype("u1"), np.eye(4)))


def test_an_image_on_the_command_line(image, z, tmp_path):
    image.to_filename(path := tmp_path / "z.nii.gz")
    found = summary(path, "-o", tmp_path / "out.nii.gz", "--map", "discoveries")
    written = nibabel.load(tmp_path / "out.nii.gz")
    assert (found["n"], found["discoveries"]) == (z.size, empnull.adjust(z).discoveries)
    assert (written.shape, np.count_nonzero(written.get_fdata())) == (image.shape, found["discoveries"])
    assert (
        summary(path, "--mask", tmp_path / "out.nii.gz", "--null", "theoretical")["n"]
        == found["discoveries"]
    )
    (tmp_path / "broken.nii").write_text("no image")
    assert "cannot be read as an image" in refusal(tmp_path / "broken.nii")


@pytest.mark.parametrize("lazy", [False, True])
def test_an_xarray_keeps_its_coordinates(matrix, lazy):
    held = xarray.DataArray(matrix, dims=("gene", "tissue"), coords={"tissue": ["liver", "lung"]})
    result = empnull.adjust(held.chunk(1000) if lazy else held, null=(0.1, 1.2))
    assert list(result.reject.tissue) == list(empnull.to_z(t=held, df=9).tissue) == ["liver", "lung"]
    assert np.array_equal(result.reject, empnull.adjust(matrix, null=(0.1, 1.2)).reject)
    assert np.array_equal(empnull.adjust(held, axis="gene").q, empnull.adjust(matrix, axis=0).q)


def test_lists_of_columns_and_the_names_of_their_nulls(matrix):
    first, second = (pd.Series(one, name=name) for name, one in zip("ab", matrix.T, strict=True))
    alone = empnull.adjust(matrix, axis=0)
    assert empnull.adjust([first, second[::-1]], axis=0).q == pytest.approx(alone.q)
    assert list(empnull.fit([first, second], axis=0)) == ["a", "b"]
    assert list(empnull.fit([first, matrix[:, 1]], axis=0)) == [0, 1]
    assert list(empnull.fit(pd.DataFrame(matrix, columns=["a", "a"]), axis=0)) == [0, 1]
    assert list(empnull.fit(matrix.reshape(2, 2000, 2), axis=1)) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert empnull.fit(matrix[:, 0], axis=0) == alone.nulls[0]
    assert "row 1" in empnull.adjust(matrix.T, axis=1).summary()
    for held, axis, cause in (([first[1:], matrix[:, 1]], 0, "equally long"), (matrix, 2, "below 2")):
        with pytest.raises(empnull.InputError, match=cause):
            empnull.fit(held, axis=axis)


@pytest.mark.parametrize("axis", [0, 1])
def test_one_row_of_values_goes_with_the_tests_and_degrees_of_freedom_with_the_studies(matrix, axis):
    square, each = matrix[:, 0][:3600].reshape(60, 60), np.arange(3.0, 63)
    along, across = (each[:, None], each) if axis == 0 else (each, each[:, None])
    options = {"axis": axis, "null": "theoretical"}
    assert empnull.adjust(effect=square, se=each, **options).z == pytest.approx(square / along)
    assert empnull.adjust(t=square, df=each, **options).z == pytest.approx(
        empnull.to_z(t=square, df=across + 0 * square)
    )


def test_each_column_of_a_symmetric_matrix_leaves_out_its_diagonal():
    pairs = mixture(3600, (1, 0, 1)).reshape(60, 60)
    result = empnull.adjust(pairs + pairs.T, axis=0, null="theoretical")
    assert np.array_equal(np.isnan(result.p), np.eye(60, dtype=bool))


@pytest.mark.parametrize(
    ("shift", "factor", "differs"), [(0.3, 1, False), (0.5, 1, True), (0, 1.5, False), (0, 1.65, True)]
)
def test_columns_differ_from_a_quarter_of_a_spread_beyond_chance(shift, factor, differs):
    even = quantiles((2500, 0, 1))
    doubts = matrices.differences(
        7 + 3 * np.column_stack([even, shift + factor * even, np.where(even > 2, 50, np.nan)])
    )
    said = f"medians run from 7.00 to {7 + 3 * shift:.2f}, and their spreads from 3.00 to {3 * factor:.2f}"
    assert [said in one for one in doubts] == [True] * differs
