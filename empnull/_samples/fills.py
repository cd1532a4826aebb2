"""Values that stand in gaps. Measurements do not pile up on one number, and these do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.types import Floats

_ROWS = 0.03  # the share of the rows that must show a fill
_BELOW = 4.0  # standard deviations of a row, by which a constant must lie below its values
_LEAST_STEP, _ROUNDING = 0.25, 0.011  # of logs: from a row's fill to its least value, and its tolerance


def _lowest(logs: Floats) -> tuple[Floats, Floats]:
    """Each row's least value, and the step to its next."""
    least = np.fmin.reduce(logs, axis=1)
    return least, np.fmin.reduce(np.where(logs > least[:, None], logs, np.nan), axis=1) - least


class Fills(NamedTuple):
    """A constant for the whole matrix; or one step below each row's least value, which may be no step."""

    constant: float | None = None
    step: float | None = None

    @classmethod
    def find(cls, logs: Floats) -> Fills:
        logs = np.where(np.isfinite(logs), logs, np.nan)
        least, steps = _lowest(logs)
        logs, least, steps = (one[steps > 0] for one in (logs, least, steps))
        enough = max(_ROWS * len(logs), 10)
        if len(logs) < enough:
            return cls()
        if (at_floor := least == least.min()).sum() >= enough:
            rest = np.where(logs[at_floor] > least.min(), logs[at_floor], np.nan)
            spread = np.median(
                np.nanstd(rest, axis=1)[np.isfinite(rest).sum(axis=1) > 1].tolist() or [np.inf]
            )
            # Logs of small counts pile up too, but so does each sample's next value.
            above = np.where(logs > least.min(), logs, np.inf)
            is_ladder = np.median(np.sum(above == above.min(axis=0), axis=0)) > 3
            return (
                cls(float(least.min()))
                if np.median(steps[at_floor]) > _BELOW * spread and not is_ladder
                else cls()
            )
        ordered = np.sort(steps)
        counts = np.searchsorted(ordered, ordered + _ROUNDING) - np.searchsorted(
            ordered, ordered - _ROUNDING
        )
        step = ordered[np.argmax(counts * (ordered > _LEAST_STEP))]
        has_step = np.abs(steps - step) <= _ROUNDING
        is_beside = np.abs(np.abs(ordered - step) - 0.08) < 0.05
        is_piled = has_step.sum() >= enough + 5 * counts.max(initial=0, where=is_beside)
        if step > _LEAST_STEP and is_piled and np.unique(least[has_step]).size > has_step.sum() / 5:
            return cls(step=float(np.median(steps[has_step])))
        ties = [
            np.sum((logs == edge[:, None]).sum(axis=1) > 1)
            for edge in (least, np.fmax.reduce(logs, axis=1))
        ]
        is_tied = ties[0] >= enough + 10 * ties[1] and np.unique(least).size > len(logs) / 5
        return cls(step=0.0) if is_tied else cls()

    @property
    def words(self) -> str:
        if self.constant is not None:
            return (
                f" The lowest value, {self.constant:.4g} on the log scale, fills gaps and counted as"
                " missing."
            )
        return " Gaps had been filled from each row's minimum, and those values counted as missing." * (
            self.step is not None
        )

    def emptied(self, logs: Floats) -> Floats:
        """A new array, with gaps in place of the fills."""
        if self.step is None:
            return logs.copy() if self.constant is None else np.where(logs == self.constant, np.nan, logs)
        least, steps = _lowest(logs)
        is_least = logs == least[:, None]
        has_fill = np.abs(steps - self.step) <= _ROUNDING if self.step else is_least.sum(axis=1) > 1
        return np.where(is_least & has_fill[:, None], np.nan, logs)
