"""Make z-scores from a matrix of samples and its design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Bools, Floats, Ints
from empnull._data.labels import is_image
from empnull._fit import Settings
from empnull._samples.counts import LEAST_COUNT, Counts, look_like_counts
from empnull._samples.model import SampleModel, TTests
from empnull._samples.rotation import Rotation
from empnull.adapters._analysis.request import Request
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._io.progress import tracked
from empnull.adapters._io.table import Table
from empnull.adapters._samples.design import Experiment, contrast_of
from empnull.adapters._samples.findings import fit_of
from empnull.adapters._samples.holders import Samples, samples_in_file, samples_of, with_own_design
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._scores.arrays import read_arrays
from empnull.adapters._scores.tables import read_frame
from empnull.adapters._tools import conversion

# The model is learned from this many rows, or this many cells if that is more. Its error is then slight.
_LEARNED_ROWS, _LEARNED_CELLS = 20_000, 3_000_000
_MOST_SAMPLES = 5000  # the work grows with their cube
_ROW = "\0number"  # a name that no column has


def read_samples(held: object, request: Request, scratch: Path | None = None) -> Dataset:
    """``held`` is the frame of an accessor or the command's table, which then are the samples."""
    assert request.experiment is not None
    asked = with_own_design(
        request.experiment if held is None else replace(request.experiment, samples=held)
    )
    named = [
        request.covariate,
        request.controls,
        *(request.by if isinstance(request.by, list) else [request.by]),
    ]
    beside = [one for one in named if isinstance(one, str)]
    if isinstance(held, Table) and scratch is not None:
        return _tested(samples_in_file(held, asked, scratch, beside), asked, request, held.label)
    return _tested(samples_of(asked, beside), asked, request, "the samples")


def _features(features: object, request: Request) -> Dataset:
    """The rows' numbers go through the readers of scores, which find their groups, mask and controls."""
    request = replace(request, experiment=None)
    if not isinstance(features, pd.DataFrame):
        return read_arrays(features, request)
    numbered = features.copy()
    numbered[_ROW] = np.arange(1.0, len(features) + 1)
    if request.mask is not None:
        return read_arrays(numbered[_ROW], request)
    unasked = {name: False for name in ("by", "covariate") if getattr(request, name) is None}
    return read_frame(numbered, replace(request, statistic={"z": _ROW}, **unasked))  # type: ignore[arg-type]


def _tested(samples: Samples, asked: Experiment, request: Request, label: str) -> Dataset:
    matrix = samples.matrix
    if not matrix.shape[0] or not 1 < matrix.shape[1] <= _MOST_SAMPLES:
        raise InputError(
            f"samples needs some features, and 2 to {_MOST_SAMPLES:,} samples; got {matrix.shape}."
        )
    contrast = contrast_of(samples.sheet, asked, samples.names)
    dataset = _features(samples.features, request)
    numbers = dataset.tests.z
    is_test, rows = ~np.isnan(numbers), np.nan_to_num(numbers, nan=1).astype(np.intp) - 1
    is_control = np.zeros(matrix.shape[0], bool)
    if dataset.tests.controls is not None:
        is_control[rows[dataset.tests.controls & is_test]] = True
    of_counts = False if asked.counts is None and is_image(samples.features) else asked.counts
    model, counts = _learned(samples, np.sort(rows[is_test]), is_control, contrast.rotation, of_counts)
    adjusted, ordinary = (
        TTests(*np.where(is_test, one[:, rows], np.nan)) for one in _all_rows(matrix, model, counts)
    )
    z, unadjusted = (
        conversion.convert({"t": t.effect / t.se, "df": t.freedom}).z for t in (adjusted, ordinary)
    )
    fit = fit_of(model, contrast, samples.names, z, unadjusted, counts is not None)
    if isinstance(request.null, Settings) and not request.estimates:
        adjusted, z, fit = ordinary, unadjusted, fit._replace(findings=())
    notes = [
        *samples.notes,
        *contrast.notes,
        *dataset.notes,
        *_untested(counts, int(np.isnan(z[is_test]).sum())),
    ]
    return replace(
        dataset,
        tests=replace(dataset.tests, z=z, unadjusted=unadjusted, samples=fit, are_variants=False),
        effects=(adjusted.effect, adjusted.se),
        no_null=None,
        doubts=(),
        notes=notes,
        sources=[
            Source(label, None, {}, f"{'counts' if counts else 'values'} of {matrix.shape[1]:,} samples")
        ],
    )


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
            raise InputError(f"The sample {samples.names[empty]!r} has no values. Leave it out.")
        if look_like_counts(values) if of_counts is None else of_counts:
            for empty in np.flatnonzero(~(values > 0).any(axis=0))[:1]:
                raise InputError(f"The sample {samples.names[empty]!r} has no count above 0. Leave it out.")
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
