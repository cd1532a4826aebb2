"""Put a matrix of new values into a container like the one that the samples came in."""

from __future__ import annotations

import sys
from typing import Any

import pandas as pd

from empnull._basics.types import Floats
from empnull._data.arrays import is_lazy
from empnull._data.labels import is_image, is_xarray
from empnull.adapters._io import images
from empnull.adapters._io.frame import as_pandas
from empnull.adapters._samples.holders import Samples
from empnull.adapters._tools.identifiers import is_annotation


def like_the_input(held: Any, samples: Samples, values: Floats) -> Any:
    """It has only the samples that were used. A sparse matrix becomes dense, and a file a DataFrame."""
    columns, names, index = samples.match.columns, list(samples.match.sheet.names), samples.features.index
    if len(samples.shape) > 1:
        image = images.like(held if is_image(held) else held[0], values.reshape(*samples.shape, -1))
        return image if is_image(held) else [image.slicer[..., at] for at in range(len(columns))]
    if hasattr(type(held), "obs"):
        return sys.modules["anndata"].AnnData(values.T, held.obs.iloc[columns].copy(), held.var.copy())
    if is_xarray(held):
        return held.isel({held.dims[not samples.is_turned]: columns}).copy(
            data=values.T if samples.is_turned else values
        )
    if isinstance(frame := as_pandas(held), pd.DataFrame) and not samples.is_turned:
        others = sorted(set(range(frame.shape[1])) - set(columns))
        kept = [
            at
            for at in others
            if frame.dtypes.iloc[at].kind not in "iuf" or is_annotation(str(frame.columns[at]))
        ]
        new = pd.DataFrame(values, frame.index, frame.columns[columns])
        new = pd.concat([frame.iloc[:, kept], new], axis=1) if kept else new
        return new if frame is held else sys.modules["polars"].from_pandas(new)
    if samples.table is not None and (index is not None or isinstance(frame, pd.DataFrame)):
        values = pd.DataFrame(values, index, names)  # type: ignore[assignment]
    values = values.T if samples.is_turned else values
    return sys.modules["dask.array"].from_array(values) if is_lazy(held) else values
