import numpy as np
import pytest

import empnull
from tests.benchmarks import scenarios
from tests.helpers import codes, error_and_power, fit, mixture, quiet, warned

N = 20_000
STUDY = (0.9, 0, 1.2), (0.05, 4, 1.2), (0.05, -4, 1.2)


def random():
    return np.random.default_rng(0)


def cut(z, level):
    return z[np.abs(z) > level]


DOUBTS = {
    "two peaks": ("no-majority", lambda: mixture(N, (0.5, 0, 1), (0.5, 4, 1))),
    "three peaks": ("no-majority", lambda: mixture(N, (0.34, 0, 1), (0.33, 4, 1), (0.33, -4, 1))),
    "nearly all effects": ("no-majority", lambda: mixture(N, (0.1, 0, 1), (0.9, 4, 1))),
    "hole": ("centre-missing", lambda: cut(mixture(N, *STUDY), 0.3)),
    "few": ("few-tests", lambda: mixture(120, *STUDY)),
    "heavy tails": ("centre-misfit", lambda: 1.3 * random().standard_t(4, N)),
    "laplace": ("two-readings", lambda: 2 * random().laplace(size=N)),
    "bold": ("narrow-null", lambda: mixture(N, (0.9, 0, 0.7), (0.1, 2.1, 0.7))),
    "shifted": ("shifted-null", lambda: mixture(N, (0.9, -0.5, 1), (0.1, 1.7, 1))),
}
NOTES = {
    "tie": ("spike", lambda: mixture(N, (0.85, 0, 1.2), (0.15, 0, 0))),
    "spikes": ("spike", lambda: mixture(N, (0.8, 0, 1.2), (0.1, -0.2, 0.02), (0.1, 0.3, 0.02))),
    "narrow": ("narrow-minority", lambda: mixture(N, (0.8, 0, 1.2), (0.2, 0, 0.3))),
    "flat": ("null-shape", lambda: random().uniform(-5, 5, N)),
    "duplicates": ("centre-misfit", lambda: mixture(N // 10, (1, 0, 1.2)).repeat(10)),
    "narrow null": ("narrow-null", lambda: mixture(N, (1, 0, 0.8))),
}


@pytest.mark.parametrize("case", DOUBTS)
@pytest.mark.parametrize("method", ["auto", "mixture", "fourier"])
def test_each_doubt_is_named_and_warned_of(case, method):
    code, make = DOUBTS[case]
    with pytest.warns(empnull.DiagnosticWarning) as caught:
        null = empnull.fit(make(), method)
    assert code in warned(null)
    assert [str(warning.message) for warning in caught] == [d.message for d in null.diagnostics if d.warns]
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("case", NOTES)
def test_a_harmless_finding_is_in_the_summary_without_a_warning(case):
    code, make = NOTES[case]
    null = empnull.fit(make())
    assert code in codes(null)
    assert f"note [{code}]" in " ".join(null.summary().split())


@pytest.mark.parametrize("method", ["efron-ml", "median", "mixture"])
def test_a_finding_that_misleads_another_back_end_is_warned_of(method):
    result = quiet(empnull.adjust, mixture(N, (0.7, 0, 1.2), (0.3, 0, 0.2)), alpha=0.1, null=method)
    assert result.discoveries > 100
    assert "two-readings" in warned(result.null)


@pytest.mark.parametrize("case", ["laplace", "bold"])
def test_the_other_count_is_what_the_remedy_gives(case):
    code, make = DOUBTS[case]
    z = make()
    result = quiet(empnull.adjust, z, alpha=0.1)
    (finding,) = (found for found in result.null.diagnostics if found.code == code)
    safer = quiet(empnull.adjust, z, alpha=0.1, **finding.remedies[0].options)
    assert finding.details["calls"] == pytest.approx(result.discoveries, rel=0.02)
    assert finding.details["other_calls"] == pytest.approx(safer.discoveries, rel=0.03, abs=5)
    assert f"{finding.details['other_calls']:,} with" in finding.message
    assert safer.discoveries < 0.75 * result.discoveries


def test_the_remedies_for_heavy_tails_help():
    study = empnull.simulate.two_groups(N, 0.03, [-7.0, 7.0], noise="t(4)", seed=0)
    result = quiet(empnull.adjust, study.z, alpha=0.1)
    assert "to_z(t=..., df=...)" in " ".join(found.message for found in result.null.diagnostics)
    converted = quiet(empnull.adjust, empnull.to_z(t=study.z, df=4), alpha=0.1)
    controlled = quiet(empnull.adjust, study.z, alpha=0.1, controls=~study.nonnull)
    before, *after = (error_and_power(r.reject, study.nonnull)[0] for r in (result, converted, controlled))
    assert max(after) < 0.6 * before


def test_a_narrow_minority_is_counted_placed_and_left_out():
    null = fit(mixture(N, (0.8, 0, 1.2), (0.2, 0, 0.3)))
    (finding,) = null.diagnostics
    assert finding.details["count"] == pytest.approx(4000, rel=0.1)
    assert finding.details["position"] == pytest.approx(0, abs=0.05)
    assert "filtered" in finding.message
    assert null.scale == pytest.approx(1.2, rel=0.03)


@pytest.mark.parametrize("n", [2000, 20_000])
def test_data_from_the_model_is_quiet(n):
    number = 0
    # Many normal effects about 0 are also a null with heavy tails, so that scenario often warns.
    for name in set(scenarios.SCENARIOS) - {"25-polygenic"}:
        for replicate in range(6):
            z, loc, scale, _ = scenarios.draw(name, n, replicate)
            number += bool(warned(fit(loc + (z - loc) * max(1, 1 / scale))))
    assert number <= 2  # of 102


def test_a_peer_that_is_far_off_is_flagged():
    assert "centre-misfit" in warned(fit(empnull.simulate.two_groups(N, 0.4, 3.0, seed=0).z, "median"))


def test_min_scale_never_narrows_the_null():
    z = mixture(N, (1, 0, 0.8))
    assert empnull.fit(z, min_scale=1).scale == 1
    assert empnull.fit(2 * z, min_scale=1).scale == pytest.approx(1.6, rel=0.02)
    assert "narrow-null" in codes(fit(z, min_scale=0.5))


def test_a_max_nonnull_that_the_data_rules_out():
    assert "too-many-effects" in codes(fit(mixture(N, (0.7, 0, 1), (0.3, 5, 1)), max_nonnull=0.05))
