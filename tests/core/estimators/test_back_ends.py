import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import empnull
from empnull import rates, simulate
from tests.benchmarks import rough, scenarios
from tests.benchmarks import shapes as random_shapes
from tests.helpers import assert_same_null, codes, error_and_power, fit, mixture, quiet

EMPIRICAL = ["mixture", "fourier", "kernel-mode", "efron-ml", "efron-cm", "jin-cai", "median"]


@pytest.mark.parametrize("method", EMPIRICAL)
@given(
    shift=st.floats(-1e4, 1e4),
    log_factor=st.floats(-4, 6),
    sign=st.sampled_from([-1, 1]),
    seed=st.integers(0, 1000),
)
def test_shift_scale_sign_and_order(method, shift, log_factor, sign, seed):
    z = simulate.two_groups(2000, 0.1, lambda r, k: r.normal(2.5, 2, k), seed=seed).z
    factor = sign * np.exp(log_factor)
    moved = shift + factor * np.random.default_rng(seed).permutation(z)
    if moved.min() >= 0 and moved.max() <= 1:
        return  # refused as p-values
    null = fit(z, method)
    assert_same_null(fit(moved, method), shift + factor * null.loc, abs(factor) * null.scale)


@pytest.mark.parametrize("method", EMPIRICAL)
def test_shift_scale_and_sign_of_data_in_cells(method):
    z = simulate.two_groups(300_000, 0.1, lambda r, k: r.normal(3, 1, k), seed=0).z
    null = fit(z, method)
    assert_same_null(fit(77 - 2.7 * z, method), 77 - 2.7 * null.loc, 2.7 * null.scale)


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ({}, 0.016),
        ({"method": "mixture"}, 0.013),
        ({"method": "fourier"}, 0.032),
        ({"method": "fourier", "adapt": "lepski"}, 0.045),
    ],
)
def test_mean_distance_on_the_scenarios(options, limit):
    distances = []
    for name in scenarios.SCENARIOS:
        for replicate in (50, 51):
            z, loc, scale, _ = scenarios.draw(name, 20_000, replicate)
            distances.append(rates.total_variation(fit(z, **options), (loc, scale)))
    assert np.mean(distances) < limit
    assert max(distances) < 0.125


@pytest.mark.parametrize("method", ["auto", "mixture"])
def test_accuracy_on_random_shapes(method):
    distances = []
    for kind in random_shapes.MAGNITUDES:
        for z, loc, scale, _ in (random_shapes.draw(kind, 20_000, seed) for seed in range(4)):
            null = fit(z, method)
            if method == "auto" and null.scale > 1.2 * scale:
                assert "null-shape" in codes(null)  # it took many near effects for a shape, which is safe
            else:
                distances.append(rates.total_variation(null, (loc, scale)))
    assert len(distances) >= 35
    assert np.mean(distances) < 0.016
    assert max(distances) < 0.07


def test_mixture_stays_inside_the_region():
    for name in ("10-up-weak", "25-lopsided", "30-comb", "40-both"):
        null = fit(scenarios.draw(name, 20_000, 0)[0], "mixture", max_nonnull=0.42)
        loc, scale = quiet(null.bounds, 0.42, 0.01)
        assert loc.low < null.loc < loc.high
        assert scale.low < null.scale < scale.high


@pytest.mark.parametrize("kind", rough.ROUGH)
def test_false_discoveries_on_rough_data(kind):
    rows = []
    for replicate in range(6):
        z, loc, scale, nonnull = rough.draw(kind, 20_000, replicate)
        rejects = (
            quiet(empnull.multipletests, z, 0.1, "fdr_bh", null=n)[0]
            for n in ("auto", stats.norm(loc, scale))
        )
        rows.append([error_and_power(reject, nonnull) for reject in rejects])
    (error, power), (true_error, true_power) = np.mean(rows, axis=0)
    assert error < max(true_error, 0.1) + 0.05
    assert power > 0.93 * true_power


@pytest.mark.parametrize("replicate", [17, 21, 24, 30, 31])
def test_waves_of_correlated_blocks_are_not_taken_for_a_narrow_null(replicate):
    z, _, scale, _ = rough.draw("correlated-blocks", 20_000, replicate)  # each has a second hump
    assert fit(z).scale == pytest.approx(scale, rel=0.1)


def test_null_proportion_and_determinism():
    z = simulate.two_groups(50_000, 0.3, seed=0).z
    assert empnull.fit(z) == empnull.fit(z)
    assert empnull.fit(z).null_proportion == pytest.approx(0.7, abs=0.02)


