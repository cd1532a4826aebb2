"""The steps inside each back end, and the data on which each gives up."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull._fourier import minimax
from empnull._fourier.sparsest import Explanation
from empnull._mixture.fitting import default_fit
from empnull.estimators import _auto, _completion, _controls, _efron, _fourier, _jin_cai, _mixture, _simple
from tests.helpers import problem, quantiles

LOGISTIC = empnull.noise.logistic
Z = quantiles((4000, 30, 4))


def test_the_default_counts_a_narrow_minority_as_null_and_gives_errors_in_the_unit_of_z():
    asked = problem(quantiles((3000, 30, 4), (1000, 30, 1.2)))
    found, (loc_se, log_scale_se) = _auto.auto(asked), default_fit(asked).standard_errors
    assert found.null_proportion > 0.97
    assert (found.loc_se, found.scale_se) == (loc_se, found.scale * log_scale_se)


def test_spikes_within_three_spreads_are_null():
    asked = problem(np.r_[quantiles((4000, 0, 1), law=stats.logistic), [4.0] * 500, [6.0] * 500], LOGISTIC)
    assert asked.null_proportion(1, 0, 1) == pytest.approx(0.9, abs=0.005)


def test_a_standard_error_may_be_large_and_the_theoretical_null_is_where_it_is_held():
    estimate = empnull.Estimate(0, 9, 1, 5, 5)
    assert _completion.checked_estimate(empnull.Estimator("it", print), problem(Z), estimate) is estimate
    assert _simple.theoretical(problem(Z, loc=2)).loc == 2


def test_the_farthest_control_is_measured_from_the_others():
    (found,) = _controls.controls(problem(np.r_[Z[::10], -5])).diagnostics
    assert found.details["position"] == -5


@pytest.mark.parametrize(("nearest", "moved"), [((33, 6), (3, 2)), (None, (0, 0))])
def test_the_mixture_is_as_unsure_as_the_region_moved_it(monkeypatch, nearest, moved):
    fitted = SimpleNamespace(loc=30, scale=4, raggedness=1.7, null_share=1, standard_errors=(0.4, 0.2))
    monkeypatch.setattr(_mixture, "fit_mixtures", lambda *_: fitted)
    monkeypatch.setattr(_mixture, "regions_of", regions := mock.MagicMock())
    regions.return_value[0].up_to.return_value.nearest.return_value = nearest
    found = _mixture.mixture(problem(Z))
    assert (found.loc - 30, found.scale - 4, regions.call_args.kwargs) == (*moved, {"dispersion": 1.7})
    assert (found.loc_se, found.scale_se) == pytest.approx(np.hypot([0.4, 0.2 * found.scale], moved))


@pytest.mark.parametrize(("share", "expected"), [(0.1, 0.12), (0.46, 0.47), (0.6, 0.4999)])
def test_the_sparsest_share_gets_two_standard_errors_but_stops_short_of_a_half(share, expected):
    found = _fourier.adapted_share(SimpleNamespace(n=10_000), Explanation(0, 1, share))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("held", [{}, {"loc": 30}, {"scale": 4}], ids=str)
def test_lepskis_method_says_when_only_the_largest_share_is_left(monkeypatch, held):
    monkeypatch.setattr(
        minimax, "lepski_location", lambda spectrum, *_: (0, minimax.share_grid(spectrum.n)[-1])
    )
    monkeypatch.setattr(minimax, "lepski_scale", lambda _: 1.5)
    found = _fourier.fourier(problem(Z, **held), "lepski")
    assert found.scale == pytest.approx(held.get("scale", 6), rel=0.03)
    assert [one.details["share"] > 0.45 for one in found.diagnostics] == [True] * ("loc" not in held)
    assert _fourier.fourier(problem(Z, **held)).scale == pytest.approx(4, rel=0.03)
    assert empnull.paper.lepski_variance(Z) == pytest.approx(36, rel=0.06)


def test_the_windows_of_the_mode_are_in_spreads(monkeypatch):
    monkeypatch.setattr(minimax, "mode", mode := mock.Mock(return_value=7))
    monkeypatch.setattr(minimax, "bandwidth", lambda *_: 3)
    monkeypatch.setattr(_fourier, "band_scale", lambda _: 0.5)
    asked, spread = problem(Z, LOGISTIC), 2 * LOGISTIC.quartile_spread
    wide = _fourier._by_mode(asked, SimpleNamespace(unit=4, n=1), 0.5)
    assert (wide.scale, mode.call_args.args[1]) == pytest.approx((2, 3 * spread))
    _fourier._on_a_peak(asked, wide, 0.5)
    assert np.hstack(mode.call_args.args[1:]) == pytest.approx(
        [1.5 * spread, 7 - 3 * spread, 7 + 3 * spread]
    )


@pytest.mark.parametrize("held", [{}, {"scale": 4}, {"loc": 30}], ids=str)
def test_central_matching_finds_the_share_under_the_peak(held):
    found = _efron.efron_cm(problem(np.r_[Z, np.linspace(43, 60, 1000)], **held))
    assert (found.loc / 30, found.scale / 4, found.null_proportion / 0.8) == pytest.approx(
        (1, 1, 1), abs=0.09
    )


def test_the_parabola_is_about_a_held_location_and_has_its_peak_near_the_window():
    terms, held = _efron._parabola_terms(problem(Z, loc=28), np.array([1.0]), 30, 4)
    assert (*terms[0], *held) == (-(1.5**2) / 2, 0)
    found = [_efron._normal(problem(Z), np.array(free), 30, 4) for free in ([1.9, 1], [2.1, 1], [0, 0.03])]
    assert found == [(37.6, 4), None, None]


def test_efrons_window_is_one_scale_in_a_huge_study():
    with pytest.raises(empnull.FitError, match=r" 200 .* 400"):
        _efron.efron_ml(problem(Z.repeat(150), loc=300, scale=100))


@pytest.mark.parametrize(
    ("z", "held"),
    [(Z, {"loc": 100, "scale": 1}), (quantiles((2000, 96, 1), (2000, 104, 1)), {"loc": 100, "scale": 3})],
)
def test_efron_names_the_window_in_which_it_finds_no_peak(z, held):
    reach = held["scale"] * 4.3 * np.exp(-0.26 * np.log10(4000))
    with pytest.raises(empnull.FitError, match=f"{100 - reach:.3g}.* {100 + reach:.3g}"):
        _efron.efron_ml(problem(z, **held))


def test_newtons_steps_are_short_and_end_when_the_moments_match(monkeypatch):
    nodes, weights = np.polynomial.legendre.leggauss(64)
    monkeypatch.setattr(np.linalg, "pinv", pinv := mock.Mock(wraps=np.linalg.pinv))
    terms, target = np.c_[nodes, -(nodes**2) / 2], np.array([0.2, -(0.2**2 + 0.01) / 2])
    free, covariance = _efron._match_moments(target, terms, 0 * nodes, weights)
    assert (*free, covariance[0, 0]) == pytest.approx((20, 100, 0.01))
    assert 20 <= pinv.call_count < 30
    monkeypatch.setattr(np.linalg, "lstsq", lstsq := mock.Mock(wraps=np.linalg.lstsq))
    counts = np.r_[0, 1e6 * np.exp(nodes[1:])]
    assert _efron._poisson_fit(np.ones((64, 1)), counts) == pytest.approx(np.log([counts.mean()]))
    assert lstsq.call_count < 10


def test_jin_and_cai_give_up_on_a_spectrum_that_never_falls(monkeypatch):
    monkeypatch.setattr(_jin_cai, "_HIGHEST", 1)
    with pytest.raises(empnull.FitError, match="never falls"):
        _jin_cai.jin_cai(problem(Z), gamma=0.9)
    tied = problem(Z)
    tied.sample.spread = 0.0
    with pytest.raises(empnull.FitError, match="one value"):
        _jin_cai.jin_cai(tied)
