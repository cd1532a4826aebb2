"""The result objects of scipy, statsmodels, Scanpy and PyDESeq2. None is flattened into one array."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._data.arrays import as_doubles, is_lazy

# The attributes that hold the statistic and the p-value.
_PAIRS = (("statistic", "pvalue"), ("slope", "pvalue"), ("tvalues", "pvalues"), ("tvalue", "pvalue"))
_MOST_FIELDS = 6  # of a tuple of results
_LEAST_TESTS = 5


class Unpacked(NamedTuple):
    """The keywords of ``to_z`` for some results.

    Attributes:
        axis: Of the tests, if the results are of several kinds of test.
    """

    columns: dict[str, object]
    axis: int | None = None


def of_result(result: Any) -> Unpacked | None:
    """Read a result, or a list of them."""
    several = isinstance(result, list | tuple) and not hasattr(result, "pvalue") and len(result) > 0
    first = result[0] if several else result
    if isinstance(first, np.ndarray | pd.Series | pd.DataFrame | float) or is_lazy(first):
        return None
    pair = next((pair for pair in _PAIRS if all(hasattr(first, name) for name in pair)), None)
    if pair is None:
        return None
    statistic, p = (_gathered(result, name) if several else getattr(result, name) for name in pair)
    signs, sizes = as_doubles(statistic, pair[0]), as_doubles(p, pair[1])
    # Each coefficient of a regression is a kind of test. Otherwise there are more tests than kinds.
    is_matrix = several and sizes.ndim == 2 and min(sizes.shape) > 1
    axis = None if not is_matrix else 0 if pair[0] == "tvalues" else int(np.argmax(sizes.shape))
    # An F, a chi-square or a U has no direction.
    is_size = not np.any(signs < 0) and not hasattr(first, "df") and pair[0] == "statistic"
    if is_size or signs.shape != sizes.shape:
        return Unpacked({"p": p}, axis)
    return Unpacked({"p": p, "sign": statistic}, axis)


def _gathered(results: Sequence[object], name: str) -> object:
    """A row for each result. Coefficients that have names are matched by them."""
    rows = [getattr(one, name) for one in results]
    return pd.DataFrame(rows).reset_index(drop=True) if isinstance(rows[0], pd.Series) else rows


def of_pydeseq2(held: Any) -> Any:
    """The table of a ``DeseqStats``, and anything else as it is."""
    if not hasattr(type(held), "run_wald_test"):
        return held
    if not hasattr(held, "results_df"):
        raise InputError("This DeseqStats has no results yet. Call its summary() first.")
    if getattr(held, "lfc_null", 0):
        raise InputError(
            f"These tests are against a fold-change threshold, lfc_null={held.lfc_null:g}, so they have no"
            " point null. Run them against 0."
        )
    return held.results_df


def of_scanpy(held: Any, per_gene: Sequence[Any]) -> dict[str, pd.DataFrame] | None:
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
    if order is names[0] and any(np.ndim(one) and not hasattr(one, "iloc") for one in per_gene):
        raise InputError(
            "These results are in the order of their ranks. Pass values for genes as a Series."
        )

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
