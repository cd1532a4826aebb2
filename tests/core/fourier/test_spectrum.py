"""The spectrum against the sum that defines it, and what is read off exact ones."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import optimize

import empnull
from empnull._data.cells import Cells, coarsen
from empnull._data.sample import Sample, uncleaned
from empnull._data.summary import cells_of
from empnull._fourier import minimax, sparsest
from empnull._fourier.guarantee import Guarantee, regions_of
from empnull._fourier.spectrum import Spectrum
from tests.helpers import mixture, problem, quantiles

GAUSSIAN, T = empnull.noise.gaussian, np.linspace(0.1, 3, 30)


def sample_of(z, noise=GAUSSIAN):
    return problem(z, noise).sample


def exact(*parts, n=1e6, far_share=0.0):
    values = sum(share * np.exp(1j * mean * T - (sd * T) ** 2 / 2) for share, mean, sd in parts)
    return Spectrum(5.0, 2.0, T, values, n, far_share, GAUSSIAN)


@pytest.mark.parametrize("name", ["gaussian", "laplace"])
def test_the_spectrum_is_the_mean_wave_of_the_near_scores(name):
    noise = getattr(empnull.noise, name)
    spread = noise.quartile_spread
    x = np.r_[
        mixture(900, (0.8, 0.3, 1), (0.2, 4, 2)),
        spread * np.linspace(125, 175, 60),
        np.linspace(-900, -500, 40),
    ]
    found = Spectrum.of(sample_of(50 + 3 * x, noise), noise, 50, 3, 4)
    weights = np.clip(2 - abs(x) / spread / 100, 0, 1)
    assert found.frequencies == pytest.approx(np.arange(0.07, 4 * spread, 0.07) / spread)
    assert found.values == pytest.approx(
        np.exp(1j * np.outer(found.frequencies, x)) @ weights / 930, abs=0.004
    )
    assert (found.n, found.far_share) == pytest.approx((930, 0.07), abs=0.02, rel=0.001)
    assert (found.near_share(0.256), found.total_share(0.2), found.near_share(0.01)) == pytest.approx(
        (0.2, 0.256, 0), abs=1e-4
    )


def test_rounding_is_divided_out_and_hides_the_high_frequencies():
    z = np.round(quantiles((100_000, 50, 3)) / 2) * 2
    found = Spectrum.of(sample_of(z), GAUSSIAN, 50, 3, 9)
    assert found.frequencies[-1] == pytest.approx(np.pi * 3 / 2, abs=0.07)
    assert found.values == pytest.approx(np.exp(-(found.frequencies**2) / 2), abs=0.001)


def test_the_standard_error_is_that_of_each_part_of_the_mean_wave():
    waves = np.exp(1j * np.outer(T, mixture(50_000, (1, 0, 1))))
    assert exact((1, 0, 1), n=400).standard_errors() == pytest.approx(
        (waves.var(axis=1) / 2 / 400) ** 0.5, rel=0.02
    )


def test_a_known_part_is_taken_out():
    left = exact((0.75, 0.2, 1), (0.25, 1.5, 0.3), far_share=0.2).without(0.2, 8, 0.6)
    assert left.values == pytest.approx(exact((1, 0.2, 1)).values)
    assert (left.n, left.far_share) == pytest.approx((750_000, 0.25))


def test_the_least_share_is_where_the_disc_first_reaches_the_data():
    spectrum, psi = exact((0.8, 0, 1), (0.2, 3, 1)), np.exp(-((0.9 * T) ** 2) / 2)

    def miss(share):
        return np.max(abs(spectrum.values * np.exp(-0.1j * T) - (1 - share) * psi) - share * psi) - 0.01

    found = spectrum.least_share(np.array([0.1]), np.array([0.9]), np.full(30, 0.01))
    assert found[0, 0] == pytest.approx(optimize.brentq(miss, 0, 1))


def test_the_scale_is_the_least_that_the_visible_frequencies_imply():
    spectrum = exact((0.8, 0, 1.2), (0.2, 3, 1.2), n=10_000)
    size = abs(spectrum.values)
    implied, lowered = (
        np.sqrt(-2 * np.log(abs(one))) / T for one in (size, size - spectrum.standard_errors())
    )
    for lowest in (0, 2.05):
        band = (
            (size > 4.5 / 100) & (lowest <= T)
            if not lowest
            else (size > min(0.045, size[20] / 2)) & (lowest <= T)
        )
        assert sparsest.band_scale(spectrum, lowest) == implied[band][lowered[band].argmin()]
    wide = exact((0.5, 0, 1), (0.5, 0, 0.2), n=10_000)
    for share in (0.001, 0.3):
        lowest = 0.4 * np.log(max(np.e * share**2 * 10_000, np.e)) ** 0.5
        assert minimax.scale_at(wide, share) == sparsest.band_scale(wide, lowest)


@pytest.mark.parametrize("held", [{}, {"mu": 0.4}, {"sigma": 0.9}], ids=str)
def test_the_sparsest_explanation_of_a_huge_study_is_the_true_one(held):
    spectrum = exact((0.75, 0.4, 0.9), (0.25, 3.9, 0.9), n=1e9)
    assert sparsest.sparsest(spectrum, **held) == pytest.approx((0.4, 0.9, 0.25), abs=0.01)


def test_a_small_study_is_excused_its_sampling_error():
    shares = [
        sparsest.sparsest(exact((0.75, 0, 1), (0.25, np.pi, 1), n=2000), 0, sigma).share
        for sigma in (1, None)
    ]
    spectrum = exact((0.75, 0, 1), (0.25, np.pi, 1), n=2000)
    assert shares[0] == pytest.approx(
        spectrum.least_share(np.zeros(1), np.ones(1), 3 * spectrum.standard_errors())[0, 0]
    )
    assert shares[0] < shares[1] < 0.25


@pytest.mark.parametrize("scale_known", [True, False])
def test_of_the_locations_that_fit_the_nearest_is_taken(scale_known):
    spectrum, top = exact((0.8, 0.5, 1), (0.2, 3.5, 1), n=10_000), minimax.cutoff(GAUSSIAN, 0.3, 10_000)
    mus, reach = np.linspace(-1, 2, 3001), 0.3 / np.log1p(30) * (not scale_known)
    sigmas = np.sqrt(np.linspace(1 - reach, 1 + reach, 41))
    fits = (minimax.objective(spectrum.select(top >= T), 0.3, mus, sigmas) == 0).any(axis=1)
    for start, expected in ((0.55, 0.55), (-1, mus[fits][0]), (2, mus[fits][-1])):
        mu, sigma = minimax.locate(spectrum, 0.3, sparsest.Explanation(start, 1, 0), 1, scale_known)
        assert mu == pytest.approx(expected, abs=0.03)
        assert sigmas[0] - 1e-9 <= sigma <= sigmas[-1] + 1e-9
    assert minimax.locate(spectrum, 0.3, sparsest.Explanation(0.5, 2, 0), 1.02, False)[1] == pytest.approx(
        1.02 * (1 + 0.3 / np.log1p(30)) ** 0.5, abs=0.02
    )


def test_the_bandwidth_and_the_hand_over_follow_the_lead_of_the_null():
    assert minimax.bandwidth(0.495, 10_000) == pytest.approx((2 * np.log(8 * 10_000 / 100**2)) ** 0.5)
    assert (minimax.bandwidth(0.1, 10_000), minimax.bandwidth(0.5, 10_000)) == pytest.approx(
        (1, (2 * np.log(80_000)) ** 0.5)
    )
    assert [minimax.is_inconsistent(share, 10_000) for share in (0.489, 0.491)] == [False, True]


def test_the_mode_is_the_middle_of_the_fullest_window_within_reach():
    z = np.r_[np.linspace(10, 12, 300), np.linspace(20, 22, 200), np.linspace(30, 32, 250)] + mixture(
        750, (1, 0, 1e-4)
    )
    found = [
        minimax.mode(uncleaned(sample_of(z)), 1.01, within)
        for within in ((-np.inf, np.inf), (15, 25), (19, 31), (31.9, 40))
    ]
    assert found == pytest.approx([11, 21, 31, 31], abs=0.02)


def test_the_regions_move_with_the_scores_and_leave_a_narrow_minority_out():
    sample = sample_of(5 + 2 * mixture(4000, (0.8, 0, 1), (0.2, 0, 0.3)))
    cleaned, whole = regions_of(sample, GAUSSIAN, (5, 2), (5.1, 1.9), (0.2, 5, 0.6), dispersion=2)
    assert (cleaned.kept, whole.kept, cleaned.spectrum.n, whole.spectrum.n) == pytest.approx(
        (0.8, 1, 1600, 2000)
    )
    assert cleaned.spectrum.values == pytest.approx(GAUSSIAN.cf(whole.spectrum.frequencies), abs=0.04)
    assert GAUSSIAN.cf(whole.spectrum.frequencies[-1]) == pytest.approx(4000**-0.5, rel=0.35)
    moved = Guarantee((cleaned, whole), (5, 2)).moved(1, 3)
    first = moved.regions[0]
    assert (
        *moved.default,
        first.loc,
        first.scale,
        first.spectrum.centre,
        first.spectrum.unit,
    ) == pytest.approx((16, 6, 16.3, 5.7, 16, 6))
    assert moved.least_share(0.05) == pytest.approx(cleaned.least_share(0.05))


def test_the_location_is_read_below_the_cutoff_of_its_own_scale():
    spectrum = exact((1, 0.5, 2), n=10_000)
    beyond = minimax.cutoff(GAUSSIAN, 0.05, 10_000) / 2 < T
    damaged = replace(spectrum, values=np.where(beyond, 1, spectrum.values))
    near = sparsest.Explanation(0.5, 2, 0)
    assert minimax.locate(damaged, 0.05, near, 2, True) == pytest.approx((0.5, 2), abs=0.002)
    assert minimax.locate(spectrum, 0.05, near._replace(sigma=2.1), 2, True)[1] == 2


@pytest.mark.parametrize(("share", "lowest"), [(0.001, 0.4), (0.3, 0.4 * np.log(np.e * 900) ** 0.5)])
def test_the_band_of_the_scale_starts_higher_with_more_effects(monkeypatch, share, lowest):
    monkeypatch.setattr(minimax, "band_scale", lambda _, start: start)
    spectrum = exact((1, 0, 1), n=10_000)
    assert minimax.scale_at(spectrum, share) == pytest.approx(lowest, rel=1e-3)
    assert minimax.scale_at(spectrum.select(slice(6)), share) == pytest.approx(0.3)


@pytest.mark.parametrize("scale_known", [True, False])
def test_lepskis_intervals_are_the_rates_in_spreads(monkeypatch, scale_known):
    law, shares = empnull.noise.logistic, minimax.share_grid(10_000)
    monkeypatch.setattr(minimax, "scale_at", lambda _, share: 1 + share)
    monkeypatch.setattr(minimax, "locate", lambda _, share, near, scale, known: (scale, None))
    monkeypatch.setattr(minimax, "lepski", lepski := mock.Mock(return_value=(2, 4.0)))
    spectrum = replace(exact((1, 0, 1), n=10_000), noise=law)
    assert minimax.lepski_location(spectrum, None, scale_known) == (4, shares[2])
    rates = [law.quartile_spread * empnull.rates.location_rate(k, 10_000) for k in shares * 10_000]
    assert np.array(lepski.call_args.args) == pytest.approx(
        np.array([1 + shares * (not scale_known), rates])
    )
    assert minimax.lepski_scale(spectrum) == 2
    rates = [empnull.rates.variance_rate(k, 10_000) for k in shares * 10_000]
    assert np.array(lepski.call_args.args) == pytest.approx(np.array([(1 + shares) ** 2, rates]))


def test_a_window_counts_its_first_value_and_may_start_before_the_range():
    z = np.r_[[0.0] * 5, 9, 10, 11, 19.5, 30, 30.1]
    sample = Sample(
        Cells(np.unique(z), np.unique(z, return_counts=True)[1], np.zeros(7)), np.r_[5.0, [1] * 6], 0
    )
    assert minimax.mode(sample, 1.5) == 0
    assert minimax.mode(sample, 1.5, (11.9, 20)) == 10


def test_the_mode_of_cells_is_the_middle_of_the_objectives_top():
    cells = coarsen(cells_of(empnull.Summary(np.linspace(10, 14, 4000) + mixture(4000, (1, 0, 0.001)))))
    cells.counts[np.searchsorted(cells.values, 10.1)] += 3
    cells.widths[0] = 0
    assert minimax.mode(Sample(cells, 1.0 * cells.counts, 0), 1.5) == pytest.approx(12, abs=0.1)


def test_one_value_for_most_has_no_spectrum_and_clean_data_has_one_region():
    tied = uncleaned(sample_of(np.r_[np.zeros(200), np.arange(1, 9) ** 2]))
    tied.spread = 0.0
    with pytest.raises(empnull.FitError, match="one value"):
        sparsest.standardised(tied, GAUSSIAN, 0.1)
    spiked = sample_of(np.r_[quantiles((4000, 0, 1)), [1.0] * 400])
    cleaned, whole = regions_of(spiked, GAUSSIAN, (0, 1), (None, None))
    assert (cleaned.spectrum.n, whole.spectrum.n) == pytest.approx((4000, 4400), abs=2)
    assert Guarantee((whole,)).moved(1, 3).default is None
