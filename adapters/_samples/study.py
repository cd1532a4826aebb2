"""Make z-scores from a matrix of samples and its design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Bools, Floats, Ints
from empnull._samples.counts import LEAST_COUNT, Counts, look_like_counts
from empnull._samples.model import SampleModel, TTests
from empnull._samples.rotation import Rotation
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._features.given import Given
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.progress import tracked
from empnull.adapters._samples.design import contrast_of
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.findings import fit_of
from empnull.adapters._samples.holders import Samples, samples_of, with_own_design
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._tools import conversion

# The model is learned from this many rows, or this many cells if that is more. Its error is then slight.
_LEARNED_ROWS, _LEARNED_CELLS = 20_000, 3_000_000
_MOST_SAMPLES = 5000  # the work grows with their cube


@dataclass(frozen=True)
class Study:
    samples: Samples
    asked: Experiment
    given: Given

    @classmethod
    def of(cls, asked: Experiment, given: Given, scratch: Path | None = None) -> Study:
        asked = with_own_design(asked)
        return cls(samples_of(asked, given, scratch), asked, given)

    def dataset(self, is_ordinary: bool = False) -> Dataset:
        samples, matrix, features, match = (
            self.samples,
            self.samples.matrix,
            self.samples.features,
            self.samples.match,
        )
        if not matrix.shape[0] or not 1 < matrix.shape[1] <= _MOST_SAMPLES:
            raise InputError(
                f"samples needs some features, and 2 to {_MOST_SAMPLES:,} samples; got {matrix.shape}."
            )
        doubts = list(match.doubts)
        contrast = contrast_of(match.sheet, self.asked, doubts)
        inside, controls = (
            np.full(samples.shape, default) if one is None else one
            for one, default in ((features.inside, True), (features.known.get("controls"), False))
        )
        of_counts = False if self.asked.counts is None and len(samples.shape) > 1 else self.asked.counts
        model, counts = _learned(
            samples, np.flatnonzero(inside), controls.ravel(), contrast.rotation, of_counts
        )
        adjusted, ordinary = (
            TTests(*np.where(inside, one.reshape(-1, *samples.shape), np.nan))
            for one in _all_rows(matrix, model, counts)
        )
        z, unadjusted = (
            conversion.convert({"t": t.effect / t.se, "df": t.freedom}).z for t in (adjusted, ordinary)
        )
        fit = fit_of(model, contrast, match.sheet.names, z, unadjusted, counts is not None, is_ordinary)
        adjusted, z = (ordinary, unadjusted) if is_ordinary else (adjusted, z)
        label = samples.table.label if samples.table and samples.table.is_file else "the samples"
        dataset = Dataset(
            Tests(z, unadjusted=unadjusted, samples=fit, are_variants=False),
            effects=(adjusted.effect, adjusted.se),
            notes=[*match.notes, *contrast.notes, *_untested(counts, int(np.isnan(z[inside]).sum()))],
            doubts=doubts,
            sources=[
                Source(
                    label, None, {}, f"{'counts' if counts else 'values'} of {matrix.shape[1]:,} samples"
                )
            ],
            measured=match.columns,
            restore=samples.restore,
        )
        return features.tested(dataset)


def _learned(
    samples: Samples, rows: Ints, is_control: Bools, rotation: Rotation, of_counts: bool | None
) -> tuple[SampleModel, Counts | None]:
    """The model of a draw from the rows, which is made larger if few of those can be tested."""
    wanted = max(_LEARNED_ROWS, _LEARNED_CELLS // samples.matrix.shape[1])
    order = np.random.default_rng(0).permutation(rows)
    for size in (wanted, 5 * wanted):
        chosen = np.union1d(order[:size], order[is_control[order]][:size])
        values, counts = samples.matrix.take(chosen), None
        for empty in np.flatnonzero(~np.isfinite(values).any(axis=0))[:1]:
            raise InputError(
                f"The sample {samples.match.sheet.names[empty]!r} has no values. Leave it out."
            )
        if look_like_counts(values) if of_counts is None else of_counts:
            for empty in np.flatnonzero(~(values > 0).any(axis=0))[:1]:
                raise InputError(
                    f"The sample {samples.match.sheet.names[empty]!r} has no count above 0. Leave it out."
                )
            counts = Counts.learn(values, rotation.smallest_group)
            values = counts.logged(values)
        if size >= rows.size or 5 * np.isfinite(values).any(axis=1).sum() > wanted:
            break
    return SampleModel.learn(values, rotation, is_control[chosen]), counts


def _all_rows(matrix: Matrix, model: SampleModel, counts: Counts | None) -> Floats:
    """Both kinds of test, each as its three parts, for every row."""
    results = np.empty((2, len(TTests._fields), matrix.shape[0]))
    prepared: Callable[[Floats], Floats] = counts.logged if counts else np.asarray
    for rows, values in tracked(
        matrix.chunks(), "Testing the features", lambda one: one[0].stop / matrix.shape[0]
    ):
        results[:, :, rows] = model.test(prepared(values))
    return results


def _untested(counts: Counts | None, number: int) -> list[str]:
    causes = "constant, or without the values to compare"
    if counts is None:
        return [f"{number:,} features are {causes}, and have no results."] * (number > 0)
    said = (
        "The values are taken to be counts or raw intensities. They are scaled to equal depth, and the"
        " effects are log2 fold changes."
    ) + " Zeros count as missing." * counts.zero_is_missing
    if number:
        said += (
            f" {number:,} features have no results: they do not reach {LEAST_COUNT} in"
            f" {counts.least_samples} samples, or are {causes}."
        )
    return [Note.of(said, remedy("To test the values as they are, pass {counts}.", counts=False))]
