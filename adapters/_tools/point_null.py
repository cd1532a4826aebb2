"""Tables whose tests have no point null, or whose rows were chosen by their results."""

from __future__ import annotations

import numpy as np
from scipy import special

from empnull._basics.types import Floats
from empnull.adapters._io.batch import Batch
from empnull.adapters._tools.names import guess, is_fold_change
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.schema import Schema

_LEAST_ROWS = 30  # that it takes to see either
_INSIDE = 0.1  # share of the rows with a statistic of exactly 0
_RANK = 30  # without a cut, the smallest fold change is about this many times below the one of this rank


def _fold_change(schema: Schema) -> int | None:
    """The column of log fold changes that goes with the statistic."""
    table = schema.table
    found = [
        j for j, name in enumerate(table.fields) if is_fold_change(name) and guess(name).role == "effect"
    ]
    own = [j for j in found if j in schema.places.values() or j in schema.known.get("sign", ())]
    chosen = own or (found if len(found) == 1 else [])
    return chosen[0] if chosen and table.peek(chosen[0]) is not None else None


def threshold_of(schema: Schema) -> str | None:
    """Why the table's tests are against a fold-change threshold, if they are."""
    if schema.tool and schema.tool.refusal:
        return schema.tool.refusal
    index = _fold_change(schema)
    if index is None:
        return None
    preview = Preview(schema.table)
    size = np.abs(preview.column(index))
    found = _flat_inside(preview, size) or _shifted_pvalues(preview, size)
    name = schema.table.fields[index]
    return (
        f"its tests are against a fold-change threshold, of about {found:.2g} in {name!r}"
        if found
        else None
    )


def _flat_inside(preview: Preview, size: Floats) -> float | None:
    """A statistic that is exactly 0 for all the fold changes up to some size."""
    for index in preview.of_role("z", "t", "statistic"):
        statistic = preview.column(index)
        inside = (statistic == 0) & (size > 0)
        if inside.sum() >= max(_LEAST_ROWS, _INSIDE * size.size):
            limit = float(np.quantile(size[inside], 0.99))
            # A one-sided threshold test is 0 for all the effects of the other sign too.
            others = size[np.abs(statistic) > 0]
            edge = float(others.min()) if others.size else limit
            if np.sum(size[inside] < 1.01 * min(limit, edge)) > 0.3 * inside.sum():
                return edge
    return None


def _shifted_pvalues(preview: Preview, size: Floats) -> float | None:
    """P-values that are those of ``(|effect| - threshold) / se``, in one tail or in two."""
    errors = preview.of_role("se")
    p_columns = preview.p_columns((j, "p") for j in preview.of_role("p"))
    if len(errors) != 1 or len(p_columns) != 1:
        return None
    p, se = preview.pvalues(p_columns[0]), preview.column(errors[0])
    rows = (p > 1e-200) & (p < 0.9) & (se > 0) & (size > se)
    for tails, direction in ((1, 1), (2, 1), (1, -1)) if rows.sum() >= _LEAST_ROWS else ():
        implied = size[rows] + direction * special.ndtri(p[rows] / tails) * se[rows]
        low, middle, high = np.quantile(implied, [0.25, 0.5, 0.75])
        if middle > 0.2 * np.median(se[rows]) and high - low < 0.02 * middle:
            return float(middle)
    return None


class CutWatch:
    """Follows the smallest fold changes through a table, to see whether small ones were left out."""

    def __init__(self, schema: Schema) -> None:
        self.table, self.index = schema.table, _fold_change(schema)
        self.smallest, self.columns = np.empty(0), [] if self.index is None else [self.index]

    def add(self, batch: Batch) -> None:
        if self.index is not None:
            sizes = np.abs(self.table.numbers(batch, self.index, strict=False))
            limit = self.smallest[-1] if self.smallest.size == _RANK else np.inf
            self.smallest = np.unique(np.append(self.smallest, sizes[sizes < limit]))[:_RANK]

    def reason(self) -> str | None:
        if self.index is None or self.smallest.size < _RANK:
            return None
        least, step = self.smallest[0], (self.smallest[-1] - self.smallest[0]) / (_RANK - 1)
        if (
            least < (_RANK / 2 if step > np.diff(self.smallest).min() * 1.5 else 3) * step
        ):  # rounded: even steps
            return None
        name = self.table.fields[self.index]
        return f"it was cut by fold change, or to its top hits: no {name!r} is within {least:.2g} of 0"
