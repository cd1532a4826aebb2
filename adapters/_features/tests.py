"""Scores, with what goes with each of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from empnull._basics.findings import Diagnostic
from empnull._basics.types import Bools, Floats, Reducer
from empnull._data.summary import Summary, mirrored
from empnull.adapters._features.groups import Rows
from empnull.adapters._io.chunks import Column, reducer_of, summarize


class Removal(NamedTuple):
    """The share of the groups' shift along the hidden factors that was removed, and the median λ."""

    share: float
    before: float
    after: float


class SampleFit(NamedTuple):
    """How scores were made from a matrix of samples.

    Attributes:
        tested: The contrast, in words.
        factors: Each sample's place on the leading hidden factors.
        labels: Each sample's value of the tested variable.
        removal: None if no factor was removed.
    """

    tested: str
    formula: str | None
    of_counts: bool
    factors: pd.DataFrame
    labels: Sequence[object]
    findings: tuple[Diagnostic, ...]
    removal: Removal | None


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
    samples: SampleFit | None = None
    covariate_is_by_group: bool = False

    @property
    def plain(self) -> Column:
        """The scores that the theoretical null tests."""
        return self.z if self.unadjusted is None else self.unadjusted

    def take(self, rows: Rows) -> Tests:
        """Some of the tests, in memory."""
        columns = {
            name: getattr(self, name)
            for name in ("z", "covariate", "controls", "ld_score", "sample_size", "unadjusted")
        }
        return replace(self, **{name: one[rows] for name, one in columns.items() if one is not None})

    @property
    def reduce(self) -> Reducer:
        """Passes each chunk of the scores, and of the covariate if there is one."""
        return reducer_of(self.z, *([] if self.covariate is None else [self.covariate]))

    def summary(self) -> Summary:
        summary = summarize(self.z)
        return mirrored(summary) if self.unsigned else summary
