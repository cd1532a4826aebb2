"""A sheet is data whatever it holds, and a formula reaches nothing but its columns and a few functions."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import empnull
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import samples

Y, GROUP, _ = samples(features=60, size=12)
NAMES = [f"s{number}" for number in range(12)]
LABELS, AGE, SITE = np.where(GROUP, "b", "a"), np.linspace(2, 6, 12) ** 1.5, np.arange(12) // 4
SHEET = pd.DataFrame({"age": AGE, "site": SITE, "group": LABELS})


def effect(**options):
    return empnull.adjust(samples=Y, null="theoretical", **options).effect


def first_coefficient(*columns):
    return pytest.approx(np.linalg.lstsq(np.column_stack([*columns, np.ones(12)]), Y.T, rcond=None)[0][0])


def least_squares(*others):
    return first_coefficient(GROUP, *others)


@given(st.text(min_size=1).filter(lambda name: name != "age"))
@example("Treatment")
@example("scale")
@example("cell.type")
@example("disease state:ch1")
@example("x` + {1 / 0} + `x")
@example("_n0_")
@example("1")
@example(".")
def test_a_column_may_have_any_name(name):
    sheet = pd.DataFrame({"age": AGE, name: LABELS})
    assert effect(design=sheet, test=name) == least_squares()
    assert effect(design=sheet, formula="~ .") == least_squares(AGE)
    if "`" not in name:
        assert effect(design=sheet, formula=f"~ scale(age) + `{name}`") == least_squares(AGE)


@pytest.mark.parametrize("name", ["center", "C", "cell.type", "body-site", "disease state:ch1", "5yr"])
def test_a_name_needs_no_backticks_where_it_can_mean_nothing_else(name):
    sheet = pd.DataFrame({"age": AGE, name: LABELS})
    assert effect(design=sheet, formula=f"~ {name} + center(age)", test=name) == least_squares(AGE)


@pytest.mark.parametrize(
    ("term", "columns"),
    [
        ("log(age)", [np.log(AGE)]),
        ("np.sqrt(age)", [AGE**0.5]),
        ("I(age^2)", [AGE**2]),
        ("{1 / age}", [1 / AGE]),
        ("I(age > 6)", [AGE > 6]),
        ("poly(age, degree=2)", [AGE, AGE**2]),
        ("bs(age, df=3)", [AGE, AGE**2, AGE**3]),
        ("(age + site)**2", [AGE, SITE, AGE * SITE]),
        ("factor(site)", [SITE == 1, SITE == 2]),
        ("C(site, contr.sum)", [SITE == 1, SITE == 2]),
        ("C(site, Treatment(2))", [SITE == 1, SITE == 2]),
        ("Q('age')", [AGE]),
    ],
)
def test_the_functions_of_a_design(term, columns):
    assert effect(design=SHEET, formula=f"~ {term} + group") == least_squares(*columns)


@pytest.mark.parametrize(
    ("formula", "options", "columns"),
    [
        ("~ C(age > 6)", {}, [AGE > 6]),
        ("~ C(age > 6)", {"baseline": True}, [AGE <= 6]),
        ("~ C(age > 6) + age", {"test": "age"}, [AGE, AGE > 6]),
        ("~ group + C(site == 1, Sum)", {}, [SITE == 1, GROUP]),
        ("~ C((site > 0) & (age < 11))", {}, [(SITE > 0) & (AGE < 11)]),
        ("~ C(np.where(age > 6, 3, 2))", {"test": 2}, [AGE <= 6]),
        ("~ C(age // 6)", {"test": "2 - 1"}, [AGE >= 12, AGE < 6]),
        ("~ I(-2 * (age > 6))", {}, [-2 * (AGE > 6)]),
    ],
)
def test_an_expression_has_levels_and_units_of_its_own(formula, options, columns):
    assert effect(design=SHEET, formula=formula, **options) == first_coefficient(*columns)


@pytest.mark.parametrize(
    ("formula", "test", "columns"),
    [
        ("~ C(`my site`)", "C(`my site`)[T.2]", [SITE == 2, SITE == 1]),
        ("~ Q('my site') + age", "Q('my site')", [SITE, AGE]),
        ("~ C(site, levels=[2,1,0])", "C(site, levels=[2, 1, 0])[T.0]", [SITE == 0, SITE == 1]),
        ("~ C(site // 2)", "C(site // 2)[T.1]", [SITE == 2]),
        ("~ I(age/2) + site", "I(age/2)", [AGE / 2, SITE]),
        ("~ (age + site)**2", None, [AGE * SITE, AGE, SITE]),
        ("~ age:site + site + age", None, [AGE, SITE, AGE * SITE]),
        ("~ 10:age", "10:age", [10 * AGE]),
    ],
)
def test_a_term_is_found_as_it_was_typed_or_as_formulaic_names_it(formula, test, columns):
    sheet = SHEET.assign(**{"my site": SITE})
    assert effect(design=sheet, formula=formula, test=test) == first_coefficient(*columns)


@pytest.mark.parametrize(
    "term",
    [
        "I(age + (print('ran') or 0))",
        "{__import__('os').getpid() * age}",
        "I(age.values)",
        "I((age).abs())",
        "I(np.load('x'))",
        "I([one for one in age])",
        "I((lambda: age)())",
        "I(f'{age}')",
        "I(age * 9**9**9)",
        "poly(age, 100000000)",
        "(age + site)**50",
        "log(site)",
        "(age",
    ],
)
def test_nothing_else_runs(term, capsys):
    with pytest.raises(empnull.InputError, match="cannot be used"):
        effect(design=SHEET, formula=f"~ {term} + group")
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("formula", ["~ age * site + group", "~ group + age * site + group + 1"])
def test_the_last_term_as_it_was_written_is_tested(formula):
    assert effect(design=SHEET, formula=formula) == least_squares(AGE, SITE, AGE * SITE)


def test_a_name_in_advice_is_quoted_for_the_shell(tmp_path):
    path, sheet, level = tmp_path / "in.csv", tmp_path / "sheet.csv", "b'; $(x) {baseline}"
    pd.DataFrame(Y, columns=NAMES).to_csv(path)
    pd.DataFrame({"id": NAMES, "dose": ["a", level, "c"] * 4}).to_csv(sheet, index=False)
    said = refusal(path, "--design", sheet, "--baseline", "a")
    advice = shlex.split(said[said.index("--test") :].strip().removesuffix("."))
    assert repr(level) in summary(path, "--design", sheet, *advice)["tested"]
