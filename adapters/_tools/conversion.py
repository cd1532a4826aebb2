"""Convert any common test statistic to a signed z-score, through the tails in logs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Alternative, Bools, Floats, Ints
from empnull._data.arrays import as_doubles, elementwise
from empnull.adapters._io import numerals
from empnull.adapters._io.chunks import Column
from empnull.noise._builtin import student_logsf

FORMS = (
    ("z",),
    ("t", "df"),
    ("p", "sign"),
    ("p", "odds_ratio"),
    ("neg_log10_p", "sign"),
    ("neg_log10_p", "odds_ratio"),
    ("effect", "se"),
    ("chi2", "sign"),
    ("chi2", "odds_ratio"),
    ("r", "n"),
)
UNSIGNED = (("p",), ("neg_log10_p",), ("chi2",))  # these give the size of z alone, unless p is one-sided
ROLES = tuple(dict.fromkeys(role for form in FORMS for role in form))
LEADING_ROLES = sorted(
    ROLES, key=lambda role: all(form[0] != role for form in FORMS)
)  # those first that name a form
CONSTANT_ROLES = ("df", "n")  # these may be one number in place of a column

_ROUNDING = 1e-6
_HIT = 0.01  # a p-value below which a lost test may matter
_RANGES: dict[str, tuple[Callable[[Floats], Bools], str]] = {
    "p": (lambda p: (p < 0) | (p > 1), "between 0 and 1"),
    "neg_log10_p": (lambda x: x < 0, "at least 0 (it is minus the logarithm)"),
    "chi2": (lambda x: x < 0, "at least 0"),
    "odds_ratio": (lambda x: x < 0, "at least 0"),
    "df": (lambda df: df <= 0, "greater than 0"),
    "r": (lambda r: np.abs(r) > 1, "between -1 and 1"),
    "n": (lambda n: n <= 2, "greater than 2"),
}


class BadValueError(InputError):
    """A value that its role does not allow, at a flat ``position``."""

    def __init__(self, role: str, position: int, value: object, wanted: str) -> None:
        super().__init__(role, position, value, wanted)
        self.role, self.position, self.value, self.wanted = role, position, value, wanted

    def __str__(self) -> str:
        return f"{self.role} must be {self.wanted}; got {self.value!r} at position {self.position}."


class Gaps(NamedTuple):
    """Tests that have numbers and yet no score.

    Attributes:
        fillers: A p-value of 0 beside an effect of exactly 0, which no test gives.
        signless: The effect is blank.
        signless_hits: Those of them with a small p-value.
        bad_errors: The standard error is not positive and finite.
    """

    fillers: int = 0
    signless: int = 0
    signless_hits: int = 0
    bad_errors: int = 0

    def plus(self, other: Gaps) -> Gaps:
        return Gaps(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def doubts(self, statistic: Statistic) -> list[Note]:
        role, source = next(iter(statistic.sources.items()))
        advice = remedy(
            f"To test every row, without directions, pass only {{{role}}}.",
            **{role: source if isinstance(source, str) else None},
        )
        fillers = f"{self.fillers:,} rows are fillers, with p = 0 and an effect of 0, and are not tested."
        signless = (
            f"{self.signless:,} tests have a p-value and no effect to give it a direction, so they have no"
            f" results. {self.signless_hits:,} of them have p below {_HIT:g}, and may be discoveries."
        )
        return [Note(fillers)] * (self.fillers > 0) + [Note.of(signless, advice)] * (self.signless_hits > 0)


class Converted(NamedTuple):
    z: Floats
    numbers: dict[str, Floats]
    gaps: Gaps


@dataclass(frozen=True)
class Statistic:
    """Where a table keeps its statistic: for each role, a column's name or a constant."""

    sources: Mapping[str, Any]

    @classmethod
    def checked(
        cls, sources: Mapping[str, object], forms: Sequence[tuple[str, ...]] = FORMS + UNSIGNED
    ) -> Statistic:
        given = {role: source for role, source in sources.items() if source is not None}
        if given.keys() == {"z", "df"}:  # degrees of freedom say that the scores are t
            given["t"] = given.pop("z")
        for form in forms:
            if set(form) == set(given):
                return cls({role: given[role] for role in form})
        near = [form for form in FORMS if set(form) & set(given)] or FORMS
        choices = "; ".join(" with ".join(f"{{{role}}}" for role in form) for form in near)
        got = ", ".join(f"{{{role}}}" for role in given) or "none"
        advice = remedy(f"Give one: {choices}. Got {got}.", **dict.fromkeys(ROLES))
        raise advised(InputError, "That is no signed statistic.", advice)

    def side(self, alternative: Alternative | None) -> Alternative:
        """The tail that the statistic counts. Only p-values without a sign can count one."""
        return (
            alternative or "two-sided" if tuple(self.sources) in (("p",), ("neg_log10_p",)) else "two-sided"
        )

    def is_unsigned(self, side: Alternative) -> bool:
        return tuple(self.sources) in UNSIGNED and self.side(side) == "two-sided"

    def __str__(self) -> str:
        names = {"neg_log10_p": "-log10 p", "odds_ratio": "direction", "se": "standard error"}
        return ", ".join(
            f"{names.get(role, role)} from {source!r}" for role, source in self.sources.items()
        )


