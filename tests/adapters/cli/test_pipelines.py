"""What a workflow relies on."""

import re
from pathlib import Path

import pytest

import empnull
from tests.adapters.cli.helpers import run, summary

ROOT = Path(__file__).parents[3]
CLEAN, WIDE = (ROOT / "docs" / "examples" / name for name in ("rnaseq.csv", "knockout.csv"))


@pytest.mark.parametrize("flags", [[], ["--json"], ["-o", "-"]])
def test_strict_has_its_own_status_and_warnings_reach_standard_error(flags):
    assert [run(CLEAN, *flags, "--strict").exit_code, run(WIDE, *flags).exit_code] == [0, 0]
    done = run(WIDE, *flags, "--strict")
    assert (done.exit_code, done.stderr.count("[wide-null]")) == (3, 1)


def test_a_note_is_no_warning_and_the_files_are_written(tmp_path):
    noted = run(CLEAN.with_name("gwas.tsv"), "--strict", "--json")
    assert (noted.exit_code, noted.stderr[:5]) == (0, "Note:")
    assert run(WIDE, "--strict", "-o", tmp_path / "out.csv").exit_code == 3
    assert len(empnull.read_table(tmp_path / "out.csv")) == 3000


@pytest.mark.parametrize(("name", "flag"), [("x.html", "--report"), ("x.json", "--json")])
def test_a_table_under_another_formats_name_is_not_written_in_silence(tmp_path, name, flag):
    done = run(CLEAN, "-o", tmp_path / name, "--strict")
    assert (done.exit_code, flag in done.stderr) == (3, True)


def test_the_version_is_everywhere():
    version = empnull.__version__
    assert (
        summary(CLEAN)["version"]
        == summary(CLEAN.with_name("gwas.tsv"), "--by", "frequency")["version"]
        == version
    )
    assert f"empnull {version}" in run(CLEAN).stdout
    assert re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE)[1] == version
