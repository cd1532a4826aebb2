"""All results at once: the null, rescaled z, p, q, local fdr and the decisions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.types import Alternative, Array, Bools, Floats, Labelled, Other
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.analysis import analysed
from empnull.adapters._analysis.procedure import OWN_SIDE
from empnull.adapters._analysis.request import Request
from empnull.adapters._api.result import Adjusted, adjusted

_LONGEST = 200  # characters of an argument that is shown as it is


def adjust(
    z: Array | Labelled | Other | None = None,
    *,
    alpha: float = 0.05,
    method: str = "fdr_bh",
    null: Any = "auto",
    alternative: Alternative = OWN_SIDE,
    conservative: bool | float = False,
    noise: Any = None,
    effect: Any = None,
    se: Any = None,
    p: Any = None,
    sign: Any = None,
    covariate: Any = None,
    controls: Any = None,
    ld_score: Any = None,
    by: Any = None,
    axis: int | str | None = None,
    mask: Any = None,
    tiers: bool = False,
    shrink: bool = False,
    samples: Any = None,
    design: Any = None,
    formula: str | None = None,
    test: Any = None,
    baseline: object = None,
    block: str | None = None,
    values: str | None = None,
    counts: bool | None = None,
    exclude: str | Sequence[object] | None = None,
    columns: str | None = None,
    layer: str | None = None,
    **options: Any,
) -> Adjusted[Floats | Other, Bools | Other]:
    """Estimate the null, and test every score against it.

    Args:
        z: The scores, as for ``fit``; a result of scipy, statsmodels or Scanpy; a tool's DataFrame; a
            nibabel image; or an xarray. With a Dask collection the results are lazy, and ``method``
            must be ``"fdr_bh"``, ``"fdr_by"``, ``"qvalue"`` or ``"bonferroni"``.
        alpha: The error rate to control.
        method: Any correction of statsmodels' ``multipletests``; ``"qvalue"``, which is BH times the
            null share; or ``"fdr_local"``, the largest set whose mean local fdr is at most ``alpha``.
        null: The name of an estimator, a fitted null, or a frozen scipy distribution.
        alternative: ``"two-sided"``, ``"greater"`` or ``"less"``. If it is not given, one-sided tests
            stay one-sided.
        conservative: Use each test's worst p-value over the guaranteed region; see
            ``FittedNull.pvalues``. It changes ``p``, ``q`` and ``reject``.
        noise: The law of the null, as in ``fit``; by default the normal.
        effect: In place of ``z``, estimates with their standard errors ``se``.
        se: Those standard errors.
        p: In place of ``z``, p-values.
        sign: Numbers with the direction of each p-value.
        covariate: A number for each test, such as mean expression or allele frequency. The null follows
            it, and tests are ranked with the share of effects at their value. False keeps the input from
            using its own.
        controls: The tests known to be null, as in ``fit``.
        ld_score: For a GWAS, as in ``fit``.
        by: A label for each test, to give each group its own null and correction.
        axis: The same for each line of tests along this axis: with 0, each column.
        mask: Which values are tests. By default an image's zeros are not.
        tiers: Have ``emp_tier`` in ``to_frame()``.
        shrink: With effects and standard errors, add each effect's posterior mean and 95% interval.
        samples: In place of ``z``, a matrix of features by samples: an array, a DataFrame, a file, a sparse
            matrix, a Dask array, images or an AnnData. Hidden factors are then learned from it and removed.
        design: With ``samples``, a label or a number for each sample; a sample sheet or its file; or a
            design matrix. A sheet chooses the samples by their names.
        formula: The model in the sheet's columns, such as ``"~ batch + condition"``.
        test: What to test, as in ``Study.test``; by default the formula's last term.
        baseline: The level to compare with; by default the first.
        block: The sheet's column of donors or libraries, whose samples belong together.
        values: What the matrix holds: ``"counts"``, ``"tpm"``, ``"intensities"``, ``"logs"`` or
            ``"proportions"``. By default the values show it.
        counts: Whether the values are counts. False tests them as they are.
        exclude: The names of samples to leave out.
        columns: The family of columns to test if each sample has several, such as ``"iBAQ *"``.
        layer: The layer of an AnnData to test in place of ``X``.
        **options: In place of ``z``, the other keywords of ``to_z``; ``pool``, ``on_error`` and ``n_jobs``
            for groups, as in ``DataFrameAccessor.adjust``; ``intent``, if an image's header does not say
            what it holds; and those of ``fit``, such as ``min_scale``.

    Examples:
        >>> import empnull
        >>> z = empnull.simulate.two_groups(20_000, 0.0, scale=1.4, seed=0).z  # nothing to find
        >>> result = empnull.adjust(z)
        >>> result.discoveries, result.theoretical_discoveries > 200
        (0, True)
    """
    named = {**locals(), **options, "z": None, "options": {}}
    return adjusted(analysed(z, Request.of(named)), python_call("empnull.adjust", z, named))


def python_call(function: str, z: object, options: Mapping[str, object]) -> str:
    """The call, with each container shown by its kind and shape."""
    unsaid = {"conservative": False, "tiers": False, "shrink": False, "alternative": OWN_SIDE}
    said = {
        k: one
        for k, one in options.items()
        if k != "options" and one is not None and one is not unsaid.get(k)
    }
    given = [_shown(z)] * (z is not None) + [f"{name}={_shown(one)}" for name, one in said.items()]
    return f"{function}({', '.join(given)})"


def _shown(value: object) -> str:
    if isinstance(value, FittedNull):
        return f"<FittedNull, location {value.loc:.6g}, scale {value.scale:.6g}>"
    is_small = isinstance(value, list | tuple) and len(value) < _LONGEST and all(map(np.isscalar, value))
    if isinstance(value, str | Number) or (is_small and len(repr(value)) < _LONGEST):
        return repr(value)
    shape = getattr(value, "shape", (len(value),) if isinstance(value, list | tuple | set) else ())
    sizes = " × ".join(f"{size:,}" if isinstance(size, int | np.integer) else "?" for size in shape)
    name = f" {value.name!r}" if isinstance(value, pd.Series) and value.name is not None else ""
    return f"<{type(value).__name__}{name}{', ' * bool(sizes)}{sizes}>"
