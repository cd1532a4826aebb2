"""Findings about the model: is the null the majority, and does it follow the noise law?"""

from __future__ import annotations

import numpy as np

from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._diagnostics.case import Case
from empnull._mixture import candidates, misfit
from empnull._mixture.average import Mixture
from empnull._mixture.fitting import default_guarantee

_RIVAL_ERRORS = 2.3  # standard errors within which a second peak is as large as the null
_RIVAL_LEAD = 0.03  # a large study can afford a stricter test, up to this lead in share
_MAJORITY_EVIDENCE = 6.0  # log odds gained by letting the null be a minority


def _no_majority(cause: str, **details: float) -> Diagnostic:
    return finding(
        "no-majority",
        f"No majority null: {cause}. The null must be over half of the tests, so this one may be wrong.",
        remedy("Look at a histogram, and use {controls} or {null}.", controls=None, null="theoretical"),
        warns=True,
        **details,
    )


def equal_peaks(case: Case) -> Diagnostic | None:
    mixture = case.mixture
    rival_share, rival, _ = mixture.two_peaks(shaped=True)[1]
    error = np.sqrt(mixture.raggedness / case.problem.sample.n)
    equal_within = max(_RIVAL_ERRORS * error, min(_RIVAL_LEAD, 4 * _RIVAL_ERRORS * error))
    if case.problem.loc is not None or rival_share < max(0.3, mixture.null_share - equal_within):
        return None
    both = case.calls_beside("one at the other peak", case.calls_under(rival, mixture.scale).number)
    cause = f"there are two equal peaks, near {mixture.loc:.3g} and {rival:.3g}. {both[:-1]}"
    return _no_majority(cause, position=mixture.loc, rival=rival)


def minority_null(case: Case) -> Diagnostic | None:
    mixture, problem = case.mixture, case.problem
    poor_fit = mixture.raggedness > misfit.RAGGED and mixture.centre_misfit[1] > misfit.MISPLACED / 3
    if mixture.null_share > 0.52 and not poor_fit:
        return None
    held = problem.loc is not None, problem.scale is not None
    free = Mixture.fit(mixture.bins, candidates.TRUSTING, held, least_share=0.05)
    largest = float(free.weights @ free.components[0].max(axis=1))
    gain = free.best_under(mixture.objective.dispersion) - mixture.evidence.max()
    if largest > 0.47 or free.raggedness > misfit.RAGGED or gain < _MAJORITY_EVIDENCE:
        return None
    cause = f"the largest group that looks like a null is about {largest:.0%} of the tests"
    return _no_majority(cause, null_share=largest)


def ragged(case: Case) -> Diagnostic | None:
    if not case.mixture.is_ragged:
        return None
    dispersion = case.mixture.centre_misfit[0]
    return finding(
        "centre-misfit",
        f"The counts at the centre of z stray from the best fit {np.sqrt(dispersion):.1f} times as far as"
        " chance allows, as with discrete, duplicated or correlated tests. The default allows for that.",
        warns=False,
        dispersion=dispersion,
    )


def own_shape(case: Case) -> Diagnostic | None:
    if not case.mixture.is_shaped:
        return None
    skewness, kurtosis = case.mixture.skewness_and_kurtosis()
    return finding(
        "null-shape",
        f"The null is not quite normal (skewness {skewness:.2f}, excess kurtosis {kurtosis:.2f}), as is"
        " usual with correlated tests. The default is the normal with its mean and spread.",
        warns=False,
        skewness=skewness,
        kurtosis=kurtosis,
    )


def too_many_effects(case: Case) -> Diagnostic | None:
    problem = case.problem
    if problem.max_nonnull is None or case.mixture.shape_in_doubt:
        return None
    guarantee = default_guarantee(problem)
    if guarantee.outlines(problem.max_nonnull, 0.01):
        return None
    least = guarantee.least_share(0.01)
    return finding(
        "too-many-effects",
        f"The data shows that at least {least:.1%} of the tests are effects, which is more than the"
        f" {problem.max_nonnull:.1%} allowed.",
        remedy("Raise {max_nonnull}, or leave it out.", max_nonnull=None),
        min_nonnull=least,
    )
