import subprocess
import sys

import numpy as np
import pytest

import empnull

polars = pytest.importorskip("polars")


def test_a_frame_comes_back_with_the_columns_that_pandas_gets(z):
    frame = polars.DataFrame({"z": [None, *z[1:]], "lab": ["a", "b"] * 2500, "seen": [[1]] * 5000})
    result, expected = frame.empnull.adjust("z", by="lab"), frame.to_pandas().empnull.adjust("z", by="lab")
    assert result.select(frame.columns).equals(frame)
    assert np.array_equal(result["emp_q"].to_numpy(), expected.emp_q, equal_nan=True)
    assert (result["emp_q"].null_count(), result["emp_reject"].dtype) == (1, polars.Boolean)
    assert frame["z"].empnull.fit() == empnull.fit(np.append(np.nan, z[1:]))


def test_polars_is_not_imported_and_may_come_later():
    code = (
        "import sys, empnull; assert 'polars' not in sys.modules; import polars; polars.Series([1]).empnull"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
