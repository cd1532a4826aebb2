"""Imports of optional dependencies."""

from __future__ import annotations

import importlib
from typing import Any

from empnull._basics.errors import EmpnullError


class MissingExtraError(EmpnullError, ImportError):
    """An optional dependency is not installed. The message has the install command."""


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {module.split('.')[0]}, which comes with the {extra} extra: pip install"
            f' "empnull[{extra}]", or pip install ".[{extra}]" in a clone. ({error})'
        ) from error
