"""The statistic of a table that no tool declares: by the names of its columns, and by its p-values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull.adapters._tables.base import Table, listing
from empnull.adapters._tools.hearing import Hearing, Verdict
from empnull.adapters._tools.meaning import Meaning, Places
from empnull.adapters._tools.names import guess
from empnull.adapters._tools.settle import UnrecognisedError, ambiguous, from_pvalues, settled
from empnull.adapters._tools.witness import Witness

P_ROLES = ("p", "neg_log10_p")
_RELATED = 0.7  # the rank correlation from which a statistic belongs to p-values that are not its own
_MOST_COMPARED = 12  # columns of p-values; with more, each is compared only with those of its stem


def _columns(table: Table, *roles: str) -> list[int]:
    """The columns of numbers whose names suggest one of these roles, in the order of the roles."""
    named = [j for role in roles for j, name in enumerate(table.fields) if guess(name).role == role]
    return [j for j in named if table.peek(j) is not None or not table.is_telling]


def guessed_witnesses(hearing: Hearing) -> list[Witness]:
    return hearing.witnesses((j, role) for role in P_ROLES for j in _columns(hearing.table, role))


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


def by_names(hearing: Hearing) -> Meaning:
    table = hearing.table
    named, witnesses = _named_statistics(table), guessed_witnesses(hearing)
    candidates: list[Places] = [places for kind in named for places in kind]
    candidates += [{"z": j} for j in _columns(table, "t", "statistic")]  # only if a p-value vouches for it
    readings: dict[object, Meaning] = {}
    for witness in witnesses:
        mine = [
            one
            for one in candidates
            if _stem(table, next(iter(one.values()))) == _stem(table, witness.index)
        ]
        meaning = _of_witness(
            hearing, witness, mine if len(witnesses) > _MOST_COMPARED else candidates, witnesses
        )
        if meaning is not None:
            key = meaning.places.get("sign", next(iter(meaning.places.values())))
            if key not in readings or (meaning.witness and not readings[key].witness):
                readings[key] = meaning
            elif meaning.places != readings[key].places and not (
                readings[key].witness or readings[key].backup
            ):
                readings[witness] = meaning  # two p-values for one sign
    if len(readings) > 1:
        vouched = [one for one in readings.values() if one.witness or one.backup]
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
            return doubted(hearing, Meaning(table, kind[0], effects=kind[0] if "se" in kind[0] else None))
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


def _of_witness(
    hearing: Hearing, witness: Witness, candidates: list[Places], all_p: list[Witness]
) -> Meaning | None:
    """The statistic that one column of p-values vouches for, or those p-values with a sign."""
    table = hearing.table
    for places in candidates:
        if hearing.verdict(places, [witness]).witness:
            return settled(
                hearing,
                places,
                hearing.verdict(places, all_p if len(all_p) <= _MOST_COMPARED else [witness]),
            )
    related = [places for places in candidates if hearing.follows(places, witness) > _RELATED]
    signed = [one for one in related if np.nanmin(hearing.column(int(next(iter(one.values()))))) < 0]
    if signed:
        best = max(signed, key=lambda places: round(hearing.follows(places, witness), 2))
        return from_pvalues(hearing, witness, int(next(iter(best.values()))), "sign", best)
    if not table.is_telling and candidates:
        return None
    signs = [j for j in _columns(table, "effect", "t", "odds_ratio") if table.peek(j) is not None]
    if any(guess(name).stem == "p_val" for name in table.fields):  # limma's B is the log odds, and no beta
        signs = [j for j in signs if table.fields[j].lower() != "b"]
    same = [j for j in signs if _stem(table, j) == _stem(table, witness.index)]
    signs = same or (signs if len(all_p) == 1 or len(signs) == 1 else [])
    if not signs or (
        any("z" in one and guess(table.fields[int(one["z"])]).role == "z" for one in candidates)
        and not same
    ):
        return None
    meanings = [
        from_pvalues(
            hearing, witness, j, "odds_ratio" if guess(table.fields[j]).role == "odds_ratio" else "sign", {}
        )
        for j in signs
    ]
    directions = np.array(
        [
            np.sign(hearing.column(j) - ("odds_ratio" in one.places))
            for j, one in zip(signs, meanings, strict=True)
        ]
    )
    if np.mean(directions * directions[0] < 0) > 0.01:
        raise ambiguous(table, [one.places for one in meanings])
    return meanings[0]


def without_header(hearing: Hearing) -> InputError:
    table = hearing.table
    numeric = [j for j in range(len(table.names)) if table.peek(j) is not None][:50]
    signed = [j for j in numeric if np.nanmin(hearing.column(j)) < 0 < np.nanmax(hearing.column(j))]
    witnesses = hearing.witnesses((j, "p") for j in numeric)
    likely = [j for j in signed if hearing.verdict({"z": j}, witnesses).witness]
    cause = table.header_fault or "There is no header row."
    return advised(
        InputError,
        f"{table.label}: {cause} The columns with both signs are:"
        f" {', '.join(str(j + 1) for j in signed) or 'none'}.",
        remedy(
            "Name the column of z-scores by its number, as in {z}.", z=likely[0] + 1 if likely else None
        ),
    )


def doubted(hearing: Hearing, meaning: Meaning) -> Meaning:
    """A statistic that stays whatever the p-values say: with a doubt if they contradict it."""
    table = hearing.table
    witnesses = guessed_witnesses(hearing) if table.has_header else []
    verdict = hearing.verdict(meaning.places, witnesses) if witnesses else Verdict(None, False)
    if not verdict.contradicted:
        return replace(meaning, witness=verdict.witness, overrules=False)
    doubt = (
        f"The p-values in {listing(table.fields[one.index] for one in witnesses)} contradict the statistic"
        f" ({meaning.statistic}). It may be a t, or belong to another test. If those p-values are"
        " right, name them with a sign."
    )
    return replace(meaning, doubts=(doubt,))
