"""Estimates with standard errors: a bias of its own size, or errors that are understated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull import _precision
from empnull._fit import Settings
from empnull._precision import _posterior
from tests.adapters.cli.helpers import summary
from tests.helpers import error_and_power, quantiles, quiet

RANDOM = np.random.default_rng(0)
SE, NOISE, BIAS = np.exp(RANDOM.normal(-1.5, 0.8, 3000)), *RANDOM.standard_normal((2, 3000))
KNOWN, EFFECT = np.arange(3000) < 1000, 0.3 + 0.25 * BIAS + SE * NOISE
RESULT = empnull.adjust(effect=EFFECT, se=SE, controls=KNOWN)


@pytest.mark.parametrize(("mu", "tau", "sigma"), [(0.3, 0.25, 1), (0, 0, 2), (-0.1, 0.1, 1.5)])
def test_the_controls_decide_between_a_bias_and_understated_errors(mu, tau, sigma):
    effect = mu + tau * BIAS + sigma * SE * NOISE
    result = empnull.adjust(effect=effect, se=SE, controls=KNOWN)
    found = result.null.diagnostics[0].details
    assert (found["bias"], found["tau"]) == pytest.approx((mu, tau), abs=0.025)
    assert found["sigma"] == pytest.approx(sigma, rel=0.07)
    assert result.effect == pytest.approx(effect - found["bias"], abs=0.002)
    assert result.se**2 == pytest.approx(
        found["bias_se"] ** 2 + found["tau"] ** 2 + (found["sigma"] * SE) ** 2, rel=0.01
    )
    assert result.p == pytest.approx(2 * stats.norm.sf(abs(result.effect / result.se)))
    assert f"μ = {found['bias']:.3g}" in result.methods()
    assert "weighted" not in result.methods()


def test_the_note_says_why_the_controls_null_follows_the_standard_error():
    assert "since a bias does not shrink with it" in RESULT.notes[0]


def test_the_posterior_is_that_of_plain_integration():
    effect, se = EFFECT[:12], SE[:12]
    width = np.ptp(np.quantile(effect, [0.1, 0.9])) + se.min()
    mu, root, log = np.meshgrid(
        np.linspace(-1, 1.6, 150), np.linspace(0, 1.2, 60), np.linspace(*np.log([0.3, 10]), 40)
    )
    variance = (width * root**2) ** 2, np.exp(2 * log)
    each = (
        stats.norm.pdf(b, mu, (variance[0] + variance[1] * s**2) ** 0.5)
        for b, s in zip(effect, se, strict=True)
    )
    weights = np.prod(list(each), axis=0) * stats.norm.pdf(log, 0, 0.5)
    mean = np.average(mu, weights=weights)
    expected = [mean, *(np.average(one, weights=weights) for one in ((mu - mean) ** 2, *variance))]
    assert _posterior(effect, se) == pytest.approx(expected, rel=0.01)


def test_every_door_calibrates_alike_and_the_null_can_be_saved(tmp_path):
    frame, expected = pd.DataFrame({"beta": EFFECT, "se": SE, "known": KNOWN}), pytest.approx(RESULT.p)
    assert frame.empnull.adjust(controls="known").emp_p.to_numpy() == expected
    frame.to_csv(tmp_path / "in.csv", index=False)
    summary(tmp_path / "in.csv", "--controls", "known", "--save-null", tmp_path / "null.json")
    for null in (empnull.load(tmp_path / "null.json"), empnull.fit(effect=EFFECT, se=SE, controls=KNOWN)):
        assert empnull.adjust(effect=EFFECT, se=SE, null=null).p == expected
    on_z = quiet(empnull.adjust, effect=EFFECT, se=SE, controls=KNOWN, covariate=False)
    assert on_z.p == pytest.approx(quiet(empnull.adjust, EFFECT / SE, controls=KNOWN).p)
    limited = empnull.adjust(effect=EFFECT, se=SE, controls=KNOWN, min_scale=1.5, max_scale=2)
    assert limited.se == pytest.approx(np.clip(RESULT.se / SE, 1.5, 2) * SE)


def test_a_null_that_widens_with_precision_is_followed_unasked():
    real = np.arange(3000) < 150
    effect = 0.3 * BIAS + SE * NOISE + 2.5 * real
    followed, single = (
        quiet(empnull.adjust, effect=effect, se=SE, alpha=0.1, covariate=one) for one in (None, False)
    )
    assert error_and_power(followed.reject, real)[0] < 0.15 < 0.3 < error_and_power(single.reject, real)[0]
    assert "follows the standard error" in followed.notes[0]
    even = SE * (NOISE + 4 * real)
    assert empnull.adjust(effect=even, se=SE).q == pytest.approx(empnull.adjust(even / SE).q)


def test_the_funnel_has_the_controls_and_the_null():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    axes = empnull.plot.funnel(RESULT)
    controls = next(line for line in axes.lines if line.get_label() == "controls")
    assert np.array(controls.get_data()) == pytest.approx(np.array([EFFECT, SE])[:, KNOWN])
    band = axes.collections[0].get_paths()[0]
    inside = band.contains_points(np.column_stack([EFFECT, SE])[np.quantile(SE, 0.98) > SE])
    assert inside.mean() == pytest.approx(0.95, abs=0.015)
    with pytest.raises(empnull.InputError, match="funnel plot is of"):
        empnull.plot.funnel(NOISE)
    pyplot.close("all")


def test_controls_without_an_estimate_are_not_counted():
    effect = np.where(KNOWN & (np.arange(3000) >= 5), np.nan, EFFECT)
    with pytest.raises(empnull.InputError, match="Too few controls"):
        empnull.adjust(effect=effect, se=SE, controls=KNOWN)
    half = np.where(np.median(SE) < SE, np.nan, EFFECT)
    null = empnull.fit(effect=half, se=SE, controls=KNOWN)
    assert null.scale == pytest.approx(np.median(null.at(SE[~np.isnan(half)]).scale), rel=0.01)


@pytest.mark.parametrize(
    ("ratio", "n", "is_clear"), [(1.45, 3000, True), (1.25, 3000, False), (9, 90, False)]
)
def test_precise_estimates_must_be_clearly_wider_whatever_the_shift_and_the_hits(ratio, n, is_clear):
    z = 5 + quantiles((n // 3, 0, 3 * ratio), (n // 3, 0, 3), (n // 3, 0, 3))
    z[[0, 1, -1]] = 1e4 * (ratio < 1.3), 1e4 * (ratio < 1.3), 1e4 * (ratio > 1.3)
    se = np.repeat([0.1, 0.2, 0.3], n // 3)
    assert _precision.widens_with_precision(lambda function, _: function(z, se)) == is_clear
    assert not _precision.widens_with_precision(lambda function, _: function(z, 0 * se + 1))


def test_few_controls_are_no_warning_and_a_cap_only_cuts_the_scales():
    se = np.geomspace(0.01, 10, 400)
    z, controls = quantiles((400, 0, 3))[np.arange(400) * 7 % 400], np.arange(400) % 20 == 0
    free, capped = (
        _precision.fit_to_controls(z, se, controls, Settings.checked(max_scale=one)) for one in (None, 0.5)
    )
    assert [(one.code, one.warns) for one in capped.diagnostics] == [
        (one.code, False) for one in free.diagnostics
    ]
    assert free.at(np.nan).scale == pytest.approx(free.at(np.median(se)).scale, rel=0.002)
    with pytest.raises(empnull.InputError, match="Too few controls"):
        _precision.fit_to_controls(z, se, np.arange(400) % 80 == 0, Settings.checked())
