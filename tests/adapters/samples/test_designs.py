"""Each way to state a design tests what least squares would, or is refused by name."""

import numpy as np
import pandas as pd
import pytest

import empnull
from empnull.adapters._api.result import record_of
from tests.helpers import quiet, samples

NAMES = [f"s{number}" for number in range(12)]
Y = pd.DataFrame(samples(features=300, size=12)[0], columns=NAMES)
SHEET = pd.DataFrame(
    {
        "condition": ["wild", "mutant"] * 6,
        "batch": list("AAAAABBBCCCC"),
        "pair": np.arange(12) // 2,
        "age": np.linspace(20, 60, 12) ** 1.5,
        "dose": ["high", "low", "none"] * 4,
        "site": ["x", "y"] * 6,
    },
    NAMES,
)
WILD, ONES = 1.0 * (SHEET.condition == "wild"), np.ones(12)


def dummies(name):
    return pd.get_dummies(SHEET[name]).to_numpy(float)


def coefficient(tested, *others):
    return np.linalg.lstsq(np.column_stack([tested, *others]), Y.T, rcond=None)[0][0]


HIGH, LOW, NONE = dummies("dose").T
CASES = {
    "labels": ({"design": list(SHEET.condition)}, coefficient(WILD, ONES)),
    "a shuffled series": ({"design": SHEET.condition[::-1]}, coefficient(WILD, ONES)),
    "a dict": ({"design": dict(SHEET.condition[::-1])}, coefficient(WILD, ONES)),
    "booleans": ({"design": WILD.to_numpy() > 0}, coefficient(WILD, ONES)),
    "two numbers": ({"design": 1 + 4 * WILD.to_numpy()}, coefficient(WILD, ONES)),
    "baseline": ({"design": SHEET.condition, "baseline": "wild"}, -coefficient(WILD, ONES)),
    "categories": (
        {"design": pd.Categorical(SHEET.condition, ["wild", "unused", "mutant"])},
        -coefficient(WILD, ONES),
    ),
    "a number": ({"design": SHEET.age}, coefficient(SHEET.age, ONES)),
    "one sample": ({"formula": "~ 1"}, coefficient(ONES)),
    "one sample, by ones": ({"design": ONES}, coefficient(ONES)),
    "a column": ({"design": SHEET, "test": "condition"}, coefficient(WILD, ONES)),
    "names in a column": (
        {"design": SHEET[::-1].rename_axis("id").reset_index(), "formula": "~ batch + age + condition"},
        coefficient(WILD, dummies("batch"), SHEET.age),
    ),
    "pairs": (
        {"design": SHEET, "formula": "~ condition + C(pair)", "test": "condition"},
        coefficient(WILD, dummies("pair")),
    ),
    "no intercept": ({"design": SHEET, "formula": "~ 0 + condition"}, coefficient(WILD, ONES)),
    "the formula's baseline": (
        {"design": SHEET, "formula": "~ C(condition, contr.treatment('wild'))", "test": "condition"},
        -coefficient(WILD, ONES),
    ),
    "a level": ({"design": SHEET, "formula": "~ dose", "test": "low"}, coefficient(LOW, NONE, ONES)),
    "a contrast": ({"design": SHEET, "test": ["dose", "high", "none"]}, coefficient(HIGH, LOW, ONES)),
    "an interaction": (
        {"design": SHEET, "formula": "~ condition * age"},
        coefficient(WILD * SHEET.age, WILD, SHEET.age, ONES),
    ),
    "a matrix": (
        {"design": np.column_stack([ONES, SHEET.age, WILD]), "test": -1},
        coefficient(WILD, SHEET.age, ONES),
    ),
    "a matrix without an intercept": (
        {"design": SHEET[["age"]].assign(wild=WILD), "test": "wild"},
        coefficient(WILD, SHEET.age, ONES),
    ),
    "a matrix, by names": ({"design": dummies("dose"), "test": "x0 - x2"}, coefficient(HIGH, LOW, ONES)),
    "a contrast, with no formula": ({"design": SHEET, "test": "high - none"}, coefficient(HIGH, LOW, ONES)),
    "weights": ({"design": dummies("dose"), "test": [1, 0, -1]}, coefficient(HIGH, LOW, ONES)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_effect_is_that_of_least_squares(case):
    options, expected = CASES[case]
    assert empnull.adjust(samples=Y, null="theoretical", **options).effect == pytest.approx(expected)


def test_it_says_the_baseline_and_what_it_assumed():
    result = empnull.adjust(samples=Y, design=SHEET, formula="~ pair + condition")
    assert "'wild' against the baseline 'mutant' of 'condition'" in result.summary()
    assert "write C(pair)" in result.notes[0]
    assert "'batch'" in empnull.adjust(samples=Y, design=SHEET, test="condition").notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"design": SHEET, "formula": "~ batch + site + condition"},
            "'condition' is confounded with 'site':",
        ),
        ({"design": ["a"] + ["b"] * 11}, "no replicates: only one sample is 'a'"),
        (
            {"design": SHEET, "formula": "~ C(pair) + C(pair):age + condition", "test": "wild"},
            "confounded with",
        ),
        ({"design": np.eye(12), "test": [1, -1] + [0] * 10}, "no replicates"),
        ({"design": ["a"] * 12}, "same 'group'"),
        ({"design": SHEET.dose, "baseline": "high"}, "levels 'high', 'low', 'none'.*test='low'"),
        ({"design": SHEET}, "which to test, as in test='site'"),
        ({"design": SHEET, "formula": "~ colour"}, "colour.*The design has .*'condition'"),
        ({"design": SHEET, "formula": "~ batch", "test": "age"}, "'age' is no term"),
        ({"design": SHEET, "formula": "y ~ batch"}, "must start with ~"),
        ({"design": SHEET.condition, "baseline": "WT"}, "no level 'WT'"),
        ({"design": SHEET.age, "baseline": 3}, "no baseline"),
        (
            {"design": SHEET.condition.rename(lambda name: name.replace("s", "t"))},
            "no row for the samples 's0'",
        ),
        ({"design": pd.concat([SHEET.condition, SHEET.condition[1:2].set_axis(["s0"])])}, "'s0' differ"),
        ({"design": SHEET.condition.where(SHEET.pair != 1)}, "no 'condition' for the samples 's2', 's3'"),
        ({"design": [0, 1] * 5}, "10 samples, and the matrix has 12"),
        (
            {"design": SHEET.assign(age=["?", *SHEET.age[1:]]), "formula": "~ age + site"},
            r"also '\?'.*\['s0'\]",
        ),
        ({"design": SHEET, "test": ("dose", "low", "high"), "baseline": "none"}, "takes no other"),
        ({"design": SHEET, "formula": 3}, "must be text"),
        ({"design": dummies("dose"), "baseline": 1}, "no baseline"),
        ({"design": dummies("dose"), "test": "x7"}, "has the columns 'x0'"),
        ({}, "need a design"),
        ({"design": WILD, "z": np.zeros(300)}, "makes its own test"),
        ({"design": WILD, "p": np.ones(300)}, "makes its own test"),
        ({"design": WILD, "max_scale": 1.3}, "Leave out max_scale="),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(empnull.InputError, match=cause):
        empnull.adjust(samples=Y, **options)


