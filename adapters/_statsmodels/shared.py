"""What the stand-ins share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError, warn
from empnull._basics.types import Bools
from empnull._data.arrays import is_lazy
from empnull._data.screening import may_be_p_values
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import Analysis, analysed
from empnull.adapters._analysis.request import Request
from empnull.adapters._tools.conversion import ROLES


def by_family(
    function: str, z: object, options: Mapping[str, object]
) -> tuple[Analysis, list[tuple[Bools, FittedNull]]]:
    """The tests of each family with their null, for a function that needs all of a family at once."""
    if any(map(is_lazy, [z, *options.values()])):
        raise InputError(f"{function} sorts every value of a family, so it is refused for Dask input.")
    request = Request.of(options)
    analysis = analysed(z, request, fully=False)
    doubt_if_pvalues(z, analysis)
    tested, families = ~np.isnan(analysis.results()["p"]), []
    if request.pool:
        return analysis, [(tested, analysis.record.null or analysis.record.first.null)]
    for group, fitted in analysis.record.nulls:
        rows = np.zeros(tested.shape, bool)
        rows[group.rows] = tested[group.rows]
        families.append((rows, fitted))
    return analysis, families


def checked_null_share(null_proportion: object, null: FittedNull | None) -> float:
    if null_proportion is None:
        return 1.0 if null is None else null.null_proportion
    share = arguments.positive("null_proportion", null_proportion)
    if share > 1:
        raise InputError(f"null_proportion must be at most 1; got {null_proportion!r}.")
    return share


def given_scores(z: object, zscores: object, options: Mapping[str, object]) -> object:
    has_other = any(options.get(name) is not None for name in (*ROLES, "pvals"))
    if (z is None) == (zscores is None) and not (z is None and has_other):
        raise InputError("Pass the z-scores once, as the first argument or as zscores=.")
    return zscores if z is None else z


def doubt_if_pvalues(z: object, analysis: Analysis) -> None:
    """The first argument was p-values in the code that a stand-in is swapped into."""
    if z is not None and all(may_be_p_values(one.significance.raw) for _, one in analysis.record.families):
        warn("These few values are read as z-scores. If they are p-values, pass them as pvals=.")
