"""Every option through every door: the doors agree, and the value is the one worked out by hand."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from tests.adapters.analysis.doors import DOORS, TABLE_DOORS

pytestmark = pytest.mark.filterwarnings("ignore::empnull.DiagnosticWarning")
bh = stats.false_discovery_control
R, N = np.random.default_rng(0), 2000
DEPTH, HALF = R.random(N), np.arange(N) % 2
EFFECTS = (R.random(N) < 0.5 * DEPTH**2) * R.choice([-1, 1], N) * R.normal(4.5, 0.7, N)
Z = 0.2 + (1.1 + 0.3 * HALF) * R.standard_normal(N) + EFFECTS


def deseq2(z, mean=100.0, **more):
    columns = dict(baseMean=mean, log2FoldChange=z / 4, lfcSE=0.25, stat=z, pvalue=two_sided(z), **more)
    return pd.DataFrame(columns, pd.Index([f"g{i % N}" for i in range(z.size)], name="gene"))


def two_sided(z):
    return 2 * stats.norm.sf(np.abs(z))


TABLE = deseq2(Z, depth=DEPTH, half=HALF, known=(EFFECTS == 0) & (DEPTH < 0.5), ld=1.0 + HALF)
GIVEN = empnull.FittedNull(0.25, 1.2)
X = (Z - 0.25) / 1.2


def by_median(z):
    return (z - np.median(z)) / stats.median_abs_deviation(z, scale="normal")


def each_half(function, values):
    return pd.Series(values).groupby(HALF).transform(function).to_numpy()


def has(name, expected):
    def check(found):
        assert found[name] == pytest.approx(expected, rel=1e-6, abs=1e-12)

    return check


def has_q(p):
    return has("q", bh(p))


def is_weighted(found):
    """BH on p over weights that rise with the share of effects, and average 1."""
    smallest = np.argsort(found["q"])
    assert found["p"] == pytest.approx(two_sided(X))
    assert np.corrcoef(np.log(found["p"] / found["q"])[smallest[:200]], DEPTH[smallest[:200]])[0, 1] > 0


def has_bonferroni_weights(found):
    strata = pd.DataFrame({"weight": N * found["p"] / found["q"], "depth": DEPTH})[found["q"] < 1]
    weights = np.interp(DEPTH, *strata.sort_values("depth")[["depth", "weight"]].T.to_numpy())
    assert weights.mean() == pytest.approx(1, abs=0.1)
    assert weights[DEPTH > 0.8].mean() > 3 * weights[DEPTH < 0.4].mean()


def is_local_on(side):
    def check(found):
        called = np.sort(found["lfdr"][side * found["z"] > 0])
        means = np.cumsum(called) / np.arange(1, called.size + 1)
        assert np.all(side * Z[found["reject"]] > 2)
        assert found["reject"].sum() == np.sum(means <= 0.05) > 50

    return check


def has_tiers(found):
    expected = 2 * (bh(two_sided((Z - 1.5) / 1.2)) <= 0.05) + (bh(two_sided(Z)) <= 0.05)
    assert set(expected) == {0, 1, 2, 3}
    assert np.array_equal(found["tier"], expected)


def is_cautious(found):
    plain = empnull.adjust(Z)
    assert np.all(found["p"] >= plain.p)
    assert 0 < found["reject"].sum() < plain.discoveries


class Case(NamedTuple):
    options: dict
    check: Callable
    refused_by: tuple = ()


DASK = ("dask", "dask series")
NO_GROUPS = (*DASK, "image", "command, image")
CONTROLS = Z[TABLE.known]
CASES = {
    "default": Case({}, lambda found: np.testing.assert_allclose(found["q"], bh(two_sided(found["z"])))),
    "given": Case({"null": GIVEN}, has_q(two_sided(X))),
    "estimator": Case({"null": "median"}, has("z", by_median(Z))),
    "held": Case({"loc": 0.25, "scale": 1.2}, has("z", X)),
    "min_scale": Case({"null": "median", "min_scale": 2}, has("z", (Z - np.median(Z)) / 2)),
    "max_scale": Case({"null": "median", "max_scale": 1.1}, has("z", (Z - np.median(Z)) / 1.1)),
    "max_scale along a covariate": Case(
        {"covariate": "half", "max_scale": 0.9, "loc": 0.25}, has("z", (Z - 0.25) / 0.9)
    ),
    "max_scale below min_scale": Case({"min_scale": 1.2, "max_scale": 1.1}, None, tuple(DOORS)),
    "tiers": Case({"null": empnull.FittedNull(1.5, 1.2), "tiers": True}, has_tiers, ("multipletests",)),
    "noise": Case({"null": "theoretical", "noise": "t(5)"}, has_q(2 * stats.t.sf(np.abs(Z), 5))),
    "alpha": Case({"null": GIVEN, "alpha": 0.3}, has("reject", bh(two_sided(X)) <= 0.3)),
    "less": Case({"null": GIVEN, "alternative": "less"}, has_q(stats.norm.cdf(X))),
    "greater": Case({"null": GIVEN, "alternative": "greater"}, has_q(stats.norm.sf(X))),
    "by method": Case({"null": GIVEN, "method": "fdr_by"}, has("q", bh(two_sided(X), method="by"))),
    "qvalue": Case(
        {"null": GIVEN, "method": "qvalue"},
        has_q(two_sided(X) * (np.sum(two_sided(X) > 0.5) + 1) / (N / 2)),
    ),
    "local, less": Case({"method": "fdr_local", "alternative": "less"}, is_local_on(-1), DASK),
    "local, greater": Case({"method": "fdr_local", "alternative": "greater"}, is_local_on(1), DASK),
    "conservative": Case({"conservative": 0.3}, is_cautious),
    "controls": Case({"controls": "known"}, has("z", (Z - CONTROLS.mean()) / CONTROLS.std(ddof=1)), DASK),
    "controls of a given null": Case({"controls": "known", "null": GIVEN}, None, tuple(DOORS)),
    # With two values of the score, the regression is the line through their means.
    "ld_score": Case(
        {"ld_score": "ld", "loc": -0.5},
        has("z", (Z + 0.5) / np.sqrt(pd.Series((Z + 0.5) ** 2).groupby(HALF).mean() @ np.array([2, -1]))),
        ("command, image",),
    ),
    "ld_score and an estimator": Case({"ld_score": "ld", "null": "median"}, None, tuple(DOORS)),
    "by": Case(
        {"null": "median", "by": "half"},
        has("q", each_half(bh, two_sided(each_half(by_median, Z)))),
        NO_GROUPS,
    ),
    "pool": Case(
        {"null": "median", "by": "half", "pool": True}, has_q(two_sided(each_half(by_median, Z))), NO_GROUPS
    ),
    "pool of q-values": Case(
        {"null": GIVEN, "by": "half", "pool": True, "method": "qvalue"},
        has_q(each_half(lambda p: p * (np.sum(p > 0.5) + 1) / (N / 4), two_sided(X))),
        NO_GROUPS,
    ),
    "covariate of a given null": Case({"null": GIVEN, "covariate": "depth"}, is_weighted),
    "weights": Case({"null": GIVEN, "covariate": "depth", "method": "bonferroni"}, has_bonferroni_weights),
}


@cache
def reference(case):
    return DOORS["array"](TABLE, CASES[case].options)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_agree(found, expected):
    for name, values in found.items():
        np.testing.assert_allclose(1.0 * values, 1.0 * expected[name], 1e-4, 1e-9, err_msg=name)


@pytest.mark.parametrize("case", [name for name, case in CASES.items() if case.check])
def test_the_value_is_the_one_worked_out_by_hand(case):
    CASES[case].check(reference(case))


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("case", CASES)
def test_each_door_gives_that_value_or_refuses(case, door):
    options, _, refused_by = CASES[case]
    if door in refused_by:
        with pytest.raises(empnull.InputError):
            DOORS[door](TABLE, options)
    else:
        found = DOORS[door](TABLE, options)
        assert_agree(found, reference(case))
        assert "tier" in found or "tiers" not in options


UNEVEN = (0.5 + 0.9 * DEPTH) * R.standard_normal(N) + EFFECTS
CONTRAST = np.repeat(["A", "B"], N)
STACKED = np.append(Z, 1.6 * Z[::-1])
# What a table says of itself, and what a caller with bare scores has to say for the same result.
TABLES = {
    "its covariate": (deseq2(UNEVEN, np.exp(8 * DEPTH)), {}, {"covariate": "baseMean"}),
    "no covariate": (deseq2(UNEVEN, np.exp(8 * DEPTH)), {"covariate": False}, {}),
    "cautious along its covariate": (
        deseq2(UNEVEN, np.exp(8 * DEPTH)),
        {"conservative": 0.3},
        {"conservative": 0.3, "covariate": "baseMean"},
    ),
    "stacked": (deseq2(STACKED, contrast=CONTRAST), {}, {"by": "contrast"}),
    "kept whole": (deseq2(STACKED, contrast=CONTRAST), {"by": False}, {}),
    "one-sided": (deseq2(Z).assign(pvalue=stats.norm.cdf(Z)), {}, {"alternative": "less"}),
    "made two-sided": (deseq2(Z).assign(pvalue=stats.norm.cdf(Z)), {"alternative": "two-sided"}, {}),
}


@pytest.mark.parametrize(
    ("name", "door"),
    [
        (name, door)
        for name in TABLES
        for door in TABLE_DOORS
        if not ("sided" in name and door.endswith(", p"))
    ],
)
def test_a_table_says_the_same_at_each_door(name, door):
    table, options, by_hand = TABLES[name]
    assert_agree(TABLE_DOORS[door](table, options), DOORS["array"](table, by_hand))
