"""Flags that cannot go together are refused before the work, and the rest do what they say."""

import re
import sys

import nibabel
import numpy as np
import pandas as pd
import pytest

import empnull
from empnull.adapters._cli import tables
from empnull.adapters._cli.command import main
from empnull.adapters._cli.summary import as_flag
from tests.adapters.cli.helpers import refusal, run, summary
from tests.helpers import mixture, quiet, samples

Z, AT = mixture(1600, (0.9, 0.2, 1.2), (0.1, 5, 1)), np.arange(1600)
Y, GROUP, _ = samples(features=400, size=8)
TABLE = pd.DataFrame({"z": Z, "half": AT % 2, "part": AT % 16, "odd": np.where(AT < 5, "few", "many")})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flags")
    TABLE.to_csv(folder / "a.csv", index=False)
    TABLE[["z"]].to_csv(folder / "b.csv", index=False)
    pd.DataFrame({"p": np.linspace(0.001, 1, 500)}).to_csv(folder / "p.csv", index=False)
    pd.DataFrame(Y, columns=list("abcdefgh")).to_csv(folder / "y.csv", index=False)
    pd.DataFrame({"sample": list("abcdefgh"), "group": GROUP}).to_csv(folder / "sheet.csv", index=False)
    for name, values in (("z.nii", Z.reshape(16, 10, 10)), ("y.nii", Y.reshape(4, 10, 10, 8))):
        nibabel.Nifti1Image(values, np.eye(4)).to_filename(folder / name)
    return folder


@pytest.fixture(autouse=True)
def _inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.csv ./a.csv", "./a.csv is given twice"),
        ("- -", "- is given twice"),
        ("a.csv -o out.csv --report ./out.csv", "--output and --report name the same file"),
        ("a.csv --report .", "is a folder"),
        ("a.csv --map q", "--map is for an image"),
        ("a.csv --by half --save-null null.json", "saves one null"),
        ("a.csv b.csv -o out.csv", "differ in their columns"),
        ("a.csv p.csv", "Some of the files have"),
        ("a.csv -o out.xls", ".xls cannot be written"),
        ("a.csv --delimiter ab", "one character"),
        ("a.csv --intent z", "what an image holds"),
        ("a.csv --null absent.json", "absent.json: No such file"),
        ("a.csv --controls b.csv -o b.csv", "is the input"),
        ("y.csv --design sheet.csv --save-null null.json", "no null for --save-null"),
        ("y.csv a.csv --design sheet.csv", "Join the files first"),
        ("z.nii a.csv", "a study of its own"),
        ("z.nii --by half", "no --by"),
        ("z.nii --ld-score b.csv", "no --ld-score"),
        ("z.nii --neg-log10-p x", "with --intent neg-log10-p."),
        ("z.nii --effect x --se y", "with --intent."),
        ("z.nii --df many", "--df must be a number"),
        ("z.nii --tiers --map q -o out.nii", "cannot go with --map q"),
        ("z.nii --map effect -o out.nii", "no effect for --map"),
        ("y.nii --design sheet.csv --test 0 --test 1", "cannot be repeated"),
        ("y.nii --design sheet.csv --report sheet.csv", "is the input"),
    ],
)
def test_refusals(words, cause):
    assert cause in refusal(*words.split())


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("a.csv --alpha 0.1 --alpha 0.2", "--alpha is given more than once"),
        ("a.csv -o out.html", "use --report"),
        ("z.nii --prefix x", "no effect on an image"),
        ("z.nii --decimal ,", "no effect on an image"),
        ("z.nii --map q", "--map has none without --output"),
        ("a.csv --by odd --skip-failed-groups", "no results, for group 'few'"),
        ("a.csv --na x --na y --tiers --tiers", None),
        ("z.nii --by none --covariate none", None),
    ],
)
def test_what_is_ignored_is_warned_of_and_strict_says_so(words, said):
    done = run(*words.split(), "--strict")
    assert done.exit_code == (3 if said else 0)
    assert said in done.stderr if said else done.stderr == ""


def test_json_and_the_table_cannot_share_standard_output():
    for target in ("-", "/dev/stdout"):
        assert "cannot both have standard output" in run("a.csv", "--json", "-o", target).stderr


def test_numbers_are_numbers_and_every_flag_has_its_help():
    flags = (
        {"scale": 1.5},
        {"min_scale": 1.4},
        {"max_scale": 1.1},
        {"max_nonnull": 0.01},
        {"conservative": 0.2},
    )
    for options in flags:
        found, expected = (
            summary("b.csv", *as_flag(*next(iter(options.items()))).split()),
            quiet(empnull.adjust, Z, **options),
        )
        assert (found["scale"], found["discoveries"]) == (
            pytest.approx(expected.null.scale),
            expected.discoveries,
        )
    assert [one.name for one in main.params if not getattr(one, "help", None)] == ["files"]
    assert re.search(r"estimator +fourier +built-in.*tool +DESeq2", run("--plugins").stdout, re.DOTALL)
    assert [as_flag("counts", one) for one in (True, False)] == ["--counts", "--no-counts"]


def test_many_groups_get_a_line_each_and_the_plot_says_what_it_left_out(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "empnull.adapters._report.figures._draw", lambda figure, _, title: drawn.append(title) or figure
    )
    said = run("a.csv", "--by", "part", "--null", "median", "--plot", "panel").stdout
    assert ("16 nulls" in said, "first 15 groups" in said, "In group" in said.partition("warning")[0]) == (
        True,
        True,
        False,
    )
    run("a.csv", "b.csv", "--plot", "panel")
    assert drawn == ["a.csv", "a.csv and 1 more"]


@pytest.mark.parametrize(("flags", "name"), [("", "z"), ("--shrink", "shrunk"), ("--map lfdr", "lfdr")])
def test_the_map_of_an_image_of_samples(flags, name):
    summary("y.nii", "--design", "sheet.csv", "-o", "out.nii", *flags.split())
    expected = getattr(quiet(empnull.adjust, samples=Y, design=GROUP, shrink=True), name)
    assert nibabel.load("out.nii", mmap=False).get_fdata().ravel() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("rows", [800, 3200])
def test_an_input_that_changes_meanwhile_is_not_written(tmp_path, monkeypatch, rows):
    path, analyse = tmp_path / "in.csv", tables.analyse
    TABLE.to_csv(path)
    monkeypatch.setattr(
        tables, "analyse", lambda *given: pd.concat([TABLE] * 2)[:rows].to_csv(path) or analyse(*given)
    )
    assert "changed while it was being read" in refusal(path, "-o", tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()


def test_a_saved_null_of_stacked_studies_is_said_to_be_that_of_all(tmp_path):
    stacked = pd.DataFrame({"gene": [f"g{at // 2}" for at in AT], "contrast": AT % 2, "z": Z})
    stacked.to_csv(tmp_path / "stacked.csv", index=False)
    for path, is_said in ((tmp_path / "stacked.csv", True), ("b.csv", False)):
        done = run(path, "--save-null", tmp_path / "null.json")
        assert ("has the null of all the studies together" in done.stderr) == is_said


def test_a_workbook_that_cannot_be_written_is_refused_before_the_input_is_opened(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "empnull[tables]" in refusal("absent.csv", "-o", "out.xlsx")
