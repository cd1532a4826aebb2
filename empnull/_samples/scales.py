"""What kind of values a matrix holds, and how they reach a scale on which they can be tested."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._samples.fills import Fills

KINDS = ("counts", "tpm", "intensities", "logs", "proportions")
AS_THEY_ARE = "as they are"
_LEAST_COUNT, _PSEUDOCOUNT = 10, 2.0  # below the first, the logarithm of a count is too coarse to be normal
_LEAST_TPM = 1
_PREVALENCE = 0.25  # of the samples; a sparse table's filter, if the usual one leaves that share of its own
_UNLOGGED, _SKEWED = 100.0, 3.0  # no logarithm is this large; and the top percentile over the median
_NO_COUNT = 100.0  # if the least positive value is this large, they are intensities
_POISSON = 0.7  # the variance over the mean, which counts keep to however small they are
_EDGE = 1e-3  # of a proportion, so that 0 and 1 have a logit


def kind_of(rows: Floats) -> str:
    values = rows[np.isfinite(rows)]
    values = values[:: values.size // 200_000 | 1]
    if not np.any(values > 0):
        return "logs"
    middle, top = np.quantile(values[values > 0], [0.5, 0.99])
    is_unlogged = max(top, values.max() / 3) > _UNLOGGED and top > _SKEWED * middle
    if values.min() < 0:  # after a background was subtracted
        return "intensities" if is_unlogged and np.mean(values < 0) < 0.2 else "logs"
    is_whole = np.all(values == values.round())
    if (is_whole or is_unlogged) and values[values > 0].min() > _NO_COUNT:
        return "intensities"
    if is_whole:
        return "counts" if values.max() >= _LEAST_COUNT else AS_THEY_ARE
    if values.max() <= 1 or _are_shares(rows):
        return "proportions"
    if not is_unlogged:
        return "logs"
    totals, complete = np.nansum(rows, axis=0), rows[np.isfinite(rows).all(axis=1)]
    means = complete.mean(axis=1)
    low = (
        complete[(means > 0) & (means <= np.quantile(means[means > 0], 1 / 3))] if means.any() else rows[:0]
    )
    is_scaled = np.ptp(totals) < 0.01 * totals.mean()
    return (
        "tpm"
        if is_scaled or (low.size and np.median(low.var(axis=1) / low.mean(axis=1)) < _POISSON)
        else "counts"
    )


def _are_shares(rows: Floats) -> bool:
    """Whether each sample's values are parts of 1, or of 100."""
    totals = np.nansum(rows, axis=0)
    return bool(totals.max() < 1.01 or np.allclose(totals, 100, rtol=0.005))


class Scale(NamedTuple):
    """How values become log2 values.

    Attributes:
        depths: What each sample is divided by, if the values are logged.
        floor: What is added to them then.
        least: The value that a feature must reach in ``least_samples`` to be tested; 0 if it must be seen.
    """

    kind: str
    depths: Floats | None = None
    floor: float = 0.0
    least: float = 0.0
    least_samples: int = 0
    fills: Fills = Fills()

    @classmethod
    def learn(cls, rows: Floats, kind: str, smallest_group: float) -> Scale:
        if kind == AS_THEY_ARE or (kind == "proportions" and not _are_shares(rows)):
            return cls(kind)
        if kind == "logs":
            return cls(kind, fills=Fills.find(rows))
        if kind == "intensities":
            fills = Fills.find(np.log2(np.where(rows > 0, rows, np.nan)))
            return cls(
                kind,
                _median_ratios(2 ** fills.emptied(np.log2(np.where(rows > 0, rows, np.nan)))),
                fills=fills,
            )
        # As edgeR's filter asks: the smallest group, or most of a large one.
        samples = max(round(min(smallest_group, 10 + 0.7 * (smallest_group - 10))), 2)
        if kind == "tpm":
            return cls(kind, _median_ratios(rows), _LEAST_TPM, _LEAST_TPM, samples)
        # The least share that a sample can have is that of one read.
        read = 1 if kind == "counts" else np.median(np.where(rows > 0, rows, np.inf).min(axis=0))
        usual = cls(kind, read * _median_ratios(rows), _PSEUDOCOUNT, _LEAST_COUNT, samples)
        totals = np.nansum(rows, axis=0)
        totals = read * totals / np.exp(np.log(totals).mean())
        sparse = cls(kind, totals, _PSEUDOCOUNT, 0, max(round(_PREVALENCE * rows.shape[1]), 3))
        return sparse if usual.passes(rows).sum() < _PREVALENCE * sparse.passes(rows).sum() else usual

    @property
    def offsets(self) -> Floats | float:
        return 0.0 if self.depths is None else np.log2(self.depths)

    @property
    def words(self) -> str:
        """What the values are taken for, and what is done with them."""
        is_sparse = self.floor and not self.least
        scaled = "scaled by " + ("their totals" if is_sparse else "median ratios (Anders and Huber 2010)")
        floor = f"log2(x + {self.floor:g})"
        said = {
            "counts": f"counts, {scaled} and taken to {floor}",
            "tpm": f"TPM, FPKM or the like, {scaled} and taken to {floor}",
            "intensities": f"raw intensities, {scaled} and taken to log2, with 0 and less as missing",
            "proportions": f"relative abundances, {scaled} and taken to {floor} in units of one read"
            if self.floor
            else "proportions, and taken to their log2 odds",
        }.get(self.kind, "logs or other values that need no scaling")
        return f"The values were taken to be {said}.{self.fills.words}"

    @property
    def filter(self) -> str:
        """What a feature must do to be tested, if anything."""
        return f"{f'reach {self.least:g}' if self.least else 'occur'} in {self.least_samples} samples" * (
            self.least_samples > 0
        )

    def passes(self, rows: Floats) -> Bools:
        reaches = rows / self.depths >= self.least if self.least else rows > 0  # type: ignore[operator]
        return np.asarray(reaches.sum(axis=1) >= self.least_samples)

    def logged(self, rows: Floats) -> Floats:
        """A new array, in which a row that is too low is missing."""
        is_share = self.kind == "proportions" and self.depths is None
        if self.kind not in ("logs", "intensities", AS_THEY_ARE) and np.any(
            (rows < 0) | (is_share and rows > 1)
        ):
            stray = np.nanmin(rows) if np.any(rows < 0) else np.nanmax(rows)
            raise InputError(f"The values are taken to be {self.kind}, but one of them is {stray:g}.")
        if is_share:
            return np.log2((rows + _EDGE) / (1 + _EDGE - rows))
        if self.depths is None:
            return self.fills.emptied(rows)
        if self.kind == "intensities":
            return self.fills.emptied(np.log2(np.where(rows > 0, rows, np.nan))) - self.offsets
        return np.where(self.passes(rows)[:, None], np.log2(rows / self.depths + self.floor), np.nan)


def _median_ratios(rows: Floats) -> Floats:
    """Each sample's depth, as its median ratio to the others (Anders and Huber 2010)."""
    present = (rows > 0) & np.isfinite(rows)
    seen = present.sum(axis=1)
    chosen = seen >= max(np.quantile(seen, 0.75), 1)  # a ratio to 0 says nothing
    chosen |= (present & ~present[chosen].any(axis=0)).any(axis=1)
    logs = np.log(np.where(present, rows, np.nan)[chosen])
    logs -= np.nanmean(logs, axis=1, keepdims=True)
    ratios = (np.median if present[chosen].all() else np.nanmedian)(logs, axis=0)
    return np.asarray(np.exp(ratios - ratios.mean()))
