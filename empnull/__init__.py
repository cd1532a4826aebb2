"""Estimate the null distribution of many z-scores, and test against it."""

from __future__ import annotations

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
from empnull._basics.remedies import Remedy
from empnull._conformance import check_estimator, check_noise
from empnull._data.sample import Sample
from empnull._data.summary import Summary
from empnull._null.fitted import FittedNull, Interval, Intervals
from empnull._null.storage import load
from empnull._plugins.hookspecs import hookimpl
from empnull._plugins.registry import PluginInfo, plugins, register, unregister
from empnull.adapters import plot
from empnull.adapters._decisions.adjust import Adjusted, adjust
from empnull.adapters._decisions.compare import compare
from empnull.adapters._fitting import fit, summarize
from empnull.adapters._frames.accessors import DataFrameAccessor, SeriesAccessor
from empnull.adapters._inputs.conversion import to_z
from empnull.adapters._inputs.extras import MissingExtraError
from empnull.adapters._statsmodels.stand_ins import (
    NullDistribution,
    local_fdr,
    local_fdr_correction,
    multipletests,
)
from empnull.adapters._tools.read import read_table
from empnull.estimators._base import Estimate, Estimator, Problem
from empnull.noise._base import Noise, NoiseFamily

__version__ = "0.1.0"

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
    "MissingExtraError",
    "Noise",
    "NoiseFamily",
    "NullDistribution",
    "PluginError",
    "PluginInfo",
    "PluginWarning",
    "Problem",
    "Remedy",
    "Sample",
    "SeriesAccessor",
    "Summary",
    "adjust",
    "check_estimator",
    "check_noise",
    "compare",
    "fit",
    "hookimpl",
    "load",
    "local_fdr",
    "local_fdr_correction",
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