def convert(
    columns: Mapping[str, Any],
    decimal: str = ".",
    cells: Sequence[object] | None = None,
    side: Alternative = "two-sided",
) -> Converted:
    """Convert one of ``FORMS``. ``cells`` are those that the p-values were parsed from.

    ``side`` is the tail that p-values without a sign count.
    """
    numbers = {}
    for role, column in columns.items():
        if role == "p" and cells is None and np.asarray(column).dtype.kind in "OUT":
            cells = np.asarray(column, dtype=object).ravel().tolist()
            try:
                column = numerals.parse(cells, bounds=True).reshape(np.shape(column))
            except numerals.StrayCellError as stray:
                raise BadValueError(role, stray.position, stray.cell, "a number") from None
        numbers[role] = as_doubles(column, role)
        if role == "p" and np.any(np.abs(numbers[role] - 0.5) >= 0.5):  # as 1 - cdf can leave them
            clipped = np.clip(numbers[role], 0, 1)
            numbers[role] = np.where(np.abs(numbers[role] - clipped) < _ROUNDING, clipped, numbers[role])
        if role in _RANGES and (wrong := _RANGES[role][0](numbers[role])).any():
            position = int(np.argmax(wrong))
            raise BadValueError(role, position, float(numbers[role].flat[position]), _RANGES[role][1])
    shapes = {role: array.shape for role, array in numbers.items()}
    if len(set(shapes.values()) - {()}) > 1:
        raise InputError(f"The columns of the statistic must have one shape; got {shapes}.")
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        z, gaps = _to_z(numbers, cells, decimal, side), Gaps()
        if "sign" in numbers or "odds_ratio" in numbers:
            z, gaps = _signed(z, numbers["sign"] if "sign" in numbers else numbers["odds_ratio"] - 1)
    return Converted(
        z, numbers, Gaps(bad_errors=int(is_bad_error(numbers["se"]).sum())) if "se" in numbers else gaps
    )


def tails(p: Floats, sign: Floats) -> Ints:
    """For negative effects and for positive ones, how many p-values are under and over a half."""
    return np.array([[np.sum(own & (p < 0.49)), np.sum(own & (p > 0.51))] for own in (sign < 0, sign > 0)])


def side_of(counts: Ints) -> Alternative | None:
    """One-sided p-values are over a half for every effect of the other sign, and under it for the rest."""
    for side, (wrong, right) in (("greater", counts), ("less", counts[::-1])):
        if min(wrong[1], right[0]) >= 5 and not wrong[0] and not right[1]:
            return cast(Alternative, side)
    return None


def is_bad_error(se: Floats) -> Bools:
    return np.asarray((se <= 0) | (se == np.inf))


def _to_z(x: dict[str, Floats], cells: Any, decimal: str, side: Alternative) -> Floats:
    if "z" in x:
        return x["z"]
    if "se" in x:
        return np.where(is_bad_error(x["se"]), np.nan, x["effect"] / x["se"])
    if "t" in x:
        return _from_t(x["t"], x["df"])
    if "r" in x:
        return _from_t(x["r"] * np.sqrt((x["n"] - 2) / ((1 - x["r"]) * (1 + x["r"]))), x["n"] - 2)
    signed = "sign" in x or "odds_ratio" in x
    if "chi2" in x:
        size = np.sqrt(x["chi2"])
    else:
        if "p" in x:
            log_p = numerals.log_probabilities(x["p"].ravel(), cells, decimal).reshape(x["p"].shape)
        else:
            log_p = -np.log(10) * x["neg_log10_p"]
        if not signed and side != "two-sided":
            # A p-value of 1 was rounded up, and is no effect of the other sign.
            return special.ndtri_exp(np.minimum(log_p, -1e-16)) * (-1 if side == "greater" else 1)
        size = _from_log_tail(log_p - np.log(2))
    return size


def _signed(size: Floats, sign: Floats) -> tuple[Floats, Gaps]:
    """An effect that was rounded to 0 keeps its p-value, and the sign that it was written with."""
    is_filler, is_signless = np.isinf(size) & (sign == 0), np.isnan(sign) & ~np.isnan(size)
    counts = is_filler, is_signless, is_signless & (size > -special.ndtri(_HIT / 2))
    return np.where(is_filler | is_signless, np.nan, np.copysign(size, sign)), Gaps(
        *(int(one.sum()) for one in counts)
    )


def _from_log_tail(log_tail: Floats) -> Floats:
    return np.abs(special.ndtri_exp(log_tail))


def _from_t(t: Floats, df: Floats) -> Floats:
    normal = np.isinf(df)  # as limma gives when the variances are all alike
    return np.where(
        normal, t, np.copysign(_from_log_tail(student_logsf(np.abs(t), np.where(normal, 1, df))), t)
    )


def of_moderated(effect: Floats, se: Floats, freedom: Floats, contrasts: int) -> Floats:
    """The z of a t test, or the size of z for an F test of several contrasts."""
    if contrasts == 1:
        return convert({"t": effect / se, "df": freedom}).z
    return convert({"p": special.fdtrc(contrasts, freedom, (effect / se) ** 2)}).z


def corrected_effects(effect: Column, se: Column, results: Mapping[str, Column]) -> dict[str, Column]:
    """The effect and standard error whose ratio is the rescaled z, given each row's z, loc and scale."""

    def times(se: Floats, score: Floats, factor: Floats) -> Floats:
        return np.where(is_bad_error(se) | np.isnan(score), np.nan, se) * factor

    shift, wider = (
        elementwise(times, se, score=results["z"], factor=results[one]) for one in ("loc", "scale")
    )
    return {"effect": effect - shift, "se": wider}


def bad_errors_message(count: int) -> str:
    return f"{count:,} tests have a standard error of 0 or less, or an infinite one, and count as missing."


def take_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Take the keywords of a statistic out of ``options``. With ``noise="t"``, ``df`` is the law's."""
    is_laws = options.get("noise") == "t" and options.get("t") is None
    taken = {
        role: options.pop(role) for role in ROLES[1:] if role in options and not (role == "df" and is_laws)
    }
    return {role: source for role, source in taken.items() if source is not None}
