"""The confidence region against Bernstein's inequality and against a search by brute force."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

import empnull
from empnull import simulate
from empnull._fourier import region
from empnull._fourier.region import Region
from empnull._fourier.spectrum import Spectrum
from tests.helpers import fit, quiet

GAUSSIAN = empnull.noise.gaussian
FREQUENCIES = np.linspace(0.2, 3, 15)


def exact(share, effect, n, far_share=0.0):
    """The spectrum that a study with a null of N(5, 2²) has on average."""
    values = np.exp(-(FREQUENCIES**2) / 2) * (1 - share + share * np.exp(1j * effect * FREQUENCIES))
    return Spectrum(5.0, 2.0, FREQUENCIES, values, n, far_share, GAUSSIAN)


@pytest.mark.parametrize(("n", "alpha"), [(60, 0.05), (10_000, 0.05), (10_000, 0.5)])
def test_the_allowance_is_where_bernsteins_bound_with_the_union_reaches_alpha(n, alpha):
    found = region._allowance(exact(0, 0, n), np.array([0.8]), alpha)[0]
    x = 0.8 * GAUSSIAN.ppf((np.arange(200_000) + 0.5) / 200_000)
    for frequency, radius in zip(FREQUENCIES, found, strict=True):
        variance = max(np.cos(frequency * x).var(), np.sin(frequency * x).var())

        def excess(t, variance=variance):
            return 16 * FREQUENCIES.size * np.exp(-n * t * t / (2 * variance + 2 * 2 * t / 3)) - alpha

        assert radius * np.cos(np.pi / 16) == pytest.approx(optimize.brentq(excess, 0, 10), rel=1e-3)


@pytest.mark.parametrize("share", [0.12, 0.3])
def test_the_outline_is_that_of_the_nulls_that_explain_the_data(share):
    spectrum = exact(0.1, 3.0, 50_000)
    found, thinned = (
        Region(spectrum, None, None).outline(share, 0.05),
        Region(spectrum, None, None)._thinned(),
    )
    mus, sigmas = np.linspace(-0.6, 0.8, 281), np.linspace(0.4, 1.3, 181)
    psi = np.exp(-((sigmas[:, None] * thinned.frequencies) ** 2) / 2)
    turned = thinned.values * np.exp(-1j * mus[:, None, None] * thinned.frequencies)
    miss = np.abs(turned - (1 - share) * psi) - share * psi
    inside = (miss <= region._allowance(thinned, sigmas, 0.05)).all(axis=-1)
    locs, scales = 5 + 2 * mus[inside.any(axis=1)], 2 * sigmas[inside.any(axis=0)]
    for margin in (
        locs.min() - found.lows.min(),
        found.highs.max() - locs.max(),
        scales.min() - found.least_scale,
        found.scales.max() - scales.max(),
    ):
        assert 0 <= margin < 0.05


def test_a_held_parameter_has_no_width():
    assert set(Region(exact(0.1, 3.0, 5000), 5.0, None).outline(0.2, 0.05).lows) == {5.0}
    found = Region(exact(0.1, 3.0, 5000), None, 2.0).outline(0.2, 0.05)
    assert (found.least_scale, *found.scales) == pytest.approx((2, 2))


@pytest.mark.parametrize(("far_share", "kept", "expected"), [(0, 1, 0.2), (0.1, 1, 0.28), (0, 0.6, 0.12)])
def test_the_least_share_of_a_huge_study_is_the_true_one(far_share, kept, expected):
    found = Region(exact(0.2, np.pi, 1e12, far_share), None, None, kept)
    assert found.least_share(0.05) == pytest.approx(expected, abs=0.003)
    assert found.share_at(5, 2, 0.05) == pytest.approx(expected, abs=0.003)


def test_a_null_is_moved_to_the_nearest_point_of_the_region():
    found = Region(exact(0.1, 3.0, 50_000), None, None)
    outline = found.outline(0.15, 0.01)
    assert found.nearest(5.01, 2.0, 0.15, 0.01) == (5.01, 2.0)
    assert found.nearest(9, 2, 0.15, 0.01)[0] == pytest.approx(outline.highs.max(), abs=0.01)
    assert found.nearest(5, 6, 0.15, 0.01)[1] == pytest.approx(outline.scales.max(), abs=0.01)
    assert found.nearest(5, 2, 0.01, 0.01) is None
    assert found.up_to(1.05).spectrum.frequencies.tolist() == FREQUENCIES[:5].tolist()


def test_mixture_is_projected_into_the_region(monkeypatch, z):
    from empnull._mixture.average import Mixture

    truth = fit(z, "mixture")
    monkeypatch.setattr(Mixture, "loc", property(lambda self: truth.loc + 0.9))
    assert fit(z, "mixture", max_nonnull=0.15).loc < truth.loc + 0.45


def test_alpha_sets_the_width_of_every_interval():
    null = empnull.fit(simulate.two_groups(5000, 0.2, 4.0, seed=0).z)
    for intervals in (null.conf_int, lambda alpha: null.bounds(0.25, alpha)):
        assert np.all(np.ptp(intervals(1e-6), axis=1) > 1.1 * np.ptp(intervals(0.3), axis=1))
    assert null.min_nonnull(1e-6) < null.min_nonnull(0.3) - 0.005
    assert np.ptp(null.conf_int(0.01).loc) / np.ptp(null.conf_int(0.05).loc) == pytest.approx(
        2.5758 / 1.96, 1e-4
    )


def test_worst_pvalues_are_the_largest_over_the_cells():
    outline = region.Outline(1.0, np.array([1.5, 2.0]), np.array([-1.0, -0.5]), np.array([1.0, 0.5]))
    z = np.array([-6.5, 0.2, 1.3, 8.5])
    worst = {side: outline.worst_pvalues(GAUSSIAN, 0, side, z) for side in ("two-sided", "greater", "less")}
    assert worst["two-sided"] == pytest.approx(2 * GAUSSIAN.sf(np.array([3, 0, 0.2, 4])))
    assert worst["greater"] == pytest.approx(GAUSSIAN.sf(np.array([-7.5, -0.8, 0.2, 4])))
    assert worst["less"] == pytest.approx(GAUSSIAN.sf(np.array([3, -1.2, -2.3, -9.5])))


def test_each_slice_of_the_outline_holds_its_nulls_and_no_far_ones():
    found = Region(exact(0.1, 3.0, 50_000), None, None)
    outline = found.outline(0.3, 0.05)
    for row in range(5, outline.scales.size - 5, 4):
        low, high, scale = outline.lows[row], outline.highs[row], outline.scales[row]
        assert min(found.share_at(loc, scale, 0.05) for loc in (low - 0.03, high + 0.03)) > 0.3
        assert max(found.share_at(loc, scale, 0.05) for loc in (low + 0.1, high - 0.1)) < 0.31
    assert found.nearest(1, 2, 0.3, 0.05)[0] == pytest.approx(outline.lows.min(), abs=0.15)
    assert found.nearest(5, 0.1, 0.3, 0.05)[1] == pytest.approx(outline.least_scale, abs=0.02)
    assert set(Region(exact(0.1, 3.0, 5000), 5.1, None).outline(0.3, 0.05).highs) == {5.1}


def test_duplicated_tests_do_not_narrow_the_bounds_as_new_ones_would():
    z = simulate.two_groups(2000, 0.0, seed=0).z
    few, copied = (np.ptp(quiet(fit(one).bounds, 0.0).loc) for one in (z, z.repeat(16)))
    assert copied > 0.6 * few


def test_a_study_without_effects_has_no_least_share_and_far_scores_are_effects():
    assert Region(exact(0, 0, 10_000), None, None).least_share(0.05) == 0
    far = Region(exact(0, 0, 10_000, far_share=0.2), None, None)
    assert [far.outline(share, 0.05) is None for share in (0.16, 0.18)] == [True, False]
    assert Region(exact(0.5, 3, 10**6), 0.0, 1.0, kept=0.6).least_share(0.05) == pytest.approx(
        0.3, abs=0.001
    )


def test_the_slices_of_an_outline_end_at_their_upper_scale_and_few_tests_set_no_lower_one():
    outline = Region(exact(0.1, 3, 50_000), None, None).outline(0.2, 0.05)
    steps = np.diff(np.log([outline.least_scale, *outline.scales]))
    assert steps == pytest.approx(steps[-1])
    assert Region(exact(0, 0, 20), None, None).outline(0.3, 0.05).least_scale == 0


def test_the_nearest_point_is_measured_in_the_nulls_scales():
    found = Region(exact(0.1, 3, 50_000), None, None)
    outline, (loc, scale) = found.outline(0.3, 0.05), found.nearest(9, 3, 0.3, 0.05)
    distances = ((outline.highs - 9) / 3) ** 2 + 2 * np.log(outline.scales / 3) ** 2
    assert ((loc - 9) / 3) ** 2 + 2 * np.log(scale / 3) ** 2 == pytest.approx(distances.min())


def test_the_frequencies_of_a_region_are_denser_at_the_low_end():
    frequencies = np.arange(1.0, 201)
    many = Spectrum(0, 1, frequencies, 0 * frequencies, 100, 0, GAUSSIAN)
    picked = Region(many, None, None)._thinned().frequencies
    assert picked**0.6 == pytest.approx(np.linspace(1, 200**0.6, 24), abs=0.25)


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_a_cell_is_kept_just_if_some_null_in_it_fits(share):
    spectrum, sigmas = exact(0.1, 3, 3000), np.geomspace(0.3, 3, 12)
    mus = np.arange(-2, 2, 0.002)
    found = region._may_hold(spectrum.select(slice(7, 8)), mus, sigmas, share, 0.05)
    wave = spectrum.centred((mus[1:] + mus[:-1]) / 2)[:, 7, None, None]
    psi = GAUSSIAN.cf(FREQUENCIES[7] * np.linspace(sigmas[:-1], sigmas[1:], 60))
    allowed = region._allowance(spectrum.select(slice(7, 8)), sigmas, 0.05)[:, 0]
    miss = (abs(wave - (1 - share) * psi) - share * psi).min(axis=1) - np.maximum(allowed[1:], allowed[:-1])
    assert np.array_equal(found[abs(miss) > 0.002], miss[abs(miss) > 0.002] < 0)


def test_a_spectrum_says_nothing_past_the_first_zero_of_the_noise():
    law = SimpleNamespace(cf=lambda t: np.sinc(t / np.pi), frequency_at=lambda level: np.pi)
    spectrum = replace(exact(0, 0, 10**6), values=law.cf(2 * FREQUENCIES) + 0j, noise=law)
    assert region._may_hold(spectrum, np.array([-0.01, 0.01]), np.array([1.99, 2.01]), 0.01, 0.05).all()
