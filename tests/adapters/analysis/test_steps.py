"""The decisions between a dataset and its record, each on the smallest input that shows it."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull._null.fitted import curves_in
from empnull.adapters._analysis import analysis, chunked, correction, family, grouping, nulls, shrinking
from empnull.adapters._analysis.procedure import Procedure
from empnull.adapters._analysis.request import Request
from empnull.adapters._analysis.significance import Significance
from empnull.adapters._analysis.understand import understand
from empnull.adapters._features import tests as features
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.groups import Group, Stack
from empnull.adapters._io.spool import Spool
from tests.helpers import along_a_covariate, mixture, quantiles, quiet

Z, (X_Z, X, _) = mixture(1000, (0.9, 0, 1), (0.1, 4, 1)), along_a_covariate(2000, rising=True)
SE, HALVES = (
    np.geomspace(0.1, 1, 1000),
    [Group(at, f"half {at}", np.arange(1000) % 2 == at) for at in (0, 1)],
)
GIVEN, FOLLOWING = empnull.FittedNull(0, 1), quiet(empnull.fit, X_Z, covariate=X)
PLAIN = features.Tests(Z)


def analysed(dataset, fully=True, **options):
    return analysis.analyse([dataset], Request.of(options), fully)[0]


def spooled(tmp_path, values, name="z"):
    (spool := Spool(tmp_path / name)).append(values)
    return spool


def test_the_record_gets_the_call_the_strongest_and_the_shared_discoveries():
    done = analysed(Dataset(PLAIN, effects=(Z * SE, SE)), null=empnull.FittedNull(0.3, 1))
    record, results = done.written_up("the call"), done.results()
    assert (record.call, record.shared) == ("the call", np.sum(results["reject"] & results["theoretical"]))
    assert record.top["z"] == pytest.approx(sorted(Z - 0.3, key=abs)[:-26:-1])
    assert (record.volcano.shape, record.settings, done.results() is results) == ((1000, 3), None, True)
    assert done.results(slice(5, 7))["effect"] == pytest.approx(results["effect"][5:7])


def test_columns_that_cannot_be_added_are_refused():
    with_effects = Dataset(PLAIN, effects=(Z * SE, SE))
    with pytest.raises(empnull.InputError, match="Shrinking takes"):
        analysis.analyse([with_effects, Dataset(PLAIN)], Request.of({"shrink": True}))
    with pytest.raises(empnull.InputError, match="add columns"):
        analysed(with_effects, fully=False, shrink=True)


@pytest.mark.parametrize(
    ("most", "method", "stays"), [(999, "fdr_bh", True), (1000, "fdr_bh", False), (999, "holm", False)]
)
def test_only_a_large_plain_study_stays_on_disk(tmp_path, monkeypatch, most, method, stays):
    monkeypatch.setattr(analysis, "IN_MEMORY_UP_TO", most)
    plan = understand(Dataset(features.Tests(spooled(tmp_path, Z))), Request.of({"method": method}))
    assert isinstance(analysis._in_memory_if_it_fits(plan).tests.z, Spool) == stays


@pytest.mark.parametrize(
    ("scale", "fully", "plain"), [(1, False, False), (3, False, True), (1, True, True)]
)
def test_chunks_get_the_theoretical_count_and_the_power_only_if_they_are_needed(scale, fully, plain):
    tests = features.Tests(scale * Z.round(1))
    significance = Significance.of(
        empnull.FittedNull(0, scale), Procedure.checked(), tests, tests.summary(), False
    )
    found, expected = (
        decide(tests, significance, fully)[0] for decide in (chunked.decide_in_chunks, family.decide)
    )
    assert (found.theoretical_discoveries > 0, found.power) == (
        plain,
        pytest.approx(expected.power) if fully else None,
    )


def test_the_theoretical_null_has_the_same_law_and_may_be_four_times_as_bold():
    tests = features.Tests(quantiles((900, 0, 1), (100, 2.7, 0.01)))

    def of(null, alpha):
        return Significance.of(null, Procedure.checked(alpha), tests, tests.summary(), False)

    assert [of(GIVEN, alpha).may_have_lost(0) for alpha in (0.005, 0.03)] == [False, True]
    assert (
        of(empnull.FittedNull(1, 2, noise=empnull.noise.laplace), 0.1)
        .uncorrected(tests.summary())
        .null.noise.name
        == "laplace"
    )


def test_a_null_that_follows_a_covariate_levels_the_summary_and_sets_the_informed_tests_apart():
    curves = curves_in(FOLLOWING)
    null = replace(FOLLOWING, _curves=replace(curves, informed=curves.scales > 0.9, optional=True))

    def of(z, **more):
        tests = features.Tests(z, **more)
        return Significance.of(null, Procedure.checked(), tests, tests.summary(), True)

    found = of(X_Z, covariate=X)
    assert found.informed.n == np.sum(null.at(X).scale > 0.9)
    assert found.data.quantile(0.8) == pytest.approx(
        np.quantile(null.loc + null.scale * null.standardize(X_Z, covariate=X), 0.8)
    )
    sizes = of(abs(X_Z), covariate=X, unsigned=True)
    assert (sizes.informed.quantile(0.5), sizes.data.quantile(0.5)) == pytest.approx((0, 0), abs=0.1)
    alone = of(X_Z)
    assert (alone.curves, alone.data.quantile(0.99) < alone.raw.quantile(0.99)) == (None, True)


def test_a_share_that_was_estimated_from_these_tests_stands_for_q_values():
    null = empnull.FittedNull(0, 1, 0.6, n=1000)
    shares = [
        Significance.of(
            null, Procedure.checked(method="qvalue"), PLAIN, PLAIN.summary(), one
        ).null.null_proportion
        for one in (True, False)
    ]
    assert shares == pytest.approx([0.6, 0.9], abs=0.06)


def test_points_have_a_score_and_power_counts_each_cell_as_often_as_it_occurs():
    assert family.points_of(
        np.array([1, np.nan, 3]), np.arange(3), np.array([False, False, True]), 3, 1
    ).tolist() == [[0, 1, 0], [2, 3, 1]]
    assert family.power_of(np.array([0.5, 0]), np.array([False, True]), np.array([20, 30])) == 0.75
    assert not features.Removal(0.001, 2, 1, 3)


def test_slow_or_late_routes_of_statsmodels_are_not_taken(monkeypatch):
    monkeypatch.setattr(correction, "multitest", mock.Mock(side_effect=AssertionError))
    p = np.linspace(0, 1, 3000)
    assert [correction.correct(p, 0.05, method).reject.sum() for method in ("fdr_bh", "ho")] == [1, 1]
    with pytest.raises(AssertionError):
        correction.correct(p[:2000], 0.05, "ho")


def test_groups_are_prepared_together_and_go_to_processes_only_if_asked(monkeypatch):
    monkeypatch.setattr(grouping, "prepare", prepare := mock.Mock())
    monkeypatch.setattr(
        "joblib.Parallel", parallel := mock.Mock(return_value=lambda work: [f(*a) for f, a, _ in work])
    )
    spec = Request.of({}).null
    for groups, n_jobs, calls in ((HALVES, 1, 0), (HALVES[:1], 2, 0), (HALVES, 2, 1)):
        assert grouping.run(
            groups, [(lambda _, summary: summary.n, PLAIN)] * len(groups), spec, n_jobs
        ) == [1000] * len(groups)
        assert (parallel.call_count, prepare.call_count) == (calls, 1)


def test_a_skipped_column_has_missing_results_and_its_advice():
    frame = pd.DataFrame({"a": Z, "b": np.where(np.arange(1000) < 9, Z, np.nan)})
    with pytest.warns(empnull.EmpnullWarning, match="column 'b'") as caught:
        result = frame.empnull.adjust(["a", "b"], on_error="skip", null="median")
    assert (result.emp_q_b.isna().all(), caught[0].message.remedies[0].options) == (
        True,
        {"null": "theoretical"},
    )


def test_a_given_null_needs_its_covariate_and_takes_one_only_for_the_effects():
    with pytest.raises(empnull.InputError, match="follows a covariate"):
        nulls.null_for(FOLLOWING, PLAIN, PLAIN.summary())
    flat, laplace = (
        features.Tests(Z, covariate=np.ones(1000)),
        empnull.FittedNull(0, 1, noise=empnull.noise.laplace),
    )
    with mock.patch.object(nulls, "curves_of", wraps=nulls.curves_of) as fitted:
        assert nulls.null_for(laplace, flat, flat.summary()) is laplace
    assert fitted.call_args.args[2].noise is empnull.noise.laplace


def test_a_glance_spares_a_large_study_a_covariate_that_does_not_matter(monkeypatch):
    monkeypatch.setattr(nulls, "_GLANCE", 300)
    tests = features.Tests(Z, covariate=np.random.default_rng(5).random(1000), covariate_if_needed=True)
    with mock.patch.object(nulls, "curves_of", wraps=nulls.curves_of) as fitted:
        assert not nulls.null_for(
            Request.of({"null": "median"}).null, tests, tests.summary()
        ).follows_covariate
    assert fitted.call_count == 1


def test_a_held_location_outranks_that_of_a_covariate_by_group_and_ld_scores_hold_common_variants():
    tests = features.Tests(X_Z, covariate=X, covariate_is_by_group=True)
    assert set(curves_in(nulls.null_for(Request.of({"loc": 0.2}).null, tests, tests.summary())).locs) == {
        0.2
    }
    tests = features.Tests(
        X_Z, covariate=X, covariate_if_needed=True, are_variants=True, ld_score=1 + X[::-1]
    )
    assert nulls.null_for(Request.of({}).null, tests, tests.summary()).method == "ld-score"


@pytest.mark.parametrize(
    ("options", "own"),
    [
        ({}, True),
        ({"scale": 1}, False),
        ({"null": "median"}, False),
        ({"covariate": X}, False),
        ({"null": FOLLOWING}, False),
    ],
)
def test_only_the_free_default_takes_the_inputs_own_covariate_or_its_errors(options, own):
    request = Request.of(options)
    assert request.given.own_covariate is own
    assert understand(Dataset(PLAIN, effects=(Z, SE)), request).tests.by_precision == own
    offered = understand(Dataset(features.Tests(Z, SE, covariate_if_needed=True)), request).tests
    assert (offered.covariate is not None) == own


def test_what_a_request_keeps_apart():
    assert Request.of({"ld_score": X, "r": "r", "n": "n"}).given.statistic == {"r": "r", "n": "n"}
    assert not Request.of({}).using("theoretical", {}).given.estimates
    for options, cause in (({"p": Z, "pvals": Z}, "pvals"), ({"samples": Z, "loc": 1}, "Leave out loc")):
        with pytest.raises(empnull.InputError, match=cause):
            Request.of(options)


def test_a_stack_is_optional_unless_groups_were_asked_for():
    dataset = Dataset(
        PLAIN, stack=Stack([HALVES[0], HALVES[1]._replace(optional=True)], "They repeat"), title="it"
    )
    for by, optional in ((None, [True, True]), ("x", [False, True])):
        plan = understand(dataset, Request.of({"by": by}))
        assert ([one.optional for one in plan.groups], plan.stacked, plan.groups[0].title) == (
            optional,
            by is None,
            "it, half 0",
        )
    stacked = analysed(dataset, null="median").record.null
    assert (stacked == empnull.fit(Z, "median"), stacked == GIVEN, stacked == dict(stacked)) == (
        True,
        False,
        True,
    )


def test_the_remedies_are_those_that_can_be_followed():
    def remedies(tests=PLAIN, **options):
        return understand(
            Dataset(tests, no_null="No null." * (options.get("null") == "theoretical")),
            Request.of(options),
            True,
        ).remedies

    assert remedies(null=empnull.FittedNull(0, 2, n=9, method="auto")) == {"tiers"}
    assert remedies(null=empnull.FittedNull(0, 2, n=9, method="controls")) is None
    assert remedies(null="theoretical") is None
    assert "design" not in remedies(replace(PLAIN, samples=mock.Mock()), null="mixture")
    assert remedies(replace(PLAIN, are_variants=True), tiers=True) == {"controls", "ld_score", "max_scale"}


def test_an_inflated_gwas_is_told_of_ld_scores_once_and_if_any_group_is_inflated(monkeypatch):
    def notes(*scales):
        z = np.column_stack([quantiles((500, 0, scale)) for scale in scales]).ravel()
        return len(
            analysed(Dataset(features.Tests(z, are_variants=True), HALVES), null="median").record.notes
        )

    assert (notes(1, 1), notes(1, 1.25)) == (0, 1)
    monkeypatch.setattr(analysis.wide, "is_wide", lambda null: True)
    assert notes(1, 1.25) == 0


def test_a_prior_on_disk_is_fitted_to_a_bounded_draw(tmp_path, monkeypatch):
    monkeypatch.setattr(shrinking, "MOST_FITTED", 300)
    monkeypatch.setattr(shrinking.Prior, "fit", fit := mock.Mock())
    shrinking.shrinker(spooled(tmp_path, Z), lambda rows: {"effect": Z, "se": SE, "z": Z}, [])
    lazy = pytest.importorskip("dask.array").from_array(Z)
    shrinking.shrinker(lazy, lambda rows: dict.fromkeys(("effect", "se", "z"), lazy), [])
    assert [one.args[0].size for one in fit.call_args_list] == [250, 250]


def test_a_lazy_result_has_its_call_its_effects_and_no_q_values():
    lazy = pytest.importorskip("dask.array").from_array
    result = empnull.adjust(effect=lazy(Z * SE), se=lazy(SE), null=stats.norm(1, 2))
    assert (result.q, result._record.call[:22]) == (None, "empnull.adjust(alpha=0")
    assert result.effect.compute() == pytest.approx((Z - 1) * SE)


def test_variants_do_not_follow_their_errors_and_errors_matter_only_if_precise_tests_are_wider(monkeypatch):
    assert not understand(
        Dataset(replace(PLAIN, are_variants=True), effects=(Z, SE)), Request.of({})
    ).tests.by_precision
    tests = understand(Dataset(PLAIN, effects=(Z, SE)), Request.of({})).tests
    monkeypatch.setattr(nulls, "curves_of", mock.Mock(side_effect=AssertionError))
    assert not nulls.null_for(Request.of({}).null, tests, tests.summary()).follows_covariate
