"""The steps around an estimator: what is screened, kept, capped and said."""

from dataclasses import replace

import numpy as np
import pytest

import empnull
from empnull import Estimate, Estimator, _fit
from empnull._basics.findings import finding
from empnull._basics.remedies import remedy
from empnull._fit import Settings, fit_summary
from empnull._ld_regression import fit_by_ld_scores
from tests.helpers import codes, mixture, quantiles

Z = quantiles((2000, 0.5, 1.5))


def test_another_estimator_keeps_the_other_settings():
    found = Settings.checked("auto", loc=1).using("fourier", {"adapt": "lepski"})
    assert (found.estimator.name, found.loc, found.options) == ("fourier", 1, {"adapt": "lepski"})
    with pytest.raises(empnull.InputError, match="own options are: none"):
        Settings.checked("median", adapt="lepski")


def test_what_was_prepared_for_other_settings_is_not_used():
    summaries = [empnull.Summary(Z), empnull.Summary(Z + 1)]
    _fit.prepare(summaries, Settings.checked("auto"))
    assert fit_summary(summaries[0], Settings.checked("auto", loc=0.2)).loc == 0.2


def test_controls_give_the_null_and_all_the_tests_give_its_share():
    told = Estimator("told", lambda problem: Estimate(0, 0.5, 0.99, 0.01, 0.01))
    whole, controls = empnull.Summary(quantiles((2000, 0, 0.5), (2000, 5, 1))), empnull.Summary(Z[::20])
    null = fit_summary(whole, Settings.checked(told), controls)
    assert (null.null_proportion, codes(null)) == (pytest.approx(0.5, abs=0.02), {"narrow-null"})


def test_a_null_that_is_wholly_held_or_theoretical_is_not_judged():
    summary = empnull.Summary(Z)
    assert fit_summary(summary, Settings.checked("median", loc=3, scale=0.1)).diagnostics == ()
    unsigned = [replace(Settings.checked(name, loc=0), unsigned=True) for name in ("theoretical", "median")]
    assert ["unsigned" in codes(fit_summary(summary, one)) for one in unsigned] == [False, True]


def test_a_fallback_is_as_unsure_as_it_is_far_from_the_fit(monkeypatch):
    monkeypatch.setattr(_fit.checks, "IMPOSSIBLE", [lambda case: finding("too-narrow", "It is.")])
    for held, loc in ((None, 0), (0.2, 0.2)):
        problem = empnull.Problem(empnull.Summary(Z), empnull.noise.gaussian, held)
        safe = _fit._diagnosed(_fit.Case(problem, Estimate(0.6, 0.4)), falls_back=True)
        assert (safe.loc, safe.scale, safe.loc_se, safe.scale_se) == pytest.approx(
            (loc, 1, 0.3 - loc / 2, 0.3)
        )


def test_no_advice_is_given_to_do_what_is_done():
    advice = remedy("Pass {min_scale}.", min_scale=1), remedy("Use {null}.", null="median")
    said = (finding("code", "Cause.", *advice),)
    for options, left in (({"min_scale": 1}, advice[1:]), ({"method": "median"}, advice[:1]), ({}, advice)):
        assert _fit.without_idle_advice(said, Settings.checked(**options))[0].remedies == left


def test_ld_scores_skip_a_chunk_without_any_and_honour_a_held_location():
    scores = np.random.default_rng(1).uniform(1, 50, 4000)
    z = mixture(4000, (1, 0, 1)) * np.sqrt(1.5 + scores / 50)

    def fitted(shift, *more):
        chunks = [(z + shift, scores), *more]
        settings = Settings.checked(loc=shift or None)
        return fit_by_ld_scores(
            lambda f, join: join([f(*one) for one in chunks]), empnull.Summary(z + shift), settings
        )

    moved = fitted(2, (z[:5], np.full(5, np.nan)))
    assert (moved.loc, moved.scale) == (2, pytest.approx(fitted(0).scale))


def test_ld_scores_that_vary_in_one_block_alone_are_refused():
    z, scores = mixture(4000, (1, 0, 1)), np.r_[np.linspace(2, 9, 10), np.ones(3990)]
    with pytest.raises(empnull.FitError, match="LD scores"):
        empnull.fit(z, ld_score=scores)
