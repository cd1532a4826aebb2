"""Type aliases shared across the package."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from typing_extensions import Never, TypeVar

    Other = TypeVar("Other", default=Never)  # an image, an xarray or a Dask collection comes back as one
else:
    Other = Any

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Alternative: TypeAlias = Literal["two-sided", "greater", "less"]
Array: TypeAlias = NDArray[Any] | Sequence[float] | Sequence[Sequence[float]]  # what gives an array back


class Labelled(Protocol):
    """A pandas Series or DataFrame, without importing pandas."""

    @property
    def iloc(self) -> Any: ...


# Applies the first function to every chunk of a study, and joins the results with the second.
Reducer: TypeAlias = Callable[[Callable[..., Any], Callable[[list[Any]], Any]], Any]
