"""Images as SPM, FSL, AFNI and FreeSurfer write them."""

import nibabel
import numpy as np
import pytest
from scipy import stats

import empnull
from empnull.adapters._io.images import BACKGROUND, values_of
from tests.adapters.cli.helpers import refusal, summary
from tests.adapters.tools.test_cases import CASES

IMAGES = CASES / "images"
Z = np.random.default_rng(0).standard_normal((12, 12, 12)) + 5 * (np.arange(12) == 3)
P = 2 * stats.norm.sf(np.abs(Z))
T = np.sign(Z) * stats.t.isf(P / 2, 9)


def image(values, intent=(), description="", afni=None, kind=nibabel.Nifti1Image):
    made = kind(values, np.eye(4))
    made.header["descrip"] = description
    if intent:
        made.header.set_intent(*intent)
    if afni:
        text = "".join(
            f'<AFNI_atr ni_type="x" atr_name="{name}" >\n {value}\n</AFNI_atr>'
            for name, value in afni.items()
        )
        made.header.extensions.append(nibabel.nifti1.Nifti1Extension(4, text.encode()))
    return made


@pytest.mark.parametrize(
    ("held", "options", "expected"),
    [
        (image(T, ("t test", (9,))), {}, Z),
        (image(T, description="SPM{T_[9.0]} - contrast 2: a", kind=nibabel.AnalyzeImage), {}, Z),
        (image(T, ("t test", (0,))), {"df": 9}, Z),
        (image(T, ("t test", (50,))), {"df": image(0 * T + 9)}, Z),
        (image(Z, ("t test", (9,))), {"intent": "z"}, Z),
        (image(T, afni={"BRICK_STATAUX": "0\n 3\n 1\n 9"}), {}, Z),
        (image(T / np.sqrt(9 + T**2), afni={"BRICK_STATSYM": '"Correl(12,1,2)"'}), {}, Z),
        (image(T**2, description="SPM{F_[1.0,9.0]}"), {}, np.abs(Z)),
        (image(stats.f.isf(P, 3, 20), ("f test", (3, 20))), {}, np.abs(Z)),
        (image(stats.f.isf(P, 3, 20)), {"df": (3, 20)}, np.abs(Z)),
        (image(stats.chi2.isf(P, 4), ("chi2", (4,))), {}, np.abs(Z)),
        (image(P, ("p value",)), {}, np.abs(Z)),
        (image(-np.log10(P)), {"intent": "neg-log10-p"}, np.abs(Z)),
        (image(stats.norm.cdf(Z)), {"intent": "1-p", "alternative": "greater"}, Z),
        (None, {"p": image(P)}, np.abs(Z)),
    ],
)
def test_the_statistic_comes_from_the_header_or_the_user(held, options, expected):
    result = empnull.adjust(held, null="theoretical", **options)
    assert result.z.get_fdata() == pytest.approx(expected, abs=0.02)
    if expected is Z:  # the result is no longer a t
        assert empnull.adjust(result.z, null="theoretical").z.get_fdata() == pytest.approx(Z, abs=0.02)


@pytest.mark.parametrize(
    ("held", "options", "cause"),
    [
        (image(T, ("t test", (0,))), {}, "df="),
        (image(T, description="Contrast 1: faces"), {}, "no test statistic"),
        (image(1 - P), {}, "intent='1-p'"),
        (image(T**2), {}, "If it holds F"),
        (image(P), {"intent": "p", "df": 3}, "Leave out df"),
        (Z, {"intent": "z"}, "this is none"),
    ],
)
def test_refusals(held, options, cause):
    with pytest.raises(empnull.InputError, match=cause):
        empnull.adjust(held, **options)


