"""Scores, with what goes with each of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from empnull._basics.findings import Diagnostic
from empnull._basics.types import Bools, Floats, Reducer
from empnull._data.summary import Summary, mirrored
from empnull._precision import STANDARD_ERROR
from empnull._samples.scales import Scale
from empnull.adapters._features.groups import Rows
from empnull.adapters._io.chunks import Column, reducer_of, summarize


class Removal(NamedTuple):
    """The share of the groups' shift along the hidden factors that was removed, and the median λ."""

    share: float
    before: float
    after: float
    factors: int

    def __bool__(self) -> bool:
        return self.factors > 0 and self.share >= 0.005


class SampleFit(NamedTuple):
    """How scores were made from a matrix of samples. With blocks, those stand for the samples.

    Attributes:
        tested: The contrast, in words.
        factors: Each sample's place on the leading hidden factors.
        labels: Each sample's value of the tested variable.
        removal: False if no factor was removed.
        components: The samples' principal components before and after, and their shares of the variance.
        sizes: Of the groups that are compared.
        blocks: Their column, the number of samples in them, and whether the test is within them.
        contrasts: The number that are tested together.
    """

    tested: str
    formula: str | None
    scale: Scale
    factors: pd.DataFrame
    labels: Sequence[object]
    findings: tuple[Diagnostic, ...]
    removal: Removal | None
    components: tuple[Floats, Floats]
    sizes: Mapping[str, int]
    blocks: tuple[str, int, bool] | None
    contrasts: int

    @property
    def pooling(self) -> str:
        if self.blocks is None:
            return ""
        name, samples, within = self.blocks
        how = "summed" if self.scale.kind == "counts" else "averaged"
        pooled = (
            f"The {samples:,} samples were {how} into {len(self.labels):,}, and the"
            if samples > len(self.labels)
            else "The"
        )
        return f"{pooled} test was made {'within' if within else 'between'} the levels of {name!r}."


@dataclass(frozen=True)
class Tests:
    """The columns of some tests, which are all in memory, on disk or in Dask.

    Attributes:
        unsigned: Whether ``z`` has only its size.
        covariate_name: The covariate's column, if it came from a table.
        covariate_if_needed: The covariate was not asked for, and is used only if the null clearly
            depends on it.
        sample_size: Of each variant, for the regression on ``ld_score``.
        are_variants: Whether these are the tests of a GWAS; None if nothing says what they are.
        covariate_is_by_group: It is a mean over the groups that are compared. If those differ in size it
            still goes with the sign of z, so the null's location must not follow it.
        unadjusted: For scores from ``samples``, those of the same test with the hidden factors left in.
        mean: For those too, each feature's mean level.
    """

    z: Column
    covariate: Column | None = None
    controls: Bools | None = None
    unsigned: bool = False
    covariate_name: str | None = None
    covariate_if_needed: bool = False
    ld_score: Column | None = None
    sample_size: Column | None = None
    are_variants: bool | None = None
    unadjusted: Floats | None = None
    mean: Floats | None = None
    samples: SampleFit | None = None
    covariate_is_by_group: bool = False

    @property
    def plain(self) -> Column:
        """The scores that the theoretical null tests."""
        return self.z if self.unadjusted is None else self.unadjusted

    @property
    def by_precision(self) -> bool:
        """Whether the covariate is the standard error, which nobody asked for."""
        return self.covariate is not None and self.covariate_name == STANDARD_ERROR

    def take(self, rows: Rows) -> Tests:
        """Some of the tests, in memory."""
        columns = {
            name: getattr(self, name)
            for name in ("z", "covariate", "controls", "ld_score", "sample_size", "unadjusted", "mean")
        }
        return replace(self, **{name: one[rows] for name, one in columns.items() if one is not None})

    @property
    def reduce(self) -> Reducer:
        """Passes each chunk of the scores, and of the covariate if there is one."""
        return reducer_of(self.z, *([] if self.covariate is None else [self.covariate]))

    def summary(self) -> Summary:
        summary = summarize(self.z)
        return mirrored(summary) if self.unsigned else summary
