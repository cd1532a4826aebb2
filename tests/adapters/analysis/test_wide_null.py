"""Nobody loses most discoveries without being told why, and both readings are in the result."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.adapters.cli.helpers import summary
from tests.helpers import mixture, quiet

pytestmark = pytest.mark.filterwarnings("error::empnull.DiagnosticWarning")

DENSE = mixture(6000, (1, 0, 2.5))  # as if every gene changed a little
SHIFTED = mixture(6000, (1, 1.6, 1))


def codes(null):
    return {finding.code for finding in null.diagnostics}


def warned(null):
    return {finding.code for finding in null.diagnostics if finding.warns}


def theoretical_calls(z, alpha=0.05):
    return stats.false_discovery_control(2 * stats.norm.sf(np.abs(z))) <= alpha


@pytest.mark.parametrize("z", [DENSE, SHIFTED], ids=["width", "shift"])
@pytest.mark.parametrize("call", [empnull.adjust, lambda z: empnull.multipletests(z, method="fdr_bh")])
def test_the_warning_has_both_counts_and_both_causes(z, call):
    said = rf"{theoretical_calls(z).sum():,} with the theoretical null, and \d+ .*confounds.*really differ"
    with pytest.warns(empnull.DiagnosticWarning, match=said):
        call(z)


def test_a_fit_warns_and_a_saved_null_says_it_only_of_tests_that_lose_calls():
    with pytest.warns(empnull.DiagnosticWarning, match="Most discoveries are removed"):
        null = empnull.FittedNull.from_json(empnull.fit(DENSE).to_json())
    assert warned(empnull.adjust(DENSE, null=null).null) == {"wide-null"}
    assert "wide-null" not in codes(empnull.adjust(DENSE / 2.5, null=null).null)


@pytest.mark.parametrize(("strong", "warns"), [(10, True), (600, False)])
def test_it_takes_a_loss_of_three_quarters(strong, warns):
    result = quiet(empnull.adjust, np.append(1.45 * DENSE / 2.5, np.full(strong, 12) + DENSE[:strong]))
    assert (4 * result.discoveries <= result.theoretical_discoveries) == warns
    assert ("wide-null" in warned(result.null)) == warns


def test_nothing_contradicts_it():
    result = quiet(empnull.adjust, mixture(20_000, (0.2, 0, 1), (0.78, 0, 8), (0.02, 25, 10)))
    text = " ".join(str(result.summary()).split())
    assert "wide-null" in warned(result.null)
    assert "may be the true null" in text
    assert result.power is None
    assert [words for words in ("filter", "of the effects", "To be safe") if words in text] == []


def test_controls_settle_it_so_it_is_only_a_note():
    null = empnull.adjust(DENSE, controls=np.arange(6000) < 500).null
    assert "wide-null" in codes(null) - warned(null)


def test_a_cap_gives_the_calls_back_and_says_so():
    result = empnull.adjust(DENSE, max_scale=1.3)
    assert result.discoveries == theoretical_calls((DENSE - result.null.loc) / 1.3).sum() > 500
    assert codes(result.null) == {"capped"}


def test_each_group_is_judged_alone_and_the_command_spells_flags(tmp_path):
    table = pd.DataFrame({"z": np.append(DENSE, DENSE / 2.5), "organ": np.repeat(["liver", "lung"], 6000)})
    table.to_csv(tmp_path / "in.csv", index=False)
    (found,) = (one for one in summary(tmp_path / "in.csv", "--by", "organ")["diagnostics"] if one["warns"])
    assert (found["group"], found["code"]) == ("liver", "wide-null")
    assert "--max-scale 1.3" in found["message"]
    assert "pass --tiers." in found["message"]


def test_the_sensitivity_curve_passes_through_both_counts():
    result = quiet(empnull.adjust, np.append(DENSE, 20 + DENSE[:30]), loc=0)
    curve = dict(empnull.plot.sensitivity(result).lines[0].get_xydata())
    assert (curve[1], curve[result.null.scale]) == (result.theoretical_discoveries, result.discoveries)
    for z, shown in ((DENSE, True), (DENSE / 2.5, False)):
        titles = [axes.get_title() for axes in quiet(empnull.plot.panel, z).axes]
        assert ("Discoveries against the null's scale" in titles) == shown


@pytest.mark.parametrize("call", [empnull.fit, empnull.multipletests, empnull.compare])
def test_tiers_are_refused_where_there_is_no_column_for_them(call):
    with pytest.raises(empnull.InputError, match="tiers="):
        call(DENSE, tiers=True)
