"""A matrix and its design, fitted once, as a source of tests."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics import arguments
from empnull._basics.errors import InputError
from empnull._basics.types import Bools, Floats
from empnull._samples.model import Statistics
from empnull._samples.scales import AS_THEY_ARE, KINDS
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._features.given import Given
from empnull.adapters._features.tests import SampleFit, Tests
from empnull.adapters._io.table import listing
from empnull.adapters._samples import findings
from empnull.adapters._samples.contrast import Contrast, contrast_of
from empnull.adapters._samples.design import model_for
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.fitting import Fit, fitted
from empnull.adapters._samples.formula import Model
from empnull.adapters._samples.holders import Samples, samples_of, with_own_design
from empnull.adapters._samples.units import Units
from empnull.adapters._tools import conversion

_MOST_LEVELS = 12  # of a term whose shift ``corrected`` removes; more are pairs or subjects


@dataclass(frozen=True)
class Study:
    samples: Samples
    model: Model
    kind: str | None
    blocks: pd.Series[Any] | None
    inside: Bools
    _fits: dict[tuple[bytes, bool], Fit] = field(default_factory=dict)

    @classmethod
    def of(cls, asked: Experiment, given: Given, scratch: Path | None = None) -> Study:
        """With ``scratch`` the numbers of a file are kept there."""
        asked = with_own_design(asked)
        if asked.values is not None and asked.counts is not None:
            raise InputError("values= and counts= both say what the matrix holds. Pass only one of them.")
        kind = asked.values and arguments.one_of("values", asked.values, KINDS)
        samples = samples_of(asked, given, scratch)
        if asked.counts is not None or (kind is None and len(samples.shape) > 1):  # an image is as it is
            kind = "counts" if asked.counts else AS_THEY_ARE
        if not samples.matrix.shape[0] or samples.matrix.shape[1] < 2:
            raise InputError(
                f"samples needs some features, and at least 2 samples; got {samples.matrix.shape}."
            )
        inside = (
            np.full(samples.shape, True) if samples.features.inside is None else samples.features.inside
        )
        return cls(samples, model_for(samples.match, asked), kind, _blocks(samples, asked.block), inside)

    def units(self, contrast: Contrast | None = None) -> Units:
        if self.blocks is None or contrast is None:
            return Units.of(self.model, self.samples.match.sheet.names)
        return Units.in_blocks(self.model, contrast, self.blocks)

    def fit(self, units: Units) -> Fit:
        key, samples = (units.codes.tobytes(), units.within), self.samples
        if key not in self._fits:
            controls = samples.features.known.get("controls")
            controls = np.zeros(self.inside.size, bool) if controls is None else controls.ravel()
            rows, names = np.flatnonzero(self.inside), samples.match.sheet.names
            self._fits[key] = fitted(samples.matrix, rows, controls, self.kind, units, names)
        return self._fits[key]

    def dataset(self, test: Any, baseline: object, is_ordinary: bool) -> Dataset:
        """The tests of one question; if ``is_ordinary``, with the hidden factors left in."""
        samples, contrast = self.samples, contrast_of(self.model, test, baseline)
        units = self.units(contrast)
        estimator = units.checked_estimator(self.model, contrast)
        fit = self.fit(units)
        question, found = fit.model.test(estimator), np.full((7, self.inside.size), np.nan)
        for rows, values in fit.parts(np.flatnonzero(self.inside), "Testing the features"):
            found[:, rows] = np.vstack(question.of(values))
        found = np.where(self.inside, found.reshape(-1, *samples.shape), np.nan)
        ordinary, size = Statistics(*found[3:6]), estimator.shape[1]
        chosen = ordinary if is_ordinary else Statistics(*found[:3])
        z, unadjusted = (conversion.of_moderated(*one, size) for one in (chosen, ordinary))
        own = (
            self.model.variables[contrast.variable]
            if contrast.variable
            else self.model.values @ contrast.weights[0]
        )
        labels = np.asarray(own)[units.first].tolist()
        evidence = findings.Evidence(fit.model, question, units, contrast, labels)
        removal = evidence.removal(z, unadjusted)
        said = SampleFit(
            contrast.words + " against 0" * (not question.follows_mean),
            self.model.formula,
            fit.scale,
            evidence.places(),
            labels,
            evidence.findings(
                samples.match.sheet, self.model, removal, is_ordinary, self.blocks is not None
            ),
            None if is_ordinary else removal,
            evidence.components(),
            evidence.sizes(),
            None if self.blocks is None else (str(self.blocks.name), samples.matrix.shape[1], units.within),
            size,
        )
        label = samples.table.label if samples.table and samples.table.is_file else "the samples"
        dataset = Dataset(
            Tests(
                z, unsigned=size > 1, unadjusted=unadjusted, mean=found[6], samples=said, are_variants=False
            ),
            effects=(chosen.effect, chosen.se) if size == 1 else None,
            notes=[*samples.match.notes, *findings.of_scale(said, int(np.isnan(z[self.inside]).sum()))],
            doubts=[*samples.match.doubts, *findings.of_a_mean(question, self.model)],
            sources=[Source(label, None, {}, f"{samples.matrix.shape[1]:,} samples")],
            measured=samples.match.columns,
            restore=samples.restore,
        )
        return samples.features.tested(dataset)

    def corrected(self) -> Floats:
        """Each sample as it came, in blocks or not."""
        units, each = self.units(), np.eye(len(self.model.names))
        terms = [
            one
            for one in self.model.terms
            if len(one.columns) < _MOST_LEVELS and np.ptp(self.model.values[:, one.columns], axis=0).any()
        ]
        weights = (
            contrast_of(self.model, one.name, None).weights if one.is_factor else each[one.columns]
            for one in terms
        )
        fit, values = self.fit(units), np.full(self.samples.matrix.shape, np.nan)
        tests = [fit.model.test(found) for one in weights if (found := units.estimator(one)) is not None]
        for rows, part in fit.parts(np.flatnonzero(self.inside), "Correcting the features"):
            values[rows] = fit.model.corrected(part, tests)
        values[~self.inside.ravel()] = np.nan
        return values


def _blocks(samples: Samples, block: Any) -> pd.Series[Any] | None:
    sheet = samples.match.sheet
    if block is not None and not (isinstance(block, str) and block in sheet.cells):
        raise InputError(
            f"block must name a column of the design, which has {listing(sheet.cells.columns)}; got"
            f" {block!r:.80}."
        )
    return None if block is None else sheet.typed(None, block).rename(block)
