"""A user's script. CI runs mypy on it, against the installed package."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from typing_extensions import assert_type

import empnull

Floats = np.typing.NDArray[np.floating]
Bools = np.typing.NDArray[np.bool_]

z = np.random.default_rng(0).normal(size=1000)
series: "pd.Series[float]" = pd.Series(z)
null = empnull.fit(z)

assert_type(null.pvalues(z), Floats)
assert_type(null.pvalues([1.0, 2.0]), Floats)
assert_type(null.pvalues(1.5), float)
assert_type(null.pvalues(series), "pd.Series[float]")
assert_type(null.standardize(pd.DataFrame(z)), pd.DataFrame)

result: empnull.Adjusted = empnull.adjust(z)
assert_type(result.q, Floats)
assert_type(empnull.adjust(series).reject, Bools)
empnull.adjust(z, counts="yes")  # type: ignore[arg-type]
empnull.fit(z, loc="0")  # type: ignore[call-overload]
assert_type(result.to_frame(), pd.DataFrame)
assert_type(empnull.multipletests(z), tuple[Bools, Floats, float, float])
assert_type(empnull.local_fdr(z), Floats)

assert_type(empnull.to_z(t=z, df=5), Floats)
assert_type(empnull.to_z(t=2.5, df=5), float)
assert_type(empnull.to_z(effect=series, se=series), "pd.Series[float]")

assert_type(result.plot(), Figure)
assert_type(empnull.plot.qq(result), Axes)
