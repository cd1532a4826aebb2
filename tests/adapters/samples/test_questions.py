"""From a sheet and a question to a contrast, and from a matrix to the rows that are learned from."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull.adapters._features.given import Given
from empnull.adapters._samples import contrast, findings, fitting, formula, holders
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.matrix import Matrix
from empnull.adapters._samples.study import Study
from empnull.adapters._samples.units import Units
from tests.helpers import quiet, samples

NAMES = [f"s{at}" for at in range(12)]
Y = pd.DataFrame(samples(features=300, size=12)[0], columns=NAMES)
SHEET = pd.DataFrame(
    {
        "Dose": ["low", "high", "none"] * 4,
        "sex": ["f", "m"] * 6,
        "age": np.arange(12) ** 1.5,
        "week": [1, 2, 4] * 4,
    },
    NAMES,
)


def asked(test=None, baseline=None, design=SHEET, **options):
    study = Study.of(Experiment(Y, design, test=test, **options), Given())
    return contrast.contrast_of(study.model, test, baseline)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("2 * a - 2*b", [2, -2, 0]),
        ("-a + +b", [-1, 1, 0]),
        ("2 - a", [-1, 0, 1]),
        ("a * b", None),
        ("a / b", None),
    ],
)
def test_a_number_is_a_factor_beside_a_star_and_else_a_level(text, weights):
    found = contrast.written(text, "v", ["a", "b", "2"])
    assert (found if found is None else found.tolist()) == weights


@pytest.mark.parametrize(
    ("test", "options", "words"),
    [
        (
            "HIGH",
            {"formula": "~ sex + Dose", "baseline": "low"},
            "'high' against the baseline 'low' of 'Dose'",
        ),
        ("low", {}, "'low' against the baseline 'high' of 'Dose'"),
        ("none", {"formula": "~ C(Dose, Treatment('low'))"}, "'none' against the baseline 'low'"),
        (4, {"formula": "~ C(week)", "baseline": 2}, "'4' against the baseline '2' of 'week'"),
        ("age", {"formula": "~ log(age + 1) + age + sex"}, "the change for each unit of 'age'"),
        ("sex", {"formula": "~ sex + sex:week"}, "of 'sex', where 'week' is 0"),
        ("sex", {"formula": "~ age + sex + sex:center(age)"}, "of 'sex', where 'center(age)' is 0"),
        ("sex", {"formula": "~ sex * log(week)"}, "of 'sex', where 'log(week)' is 0"),
        ("sex", {"formula": "~ sex * C(age > 9)"}, "of 'sex', where 'C(age > 9)' is 'False'"),
        ("sex", {"formula": "~ sex * C(week)"}, "of 'sex', where 'week' is '1'"),
        ("sex", {"formula": "~ sex * poly(age, 2)"}, "of 'sex', averaged over 'age'"),
        (None, {"formula": "~ C(week > 1)"}, "'True' against the baseline 'False' of 'C(week > 1)'"),
        (
            "a:week:b",
            {"design": SHEET.rename(columns={"sex": "a:week:b"}), "formula": "~ `a:week:b` * center(week)"},
            "of 'a:week:b', where 'center(week)' is 0",
        ),
        (None, {"formula": "~ sex + I(np.sqrt(age) + 1)"}, "the coefficient of 'I(np.sqrt(age) + 1)'"),
        (None, {"formula": "~ sex + (poly(age, degree=2))"}, "all 2 coefficients of"),
        (None, {"formula": "~ (age + week):sex + Dose"}, "the 3 levels of 'Dose'"),
        (None, {"design": SHEET.assign(log=SHEET.sex), "formula": "~ log(age + 1) + log"}, "of 'log'"),
        (None, {"design": SHEET.rename(columns={"sex": "."}), "formula": "~ age + `.`"}, "of '.'"),
        (
            "age",
            {"design": SHEET[["age", "week"]].assign(one=1, donor=np.arange(12) // 2), "block": "donor"},
            "the coefficient of 'age'",
        ),
        (
            [1, 0],
            {"design": SHEET[["age", "week"]].rename_axis("sample")},
            "the contrast [1, 0] of 'age', 'week'",
        ),
    ],
)
def test_what_is_tested(test, options, words):
    assert words in asked(test, **options).words


@pytest.mark.parametrize(
    ("test", "options", "cause"),
    [
        (("Dose", "low"), {}, "is no term, level or contrast"),
        ("Dose[T.low]", {"formula": "~ Dose", "baseline": "high"}, "has no levels, and so no baseline"),
        (("sex", "f", "f"), {}, "Name the level to compare with it, as in test='m'"),
        (None, {}, "The design has the columns"),
        ("height", {}, "The design has no column 'height'. It has"),
        (None, {"formula": "~ foo(age)"}, "'foo' is no function that a formula may use"),
        (None, {"formula": "~ age + log"}, "'log' is no column of the design"),
    ],
)
def test_what_cannot_be(test, options, cause):
    with pytest.raises(empnull.InputError) as caught:
        asked(test, **options)
    assert cause in str(caught.value)


def test_names_in_a_formula():
    assert [formula.as_typed(one) for one in ("cell.type", "cell type")] == ["cell.type", "`cell type`"]
    assert formula.name_at("a b c", 0, ["a b", "a"]) == "a b"
    assert contrast.one_like("AB", ["ab", "Ab"]) == "AB"


def test_an_anndatas_design_is_a_column_a_file_or_its_own():
    held = type("DeseqDataSet", (), {"obs": SHEET, "design": "~ sex"})()

    def given(**options):
        found = holders.with_own_design(Experiment(held, **options))
        return "obs" if found.design is SHEET else found.design, found.formula

    assert given() == ("obs", "~ sex")
    assert given(design="age") == ("obs", "age")
    assert given(formula="~ age") == ("obs", "~ age")
    assert given(design="sheet.csv") == ("sheet.csv", None)


def found_in(y, design, **options):
    result = quiet(empnull.adjust, samples=y, design=design, **options)
    return result, {one.code: one for one in result.null.diagnostics}


def test_the_findings_have_the_numbers_and_names_of_the_samples():
    y, group, _ = samples(features=500, size=12, confounding=0.8, factors=1)
    y[:, 3] += 4 * np.random.default_rng(0).standard_normal(500)
    result, found = found_in(y, group)
    hidden = found["hidden-factors"]
    assert hidden.details["inflation_after"] == pytest.approx(
        np.median(result.z**2) / stats.chi2.median(1), rel=1e-3
    )
    assert f"They explain {hidden.details['explained']:.0%} of the excess." in hidden.message
    assert found["outlying-sample"].details["samples"] == ["3"]
    assert found_in(y[:, [*range(12), 0]], [*group, 0])[1]["dependent-samples"].details["lost"] == 1


def test_of_nested_columns_the_finest_is_advised_as_the_block():
    random, donor = np.random.default_rng(0), np.arange(24) // 3
    y = 3 * random.standard_normal((400, 8))[:, donor] + random.standard_normal((400, 24))
    sheet = pd.DataFrame({"site": donor // 2, "donor": donor, "group": donor // 4})
    found = found_in(y, sheet, formula="~ group")[1]["dependent-samples"]
    assert (found.details["columns"], found.remedies[0].options) == (["donor", "site"], {"block": "donor"})


def test_a_mean_is_said_to_be_no_comparison_only_beside_groups():
    terms = [SimpleNamespace(is_factor=one) for one in (False, True)]
    test = SimpleNamespace(follows_mean=False)
    assert [len(findings.of_a_mean(test, SimpleNamespace(terms=one))) for one in (terms, terms[:1])] == [
        1,
        0,
    ]


@pytest.fixture
def learning(monkeypatch):
    """What a model would be learned from, and the progress that is shown."""
    shown = []
    monkeypatch.setattr(fitting.SampleModel, "learn", lambda *given: (given[-1](0.5), given)[1])
    monkeypatch.setattr(fitting, "progress", lambda _: mock.MagicMock(__enter__=lambda _: shown.append))

    def learning(y, kind, codes=None, **limits):
        for name, limit in limits.items():
            monkeypatch.setattr(fitting, f"_{name.upper()}", limit)
        codes = np.arange(y.shape[1]) if codes is None else codes
        design = SimpleNamespace(smallest_group=2, basis=None)
        units = Units(codes, range(codes.max() + 1), None, design)
        fit = fitting.fitted(Matrix.of(y), np.arange(len(y)), np.zeros(len(y), bool), kind, units, codes)
        return SimpleNamespace(values=fit.model[0], offsets=fit.model[2], shown=shown, scale=fit.scale)

    return learning


@pytest.mark.parametrize(
    ("present", "limits", "rows"),
    [
        (1, {"learned_rows": 50, "learned_cells": 40}, 50),
        (1, {"learned_rows": 50, "learned_cells": 400}, 100),
        (1, {"learned_rows": 50, "learned_cells": 400, "most_cells": 280}, 70),
        (0.05, {"learned_rows": 100, "learned_cells": 40}, 500),
        (0.05, {"learned_rows": 100, "learned_cells": 40, "most_cells": 1200}, 300),
    ],
)
def test_the_rows_that_are_learned_from_are_bounded_and_more_if_most_are_empty(
    learning, present, limits, rows
):
    random = np.random.default_rng(0)
    y = np.where(random.random((1000, 1)) < present, -random.random((1000, 4)), np.nan)
    found = learning(y, "logs", **limits)
    assert (found.values.shape, found.shown[-2:]) == ((rows, 4), pytest.approx([0.3, 0.65]))


@pytest.mark.parametrize(("width", "kind"), [(201, np.float32), (200, np.float64)])
def test_only_a_cohort_is_held_as_single_floats(learning, width, kind):
    assert (
        learning(np.random.default_rng(0).random((20, width)), "logs", single_from=100).values.dtype == kind
    )


def test_averaged_samples_have_the_mean_of_their_log_depths(learning):
    y = np.outer(np.geomspace(1e3, 1e6, 9), 2.0 ** np.array([-3, -1, 1, 3]))
    assert learning(y, "intensities", np.array([0, 0, 1, 1])).offsets == pytest.approx([-2, 2])


@pytest.mark.parametrize(("kind", "rows"), [("logs", 600), ("counts", 900)])
def test_the_scale_is_learned_from_a_glance_unless_depths_are_needed(learning, monkeypatch, kind, rows):
    monkeypatch.setattr(fitting.Scale, "learn", learn := mock.Mock(wraps=fitting.Scale.learn))
    monkeypatch.setattr(fitting, "kind_of", lambda values: kind if len(values) == 600 else None)
    learning(np.random.default_rng(0).poisson(50, (1000, 4)), None, glance=2400, learned_cells=3600)
    assert (len(learn.call_args.args[0]), learn.call_args.args[1]) == (rows, kind)


def test_row_numbers_are_no_column_of_a_design_matrix_and_a_file_is_named_as_the_source(tmp_path):
    SHEET[["age"]].assign(one=1).set_axis(range(1, 13)).to_csv(tmp_path / "design.csv")
    Y.to_csv(tmp_path / "y.csv")
    study = Study.of(Experiment(tmp_path / "y.csv", tmp_path / "design.csv"), Given())
    assert study.model.names == ["age", "one"]
    assert study.dataset(None, None, True).sources[0].label == str(tmp_path / "y.csv")


def test_a_wrong_label_is_found_between_two_levels_that_are_not_the_baseline():
    y, level = samples(features=400, size=18, factors=0, share=0)[0], np.arange(18) % 3
    y[:150] += np.outer(
        np.resize([-9, 9], 150), np.array([0, 1, -1])[np.where(np.arange(18) == 1, 2, level)]
    )
    found = found_in(y, np.array(list("abc"))[level], test="c - b")[1]["mislabelled-sample"]
    assert "1 is labelled 'b' but sits with 'c'" in found.message


def test_a_column_keeps_its_levels_beside_an_expression_of_its_name():
    name = "C(age > 9)"
    found = asked(name, design=SHEET.rename(columns={"sex": name}), formula=f"~ `{name}` + {name}")
    assert "'m' against the baseline 'f'" in found.words


def test_a_contrast_is_not_taken_for_a_column_that_lacks_its_blanks():
    design = SHEET.rename(columns={"age": "high-low"})
    assert asked("high - low", design=design, formula="~ `high-low` + Dose").variable == "Dose"


def test_the_only_sample_in_a_level_of_an_expression_is_no_misspelling():
    study = Study.of(Experiment(Y, SHEET, "~ C((age > 0) * 1 + (age > 9)) + sex"), Given())
    assert study.samples.match.doubts == []
