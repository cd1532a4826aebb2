"""What the stand-ins share."""

from __future__ import annotations

from typing import Any

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.arrays import as_doubles
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull
from empnull.adapters._calls import fit as _fitting


def prepare(z: Any, null: Any, options: dict[str, Any]) -> tuple[Floats, FittedNull]:
    values = as_doubles(z)
    return values, _fitting.resolve_and_warn(z, Summary(values), null, options)


def checked_null_share(null_proportion: object, null: FittedNull | None) -> float:
    if null_proportion is None:
        return 1.0 if null is None else null.null_proportion
    share = arguments.positive("null_proportion", null_proportion)
    if share > 1:
        raise InputError(f"null_proportion must be at most 1; got {null_proportion!r}.")
    return share


def given_scores(z: Any, zscores: Any) -> Any:
    if (z is None) == (zscores is None):
        raise InputError("Pass the z-scores once, as the first argument or as zscores=.")
    return zscores if z is None else z
