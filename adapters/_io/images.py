"""The values of any image of nibabel, and results as an image of the same kind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Bools, Floats
from empnull._data.labels import is_image, matched
from empnull.adapters._io.extras import require

Image: TypeAlias = Any  # nibabel is optional
BACKGROUND = Note.of(
    "Voxels that are 0 are taken to be outside the brain.",
    remedy("To choose them, pass {mask}.", mask=None),
)
AFNI_EXTENSION = 4
_GEOMETRY = (1008, 1009)  # NIfTI's intents for points and triangles


@dataclass(frozen=True, eq=False)
class Voxels:
    """Values in the place of an image's own. Space comes first, and then any volumes."""

    values: Floats
    image: Image

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def affine(self) -> Floats | None:
        return getattr(self.image, "affine", None)

    def get_fdata(self, caching: str = "") -> Floats:
        return self.values


def is_gifti(image: Image) -> bool:
    return hasattr(image, "darrays")


def is_cifti(image: Image) -> bool:
    return hasattr(image, "nifti_header")


def on_a_grid(held: Any) -> Any:
    """A surface as ``Voxels``, with a column for each map if there are several; all else as it is."""
    if not is_image(held) or not (is_gifti(held) or is_cifti(held)):
        return held
    if is_cifti(held):
        maps = held.get_fdata(caching="unchanged").T
    else:
        if not held.darrays or any(
            one.intent in _GEOMETRY or one.data.squeeze().ndim != 1 for one in held.darrays
        ):
            raise InputError("This GIFTI image is no map with one value for each vertex. It may be a mesh.")
        maps = np.column_stack([one.data.ravel() for one in held.darrays]).astype(float)
    return Voxels(maps[:, 0] if maps.shape[1] == 1 else maps, held)


def values_of(image: Image) -> Floats:
    return np.asarray(on_a_grid(image).get_fdata(caching="unchanged"))


def space_axes(image: Image) -> int:
    image = image.image if isinstance(image, Voxels) else image
    return 1 if is_gifti(image) or is_cifti(image) else min(len(image.shape), 3)


def foreground(image: Image) -> Bools:
    values = values_of(image)
    return np.asarray((values != 0) & ~np.isnan(values))


def like(image: Image, values: np.ndarray) -> Image:
    """Its header no longer names the statistic, which these values are not."""
    image = image.image if isinstance(image, Voxels) else image
    values = values.astype(np.uint8) if values.dtype == bool else values
    if is_gifti(image):
        gifti = require("nibabel.gifti", "nifti")
        maps = values.reshape(len(values), -1).T.astype(np.float32)
        names = [{"Name": one.meta["Name"]} if "Name" in one.meta else {} for one in image.darrays]
        arrays = [gifti.GiftiDataArray(one, meta=name) for one, name in zip(maps, names, strict=False)]
        return type(image)(meta=image.meta, darrays=arrays)
    if is_cifti(image):
        result = type(image)(values.reshape(len(values), -1).T, image.header, image.nifti_header)
        result.set_data_dtype(values.dtype)
        return result
    kind = type(image) if type(image).rw else require("nibabel", "nifti").Nifti1Image
    if kind.__name__ == "MGHImage" and values.dtype == np.float64:  # which has no doubles
        values = values.astype(np.float32)
    result = kind(values, image.affine, image.header if kind is type(image) else None)
    result.set_data_dtype(values.dtype)
    header = result.header
    if hasattr(header, "set_intent"):
        header.set_intent("none")
        header.extensions[:] = [one for one in header.extensions if one.get_code() != AFNI_EXTENSION]
    if "descrip" in getattr(header, "keys", list)():
        header["descrip"], header["cal_min"], header["cal_max"] = b"", 0, 0
    return result


def stacked(volumes: Sequence[Image]) -> Image:
    """One image with these as its volumes."""
    first = volumes[0]
    values = [matched(first, one, f"Image number {number}") for number, one in enumerate(volumes, 1)]
    if len({one.shape for one in values}) > 1:
        raise InputError(f"The images must have one shape; got {sorted({one.shape for one in values})}.")
    return like(first, np.stack(values, axis=-1))
