"""P-values in place of z."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.adapters.cli.helpers import summary
from tests.helpers import codes, error_and_power, mixture, quiet


def two_sided(z):
    return 2 * stats.norm.sf(abs(z))


def test_with_signs_they_are_the_scores(z):
    ours, theirs = empnull.multipletests(pvals=two_sided(z), sign=z), empnull.multipletests(z)
    assert ours[1] == pytest.approx(theirs[1], rel=1e-5)


def test_without_signs_only_the_scale_is_fitted(tmp_path):
    study = empnull.simulate.two_groups(20_000, 0.1, scale=1.4, seed=0)
    frame = pd.DataFrame({"p": two_sided(study.z)})
    result = empnull.adjust(p=frame.p, alpha=0.1)
    assert (result.null.loc, result.null.scale, result.null.n) == (0, pytest.approx(1.4, rel=0.03), 20_000)
    assert "shift cannot be seen" in " ".join(str(result).split())
    assert error_and_power(result.reject, study.nonnull)[0] == pytest.approx(0.09, abs=0.03)
    assert np.array_equal(frame.empnull.adjust(p="p", alpha=0.1).emp_reject, result.reject)
    frame.to_csv(tmp_path / "p.csv", index=False)
    assert summary(tmp_path / "p.csv", "--p", "p", "--alpha", 0.1)["discoveries"] == result.discoveries


def test_a_shift_passes_for_inflation_and_calls_nothing():
    assert quiet(empnull.adjust, p=two_sided(mixture(20_000, (1, 0.6, 1.1)))).discoveries == 0


def test_f_tests():
    random = np.random.default_rng(0)
    nonnull = np.arange(10_000) < 500
    p = stats.f.sf(random.noncentral_f(3, 40, 30 * nonnull + 1e-9), 3, 40)
    result = empnull.adjust(p=p, alpha=0.1)
    error, power = error_and_power(result.reject, nonnull)
    assert (error < 0.14, power > 0.85, "unsigned" in codes(result.null)) == (True, True, True)


@pytest.mark.parametrize(("side", "tail"), [("greater", stats.norm.sf), ("less", stats.norm.cdf)])
def test_one_sided_ones_keep_their_direction(side, tail):
    z = mixture(5000, (0.9, 0.2, 1.1), (0.05, 4.5, 1), (0.05, -4.5, 1)).clip(-7, 7)
    result = empnull.adjust(p=tail(z), alternative=side)
    assert np.array_equal(result.reject, empnull.adjust(z, alternative=side).reject)


@pytest.mark.parametrize("n", [12, 29, 3000])
@pytest.mark.parametrize("null", ["auto", "theoretical"])
def test_as_z_they_are_refused(n, null):
    with pytest.raises(empnull.InputError, match="p-values"):
        empnull.multipletests(np.random.default_rng(0).random(n), null=null)


def test_hits_alone_are_refused():
    p = two_sided(mixture(40_000, (0.9, 0, 1), (0.1, 4, 1)))
    with pytest.raises(empnull.InputError, match="hits"):
        empnull.adjust(p=p[p < 0.05])