SAID = {
    "each feature's mean against 0": {"formula": "~ 1"},
    "each feature's mean against 0 ": {"design": ONES[:, None]},
    "the change for each unit of 'age'": {"formula": "~ age + condition", "test": "AGE"},
    "the change for each unit of 'age', where 'condition' is 'mutant'": {
        "formula": "~ age * condition",
        "test": "age",
    },
    "the coefficient of 'log(age)'": {"formula": "~ log(age) + condition", "test": "log(age)"},
    "the coefficient of 'log(age)', where 'site' is 'x'": {
        "formula": "~ log(age) * site",
        "test": "log(age)",
    },
    "all 2 coefficients of 'site:dose'": {"formula": "~ site * dose"},
    "the coefficient of 'dose[T.low]'": {"formula": "~ dose", "test": "dose[T.low]"},
    "'low' against the baseline 'none' of 'dose'": {"formula": "~ dose + batch", "test": "low - none"},
    "'low' against the baseline 'high' of 'dose'": {"formula": "~ dose + batch", "test": "LOW"},
    "'high' against the baseline 'none' of 'dose'": {
        "formula": "~ C(dose, contr.treatment('none'))",
        "test": "high",
    },
    "the contrast 'low * 2 - high - none' of 'dose'": {
        "formula": "~ dose",
        "test": "low * 2 - high - none",
    },
    "'5' against the baseline '2' of 'pair'": {"formula": "~ C(pair)", "test": ("pair", 5.0, 2)},
    "'5' against the baseline '0' of 'pair'": {"formula": "~ C(pair)", "test": 5},
    "'True' against the baseline 'False' of 'group'": {"design": np.arange(12) % 3 > 0},
    "the coefficient of 'wild'": {"design": pd.DataFrame({"one": 1, "wild": WILD > 0})},
    "the contrast [0.0, 1.0, -1.0] of 'x0', 'x1', 'x2'": {"design": dummies("dose"), "test": "x1 - x2"},
}


@pytest.mark.parametrize("words", SAID)
def test_what_was_tested_is_said(words):
    result = quiet(empnull.adjust, samples=Y, null="theoretical", **{"design": SHEET} | SAID[words])
    assert record_of(result).first.samples.tested == words.strip()


@pytest.mark.parametrize(
    ("column", "said"),
    [
        ([0, 1, 2] * 4, "is taken as a number"),
        ([*range(7), *range(5)], None),
        ([0.5, 1, 2] * 4, None),
        (list("aaaaaabbbbbc"), "Only one sample has the 'x' 'c'"),
        (list("aabbccddeefg"), None),
        (["1", "2", "3"] * 3 + ["?"] * 3, "has numbers and also '?'"),
        (["1", "2", "a", "b"] * 3, None),
    ],
)
def test_a_doubt_about_the_type_of_a_column(column, said):
    notes = quiet(empnull.adjust, samples=Y, design=SHEET.assign(x=column), formula="~ x + age").notes
    assert [said in one for one in notes if "'x'" in one] == [True] * bool(said)


def test_the_advice_names_what_can_be_tested():
    with pytest.raises(empnull.InputError, match=r"'age', 'dose', 'high', 'low', 'none'.*test='dose'"):
        empnull.adjust(samples=Y, design=SHEET, formula="~ age + dose", test="`lo` - high")
    with pytest.raises(empnull.InputError, match=r"has no column 'colour'\. It has the columns"):
        empnull.adjust(samples=Y, design=SHEET, test="colour")
    with pytest.raises(empnull.InputError, match="confounded with 'x0', 'x2'"):
        empnull.adjust(samples=Y, design=np.column_stack([ONES, WILD, 1 - WILD]), test=1)


def test_a_formula_goes_on_after_a_call_and_the_longest_name_wins():
    sheet = SHEET.rename(columns={"age": "age at", "pair": "age at visit"})
    result = empnull.adjust(
        samples=Y, design=sheet, formula="~ log(age at) + 0 + age at visit", null="theoretical"
    )
    assert result.effect == pytest.approx(coefficient(SHEET.pair, np.log(SHEET.age)))
