"""The report, as a browser shows it."""

import os
import pickle
import shlex
import shutil
from pathlib import Path
from unittest import mock

import dask.array as da
import nibabel
import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import empnull
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import mixture, quiet, samples

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
MARKUP = '<img src=x onerror="document.title=1">{{ 7 * 7 }} $a_$'
Z = mixture(3000, (0.95, 0, 1), (0.05, 5, 1))


@pytest.fixture(scope="module")
def browser():
    paths = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not all(paths):
        if os.environ.get("EMPNULL_NEEDS_BROWSER"):
            pytest.fail("chromium and chromedriver must be on PATH")
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = paths[0]
    flags = ["headless", "no-first-run", "disable-gpu", "disable-quic", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update", "disable-dev-shm-usage"]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in flags + ["no-sandbox"] * is_root:
        options.add_argument(f"--{flag}")
    driver = webdriver.Chrome(options, webdriver.ChromeService(paths[1]))
    yield driver
    driver.quit()


def text(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector).text


@pytest.mark.parametrize(
    ("arguments", "section", "said"),
    [
        (["rnaseq.csv"], "#top td", "hit"),
        (["knockout.csv"], "#warnings", "pass --max-scale 1.3."),
        (["trait.sumstats", "--ld-score", "trait.l2.ldscore"], "#methods", "LD score regression"),
        (["gwas.tsv", "--by", "frequency"], "#groups", "group 'rare' 2,000"),
        (
            [
                "counts.csv",
                "--design",
                "samples.csv",
                "--test",
                "high - control",
                "--formula",
                "~ sex + dose",
            ],
            "#verdict",
            "takes out hidden factors",
        ),
    ],
    ids=["clean", "wide-null", "GWAS", "groups", "samples"],
)
def test_each_kind_of_study(browser, tmp_path, monkeypatch, arguments, section, said):
    monkeypatch.chdir(EXAMPLES)
    found = summary(*arguments, "--report", tmp_path / "r.html")
    browser.set_window_size(500, 800)
    browser.get((tmp_path / "r.html").as_uri())
    assert text(browser, "h1") == f"{found['discoveries']:,} discoveries in {found['n']:,} tests"
    assert f" {found['theoretical_discoveries']:,} Nothing confounds" in text(browser, "#readings")
    assert said in text(browser, section)
    assert ("Read the warning" in text(browser, "#verdict")) == (section == "#warnings")
    assert text(browser, "#call pre").startswith(f"empnull {shlex.join(arguments)} --report ")
    figures = browser.find_elements(By.TAG_NAME, "figure")
    assert len(figures) >= 3
    assert all(
        one.text and one.find_element(By.TAG_NAME, "img").get_property("naturalWidth") for one in figures
    )
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_users_text_stays_text(browser, tmp_path):
    names = [MARKUP if is_top else f"g{at}" for at, is_top in enumerate(Z.max() == Z)]
    result = empnull.adjust(
        pd.DataFrame({"gene": names, "z": Z}), by=np.resize([MARKUP, "細胞"], Z.size), alpha=0.1
    )
    pickle.loads(pickle.dumps(result)).report(tmp_path / "r.html")
    browser.get((tmp_path / "r.html").as_uri())
    assert text(browser, "#top td") == MARKUP
    assert MARKUP in text(browser, "#groups")
    assert len(browser.find_elements(By.TAG_NAME, "img")) == 3
    assert text(browser, "#call pre").startswith(
        "empnull.adjust(<DataFrame, 3,000 × 2>, alpha=0.1, method='fdr_bh', null='auto', by=<nd"
    )


def test_a_voxel_is_named_by_its_place_and_dask_is_not_computed(tmp_path):
    volume = np.pad(Z.reshape(10, 10, 30), 1)
    empnull.adjust(nibabel.Nifti1Image(volume, np.eye(4))).report(page := tmp_path / "r.html")
    assert f"<td>{np.argwhere(volume == Z.max())[0].tolist()}</td>" in page.read_text("utf-8")
    quiet(empnull.adjust, da.from_array(Z, 1000)).report(page)
    assert "held by Dask" in page.read_text("utf-8")


def test_the_verdict_doubts_a_factor_that_takes_most_discoveries(tmp_path):
    y, group, _ = samples(confounding=1, share=0.02)
    quiet(empnull.adjust, samples=y, design=group).report(tmp_path / "r.html")
    assert "hidden factors removes most discoveries" in (tmp_path / "r.html").read_text("utf-8")


def test_a_file_on_disk_gives_the_same_page(tmp_path):
    def tables():
        summary(EXAMPLES / "rnaseq.csv", "--report", tmp_path / "r.html")
        page = (tmp_path / "r.html").read_text("utf-8")
        return page[: page.index("<figure>")], page[page.rindex("</figure>") :]

    with (
        mock.patch("empnull.adapters._analysis.analysis.IN_MEMORY_UP_TO", 10),
        mock.patch("empnull.adapters._io.chunks.CHUNK", 900),
    ):
        on_disk = tables()
    assert on_disk == tables()
    shutil.copy(EXAMPLES / "rnaseq.csv", table := tmp_path / "in.csv")
    assert "is the input" in refusal(table, "--report", table)
