"""The methods, the verdict and the call, on records whose parts are set by hand."""

import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import empnull
from empnull._basics.remedies import in_python
from empnull.adapters._api.adjust import python_call
from empnull.adapters._api.result import record_of
from empnull.adapters._report import page, summary
from empnull.adapters._report.methods import methods_of
from tests.helpers import along_a_covariate, mixture, quiet, samples

Z, (X_Z, X, _) = mixture(1500, (0.9, 0, 1.1), (0.1, 4, 1)), along_a_covariate(2000, rising=True)
SE, (Y, GROUP, _) = np.geomspace(0.1, 1, 1500), samples(features=200, size=9)


def record(z=Z, **options):
    return record_of(quiet(empnull.adjust, z, **options))


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, "a shape of its own", "each group"),
        ({"null": "fourier", "adapt": "lepski"}, "with adapt = lepski", "held"),
        ({"z": None, "chi2": Z**2, "loc": 0}, "had no signs", "; the location was held"),
        ({"conservative": True}, "for a minority of effects", "at most"),
        ({"z": X_Z, "covariate": X, "method": "fdr_local"}, "odds that follow the covariate", "weighted"),
        (
            {"z": pd.DataFrame({"z": X_Z, "x": X, "id": "a"}), "covariate": "x"},
            "smooth function of 'x'",
            "groups",
        ),
        (
            {"z": X_Z, "covariate": X, "loc": 0, "null": "median"},
            "Benjamini and Hochberg 1995, Journal",
            "odds",
        ),
        ({"method": "fdr_local"}, "false discovery rate was set", "odds"),
        (
            {"z": None, "effect": Z * SE, "se": SE, "controls": Z < 2.5},
            "on the scale of the effects",
            "averaging",
        ),
        (
            {"z": None, "effect": Z * SE, "se": SE, "controls": Z < 2.5, "by": np.arange(1500) % 2},
            "each of 2",
            "τ =",
        ),
        ({"z": None, "samples": Y, "design": GROUP}, "A positive effect means", "null (Efron"),
        (
            {"z": None, "samples": Y, "design": list("abc") * 3, "test": "2*a - 2*b"},
            "the contrast",
            "A positive",
        ),
    ],
)
def test_the_methods_say_what_was_done_and_no_more(options, said, unsaid):
    text = methods_of(record(**options))
    assert (said in text, unsaid in text) == (True, False)


def with_finding(family, code, **details):
    null = replace(
        family.null, diagnostics=(empnull.Diagnostic("other", ""), empnull.Diagnostic(code, "", details))
    )
    return replace(family, significance=family.significance.with_findings(null))


def test_what_holds_of_one_group_is_said_of_the_study():
    whole = record(by=np.arange(1500) % 2, null="median")
    first, (group, second) = whole.families

    def beside(family):
        return replace(whole, families=[first, (group, family)], shared=0)

    wide, weighted = (
        with_finding(second, "wide-null"),
        replace(second, significance=replace(second.significance, weights=X)),
    )
    assert "replaced by a null" in methods_of(beside(with_finding(second, "too-narrow", fallback=True)))
    assert "cannot tell whether" in methods_of(beside(wide))
    assert "p-values weighted" in methods_of(beside(weighted))
    assert "of some groups" in page._verdict(beside(wide))
    assert "weights the tests" in page._verdict(beside(weighted))
    assert summary.findings(
        replace(whole, families=[(one, wide) for one, _ in whole.families]), in_python, True
    )[0].startswith("[other] In group 0")


@pytest.mark.parametrize(
    ("calls", "plain", "shared", "said"),
    [
        (100, 100, 93, "changes little"),
        (100, 100, 92, "adds 8 discoveries and removes 8"),
        (2, 0, 0, "changes little"),
        (130, 100, None, "adds 30 discoveries and removes 0"),
    ],
)
def test_the_verdict_counts_the_discoveries_that_change(calls, plain, shared, said):
    whole = record(null="median")
    family = replace(whole.first, discoveries=calls, theoretical_discoveries=plain)
    assert said in page._verdict(replace(whole, families=[(whole.families[0][0], family)], shared=shared))


def test_without_matplotlib_the_page_says_how_to_get_its_pictures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    section = page._section(record(null="median"), in_python)
    assert (section["pictures"], "empnull[plot]" in section["no_pictures"]) == ([], True)


def test_the_values_have_the_covariate_and_each_samples_factors():
    values = summary.values_of_family(record(X_Z, covariate=X).first)
    assert json.loads(json.dumps(values))["covariate"]["scale_range"] == pytest.approx([0.5, 1.3], abs=0.2)
    assert list(summary.values_of_family(record(None, samples=Y, design=GROUP).first)["factors"]) == list(
        "012345678"
    )


def test_a_call_shows_small_values_and_the_shape_of_the_rest():
    options = {
        "tiers": False,
        "a": [1, "b"],
        "b": [1, [2]],
        "c": ["x" * 300],
        "d": pd.Series([1.0]),
        "e": pd.Series([1], name="n"),
    }
    assert (
        python_call("f", 2, options)
        == "f(2, a=[1, 'b'], b=<list, 2>, c=<list, 1>, d=<Series, 1>, e=<Series 'n', 1>)"
    )
