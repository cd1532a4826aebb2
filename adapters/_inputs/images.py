"""What an image of nibabel says about its values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Bools
from empnull._data.labels import matched

Image: TypeAlias = Any  # nibabel is optional
BACKGROUND = Note.of(
    "Voxels that are 0 are taken to be outside the brain.",
    remedy("To choose them, pass {mask}.", mask=None),
)


def statistic_of(image: Image) -> dict[str, float]:
    """The degrees of freedom, if the header says that the image is of t."""
    kind, parameters, _ = (
        image.header.get_intent() if hasattr(image.header, "get_intent") else ("", [0], "")
    )
    return {"df": float(parameters[0])} if kind == "t test" and parameters[0] > 0 else {}


def described(columns: Mapping[str, Any]) -> str:
    df = columns.get("df")
    return f"an image of {next(iter(columns))}" + (
        f" on {df:g} degrees of freedom" if isinstance(df, int | float) else ""
    )


def foreground(image: Image) -> Bools:
    values = image.get_fdata(caching="unchanged")
    return np.asarray((values != 0) & ~np.isnan(values))


def like(image: Image, values: np.ndarray) -> Image:
    values = values.astype(np.uint8) if values.dtype == bool else values
    result = type(image)(values, image.affine, image.header)
    result.set_data_dtype(values.dtype)
    if hasattr(result.header, "set_intent"):  # it is no longer the statistic that the header names
        result.header.set_intent("none")
        result.header["cal_min"] = result.header["cal_max"] = 0
    return result


def stacked(volumes: Sequence[Image]) -> Image:
    """One image with these as its volumes."""
    first = volumes[0]
    values = [matched(first, one, f"Image number {number}") for number, one in enumerate(volumes, 1)]
    if len({one.shape for one in values}) > 1:
        raise InputError(f"The images must have one shape; got {sorted({one.shape for one in values})}.")
    return type(first)(np.stack(values, axis=-1), first.affine)
