"""Dask arrays and Series: lazy results."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from empnull._basics.errors import InputError
from empnull._data.arrays import as_doubles
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull
from empnull.adapters._calls import fit as _fitting
from empnull.adapters._decisions.outcome import Outcome, local_fdr_of
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.result import Adjusted
from empnull.adapters._decisions.threshold import find_threshold, require_chunkwise
from empnull.adapters._inputs.chunks import reduce_chunks, summarize


def _fit(z: Any, null: Any, options: dict[str, Any]) -> tuple[Summary, FittedNull]:
    if options.get("controls") is not None:
        raise InputError("controls= is refused for Dask input. Fit the controls alone, and pass that null.")
    summary = summarize(z)
    return summary, _fitting.resolve_and_warn(z, summary, null, options)


def _on_floats(function: Callable[[Any], Any], chunk: Any) -> Any:
    return function(as_doubles(chunk))


def _threshold(p: Any, n: int, procedure: Procedure) -> tuple[float, int]:
    def reduce(on_chunk: Callable[[Any], Any], join: Callable[[list[Any]], Any]) -> Any:
        return reduce_chunks(p, partial(_on_floats, on_chunk), join)

    return find_threshold(reduce, n, procedure.alpha, procedure.method)


def adjust(z: Any, null: Any, procedure: Procedure, options: dict[str, Any]) -> Adjusted[Any, Any]:
    require_chunkwise(procedure.method)
    summary, fitted = _fit(z, null, options)
    p, lfdr = procedure.pvalues(fitted, z), local_fdr_of(summary, fitted)
    threshold, found = _threshold(p, summary.n, procedure)
    _, uncorrected = _threshold(procedure.theoretical_pvalues(fitted, z), summary.n, procedure)
    outcome = Outcome(fitted, procedure, summary, lfdr, threshold, found, uncorrected)
    return Adjusted(fitted.standardize(z), p, None, lfdr.apply(z), p <= threshold, outcome)


def multipletests(
    z: Any, null: Any, procedure: Procedure, options: dict[str, Any]
) -> tuple[Any, None, float, float]:
    require_chunkwise(procedure.method)
    summary, fitted = _fit(z, null, options)
    p = procedure.pvalues(fitted, z)
    threshold, _ = _threshold(p, summary.n, procedure)
    sidak = -float(np.expm1(np.log1p(-procedure.alpha) / summary.n))
    return p <= threshold, None, sidak, procedure.alpha / summary.n


def local_fdr(z: Any, null: Any, options: dict[str, Any]) -> Any:
    return local_fdr_of(*_fit(z, null, options)).apply(z)