def test_each_volume_has_its_null_and_its_degrees_of_freedom():
    afni = {"BRICK_LABS": '"all~mean~a~" "b"', "BRICK_STATSYM": '"Ftest(1,9);none;Ttest(9);Zscore()"'}
    held = image(np.stack([T**2, Z / 9, T, 1.3 * Z], axis=-1)[..., None, :], afni=afni)
    result = empnull.adjust(held)
    assert [null.scale for null in result.nulls.values()] == pytest.approx([1, 1.3], rel=0.08)
    assert list(result.nulls) == ["a", "b"]
    assert np.isnan(result.z.get_fdata()[..., :2]).all()
    assert result.z.get_fdata()[..., 0, 2] == pytest.approx(empnull.adjust(Z).z, abs=1e-4)
    assert len(empnull.adjust(held, by=False).nulls) == 1


@pytest.mark.parametrize(
    "name",
    ["format_cifti.dscalar.nii", "format_surface.func.gii", "format_pair.img", "format_freesurfer.mgh"],
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # nibabel leaves an MGH file open
def test_other_formats_are_written_back_in_kind(name, tmp_path):
    found, source = (
        summary(IMAGES / name, "-o", tmp_path / name, "--map", "discoveries"),
        nibabel.load(IMAGES / name),
    )
    written, result = nibabel.load(tmp_path / name), empnull.adjust(source, mask=source)
    assert type(written) is type(source) is type(result.q) is type(result.tier)
    assert np.count_nonzero(values_of(written)) == found["discoveries"] == pytest.approx(279, rel=0.05)
    assert np.array_equal(values_of(written) != 0, values_of(result.reject) > 0)
    assert "same kind" in refusal(IMAGES / name, "-o", tmp_path / "out.csv")


def test_the_cases(tmp_path):
    assert summary(IMAGES / "t_header_a.nii.gz")["discoveries"] == 0
    assert "--df" in refusal(IMAGES / "t_header_c.nii.gz")
    assert "cut to its hits" in refusal(IMAGES / "lopsided_hits_a.nii.gz")
    assert summary(IMAGES / "volumes_a.nii.gz")["discoveries"] == pytest.approx(35, rel=0.15)
    assert summary(IMAGES / "unsigned_image_a.nii.gz", "--intent", "p")["discoveries"] == pytest.approx(
        277, rel=0.1
    )
    assert summary(IMAGES / "silent_loss_a.nii.gz")["diagnostics"][-1]["code"] == "wide-null"
    image(T).to_filename(tmp_path / "run_tstat1.nii")
    assert "named like a map of t" in summary(tmp_path / "run_tstat1.nii")["notes"][0]
    image(T, kind=nibabel.Nifti1Pair).to_filename(tmp_path / "a.img")
    assert "is the input" in refusal(tmp_path / "a.img", "-o", tmp_path / "a.hdr")


def test_the_parts_of_a_statistic_may_be_images():
    inside = np.arange(12) > 1
    parts = {"effect": image(Z * inside / 2), "se": image(0 * Z + 0.5 * inside)}
    result = empnull.adjust(**parts, null="theoretical")
    assert result.z.get_fdata() == pytest.approx(np.where(inside, Z, np.nan), nan_ok=True)
    assert result.notes == (str(BACKGROUND),)
    assert empnull.adjust(**parts, mask=image(1.0 * (Z > 0) * inside), null="theoretical").notes == ()
    with pytest.raises(empnull.InputError, match="say it already"):
        empnull.adjust(**parts, intent="z")


def test_a_background_of_p_values_of_1_is_no_test_unless_a_mask_says_so():
    held = image(np.where(np.arange(12) > 1, P, 1), ("p value",))
    assert (empnull.fit(held, "theoretical").n, empnull.fit(held, "theoretical", mask=held).n) == (
        1440,
        1728,
    )
    with pytest.raises(empnull.InputError, match="intent='p'"):
        empnull.adjust(image(np.where(np.arange(12) > 1, P, 1)))


def test_naming_the_headers_own_statistic_keeps_its_degrees_of_freedom():
    held = image(T, ("t test", (9,)), description="SPM{T_[50.0]}")
    assert empnull.adjust(held, intent="t", null="theoretical").z.get_fdata() == pytest.approx(Z, abs=1e-6)
    assert list(empnull.adjust(image(np.stack([Z, -Z], axis=-1))).nulls) == [0, 1]
