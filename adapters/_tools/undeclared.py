"""The statistic of a table that no tool declares: by the names of its columns, and by its p-values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull.adapters._tables.base import Table, listing
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.p_column import PColumn
from empnull.adapters._tools.preview import Agreement, Preview
from empnull.adapters._tools.schema import Places, Schema
from empnull.adapters._tools.settle import UnrecognisedError, ambiguous, from_pvalues, settled

P_ROLES = ("p", "neg_log10_p")
_RELATED = 0.7  # the rank correlation from which a statistic belongs to p-values that are not its own
_MOST_COMPARED = 12  # columns of p-values; with more, each is compared only with those of its stem


def _columns(table: Table, *roles: str) -> list[int]:
    """The columns of numbers whose names suggest one of these roles, in the order of the roles."""
    named = [j for role in roles for j, name in enumerate(table.fields) if guess(name).role == role]
    return [j for j in named if table.peek(j) is not None or not table.is_telling]


def guessed_p_columns(preview: Preview) -> list[PColumn]:
    return preview.p_columns((j, role) for role in P_ROLES for j in _columns(preview.table, role))


def _stem(table: Table, index: float) -> str:
    return guess(table.fields[int(index)]).stem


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
    readings: dict[object, Schema] = {}
    for p_column in p_columns:
        mine = [
            one
            for one in candidates
            if _stem(table, next(iter(one.values()))) == _stem(table, p_column.index)
        ]
        schema = _of_p_column(
            preview, p_column, mine if len(p_columns) > _MOST_COMPARED else candidates, p_columns
        )
        if schema is not None:
            key = schema.places.get("sign", next(iter(schema.places.values())))
            if key not in readings or (schema.p_column and not readings[key].p_column):
                readings[key] = schema
            elif schema.places != readings[key].places and not (
                readings[key].p_column or readings[key].backup
            ):
                readings[p_column] = schema  # two p-values for one sign
    if len(readings) > 1:
        vouched = [one for one in readings.values() if one.p_column or one.backup]
        stems = {_stem(table, next(iter(one.places.values()))) for one in readings.values()}
        if len(vouched) != 1 or len(stems) > 1:
            raise ambiguous(
                table,
                [one.places for one in vouched if len(vouched) > 1]
                or [one.places for one in readings.values()],
            )
        return vouched[0]
    if readings:
        return next(iter(readings.values()))
    signs = _columns(table, "effect", "t")
    named.append([{"chi2": i, "sign": j} for i in _columns(table, "chi2") for j in signs[:1]])
    for kind in named:
        if len(kind) > 1:
            raise ambiguous(table, kind)
        if kind:
            return doubted(preview, Schema(table, kind[0], effects=kind[0] if "se" in kind[0] else None))
    numeric = [name for j, name in enumerate(table.fields) if table.peek(j) is not None]
    raise advised(
        UnrecognisedError,
        f"No signed statistic was recognised in {table.label}. The columns of numbers are"
        f" {listing(numeric)}.",
        remedy(
            "Name it with {z}, with {p} and {sign}, or with {effect} and {se}.",
            **dict.fromkeys(["z", "p", "sign", "effect", "se"]),
        ),
    )


def _of_p_column(
    preview: Preview, p_column: PColumn, candidates: list[Places], all_p: list[PColumn]
) -> Schema | None:
    """The statistic that one column of p-values vouches for, or those p-values with a sign."""
    table = preview.table
    for places in candidates:
        if preview.agreement(places, [p_column]).p_column:
            return settled(
                preview,
                places,
                preview.agreement(places, all_p if len(all_p) <= _MOST_COMPARED else [p_column]),
            )
    related = [places for places in candidates if preview.follows(places, p_column) > _RELATED]
    signed = [one for one in related if np.nanmin(preview.column(int(next(iter(one.values()))))) < 0]
    if signed:
        best = max(signed, key=lambda places: round(preview.follows(places, p_column), 2))
        return from_pvalues(preview, p_column, int(next(iter(best.values()))), "sign", best)
    if not table.is_telling and candidates:
        return None
    signs = [j for j in _columns(table, "effect", "t", "odds_ratio") if table.peek(j) is not None]
    if any(guess(name).stem == "p_val" for name in table.fields):  # limma's B is the log odds, and no beta
        signs = [j for j in signs if table.fields[j].lower() != "b"]
    same = [j for j in signs if _stem(table, j) == _stem(table, p_column.index)]
    signs = same or (signs if len(all_p) == 1 or len(signs) == 1 else [])
    if not signs or (
        any("z" in one and guess(table.fields[int(one["z"])]).role == "z" for one in candidates)
        and not same
    ):
        return None
    schemas = [
        from_pvalues(
            preview,
            p_column,
            j,
            "odds_ratio" if guess(table.fields[j]).role == "odds_ratio" else "sign",
            {},
        )
        for j in signs
    ]
    directions = np.array(
        [
            np.sign(preview.column(j) - ("odds_ratio" in one.places))
            for j, one in zip(signs, schemas, strict=True)
        ]
    )
    if np.mean(directions * directions[0] < 0) > 0.01:
        raise ambiguous(table, [one.places for one in schemas])
    return schemas[0]


def without_header(preview: Preview) -> InputError:
    table = preview.table
    numeric = [j for j in range(len(table.names)) if table.peek(j) is not None][:50]
    signed = [j for j in numeric if np.nanmin(preview.column(j)) < 0 < np.nanmax(preview.column(j))]
    p_columns = preview.p_columns((j, "p") for j in numeric)
    likely = [j for j in signed if preview.agreement({"z": j}, p_columns).p_column]
    cause = table.header_fault or "There is no header row."
    return advised(
        InputError,
        f"{table.label}: {cause} The columns with both signs are:"
        f" {', '.join(str(j + 1) for j in signed) or 'none'}.",
        remedy(
            "Name the column of z-scores by its number, as in {z}.", z=likely[0] + 1 if likely else None
        ),
    )


def doubted(preview: Preview, schema: Schema) -> Schema:
    """A statistic that stays whatever the p-values say: with a doubt if they contradict it."""
    table = preview.table
    p_columns = guessed_p_columns(preview) if table.has_header else []
    agreement = preview.agreement(schema.places, p_columns) if p_columns else Agreement(None, False)
    if not agreement.contradicted:
        return replace(schema, p_column=agreement.p_column, side=agreement.side)
    doubt = (
        f"The p-values in {listing(table.fields[one.index] for one in p_columns)} contradict the statistic"
        f" ({schema.statistic}). It may be a t, or belong to another test. If those p-values are"
        " right, name them with a sign."
    )
    return replace(schema, doubts=(Note(doubt),))
