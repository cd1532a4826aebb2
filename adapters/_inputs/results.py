"""The result objects of scipy, statsmodels and Scanpy, which must never be flattened into one array."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative
from empnull._data.arrays import as_doubles

# The attributes that hold the statistic and the p-value.
_PAIRS = (("statistic", "pvalue"), ("slope", "pvalue"), ("tvalues", "pvalues"), ("tvalue", "pvalue"))
_MOST_FIELDS = 6  # of a tuple of results
_LEAST_TESTS = 5


def of_result(result: Any) -> tuple[dict[str, Any], Alternative] | None:
    """The keywords of ``to_z`` for a result, or a list of them, and the tail that its p-values count."""
    several = isinstance(result, list | tuple) and not hasattr(result, "pvalue") and len(result) > 0
    first = result[0] if several else result
    if isinstance(first, np.ndarray | pd.Series | pd.DataFrame | float) or hasattr(
        type(first), "__dask_graph__"
    ):
        return None
    pair = next((pair for pair in _PAIRS if all(hasattr(first, name) for name in pair)), None)
    if pair is None:
        return None
    statistic, p = (
        [getattr(one, name) for one in result] if several else getattr(result, name) for name in pair
    )
    signs, sizes = as_doubles(statistic, pair[0]), as_doubles(p, pair[1])
    if signs.shape != sizes.shape:
        return {"p": p}, "two-sided"
    negative, positive = sizes[signs < 0], sizes[signs > 0]
    if (
        negative.size == 0 and not hasattr(first, "df") and pair[0] == "statistic"
    ):  # an F, a chi-square or a U
        return {"p": p}, "two-sided"
    if min(negative.size, positive.size) >= _LEAST_TESTS:
        # One-sided p-values are over a half for every effect of the other sign, and under it for the rest.
        for side, wrong, right in (("greater", negative, positive), ("less", positive, negative)):
            if np.nanmin(wrong) >= 0.49 and np.nanmax(right) <= 0.51:
                return {"p": p}, side  # type: ignore[return-value]
    return {"p": p, "sign": statistic}, "two-sided"


def of_scanpy(held: Any) -> dict[str, pd.DataFrame] | None:
    """The p-values and signs of ``rank_genes_groups``, genes by groups, from an AnnData or its entry."""
    if hasattr(type(held), "uns"):
        if "rank_genes_groups" not in held.uns:
            raise InputError(
                'This AnnData has no results. Run scanpy.tl.rank_genes_groups, or pass adata.uns["key"].'
            )
        genes, held = pd.Index(held.var_names), held.uns["rank_genes_groups"]
    else:
        genes = None
    if not (isinstance(held, Mapping) and {"names", "scores"} <= set(held)):
        return None
    if "pvals" not in held:
        raise InputError("These Scanpy results have no p-values. Use the method wilcoxon or t-test.")
    groups = held["names"].dtype.names
    names = [pd.Index(held["names"][group]) for group in groups]
    if any(one.has_duplicates or not one.isin(names[0]).all() for one in names):
        raise InputError(
            "The groups do not list the same genes once each, so the results were cut to their top hits or"
            " filtered. Run rank_genes_groups with n_genes=None, on unique names."
        )
    order = names[0] if genes is None or not names[0].isin(genes).all() else genes[genes.isin(names[0])]

    def table(key: str) -> pd.DataFrame:
        return pd.DataFrame(
            {g: pd.Series(held[key][g], one).reindex(order) for g, one in zip(groups, names, strict=True)}
        )

    # Wilcoxon's scores are z-scores, which do not underflow as their p-values do.
    if held.get("params", {}).get("method") == "wilcoxon":
        return {"z": table("scores")}
    return {"p": table("pvals"), "sign": table("scores")}


def require_no_pvalues_inside(held: Any) -> None:
    """Refuse statistics beside their p-values, as in a tuple of results or in an array of them."""
    parts: list[Any] = []
    if isinstance(held, tuple) and 1 < len(held) <= _MOST_FIELDS and np.ndim(held[0]) > 0:
        parts = [as_doubles(part) for part in held]
    elif isinstance(held, np.ndarray) and held.ndim == 2 and 1 < min(held.shape) <= _MOST_FIELDS:
        parts = list(held.T if held.shape[0] > held.shape[1] else held)
    is_p = [
        part.size >= 2 * _LEAST_TESTS and not np.any((part < 0) | (part > 1)) and np.any(part > 0)
        for part in parts
    ]
    if any(is_p) and not all(is_p):
        raise InputError(
            f"Part {is_p.index(True)} of z is all between 0 and 1, so these look like statistics beside"
            " their p-values. Pass them apart, as in adjust(p=pvalues, sign=statistics)."
        )
