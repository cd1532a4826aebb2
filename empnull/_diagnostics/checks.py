"""Run the checks."""

from __future__ import annotations

from collections.abc import Iterable

from empnull._basics.findings import Diagnostic
from empnull._diagnostics import calls, data, impossible, model
from empnull._diagnostics.case import Case, Check

IMPOSSIBLE: tuple[Check, ...] = (
    impossible.peak_at_origin,
    impossible.too_narrow,
    impossible.narrow_without_a_fit,
)
OF_THE_DATA: tuple[Check, ...] = (
    data.few_tests,
    data.fillers,
    data.centre_missing,
    data.spikes,
    data.narrow_minority,
)
OF_THE_NULL: tuple[Check, ...] = (
    model.equal_peaks,
    model.minority_null,
    calls.far_from_default,
    calls.two_readings,
    calls.crowded_peak,
    calls.skew_or_effects,
    calls.effects_or_skew,
    calls.bolder_than_theoretical,
    calls.heavy_tails,
    calls.narrower_than_theoretical,
    calls.underflow,
    model.too_many_effects,
    model.ragged,
    model.own_shape,
)


def run(checks: Iterable[Check], case: Case) -> list[Diagnostic]:
    return [found for check in checks if (found := check(case)) is not None]


def one_of_each_kind(findings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The first finding with each code, warnings before the rest."""
    chosen: dict[str, Diagnostic] = {}
    for found in sorted(findings, key=lambda found: not found.warns):
        chosen.setdefault(found.code, found)
    return tuple(chosen.values())
