"""A wide centre has two causes, confounding and dense real effects, which z alone cannot tell apart."""

from __future__ import annotations

from collections.abc import Iterable

from empnull._basics.findings import Diagnostic, finding

_READS_IT_AS_NULL = ("two-readings", "null-shape")


def without_widening(findings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The findings that hold whichever the cause is."""
    return tuple(
        one for one in findings if one.code not in _READS_IT_AS_NULL and "better_noise" not in one.details
    )


def capped_from(fitted: float, cap: float) -> Diagnostic:
    return finding(
        "capped",
        f"The scores alone give the scale {fitted:.3g}, and it is held to the maximum of {cap:g}. The rest"
        " of their spread counts as real effects, which is right only if nothing confounds the study.",
        warns=False,
        scale=fitted,
    )
