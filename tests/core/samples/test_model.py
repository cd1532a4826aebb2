"""The model of the samples, against limma and on simulated factors."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import empnull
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


@pytest.mark.parametrize("wrong", [[0], [4, 7]], ids=str)
def test_a_wrong_label_keeps_the_effects_and_is_named_and_the_advice_works(wrong):
    y, group, effects = samples(factors=1, share=0.2)
    y, labels = y + np.outer(effects, group), np.where(np.isin(np.arange(20), wrong), 1 - group, group)
    result = adjust(y, labels)
    assert result.discoveries > 0.9 * result.theoretical_discoveries > 100
    (found,) = (one for one in result.null.diagnostics if one.warns)
    assert (found.code, found.details["samples"]) == ("mislabelled-sample", list(map(str, wrong)))
    assert f"sample {wrong[0]} is labelled '1' but sits with '0'" in found.message
    without = adjust(y, labels, **found.remedies[0].options)
    assert (warned(without.null), len(without.factors)) == (set(), 20 - len(wrong))
    assert without.discoveries > result.discoveries
    assert warned(adjust(y, group).null) == set()


def test_a_response_that_varies_is_kept_and_said():
    y, group, effects = samples(share=0.2)
    y += np.outer(effects, group * (3 * np.random.default_rng(1).gamma(5, 0.2, 20) - 1))
    result = adjust(y, group)
    assert result.discoveries > 0.95 * result.theoretical_discoveries > 200
    assert warned(result.null) == {"groups-on-a-factor"}
    assert "respond unequally" in str(result.null.diagnostics[-1])


def test_a_majority_that_moves_one_way_is_no_offset_but_uneven_samples_have_one():
    random, group, moves = np.random.default_rng(0), np.arange(20) % 2, np.arange(3000) < 2100
    noise = 8 + random.standard_normal((3000, 20))
    result = adjust(noise + np.outer(moves * random.normal(2, 0.3, 3000), group), group)
    assert error_and_power(result.reject, moves) == pytest.approx((0.03, 1), abs=0.03)
    assert adjust(noise + random.normal(0, 0.5, 20) + 0.3 * group, group).discoveries < 3


def test_small_studies_without_effects_seldom_have_a_call():
    def heavy(seed):  # the loadings are not in step with the noise, as in real data
        random = np.random.default_rng(seed)
        return random.standard_t(5, (1000, 2)) @ random.standard_normal((2, 8)) + random.standard_normal(
            (1000, 8)
        )

    assert np.mean([adjust(heavy(seed), np.arange(8) % 2).discoveries > 0 for seed in range(40)]) <= 0.15


def test_a_cohort_with_more_samples_than_features_in_single_floats():
    y, group, effects = samples(features=4000, size=5000, factors=8, confounding=0.3)
    y = y.astype(np.float32)
    tracemalloc.start()
    result = adjust(y, group)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.std(((result.effect - effects) / result.se)[effects == 0]) == pytest.approx(1, abs=0.07)
    assert error_and_power(result.reject, effects != 0)[0] < 0.2
    assert said(result)["factors"] == 8
    assert peak < 2 * y.nbytes


def losses(result):
    return [(one.code, one.warns) for one in result.null.diagnostics if "other_calls" in one.details]


def test_calls_that_go_with_the_factors_are_explained_once():
    y, group, _ = samples(confounding=1, share=0.02)
    most = adjust(y, group)
    assert losses(most) == losses(adjust(y, group, null=most.null)) == [("calls-on-a-factor", True)]
    assert f"from {most.theoretical_discoveries:,} to {most.discoveries}." in " ".join(str(most).split())
    assert most.power is None
    y, group, _ = samples(features=8000, confounding=0.5)
    half = empnull.adjust(samples=y, design=group)
    assert (losses(half), half.power is None) == ([("calls-on-a-factor", False)], False)
    assert losses(adjust(*samples(features=120, confounding=0.6, share=0)[:2])) == []
