import numpy as np
import pytest
from scipy import stats

import empnull
from empnull import simulate
from tests.helpers import assert_same_null, codes, fit


def test_controls_fit_where_no_majority_is_null():
    study = simulate.two_groups(5000, 0.8, 3.0, loc=0.3, scale=1.2, seed=0)
    null, known = empnull.fit(study.z, controls=~study.nonnull), study.z[~study.nonnull]
    assert (null.loc, null.scale) == pytest.approx((known.mean(), known.std(ddof=1)))
    assert (null.method, null.n) == ("controls", 5000)
    assert np.ptp(null.conf_int().loc) == pytest.approx(2 * 1.96 * null.scale / np.sqrt(1000), rel=0.01)
    assert fit(study.z, "median", controls=~study.nonnull).loc == np.median(known)


def test_controls_under_other_noise_and_with_effects_among_them():
    z, everything = simulate.two_groups(3000, 0, noise="cauchy", seed=0).z, np.ones(3000, bool)
    assert_same_null(empnull.fit(z, noise="cauchy", controls=everything), *stats.cauchy.fit(z))
    assert codes(fit(z, controls=everything)) == {"outlying-controls"}


@pytest.mark.parametrize(
    ("controls", "cause"),
    [([1, 2, 3], "shape"), (np.arange(5000), "True and False"), (np.arange(5000) < 5, "Too few controls")],
)
def test_bad_controls(z, controls, cause):
    with pytest.raises(empnull.InputError, match=cause):
        empnull.fit(z, controls=controls)
