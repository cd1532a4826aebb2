"""What goes with each test reaches it, whatever holds the scores."""

from types import SimpleNamespace

import nibabel
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull.adapters._features import ld_scores
from empnull.adapters._features.controls import ControlNames
from empnull.adapters._features.given import Given
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.spool import Spool
from empnull.adapters._scores import matrices, one_tailed
from empnull.adapters._scores.read import read_scores
from empnull.adapters._scores.tables import read_tables
from tests.helpers import mixture

Z, AT = mixture(600, (1, 0, 1)), np.arange(600.0)
P, IDS = 2 * stats.norm.sf(abs(Z)), pd.Index([f"rs{at}" for at in range(600)])


def read(held=None, statistic=(), **given):
    return read_scores(held, Given(dict(statistic), **given))


def tables(*frames, **given):
    return read_tables(
        [FrameTable(pd.DataFrame(one)) for one in frames], Given(**{"statistic": {"z": "z"}} | given)
    )


def test_masked_tests_keep_their_names_effects_and_places():
    found = read(
        None, {"effect": pd.Series(Z, IDS), "se": 2 + 0 * Z}, mask=AT >= 10, controls={"rs11", "other", 5}
    )
    assert (found.names_of(np.array([0])), found.effects[0].tolist()) == (["rs10"], Z[10:].tolist())
    assert (np.isnan(found.restore(found.tests.z)).sum(), found.index is not None) == (10, True)
    assert found.notes == ["2 of the 3 controls are not among the tests: '5', 'other'."]
    assert tables({"z": Z, "gene": IDS}).names_of(np.array([3])) == ["rs3"]


def test_controls_are_names_unless_they_are_a_mask_or_a_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "known").write_text("rs1\n")
    table = FrameTable(pd.DataFrame({"known": [1], ("a", "b"): [0]}))
    given = (
        ["known", table],
        [("a", "b"), table],
        [[0.5, 2.0]],
        [np.array([["a"]])],
        ["known"],
        [["T", "rs1"]],
    )
    assert [one and one.names for one in (ControlNames.of(*each) for each in given)] == [None] * 4 + [
        ["rs1"],
        ["T", "rs1"],
    ]
    frame = pd.DataFrame({"z": Z, "gene": IDS}, pd.Index(AT + 0.5, name="dose"))
    assert tables(frame, controls=["rs1", "2.5"]).tests.controls.sum() == 1


def test_the_sample_size_is_a_column_a_number_or_the_tables_own():
    frame = {"z": Z, "l2": AT, "N": 5 + AT, "mine": 9 + AT}
    sizes = [tables(frame, ld_score="l2", sample_size=one).tests.sample_size for one in (None, "mine", 7)]
    assert [one if one is None else one[0] for one in sizes] == [5, 9, None]
    assert read(Z, ld_score=AT, sample_size=7).tests.sample_size is None
    assert tables(frame, {"z": Z, "l2": AT}, ld_score="l2").tests.sample_size is None


def test_ld_scores_are_joined_by_name_or_taken_in_order(tmp_path, monkeypatch):
    twice = pd.Index(["a", "a"])
    assert ld_scores.for_labels(pd.Series([1.0, 2], twice), twice).tolist() == [1, 2]
    assert ld_scores.for_labels(pd.Series([1.0, 2], ["x", "y"]), twice).tolist() == [1, 2]
    assert ld_scores._files([1.5, "a"]) == []
    monkeypatch.chdir(tmp_path)
    (tmp_path / "l[2]").write_text("L2\n1\n")
    assert tables({"z": Z, "l[2]": AT}, ld_score="l[2]").tests.ld_score[1] == 1
    assert tables({"z": Z, "id": np.arange(600)[::-1]}, ld_score=pd.Series(AT)).tests.ld_score[1] == 1
    with pytest.raises(empnull.InputError, match="needs the columns SNP and L2"):
        ld_scores.for_labels("l[2]", IDS)


def test_a_tools_covariate_may_be_a_mean_or_the_one_that_a_null_names():
    seurat = {"p_val": P, "avg_log2FC": Z, "pct.1": AT, "pct.2": 3 * AT}
    own, named = (tables(seurat, statistic={}, own_covariate=one).tests for one in (True, "pct.2"))
    assert (own.covariate_name, own.covariate[1], named.covariate[1]) == ("mean of pct.1 and pct.2", 2, 3)


def test_groups_of_several_columns_and_notes_of_several_files():
    found = tables({"z": Z, "a": AT % 2, "b": np.where(AT % 2, "x", None)}, by=["a", "b"])
    assert [(one.key, one.optional) for one in found.groups] == [((0, None), True), ((1, "x"), False)]
    frame = {"z": Z, "p": np.r_[np.nan, P[1:]], "gene": IDS, "plate": AT % 2}
    files = [FrameTable(pd.DataFrame(frame)) for _ in range(2)]
    files[1].label = "other"
    both = read_tables(files, Given(by="plate"))
    assert ([one.split(": 1 tests")[0] for one in both.notes], len(both.stack.groups)) == (
        ["the frame", "other"],
        4,
    )


