"""What a null keeps of its fit, on nulls that are put together by hand."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull._fourier.guarantee import Guarantee
from empnull._fourier.region import Outline
from empnull._null import fitted, given
from empnull._null.report import Report
from tests.helpers import quiet

SAVED = Path(__file__).parents[2] / "data" / "null-v2.json"


def with_outlines(share, *outlines, in_doubt=False):
    """A null whose regions have these outlines from this share of effects on, and are empty below."""
    regions = [
        SimpleNamespace(outline=lambda asked, _, one=one: one if asked >= share else None)
        for one in outlines
    ]
    return replace(empnull.FittedNull(0, 1, n=100), _guarantee=Guarantee(tuple(regions), None, in_doubt))


FIRST, SECOND = (
    Outline(least, *np.array([[most], [low], [high]]))
    for least, most, low, high in ((0.8, 1.1, -0.1, 0.4), (0.9, 1.5, -0.3, 0.2))
)


def test_the_bounds_take_in_both_regions():
    assert with_outlines(0.2, FIRST, SECOND).bounds(0.2) == ((-0.3, 0.4), (0.8, 1.5))


def test_a_shape_in_doubt_takes_the_widest_region_if_the_share_is_too_small():
    found = quiet(with_outlines(0.5, FIRST, in_doubt=True).pvalues, 4.0, conservative=0.2)
    assert found == pytest.approx(2 * stats.norm.sf(3.6 / 1.1))


def test_a_null_that_follows_curves_is_that_of_a_typical_test():
    curves = fitted.curves_in(empnull.load(SAVED))
    curves = replace(curves, locs=0 * curves.locs + 3, scales=0 * curves.scales + 4)
    plain = replace(empnull.FittedNull(1, 2), _errors=(0.1, 0.2), _guarantee=Guarantee((), (1.5, 2.5)))
    moved = fitted.following(plain, curves)
    assert (moved.loc, moved.scale, moved._errors, moved._guarantee.default) == (3, 4, (0.2, 0.4), (4, 5))
    assert fitted.following(empnull.FittedNull(1, 2), curves).standardize(11.0) == 2


def test_only_a_warning_of_a_fit_to_other_tests_is_passed_on():
    def codes(warns):
        null = replace(
            empnull.FittedNull(0, 1, n=5), diagnostics=(empnull.Diagnostic("skew", "", warns=warns),)
        )
        return [one.code for one in given.for_tests(null, empnull.Summary([1.0]), True).diagnostics]

    assert (codes(True), codes(False)) == (["given-null"], [])


def test_the_summary_shows_two_digits_of_the_margin_and_no_null_for_samples():
    null = replace(empnull.FittedNull(0.123456, 1, n=5), _errors=(0.04, 0))
    assert "0.123  (95% interval 0.045 to 0.202)" in null.summary()
    assert "location" not in replace(null, method="samples").summary()
    assert ">name</th>" in Report("Title", [("name", "value")])._repr_html_()


def test_a_null_without_a_region_or_a_covariates_name_is_saved_and_loaded():
    null = empnull.FittedNull(0.5, 2)
    assert empnull.FittedNull.from_json(null.to_json()) == null
    record = json.loads(SAVED.read_text())
    record["covariate"]["name"] = 7
    assert fitted.curves_in(empnull.FittedNull.from_json(json.dumps(record))).name == "7"


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("odds", lambda values: values[1:]),
        ("locs", lambda values: [float("inf"), *values[1:]]),
        ("edges", lambda values: [values[1], *values[1:]]),
        ("shares", lambda values: [-0.5, values[0] + values[1] + 0.5, *values[2:]]),
        ("shares", lambda values: [0.5, *values[1:]]),
    ],
)
def test_one_wrong_value_in_the_curves_is_damage(name, change):
    record = json.loads(SAVED.read_text())
    record["covariate"][name] = change(record["covariate"][name])
    with pytest.raises(empnull.InputError, match="damaged"):
        empnull.FittedNull.from_json(json.dumps(record))


def test_a_distribution_that_scipy_does_not_have_cannot_be_saved():
    own = type("Own", (type(stats.logistic),), {})(name="own")
    with pytest.raises(empnull.InputError, match="does not know"):
        empnull.FittedNull(0, 1, noise=empnull.noise.from_scipy(own())).to_json()
