"""Every back end's null, side by side."""

from __future__ import annotations

from typing import Any

import pandas as pd

from empnull._basics.errors import EmpnullError
from empnull._basics.types import Alternative
from empnull._data import screening
from empnull._data.arrays import as_doubles
from empnull._data.controls import summarise_controls
from empnull._data.summary import Summary
from empnull._plugins.registry import find_noise, plugins
from empnull.adapters._calls import fit as _fitting
from empnull.adapters._decisions.procedure import Procedure

_COLUMNS = ["loc", "scale", "inflation", "null_proportion", "discoveries", "diagnostics", "error"]


def compare(
    z: Any,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    alternative: Alternative = "two-sided",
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
    procedure = Procedure.checked(alpha, method, alternative, False)
    values = as_doubles(z)
    summary = Summary(values)
    screening.require_estimable(summary)
    options["noise"] = find_noise(options.get("noise", "gaussian"), options)
    controls = summarise_controls(z, options.get("controls"))
    rows: dict[str, dict[str, Any]] = {}
    errors = []
    for name in [info.name for info in plugins() if info.kind == "estimator"]:
        try:
            null = _fitting.resolve(_fitting.rule_of(name, options), summary, controls)
        except Exception as error:  # one broken plugin must not hide the others
            errors.append(error)
            reason = str(error) if isinstance(error, EmpnullError) else f"{type(error).__name__}: {error}"
            rows[name] = {"diagnostics": "", "error": reason}
            continue
        rows[name] = {
            **{column: getattr(null, column) for column in _COLUMNS[:4]},
            "discoveries": procedure.count(procedure.pvalues(null, values)),
            "diagnostics": ", ".join(finding.code for finding in null.diagnostics),
            "error": "",
        }
    if len(errors) == len(rows):
        raise errors[0]
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="method"), columns=_COLUMNS)
    return table.astype({"discoveries": "Int64"})
