"""What the model says about its samples, against plain least squares and principal components."""

import numpy as np
import pytest
from scipy import linalg

from empnull._samples import checks
from empnull._samples.design import Design, spans
from empnull._samples.moderation import VariancePrior
from tests.core.samples.test_reference import learned
from tests.helpers import samples


def suspects_among(y, labels, *others):
    """Of the groups labelled 0 and 1."""
    model, test = learned(y, *others, labels == 1)
    estimator = test.unit * model.design @ test.axes[:, 0]
    return checks.with_the_other_group(model, estimator, labels == 0, labels == 1).tolist()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_design_determines_only_what_it_spans_in_any_units(unit):
    first, second = np.arange(9) < 2, np.arange(9) >= 2
    design = Design.of(np.column_stack([np.ones(9), first, second]))
    assert (design.freedom, design.smallest_group) == (7, pytest.approx(2))
    assert design.estimator(unit * np.array([0, 1, -1]))[:, 0] / unit == pytest.approx(
        first / 2 - second / 7
    )
    assert design.estimator(unit * np.array([[0, 1, -1], [0, 1, 0]])) is None
    assert spans(design.basis, unit * first)
    assert not spans(design.basis, unit * np.arange(9))


def test_a_samples_own_variance_is_over_the_median_samples():
    spreads, group = np.array([1, 1, 1, 3, *[1] * 16]), np.arange(20) % 2
    y = np.random.default_rng(0).standard_normal((5000, 20)) * spreads
    free = np.eye(20) - (group[:, None] == group) / 10
    left = free**2 @ spreads**2 / np.diag(free)
    assert checks.own_variances(learned(y, group)[0]) == pytest.approx(left / np.median(left), rel=0.06)


def crossed(y, group, at):
    """How far a sample lies toward the other group, on the features that differ without it."""
    others, means = np.arange(group.size) != at, y.mean(axis=1)
    own, other = (y[:, others & (group == one)].mean(axis=1) for one in (group[at], 1 - group[at]))
    fitted = np.where(group == group[at], own[:, None], other[:, None])
    whole = sum(y[:, group == one].var(axis=1) * np.sum(group == one) for one in (0, 1))
    freedom = np.full(len(y), group.size - 2.0)
    squares = ((y - fitted)[:, others] ** 2).sum(axis=1)
    variances = VariancePrior.fit(whole, freedom, means).posterior(squares, freedom - 1, means)[0]
    apart = other - own
    weights = (apart**2 > 16 * variances * sum(1 / np.bincount(group))) / variances
    return weights @ ((y[:, at] - own) * apart) / (weights @ apart**2)


def test_a_suspect_is_more_than_two_thirds_of_the_way_to_the_other_group(monkeypatch):
    y, group, effects = samples(features=400, size=12, factors=0, share=0.4)
    y[:, 2] += 0.6 * effects
    for shift, suspects in ((-1e-6, [2]), (1e-6, [])):
        monkeypatch.setattr(checks, "_CROSSED", crossed(y, group, 2) + shift)
        assert suspects_among(y, group) == suspects


@pytest.mark.parametrize(
    ("size", "wrong", "effects", "is_named"),
    [(20, 2, 200, True), (20, 3, 200, False), (40, 4, 200, True), (40, 5, 200, False), (20, 1, 2, False)],
)
def test_only_a_few_samples_can_be_suspects_and_only_on_several_features(size, wrong, effects, is_named):
    y, group, _ = samples(features=300, size=size, factors=0, share=0)
    y[:effects] += np.outer(np.resize([-40, 40], effects), group)
    labels = np.where(np.arange(size) < wrong, 1 - group, group)
    assert suspects_among(y, labels) == list(range(wrong * is_named))


def test_a_third_group_is_no_suspect():
    y, _, _ = samples(features=600, size=18, factors=0, share=0)
    level = np.arange(18) % 3
    y[:200] += 8 * (np.where(np.arange(18) == 0, 1, level) > 0)
    assert suspects_among(y, level, level == 2) == [0]


@pytest.mark.parametrize("shared", [0, 0.5, 2])
def test_dependence_is_the_variance_between_donors_over_that_of_the_test(shared):
    random, donor = np.random.default_rng(0), np.arange(24) // 3
    y = random.standard_normal((4000, 24)) + shared**0.5 * random.standard_normal((4000, 8))[:, donor]
    model, test = learned(y, donor % 2)
    between = 1 + 3 * shared
    assert checks.dependence(model, test, donor) == pytest.approx((16 * between + 6) / 22, rel=0.1)
    for unrelated in (
        np.arange(24) % 3,
        np.arange(24),
        donor % 2,
    ):  # across the groups, each alone, the groups
        assert checks.dependence(model, test, unrelated) == 1


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_the_components_are_those_of_the_most_variable_features(gaps):
    y, group, _ = samples(features=900, size=12, confounding=0.5)
    y[np.random.default_rng(0).random(y.shape) < gaps] = np.nan
    y = y[: 400 if gaps else None]
    model, test = learned(y, group)
    rows = np.argsort(-np.nanvar(y, axis=1))[:500]
    places, shares = checks.components(model, test)
    for at, values in enumerate((y, model.corrected(None, [test]))):
        _, sizes, turn = linalg.svd(
            np.nan_to_num(values - np.nanmean(values, axis=1)[:, None])[rows], False
        )
        assert abs(places[at]) == pytest.approx(abs(turn[:2].T) * sizes[:2], abs=1e-6)
        assert shares[at] == pytest.approx(sizes[:2] ** 2 / np.sum(sizes**2))
    assert not checks.components(*learned(y[:1], group))[1].any()
