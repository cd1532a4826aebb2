"""Every back end's null, side by side."""

from __future__ import annotations

import inspect
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import EmpnullError, EmpnullWarning, InputError
from empnull._basics.types import Alternative
from empnull._data import screening
from empnull._data.arrays import is_lazy
from empnull._plugins.registry import find_estimator, plugins
from empnull.adapters._analysis.analysis import analyse, read
from empnull.adapters._analysis.procedure import OWN_SIDE
from empnull.adapters._analysis.request import Request
from empnull.adapters._analysis.understand import understand
from empnull.adapters._features.dataset import Dataset

_COLUMNS = ["loc", "scale", "inflation", "null_proportion", "discoveries", "diagnostics", "error"]


def compare(
    z: Any = None,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    alternative: Alternative = OWN_SIDE,
    **options: Any,
) -> pd.DataFrame:
    """One row for each installed back end: its null, and its number of discoveries.

    The codes of a fit's diagnostics are in the table and are not warned of. A back end that fails
    has its reason under ``error``. The arguments are those of ``adjust``.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.two_groups(20_000, 0.3, effects=3.0, seed=0).z
        >>> empnull.compare(z).loc[["auto", "median"], "scale"].round(1).tolist()
        [1.0, 1.7]
    """
    own = {name: options.pop(name) for name in list(options) if _is_an_estimators(name)}
    if "null" in options:
        raise InputError("compare tries every estimator, so it takes no null.")
    request = Request.of(options, alpha=alpha, method=method, alternative=alternative)
    if request.experiment:
        raise InputError("compare is of the nulls of z-scores. With samples, call adjust.")
    if request.given.ld_score is not None:
        raise InputError("With LD scores their regression sets the null, and no estimator does. Call fit.")
    dataset = read(z, request)
    if len(dataset.groups) > 1:
        raise InputError("compare takes one family of tests. Pass one column or group.")
    tests = understand(dataset, request).tests
    if is_lazy(tests.z):  # it would be made again for each back end
        covariate = None if tests.covariate is None else np.asarray(tests.covariate)
        dataset = replace(dataset, tests=replace(tests, z=np.asarray(tests.z), covariate=covariate))
    screening.require_estimable(dataset.tests.summary())
    rows: dict[str, dict[str, object]] = {}
    errors = []
    for name in [info.name for info in plugins() if info.kind == "estimator"]:
        try:
            rows[name] = _row(dataset, request, name, own)
        except Exception as error:  # one broken plugin must not hide the others
            errors.append(error)
            reason = str(error) if isinstance(error, EmpnullError) else f"{type(error).__name__}: {error}"
            rows[name] = {"diagnostics": "", "error": reason}
    if len(errors) == len(rows):
        raise errors[0]
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="method"), columns=_COLUMNS)
    return table.astype({"discoveries": "Int64"})


def _is_an_estimators(option: str) -> bool:
    functions = (find_estimator(info.name).function for info in plugins() if info.kind == "estimator")
    return any(option in list(inspect.signature(one).parameters)[1:] for one in functions)


def _row(dataset: Dataset, request: Request, name: str, own: dict[str, object]) -> dict[str, object]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EmpnullWarning)  # those about the data were given once
        record = analyse([dataset], request.using(name, own), fully=False)[0].record
    codes = dict.fromkeys(found.code for _, null in record.nulls for found in null.diagnostics)
    return {
        **{column: getattr(record.null, column, np.nan) for column in _COLUMNS[:4]},
        "discoveries": record.discoveries,
        "diagnostics": ", ".join(codes),
        "error": "",
    }
