import types

import numpy as np
import pytest

import empnull
from empnull import Estimate, Estimator
from empnull._plugins.registry import find_noise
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


class Plugin:
    def __init__(self, *offered):
        self.offered = list(offered)

    @empnull.hookimpl
    def empnull_estimators(self):
        return self.offered


def test_a_plugin_is_registered_once_and_may_replace_itself():
    plugin = Plugin(Estimator("first", median))
    empnull.register(plugin)
    empnull.register(Plugin(Estimator("other", median)), replace=True)
    with pytest.raises(empnull.PluginError, match="already registered"):
        empnull.register(plugin)
    plugin.offered = [Estimator("second", median)]
    empnull.register(plugin, replace=True)
    assert {info.name for info in empnull.plugins() if info.source == "empnull.register"} == {
        "second",
        "other",
    }
    empnull.unregister("second")
    empnull.register(plugin)
    with pytest.raises(empnull.PluginError, match="Nothing named 'median' was added"):
        empnull.unregister("median")
    with pytest.raises(empnull.PluginError, match="already registered"):
        empnull.register(empnull.estimators, replace=True)


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        (Plugin, r"Register an instance: Plugin\(\)"),
        (Plugin(Estimator("good", median), "bad"), "must return a list of Estimator"),
        (type("Misspelt", (), {"empnull_estimator": empnull.hookimpl(lambda: [])}), "no valid plugin"),
    ],
)
def test_a_plugin_that_breaks_the_contract_is_told_how(plugin, cause):
    with pytest.raises(empnull.PluginError, match=cause):
        empnull.register(plugin)


def test_a_noise_law_is_found_by_its_whole_name_first():
    law = type("Mine", (type(empnull.noise.logistic),), {"name": "mine(2)"})()
    empnull.register(law)
    assert find_noise("mine(2)") is law
    for name, cause in (("laplace(3)", "takes no parameters"), ("t", "needs numbers")):
        with pytest.raises(empnull.InputError, match=cause):
            find_noise(name)


@pytest.mark.parametrize(
    ("fields", "is_valid"),
    [
        ({"marks": ["a", "b"], "chi2": "c", "odds_ratio": "o"}, True),
        ({"summary_rows": "total"}, True),
        ({"marks": "a", "effect": "b"}, False),
        ({"marks": "a", "p": "p"}, False),
    ],
)
def test_a_tool_needs_a_whole_statistic(fields, is_valid):
    if is_valid:
        assert hash(empnull.Tool("mine", **fields)) == hash(empnull.Tool("mine", **fields))
    else:
        with pytest.raises(empnull.PluginError, match="needs marks, and a statistic"):
            empnull.Tool("mine", **fields)
