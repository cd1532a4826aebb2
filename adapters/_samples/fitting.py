"""Take a matrix to its scale and learn its model, from a draw of the rows if they are many."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Bools, Floats, Ints
from empnull._samples.model import SampleModel
from empnull._samples.scales import AS_THEY_ARE, Scale, kind_of
from empnull.adapters._io.progress import progress, tracked
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._samples.units import Units, members

# The model is learned from so many rows, but from at least and at most so many cells.
_LEARNED_ROWS, _LEARNED_CELLS, _MOST_CELLS = 20_000, 3_000_000, 64_000_000
_SINGLE_FROM = 1_000_000  # cells, from where the rows of a cohort are held as single floats
_GLANCE = 400_000  # cells that show what kind of values these are


class Fit(NamedTuple):
    """``rows`` are those of the matrix that the model was learned from."""

    matrix: Matrix
    scale: Scale
    logged: Callable[[Floats], Floats]
    rows: Ints
    model: SampleModel

    def parts(self, wanted: Ints, label: str) -> Iterator[tuple[Ints | slice, Floats | None]]:
        """The wanted rows and their values; None stands for those that the model holds."""
        if self.rows.size == wanted.size:
            yield self.rows, None
            return
        for rows, values in tracked(
            self.matrix.chunks(), label, lambda one: one[0].stop / self.matrix.shape[0]
        ):
            yield rows, self.logged(values)


def _drawn(rows: Ints, number: int) -> Ints:
    return rows if rows.size <= number else np.sort(np.random.default_rng(0).permutation(rows)[:number])


def _scale(matrix: Matrix, rows: Ints, kind: str, smallest_group: float, names: Sequence[object]) -> Scale:
    cells = _GLANCE if kind in ("logs", AS_THEY_ARE) else _LEARNED_CELLS
    values = matrix.take(_drawn(rows, max(cells // matrix.shape[1], 500)))
    is_seen = np.isfinite(values) if kind in ("logs", AS_THEY_ARE) else values > 0
    if empty := [names[at] for at in np.flatnonzero(~is_seen.any(axis=0)).tolist()]:
        advice = remedy("Leave it out, with {exclude}.", exclude=empty)
        raise advised(InputError, f"The sample {empty[0]!r} has no values, or none above 0.", advice)
    return Scale.learn(values, kind, smallest_group)


def fitted(
    matrix: Matrix, rows: Ints, controls: Bools, kind: str | None, units: Units, names: Sequence[object]
) -> Fit:
    """Counts of one unit are summed before they are logged, and other values are averaged afterwards."""
    kind = kind or kind_of(matrix.take(_drawn(rows, max(_GLANCE // matrix.shape[1], 100))))
    is_pooled, group = len(units.names) < len(names), units.design.smallest_group
    if is_pooled and kind == "counts":
        matrix, names, is_pooled = matrix.summed(members(units.codes)), units.names, False
    scale = _scale(matrix, rows, kind, group, names)
    logged, offsets = scale.logged, np.broadcast_to(scale.offsets, len(names))
    if is_pooled:
        offsets = np.bincount(units.codes, offsets) / np.bincount(units.codes)
        matrix, logged = matrix.averaged(members(units.codes), scale.logged), Scale(AS_THEY_ARE).logged
    width = matrix.shape[1]
    wanted = min(max(_LEARNED_ROWS, _LEARNED_CELLS // width), _MOST_CELLS // width)
    with progress("Fitting the samples") as show:
        for size in (wanted, min(5 * wanted, _MOST_CELLS // width)):  # more, if few of them can be tested
            chosen = np.union1d(_drawn(rows, size), _drawn(rows[controls[rows]], size // 2))
            kept = np.float32 if chosen.size * width > _SINGLE_FROM and width > 200 else np.float64
            values = matrix.take(chosen, logged, kept, lambda done: show(0.3 * done))
            if size >= rows.size or 5 * np.sum(~np.isnan(np.fmax.reduce(values, axis=1))) > wanted:
                break
        model = SampleModel.learn(
            values, units.design.basis, offsets, controls[chosen], lambda done: show(0.3 + 0.7 * done)
        )
    return Fit(matrix, scale, logged, chosen, model)
