import types

import numpy as np
import pytest

import empnull
from empnull import Estimate, Estimator
from empnull.estimators._simple import median

pytestmark = pytest.mark.usefixtures("fresh_registry")

GOOD = """
import empnull

@empnull.hookimpl
def empnull_estimators():
    return [empnull.Estimator({name!r}, lambda problem: empnull.Estimate(0.25, 1.25))]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(name, source):
        module = f"{name}_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text(source)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[empnull]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize(
    "source",
    [
        "raise RuntimeError('boom')",
        GOOD.format(name="x").replace("empnull_estimators", "empnull_estimator"),
        GOOD.format(name="x").replace("return [", "return [1, "),
    ],
)
def test_a_broken_plugin_costs_one_warning(install, z, source):
    install("a_broken", source)
    install("b_good", GOOD.format(name="fixed"))
    with pytest.warns(empnull.PluginWarning, match="a_broken") as caught:
        nulls = [empnull.fit(z, "fixed") for _ in range(2)]
    assert (len(caught), nulls[1].loc) == (1, 0.25)
    sources = {info.name: info.source for info in empnull.plugins()}
    assert sources["fixed"].startswith("b_good 1.0")
    assert sources["auto"] == "built-in"


def test_a_duplicate_name_is_an_error(install, z):
    install("clash", GOOD.format(name="median"))
    with pytest.raises(empnull.PluginError, match=r"'median'.*built-in and clash"):
        empnull.fit(z, "median")


def test_registration_without_packaging(z):
    empnull.register(Estimator("mine", lambda problem, at=0.3: Estimate(at, 1.25)))
    assert empnull.adjust(z, null="mine", at=0.2).null.loc == 0.2
    assert "mine" in empnull.compare(z).index
    again = Estimator("mine", lambda problem: Estimate(0.4, 1.25))
    with pytest.raises(empnull.PluginError, match="Duplicate"):
        empnull.register(again)
    assert empnull.fit(z, "mine").loc == 0.3
    empnull.register(again, replace=True)
    assert empnull.fit(z, "mine").loc == 0.4
    empnull.unregister("mine")
    with pytest.raises(empnull.PluginError, match="Unknown"):
        empnull.fit(z, "mine")


def test_built_ins_cannot_be_replaced_and_empty_plugins_are_refused(z):
    with pytest.raises(empnull.PluginError, match="Duplicate"):
        empnull.register(Estimator("auto", median), replace=True)
    with pytest.raises(empnull.PluginError, match="hookimpl"):
        empnull.register(types.ModuleType("nothing"))
    assert empnull.fit(z).method == "auto"


@pytest.mark.parametrize("result", [Estimate(np.nan, 1), Estimate(0, -1), Estimate(0, 1, 1.5), (0, 1)])
def test_a_wrong_null_from_a_plugin_never_gets_out(z, result):
    with pytest.raises(empnull.PluginError, match="'wrong'"):
        empnull.fit(z, Estimator("wrong", lambda problem: result))
