"""The hooks that plugins implement."""

from __future__ import annotations

from empnull._basics.markers import hookspec
from empnull._plugins.tool import Tool
from empnull.estimators._base import Estimator
from empnull.noise._base import Noise, NoiseFamily


@hookspec
def empnull_estimators() -> list[Estimator]:  # type: ignore[empty-body]
    """Return the back ends that this plugin offers."""


@hookspec
def empnull_noises() -> list[Noise | NoiseFamily]:  # type: ignore[empty-body]
    """Return the noise laws that this plugin offers."""


@hookspec
def empnull_tools() -> list[Tool]:  # type: ignore[empty-body]
    """Return the tools whose tables this plugin knows."""
