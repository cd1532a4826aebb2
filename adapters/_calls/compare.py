"""Every back end's null, side by side."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from empnull._basics.errors import EmpnullError, InputError
from empnull._basics.types import Alternative
from empnull._data import screening
from empnull._data.arrays import as_doubles
from empnull._plugins.registry import find_noise, plugins
from empnull.adapters._calls.study import Extras, read
from empnull.adapters._decisions.family import decide
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.rule import resolve, rule_of

_COLUMNS = ["loc", "scale", "inflation", "null_proportion", "discoveries", "diagnostics", "error"]


def compare(
    z: Any = None,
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
    extras = Extras.taken_from(options)
    options["noise"] = find_noise(options.get("noise", "gaussian"), options)
    study = read(z, extras, rule_of("auto", {}), alternative)
    if len(study.groups) > 1:
        raise InputError("compare takes one family of tests. Pass one column or group.")
    tests = replace(study.tests, z=as_doubles(study.tests.z))
    summary = tests.summary()
    screening.require_estimable(summary)
    rows: dict[str, dict[str, Any]] = {}
    errors = []
    for name in [info.name for info in plugins() if info.kind == "estimator"]:
        try:
            null = resolve(rule_of(name, options), tests, summary)
        except Exception as error:  # one broken plugin must not hide the others
            errors.append(error)
            reason = str(error) if isinstance(error, EmpnullError) else f"{type(error).__name__}: {error}"
            rows[name] = {"diagnostics": "", "error": reason}
            continue
        rows[name] = {
            **{column: getattr(null, column) for column in _COLUMNS[:4]},
            "discoveries": decide(tests, summary, null, procedure, fully=False).outcome.discoveries,
            "diagnostics": ", ".join(finding.code for finding in null.diagnostics),
            "error": "",
        }
    if len(errors) == len(rows):
        raise errors[0]
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="method"), columns=_COLUMNS)
    return table.astype({"discoveries": "Int64"})
