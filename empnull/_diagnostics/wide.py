"""A wide centre has two causes, confounding and dense real effects, which z alone cannot tell apart."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from empnull._basics.findings import Diagnostic, finding, without
from empnull._basics.remedies import remedy
from empnull._null.fitted import FittedNull

WIDE_NULL, _ON_A_FACTOR, _GUARDED = "wide-null", "calls-on-a-factor", "conservative"
_LEAST_CALLS, _MOST_KEPT = 50, 0.25  # of the theoretical null; and the share of them that is left
_WOULD_FILTER = ("spike", "narrow-minority")  # under a very wide null, the true one looks like these
_SETTLE = (
    remedy(
        "The samples can settle it: pass their matrix in place of the scores, with {design}.", design=None
    ),
    remedy(
        "Tests that are known to be null can settle it: fit the null to them with {controls}.",
        controls=None,
    ),
    remedy("In a GWAS, pass {ld_score}.", ld_score=None),
    remedy("If the groups were assigned at random, pass {max_scale}.", max_scale=1.3),
    remedy("To see which null calls each test, pass {tiers}.", tiers=True),
)


def fewest_theoretical(calls: int) -> float:
    """The theoretical null's calls from which so few are a loss that must be explained."""
    return max(_LEAST_CALLS, calls / _MOST_KEPT)


def _warns(null: FittedNull, code: str) -> bool:
    return any(one.code == code and one.warns for one in null.diagnostics)


def is_wide(null: FittedNull) -> bool:
    return _warns(null, WIDE_NULL)


def loses_most_to_factors(null: FittedNull) -> bool:
    return _warns(null, _ON_A_FACTOR)


def explained(
    null: FittedNull,
    calls: int,
    theoretical: int,
    how: str,
    options: Collection[str] | None,
    by_factors: bool = False,
) -> FittedNull:
    """The null with a finding if it removes most calls, and without one that was about other tests.

    Args:
        how: The correction that both counts are of.
        options: Those that could settle it here. None if more than the scores decided this null.
        by_factors: Whether the counts differ by the hidden factors' removal. Losing half is then said too.
    """
    others = tuple(one for one in null.diagnostics if one.code not in (WIDE_NULL, _ON_A_FACTOR, _GUARDED))
    if by_factors and theoretical >= max(_LEAST_CALLS, 2 * calls):
        return replace(null, diagnostics=(*others, _loss_to_factors(calls, theoretical)))
    if theoretical < fewest_theoretical(calls):
        return null if len(others) == len(null.diagnostics) else replace(null, diagnostics=others)
    counts = (
        f"Most discoveries are removed: {theoretical:,} with the theoretical null, and {calls:,} with this"
        f" one (location {null.loc:.3g}, scale {null.scale:.3g}; {how})."
    )
    details = {"calls": calls, "other_calls": theoretical, "scale": null.scale}
    if options is None:
        cause = f"{counts} That rests on the controls, samples, LD scores or values that were given."
        return replace(null, diagnostics=(*others, finding(WIDE_NULL, cause, warns=False, **details)))
    cause = (
        f"{counts} That is right if something confounds the study, such as a batch. It is wrong if the"
        " groups really differ in most features, as with a knock-out or a tumour. The scores alone cannot"
        " tell which, so the cautious reading is used."
    )
    remedies = (one for one in _SETTLE if next(iter(one.options)) in options)
    found = finding(WIDE_NULL, cause, *remedies, warns=True, **details)
    return replace(null, diagnostics=(*without_widening(others), found))


def guarded(null: FittedNull, calls: int, unguarded: int) -> FittedNull:
    """The null with a note if conservative p-values cost half of the calls that it would make."""
    if unguarded < max(_LEAST_CALLS, 2 * calls):
        return null
    cause = (
        f"Conservative p-values take the discoveries from {unguarded:,} to {calls:,}. Each test is judged"
        " by the least favourable null that the data allow."
    )
    advice = remedy("To judge them by the fitted null, leave out {conservative}.", conservative=None)
    said = finding(_GUARDED, cause, advice, warns=False, calls=calls, other_calls=unguarded)
    return replace(null, diagnostics=(*null.diagnostics, said))


def _loss_to_factors(calls: int, ordinary: int) -> Diagnostic:
    return finding(
        _ON_A_FACTOR,
        f"Removing the hidden factors takes the discoveries from {ordinary:,} to {calls:,}. That is right"
        " if the factors are batches. It is wrong if one is the effect itself, as when samples are"
        " mislabelled or respond unequally. Look at the samples' places on the factors.",
        warns=ordinary >= fewest_theoretical(calls),
        calls=calls,
        other_calls=ordinary,
    )


def without_widening(findings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The findings that hold whichever the cause is."""
    return tuple(
        without(one, lambda advice: True) if one.code in _WOULD_FILTER else one
        for one in findings
        if one.code != "two-readings" and "better_noise" not in one.details
    )


def capped_from(fitted: float, cap: float) -> Diagnostic:
    return finding(
        "capped",
        f"The scores alone give the scale {fitted:.3g}, and it is held to the maximum of {cap:g}. The rest"
        " of their spread counts as real effects, which is right only if nothing confounds the study.",
        warns=False,
        scale=fitted,
    )
