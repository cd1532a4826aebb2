"""The fast model against a plain one, and its gaps against least squares on the samples that are there."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import empnull
from empnull._samples import factors
from empnull._samples.design import Design
from empnull._samples.model import SampleModel
from empnull._samples.projection import Rows, Space
from tests.core.samples import reference
from tests.helpers import quiet, samples


def study(kind):
    y, group, effects = samples(
        features=400, size=10, confounding=0.6, dense=0.35 * (kind == "dense"), share=0.2
    )
    random = np.random.default_rng(1)
    more = {
        "responders": np.outer(1.2 * effects, group * random.gamma(2, 0.5, 10)),
        "noisier": 1.5 * group * random.standard_normal(y.shape),
        "offset": 0.4 * group + random.normal(0, 0.1, 10),
        "majority": np.outer(np.arange(400) < 280, 5 * group),
    }
    return y + more.get(kind, 0), np.column_stack([np.ones(10), random.standard_normal(10), group])


@pytest.mark.parametrize("kind", ["plain", "dense", "responders", "noisier", "offset", "majority"])
def test_the_model_is_the_plain_one(kind):
    y, design = study(kind)
    *expected, believed = reference.last_coefficient(y, design)
    result = quiet(empnull.adjust, samples=y, design=design, test=2)
    assert np.array([result.effect, result.se, result.p]) == pytest.approx(
        np.array(expected), rel=1e-4, abs=1e-6
    )
    assert result.null.diagnostics[0].details["removed"] == pytest.approx(believed, abs=0.005)
    assert result.mean == pytest.approx(y.mean(axis=1))


def test_counts_are_logged_and_their_depths_are_offsets():
    y, design = study("offset")
    counts = np.round(2 ** (y / 2 + 8) * np.linspace(1, 1.3, 10))
    logs = np.log2(counts)
    depths = np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)
    depths -= depths.mean()
    result = quiet(empnull.adjust, samples=counts, design=design, test=2, counts=True)
    assert result.p == pytest.approx(
        reference.last_coefficient(np.log2(counts / 2**depths + 2), design, depths)[2], rel=1e-4
    )


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 2))
def test_a_gap_is_the_same_as_leaving_the_sample_out(seed, gaps, number):
    random = np.random.default_rng(seed)
    design, y = np.column_stack([np.ones(12), random.standard_normal((12, 2))]), random.standard_normal(12)
    basis, seen = Design.of(design).basis, random.permutation(12) >= gaps
    hidden = factors.Factors(
        basis, linalg.null_space(design.T)[:, :number], np.array([9.0, 2])[:number], 0.5
    )
    sigma = 0.5 * np.eye(12) + hidden.directions * (hidden.variances - 0.5) @ hidden.directions.T
    precision = np.linalg.inv(sigma[seen][:, seen])
    errors = np.linalg.inv(basis[seen].T @ precision @ basis[seen])
    fitted = errors @ basis[seen].T @ precision @ y[seen]
    rows = Rows.of(np.array([np.where(seen, y, np.nan), np.where(np.arange(12), y, np.inf)]), basis)
    found, left = hidden.space.project(rows), (y - basis @ fitted)[seen]
    assert found.coordinates[0, :3] == pytest.approx(fitted, abs=1e-6)
    assert hidden.squares(found)[0] == pytest.approx(left @ precision @ left)
    assert found.freedom.tolist() == [9 - gaps, 8]
    added = hidden.space.gap_covariance(rows, np.eye(3 + number, 3))[0]
    assert 0.5 * (np.eye(3) + added) == pytest.approx(errors, abs=1e-6)
    if not number:
        hat = basis[~seen] @ (2 * errors) @ basis[~seen].T
        alone = Space.of(basis).project(Rows.of(np.where(seen, y, np.nan)[None], basis)).unseen[~seen]
        assert alone == pytest.approx(np.where(1 + np.diag(hat) < 12, 1 + np.diag(hat), 0))


def learned(y, *columns):
    """The model, and the test of the last column."""
    design = Design.of(np.column_stack([np.ones(y.shape[1]), *columns]))
    model = SampleModel.learn(y.copy(), design.basis, np.zeros(y.shape[1]), np.zeros(len(y), bool))
    return model, model.test(design.estimator(np.eye(len(columns) + 1)[-1]))


def test_gaps_leave_the_covariance_and_the_errors_right():
    y, group, effects = samples(features=3000, size=16, confounding=0.5, share=0)
    holed = np.where(np.random.default_rng(1).random(y.shape) < 0.2, np.nan, y)
    (whole, _), (model, test) = learned(y, group), learned(holed, group)
    assert model.factors.variances[:3] == pytest.approx(whole.factors.variances[:3], rel=0.12)
    adjusted, many = test.of()[0], np.isnan(holed).sum(axis=1) > 4
    spreads = [np.nanstd(((adjusted.effect - effects) / adjusted.se)[rows]) for rows in (many, ~many)]
    assert spreads == pytest.approx([1.05, 1.05], abs=0.09)
    assert np.array(test.of(holed.copy())[0]) == pytest.approx(np.array(adjusted), nan_ok=True)


def test_the_low_rank_form_gives_what_the_whole_covariance_gives(monkeypatch):
    y, group, _ = samples(features=3000, size=60, confounding=0.5)
    y += 1.2 * group * np.random.default_rng(1).standard_normal(y.shape) * y.std(axis=1, keepdims=True) / 2
    model, test = learned(y, group)
    monkeypatch.setattr(factors, "_SEARCHED", 13)
    monkeypatch.setattr(factors, "MOST_FACTORS", 3)
    low, low_test = learned(y, group)
    assert low.factors.variances.size == 3 < model.factors.variances.size
    ratios = [
        one.sample_precisions[::2].mean() / one.sample_precisions[1::2].mean() for one in (low, model)
    ]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.1)
    t, low_t = (one.of()[0].effect / one.of()[0].se for one in (test, low_test))
    assert np.polyfit(t, low_t, 1) == pytest.approx([1, 0], abs=0.1)


@given(st.integers(2, 9), st.floats(0.1, 10))
def test_uneven_noise_is_the_variance_of_a_difference_of_two_means(first, ratio):
    group = np.arange(12) < first
    design, own = Design.of(np.column_stack([np.ones(12), group])), np.where(group, ratio, 1)
    contrast, free = design.estimator(np.array([0, 1.0]))[:, 0], linalg.null_space(design.basis.T)
    precisions = np.diag(free @ np.linalg.inv(free.T * own @ free) @ free.T)
    found = factors.uneven_noise(design.basis, precisions, contrast / np.linalg.norm(contrast))
    assert found == pytest.approx(max(contrast**2 @ own / (contrast @ contrast) - 1, 0), abs=1e-6)
