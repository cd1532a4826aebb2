"""The model of the samples, against limma, against least squares, and on simulated factors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import empnull
from empnull._samples.factors import Factors, uneven_noise
from empnull._samples.gaps import filled
from empnull._samples.rotation import Rotation
from tests.helpers import codes, error_and_power, quiet, samples, warned


def adjust(y, group, **options):
    return quiet(empnull.adjust, samples=y, design=group, alpha=0.1, **options)


def said(result):
    return next(one.details for one in result.null.diagnostics if one.code == "hidden-factors")


def for_limma():
    """limma.csv has the last coefficient of limma 3.54's ``eBayes(lmFit(y, design), trend=TRUE)``."""
    random = np.random.RandomState(0)
    means = random.uniform(4, 12, (200, 1))
    y = means + random.randn(200, 10) * np.sqrt(40 / means**2 / random.chisquare(6, (200, 1)))
    y[::7, 3] = y[::11, 8] = np.nan
    return y, np.column_stack([np.ones(10), random.randn(10), np.arange(10) % 2])


def test_the_ordinary_test_is_limmas():
    limma = pd.read_csv(Path(__file__).parents[2] / "data" / "limma.csv")
    result = adjust(*for_limma(), test=2, null="theoretical")
    assert result.effect == pytest.approx(limma.logFC.to_numpy(), rel=1e-5, abs=1e-8)
    assert result.effect / result.se == pytest.approx(limma.t.to_numpy(), rel=1e-5, abs=1e-7)
    assert result.p == pytest.approx(limma["P.Value"].to_numpy(), rel=1e-5)


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_gap_is_the_same_as_leaving_the_sample_out(seed, gaps):
    random = np.random.default_rng(seed)
    design, y = np.column_stack([np.ones(10), random.standard_normal((10, 2))]), random.standard_normal(10)
    seen = random.permutation(10) >= gaps
    contrast, unit, residuals = Rotation.of(design, np.array([0, 0, 1.0]))
    found = filled(np.where(seen, y, 5)[None], ~seen[None], residuals, contrast)
    coefficients, squares, *_ = np.linalg.lstsq(design[seen], y[seen], rcond=None)
    assert unit * found.values[0] @ contrast == pytest.approx(coefficients[2], abs=1e-6)
    assert np.sum((found.values @ residuals) ** 2) == pytest.approx(squares[0])
    assert unit**2 * found.inflation[0] == pytest.approx(np.linalg.inv(design[seen].T @ design[seen])[2, 2])
    assert found.freedom[0] == 7 - gaps


@given(st.integers(2, 9), st.floats(0.1, 10))
def test_uneven_noise_is_the_variance_of_a_difference_of_two_means(first, ratio):
    group = np.arange(12) < first
    contrast, _, residuals = Rotation.of(np.column_stack([np.ones(12), group]), np.array([0, 1.0]))
    own = np.where(group, ratio, 1)
    variances, directions = np.linalg.eigh(residuals.T * own @ residuals)
    unit = np.mean(1 / variances)
    expected = max(unit * contrast**2 @ own - 1, 0)
    found = uneven_noise(Factors(residuals @ directions, unit * variances), contrast)
    assert found == pytest.approx(expected, abs=1e-6)


def judged(change=lambda y, seed: y, seeds=8, **study):
    """The mean FDP and power, without the hidden factors and with them left in."""
    rows = []
    for seed in range(seeds):
        y, group, effects = samples(seed, **study)
        result = adjust(change(y, seed), group)
        ordinary = np.isin(result.tier, ["both", "theoretical"])
        rows.append([error_and_power(calls, effects != 0) for calls in (result.reject, ordinary)])
    return np.mean(rows, axis=0)


def test_without_factors_nothing_is_lost():
    (error, power), (_, ordinary) = judged(factors=0)
    assert error < 0.12
    assert power == pytest.approx(ordinary, abs=0.01)


def test_with_random_groups_the_factors_only_cost_power():
    (error, power), (_, ordinary) = judged()
    assert error < 0.12
    assert power > 1.4 * ordinary


@pytest.mark.parametrize(
    "study",
    [{}, {"share": 0.4}, {"size": 8}, {"size": 100}, {"features": 300, "size": 320, "seeds": 4}],
    ids=str,
)
def test_a_confounder_is_removed_from_sparse_effects(study):
    (error, power), (ordinary, _) = judged(confounding=0.8, **study)
    assert error < 0.16 < 0.35 < ordinary
    assert power > 0.15


def test_gaps_and_an_outlying_sample():
    def with_gaps(y, seed):
        return np.where(np.random.default_rng(seed + 99).random(y.shape) < 0.2, np.nan, y)

    def with_an_outlier(y, seed):
        return y + np.outer(np.random.default_rng(seed + 99).normal(0, 10, len(y)), np.arange(20) == 3)

    for change in (with_gaps, with_an_outlier):
        (error, power), _ = judged(change, confounding=0.5)
        assert error < 0.13
        assert power > 0.35
    y, group, _ = samples()
    found = {one.code: one.details for one in adjust(with_an_outlier(y, 0), group).null.diagnostics}
    assert found["outlying-sample"] == {"samples": ["3"]}


def test_dense_effects_along_a_factor_are_kept():
    y, group, effects = samples(dense=1.0)
    result = adjust(y, group)
    assert result.discoveries > 0.95 * result.theoretical_discoveries > 500
    assert np.mean((result.z * effects)[result.reject] < 0) < 0.02
    assert np.polyfit(effects, result.effect, 1)[0] == pytest.approx(1, abs=0.2)
    assert said(result)["explained"] < 0.1


