"""Each simple estimator and what the host adds to it, worked out by hand far from standard units."""

import numpy as np
import pytest
from scipy import optimize, stats

import empnull
from empnull._mixture.fitting import default_fit
from empnull.estimators import _completion, _fourier
from tests.helpers import codes, fit, mixture

GAUSSIAN, EVEN = empnull.noise.gaussian, (np.arange(20_000) + 0.5) / 20_000
PURE = stats.norm.ppf(EVEN, 30, 4)
Z = 30 + 4 * mixture(4000, (0.85, 0, 1), (0.15, 4, 1))


def errors(null):
    return np.ptp(null.conf_int().loc) / 3.92, null.scale * np.ptp(np.log(null.conf_int().scale)) / 3.92


@pytest.mark.parametrize("held", [{}, {"loc": 30}, {"scale": 4}, {"loc": 30, "scale": 4}], ids=str)
@pytest.mark.parametrize(
    "method", ["efron-ml", "efron-cm", "jin-cai", "fourier", "kernel-mode", "mixture", "median"]
)
def test_a_normal_is_found_whatever_is_held(method, held):
    null = fit(np.append(PURE, stats.norm.ppf(EVEN[::400], 70, 4)), method, **held)
    assert (null.loc, null.scale, null.null_proportion) == pytest.approx((30, 4, 0.9975), abs=0.12, rel=0)
    assert null.null_proportion == pytest.approx(0.9975, abs=0.02)


@pytest.mark.parametrize("held", [{}, {"loc": 31}, {"scale": 4.4}], ids=str)
def test_efron_ml_is_the_truncated_normals_maximum_likelihood(held):
    free = np.array(["loc" not in held, "scale" not in held])
    point = np.array([held.get("loc", np.median(Z)), held.get("scale", stats.iqr(Z, scale="normal"))])
    for _ in range(2):
        ends = point[0] + np.array([-1, 1]) * point[1] * 4.3 * np.exp(-0.26 * np.log10(4000))
        inside = Z[(ends[0] <= Z) & (ends[1] >= Z)]

        def loss(step, start=point, ends=ends, inside=inside):
            law = stats.norm(*start + step * free)
            return inside.size * np.log(np.diff(law.cdf(ends))[0]) - law.logpdf(inside).sum()

        point = point + free * optimize.minimize(loss, np.zeros(2), method="Powell").x
    null = fit(Z, "efron-ml", **held)
    assert (null.loc, null.scale) == pytest.approx(point, abs=0.01)
    assert null.null_proportion == pytest.approx(
        min(inside.size / 4000 / np.diff(stats.norm.cdf(ends, *point))[0], 1), abs=0.002
    )


@pytest.mark.parametrize(
    ("method", "z", "cause"),
    [
        ("efron-ml", np.r_[np.zeros(700), PURE[::70] - 30], "middle half of z is all 0"),
        ("median", np.r_[np.zeros(700), PURE[::70] - 30], "median absolute deviation is 0"),
    ],
)
def test_what_has_no_peak_is_said(method, z, cause):
    with pytest.raises(empnull.FitError, match=cause):
        fit(z, method)


def test_missing_errors_are_the_defaults_and_half_the_distance_to_its_null():
    problem = empnull.Problem(empnull.Summary(Z), GAUSSIAN)
    default = default_fit(problem)
    loc_se, log_se = default.standard_errors
    estimate = empnull.Estimate(default.loc - 1, 2 * default.scale)
    expected = loc_se + 0.5, 2 * default.scale * (log_se + np.log(2) / 2)
    assert _completion.standard_errors(problem, estimate) == pytest.approx(expected)
    assert _completion.standard_errors(
        problem, empnull.Estimate(0, estimate.scale, loc_se=7)
    ) == pytest.approx((7, expected[1]))
    assert _completion.central_share(problem, empnull.Estimate(30, 4)) == pytest.approx(
        2 * np.mean(abs(Z - 30) < 4 * 0.67449), abs=0.002
    )
    assert errors(fit(Z)) == pytest.approx((loc_se, default.scale * log_se), rel=0.01)


def test_spikes_inside_the_null_are_null_and_no_room_for_effects():
    problem = empnull.Problem(
        empnull.Summary(np.r_[PURE, np.full(4000, 31), np.full(1000, 80)]), GAUSSIAN, max_nonnull=0.2
    )
    assert problem.sample_max_nonnull == pytest.approx(0.25, abs=0.002)
    assert problem.null_proportion(0.9, 30, 4) == pytest.approx((18_000 + 4000) / 25_000, abs=0.002)
    assert empnull.Problem(problem.summary, GAUSSIAN, max_nonnull=0.45).sample_max_nonnull == 0.4999


@pytest.mark.parametrize("held", [{}, {"loc": 31}, {"scale": 5}], ids=str)
@pytest.mark.parametrize(
    ("name", "law", "information"),
    [("gaussian", stats.norm, (1, 2)), ("logistic", stats.logistic, (1 / 3, (3 + np.pi**2) / 9))],
)
def test_controls_give_the_most_likely_null_with_fishers_errors(name, law, information, held):
    z = law.rvs(30, 4, 400, random_state=0)
    null = fit(z, noise=name, controls=z == z, **held)
    loc, scale = law.fit(z, **{f"f{key}": value for key, value in held.items()})
    scale *= (400 / 399) ** 0.5 if name == "gaussian" and not held else 1
    assert (null.loc, null.scale) == pytest.approx((loc, scale), rel=2e-4)
    free = np.array(["loc" not in held, "scale" not in held])
    assert errors(null) == pytest.approx(free * scale / np.sqrt(400 * np.array(information)), rel=0.01)


@pytest.mark.parametrize(
    ("far", "found"), [(5.6, {"few-tests"}), (-7.4, {"few-tests", "outlying-controls"})]
)
def test_a_few_controls_and_one_that_is_far_out(far, found):
    controls = np.append(PURE[200::400] - 29, 1 + 4 * far)
    null = fit(np.append(controls, PURE[::20] - 29), controls=np.arange(1051) < 51)
    assert codes(null) == found
    positions = [one.details["position"] for one in null.diagnostics if one.code == "outlying-controls"]
    assert positions == [1 + 4 * far] * (len(found) - 1)
    with pytest.raises(empnull.FitError, match="controls are infinite"):
        fit(np.append(np.inf, PURE[::20]), controls=np.arange(1001) < 500)


@pytest.mark.parametrize(("share", "margin"), [(0.1, 2 / 4000**0.5), (0.46, 0.01), (0.5, -0.0001)])
def test_the_adapted_share_has_a_margin_that_stops_short_of_a_half(share, margin):
    spectrum, near = _fourier.explain(empnull.Problem(empnull.Summary(Z), GAUSSIAN, loc=30.5))
    assert spectrum.centre + spectrum.unit * near.mu == pytest.approx(30.5)
    assert _fourier.adapted_share(spectrum, near._replace(share=share)) == pytest.approx(share + margin)


def test_the_kernel_mode_is_the_middle_of_the_fullest_window():
    for bandwidth in (1, 9):
        loc = fit(Z, "kernel-mode", bandwidth=bandwidth).loc
        fullest = (abs(Z - np.linspace(20, 45, 1000)[:, None]) <= bandwidth).sum(axis=1).max()
        assert np.sum(abs(Z - loc) <= bandwidth) == pytest.approx(fullest, rel=0.01)
    with pytest.raises(empnull.InputError, match="bandwidth"):
        fit(Z, "kernel-mode", bandwidth=-1)