def test_a_matrix_has_its_values_along_the_axis_and_its_degrees_of_freedom_across():
    rows = pd.DataFrame(Z.reshape(2, 300), ["a", "b"])
    found = read(rows, axis=1, covariate=AT[:300])
    assert ([one.key for one in found.groups], found.tests.covariate[1, 7]) == (["a", "b"], 7)
    assert [matrices.along_for("df", np.ones(size), rows, 1) for size in (2, 300)] == [0, 1]
    assert [matrices.along_for("df", np.ones(size), rows.T, 0) for size in (2, 300)] == [1, 0]
    assert (matrices.along_for("se", AT, rows, 1), matrices.along_for("se", AT, rows, None)) == (1, 0)
    assert [one.key for one in read(pd.DataFrame({"z": Z, "se": Z}), axis=0).groups] == ["z", "se"]
    with pytest.raises(empnull.InputError, match="For a matrix, pass axis"):
        read(rows, axis=1, by=["x", "y"])
    for held in ([], [Z, 1.0], [rows.to_numpy()] * 2):
        assert matrices.as_matrix(held, 0) is held
    with pytest.raises(empnull.InputError, match="axis must be"):
        read(Z, axis="gene")
    assert matrices.differences(Z.reshape(3, 200)) == []


def test_results_of_several_kinds_are_a_stack_unless_the_user_says_otherwise():
    fits = [SimpleNamespace(tvalues=one, pvalues=2 * stats.norm.sf(abs(one))) for one in Z.reshape(300, 2)]
    assert [bool(read(fits, **given).stack) for given in ({}, {"axis": 0}, {"by": False})] == [
        True,
        False,
        False,
    ]
    with pytest.raises(empnull.InputError, match="beside their p-values"):
        read((Z.reshape(20, 30), P.reshape(20, 30)))
    assert read(None, {"p": P, "sign": 1}).tests.z == pytest.approx(abs(Z))
    assert read(np.ma.masked_less(Z, 0)).restore(Z).mask.sum() == np.sum(Z < 0)
    assert read(pd.Series(Z, [IDS, AT]), {"df": 1e9}).tests.z == pytest.approx(Z)


@pytest.mark.parametrize(
    ("at_edge", "rest", "is_doubled"), [(10, 400, True), (9, 400, False), (10, 600, False)]
)
def test_p_values_stop_at_a_half_if_enough_lie_just_below_it(at_edge, rest, is_doubled):
    p = np.r_[[0.48] * at_edge, np.linspace(0.01, 0.4, rest)]
    assert bool(read(None, {"p": p}).notes) == is_doubled
    assert not read(None, {"p": p}, alternative="greater").notes
    assert not read(None, {"chi2": stats.chi2.isf(p, 1)}).notes


def test_p_values_on_disk_are_doubled_chunk_by_chunk(tmp_path, monkeypatch):
    monkeypatch.setattr(one_tailed, "CHUNK", 250)
    table = FrameTable(pd.DataFrame({"p": P / 2, "beta": Z}))
    z = read_tables([table], Given({"p": "p", "sign": "beta"}), tmp_path).tests.z
    assert (isinstance(z, Spool), z[...]) == (True, pytest.approx(Z))


def image(values, *intent):
    found = nibabel.Nifti1Image(np.reshape(values, (10, 10, 6, *np.shape(values)[1:])), np.eye(4))
    found.header.set_intent(*intent or ["none"])
    return found


def test_images_of_parts_and_of_degrees_of_freedom():
    freedom = 5 + AT % 7
    assert read(None, {"effect": image(2 * Z), "se": image(2 + 0 * Z)}).tests.z == pytest.approx(Z)
    assert read(None, {"chi2": image(Z**2)}).tests.z == pytest.approx(abs(Z))
    for df in (image(freedom), freedom.reshape(10, 10, 6)):
        assert read(image(Z), {"df": df}).tests.z == pytest.approx(empnull.to_z(t=Z, df=freedom))


@pytest.mark.parametrize(
    ("held", "given", "said"),
    [
        (lambda: image(Z**2), {"statistic": {"df": [1, 9]}}, "an image of F on 1 and 9"),
        (lambda: image(Z**2, "chi2", (1,)), {"statistic": {"df": 3}}, "an image of chi2 on 3"),
        (lambda: image(Z), {}, "an image of z"),
    ],
)
def test_degrees_of_freedom_say_what_an_image_holds_only_if_nothing_else_does(held, given, said):
    found = read(held(), **given)
    assert (found.sources[0].statistic.startswith(said), found.stack, found.doubts) == (True, None, [])


def test_an_image_of_p_values_may_be_one_sided_and_have_1_around_the_brain():
    found = read(image(np.where(AT < 200, 1, P)), intent="p")
    assert found.tests.z.size == 400
    assert read(image(P), intent="p", alternative="less").side == "less"
    with pytest.raises(empnull.InputError, match="If it holds 1 - p"):
        read(image(1 - P**2))
    with pytest.raises(empnull.InputError, match="No value of the image is negative"):
        read(image(100 * abs(Z) + 0.5))
    assert read(image(np.r_[abs(Z[1:]) + 0.1, 1e6])).tests.z.size == 600
