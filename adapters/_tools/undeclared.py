"""The statistic of a table that no tool declares: by the names of its columns, and by its p-values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull.adapters._io.table import Table, listing
from empnull.adapters._tools import evidence
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.p_column import PColumn
from empnull.adapters._tools.preview import Agreement, Preview
from empnull.adapters._tools.schema import Places, Schema
from empnull.adapters._tools.settle import UnrecognisedError, ambiguous, from_pvalues, settled

P_ROLES = ("p", "neg_log10_p")
_RELATED = 0.7  # the rank correlation from which a statistic belongs to p-values that are not its own
_DIRECTION = 0.3  # the same for the size of an effect, which the p-values follow more loosely
_RIVAL = 0.8  # times the best evidence, from where a second reading is a real doubt
_MOST_COMPARED = 12  # columns of p-values; with more, each is compared only with those of its stem
_MOST_TRIED = 60  # columns whose names say nothing


class _Reading(NamedTuple):
    """One way to read a column of p-values.

    Attributes:
        evidence: 2 if the statistic gives these very p-values, and otherwise how closely they follow it.
        direction: The column with the signs.
    """

    evidence: float
    p_column: PColumn
    direction: int
    statistic: Places = MappingProxyType({})


def _columns(table: Table, *roles: str) -> list[int]:
    """The columns of numbers whose names suggest one of these roles, in the order of the roles."""
    named = [j for role in roles for j, name in enumerate(table.fields) if guess(name).role == role]
    return [j for j in named if table.peek(j) is not None or not table.is_telling]


def _numeric(table: Table) -> list[int]:
    return [j for j in range(min(len(table.names), _MOST_TRIED)) if table.peek(j) is not None]


def guessed_p_columns(preview: Preview) -> list[PColumn]:
    """Those that are named as p-values or show themselves to be, without the corrections of others."""
    table = preview.table
    found = preview.p_columns((j, role) for role in P_ROLES for j in _columns(table, role))
    if not found:
        whole = {j: values for j in _numeric(table) if evidence.could_be_p(values := preview.whole(j))}
        # No chi-square stays below 1, and only p-values have a false discovery rate beside them.
        shown = [
            j
            for j, p in whole.items()
            if j in _columns(table, "chi2") or any(evidence.is_fdr_of(whole[k], p) for k in whole if k != j)
        ]
        found = preview.p_columns((j, "p") for j in shown)
    if len(found) == 1 and evidence.falls_in_steps(adjusted := preview.whole(found[0].index)):
        raw = (j for j in _numeric(table) if evidence.is_correction_of(adjusted, preview.whole(j)))
        found += preview.p_columns((j, "p") for j in raw if not evidence.falls_in_steps(preview.whole(j)))
    own = {one: preview.pvalues(one) for one in found[:_MOST_COMPARED]}
    corrections = {a for a, b in permutations(own, 2) if evidence.is_correction_of(own[a], own[b])}
    return [one for one in found if one not in corrections] or found


def _stem(table: Table, index: float) -> str:
    return guess(table.fields[int(index)]).stem


def _lead(places: Places) -> int:
    return int(next(iter(places.values())))


def _partners(table: Table, index: int, candidates: Sequence[int]) -> list[int]:
    """The candidates with the same prefix or suffix as a column; or else all of them."""
    return [j for j in candidates if _stem(table, j) == _stem(table, index)] or list(candidates)


def _named_statistics(table: Table) -> list[list[Places]]:
    """The z-scores, the t statistics and the effects with errors that the names suggest."""

    def pairs(first: str, second: str) -> list[Places]:
        firsts = _columns(table, first)
        return [{first: i, second: j} for j in _columns(table, second) for i in _partners(table, j, firsts)]

    return [[{"z": j} for j in _columns(table, "z")], pairs("t", "df"), pairs("effect", "se")]


def by_names(preview: Preview) -> Schema:
    table = preview.table
    named, p_columns = _named_statistics(table), guessed_p_columns(preview)
    candidates: list[Places] = [places for kind in named for places in kind]
    candidates += [{"z": j} for j in _columns(table, "t", "statistic")]  # only if a p-value vouches for it
    readings = [one for p in p_columns for one in _readings(preview, p, candidates, len(p_columns))]
    if readings:
        return _schema(preview, _best(preview, readings), p_columns)
    used, signs = {one.index for one in p_columns}, _columns(table, "effect", "t")
    named.append(
        [{"chi2": i, "sign": j} for i in _columns(table, "chi2") if i not in used for j in signs[:1]]
    )
    for kind in named:
        if len(kind) > 1:
            raise ambiguous(table, kind)
        if kind:
            return doubted(preview, Schema(table, kind[0], effects=kind[0] if "se" in kind[0] else None))
    if len(p_columns) > 1:
        raise ambiguous(table, [{one.role: one.index} for one in p_columns])
    if p_columns:
        return Schema(table, {p_columns[0].role: p_columns[0].index})
    numeric = [name for j, name in enumerate(table.fields) if table.peek(j) is not None]
    raise advised(
        UnrecognisedError,
        f"No statistic was recognised in {table.label}. The columns of numbers are {listing(numeric)}.",
        remedy(
            "Name it with {z}, with {effect} and {se}, or with {p} or {neg_log10_p}, and {sign} if there"
            " is one.",
            **dict.fromkeys(["z", "p", "neg_log10_p", "sign", "effect", "se"]),
        ),
        remedy("If they are samples, pass their sheet as {design}.", design=None),
    )


def _readings(preview: Preview, p_column: PColumn, candidates: list[Places], rivals: int) -> list[_Reading]:
    """The statistic that some p-values belong to; or else the columns that could give them a direction."""
    table, stem = preview.table, _stem(preview.table, p_column.index)
    if rivals > _MOST_COMPARED:
        candidates = [one for one in candidates if _stem(table, _lead(one)) == stem]
    for places in candidates:
        if preview.agreement(places, [p_column]).p_column:
            return [_Reading(2, p_column, _lead(places), places)]
    signed = [
        one
        for one in candidates
        if table.peek(_lead(one)) is not None and np.nanmin(preview.column(_lead(one))) < 0
    ]
    related = [
        _Reading(round(preview.follows(one, p_column), 3), p_column, _lead(one), one) for one in signed
    ]
    if related := [one for one in related if one.evidence > _RELATED]:
        return [max(related, key=lambda one: round(one.evidence, 2))]
    if not table.is_telling and candidates:
        return []
    p = preview.pvalues(p_column)
    named = [j for j in _columns(table, "effect", "t", "odds_ratio") if table.peek(j) is not None]
    same = [j for j in named if _stem(table, j) == stem]
    if _columns(table, "z") and not same:
        return []
    named = same or (named if rivals <= _MOST_COMPARED else [])
    for columns, least in (
        (named, _DIRECTION),
        (_numeric(table) if rivals <= _MOST_COMPARED else [], _DIRECTION),
        (named, -1),
    ):
        found = [_Reading(evidence.as_direction(preview.column(j), p), p_column, j) for j in columns]
        if found := [
            one for one in found if one.evidence > least and (least < 0 or p.size >= evidence.ENOUGH)
        ]:
            return found
    return []


def _differ(preview: Preview, *readings: _Reading) -> bool:
    """Whether two readings give some tests opposite signs."""
    first, second = (
        preview.column(one.direction) - ("odds_ratio" in _places(preview, one)) for one in readings
    )
    return bool(np.mean(np.sign(first) * np.sign(second) < 0) > 0.01)


def _role(preview: Preview, reading: _Reading) -> str:
    return "odds_ratio" if guess(preview.table.fields[reading.direction]).role == "odds_ratio" else "sign"


def _best(preview: Preview, readings: list[_Reading]) -> _Reading:
    """The one with the most evidence, unless another that says something else has enough too."""
    best = max(readings, key=lambda one: (one.evidence, one.p_column.side == "two-sided"))

    def is_rival(other: _Reading) -> bool:
        if other.p_column == best.p_column:
            return _differ(preview, other, best) and other.evidence >= _RIVAL * best.evidence - 0.05
        if _differ(preview, other, best):  # another contrast
            return other.evidence > _DIRECTION or best.evidence <= _DIRECTION
        return best.evidence < 2 and other.evidence > best.evidence - 0.05

    if rivals := list(filter(is_rival, readings)):
        rivals = [one for one in rivals if one.evidence == 2] or rivals
        raise ambiguous(preview.table, [_places(preview, one) for one in (best, *rivals)])
    return best


def _places(preview: Preview, reading: _Reading) -> Places:
    if reading.evidence == 2:
        return reading.statistic
    return preview.signed_places(reading.p_column, reading.direction, _role(preview, reading))[0]


def _schema(preview: Preview, reading: _Reading, p_columns: list[PColumn]) -> Schema:
    _, p_column, direction, statistic = reading
    if reading.evidence == 2:
        compared = p_columns if len(p_columns) <= _MOST_COMPARED else [p_column]
        return settled(preview, statistic, preview.agreement(statistic, compared))
    if others := [preview.table.fields[one.index] for one in p_columns if one != p_column]:
        name, sign = (preview.table.fields[j] for j in (p_column.index, direction))
        preview.table.note(
            f"{name!r} is used, and not {listing(others, 5)}, since it agrees best with {sign!r}."
        )
    return from_pvalues(preview, p_column, direction, _role(preview, reading), statistic)


def without_header(preview: Preview) -> Schema:
    """The one column that another gives the p-values of."""
    table, numeric = preview.table, _numeric(preview.table)
    signed = [j for j in numeric if np.nanmin(preview.column(j)) < 0 < np.nanmax(preview.column(j))]
    p_columns = preview.p_columns((j, "p") for j in numeric)
    likely = {j: found for j in signed if (found := preview.agreement({"z": j}, p_columns)).p_column}
    if len(likely) == 1 and table.is_telling and not table.header_fault:
        ((index, agreement),) = likely.items()
        return settled(preview, {"z": index}, agreement)
    cause = table.header_fault or "There is no header row."
    raise advised(
        InputError,
        f"{table.label}: {cause} The columns with both signs are:"
        f" {', '.join(str(j + 1) for j in signed) or 'none'}.",
        remedy(
            "Name the column of z-scores by its number, as in {z}.", z=min(likely) + 1 if likely else None
        ),
    )


def doubted(preview: Preview, schema: Schema) -> Schema:
    """A statistic that stays whatever the p-values say: with a doubt if they contradict it."""
    table = preview.table
    p_columns = guessed_p_columns(preview) if table.has_header else []
    agreement = preview.agreement(schema.places, p_columns) if p_columns else Agreement(None, False)
    if not agreement.contradicted:
        return replace(schema, p_column=agreement.p_column, side=agreement.side)
    lead = table.peek(_lead(schema.places))
    if lead is not None and all(
        evidence.looks_adjusted(preview.whole(one.index), lead) for one in p_columns
    ):
        return schema  # they say nothing against it
    doubt = (
        f"The p-values in {listing(table.fields[one.index] for one in p_columns)} contradict the statistic"
        f" ({schema.statistic}). It may be a t, or belong to another test. If those p-values are"
        " right, name them with a sign."
    )
    return replace(schema, doubts=(Note(doubt),))
