"""Every example in the README, the manual and the docstrings runs, and shows what it says."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import empnull
from empnull.adapters._cli.command import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FLAGS = doctest.NORMALIZE_WHITESPACE  # no ellipses: readers see the real output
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


@pytest.fixture
def checkout(tmp_path, monkeypatch, fresh_registry):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page(page):
    names = {}
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
            continue
        for command, shown in re.findall(r"^\$ empnull (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            result = CliRunner().invoke(main, shlex.split(command))
            assert result.exit_code == 0, result.output
            assert not shown or shown.split() == result.stdout.split()


def test_the_examples_in_docstrings():
    results = [doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in MODULES]
    assert sum(result.attempted for result in results) > 30
    assert sum(result.failed for result in results) == 0


@pytest.mark.usefixtures("checkout")
def test_the_readmes_run_command():
    arguments = re.search(r"\.venv/bin/empnull (.*)", (ROOT / "README.md").read_text("utf-8"))[1]
    assert CliRunner().invoke(main, shlex.split(arguments)).exit_code == 0
    assert len(empnull.read_table("corrected.csv")) == 4000


def test_the_manual_has_every_public_name_and_flag():
    reference, usage = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "command-line.md"))
    assert [name for name in empnull.__all__ if f"empnull.{name}" not in reference] == []
    flags = [parameter.opts[-1] for parameter in main.params if parameter.name != "files"]
    assert [flag for flag in flags if not re.search(rf"{flag}\b", usage)] == []
