"""Fill the page in. The template escapes every value, so users' text stays text."""

from __future__ import annotations

import os
from importlib import resources
from typing import NamedTuple

from empnull._basics.atomic import writing
from empnull._basics.remedies import Spelling, respelled
from empnull._basics.version import __version__
from empnull._diagnostics.wide import is_wide, loses_most_to_factors
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.record import Account
from empnull.adapters._io.extras import MissingExtraError
from empnull.adapters._report.methods import correction_of
from empnull.adapters._report.pictures import Picture, pictures_of

_MOST_GROUPS, _NAMED = 500, 5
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


def _findings(account: Account, spelling: Spelling, warns: bool) -> list[Remark]:
    """The first of each kind, with the groups that have it."""
    kinds: dict[str, tuple[object, list[str]]] = {}
    for group, family in account.families:
        for found in (one for one in family.null.diagnostics if one.warns == warns):
            kinds.setdefault(found.code, (found, []))[1].extend(filter(None, [group.title]))
    return [
        _remark(
            found,
            spelling,
            code,
            "; ".join(titles[:_NAMED]) + f" and {len(titles) - _NAMED:,} more" * (len(titles) > _NAMED),
        )
        for code, (found, titles) in kinds.items()
    ]


def _verdict(families: list[FamilyResult], calls: int, plain: int, shared: int) -> str:
    first = families[0]
    if first.null.method in ("theoretical", "given"):
        return "The null was not estimated from these tests, so nothing here shows whether it suits them."
    if any(is_wide(family.null) for family in families):
        return (
            f"The correction removes most discoveries{' of some groups' * (len(families) > 1)}. That is"
            " right if something confounds the study, and wrong if most features really differ. The scores"
            " alone cannot tell which."
        )
    if any(loses_most_to_factors(family.null) for family in families):
        return (
            "Taking out the hidden factors removes most discoveries. That is right if they are batches, and"
            " wrong if one is the effect itself, as when samples are mislabelled."
        )
    added, removed = calls - shared, plain - shared
    if added + removed <= max(_ALIKE * plain, 2):
        return "The correction changes little, so the result does not depend much on it."
    changes = f"adds {added:,} discoveries and removes {removed:,}"
    if first.samples:
        return (
            f"Hidden factors, such as batches, matter in this study. Taking them out {changes}. They can"
            " hide real effects, and pass for them."
        )
    return (
        "The tests without an effect do not seem to be spread as theory says, and allowing for that"
        f" {changes}." + " Those that it removes may be false, or real and small." * (removed > 0)
    )


def write(account: Account, path: str | os.PathLike[str], spelling: Spelling) -> None:
    import jinja2

    families = [family for _, family in account.families]
    calls, plain = (
        sum(getattr(one, name) for one in families) for name in ("discoveries", "theoretical_discoveries")
    )
    pictures: list[Picture] = []
    no_pictures = ""
    try:
        pictures = pictures_of(account.families)
    except MissingExtraError as error:
        no_pictures = str(error)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["count"] = "{:,}".format
    page = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text("utf-8")
    ).render(
        account=account,
        first=families[0],
        groups=account.families[:_MOST_GROUPS] if families[1:] else [],
        tests=sum(family.data.n for family in families),
        calls=calls,
        correction=correction_of(families[0].procedure.method),
        plain=plain,
        verdict=_verdict(
            families, calls, plain, min(calls, plain) if account.shared is None else account.shared
        ),
        warnings=[*_findings(account, spelling, True), *(_remark(one, spelling) for one in account.doubts)],
        notes=[*(_remark(one, spelling) for one in account.notes), *_findings(account, spelling, False)],
        pictures=pictures,
        no_pictures=no_pictures,
        version=__version__,
    )
    with writing(path) as file:
        file.write(page.encode("utf-8", "replace"))
