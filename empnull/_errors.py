"""The exceptions and warnings that empnull raises."""

from __future__ import annotations

import sys
import warnings
from types import FrameType


class EmpnullError(ValueError):
    """Base of every error that empnull raises on purpose."""


class InputError(EmpnullError):
    """The data or an argument cannot be used."""


class FitError(EmpnullError):
    """The input is valid, but this estimator cannot find a null in it."""


class PluginError(EmpnullError):
    """A plugin name is unknown or taken, or a plugin breaks its contract."""


class EmpnullWarning(UserWarning):
    """Base of every warning that empnull issues."""


class DiagnosticWarning(EmpnullWarning):
    """The fitted null may be wrong. The same finding is on ``null.diagnostics``."""


class AccuracyWarning(EmpnullWarning):
    """A tail probability lies past the accuracy of a numerically inverted noise law."""


class PluginWarning(EmpnullWarning):
    """An installed plugin could not be loaded."""


def warn(message: str, category: type[EmpnullWarning] = EmpnullWarning) -> None:
    """Issue a warning that points at the first line outside empnull."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "empnull":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
