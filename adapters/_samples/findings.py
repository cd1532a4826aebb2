"""What the model of the samples found, in numbers and in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from empnull._basics.findings import Diagnostic, finding
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull._samples.model import LEAST_FEATURES, LEAST_FREEDOM, SampleModel
from empnull.adapters._features.tests import Removal, SampleFit
from empnull.adapters._io.table import listing
from empnull.adapters._samples.design import Contrast
from empnull.noise._base import NORMAL_QUARTILE

_LEADING = 5  # factors whose places are kept
_OUTLYING = 4.0  # times the median sample's variance
_INFLATED = 1.1  # λ; below it there is too little inflation to apportion
_BLIND_SPOT = (
    "A batch that coincides with the groups leaves no trace within them, and passes for real effects."
)


def _inflation(z: Floats) -> float:
    return float((np.nanmedian(np.abs(z)) / NORMAL_QUARTILE) ** 2)


def _factors(model: SampleModel, z: Floats, unadjusted: Floats) -> Diagnostic:
    if model.hidden is None:
        return finding(
            "few-samples",
            f"Hidden factors cannot be learned: that takes {LEAST_FEATURES} features and {LEAST_FREEDOM}"
            f" more samples than coefficients, and there are {np.sum(~np.isnan(z)):,} and"
            f" {model.rotation.residuals.shape[1]}. So this is the ordinary moderated t test, with nothing"
            " removed.",
        )
    before, after, shift = _inflation(unadjusted), _inflation(z), model.hidden.shift
    explained = float(np.clip((before - after) / (before - 1), 0, 1)) if before > _INFLATED else None
    said = (
        f"The inflation λ is {before:.2f} in the ordinary test, and {after:.2f} without the hidden factors."
    )
    if explained is not None:
        said += f" They explain {explained:.0%} of the excess,"
        said += f" and {1 - explained:.0%} looks like real difference."
    if shift.believed < 0.9:
        said += (
            " The groups differ by more than the factors account for, so only"
            f" {shift.believed:.0%} of their shift along the factors is removed."
        )
    return finding(
        "hidden-factors",
        f"{said} {_BLIND_SPOT}",
        remedy("Only {controls} can show one.", controls=None),
        warns=False,
        inflation_before=before,
        inflation_after=after,
        explained=explained,
        removed=shift.believed,
        factors=model.hidden.factors.number,
    )


def fit_of(
    model: SampleModel,
    contrast: Contrast,
    names: Sequence[object],
    z: Floats,
    unadjusted: Floats,
    counts: bool,
    is_ordinary: bool,
) -> SampleFit:
    findings, variances = [_factors(model, z, unadjusted)], model.sample_variances()
    if model.hidden and model.hidden.shift.is_ambiguous:
        cause = (
            "The calls are in doubt. The groups lie far apart along a hidden factor, and they also differ"
            " in many features besides. So that shift is mostly kept as real, and if the factor is a"
            " batch, many calls are false."
        )
        advice = remedy(
            "Look at the samples' places on the factors, and name any batch in {formula}, or pass"
            " {controls}.",
            formula=None,
            controls=None,
        )
        findings.append(finding("groups-on-a-factor", cause, advice))
    if outlying := [str(name) for name, one in zip(names, variances, strict=True) if one > _OUTLYING]:
        cause = (
            f"Far from the other samples: {listing(outlying, 5)}, with up to {variances.max():.0f} times"
            " the usual variance. That counts as a hidden factor, but check for a failed or mislabelled"
            " sample."
        )
        findings.append(finding("outlying-sample", cause, warns=False, samples=outlying))
    if lost := contrast.rotation.residuals.shape[1] - model.rotation.residuals.shape[1]:
        cause = (
            f"The samples lack {lost} of their degrees of freedom, as when one is there twice or a batch"
            " was subtracted before, so the calls are in doubt. Use each sample once, and the values as"
            " measured."
        )
        findings.append(finding("dependent-samples", cause, lost=lost))
    places = model.places(_LEADING)
    columns = [f"factor {number + 1}" for number in range(places.shape[1])]
    factors = pd.DataFrame(places, pd.Index(list(names), name="sample"), columns)
    found = findings[0].details
    removal = (
        Removal(found["removed"], found["inflation_before"], found["inflation_after"])
        if found.get("factors")
        else None
    )
    if is_ordinary:
        findings, removal = (
            [one for one in findings if one.code in ("dependent-samples", "outlying-sample")],
            None,
        )
    return SampleFit(
        contrast.words, contrast.formula, counts, factors, contrast.labels, tuple(findings), removal
    )
