"""Dask arrays and Series: lazy results."""

from __future__ import annotations

from functools import partial
from typing import Any

from empnull._data.arrays import elementwise
from empnull.adapters._decisions.family import FamilyResult
from empnull.adapters._decisions.rule import Tests


def lazy_results(tests: Tests, outcome: FamilyResult) -> dict[str, Any]:
    significance = outcome.significance.portable()
    more = {} if tests.covariate is None else {"covariate": tests.covariate}
    columns = {
        name: elementwise(partial(significance.column, name), tests.z, **more)
        for name in ("z", "p", "lfdr", "ranked")
    }
    return columns | {"q": None, "reject": columns["ranked"] <= outcome.threshold}
