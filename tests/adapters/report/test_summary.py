"""The summary, the verdict and the call say what the record has."""

import numpy as np
import pandas as pd
import pytest

import empnull
from empnull._basics.remedies import in_python
from empnull.adapters._api.result import record_of
from empnull.adapters._report import page, summary
from tests.helpers import mixture, quiet, samples

Z, AT = mixture(3000, (0.9, 0, 1), (0.1, 4, 1)), np.arange(3000)
Y, GROUP, _ = samples(features=600, confounding=0.3)
GIVEN = empnull.FittedNull(0.25, 1.125)


def words(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({}, "changes little"),
        ({"null": GIVEN}, "was not estimated"),
        ({"loc": 0, "scale": 1.5}, "was not estimated"),
        ({"z": 2 * Z[Z < 2.5]}, "removes most discoveries. That is right if something"),
        (
            {"z": 2 * Z[:2000].clip(max=2.5 + Z[1000:] / 9), "by": AT[:2000] % 2},
            "discoveries of some groups",
        ),
        (
            {"z": 0.8 * Z},
            "correction allows for a null that is not spread as theory says."
            " That adds {} discoveries and removes 0.$",
        ),
        ({"z": 1.2 * Z}, "That adds 0 discoveries and removes {}. Those that it removes may be false"),
        ({"conservative": True}, "says and uses conservative p-values. That"),
        (
            {"z": None, "samples": Y, "design": GROUP},
            "correction takes out hidden factors, such as batches. That",
        ),
        (
            dict(zip(("samples", "design"), samples(confounding=1, share=0.02), strict=False), z=None),
            "Taking out",
        ),
    ],
)
def test_the_verdict(options, verdict):
    result = quiet(empnull.adjust, **{"z": Z} | options)
    change = abs(result.discoveries - result.theoretical_discoveries)
    assert verdict.format(change) in page._verdict(record_of(result)) + "$"


def test_the_strongest_discoveries_are_named_in_order():
    z = pd.Series(Z * np.resize([1, -1], 3000), [f"g{at}" for at in AT])
    strongest = z.abs().nlargest(25).index
    top = record_of(empnull.adjust(z, null="theoretical", mask=AT != 5)).top
    assert (top["test"], top["z"]) == (list(strongest), z[strongest].tolist())
    assert record_of(empnull.adjust(z.to_numpy().reshape(30, 100))).top["test"][0] == str(
        list(divmod(int(strongest[0][1:]), 100))
    )


def test_the_call_shows_small_arguments_as_they_are_and_large_ones_by_kind():
    call = record_of(empnull.adjust(pd.Series(Z, name="t"), null=GIVEN, by=list(AT % 2), tiers=True)).call
    assert call == (
        "empnull.adjust(<Series 't', 3,000>, alpha=0.05, method='fdr_bh', null=<FittedNull, location 0.25,"
        " scale 1.125>, by=<list, 3,000>, tiers=True)"
    )
    call = record_of(empnull.fit_samples(Y, GROUP, exclude=[2, 3]).test(("group", 1, 0), alpha=0.1)).call
    assert call == (
        "empnull.fit_samples(samples=<ndarray, 600 × 20>, design=<ndarray, 20>, exclude=[2, 3])"
        ".test(('group', 1, 0), alpha=0.1, method='fdr_bh')"
    )


def test_groups_have_a_line_each_and_their_findings_once(monkeypatch):
    monkeypatch.setattr(summary, "_LISTED", 2)
    result = quiet(
        empnull.adjust, np.r_[Z, Z / 3, Z, np.nan], by=np.repeat(list("abc"), [3000, 3000, 3001])
    )
    first, text = empnull.adjust(Z), words(result.summary())
    assert text.startswith(
        f"3 nulls group 'a' location {first.null.loc:.3f}, scale {first.null.scale:.3f},"
        f" {first.discoveries} discoveries in 3,000 tests group 'b'"
    )
    assert (
        f"not listed 1 more groups in all {result.discoveries} discoveries;"
        f" {result.theoretical_discoveries} with" in text
    )
    found = result.nulls["b"].diagnostics[0]
    assert f"tests [{found.code}]" in text
    assert words(f"warning [{found.code}] In group 'b': {found.message}") in text
    values = summary.values_of(record_of(result), in_python, [])
    assert (values["n"], values["n_missing"], values["scale"], values["power"]) == (9000, 1, None, None)
    assert values["diagnostics"][0] == {
        "group": "b",
        "code": found.code,
        "message": found.message,
        "warns": True,
    }
    assert [one["discoveries"] for one in values["groups"]][::2] == [first.discoveries] * 2
    scales = [one.scale for one in result.nulls.values()]
    assert f"its scale from {min(scales):.3f} to {max(scales):.3f}" in result.methods()
    assert (
        "location ranged from {:.3f} to {:.3f}".format(
            *np.sort([one.loc for one in result.nulls.values()])[::2]
        )
        in result.methods()
    )


def test_a_study_of_samples_is_set_against_the_ordinary_test():
    result = empnull.adjust(samples=Y, design=GROUP)
    assert (
        f"tested '1' against the baseline '0' of 'group', in 20 samples discoveries {result.discoveries} of"
        f" 600 tests (fdr_bh at 0.05, two-sided) ordinary test {result.theoretical_discoveries} discoveries"
    ) in words(result)
    assert f"against {result.theoretical_discoveries} with the ordinary moderated test" in result.methods()
    assert "controls " not in words(result).partition("note")[0]
    found = result.null.diagnostics[0].details
    ordinary = empnull.adjust(samples=Y, design=GROUP, null="theoretical")
    before, after = (np.median(abs(one.z)) ** 2 / 0.454936 for one in (ordinary, result))
    assert [found[f"inflation_{name}"] for name in ("before", "after")] == pytest.approx(
        [before, after], 1e-5
    )
    assert found["explained"] == pytest.approx(np.clip((before - after) / (before - 1), 0, 1), 1e-4)
    assert f"They explain {found['explained']:.0%} of the excess. A batch" in words(result)
