"""What the values of a column show, on each side of what it takes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._tools import conversion, evidence, identifiers, intents, names, recognise
from empnull.adapters._tools.p_column import PColumn, Rounding, follows
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.sheets import sheets_in
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import quiet

R, N = np.random.default_rng(0), 1000
Z = R.standard_normal(N) + (np.arange(N) < 60) * R.choice([-5, 5], N)
P, CHANGE, DECOY = 2 * stats.norm.sf(abs(Z)), Z * R.lognormal(-2, 0.3, N), R.standard_normal(N)
Q, IDS, OTHER_P = (
    stats.false_discovery_control(P),
    [f"g{at}" for at in range(N)],
    2 * stats.norm.sf(abs(DECOY)),
)
BEST = 1 - (1 - P) ** 0.02  # as if P allowed for the best of fifty


@pytest.mark.parametrize(
    ("check", "yes", "no"),
    [
        (evidence.could_be_p, [(P,), (P[:30],)], [(P[:29],), (P - 0.1,), (P + 0.1,), (P.round(),)]),
        (
            evidence.is_correction_of,
            [(Q, P), (np.minimum(9 * P, 1), P), (1 + 0 * P, P)],
            [(P, Q), (1.05 * P, P), (Q[::-1], P), (P**0.5 - 0.05 * (P > 0.9), P), (Q[:4] / 2, P[:4])],
        ),
        (
            evidence.is_fdr_of,
            [(Q.round(3), P)],
            [(P**0.5, P), (stats.false_discovery_control(P[:20]), P[:20])],
        ),
        (
            evidence.falls_in_steps,
            [(stats.false_discovery_control(OTHER_P),)],
            [
                (P,),
                (Q.round(2),),
                (stats.false_discovery_control(OTHER_P)[:80],),
                (np.resize([0.0512, 0.2222], N),),
            ],
        ),
        (
            evidence.looks_adjusted,
            [(stats.false_discovery_control(OTHER_P), DECOY), (np.minimum(N * P, 1), Z)],
            [(P, Z), (P.round(1), Z), (Q[::-1], Z), (Q[:90], Z[:90]), (P**0.3, Z)],
        ),
        (
            evidence.is_selected,
            [(BEST * R.uniform(0.5, 2, N), P)],
            [(BEST, P), (OTHER_P / 9, P), (P, OTHER_P), (BEST, P / 2)],
        ),
    ],
    ids=lambda one: getattr(one, "__name__", ""),
)
def test_the_kind_of_a_column(check, yes, no):
    assert [check(*one) for one in yes + no] == [True] * len(yes) + [False] * len(no)


def test_a_direction_is_a_distance_from_0_or_from_a_ratio_of_1():
    assert follows(abs(CHANGE), P) == pytest.approx(-stats.spearmanr(abs(CHANGE), P).statistic)
    for column in (CHANGE, np.exp(CHANGE)):
        assert evidence.as_direction(column, P) == pytest.approx(follows(abs(CHANGE), P))
    assert [evidence.as_direction(one, P) for one in (Z**2 - 4, 9 + CHANGE)] == [0, 0]
    assert (follows(Z[:4], P[:4]), follows(0 * Z, P), follows(Z, 0 * P)) == (0, 0, 0)


@pytest.mark.parametrize(
    ("values", "errors"),
    [
        ([12.345, 0.012, -3.1, 0], [5e-4] * 4),
        ([1.23e-8, 0.0456, 789, 0], [5e-11, 5e-5, 0.5, 0]),
        ([1 / 3, 100 / 3], [5e-8, 5e-6]),
    ],
)
def test_how_a_column_was_rounded(values, errors):
    assert Rounding.of(np.array(values)).errors(np.array(values)) == pytest.approx(errors, abs=1e-15)


@pytest.mark.parametrize(("side", "tails"), [("two-sided", 2), ("greater", 1), ("less", 1)])
def test_the_scores_that_a_rounded_p_value_allows(side, tails):
    p, sign = np.array([0.04, 0.3]), -1 if side == "less" else 1
    column, logs = (PColumn(0, role, Rounding(2, 7), side) for role in ("p", "neg_log10_p"))
    assert np.array(column.interval(p)) == pytest.approx(
        stats.norm.isf([(p + 0.005) / tails, (p - 0.005) / tails])
    )
    assert np.array(logs.interval(np.array([2.0]))) == pytest.approx(
        stats.norm.isf(10 ** -np.array([[1.995], [2.005]]) / tails)
    )
    high = column.interval(p)[1][0]
    edge = (high + 0.03) / 0.97
    z = sign * np.array([stats.norm.isf(0.04 / tails), edge - 0.001, edge + 0.001, 0.1])
    assert column.overruled(np.full(4, 0.04), z).tolist() == [2, 3]


def test_p_values_must_agree_in_the_tail_too_and_may_be_more_exact():
    column, exact = PColumn(0, "p", Rounding(300, 7)), 0 * Z
    assert column.agrees(P, Z, exact) is True
    for wrong, agrees in (
        (np.arange(N) >= 980, True),
        (np.arange(N) >= 960, False),
        (np.arange(N) < 20, False),
    ):
        assert column.agrees(P, Z + 0.2 * wrong, exact) is agrees
    assert column.agrees(P, Z + 0.2, exact + 0.2) is True
    assert column.agrees(P[:1], Z[:1], exact[:1]) is None
    assert [column.is_more_exact(P, Z, exact + error) for error in (0.0005, 0.005)] == [False, True]
    assert not PColumn(0, "p", Rounding(1, 7)).is_more_exact(P.round(1), Z, exact + 0.005)


def test_the_rounding_of_effects_and_errors_moves_their_ratio():
    table = FrameTable(pd.DataFrame({"b": [0.25, -0.31, 0, 0.42] * 5, "se": [0.1, 0.2, 0.3, 0.5] * 5}))
    z, errors = Preview(table).scores({"effect": 0, "se": 1})
    se = np.array([0.1, 0.2, 0.3, 0.5] * 5)
    assert errors == pytest.approx(0.005 / se + abs(z) * (se / (se - 0.05) - 1))


@pytest.mark.parametrize(
    ("counts", "side"),
    [
        ([[0, 9], [9, 0]], "greater"),
        ([[9, 0], [0, 9]], "less"),
        ([[0, 4], [9, 0]], None),
        ([[1, 9], [9, 0]], None),
        ([[0, 9], [9, 1]], None),
    ],
)
def test_one_sided_p_values_are_large_for_every_effect_of_the_other_sign(counts, side):
    assert conversion.side_of(np.array(counts)) == side


def test_what_has_no_direction_is_counted():
    p, sign = np.array([0, 0, 0.005, 0.02, np.nan, 1 + 1e-9]), np.array([0, 1, np.nan, np.nan, np.nan, 1])
    z, _, gaps = conversion.convert({"p": p, "sign": sign})
    assert (z[[1, 5]].tolist(), gaps.plus(gaps)) == ([np.inf, 0], (2, 4, 2, 0))
    assert empnull.adjust(Z, df=5, null="theoretical").z == pytest.approx(empnull.to_z(t=Z, df=5))
    assert empnull.fit(t=Z, df=5, noise="t(9)").noise.name == "t(9)"


@pytest.mark.parametrize(
    ("name", "role", "stem"),
    [
        ("lung.logFC", "effect", "lung"),
        ("-log10(p)_dose", "neg_log10_p", "dose"),
        ("oldStdErrA", "se", "old_a"),
        ("adj.P.Val", "other", "p_val"),
    ],
)
def test_a_name_has_a_role_and_a_stem(name, role, stem):
    assert names.guess.__wrapped__(name) == (role, stem)


@pytest.mark.parametrize(
    ("columns", "called"),
    [
        ({"note": ["x", "y", "w"], "gene": ["a", "b", "c"]}, ["c", "a"]),
        ({"note": ["x", "y", "w"], "chrom": [1, 2, 3], "pos": [7, 8, 9]}, ["3:9", "1:7"]),
        ({"note": ["x", "y", "w"], "pos": [7, 8, 9]}, ["w", "x"]),
        ({"probe_id": [11, 12, 13]}, ["13", "11"]),
        ({"id": [0.5, 1.5, 2.5], "A1": list("ACG"), "count": [4, 5, 6]}, ["row 2", "row 0"]),
    ],
)
def test_what_a_row_is_called(columns, called):
    table = FrameTable(pd.DataFrame(columns | {"z": [0.5, 1.5, -2.5]}))
    assert identifiers.names_in([table], np.array([2, 0])) == called
    assert identifiers.names_in([FrameTable(table.whole.frame[:2]), table], np.array([4, 2])) == called


@pytest.mark.parametrize(
    ("columns", "is_table"),
    [
        ({"a": Z, "b": Z}, False),
        ({"z1": Z, "z_b": Z, "z_c": Z}, False),
        ({"z": Z, "depth": Z}, True),
        ({"gene": IDS, "beta": Z}, True),
        ({"gene": IDS, "a": Z}, False),
        ({"beta": Z, "depth": Z}, False),
        ({"beta": Z, "se": P}, True),
        ({"p": P}, False),
    ],
)
def test_a_frame_is_one_table_of_results_or_several_sets_of_scores(columns, is_table):
    assert recognise.is_table_of_results(pd.DataFrame(columns), {}) == is_table
    assert [recognise.is_table_of_results(pd.DataFrame(columns), {one: 1}) for one in ("p", "df")] == [
        True,
        False,
    ]


def read(columns):
    return quiet(empnull.adjust, pd.DataFrame(columns), null="theoretical")


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"gene": IDS, "p_a": P, "p_b": OTHER_P}, {"p": "p_a"}),
        ({"gene": IDS, "z_a": Z, "z_b": DECOY}, {"z": "z_a"}),
        ({"p": P, "beta": CHANGE, "logFC": -CHANGE}, {"p": "p", "sign": "beta"}),
        ({"a_p": P, "a_z": Z, "b_p": OTHER_P, "b_z": DECOY}, {"z": "a_z"}),
        ({"pval_a": P, "pval_b": P ** (1 + R.normal(0, 0.05, N)), "beta": CHANGE}, {"sign": "beta"}),
    ],
)
def test_rival_readings_are_a_question_with_an_answer(columns, advice):
    with pytest.raises(empnull.InputError, match="several candidates") as caught:
        read(columns)
    assert advice.items() <= caught.value.remedies[0].options.items()


def test_columns_with_one_name_are_told_apart_by_number(tmp_path):
    frame = pd.DataFrame({"baseMean": 9, "log2FoldChange": Z / 4, "lfcSE": 0.25, "stat": Z, "pvalue": P})
    frame.assign(other=DECOY).rename(columns={"other": "stat"}).to_csv(tmp_path / "a.csv", index=False)
    assert "as in --z 4" in refusal(tmp_path / "a.csv")


def test_without_a_header_the_one_column_that_has_p_values_is_read(tmp_path):
    pd.DataFrame({"a": DECOY, "b": Z, "c": P}).to_csv(tmp_path / "a.csv", header=False, index=False)
    assert summary(tmp_path / "a.csv")["inputs"][0]["columns"] == {"z": "2"}
    pd.DataFrame({"a": DECOY, "b": Z, "c": P, "d": OTHER_P}).to_csv(
        tmp_path / "a.csv", header=False, index=False
    )
    assert "both signs are: 1, 2. Name the column of z-scores by its number, as in --z 1" in refusal(
        tmp_path / "a.csv"
    )


@pytest.mark.parametrize(
    ("columns", "z", "said"),
    [
        ({"gene": IDS, "chisq": Z**2, "beta": CHANGE}, Z, None),
        ({"t": Z, "df": 1e9, "gene": IDS}, Z, None),
        ({"p": stats.norm.cdf(Z), "beta": Z * R.lognormal(0, 0.1, N)}, Z, "one-sided"),
        ({"p": stats.norm.sf(Z), "beta": Z * np.linspace(0.9, 1.1, N)}, Z, "one-sided"),
        ({"p": P, "OR": np.exp(CHANGE), "beta": CHANGE}, Z, None),
        (
            {"p": P, "p_perm": (P * R.lognormal(0, 1.5, N)).clip(max=1), "beta": CHANGE},
            Z,
            "and not 'p_perm'",
        ),
        ({"z": DECOY, "p": P}, DECOY, "contradict the statistic"),
        ({f"{at}_p": R.random(N) for at in range(13)} | {"own_p": P, "own_z": Z}, Z, None),
    ],
)
def test_tables_that_no_tool_declares(columns, z, said):
    result = read(columns)
    assert result.z == pytest.approx(z, abs=1e-4)
    assert [said in one for one in result.notes if said or "Hidden" in one] == [True] * bool(said)


@pytest.mark.parametrize(
    ("intent", "values", "columns"),
    [
        (("F", (2, 9)), 3.0, {"p": stats.f.sf(3, 2, 9)}),
        (("chi2", (3,)), 5.0, {"p": stats.chi2.sf(5, 3)}),
        (("r", (18,)), 0.3, {"r": 0.3, "n": 20}),
        (("1-p", ()), 0.99, {"p": 0.01}),
        (("neg-log10-p", ()), 2.0, {"neg_log10_p": 2}),
    ],
)
def test_each_statistic_of_an_image(intent, values, columns):
    assert intents.Intent(*intent).columns(np.array(values)) == pytest.approx(columns)


def test_afnis_attributes_name_each_volume():
    by_codes = {"BRICK_LABS": "coef~t~r~F", "BRICK_STATAUX": "1 3 1 12  2 2 3 40 1 5  3 4 2 2 9"}
    by_symbols = {"BRICK_LABS": "coef~t~r~F", "BRICK_STATSYM": "none;Ttest(12);Correl(40,1,5);Ftest(2,9)"}
    expected = [("none", (), "coef"), ("t", (12,), "t"), ("r", (34,), "r"), ("F", (2, 9), "F")]
    assert intents._of_afni(by_codes, 4) == intents._of_afni(by_symbols, 4) == expected
    assert str(intents.Intent("F", (2, 9))) == "F on 2 and 9 degrees of freedom"


def ranked(method="t-test", rows=slice(None), **more):
    """As Scanpy keeps the results of two groups, each in the order of its own ranks."""
    scores = pd.DataFrame({"a": Z, "b": DECOY}, IDS)
    orders = [scores[name].sort_values(ascending=False)[rows] for name in scores]
    parts = {
        "names": [one.index.to_numpy(object) for one in orders],
        "scores": orders,
        "pvals": [2 * stats.norm.sf(abs(one) / 2) for one in orders],
    }
    return (
        {name: np.rec.fromarrays(arrays, names=["a", "b"]) for name, arrays in parts.items()}
        | {"params": {"method": method}}
        | more
    )


def test_scanpys_results_are_put_in_one_order():
    for method, factor in (("t-test", 0.5), ("wilcoxon", 1)):
        z = empnull.adjust(ranked(method), null="theoretical").z
        assert z.loc[IDS].to_numpy() == pytest.approx(factor * np.c_[Z, DECOY])
    holder = type("AnnData", (), {"uns": {"rank_genes_groups": ranked()}, "var_names": ["spare", *IDS]})
    assert list(empnull.adjust(holder(), null="theoretical").z.index) == IDS
    for held, options, cause in (
        (ranked(rows=slice(100)), {}, "same genes once each"),
        (ranked(), {"covariate": DECOY}, "order of their ranks"),
        ({name: one for name, one in ranked().items() if name != "pvals"}, {}, "no p-values"),
        (type("AnnData", (), {"uns": {}})(), {}, "has no results"),
    ):
        with pytest.raises(empnull.InputError, match=cause):
            empnull.adjust(held, **options)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("3 2 1\n# b a\na b a\n", ["a", "b", "a"]),
        ("3 2 1\n# b a\n1 0 1\n", ["b", "a", "b"]),
        ("#numeric\n#age\n1.5 2 9\n", ["1.5", "2", "9"]),
    ],
)
def test_gseas_classes_by_name_by_number_or_as_numbers(tmp_path, text, labels):
    (tmp_path / "a.cls").write_text(text)
    assert next(sheets_in(tmp_path / "a.cls"))[0].iloc[:, 0].tolist() == labels


def test_effects_are_corrected_only_if_every_file_has_them(tmp_path):
    pd.DataFrame({"beta": Z / 4, "se": 0.25}).to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame({"z": DECOY}).to_csv(tmp_path / "b.csv", index=False)
    found = summary(tmp_path / "a.csv", tmp_path / "b.csv")
    assert found["scale"] == pytest.approx(empnull.fit(np.r_[Z, DECOY]).scale)


@pytest.mark.parametrize(("repeated", "groups"), [(N // 2, 2), (N // 5, 1)])
def test_a_table_is_stacked_only_if_most_of_its_tests_come_again(repeated, groups):
    genes = IDS[: N - repeated] + IDS[:repeated]
    index = pd.MultiIndex.from_arrays(
        [genes, np.where(np.arange(N) < N - repeated, "a", "b")], names=["gene", "term"]
    )
    assert len(quiet(empnull.adjust, pd.Series(Z, index)).nulls) == groups


def test_any_level_of_the_index_can_be_named():
    frame = pd.DataFrame(
        {"z": Z, "other": 1}, pd.MultiIndex.from_arrays([IDS, np.arange(N) % 2], names=["gene", "plate"])
    )
    assert list(quiet(frame.empnull.fit, "z", by="plate")) == [0, 1]
