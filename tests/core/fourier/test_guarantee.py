"""``bounds``, ``min_nonnull`` and ``conservative=`` where cleaning the data could break them."""

import numpy as np
import pytest

import empnull
from empnull import paper, simulate
from tests.helpers import assert_same_null, fit, mixture, quiet

HARD = {
    "pareto": (0.45, "gaussian", lambda r, k: r.choice([-2, 2], k) * (1 + r.pareto(1.5, k))),
    "thin": (0.495, "gaussian", lambda r, k: r.uniform(-1000, 1000, k)),
    "thin laplace": (0.45, "laplace", lambda r, k: r.uniform(-200, 200, k)),
    "thin cauchy": (0.47, "cauchy", lambda r, k: r.uniform(-1000, 1000, k)),
    "far cauchy": (0.4, "cauchy", 30.0),
}


@pytest.mark.parametrize("case", HARD)
def test_a_bare_majority_is_not_cleaned_away(case):
    share, noise, effects = HARD[case]
    for seed in range(3):
        z = simulate.two_groups(20_000, share, effects, noise=noise, seed=seed).z
        null = empnull.fit(z, noise=noise)
        loc, scale = null.bounds(share)
        assert loc.low < 0 < loc.high
        assert scale.low < 1 < scale.high
        assert null.min_nonnull() <= share
        assert_same_null(null, 0, 1, within=0.1)
        assert abs(paper.location_known_variance(z, share, noise=noise)) < 0.1
        assert paper.variance(z, share, noise=noise) > 0.8


def test_a_wrong_narrow_minority_does_not_void_the_bounds(monkeypatch):
    from empnull._mixture.average import Mixture, Peak

    monkeypatch.setattr(Mixture, "narrow_minority", lambda self: Peak(0.33, 0, 0.6))
    low, high = fit(simulate.two_groups(20_000, 0.1, seed=0).z).bounds(0.1).scale
    assert low < 1 < high


@pytest.mark.parametrize("width", [0, 0.25])
def test_shares_count_the_tests_that_cleaning_took_out(width, tmp_path):
    z = np.append(simulate.two_groups(14_000, 2 / 7, 5.0, seed=0).z, mixture(6000, (1, 0, width)))
    fit(z).save(tmp_path / "null.json")
    for null in (fit(z), empnull.load(tmp_path / "null.json")):
        assert 0.17 < null.min_nonnull() <= 0.2
        assert null.bounds(0.2).scale.low < 1 < null.bounds(0.2).scale.high
        assert empnull.adjust(z, null=null, conservative=True).discoveries > 2000


@pytest.mark.parametrize("method", ["auto", "mixture", "theoretical"])
def test_all_three_warn_when_the_null_has_a_shape(method):
    z = simulate.confounded(12_000, 0, seed=0).z
    null = empnull.FittedNull.from_json(fit(z, method).to_json())
    for call in (null.min_nonnull, lambda: null.bounds(0.49), lambda: null.pvalues(z, conservative=0.05)):
        with pytest.warns(empnull.DiagnosticWarning, match="shape"):
            call()


@pytest.mark.parametrize("method", ["auto", "mixture"])
@pytest.mark.parametrize("share", [0.01, 0.3, True])
def test_conservative_is_never_bolder_than_the_default(method, share):
    z = simulate.confounded(12_000, 0.05, loadings="two-humped", seed=0).z
    cautious = quiet(empnull.adjust, z, null=method, conservative=share)
    assert np.all(cautious.p >= quiet(empnull.adjust, z).p)
