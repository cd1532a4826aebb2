"""Which null the tests get, and what follows from it, worked out by hand."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull._shrinkage import Prior
from empnull.adapters._analysis import nulls, shrinking
from empnull.adapters._api.result import record_of
from tests.helpers import along_a_covariate, codes, mixture, quiet, samples

bh = stats.false_discovery_control
Z, AT = mixture(3000, (0.8, 0.1, 1.1), (0.2, 4, 1)), np.arange(3000)
UNEVEN, DEPTH, _ = along_a_covariate(6000, rising=True)
Y, GROUP, _ = samples(features=600, size=12)


@pytest.mark.parametrize(
    ("options", "origin"),
    [
        ({}, ("scores", 0, False)),
        ({"z": None, "chi2": Z**2}, ("scores", 0, True)),
        ({"loc": 0.1, "scale": 1.1}, ("held", 0, False)),
        ({"null": "theoretical"}, ("theoretical", 0, False)),
        ({"controls": AT < 200}, ("controls", 200, False)),
        ({"z": None, "samples": Y, "design": GROUP}, ("samples", 0, False)),
        ({"z": None, "samples": Y, "design": GROUP, "null": "median"}, ("scores", 0, False)),
    ],
)
def test_the_record_has_what_decided_the_null(options, origin):
    assert record_of(quiet(empnull.adjust, **{"z": Z} | options)).first.origin == origin


def test_the_null_share_of_samples_is_twice_the_share_in_the_central_half():
    result = empnull.adjust(samples=Y, design=GROUP)
    assert result.null.null_proportion == pytest.approx(2 * (np.sum(result.p > 0.5) + 1) / 600)
    assert result.null.null_proportion < 1


def test_controls_without_signs_give_the_root_mean_square():
    null = empnull.fit(chi2=(1.3 * mixture(3000, (1, 0, 1))) ** 2, controls=AT < 500)
    assert (null.loc, null.scale) == pytest.approx(
        (0, 1.3 * np.mean(mixture(3000, (1, 0, 1))[:500] ** 2) ** 0.5), 2e-3
    )


def test_qvalues_use_a_share_that_is_stated_or_borne_out_and_else_storeys():
    fitted = empnull.fit(Z)

    def share(null, z=Z):
        result = empnull.adjust(z, null=null, method="qvalue")
        assert result.q == pytest.approx(bh(result.p) * result.null.null_proportion)
        return result.null.null_proportion

    storey = 2 * (np.sum(fitted.pvalues(Z) > 0.5) + 1) / 3000
    assert share(empnull.FittedNull(fitted.loc, fitted.scale)) == pytest.approx(storey, abs=0.003)
    assert share(empnull.FittedNull(fitted.loc, fitted.scale, null_proportion=0.6)) == 0.6
    assert share(replace(fitted, null_proportion=storey - 0.03)) == storey - 0.03
    assert share(replace(fitted, null_proportion=storey - 0.1)) == pytest.approx(storey, abs=0.003)
    assert share(fitted, Z[Z < 2]) > 0.95


def test_the_theoretical_count_is_under_the_same_noise_law():
    result = quiet(empnull.adjust, Z, noise="logistic")
    assert (
        result.theoretical_discoveries
        == quiet(empnull.adjust, Z, noise="logistic", null="theoretical").discoveries
    )
    assert result.theoretical_discoveries != empnull.adjust(Z).theoretical_discoveries


def test_a_given_null_takes_a_covariate_only_for_where_the_effects_are():
    z, x, _ = along_a_covariate(6000, narrowest=1.3, rising=True)
    given = empnull.FittedNull(0, 1.3)
    result = pd.DataFrame({"z": z, "depth": x}).pipe(empnull.adjust, covariate="depth", null=given)
    assert result.p == pytest.approx(given.pvalues(z))
    assert "'depth'" in result.summary()
    assert result.discoveries > empnull.adjust(z, null=given).discoveries
    at_three = [np.median(result.lfdr[rows & (abs(abs(z) - 3) < 0.3)]) for rows in (x < 0.3, x > 0.8)]
    assert at_three[0] > 2 * at_three[1]
    unsigned = empnull.adjust(chi2=z**2, covariate=x, null=given)
    assert unsigned.discoveries == pytest.approx(result.discoveries, rel=0.03)
    assert unsigned.lfdr == pytest.approx(result.lfdr, abs=0.15)
    assert empnull.adjust(z, null=given, covariate=0 * x).null == given


def table(z, mean):
    return pd.DataFrame(
        {
            "baseMean": mean,
            "log2FoldChange": z / 4,
            "lfcSE": 0.25,
            "stat": z,
            "pvalue": 2 * stats.norm.sf(abs(z)),
        }
    )


def test_only_the_default_follows_a_tables_own_covariate_and_only_if_it_matters(monkeypatch):
    frame = table(UNEVEN, 10 + 1000 * DEPTH)
    followed = quiet(empnull.adjust, frame)
    assert "clearly depends on 'baseMean'" in followed.notes[-1]
    assert empnull.adjust(frame, null=followed.null).p == pytest.approx(followed.p)
    for options in (
        {"null": "mixture"},
        {"scale": 1.0},
        {"controls": np.abs(UNEVEN) < 2},
        {"covariate": False},
    ):
        result = quiet(empnull.adjust, frame, **options)
        assert result.q == pytest.approx(quiet(empnull.adjust, UNEVEN, **options).q)
        assert record_of(result).first.points is None
    rows = empnull.compare(frame).loc[["auto", "median"]].discoveries
    assert rows.tolist() == [followed.discoveries, quiet(empnull.adjust, UNEVEN, null="median").discoveries]
    monkeypatch.setattr(nulls, "_GLANCE", 1500)  # as in a large study, of which a part decides
    assert quiet(empnull.adjust, frame).null == followed.null
    assert empnull.adjust(table(Z, 10.0 + AT)).null == empnull.fit(Z)


@pytest.mark.parametrize("other", [{"scale": 1.0}, {"noise": "logistic"}, {"null": "mixture"}])
def test_only_the_default_follows_the_standard_error(other):
    se = np.geomspace(0.03, 1, 3000)
    z = Z * np.hypot(1, 0.2 / se)
    assert quiet(empnull.adjust, effect=z * se, se=se, **other).p == pytest.approx(
        quiet(empnull.adjust, z, **other).p
    )
    assert "precise estimates differ too" in quiet(empnull.adjust, effect=z * se, se=se).notes[0]


def test_pooled_groups_share_one_threshold_and_each_has_its_power():
    result = empnull.adjust(Z, by=AT % 2, pool=True)
    for group, family in record_of(result).families:
        effects, calls = 1 - result.lfdr[group.rows], result.reject[group.rows]
        assert (family.threshold, family.discoveries) == (result.p[result.reject].max(), calls.sum())
        assert family.power == pytest.approx(effects[calls].sum() / effects.sum())
        assert family.theoretical_discoveries == np.sum(bh(2 * stats.norm.sf(abs(Z)))[group.rows] <= 0.05)
    assert result.power == pytest.approx(np.mean([one.power for _, one in record_of(result).families]))


def test_one_warning_names_the_first_group_and_then_the_others():
    with pytest.warns(empnull.DiagnosticWarning) as caught:
        empnull.adjust(np.tile(Z / 3, 3), by=np.repeat(list("abc"), 3000))
    assert str(caught[0].message).startswith("In group 'a': ")
    assert str(caught[0].message).endswith("The same kind of finding in group 'b'; group 'c'.")


def test_the_findings_of_samples_warn_under_a_given_null_too():
    with pytest.warns(empnull.DiagnosticWarning, match="cannot be learned"):
        empnull.adjust(samples=Y[:60], design=GROUP, null=empnull.FittedNull(0, 1))


@pytest.mark.parametrize("hold", [np.asarray, lambda z: da.from_array(z, 1000)], ids=["array", "dask"])
def test_a_stand_in_says_that_most_calls_were_lost_as_adjust_does(hold):
    wide = 2 * mixture(3000, (1, 0, 1))
    with pytest.warns(empnull.DiagnosticWarning) as caught:
        empnull.multipletests(hold(wide), method="fdr_bh")
    assert f"{quiet(empnull.adjust, wide).theoretical_discoveries:,} " in str(caught[0].message)


@pytest.mark.parametrize(
    ("held", "has", "lacks"),
    [
        (np.asarray, ["controls=", "design=", "ld_score="], []),
        (empnull.Summary, ["max_scale="], ["controls=", "ld_score="]),
        (lambda z: da.from_array(z, 1000), ["ld_score="], ["controls="]),
    ],
    ids=["array", "summary", "dask"],
)
def test_a_wide_null_advises_only_what_this_input_can_take(held, has, lacks):
    null = quiet(empnull.fit, held(2 * mixture(3000, (1, 0, 1))))
    said = next(one.message for one in null.diagnostics if one.code == "wide-null")
    assert [one in said for one in has + lacks] == [True] * len(has) + [False] * len(lacks)


def test_the_null_of_stacked_studies_is_a_dict_and_a_null():
    frame = pd.DataFrame(
        {
            "gene": np.tile([f"g{at}" for at in range(1500)], 2),
            "contrast": np.repeat(["a", "b"], 1500),
            "z": Z,
        }
    )
    stacked = frame.empnull.fit("z")
    assert stacked == {"a": empnull.fit(Z[:1500]), "b": empnull.fit(Z[1500:])}
    assert (stacked.scale, codes(stacked)) == (empnull.fit(Z).scale, {"stacked"})
    assert stacked == frame.empnull.fit("z") != empnull.fit(Z[1:])


def test_effects_are_shrunk_with_an_error_that_is_widened_a_little_toward_that_of_their_z():
    effect, z = np.array([2, 2, 2, -2, 2, 0.01, 0.0]), np.array([3.9, 3, np.inf, 4, np.nan, 0.0196, 0])
    assert shrinking._estimates(effect, np.full(7, 0.5), z)[1] == pytest.approx(
        [2 / 3.9, 0.525, *[0.5] * 5]
    )
    assert shrinking._estimates(Z, Z, Z, most=1000)[0].tolist() == Z[::4].tolist()
    assert Prior.fit(np.array([np.nan]), np.ones(1)).posterior(np.ones(1), np.ones(1))[0] == 0
