"""The exceptions and warnings that empnull raises."""

from __future__ import annotations

import inspect
import warnings
from types import FrameType
from typing import TypeVar

from empnull._basics.remedies import Remedy, with_remedies

_Error = TypeVar("_Error", bound="EmpnullError")


class EmpnullError(ValueError):
    """Base of every error that empnull raises on purpose.

    Attributes:
        remedies: The advice in the message that names options, as data.
    """

    remedies: tuple[Remedy, ...] = ()


def advised(kind: type[_Error], cause: str, *remedies: Remedy) -> _Error:
    """An error whose message ends in remedies."""
    error = kind(with_remedies(cause, remedies))
    error.remedies = remedies
    return error


def prefixed(prefix: str, error: _Error, *more: Remedy) -> _Error:
    """The same error, with the place where it arose and any further remedies."""
    longer = type(error)(with_remedies(f"{prefix}{error}", more))
    longer.remedies = (*error.remedies, *more)
    return longer


class InputError(EmpnullError):
    """The data or an argument cannot be used."""


class FitError(EmpnullError):
    """The input is valid, but this estimator cannot find a null in it."""


class PluginError(EmpnullError):
    """A plugin name is unknown or taken, or a plugin breaks its contract."""


class EmpnullWarning(UserWarning):
    """Base of every warning that empnull issues."""

    remedies: tuple[Remedy, ...] = ()


class DiagnosticWarning(EmpnullWarning):
    """The calls may be wrong. The same finding is on ``null.diagnostics``."""


class AccuracyWarning(EmpnullWarning):
    """A tail probability lies past the accuracy of a numerically inverted noise law."""


class PluginWarning(EmpnullWarning):
    """An installed plugin could not be loaded."""


def warn(
    message: str, category: type[EmpnullWarning] = EmpnullWarning, remedies: tuple[Remedy, ...] = ()
) -> None:
    """Issue a warning that points at the first line outside empnull."""
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "empnull":
        frame = frame.f_back
        level += 1
    warning = category(message)
    warning.remedies = remedies
    warnings.warn(warning, stacklevel=level)
