"""The same samples give the same answer whatever holds them, with every option."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import empnull
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import codes, error_and_power, samples

Y, GROUP, EFFECTS = samples(features=1000, size=12, confounding=0.3)
NAMES, GENES = [f"s-{number}" for number in range(12)], [f"g{number}" for number in range(1000)]
FRAME = pd.DataFrame(Y, GENES, NAMES)
SHEET = pd.DataFrame({"sample": NAMES, "condition": np.where(GROUP, "treated", "control")})[::-1]
RESULT = empnull.adjust(samples=Y, design=GROUP)
Z = pytest.approx(RESULT.z, abs=1e-6)
DEPTHS = np.exp(np.linspace(-1, 1, 12)) * (1 + GROUP)
COUNTS = np.random.default_rng(0).poisson(2 ** (Y / 3 + 5) * DEPTHS * (np.arange(1000) >= 50)[:, None])


def test_frames_sparse_matrices_and_either_way_round():
    assert empnull.adjust(samples=FRAME, design=SHEET).to_frame().emp_z[GENES].to_numpy() == Z
    assert FRAME.empnull.adjust(design=SHEET).emp_z.to_numpy() == Z
    assert empnull.adjust(samples=sparse.coo_matrix(Y), design=GROUP).z == Z
    for turned, design in ((Y.T, GROUP), (FRAME.T, SHEET), (FRAME.T.reset_index(), SHEET)):
        result = empnull.adjust(samples=turned, design=design)
        assert result.z == Z
        assert "samples are the rows" in result.notes[0]
    assert list(result.to_frame().index) == GENES
    with pytest.raises(empnull.InputError, match="Transpose"):
        FRAME.T.empnull.adjust(design=SHEET)


def test_dask_xarray_and_polars(monkeypatch):
    dask, xarray, polars = map(pytest.importorskip, ("dask.array", "xarray", "polars"))
    monkeypatch.setattr("empnull.adapters._samples.matrix._LAZY_CELLS", 5000)
    monkeypatch.setattr("empnull.adapters._samples.matrix.CHUNK_CELLS", 1300)
    assert empnull.adjust(samples=dask.from_array(Y, (300, 5)), design=GROUP).z == Z
    assert empnull.adjust(samples=xarray.DataArray(FRAME).T, design=SHEET).z == Z
    frame = polars.from_pandas(FRAME.reset_index())
    assert frame.empnull.adjust(design=polars.from_pandas(SHEET))["emp_z"].to_numpy() == Z


def test_anndata_and_its_own_formula():
    data = pytest.importorskip("anndata").AnnData(sparse.csr_matrix(Y.T), SHEET[::-1].set_index("sample"))
    assert empnull.adjust(samples=data, design="condition").z == Z
    assert empnull.adjust(samples=data, formula="~ condition").z == Z
    data.obs["age"], data.design = np.arange(12.0), "~condition"  # as PyDESeq2's data set has it
    assert empnull.adjust(samples=data).z == Z


def test_a_four_dimensional_image(tmp_path):
    nibabel = pytest.importorskip("nibabel")
    image = nibabel.Nifti1Image(
        np.pad(Y.reshape(10, 10, 10, 12), [(1, 0), (0, 0), (0, 0), (0, 0)]), np.eye(4)
    )
    for held in (image, nibabel.four_to_three(image)):
        z = empnull.adjust(samples=held, design=GROUP).z.get_fdata()
        assert np.isnan(z[0]).all()
        assert z[1:].ravel() == Z
    image.to_filename(tmp_path / "in.nii.gz")
    SHEET[::-1].to_csv(tmp_path / "sheet.csv", index=False)
    summary(
        tmp_path / "in.nii.gz",
        "--design",
        tmp_path / "sheet.csv",
        "--map",
        "effect",
        "-o",
        tmp_path / "b.nii",
    )
    assert nibabel.load(tmp_path / "b.nii").get_fdata()[1:].ravel() == pytest.approx(
        RESULT.effect, abs=1e-6
    )


def test_counts_are_normalised_and_filtered_and_every_row_comes_back():
    result = empnull.adjust(samples=COUNTS, design=GROUP, alpha=0.1)
    assert np.array_equal(np.isnan(result.p), np.arange(1000) < 50)
    assert "50 features have no results" in result.notes[1]
    assert error_and_power(result.reject, EFFECTS != 0)[0] < 0.2
    assert np.polyfit(EFFECTS[50:] / 3, result.effect[50:], 1) == pytest.approx([1, 0], abs=0.1)
    for other in (
        COUNTS * 1.01,
        np.where(COUNTS, COUNTS * 1e4 + 0.5, 0),
    ):  # estimated counts, and intensities
        assert empnull.adjust(samples=other, design=GROUP).z[50:] == pytest.approx(result.z[50:], abs=0.5)
    plain = empnull.adjust(samples=COUNTS, design=GROUP, counts=False, null="theoretical")
    assert plain.effect[50:] == pytest.approx((COUNTS @ (2 * GROUP - 1) / 6)[50:], abs=1e-6)
    assert "counts" in empnull.adjust(samples=20 + Y, design=GROUP, counts=True).notes[0]


def test_rows_with_gaps_are_tested_unless_a_group_is_missing():
    y = Y.copy()
    y[0], y[1], y[2, GROUP == 0], y[3, :4], y[4, 0] = 7, np.nan, np.nan, np.nan, -np.inf
    result = empnull.adjust(samples=y, design=GROUP)
    assert np.flatnonzero(np.isnan(result.p)).tolist() == [0, 1, 2]
    assert result.notes[1].startswith("3 features")
    y[:, 5] = np.nan
    with pytest.raises(empnull.InputError, match="sample 's-5' has no values"):
        empnull.adjust(samples=pd.DataFrame(y, columns=NAMES), design=SHEET)


def test_the_options_of_any_result():
    ordinary = empnull.adjust(samples=Y, design=GROUP, null="theoretical")
    assert np.array_equal(np.isin(RESULT.tier, ["both", "theoretical"]), ordinary.reject)
    assert RESULT.theoretical_discoveries == ordinary.discoveries
    less = empnull.adjust(samples=Y, design=GROUP, alternative="less", method="bonferroni")
    assert less.q == pytest.approx(np.minimum(1000 * stats.norm.cdf(RESULT.z), 1))
    halves = FRAME.assign(half=["a", "b"] * 500).empnull.adjust(design=SHEET, by="half")
    assert halves.emp_q[::2].to_numpy() == pytest.approx(stats.false_discovery_control(RESULT.p[::2]))
    masked = empnull.adjust(samples=Y, design=GROUP, mask=np.arange(1000) < 600)
    assert masked.z[:600] == pytest.approx(empnull.adjust(samples=Y[:600], design=GROUP).z)
    controls = np.flatnonzero(EFFECTS == 0)[:200]
    named = empnull.adjust(samples=FRAME, design=SHEET, controls=FRAME.index[controls])
    assert (named.z[controls].mean(), named.z[controls].std(ddof=1)) == pytest.approx((0, 1))
    with pytest.raises(empnull.InputError, match="Call adjust"):
        empnull.fit(samples=Y, design=GROUP)


def test_a_covariate_adds_power_and_conservative_takes_some():
    y, group, effects = samples(features=8000, confounding=0.5)
    hint = np.random.default_rng(0).normal(size=8000) + 2 * (effects != 0)
    plain, weighted, cautious = (
        empnull.adjust(samples=y, design=group, **options)
        for options in ({}, {"covariate": hint}, {"conservative": 0.3})
    )
    assert weighted.reject[effects != 0].sum() > 1.1 * plain.reject[effects != 0].sum()
    assert np.mean(effects[weighted.reject] == 0) < 0.08
    assert np.all(cautious.p >= plain.p)
    assert cautious.discoveries < 0.95 * plain.discoveries
    assert "calls-on-a-factor" in codes(plain.null)
    assert cautious.null.diagnostics == plain.null.diagnostics  # the factors are not blamed for more


def test_the_panel_has_the_samples_on_their_factors():
    pytest.importorskip("matplotlib")
    axes = next(one for one in RESULT.plot().axes if one.get_xlabel() == "factor 1")
    assert np.array(axes.collections[1].get_offsets()) == pytest.approx(
        RESULT.factors.to_numpy()[GROUP == 1, :2]
    )


def test_the_command_on_featurecounts_own_layout(tmp_path):
    table = pd.DataFrame(COUNTS, columns=[f"/run 1/{name}.sorted.bam" for name in NAMES])
    for name, values in reversed(dict(Geneid=GENES, Chr="1", Start=np.arange(1000), Length=900).items()):
        table.insert(0, name, values)
    path, sheet, out = (tmp_path / name for name in ("counts.txt", "samples.csv", "out.tsv"))
    path.write_text("# Program:featureCounts v2.0.3\n" + table.to_csv(sep="\t", index=False))
    SHEET.to_csv(sheet, index=False)
    found = summary(path, "--design", sheet, "--formula", "~ condition", "--baseline", "treated", "-o", out)
    written, expected = pd.read_table(out), empnull.adjust(samples=COUNTS, design=GROUP)
    assert written[table.columns].astype(str).equals(table.astype(str))
    assert written.emp_effect.to_numpy() == pytest.approx(-expected.effect, nan_ok=True)
    assert (found["tested"], len(found["factors"])) == (
        "'control' against the baseline 'treated' of 'condition'",
        12,
    )
    assert "own test" in refusal(path, "--design", sheet, "--z", "Start")
    assert "is the input" in refusal(path, "--design", sheet, "-o", sheet)


def test_a_list_of_images_keeps_its_space():
    nibabel = pytest.importorskip("nibabel")
    image = nibabel.Nifti1Image(Y.reshape(10, 10, 10, 12), np.diag([2.0, 2, 2, 1]))
    image.set_sform(image.affine, "mni")
    assert empnull.adjust(samples=nibabel.four_to_three(image), design=GROUP).z.header["sform_code"] == 4


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_a_backed_anndata_and_its_layers(form, tmp_path):
    anndata = pytest.importorskip("anndata")
    data = anndata.AnnData(form(Y.T), SHEET[::-1].set_index("sample"), layers={"twice": form(2 * Y.T)})
    data.write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    assert empnull.adjust(samples=backed, design="condition").z == Z
    assert empnull.adjust(samples=backed, layer="twice").effect == pytest.approx(
        2 * RESULT.effect, abs=1e-5
    )
    with pytest.raises(empnull.InputError, match="have 'twice'; got 'raw'"):
        empnull.adjust(samples=data, layer="raw")
    backed.file.close()


def test_the_command_with_numbers_for_names_and_the_wrong_way_round(tmp_path):
    path, sheet = tmp_path / "in.csv", tmp_path / "sheet.tsv"
    FRAME.set_axis(range(101, 113), axis=1).to_csv(path)
    SHEET.assign(sample=range(112, 100, -1)).to_csv(sheet, sep="\t", index=False)
    assert summary(path, "--design", sheet, "--test", "treated")["discoveries"] == RESULT.discoveries
    FRAME.T.to_csv(path)
    SHEET.to_csv(sheet, index=False)
    summary(path, "--design", sheet, "-o", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv", index_col="feature").emp_z[GENES].to_numpy() == Z


def test_a_large_matrix_is_not_copied():
    y, group, _ = samples(features=400_000, size=60, factors=1)
    tracemalloc.start()
    empnull.adjust(samples=y, design=group)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes * 0.9
