"""A null that is given, and not fitted here."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from empnull._basics.errors import InputError
from empnull._basics.findings import finding
from empnull._data.summary import Summary
from empnull._null import storage
from empnull._null.fitted import FittedNull, was_fitted_to
from empnull.noise._from_scipy import split


def load(path: str | os.PathLike[str]) -> FittedNull:
    """Read a null that ``FittedNull.save`` wrote, to apply it to new data."""
    return FittedNull(**storage.from_json(Path(path).read_bytes()))


def as_null(null: Any) -> FittedNull:
    """Read a fitted null, a frozen scipy distribution, or the ``(loc, scale)`` of a normal."""
    if isinstance(null, FittedNull):
        return null
    if hasattr(null, "dist"):
        noise, loc, scale = split(null)
        return FittedNull(loc, scale, noise=noise)
    if isinstance(null, tuple) and len(null) == 2:
        return FittedNull(*null)
    if isinstance(getattr(null, "fitted", None), FittedNull):  # the NullDistribution stand-in
        return as_null(null.fitted)
    raise InputError(
        "null must be the name of an estimator, a fitted null or a frozen scipy"
        f" distribution; got {null!r}."
    )


def for_tests(null: FittedNull, summary: Summary, may_be_its_own: bool) -> FittedNull:
    """A given null keeps its findings only for the tests that they are about."""
    if not null.diagnostics or (
        may_be_its_own and null.method != "samples" and was_fitted_to(null, summary)
    ):
        return null
    said = finding(
        "given-null",
        "This null was fitted to other tests, and that fit had warnings, which its own summary gives.",
    )
    is_in_doubt = null.method != "samples" and any(one.warns for one in null.diagnostics)
    return replace(null, diagnostics=(said,) * is_in_doubt)
