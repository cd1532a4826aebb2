"""What the model of the samples found, in numbers and in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Floats
from empnull._samples import checks
from empnull._samples.model import LEAST_FEATURES, LEAST_FREEDOM, SampleModel, Test
from empnull._samples.scales import AS_THEY_ARE
from empnull.adapters._features.tests import Removal, SampleFit
from empnull.adapters._io.table import listing
from empnull.adapters._samples.contrast import Contrast
from empnull.adapters._samples.formula import Model
from empnull.adapters._samples.sheet import Sheet, text_of
from empnull.adapters._samples.units import Units
from empnull.noise._base import NORMAL_QUARTILE

_LEADING = 5  # factors whose places are kept
_OUTLYING = 4.0  # times the median sample's variance
_INFLATED = 1.1  # below this median λ there is too little to apportion
_DEPENDENT = 1.5  # times the variance that the test allows for
_KEPT = {
    "spread": (
        "The groups lie far apart along a hidden factor, and they also differ in many features besides."
    ),
    "separation": (
        "The samples vary along the very difference between the groups, as when they respond unequally."
    ),
}


class Evidence(NamedTuple):
    model: SampleModel
    test: Test
    units: Units
    contrast: Contrast
    labels: Sequence[object]

    def places(self) -> pd.DataFrame:
        places = self.test.places(_LEADING)
        index = pd.Index(list(self.units.names), name="sample", tupleize_cols=False)
        return pd.DataFrame(places, index, [f"factor {number + 1}" for number in range(places.shape[1])])

    def components(self) -> tuple[Floats, Floats]:
        return checks.components(self.model, self.test)

    def sizes(self) -> dict[str, int]:
        labels = list(map(text_of, self.labels))
        return {level: labels.count(level) for level in self.contrast.levels or ()}

    def removal(self, z: Floats, unadjusted: Floats) -> Removal:
        share = float(np.mean([one.believed for one in self.test.shifts]))
        before, after = (
            float((np.nanmedian(np.abs(one)) / NORMAL_QUARTILE) ** 2) for one in (unadjusted, z)
        )
        return Removal(share, before, after, self.model.factors.variances.size)

    def findings(
        self, sheet: Sheet, model: Model, removal: Removal, is_ordinary: bool, has_blocks: bool
    ) -> tuple[Diagnostic, ...]:
        mislabelled = list(self._mislabelled(has_blocks))
        doubt = next((one.doubt for one in self.test.shifts if one.doubt), None)
        found = [*[self._factors(removal)] * (not is_ordinary), *mislabelled, *self._outlying()]
        if doubt and not (is_ordinary or mislabelled):
            cause = (
                f"{_KEPT[doubt]} So that shift is mostly kept as real. If it is a batch, many calls are"
                " false."
            )
            advice = (
                "Look at the samples' places on the factors, and name any batch in {formula}, or pass"
                " {controls}."
            )
            found.append(finding("groups-on-a-factor", cause, remedy(advice, formula=None, controls=None)))
        return (*found, *islice(self._dependent(sheet, model), 1))

    def _factors(self, removal: Removal) -> Diagnostic:
        if self.model.learned is None:
            return finding(
                "few-samples",
                f"Hidden factors cannot be learned: that takes {LEAST_FEATURES} features and"
                f" {LEAST_FREEDOM} more samples than coefficients, and there are"
                f" {np.count_nonzero(self.model.plain.rest):,} and {self.model.factors.freedom}. So this"
                " is the ordinary moderated t test.",
            )
        said, (share, before, after, number) = "No hidden factor is removed.", removal
        explained = float(np.clip((before - after) / (before - 1), 0, 1)) if before > _INFLATED else None
        if removal:
            said = (
                f"The median z² is {before:.2f} times a null's in the ordinary test, and {after:.2f}"
                " times without the hidden factors."
            )
            said += f" They explain {explained:.0%} of the excess." if explained is not None else ""
            said += (
                f" The rest looks real, so only {share:.0%} of the groups' shift along them is removed."
                * (share < 0.9)
            )
        return finding(
            "hidden-factors",
            f"{said} A batch that coincides with the groups leaves no trace within them, and passes for"
            " real effects.",
            remedy("Only {controls} can show one.", controls=None),
            warns=False,
            **{
                "inflation_before": before,
                "inflation_after": after,
                "explained": explained,
                "removed": share,
                "factors": number,
            },
        )

    def _mislabelled(self, has_blocks: bool) -> Iterator[Diagnostic]:
        levels, labels, suspects = self.contrast.levels or {}, np.array(list(map(text_of, self.labels))), {}
        for first, second in islice(combinations(levels, 2), 15):
            estimator = self.units.estimator((levels[second] - levels[first])[None])
            for at in (
                ()
                if estimator is None
                else checks.with_the_other_group(
                    self.model, estimator[:, 0], labels == first, labels == second
                ).tolist()
            ):
                suspects[self.units.names[at]] = str(labels[at]), first if labels[at] == second else second
        if suspects:
            places = (
                f"{name!r} is labelled {own!r} but sits with {other!r}"
                for name, (own, other) in suspects.items()
            )
            names = list(map(str, suspects))
            advice = remedy(
                "Check the records. To test without it, pass {exclude}.",
                exclude=None if has_blocks else names,
            )
            yield finding(
                "mislabelled-sample",
                f"The sample {'; '.join(places)}. It is tested as labelled.",
                advice,
                samples=names,
            )

    def _outlying(self) -> Iterator[Diagnostic]:
        variances = checks.own_variances(self.model)
        if outlying := [str(self.units.names[at]) for at in np.flatnonzero(variances > _OUTLYING).tolist()]:
            cause = (
                f"Far from the other samples: {listing(outlying, 5)}, with up to {variances.max():.0f}"
                " times"
                " the usual variance. That counts as a hidden factor, but check for a failed sample."
            )
            yield finding("outlying-sample", cause, warns=False, samples=outlying)

    def _dependent(self, sheet: Sheet, model: Model) -> Iterator[Diagnostic]:
        others = [name for name in sheet.variables if name not in model.variables]
        codes = {
            name: pd.factorize(sheet.cells[name].iloc[self.units.first], use_na_sentinel=False)[0]
            for name in others
        }
        alike = [
            name for name in others if checks.dependence(self.model, self.test, codes[name]) > _DEPENDENT
        ]
        if alike := sorted(alike, key=lambda name: -codes[name].max()):  # the finest may explain the others
            cause = (
                f"Samples with the same {' or '.join(map(repr, alike))} are far more alike than the others."
                " The test takes them to be independent, so many of its calls may be false."
            )
            yield finding(
                "dependent-samples", cause, remedy("Pass {block}.", block=alike[0]), columns=alike
            )
        if lost := self.units.design.freedom - self.model.factors.freedom:
            cause = (
                f"The samples lack {lost} of their degrees of freedom, as when one is there twice or a"
                " batch was subtracted before, so the calls are in doubt. Use each sample once, and the"
                " values as measured."
            )
            yield finding("dependent-samples", cause, lost=lost)


def of_a_mean(test: Test, model: Model) -> list[str]:
    if test.follows_mean or not any(one.is_factor for one in model.terms):
        return []
    advice = remedy(
        "To compare groups, pass a level as {test} with a {baseline}.", test=None, baseline=None
    )
    return [Note.of("This tests one group's mean against 0, and is no comparison of groups.", advice)]


def of_scale(fit: SampleFit, untested: int) -> list[str]:
    """What the values were taken for, and what became of blocks and of features without results."""
    scale, notes = fit.scale, list[str]()
    if scale.kind != AS_THEY_ARE:
        advice = remedy(
            "If that is wrong, say what they are with {values}, or pass {counts} to test them as they are.",
            values=None,
            counts=False,
        )
        notes.append(Note.of(scale.words, advice))
    if untested:
        low = f"do not {scale.filter}, or " * bool(scale.filter)
        notes.append(
            f"{untested:,} features have no results: they {low}are constant, or lack the values to compare."
        )
    return notes + [fit.pooling] * bool(fit.blocks)
