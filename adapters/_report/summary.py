"""The summary of a record: as text, and as plain values for JSON and ``DataFrame.attrs``."""

from __future__ import annotations

from collections.abc import Sequence

from empnull._basics.remedies import Spelling, in_python, respelled
from empnull._basics.version import __version__
from empnull._null.fitted import FittedNull, curves_in, describe
from empnull._null.report import Report
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.record import Record, by_kind

_LISTED = 40  # nulls


def spelled(said: object, spelling: Spelling) -> str:
    """The message of an error, a warning, a note or a finding, with its remedies in this spelling."""
    return respelled(str(said), getattr(said, "remedies", ()), spelling)


def findings(record: Record, spelling: Spelling, warns: bool) -> list[str]:
    return [
        f"[{found.code}] " + f"In {first.title}: " * bool(first.title) + spelled(found, spelling)
        for found, (first, *_) in by_kind(record.nulls, warns)
    ]


def of_family(family: FamilyResult, spelling: Spelling = in_python, notes: Sequence[str] = ()) -> Report:
    samples, controls = family.samples, family.origin.controls
    rows = [("controls", f"{controls:,} of the tests, to which the null is fitted")] * (controls > 0)
    rows += [("tested", f"{samples.tested}, in {len(samples.factors):,} samples")] if samples else []
    rows += [
        ("discoveries", f"{family.discoveries:,} of {family.data.n:,} tests ({family.procedure})"),
        (
            "ordinary test" if samples else "theoretical null",
            f"{family.theoretical_discoveries:,} discoveries",
        ),
    ]
    if family.power is not None:
        rows.append(("power", f"the discoveries hold about {family.power:.0%} of the effects"))
    return describe(family.null, [*rows, *(("note", note) for note in notes)], spelling)


def in_all(record: Record) -> str:
    return (
        f"{record.discoveries:,} discoveries; {record.theoretical_discoveries:,} with the theoretical null"
    )


def of_groups(record: Record, spelling: Spelling = in_python, notes: Sequence[str] = ()) -> Report:
    """A line for each."""
    rows = [
        (
            group.title,
            f"location {one.null.loc:.3f}, scale {one.null.scale:.3f}, {one.discoveries:,} discoveries in"
            f" {one.data.n:,} tests" + "".join(f" [{found.code}]" for found in one.null.diagnostics),
        )
        for group, one in record.families[:_LISTED]
    ]
    rows += [("not listed", f"{len(record.families) - _LISTED:,} more groups")] * (
        len(record.families) > _LISTED
    )
    rows += [("in all", in_all(record)), *(("warning", one) for one in findings(record, spelling, True))]
    rows += [("note", one) for one in (*notes, *findings(record, spelling, False))]
    return Report(f"{len(record.families):,} nulls", [*rows, ("version", f"empnull {__version__}")])


def values_of_family(family: FamilyResult, spelling: Spelling = in_python) -> dict[str, object]:
    values = {
        "version": __version__,
        "n": family.data.n,
        "n_missing": family.data.n_missing,
        **_values_of_null(family.null),
        **{name: getattr(family, name) for name in ("discoveries", "theoretical_discoveries", "power")},
        "diagnostics": _values_of_findings(family.null, spelling),
    }
    if (fit := family.samples) is None:
        return values
    places = zip(fit.factors.index, fit.factors.to_numpy().tolist(), strict=True)
    return values | {"tested": fit.tested, "factors": {str(name): row for name, row in places}}


def values_of(record: Record, spelling: Spelling, notes: Sequence[str]) -> dict[str, object]:
    """Groups each have their own null, under ``groups``."""
    whole, families = values_of_family(record.first, spelling), record.families
    if families[0][0].rows is not ...:
        whole = dict.fromkeys(whole) | {name: whole[name] for name in ("version", "null", "noise")}
        whole |= {**_values_of_null(record.null), "power": record.power} if record.null else {}
        whole |= {
            "n": record.tests,
            "n_missing": record.rows - record.tests,
            "discoveries": record.discoveries,
            "theoretical_discoveries": record.theoretical_discoveries,
            "diagnostics": [
                {"group": group.key, **found}
                for group, null in record.nulls
                for found in _values_of_findings(null, spelling)
            ],
            "groups": [{"group": group.key, **values_of_family(one, spelling)} for group, one in families],
        }
    return {
        **whole,
        "n_bad_se": record.bad_errors,
        **{name: getattr(record.first.procedure, name) for name in ("method", "alpha", "alternative")},
        "inputs": [{"file": one.label, "tool": one.tool, "columns": one.columns} for one in record.sources],
        "notes": notes,
    }


def _values_of_null(null: FittedNull) -> dict[str, object]:
    intervals, curves = null.conf_int(), curves_in(null)
    return {
        "null": null.method,
        "noise": null.noise.name,
        **{name: getattr(null, name) for name in ("loc", "scale", "inflation", "null_proportion")},
        "loc_interval": list(intervals.loc),
        "scale_interval": list(intervals.scale),
        "covariate": curves
        and {
            "name": curves.name,
            "loc_range": list(curves.span(curves.locs)),
            "scale_range": list(curves.span(curves.scales)),
        },
    }


def _values_of_findings(null: FittedNull, spelling: Spelling) -> list[dict[str, object]]:
    return [
        {"code": one.code, "message": spelled(one, spelling), "warns": one.warns}
        for one in null.diagnostics
    ]
