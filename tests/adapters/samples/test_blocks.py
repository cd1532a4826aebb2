"""Samples that belong together are tested as their blocks, or the user is told."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import empnull
from tests.helpers import quiet, samples, warned

RANDOM = np.random.default_rng(0)
Y, GROUP, EFFECTS = samples(features=600, size=10, factors=1)
COUNTS = RANDOM.poisson(2 ** (Y / 3 + 6))
FIRST = RANDOM.binomial(COUNTS, 0.3)
LANES = np.hstack([FIRST, COUNTS - FIRST])
SHEET = pd.DataFrame(
    {"donor": [f"d{at}" for at in range(10)] * 2, "group": [*GROUP] * 2, "lane": [1] * 10 + [2] * 10}
)


def adjust(y, sheet=SHEET, formula="~ group", **options):
    return quiet(empnull.adjust, samples=y, design=sheet, formula=formula, **options)


def test_counts_of_a_block_are_summed():
    for held in (LANES, sparse.csr_matrix(LANES)):
        result = adjust(held, block="donor")
        assert result.z == pytest.approx(empnull.adjust(samples=COUNTS, design=GROUP).z)
    assert (
        "20 samples were summed into 10, and the test was made between the levels of 'donor'"
        in result.methods()
    )
    assert list(result.factors.index) == list(SHEET.donor[:10])
    assert empnull.adjust(
        samples=LANES, design=SHEET[["donor", "group"]], block="donor"
    ).z == pytest.approx(result.z)


def test_other_values_are_averaged_over_those_that_are_there():
    noise = RANDOM.standard_normal(Y.shape)
    both = np.hstack([Y + noise, Y - noise])
    both[:30, 0], both[:30, 10] = np.nan, Y[:30, 0]
    assert adjust(both, block="donor").z == pytest.approx(
        empnull.adjust(samples=Y, design=GROUP).z, abs=1e-6
    )


def test_a_term_that_varies_within_the_blocks_is_tested_within():
    sheet = SHEET.assign(pair=[at // 2 for at in range(10)] * 2, age=RANDOM.random(20))
    paired = adjust(COUNTS, sheet[:10], "~ C(pair) + group")
    result = adjust(LANES, sheet, block="pair")
    assert result.z == pytest.approx(paired.z, abs=1e-6)
    assert "within the levels of 'pair'" in result.methods()
    study = empnull.fit_samples(LANES, sheet, "~ lane + group", block="donor")
    assert study.test("group").z == pytest.approx(adjust(LANES, block="donor").z, abs=1e-6)
    assert study.test("lane").z == pytest.approx(adjust(LANES, formula="~ donor + lane").z, abs=1e-6)
    assert len(adjust(LANES, sheet, "~ age + group", block="pair").factors) == 10


def test_dependent_samples_name_their_column_and_the_advice_works():
    sheet = SHEET.assign(cage=[*(np.arange(10) % 4)] * 2)
    found = next(one for one in adjust(LANES, sheet).null.diagnostics if one.code == "dependent-samples")
    assert found.remedies[0].options == {"block": "donor"}
    assert warned(adjust(LANES, sheet, **found.remedies[0].options).null) == set()
    assert warned(adjust(COUNTS, sheet[:10]).null) == set()  # a cage that means nothing
    assert warned(adjust(LANES, formula="~ lane").null) <= {"groups-on-a-factor"}  # not nested in donors


def test_refusals_and_a_random_effect_as_lme4_writes_it():
    with pytest.raises(empnull.InputError, match="no random effect") as caught:
        adjust(LANES, formula="~ group + (1 | donor)")
    assert caught.value.remedies[0].options == {"formula": "~ group", "block": "donor"}
    with pytest.raises(empnull.InputError, match="block must name a column"):
        adjust(LANES, block="patient")
    with pytest.raises(empnull.InputError, match="only one block is '1'"):
        adjust(LANES, SHEET.assign(group=1 * (SHEET.donor == "d0")), block="donor")


def test_many_sparse_cells_are_never_made_dense():
    cells, donors = 20_000, np.arange(20_000) % 10
    at = RANDOM.integers(0, 2000, 400_000), RANDOM.integers(0, cells, 400_000)
    matrix = sparse.csr_matrix((RANDOM.integers(1, 30, 400_000), at), (2000, cells))
    tracemalloc.start()
    result = adjust(matrix, pd.DataFrame({"donor": donors, "group": donors % 2}), block="donor")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * cells * 8 / 4
    assert result.z == pytest.approx(adjust(matrix @ np.eye(10)[donors], SHEET[:10]).z, abs=1e-6)


def test_averaged_samples_keep_their_depths_and_a_suspect_block_is_no_sample_to_exclude():
    intensities = 2 ** (Y + 12) * np.linspace(1, 3, 10)
    assert adjust(np.tile(intensities, 2), block="donor").z == pytest.approx(
        adjust(intensities, SHEET[:10]).z, abs=1e-6
    )
    strong = np.tile(
        Y
        + np.outer(3 * EFFECTS, np.where(np.arange(10), GROUP, 1))
        + np.outer(EFFECTS, np.arange(10) == 0),
        2,
    )
    found = next(
        one for one in adjust(strong, block="donor").null.diagnostics if one.code == "mislabelled-sample"
    )
    assert (found.details, found.remedies[0].options) == ({"samples": ["d0"]}, {"exclude": None})


def test_a_number_that_varies_within_the_blocks_is_tested_within():
    sheet = SHEET.assign(pair=np.arange(20) % 5, age=np.arange(20.0) ** 1.5)
    y = samples(features=300)[0]
    result = adjust(y, sheet, "~ age", block="pair")
    assert result.z == pytest.approx(adjust(y, sheet, "~ C(pair) + age").z, abs=1e-6)
    assert "The test was made within the levels of 'pair'." in result.notes
