"""Which null calls each test."""

from __future__ import annotations

import numpy as np

from empnull._basics.types import Floats
from empnull._data.arrays import elementwise
from empnull._data.labels import is_image
from empnull.adapters._io import images
from empnull.adapters._io.chunks import Column

TIERS = np.array(["neither", "theoretical", "empirical", "both"], object)  # in an image, 0 to 3


def codes_of(reject: Column, theoretical: Column) -> Column:
    return reject * np.uint8(2) + theoretical


def _named(codes: Floats) -> np.ndarray:
    return TIERS[np.nan_to_num(codes).astype(np.intp)]


def tiers_of(reject: Column, theoretical: Column) -> Column:
    """The tiers, in the container of the decisions."""
    if is_image(reject):
        return images.like(
            reject, codes_of(*(images.values_of(one).astype(np.uint8) for one in (reject, theoretical)))
        )
    return elementwise(_named, codes_of(reject, theoretical), object)
