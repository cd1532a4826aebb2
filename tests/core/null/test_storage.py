import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import empnull
from tests.helpers import fit


@pytest.mark.parametrize(
    "noise", ["gaussian", "t(7.5)", stats.hypsecant(scale=2), lambda t: np.exp(-(abs(t) ** 1.7))]
)
def test_json_round_trip_is_whole(tmp_path, z, noise):
    null = fit(np.append(z, np.zeros(500)), noise=noise, max_nonnull=0.3)
    null.save(tmp_path / "null.json")
    for copy in (empnull.load(tmp_path / "null.json"), pickle.loads(pickle.dumps(null))):
        assert copy == null
        assert copy.diagnostics[0].code == "spike"
        assert (copy.conf_int(), copy.bounds(0.3)) == (null.conf_int(), null.bounds(0.3))
        assert np.array_equal(copy.pvalues(z), null.pvalues(z))


def test_format_version_1_still_loads():
    null = empnull.load(Path(__file__).parents[2] / "data" / "null-v1.json")
    stored = json.loads((Path(__file__).parents[2] / "data" / "null-v1.json").read_text())
    assert (null.loc, null.scale, null.n, null.noise.name) == (
        stored["loc"],
        stored["scale"],
        5500,
        "gaussian",
    )
    assert null.diagnostics[0].details == stored["diagnostics"][0]["details"]
    assert null.conf_int().loc.high == pytest.approx(stored["loc"] + 1.959964 * stored["loc_se"])
    assert null.bounds(0.2).loc.low < 0.3 < null.bounds(0.2).loc.high


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "Upgrade"),
        ({"format_version": 2}, "damaged"),
        ({"format": "x"}, "no saved null"),
        ({"scale": -1}, "scale"),
        ({"region": 3}, "damaged"),
        ({"null_proportion": 7}, "null_proportion cannot be 7"),
        ({"n": -1}, "n cannot be"),
        ({"n": "many"}, "n cannot be"),
        ({"scale_se": float("nan")}, "scale_se cannot be"),
        ({"max_nonnull": 0.9}, "max_nonnull cannot be"),
        ({"loc_se": float("inf")}, "loc_se cannot be"),
        ({"method": 3}, "method cannot be"),
    ],
)
def test_bad_json_is_refused(null, change, cause):
    with pytest.raises(empnull.InputError, match=cause):
        empnull.FittedNull.from_json(json.dumps(json.loads(null.to_json()) | change))


@pytest.mark.parametrize(
    "change",
    [
        {"centre": float("nan")},
        {"unit": 0},
        {"far_share": 1},
        {"kept": 0},
        {"frequencies": [], "real": [], "imaginary": []},
    ],
)
def test_a_damaged_region_is_refused(null, change):
    record = json.loads(null.to_json())
    record["region"] |= change
    with pytest.raises(empnull.InputError, match="out of range"):
        empnull.FittedNull.from_json(json.dumps(record))


def test_a_law_that_could_not_be_found_again_is_not_saved():
    law = type("Own", (type(empnull.noise.laplace),), {"name": "own"})()
    with pytest.raises(empnull.InputError, match=r"empnull\.register"):
        empnull.FittedNull(0, 1, noise=law).to_json()
