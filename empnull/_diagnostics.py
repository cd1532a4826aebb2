"""Reasons to doubt a fitted null, each with its cause and a remedy."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from empnull import rates
from empnull._mixture.average import Mixture
from empnull._screening import MIN_TESTS
from empnull.estimators._base import Diagnostic, Estimate, Problem
from empnull.noise import _builtin

_FEW_TESTS = 300  # below it the scale of pure noise is uncertain by over 4%
_NOTABLE_SPIKES = 0.005  # share of the tests
_RIVAL_ERRORS = 2.3  # standard errors within which a second peak is as large as the null
_RIVAL_LEAD = 0.03  # a large study can afford a stricter test, up to this lead in share
_MAJORITY_EVIDENCE = 6.0  # log odds gained by letting the null be a minority
_RAGGED, _MISFIT = 2.0, 0.012  # dispersion, and share of the tests misplaced, for a warning
# Effects per null test in the null's centre: from where other laws are tried, from where a null
# that is barely the majority, with the effects on one side, looks like skew, and from where any is.
_SOME_OVERLAP, _HEAVY_OVERLAP, _HOPELESS_OVERLAP = 0.03, 0.09, 0.35
_OTHER_LAWS = (_builtin.cauchy, _builtin.laplace, *map(_builtin.student_t, (2.5, 4, 7)))
_OTHER_LAW_EVIDENCE = 6.5  # log odds
_DISAGREEMENT = 0.15  # total variation distance to the default's null
_CLEARLY_NARROW = 0.95  # the scale, with three standard errors added, is below this


def diagnose(problem: Problem, estimate: Estimate) -> tuple[Diagnostic, ...]:
    """Everything that is wrong, one finding of each kind. ``estimate`` has its standard errors."""
    checks: tuple[Callable[[Problem, Estimate], Iterator[Diagnostic]], ...] = (
        _few_tests,
        _centre_missing,
        _spikes,
        _narrow_minority,
        _no_majority,
        _two_readings,
        _too_many_effects,
        _centre_misfit,
    )
    found = (next(check(problem, estimate), None) for check in checks)
    return tuple(finding for finding in found if finding is not None)


def _few_tests(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    n = problem.summary.n
    if n < _FEW_TESTS:
        yield Diagnostic(
            "few-tests",
            f"Few tests: a null from only {n} is uncertain (the hard minimum is {MIN_TESTS}, and it takes a"
            " few hundred to be steady). See null.conf_int(), pool related tests, or use"
            ' the "theoretical" null.',
            {"n": n, "minimum": MIN_TESTS},
        )


def _centre_missing(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    cells, n = problem.summary._cells, problem.summary.n
    nonzero = np.abs(cells.values) > cells.widths
    values, counts = cells.values[nonzero], cells.counts[nonzero]
    split = int(np.searchsorted(values, 0))
    if min(counts[:split].sum(), counts[split:].sum()) < 0.02 * n:
        return
    low, high = values[split - 1 : split + 1]
    step = problem.sample._step
    # Without a cut, a stretch as long as the hole and beside it would be as empty.
    beside = counts[(values / 2 >= low) & (values / 2 <= high)]
    crowded = beside.sum() >= max(30, 0.02 * n) and (step > 0 or beside.size >= 20)
    if high / 2 - low / 2 > 1.25 * step and (crowded or min(-low, high) > 1.5):
        yield Diagnostic(
            "centre-missing",
            f"The centre is missing: no z lies between {low:.3g} and {high:.3g}, as in a table that was cut"
            " to its hits. The fitted null is then meaningless: use the full, unfiltered table.",
            {"low": float(low), "high": float(high)},
        )


def _spikes(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    spikes = problem._spikes_near(estimate.loc, max(estimate.scale, problem._survey.mixture.scale))
    count, n = round(sum(spike.size for spike in spikes)), problem.summary.n
    if count >= max(5, _NOTABLE_SPIKES * n):
        largest = [spike for spike in spikes[:3] if spike.size >= 0.1 * spikes[0].size]
        where = ", ".join(f"{spike.size:,.0f} near {round(spike.position, 3) + 0:g}" for spike in largest)
        yield Diagnostic(
            "spike",
            f"{count:,} values ({count / n:.1%}) sit in spikes or ties: {where}. They are still tested, and"
            " the default and Fourier fits leave them out. They are often tests with almost no data:"
            " filter low counts first, or fit such groups apart with by=.",
            {
                "count": count,
                "positions": [spike.position for spike in largest],
                "counts": [round(spike.size) for spike in largest],
            },
        )


def _narrow_minority(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    survey = problem._survey
    narrow = survey.mixture.narrow_minority(doubted=True)
    if narrow is None:
        return
    share, loc, scale = narrow
    count = round(share * problem.sample.n_total)
    if survey.mixture.narrow_minority() is None:
        remedy = (
            "It is so large that it was taken for the null, among many wide effects. If those values"
            " are tests with almost no data, this null is far too narrow: filter low counts first."
        )
    else:
        remedy = (
            "The default fit leaves it out of the null. Such tests often have almost no data: filter"
            " low counts first, or fit them apart with by=. If they are the true null, most tests are"
            " effects and no empirical null is safe."
        )
    if share >= _NOTABLE_SPIKES:
        yield Diagnostic(
            "narrow-minority",
            f"About {count:,} values ({count / problem.summary.n:.0%}) form a narrow minority near"
            f" {round(loc, 3) + 0:g}, with scale {scale:.2g}. {remedy}",
            {"count": count, "position": loc, "scale": scale},
        )


def _no_majority(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    def finding(cause: str, **details: float) -> Diagnostic:
        remedy = (
            "The null must be over half of the tests, so this one may be wrong. Look at a histogram;"
            ' split mixed batches with by=, or pass controls=, loc= or the "theoretical" null.'
        )
        return Diagnostic("no-majority", f"No majority null: {cause}. {remedy}", details)

    mixture, sample = problem._survey.mixture, problem.sample
    spread = mixture.scale * problem.noise._spread
    rival_share, rival = mixture.rival()
    error = np.sqrt(mixture.raggedness / sample.n)
    equal_within = max(_RIVAL_ERRORS * error, min(_RIVAL_LEAD, 4 * _RIVAL_ERRORS * error))
    if problem.loc is None and rival_share > 0.3 and mixture.null_share - rival_share < equal_within:
        cause = f"there are two equal peaks, near {mixture.loc:.3g} and {rival:.3g}"
        yield finding(cause, position=mixture.loc, rival=rival)

    poor_fit = mixture.raggedness > _RAGGED and mixture.centre_misfit()[1] > _MISFIT / 3
    if mixture.null_share < 0.52 or poor_fit:
        free = Mixture.fit(mixture.bins, problem.loc is not None, problem.scale is not None, 1, 0.05)
        largest = float(free.weights @ free.components[0].max(axis=1))
        gain = free.best_under(mixture.objective.dispersion) - mixture.evidence.max()
        if largest < 0.47 and free.raggedness < _RAGGED and gain > _MAJORITY_EVIDENCE:
            cause = f"the largest group that looks like a null is about {largest:.0%} of the tests"
            yield finding(cause, null_share=largest)

    if problem.loc is None and abs(mixture.loc) > 1.5 * max(spread, 1):
        edges = np.array([-1.0, 1.0])
        mass = float(np.diff(problem.noise._mass_above((mixture.loc - edges) / mixture.scale))[0])
        excess = sample.histogram(edges)[0] - 1.5 * mass * sample.n
        if excess > 0.02 * sample.n + 3 * np.sqrt(mass * sample.n):
            cause = (
                f"most tests lie near {mixture.loc:.3g}, and only a minority near 0 where a null should be"
            )
            yield finding(cause, position=mixture.loc)


def _two_readings(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    mixture = problem._survey.mixture
    narrower = mixture.narrower_reading()
    if narrower is not None:
        loc, scale = narrower
        yield Diagnostic(
            "two-readings",
            f"The data has two readings. A narrower null (location {loc:.3g}, scale {scale:.3g}) with many"
            " small effects fits as well, but so would correlated tests. The default takes the"
            f" wider one (scale {mixture.scale:.3g}), which may cost power. If you know the null's location"
            " or scale, pass loc= or scale=.",
            {"position": loc, "scale": scale},
        )


def _too_many_effects(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    share, region = problem._share_in_sample, problem._survey.region
    if share is not None and region.nearest(estimate.loc, estimate.scale, share, 0.01) is None:
        least = region.least_share(0.01)
        yield Diagnostic(
            "too-many-effects",
            f"max_nonnull={problem.max_nonnull:g} is too small: the data shows that at least {least:.1%} of"
            " the tests are effects. Raise it, or leave it out.",
            {"min_nonnull": least},
        )


def _centre_misfit(problem: Problem, estimate: Estimate) -> Iterator[Diagnostic]:
    def finding(cause: str, remedy: str, **details: float | str) -> Diagnostic:
        message = f"The centre of z does not fit the {problem.noise.name} null: {cause}. {remedy}"
        return Diagnostic("centre-misfit", message, details)

    mixture = problem._survey.mixture
    dispersion, misfit = mixture.centre_misfit()
    if dispersion > _RAGGED and misfit > _MISFIT:
        yield finding(
            f"the counts stray from the best fit {np.sqrt(dispersion):.1f} times as far as chance allows",
            "The tests may be correlated, duplicated or from mixed batches (try by=), or"
            " need another noise=.",
            dispersion=dispersion,
        )
    lopsided = abs(problem.sample.median - mixture.loc) / (mixture.scale * problem.noise._spread)
    if (
        mixture.overlap > max(_SOME_OVERLAP, 3 / np.sqrt(problem.sample.n))
        and lopsided < 0.2
        and isinstance(problem.noise, _builtin.Gaussian)
    ):
        evidence = [mixture.evidence_for(law) for law in _OTHER_LAWS]
        if max(evidence) - mixture.evidence.max() > _OTHER_LAW_EVIDENCE:
            name = _OTHER_LAWS[int(np.argmax(evidence))].name
            yield finding(
                "it is more peaked, with heavier shoulders, and these may be called as effects",
                f'Try noise="{name}"; convert t statistics with empnull.to_z; or fit groups of unequal'
                " variance apart with by=.",
                better_noise=name,
            )
    most = _HEAVY_OVERLAP if lopsided > 0.5 and mixture.null_share < 0.53 else _HOPELESS_OVERLAP
    if mixture.overlap > most + 3 / np.sqrt(problem.sample.n):
        yield finding(
            f"it takes {1 - mixture.null_share:.0%} of small effects under the peak to explain its shape",
            "The noise may be skewed or of unequal variance: look at a histogram, and try by= or noise=.",
            overlap=mixture.overlap,
        )
    distance = rates.total_variation(
        (estimate.loc, estimate.scale * problem.noise._spread),
        (mixture.loc, mixture.scale * problem.noise._spread),
    )
    if distance > _DISAGREEMENT + 3 / np.sqrt(problem.sample.n):
        yield finding(
            f"this method gives location {estimate.loc:.3g} and scale {estimate.scale:.3g}, but the peak"
            f" has {mixture.loc:.3g} and {mixture.scale:.3g}",
            'Use the "auto" null, and see empnull.compare(z).',
            distance=distance,
        )


def narrower_than_theoretical(scale: float, scale_se: float) -> Iterator[Diagnostic]:
    if scale + 3 * scale_se < _CLEARLY_NARROW:
        yield Diagnostic(
            "narrow-null",
            f"The null (scale {scale:.3g}) is clearly narrower than the theoretical one, so the correction"
            " adds discoveries. That is right for conservative or correlated tests, and wrong if many tests"
            " have almost no data. Pass min_scale=1 if you never want it.",
            {"scale": scale},
        )
