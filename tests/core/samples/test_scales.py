"""Each kind of values is known by its numbers, and is tested on the scale that its field uses."""

import re

import numpy as np
import pytest

import empnull
from empnull._samples.fills import Fills
from empnull._samples.scales import Scale, kind_of

RANDOM, GROUP = np.random.default_rng(0), np.arange(8) % 2
LOGS = RANDOM.normal(0, 2.5, (800, 1)) + RANDOM.normal(0, 0.3, (800, 8))
DEPTHS = 2 ** np.linspace(-0.7, 0.7, 8)
COUNTS = RANDOM.poisson(2 ** (LOGS + 6) * DEPTHS).astype(float)
TAXA = RANDOM.poisson(2 ** (LOGS / 2 - 0.5) * DEPTHS).astype(float)
FPKM = COUNTS / DEPTHS / RANDOM.lognormal(3, 0.5, (800, 1))
GAPS = RANDOM.random(LOGS.shape) < 0.08
HOLED = np.where(GAPS, np.nan, LOGS + 24)
LEAST = np.nanmin(HOLED, axis=1, keepdims=True)
KINDS = {
    "raw counts": (COUNTS, "counts"),
    "estimated counts": (COUNTS * RANDOM.uniform(0.9, 1.1, COUNTS.shape), "counts"),
    "FPKM": (FPKM, "tpm"),
    "CPM": (1e6 * COUNTS / COUNTS.sum(axis=0), "tpm"),
    "intensities": (np.nan_to_num(2**HOLED), "intensities"),
    "whole intensities": (np.round(2 ** (LOGS + 24)), "intensities"),
    "less a background": (2 ** (LOGS + 8) - 5, "intensities"),
    "logs": (LOGS + 8, "logs"),
    "log ratios": (LOGS, "logs"),
    "large but even values": (500 + 10 * LOGS, "logs"),
    "beta values": (1 / (1 + 2**-LOGS), "proportions"),
    "percentages": (100 * TAXA / TAXA.sum(axis=0), "proportions"),
    "genotypes": (np.digitize(LOGS, [-1, 1]) * 1.0, "as they are"),
}


@pytest.mark.parametrize("case", KINDS)
def test_the_kind_is_known_and_said(case):
    values, kind = KINDS[case]
    assert kind_of(values) == kind
    notes = " ".join(empnull.adjust(samples=values, design=GROUP, null="theoretical").notes)
    word = {
        "tpm": "TPM",
        "proportions": "(proportions|relative abundances)",
        "intensities": "raw intensities",
    }
    assert bool(re.search(f"taken to be {word.get(kind, kind)}", notes)) == (kind != "as they are")


def logged(values, kind):
    return Scale.learn(values, kind, 4).logged(values)


def test_each_kind_reaches_its_scale():
    depths = Scale.learn(COUNTS, "counts", 4).depths
    assert depths == pytest.approx(DEPTHS, rel=0.04)
    kept = (COUNTS / depths >= 10).sum(axis=1, keepdims=True) >= 4
    assert logged(COUNTS, "counts") == pytest.approx(
        np.where(kept, np.log2(COUNTS / depths + 2), np.nan), nan_ok=True
    )
    rates = FPKM * DEPTHS / depths
    expected = np.where((rates >= 1).sum(axis=1, keepdims=True) >= 4, np.log2(rates + 1), np.nan)
    assert logged(FPKM, "tpm") == pytest.approx(expected, nan_ok=True)
    assert logged(np.nan_to_num(2**HOLED) * DEPTHS, "intensities") == pytest.approx(
        HOLED, abs=0.05, nan_ok=True
    )
    assert logged(1 / (1 + 2 ** -(LOGS / 4)), "proportions") == pytest.approx(LOGS / 4, abs=0.02)
    assert [Scale.learn(np.tile(COUNTS, 8), "counts", size).least_samples for size in (1, 8, 30)] == [
        2,
        8,
        24,
    ]
    with pytest.raises(empnull.InputError, match=r"taken to be proportions, but one of them is 7\."):
        logged(np.array([[7.0, 0.5]] * 5), "proportions")
    with pytest.raises(empnull.InputError, match="taken to be counts, but one of them is -1"):
        logged(COUNTS - 1, "counts")


def test_a_sparse_table_is_filtered_by_prevalence_as_counts_and_as_shares():
    totals = TAXA.sum(axis=0)
    kept = (TAXA > 0).sum(axis=1, keepdims=True) >= 3
    expected = np.where(kept, np.log2(TAXA / totals * np.exp(np.log(totals).mean()) + 2), np.nan)
    assert logged(TAXA, "counts") == pytest.approx(expected, nan_ok=True)
    assert logged(TAXA / totals, "proportions") == pytest.approx(expected, abs=0.05, nan_ok=True)
    assert "their totals" in Scale.learn(TAXA, "counts", 4).words
    assert Scale.learn(TAXA, "counts", 4).filter == "occur in 3 samples"


@pytest.mark.parametrize("fill", [0, np.nanmin(HOLED) - 1, LEAST - 1, LEAST - np.log2(5)], ids=range(4))
@pytest.mark.parametrize("digits", [2, 9])
def test_filled_gaps_are_gaps_again(fill, digits):
    values = np.where(GAPS, fill, HOLED).round(digits)
    fills = Fills.find(values)
    emptied = np.isnan(fills.emptied(values))
    assert emptied[GAPS].all()
    assert emptied[~GAPS].sum() < 3
    assert "counted as missing" in fills.words
    assert np.array_equal(np.isnan(logged(2**values, "intensities")), emptied)


def test_gaps_that_were_filled_with_the_rows_minimum():
    values = np.where(GAPS, LEAST, HOLED)
    assert np.array_equal(
        np.isnan(logged(values, "logs")), (values == LEAST) & GAPS.any(axis=1, keepdims=True)
    )


@pytest.mark.parametrize(
    "values",
    [
        LOGS,
        LOGS.round(1),
        HOLED,
        np.log2(COUNTS + 1),
        np.log2(FPKM + 1),
        np.log2(TAXA + 1),
        np.log1p(TAXA / DEPTHS * 5),
    ],
    ids=range(7),
)
def test_measurements_are_not_taken_for_fills(values):
    assert Fills.find(values) == Fills()


def test_the_user_outranks_the_guess():
    varies = COUNTS.any(axis=1)

    def effect(**options):
        return empnull.adjust(samples=COUNTS, design=GROUP, null="theoretical", **options).effect[varies]

    for kind in ("tpm", "logs"):
        assert effect(values=kind) == pytest.approx(
            logged(COUNTS, kind)[varies] @ (GROUP - 0.5) / 2, nan_ok=True, abs=1e-8
        )
    for options in ({"values": "reads"}, {"values": "tpm", "counts": True}):
        with pytest.raises(empnull.InputError, match="values"):
            effect(**options)