def test_the_larger_of_two_close_peaks_is_the_null():
    for seed in range(12):
        assert abs(fit(simulate.two_groups(2000, 0.46, effects=5.0, seed=seed).z).loc) < 0.15


def test_dropping_two_percent_barely_moves_the_fit():
    for name in ("10-up-normal", "25-polygenic", "40-both"):
        z = scenarios.draw(name, 20_000, 0)[0]
        null = fit(z)
        assert_same_null(fit(z[400:]), null.loc, null.scale, within=0.015)


@pytest.mark.parametrize("method", ["auto", "fourier"])
@pytest.mark.parametrize("step", [0.01, 0.1, 0.5, 1])
def test_rounded_data_is_read_as_intervals(method, step):
    z = np.round(np.random.default_rng(0).normal(0.2, 1.1, 100_000) / step) * step
    null = empnull.fit(z, method)
    assert null.scale == pytest.approx(1.1, rel=0.005)  # a step of 1 would add 3%
    assert null.loc == pytest.approx(0.2, abs=0.01 if method == "auto" else 0.05)


@pytest.mark.parametrize("method", ["auto", "fourier", "kernel-mode"])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.7])
def test_ties_are_left_out_and_named(method, share):
    z = mixture(30_000, (1 - share, 0.3, 1.2), (share, 0, 0))
    null = empnull.fit(z, method)
    assert "near 0" in null.diagnostics[0].message
    assert_same_null(null, 0.3, 1.2, within=0.15 if method == "kernel-mode" else 0.04)
    assert null.diagnostics[0].details["count"] == pytest.approx((z == 0).sum(), rel=0.05)
    assert null.n == z.size


@pytest.mark.parametrize("method", ["auto", "fourier", "kernel-mode", "efron-ml", "efron-cm", "jin-cai"])
def test_huge_and_infinite_values_cost_nothing(z, method):
    plain = fit(z, method)
    assert_same_null(fit(np.append(z, [1e300, -1.7e308, np.inf]), method), plain.loc, plain.scale, 0.03)


@pytest.mark.parametrize("method", ["auto", *EMPIRICAL, "theoretical"])
def test_held_parameters(z, method):
    null = fit(z, method, loc=0.25)
    assert (null.loc, null.conf_int().loc) == (0.25, (0.25, 0.25))
    assert fit(z, method, scale=1.2).scale == 1.2
    if method != "theoretical":
        assert null.scale == pytest.approx(1.25, rel=0.2)
        assert fit(z, method, scale=1.2).loc == pytest.approx(0.3, abs=0.15)


@pytest.mark.parametrize("noise", ["gaussian", "laplace", "logistic", "cauchy"])
@pytest.mark.parametrize("method", ["auto", "fourier"])
def test_known_scale_beats_the_median_many_times(noise, method):
    studies = [simulate.two_groups(20_000, 0.3, 3.5, noise=noise, seed=seed).z for seed in range(4)]
    errors = [abs(empnull.fit(z, method, noise=noise, scale=1).loc) for z in studies]
    assert np.mean(errors) < 0.15 * np.mean([abs(np.median(z)) for z in studies])


def test_gaussian_only_back_ends_refuse_other_noise(z):
    with pytest.raises(empnull.InputError, match=r"'efron-ml'.*'laplace'"):
        empnull.fit(z, "efron-ml", noise="laplace")


def test_real_studies(outside):
    hiv = fit(np.loadtxt(outside / "zscores" / "hiv.txt"))
    assert -0.16 < hiv.loc < -0.05
    assert 0.65 < hiv.scale < 0.85
    ratios = np.loadtxt(outside / "zscores" / "gwas_giant_bmi.txt")  # its ties are only rounding
    assert_same_null(fit(ratios), 0.008, 1.02, within=0.03)
    with pytest.raises(empnull.InputError, match="unsigned"):
        empnull.fit(np.loadtxt(outside / "zscores" / "hedenfalk_abs.txt"))


def test_deseq2_low_counts_do_not_become_discoveries(outside):
    table = pd.read_csv(outside / "tables" / "deseq2.csv", index_col=0)
    truth = table.index.isin((outside / "tables" / "deseq2.true-effects.txt").read_text().split())
    result = quiet(empnull.adjust, table.stat, alpha=0.1)
    error, power = error_and_power(result.reject, truth)
    assert error <= 0.13
    assert power >= 0.8
    assert "spike" in codes(result.null)
