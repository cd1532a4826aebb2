"""What the stand-ins share."""

from __future__ import annotations

from typing import Any

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull._data.arrays import is_lazy
from empnull._null.fitted import FittedNull
from empnull.adapters._calls.run import decided
from empnull.adapters._calls.study import Study
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._inputs.conversion import ROLES


def with_pvalues(options: dict[str, Any], pvals: Any, sign: Any) -> dict[str, Any]:
    return {
        **options,
        **{name: value for name, value in (("p", pvals), ("sign", sign)) if value is not None},
    }


def pvalues_in_memory(
    function: str, z: Any, null: Any, options: dict[str, Any], procedure: Procedure
) -> tuple[Study, Floats, FittedNull]:
    """The p-values of one family of tests under its null, for a function that needs them all at once."""
    if any(map(is_lazy, [z, *options.values()])) or options.get("axis") is not None:
        raise InputError(
            f"{function} sorts every value of one family, so it is refused for Dask input and axis=."
        )
    study, arrays, outcomes = decided(z, null, options, procedure, fully=False)
    return study, arrays["p"], outcomes[0][1].null


def checked_null_share(null_proportion: object, null: FittedNull | None) -> float:
    if null_proportion is None:
        return 1.0 if null is None else null.null_proportion
    share = arguments.positive("null_proportion", null_proportion)
    if share > 1:
        raise InputError(f"null_proportion must be at most 1; got {null_proportion!r}.")
    return share


def given_scores(z: Any, zscores: Any, options: dict[str, Any]) -> Any:
    has_other = any(options.get(name) is not None for name in (*ROLES, "pvals"))
    if (z is None) == (zscores is None) and not (z is None and has_other):
        raise InputError("Pass the z-scores once, as the first argument or as zscores=.")
    return zscores if z is None else z
