import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.helpers import assert_same_null, fit, mixture


def test_median_is_the_mad_and_genomic_control(z):
    null = empnull.fit(z, "median")
    assert (null.loc, null.scale) == pytest.approx(
        (np.median(z), stats.median_abs_deviation(z, scale="normal"))
    )
    assert fit(z, "median", loc=0).inflation == pytest.approx(
        np.median(z**2) / stats.chi2(1).median(), rel=1e-5
    )


def test_jin_cai_is_its_formula(z):
    w = np.linspace(1e-3, 2, 4000)
    phi = np.array([np.exp(1j * t * z).mean() for t in w])
    at = np.argmax(np.abs(phi) <= z.size**-0.1)
    loc = (np.conj(phi) * np.gradient(phi, w)).imag[at] / abs(phi[at]) ** 2
    variance = -np.gradient(np.abs(phi), w)[at] / (w[at] * abs(phi[at]))
    assert_same_null(fit(z, "jin-cai"), loc, np.sqrt(variance))


@pytest.mark.parametrize("method", ["efron-ml", "efron-cm"])
def test_efron_names_a_dipped_centre(method):
    with pytest.raises(empnull.FitError, match="flat, sloped or dipped"):
        empnull.fit(mixture(50_000, (0.5, -2.5, 1), (0.5, 2.5, 1)), method)


def test_efron_agrees_with_r_locfdr(outside):
    for row in pd.read_csv(outside / "zscores" / "reference.csv").itertuples():
        z = np.loadtxt(outside / "zscores" / f"{row.file}.txt")
        ml, cm = fit(z, "efron-ml"), fit(z, "efron-cm")
        assert (ml.loc, ml.scale, ml.null_proportion) == pytest.approx(
            (row.ml_loc, row.ml_scale, row.ml_p0), abs=0.002
        )
        assert (cm.loc, cm.scale) == pytest.approx((row.cm_loc, row.cm_scale), abs=0.002)
        errors = [np.ptp(interval) / (2 * 1.96) for interval in ml.conf_int()]
        assert errors == pytest.approx([row.ml_loc_se, row.ml_scale_se], rel=0.02)
