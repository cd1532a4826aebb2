import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import empnull
from tests.helpers import assert_same_null, quiet

R = np.random.default_rng(0)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        lambda z: z.reshape(10, 5, 100),
        lambda z: z.astype("float32"),
        lambda z: [*map(Decimal, z), None, pd.NA],
        lambda z: np.ma.masked_equal(np.append(z, 999.0), 999.0),
        lambda z: pd.Series([*z, None], dtype="Float64"),
        lambda z: pd.Series([*z, None], dtype="double[pyarrow]"),
        lambda z: pd.Series(z, index=["same"] * z.size).sort_values(),
        lambda z: pd.DataFrame(z.reshape(-1, 2)).astype("Float64"),
    ],
)
def test_every_container_gives_the_same_null(z, null, convert):
    fitted = empnull.fit(convert(z))
    assert fitted.n == z.size
    assert_same_null(fitted, null.loc, null.scale, within=1e-4)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([], "empty"),
        ([np.nan] * 100, "missing"),
        (np.full(1000, 2.5), "constant"),
        (np.zeros(300_000), "constant"),
        (1e7 + 1e-8 * R.normal(size=1000), "nearly constant"),
        (R.choice([-1, 0, 1], 1000), "only 3 distinct"),
        (R.normal(size=20), "Too few tests.*50"),
        (np.append(R.normal(size=100), [np.inf] * 200), "infinite"),
        (["1.5", "2"] * 100, "numeric; got text"),
        (pd.Series(["1.5", "2"] * 100), "numeric"),
        ([1.0, None, "x"], "'x' at position 2"),
        (pd.Series(pd.date_range("2020", periods=100)), "dates"),
        (R.random(100) < 0.5, "booleans"),
        (R.normal(size=100) + 1j, "complex"),
        ([[1, 2], [3]], "rectangular"),
        ({"a": 1}, "dict"),
        (R.random(1000), "p-values"),
        (R.beta(0.3, 1, 300_000).round(3), "p-values"),
        (np.abs(R.normal(size=1000)), "unsigned"),
        (np.abs(R.normal(size=300_000)).round(2), "unsigned"),
        (R.chisquare(5, 1000), "unsigned"),
        (np.log10(R.random(1000)), "unsigned"),
        (3 + R.exponential(size=200), "top hits"),
    ],
)
@pytest.mark.parametrize(
    "function", [empnull.fit, empnull.adjust, empnull.multipletests, empnull.local_fdr]
)
def test_bad_input_names_its_cause(function, bad, cause):
    with pytest.raises(empnull.InputError, match=cause):
        function(bad)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale": 0}, "scale must be greater than 0"),
        ({"loc": np.nan}, "loc must be a finite"),
        ({"max_nonnull": 0.5}, "below 0.5"),
        ({"scale": 0.5, "min_scale": 1}, "only one"),
        ({"max_nonull": 0.1}, "max_nonull"),
        ({"method": "fourier", "adapt": "x"}, "sparsest, lepski"),
        ({"method": "furrier"}, "known ones are: auto, fourier"),
        ({"noise": "normal"}, "known ones are: gaussian"),
        ({"noise": "t"}, r"t\(df\)"),
        ({"noise": "t(-1)"}, "df must be greater"),
    ],
)
def test_bad_arguments_name_themselves(z, options, cause):
    with pytest.raises(empnull.EmpnullError, match=cause):
        empnull.fit(z, **options)


def test_p_values_are_refused_even_with_a_given_null():
    with pytest.raises(empnull.InputError, match="p-values"):
        empnull.multipletests(R.random(1000), null="theoretical")


@pytest.mark.parametrize(
    "null", ["auto", "fourier", "kernel-mode", "theoretical", "efron-ml", "efron-cm", "jin-cai", "median"]
)
@given(
    odd=arrays(float, st.integers(0, 300), elements=st.floats() | st.integers(-3, 3).map(float)),
    normal=st.sampled_from([0, 10, 60, 300]),
)
def test_any_floats_give_valid_results_or_a_clear_error(null, odd, normal):
    z = np.append(odd, np.random.default_rng(normal).normal(size=normal))
    try:
        result = quiet(empnull.adjust, z, null=null)
    except (empnull.InputError, empnull.FitError):
        return
    for values in (result.p, result.q, result.lfdr):
        assert np.array_equal(np.isnan(values), np.isnan(z))
        assert np.all(np.isnan(z) | ((values >= 0) & (values <= 1)))
    assert result.reject[np.isinf(z)].all()


def test_import_is_light():
    code = "import sys, empnull; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "empnull" in loaded
    assert not loaded & {"statsmodels", "scipy.stats", "matplotlib", "dask"}