def test_the_effects_are_unbiased_and_their_errors_cover():
    y, group, effects = samples(confounding=1, features=5000)
    result = adjust(y, group)
    assert np.std((result.effect - effects) / result.se) == pytest.approx(1.05, abs=0.07)
    assert said(result)["explained"] > 0.9


def test_the_places_are_the_batch_and_the_groups_shift_along_it():
    y, group, _ = samples(factors=0)
    batch = np.where(np.arange(20) < 14, group, 1 - group)
    result = adjust(y + np.outer(np.random.default_rng(1).standard_normal(len(y)), batch), group)
    assert abs(np.corrcoef(result.factors["factor 1"], batch)[0, 1]) > 0.99


def test_dense_effects_beside_a_confounder_warn_and_controls_settle_it():
    y, group, _ = samples(confounding=1, share=0)
    effects = np.random.default_rng(1).normal(0, 1, len(y)) * (np.arange(len(y)) >= 200)
    y = y + np.outer(effects, group)
    unsure, settled = adjust(y, group), adjust(y, group, controls=effects == 0)
    assert (warned(unsure.null), warned(settled.null)) == ({"groups-on-a-factor"}, set())
    assert said(unsure)["removed"] < 0.5 < 0.9 < said(settled)["removed"]
    assert np.mean((settled.z * effects)[settled.reject] <= 0) < 0.05


def test_only_controls_show_a_batch_that_is_the_groups():
    y, group, effects = samples()
    y = y + np.outer(np.random.default_rng(1).standard_normal(len(y)), group)
    blind, seeing = adjust(y, group), adjust(y, group, controls=(effects == 0) & (np.arange(len(y)) < 300))
    assert (
        error_and_power(seeing.reject, effects != 0)[0]
        < 0.2
        < error_and_power(blind.reject, effects != 0)[0]
    )
    assert "coincides with the groups" in " ".join(blind.summary().split())


@pytest.mark.parametrize("study", [{"size": 4}, {"features": 60}, {"features": 1}], ids=str)
def test_too_little_to_learn_from_leaves_the_moderated_test(study):
    y, group, _ = samples(**study)
    result = adjust(y, group)
    assert warned(result.null) == {"few-samples"}
    assert result.p == pytest.approx(adjust(y, group, null="theoretical").p)


def test_a_sample_that_is_there_twice_is_noticed():
    y, group, _ = samples()
    assert "dependent-samples" in codes(adjust(y[:, [*range(20), 0]], [*group, 0]).null)


@given(st.integers(0, 10**6), st.floats(0.01, 100), st.floats(-50, 50))
def test_order_and_units_do_not_matter(seed, factor, offset):
    y, group, _ = samples(features=300, size=10)
    rows, columns = (np.random.default_rng(seed).permutation(size) for size in y.shape)
    moved = adjust(offset + factor * y[rows][:, columns], 1 - group[columns], counts=False)
    assert moved.z == pytest.approx(-adjust(y, group).z[rows], abs=1e-4)


def test_a_noisier_group_makes_no_false_discoveries():
    rates, group = [], np.arange(20) < 10
    for seed in range(8):
        random, (y, *_) = np.random.default_rng(100 + seed), samples(seed, share=0)
        is_effect = random.random(len(y)) < 0.1
        y += group * (0.8 * y.std(axis=1, keepdims=True) * random.standard_normal(y.shape))
        y += np.outer(is_effect * random.choice([-4, 4], len(y)), group)
        rates.append(error_and_power(adjust(y, group).reject, is_effect))
    error, power = np.mean(rates, axis=0)
    assert error < 0.12
    assert power > 0.6


def test_discoveries_that_go_with_mislabelled_samples_are_explained():
    y, group, _ = samples(factors=0, share=0.2)
    assert "calls-on-a-factor" not in codes(adjust(y, group).null)
    result = adjust(y, np.append(group[[1, 0]], group[2:]))
    assert 2 * result.discoveries < result.theoretical_discoveries
    assert f"from {result.theoretical_discoveries} to {result.discoveries}." in " ".join(
        str(result).split()
    )
    assert (warned(result.null), result.power) == ({"calls-on-a-factor"}, None)
    assert abs(np.corrcoef(result.factors["factor 1"], group)[0, 1]) > 0.98


def losses(result):
    found = result.null.diagnostics
    return [(one.code, one.warns) for one in found if one.code in ("wide-null", "calls-on-a-factor")]


def test_a_loss_has_one_finding_which_is_about_these_tests():
    y, group, _ = samples(factors=0, share=0.2)
    wrong = np.append(group[[1, 0]], group[2:])
    result = adjust(y, wrong)
    assert losses(result) == losses(adjust(y, wrong, null=result.null)) == [("calls-on-a-factor", True)]
    assert losses(adjust(y, group, null=result.null)) == []
    assert losses(adjust(y, wrong, conservative=0.3)) == [("calls-on-a-factor", True)]


def test_losing_half_to_the_factors_is_a_note_and_losing_a_few_calls_is_nothing():
    y, group, _ = samples(features=8000, confounding=0.5)
    half = empnull.adjust(samples=y, design=group)
    assert 2 < half.theoretical_discoveries / half.discoveries < 4
    assert losses(half) == [("calls-on-a-factor", False)]
    assert half.power is not None
    y, group, _ = samples(factors=0, share=0.2)
    few = adjust(y[:300], np.append(group[[1, 0]], group[2:]))
    assert 2 * few.discoveries < few.theoretical_discoveries < 50
    assert losses(few) == []
