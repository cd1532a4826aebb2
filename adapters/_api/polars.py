"""The ``empnull`` namespace of Polars' DataFrames and Series, which lends them the pandas accessor."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import pandas as pd

from empnull.adapters._api.accessors import DataFrameAccessor
from empnull.adapters._io.frame import as_pandas


class FrameNamespace:
    """``df.empnull``, with the arguments of ``empnull.DataFrameAccessor``."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def _call(self, name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        method = getattr(DataFrameAccessor(as_pandas(self._frame)), name)
        return method(*arguments, **{key: as_pandas(value) for key, value in options.items()})

    def fit(self, *arguments: Any, **options: Any) -> Any:
        """Estimate the null."""
        return self._call("fit", arguments, options)

    def adjust(self, *arguments: Any, **options: Any) -> Any:
        """Return a new frame with the results added; they are null where a test is missing."""
        result: pd.DataFrame = self._call("adjust", arguments, options)
        series, added = sys.modules["polars"].Series, result.iloc[:, self._frame.width :]
        return self._frame.with_columns(
            series(name, one.tolist() if one.dtype == object else one, nan_to_null=True)
            for name, one in ((name, added[name].to_numpy()) for name in added)
        )


class SeriesNamespace:
    """``series.empnull``, for a Series of z-scores."""

    def __init__(self, series: Any) -> None:
        self._name = series.name or "z"
        self._frame = FrameNamespace(series.to_frame(self._name))

    def fit(self, method: Any = "auto", **options: Any) -> Any:
        """Estimate the null."""
        return self._frame.fit(self._name, method, **options)

    def adjust(self, **options: Any) -> Any:
        """Return a frame of the Series and the results."""
        return self._frame.adjust(self._name, **options)


def register(polars: Any) -> None:
    """Called when Polars is imported, which ``import empnull`` itself never does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a namespace that is there from an earlier import
        polars.api.register_dataframe_namespace("empnull")(FrameNamespace)
        polars.api.register_series_namespace("empnull")(SeriesNamespace)
