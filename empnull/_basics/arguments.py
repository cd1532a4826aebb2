"""Checks of scalar arguments. Each message names the argument, what was wanted and what came."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative

ALTERNATIVES: tuple[Alternative, ...] = ("two-sided", "greater", "less")


def finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number; got {value!r}.")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be greater than 0; got {value!r}.")
    return number


def probability(name: str, value: object) -> float:
    number = finite(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} must be between 0 and 1; got {value!r}.")
    return number


def nonnull_share(name: str, value: object) -> float:
    number = finite(name, value)
    if not 0 <= number < 0.5:
        raise InputError(
            f"{name} must be a share of the tests, at least 0 and below 0.5 (the null has to be"
            f" the majority); got {value!r}."
        )
    return number


def whole(name: str, value: object, least: int = 1) -> int:
    number = finite(name, value)
    if number != int(number) or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(number)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
    return value
