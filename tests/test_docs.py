"""Every example in the README, the manual and the docstrings runs, and shows what it says."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from decimal import Decimal
from fnmatch import fnmatch
from pathlib import Path

import pytest
from click.testing import CliRunner

import empnull
from empnull.adapters._cli.command import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"((?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?!\.?\w))")
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]
MODULES = {
    module.name
    for package in (empnull, empnull.adapters)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
}


def agree(shown, got):
    """The same words. A number may be off by 1%, or by 1 in its last decimal, as between machines."""
    shown, got = (NUMBER.split(" ".join(text.split())) for text in (shown, got))
    if [part.strip() for part in shown[::2]] != [part.strip() for part in got[::2]]:
        return False
    pairs = (
        [Decimal(text.replace(",", "")) for text in pair]
        for pair in zip(shown[1::2], got[1::2], strict=True)
    )
    return all(abs(a - b) <= max(abs(a) / 100, Decimal(10) ** a.as_tuple().exponent % 1) for a, b in pairs)


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return agree(want, got)


@pytest.mark.parametrize(
    ("got", "is_same"),
    [
        ("at -0.11, 2,995 of 3 in S01", True),
        ("at -0.13, 3,000 of 3 in S01", False),
        ("at 0.10, 3,000 of 3 in S01", False),
        ("at -0.10, 3,000 of 4 in S01", False),
        ("at -0.10, 3,000 of 3 in S02", False),
        ("by -0.10, 3,000 of 3 in S01", False),
    ],
)
def test_numbers_agree_within_a_tolerance_and_words_exactly(got, is_same):
    assert agree("at -0.10, 3,000 of 3 in S01", got) == is_same


@pytest.fixture
def checkout(tmp_path, monkeypatch, fresh_registry):
    for folder in ("docs/examples", "empnull/examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page(page):
    names = {}
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(Checker()).run(test, clear_globs=False).failed == 0
            names = test.globs
            continue
        for command, shown in re.findall(r"^\$ empnull (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            result = CliRunner().invoke(main, shlex.split(command))
            assert result.exit_code == 0, result.output
            assert not shown or agree(shown, result.stdout), result.stdout


def test_the_examples_in_docstrings():
    tests = [
        test for name in MODULES for test in doctest.DocTestFinder().find(importlib.import_module(name))
    ]
    results = [doctest.DocTestRunner(Checker()).run(test) for test in tests]
    assert sum(result.attempted for result in results) > 30
    assert sum(result.failed for result in results) == 0


@pytest.mark.usefixtures("checkout")
def test_the_readmes_run_command():
    arguments = re.search(r"\.venv/bin/empnull (.*)", (ROOT / "README.md").read_text("utf-8"))[1]
    assert CliRunner().invoke(main, shlex.split(arguments)).exit_code == 0
    genes = empnull.read_table("corrected.csv")
    assert genes.gene[genes.emp_reject == "True"].str.startswith("hit").mean() > 0.9
    written = {path.name for path in Path().iterdir() if path.is_file()}
    ignored = [line.lstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    assert written == {"corrected.csv", "report.html"}
    assert all(any(fnmatch(name, pattern) for pattern in ignored) for name in written)


def test_the_manual_has_every_public_name_and_flag():
    reference, usage = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "command-line.md"))
    assert [name for name in empnull.__all__ if f"empnull.{name}" not in reference] == []
    flags = [parameter.opts[-1] for parameter in main.params if parameter.name != "files"]
    assert [flag for flag in flags if not re.search(rf"{flag}\b", usage)] == []
