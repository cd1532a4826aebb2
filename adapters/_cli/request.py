"""What one run of the command is asked to do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from empnull._fit import Settings
from empnull.adapters._decisions.grouping import Job
from empnull.adapters._inputs.conversion import Statistic
from empnull.adapters._tables.base import Reading


@dataclass(frozen=True)
class Request:
    files: Sequence[str]
    reading: Reading
    statistic: Statistic | None
    job: Job
    by: Sequence[str]
    controls: str | None
    mask: str | None
    map: str | None
    covariate: str | None
    pool: bool
    skip_failed_groups: bool
    jobs: int
    output: str | None
    plot: str | None
    save_null: str | None
    prefix: str
    force: bool
    alternative: str | None  # None leaves it to the table

    @property
    def may_find_stacks(self) -> bool:
        """Stacked studies get a null each, unless something else that was asked for needs one null."""
        fitted_here = isinstance(self.job.rule, Settings) and self.job.rule.estimator.empirical
        return fitted_here and not (self.by or self.controls or self.save_null)
