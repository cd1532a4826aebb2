"""What is kept of an analysis to write it up, once the input is gone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Number
from typing import NamedTuple

import numpy as np
import pandas as pd

from empnull._data.arrays import is_lazy
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import Analysis
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.grouping import Group
from empnull.adapters._io.chunks import CHUNK
from empnull.adapters._io.spool import Spool
from empnull.adapters._report.methods import methods_of

_TOP = 25  # discoveries that are listed
_LONGEST = 200  # characters of an argument that is shown as it is


class Account(NamedTuple):
    """The last two are None for lazy results.

    Attributes:
        top: The strongest discoveries, as columns.
        shared: The number of discoveries that both readings make.
    """

    families: Sequence[tuple[Group, FamilyResult]]
    sources: Sequence[str]
    notes: Sequence[str]
    doubts: Sequence[str]
    methods: str
    call: str
    top: Mapping[str, Sequence[object]] | None
    shared: int | None


def account_of(analysis: Analysis, call: str) -> Account:
    dataset, top, shared = analysis.dataset, None, None
    if not is_lazy(dataset.tests.z):
        columns, shared = _discoveries(analysis)
        top = {"test": list(dataset.names_of(columns.pop("row")))}
        top |= {name: column.tolist() for name, column in columns.items()}
    sources = [str(one) for one in dataset.sources]
    return Account(
        analysis.families, sources, analysis.notes, dataset.doubts, methods_of(analysis), call, top, shared
    )


def _discoveries(analysis: Analysis) -> tuple[dict[str, np.ndarray], int]:
    """The strongest, and the number that the theoretical null makes too."""
    z, parts, shared = analysis.dataset.tests.z, [], 0
    for start in range(0, z.size, CHUNK) if isinstance(z, Spool) else [0]:
        results = analysis.results(slice(start, start + CHUNK) if isinstance(z, Spool) else ...)
        rows = np.flatnonzero(results["reject"])
        shared += int(results["theoretical"].flat[rows].sum())
        if rows.size > _TOP:
            rows = rows[np.argpartition(-np.abs(results["z"].flat[rows]), _TOP)[:_TOP]]
        names = (name for name in ("effect", "z", "p", "q", "theoretical") if name in results)
        parts.append({name: results[name].flat[rows] for name in names} | {"row": rows + start})
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(-np.abs(whole["z"]), kind="stable")[:_TOP]
    return {name: column[order] for name, column in whole.items()}, shared


def python_call(z: object, options: Mapping[str, object]) -> str:
    """The call of ``adjust``, with each container shown by its kind and shape."""
    given = [_shown(z)] * (z is not None) + [
        f"{k}={_shown(one)}" for k, one in options.items() if one is not None
    ]
    return f"empnull.adjust({', '.join(given)})"


def _shown(value: object) -> str:
    if isinstance(value, FittedNull):
        return f"<FittedNull, location {value.loc:.6g}, scale {value.scale:.6g}>"
    is_small = isinstance(value, list | tuple) and len(value) < _LONGEST and all(map(np.isscalar, value))
    if isinstance(value, str | Number) or (is_small and len(repr(value)) < _LONGEST):
        return repr(value)
    shape = getattr(value, "shape", (len(value),) if isinstance(value, list | tuple | set) else ())
    sizes = " × ".join(f"{size:,}" if isinstance(size, int | np.integer) else "?" for size in shape)
    name = f" {value.name!r}" if isinstance(value, pd.Series) and value.name is not None else ""
    return f"<{type(value).__name__}{name}{', ' * bool(sizes)}{sizes}>"
