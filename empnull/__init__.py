"""Estimate the null distribution of many z-scores, and test against it."""

from __future__ import annotations

from wrapt import register_post_import_hook as _when_imported

from empnull import _checkout as _checkout  # first: it makes empnull.adapters importable
from empnull import noise, paper, rates, simulate
from empnull._basics.errors import (
    AccuracyWarning,
    DiagnosticWarning,
    EmpnullError,
    EmpnullWarning,
    FitError,
    InputError,
    PluginError,
    PluginWarning,
)
from empnull._basics.findings import Diagnostic
from empnull._basics.markers import hookimpl
from empnull._basics.remedies import Remedy
from empnull._basics.version import __version__ as __version__
from empnull._conformance import check_estimator, check_noise
from empnull._data.sample import Sample
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull, Interval, Intervals, NullAt
from empnull._null.given import load
from empnull._plugins.registry import BUILT_IN as _BUILT_IN
from empnull._plugins.registry import PluginInfo, plugins, register, unregister
from empnull._plugins.tool import Tool
from empnull.adapters import plot
from empnull.adapters._api import polars as _polars
from empnull.adapters._api.accessors import DataFrameAccessor, SeriesAccessor
from empnull.adapters._api.adjust import adjust
from empnull.adapters._api.compare import compare
from empnull.adapters._api.fit import fit
from empnull.adapters._api.meta import Meta, meta
from empnull.adapters._api.read_table import read_table
from empnull.adapters._api.result import Adjusted
from empnull.adapters._api.study import Study, fit_samples
from empnull.adapters._api.to_z import to_z
from empnull.adapters._io.chunks import summarize
from empnull.adapters._io.extras import MissingExtraError
from empnull.adapters._statsmodels.corrections import (
    false_discovery_control,
    fdrcorrection,
    fdrcorrection_twostage,
    multipletests,
)
from empnull.adapters._statsmodels.local import local_fdr, local_fdr_correction
from empnull.adapters._statsmodels.null_distribution import NullDistribution
from empnull.adapters._tools import builtin as _tools
from empnull.estimators._base import Estimate, Estimator, Problem
from empnull.noise._base import Noise, NoiseFamily

_BUILT_IN.append(_tools)
Summary._fit = fit  # noqa: SLF001
_when_imported(_polars.register, "polars")

__all__ = [
    "AccuracyWarning",
    "Adjusted",
    "DataFrameAccessor",
    "Diagnostic",
    "DiagnosticWarning",
    "EmpnullError",
    "EmpnullWarning",
    "Estimate",
    "Estimator",
    "FitError",
    "FittedNull",
    "InputError",
    "Interval",
    "Intervals",
    "Meta",
    "MissingExtraError",
    "Noise",
    "NoiseFamily",
    "NullAt",
    "NullDistribution",
    "PluginError",
    "PluginInfo",
    "PluginWarning",
    "Problem",
    "Remedy",
    "Sample",
    "SeriesAccessor",
    "Study",
    "Summary",
    "Tool",
    "adjust",
    "check_estimator",
    "check_noise",
    "compare",
    "false_discovery_control",
    "fdrcorrection",
    "fdrcorrection_twostage",
    "fit",
    "fit_samples",
    "hookimpl",
    "load",
    "local_fdr",
    "local_fdr_correction",
    "meta",
    "multipletests",
    "noise",
    "paper",
    "plot",
    "plugins",
    "rates",
    "read_table",
    "register",
    "simulate",
    "summarize",
    "to_z",
    "unregister",
]


def _main() -> None:
    from empnull.adapters._cli.command import run

    run()
