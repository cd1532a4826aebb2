"""Fill the page in. The template escapes every value, so users' text stays text."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

from empnull._basics.atomic import writing
from empnull._basics.remedies import Spelling, respelled
from empnull._basics.version import __version__
from empnull._diagnostics.wide import is_wide, loses_most_to_factors
from empnull.adapters._analysis.record import Record, by_kind
from empnull.adapters._features.groups import titles
from empnull.adapters._io.extras import MissingExtraError
from empnull.adapters._report.methods import correction_of, methods_of
from empnull.adapters._report.pictures import pictures_of

_MOST_GROUPS = 500
_ALIKE = 0.15  # the share of the discoveries that may change, for two lists to be the same news


class Remark(NamedTuple):
    code: str
    where: str
    cause: str
    remedies: list[str]


def _remark(said: object, spelling: Spelling, code: str = "", where: str = "") -> Remark:
    cause, remedies = str(said), getattr(said, "remedies", ())
    for one in remedies:
        cause = cause.replace(f" {one}", "")
    return Remark(
        code, where, respelled(cause, remedies, spelling), [one.spelled(spelling) for one in remedies]
    )


def _findings(record: Record, spelling: Spelling, warns: bool) -> list[Remark]:
    return [
        _remark(one, spelling, one.code, titles(groups)) for one, groups in by_kind(record.nulls, warns)
    ]


def _verdict(record: Record) -> str:
    first, calls, plain = record.first, record.discoveries, record.theoretical_discoveries
    if first.origin.kind in ("theoretical", "held") or first.null.method in ("theoretical", "given"):
        return "The null was not estimated from these tests, so nothing here shows whether it suits them."
    if any(is_wide(null) for _, null in record.nulls):
        return (
            f"The correction removes most discoveries{' of some groups' * (len(record.families) > 1)}. That"
            " is right if something confounds the study, and wrong if most features really differ. The"
            " scores alone cannot tell which."
        )
    if any(loses_most_to_factors(null) for _, null in record.nulls):
        return (
            "Taking out the hidden factors removes most discoveries. That is right if they are batches, and"
            " wrong if one is the effect itself, as when samples are mislabelled."
        )
    shared = min(calls, plain) if record.shared is None else record.shared
    added, removed = calls - shared, plain - shared
    if added + removed <= max(_ALIKE * plain, 2):
        return "The correction changes little, so the result does not depend much on it."
    steps = {
        "takes out hidden factors, such as batches": first.samples and first.samples.removal,
        "allows for a null that is not spread as theory says": (first.null.loc, first.null.scale) != (0, 1),
        "weights the tests by the covariate": any(one.is_weighted for _, one in record.families),
        "uses conservative p-values": first.procedure.conservative is not False,
    }
    return (
        f"The correction {' and '.join(filter(steps.get, steps)) or 'matters'}. That adds {added:,}"
        f" discoveries and removes {removed:,}."
        + " Those that it removes may be false, or real and small."
        * (removed > 0)
    )


def _section(record: Record, spelling: Spelling) -> dict[str, object]:
    try:
        pictures, no_pictures = pictures_of(record), ""
    except MissingExtraError as error:
        pictures, no_pictures = [], str(error)
    return {
        "record": record,
        "groups": record.families[:_MOST_GROUPS] if record.families[1:] else [],
        "correction": correction_of(record.first.procedure.method),
        "verdict": _verdict(record),
        "methods": methods_of(record),
        "warnings": [
            *_findings(record, spelling, True),
            *(_remark(one, spelling) for one in record.doubts),
        ],
        "notes": [*(_remark(one, spelling) for one in record.notes), *_findings(record, spelling, False)],
        "pictures": pictures,
        "no_pictures": no_pictures,
    }


def write(records: Sequence[Record], path: str | os.PathLike[str], spelling: Spelling) -> None:
    """Several records are the tests of one study, and follow each other."""
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["count"] = "{:,}".format
    template = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text("utf-8")
    )
    page = template.render(sections=[_section(one, spelling) for one in records], version=__version__)
    with writing(path) as file:
        file.write(page.encode("utf-8", "replace"))
