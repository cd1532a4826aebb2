"""From a verdict to a meaning, or to a question."""

from __future__ import annotations

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Remedy, remedy
from empnull.adapters._tables.base import Table, listing
from empnull.adapters._tools.hearing import Hearing, Verdict
from empnull.adapters._tools.meaning import Meaning, Places
from empnull.adapters._tools.witness import Witness


class UnrecognisedError(InputError):
    """No column looks like a statistic."""


def settled(hearing: Hearing, places: Places, verdict: Verdict) -> Meaning:
    """A statistic that is not contradicted; or its p-values, if they are the more exact."""
    witness, effects = verdict.witness, places if "se" in places else None
    side = witness.side if witness else "two-sided"
    if witness is None or not verdict.p_is_more_exact:
        return Meaning(hearing.table, places, witness=witness, effects=effects, side=side)
    sign = {"sign": next(iter(places.values()))} if side == "two-sided" else {}
    return Meaning(
        hearing.table, {witness.role: witness.index, **sign}, backup=places, effects=effects, side=side
    )


def from_pvalues(hearing: Hearing, witness: Witness, sign: int, role: str, instead_of: Places) -> Meaning:
    places, witness = hearing.signed_places(witness, sign, role)
    effects = instead_of if "se" in instead_of and "odds_ratio" not in places else None
    meaning = Meaning(hearing.table, places, effects=effects, side=witness.side)
    if instead_of:
        other = Meaning(hearing.table, instead_of).statistic
        hearing.table.note(f"The p-values are used, since they are not those of a normal z ({other}).")
    return meaning


def _naming(table: Table, places: Places, by_number: bool = False) -> Remedy:
    names = {role: int(at) + 1 if by_number else table.fields[int(at)] for role, at in places.items()}
    return remedy("Choose one, as in " + " ".join(f"{{{role}}}" for role in names) + ".", **names)


def ambiguous(table: Table, choices: list[Places]) -> InputError:
    role = next((role for role in choices[0] if len({one.get(role) for one in choices}) > 1), "z")
    names = [table.fields[int(one.get(role, next(iter(one.values()))))] for one in choices]
    cause = f"{table.label} has several candidates for {role}: {listing(names)}."
    return advised(InputError, cause, _naming(table, choices[0], len(set(names)) < len(names)))
