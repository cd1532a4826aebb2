"""What a user is told is what was done."""

import inspect

import numpy as np
import pandas as pd
import pytest

import empnull
from tests.helpers import codes, mixture, quiet, samples, warned

Z = mixture(5000, (0.92, 0, 1), (0.08, 3, 1))


def test_what_conservative_p_values_cost_is_put_down_to_them():
    result, plain = empnull.adjust(Z, conservative=True), empnull.adjust(Z)
    (said,) = result.null.diagnostics
    assert (said.code, said.warns) == ("conservative", False)
    assert said.details == {"calls": result.discoveries, "other_calls": plain.discoveries}
    assert "confounding" not in result.methods()


def test_the_report_credits_only_the_steps_that_were_taken(tmp_path):
    y, group, effects = samples(features=4000, size=4, factors=0)
    hint = np.random.default_rng(1).normal(size=4000) + 3 * (effects != 0)
    quiet(empnull.adjust, samples=y, design=group, covariate=hint, alpha=0.2).report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "The correction weights the tests by the covariate. That adds" in page
    assert "No hidden factors were removed" in page


def test_a_null_does_not_carry_one_studys_findings_into_another():
    (y, group, _), (other, _, _) = samples(0, confounding=1), samples(1)
    first, alone = (
        quiet(empnull.adjust, samples=y, design=group),
        empnull.adjust(samples=other, design=group),
    )
    second = empnull.adjust(samples=other, design=group, null=first.null)
    assert second.null.diagnostics == alone.null.diagnostics != first.null.diagnostics
    assert empnull.adjust(Z[:2000], null=first.null).null.diagnostics == ()

    null = quiet(empnull.fit, Z / 2)
    assert empnull.adjust(Z / 2, null=null).null.diagnostics == null.diagnostics
    assert warned(null)
    assert codes(empnull.adjust(Z, null=null).null) == {"given-null"}


def test_only_the_controls_that_were_used_are_counted():
    at = np.arange(5000)
    result = empnull.adjust(np.where(at < 400, np.nan, Z), controls=at < 537)
    assert "from 137 negative controls" in result.methods()
    assert "137 of the tests" in result.summary()


def test_duplicated_samples_warn_under_the_ordinary_test_too():
    y, group, _ = samples(size=12)
    with pytest.warns(empnull.DiagnosticWarning, match="lack 2 of their degrees"):
        empnull.adjust(samples=np.c_[y, y[:, :2]], design=np.r_[group, group[:2]], null="theoretical")


def test_a_mask_selects_the_rows_of_a_table_as_of_an_array():
    keep = np.arange(5000) % 3 > 0
    frame = pd.DataFrame({"z": Z, "keep": keep}).empnull.adjust("z", mask="keep")
    assert frame.emp_q.to_numpy() == pytest.approx(empnull.adjust(Z, mask=keep).q, nan_ok=True)


def test_options_stand_in_the_signature_and_null_names_the_estimator_of_a_fit():
    names = {"controls", "by", "baseline", "counts", "ld_score", "effect", "se", "p", "noise"}
    for door in (empnull.adjust, empnull.DataFrameAccessor.adjust):
        assert names <= set(inspect.signature(door).parameters)
    assert empnull.fit(Z, null="fourier") == empnull.Summary(Z).fit("fourier") != empnull.fit(Z)
    with pytest.raises(empnull.InputError, match="only one"):
        empnull.fit(Z, "median", null="fourier")
