import numpy as np
import pandas as pd
import pytest

import empnull
from tests.adapters.cli.helpers import refusal, summary

Z = pd.Series(np.random.default_rng(0).normal(0.3, 1.2, 3000), [f"g{i}" for i in range(3000)], name="z")
NAMES = list(Z.index[-200:])
SCALE = pytest.approx(Z[NAMES].std())


@pytest.mark.parametrize("hold", [list, set, tuple, np.array, pd.Index, pd.Series])
def test_names_in_any_container(hold):
    assert empnull.fit(Z, controls=hold(NAMES)).scale == SCALE
    assert Z.empnull.fit(controls=hold(NAMES)).scale == SCALE
    assert Z.rename_axis("gene").reset_index().empnull.fit("z", controls=hold(NAMES)).scale == SCALE


def test_numbers_can_be_names():
    numbered = Z.set_axis(7 * np.arange(3000) + 100)
    assert empnull.fit(numbered, controls=list(numbered.index[-200:])).scale == SCALE
    assert numbered.empnull.fit(controls=list(numbered.index[-200:])).scale == SCALE


def test_a_file_of_names_and_those_that_are_not_found(tmp_path):
    Z.to_csv(table := tmp_path / "in.csv")
    (names := tmp_path / "controls.txt").write_text("\n".join(["# housekeeping", *NAMES, "ACTB", ""]))
    found = summary(table, "--controls", names)
    assert found["scale"] == SCALE
    assert found["notes"] == ["1 of the 201 controls are not among the tests: 'ACTB'."]
    assert "is the input" in refusal(table, "--controls", names, "-o", names)
    names.write_text("ACTB\nGAPDH\n")
    assert "no test is named 'ACTB', 'GAPDH'" in refusal(table, "--controls", names)


def test_names_need_named_scores():
    with pytest.raises(empnull.InputError, match="have no names"):
        empnull.fit(Z.to_numpy(), controls=NAMES)


@pytest.mark.parametrize("text", ["{}", "# housekeeping\n{}\n"])
def test_a_file_of_one_line_and_one_without_names(tmp_path, text):
    z = pd.Series(np.random.default_rng(0).standard_normal(300), [f"g{at}" for at in range(300)])
    (tmp_path / "controls").write_text(text.format(", ".join(z.index[:150])))
    marked = empnull.fit(z, controls=np.arange(300) < 150)
    assert empnull.fit(z, controls=tmp_path / "controls") == marked
    assert z.to_frame("z").empnull.fit("z", controls=["yes"] * 150 + ["no"] * 150) == marked
    (tmp_path / "controls").write_text(text.format(""))
    with pytest.raises(empnull.InputError, match="has no names of controls"):
        empnull.fit(z, controls=tmp_path / "controls")
