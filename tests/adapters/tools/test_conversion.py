import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import empnull
from empnull import to_z


@given(st.floats(-30, 30).filter(lambda x: abs(x) > 1e-3))
def test_every_form_gives_back_the_z(z):
    p, sign = 2 * stats.norm.sf(abs(z)), np.sign(z)
    assert to_z(p=p, sign=sign) == pytest.approx(z)
    assert to_z(p=p, odds_ratio=np.exp(z)) == pytest.approx(z)
    assert to_z(neg_log10_p=-np.log10(p), sign=sign) == pytest.approx(z)
    assert to_z(chi2=z * z, sign=sign) == pytest.approx(z)
    assert to_z(effect=3 * z, se=3) == pytest.approx(z)
    assert to_z(t=z, df=7) == pytest.approx(sign * stats.norm.isf(stats.t.sf(abs(z), 7)))
    assert to_z(t=z, df=np.inf) == z


def test_a_correlation_has_scipys_p_value():
    x, y = np.random.default_rng(0).normal(size=(2, 12))
    r, p = stats.pearsonr(x, y)
    assert to_z(r=r, n=12) == pytest.approx(np.sign(r) * stats.norm.isf(p / 2))
    assert to_z(r=[1, -1], n=12).tolist() == [np.inf, -np.inf]


def test_extremes_stay_discoveries():
    z = to_z(p=pd.Series(["0", "1e-400", "2.5E-99999999999", "NA", None]), sign=-1)
    assert z[0] == -np.inf
    assert special.log_ndtr(z[1]) == pytest.approx(-400 * np.log(10) - np.log(2))
    assert -np.inf < z[2] < -1e5
    assert z[3:].isna().all()
    assert to_z(neg_log10_p=400, sign=1) == pytest.approx(-z[1])
    assert 70 < to_z(t=80, df=1e5) < 80


def test_bad_standard_errors_are_missing_and_counted():
    with pytest.warns(empnull.EmpnullWarning, match="2 tests have a standard error"):
        assert np.isnan(to_z(effect=[1, 1, 1], se=[1, 0, -1])).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"p": [0.1]}, "p= with sign="),
        ({}, "Got none"),
        ({"p": [0.1, 1.2], "sign": 1}, "between 0 and 1; got 1.2 at position 1"),
        ({"p": ["0.1", "n.s."], "sign": 1}, "'n.s.' at position 1"),
        ({"neg_log10_p": [-3], "sign": 1}, "minus the logarithm"),
        ({"t": [1], "df": 0}, "df must be greater"),
        ({"r": [1.5], "n": 10}, "between -1 and 1"),
        ({"effect": [1, 2], "se": [1, 2, 3]}, "one shape"),
        ({"effect": pd.Series([1, 2]), "se": pd.Series([1, 2], index=[1, 2])}, "lacks 1 of the 2 labels"),
    ],
)
def test_bad_statistics(arguments, cause):
    with pytest.raises(empnull.InputError, match=cause):
        to_z(**arguments)
