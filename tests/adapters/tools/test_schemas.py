"""What a table is taken for: its statistic, its side, its notes, and what becomes of single rows."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import empnull
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._tools import (
    conversion,
    evidence,
    identifiers,
    intents,
    names,
    point_null,
    results,
    undeclared,
)
from empnull.adapters._tools.conversion import Gaps, Statistic
from empnull.adapters._tools.kinds import Kinds
from empnull.adapters._tools.p_column import PColumn, Rounding, follows
from empnull.adapters._tools.preview import Preview
from empnull.adapters._tools.recognise import is_table_of_results, schema_of
from empnull.adapters._tools.sheets import sheets_in

R, N = np.random.default_rng(0), 600
Z, OTHER = R.standard_normal((2, N)) + (np.arange(N) < 40) * R.choice([-5, 5], (2, N))
P, OTHER_P, UPPER = 2 * stats.norm.sf(abs(Z)), 2 * stats.norm.sf(abs(OTHER)), stats.norm.sf(Z)
SE, P_OF_T, Q = R.lognormal(-2, 0.3, N), 2 * stats.t.sf(abs(Z), 5), stats.false_discovery_control(P)
BETA, FLAT = Z * SE, R.random(N)
DESEQ2 = {"baseMean": 9, "log2FoldChange": BETA, "lfcSE": SE}
METAL = {"MarkerName": "rs", "Allele1": "a", "Effect": BETA, "StdErr": SE}
MANY = {f"{at}_p": R.random(N) for at in range(13)}


def table_of(columns):
    return FrameTable(pd.DataFrame(columns))


def schema(columns, **named):
    return schema_of(table_of(columns), named, None)


def described(found):
    parts = [*map("=".join, found.statistic.sources.items()), *[found.side] * (found.side != "two-sided")]
    return " ".join([*parts, *["+effects"] * bool(found.effects), *["+doubt"] * bool(found.doubts)])


@pytest.mark.parametrize(
    ("columns", "expected", "note"),
    [
        (METAL | {"P-value": P}, "effect=Effect se=StdErr +effects", None),
        (
            METAL | {"P-value": P_OF_T},
            "p=P-value sign=Effect +effects",
            "not those of a normal z (effect from 'Effect'",
        ),
        (METAL | {"Effect": BETA.round(1), "P-value": P}, "p=P-value sign=Effect +effects", None),
        (
            METAL | {"Effect": np.exp(BETA), "P-value": P},
            "p=P-value odds_ratio=Effect",
            "not those of a normal z",
        ),
        (DESEQ2 | {"stat": -Z, "pvalue": P}, "p=pvalue sign=log2FoldChange", "opposite sign"),
        (DESEQ2 | {"pvalue": P_OF_T}, "p=pvalue sign=log2FoldChange", None),
        (
            {"NSNPS": 3, "ZSTAT": Z, "P": UPPER, "P_MULTI": FLAT},
            "z=ZSTAT greater",
            "'P_MULTI' is from another model",
        ),
        ({"sumZ": Z, "normZ": Z, "pval_synth": 1 - UPPER, "pval_supp": UPPER}, "z=normZ", None),
        ({"NMISS": 9, "OR": np.exp(-BETA), "STAT": Z, "P": P}, "z=STAT", None),
        ({"z": Z, "p": UPPER}, "z=z greater", None),
        ({"t": Z, "stat": 0.7 * Z + OTHER / 4, "p": P_OF_T}, "p=p sign=t", "not those of a normal z"),
        ({"stat": Z**2 / 3, "beta": BETA, "p": P}, "p=p sign=beta", None),
        ({"z": OTHER, "wobble": BETA, "p": P}, "z=z +doubt", None),
        ({"a_z": OTHER, "beta": BETA, "p": P}, "p=p sign=beta", None),
        ({"a_beta": OTHER, "p": P}, "p=p sign=a_beta", None),
        ({"wobble": BETA[:20], "p": P[:20]}, "p=p", None),
        ({"OR": 1.1 + P, "p": P}, "p=p odds_ratio=OR", None),
        ({"beta": BETA, "p_a": P**0.5, "p_b": P}, "p=p_b sign=beta", None),
        (
            {"beta": BETA, "p_a": P * FLAT**3, "p_b": P},
            "p=p_b sign=beta",
            "'p_b' is used, and not 'p_a', since",
        ),
        ({"beta": BETA, "logFC": BETA + OTHER, "p": P}, "p=p sign=beta", None),
        ({"z": Z, "p_a": P, "p_b": P_OF_T}, "z=z", None),
        ({"z": Z, "p_up": UPPER, "p_down": 1 - UPPER}, "z=z", None),
        (
            MANY | {"own_p": P, "own_beta": BETA, "else_z": Z[::-1]},
            "p=own_p sign=own_beta",
            "'own_p' is used",
        ),
        (MANY | {"own_p": P, "own_beta": BETA, "else_z": Z}, "p=own_p sign=own_beta", "'own_p' is used"),
        ({"z": [1.5, -2], "p": [0.9, 0.01], "beta": [1, 2]}, "z=z +doubt", None),
        ({"gene": ["a", "b"], "z": [np.nan, np.nan]}, "z=z", None),
        ({"baseMean": [9, 9], "log2FoldChange": np.nan, "stat": np.nan}, "z=stat", None),
        (
            {"baseMean": 9, "log2FoldChange": BETA, "stat": "none", "pvalue": P},
            "p=pvalue sign=log2FoldChange",
            None,
        ),
        ({"p": P, "z": Z.round(1), "p_perm": "ns"}, "p=p sign=z", None),
    ],
)
def test_what_a_table_is_taken_for(columns, expected, note):
    found = schema(columns)
    assert described(found) == expected
    assert (
        [note in one for one in found.table.notes if note]
        == [True] * len(found.table.notes)
        == [True] * bool(note)
    )


@pytest.mark.parametrize(
    ("columns", "named", "expected"),
    [
        ({"z": Z, "p": UPPER}, {"p": "p"}, "p=p greater"),
        ({"z": Z, "p": UPPER, "other": FLAT}, {"p": "other"}, "p=other"),
        ({"z": Z, "p": UPPER}, {"z": "z"}, "z=z greater"),
        ({"a": Z, "b": 1 - UPPER}, {"p": "b", "sign": "a"}, "p=b less"),
        ({"z": Z, "p_a": Q, "p_b": OTHER_P}, {"z": "z"}, "z=z +doubt"),
        ({"t": Z, "p": np.minimum(N * UPPER, 1)}, {"p": "p", "sign": "t"}, "p=p sign=t +doubt"),
    ],
)
def test_a_named_statistic_still_gets_its_side_and_its_doubts(columns, named, expected):
    assert described(schema(columns, **named)) == expected


def test_of_a_tools_several_contrasts_one_must_be_named_and_has_its_own_covariate():
    columns = {
        f"{name}.{one}": values
        for one in "ab"
        for name, values in {"logFC": BETA, "logCPM": SE, "PValue": P}.items()
    }
    with pytest.raises(empnull.InputError, match=r"several candidates for p: 'PValue\.a', 'PValue\.b'"):
        schema(columns)
    assert schema(columns, p="PValue.b", sign="logFC.b").known["covariate"] == [4]
    assert schema({"x_p.val": P, "x_ratio": BETA, "y_p.val": P}).tool.name == "DEP"


@pytest.mark.parametrize(
    "columns",
    [
        {"p": P, "beta": BETA, "logFC": -BETA * R.lognormal(0, 0.3, N)},
        {"a_p": FLAT, "a_beta": BETA, "b_p": FLAT[::-1], "b_beta": OTHER},
        {"p_a": np.ones(N), "p_b": np.ones(N)},
    ],
)
def test_two_readings_with_like_evidence_are_a_question(columns):
    with pytest.raises(empnull.InputError, match="several candidates"):
        schema(columns)


def converted(columns, **changes):
    frame = pd.DataFrame(columns).astype(object)
    for name, cells in changes.items():
        frame.loc[: len(cells) - 1, name] = cells
    found = schema_of(table := FrameTable(frame), {}, None)
    return found.convert(table.whole), " ".join(table.all_notes())


def test_single_rows_are_withdrawn_or_overruled_by_their_p_value():
    found, notes = converted({"z": Z, "p": P}, z=[1.0, np.nan, 3.0, 1.0], p=[None, None, 0.05, "ns"])
    assert found.z[:4] == pytest.approx([np.nan, np.nan, 1.96, 1], abs=0.001, nan_ok=True)
    assert (
        notes
        == "1 tests have no 'p', so they count as missing. 1 tests take their z from 'p', which differs."
    )


def test_a_rough_statistic_stands_in_only_where_the_p_value_is_a_bound():
    columns = {"beta": BETA.round(1), "se": SE, "p": P}
    found, notes = converted(
        columns, beta=[9.0, 1, 0, 0, 1], se=[0.1, 0, 0, 1, 0], p=["<1e-9", "<0.05", 1, 1, 0.05]
    )
    assert found.z[:5] == pytest.approx([90, 1.96, np.nan, 0, 1.96], abs=0.001, nan_ok=True)
    assert (found.z[5:], notes) == (pytest.approx(Z[5:]), "")
    assert found.numbers["effect"][0] == 9


def test_kinds_that_are_not_tested_are_left_out_and_the_input_is_not_changed():
    def left(kinds, *by):
        found = schema(
            {
                "OBS_CT": 9,
                "TEST": np.resize(kinds, N),
                "BETA": np.r_[Z[:-1], np.nan],
                "P": np.r_[P[:-1], 1e-9],
            }
        )
        (kinds := Kinds([found])).add(found, found.table.whole)
        assert (kinds.columns(found), found.convert(found.table.whole).gaps.signless_hits) == ([1], 0)
        return int(np.isnan(kinds.leave_out(z := Z.copy(), by)).sum() + np.isnan(z).sum()), len(
            found.table.notes
        )

    assert (left(["ADD"]), left(["ADD", "AGE", "GENO_2DF"]), left(["ADD", "AGE", "GENO_2DF"], "TEST")) == (
        (0, 0),
        (400, 1),
        (200, 1),
    )
    with_and_without = (
        schema({"OBS_CT": 9, "TEST": "ADD", "BETA": Z, "P": P}),
        schema({"OBS_CT": 9, "BETA": Z, "P": P}),
    )
    assert Kinds(with_and_without).kinds is None


def shifted(threshold, tails=1, direction=1, se=SE):
    return np.minimum(tails * stats.norm.sf(direction * (abs(Z * se) - threshold) / se), 1)


FLAT_INSIDE = np.where(abs(BETA) < 0.1, 0, Z)


@pytest.mark.parametrize(
    ("columns", "threshold"),
    [
        ({"stat": FLAT_INSIDE}, "0.1"),
        ({"stat": np.where(BETA < 0.1, 0, Z)}, "0.1"),
        ({"stat": 0 * Z, "logFC": np.linspace(-0.5, 0.5, N)}, "0.5"),
        ({"stat": np.where(BETA < 0.02, 0, Z)}, None),
        ({"stat": np.where(abs(BETA) < 0.013, 0, Z)}, None),
        ({"stat": FLAT_INSIDE, "logFC": FLAT_INSIDE * SE}, None),
        ({"stat": FLAT_INSIDE, "lfc": BETA}, None),
        ({"stat": FLAT_INSIDE, "logFC": "none"}, None),
        ({"stat": FLAT_INSIDE, "logFC_se": SE}, "0.1"),
        ({"se": SE, "p": shifted(0.05)}, "0.05"),
        ({"se": SE, "p": shifted(0.05, tails=2)}, "0.05"),
        ({"se": SE, "p": np.where(abs(Z) > 3, 0, shifted(0.3, direction=-1))}, "0.3"),
        ({"se": SE, "p": shifted(0.02)}, None),
        ({"se": SE, "p": shifted(0.05), "p_other": P}, None),
    ],
)
def test_a_threshold_on_the_fold_change_shows_in_the_statistic_or_the_p_values(columns, threshold):
    reason = point_null.threshold_of(schema({"logFC": BETA, "it": Z} | columns, z="it"))
    assert (reason and reason.partition("about ")[2].split()[0]) == threshold


@pytest.mark.parametrize(
    ("sizes", "is_cut"),
    [
        (np.arange(4, 60) / 100, True),
        (np.arange(2, 60) / 100, False),
        (0.16 + np.arange(60) // 2 / 50 + np.arange(60) % 2 / 400, True),
        (0.14 + np.arange(60) // 2 / 50 + np.arange(60) % 2 / 400, False),
        (np.arange(50, 79) / 100, False),
    ],
)
def test_a_cut_leaves_a_gap_at_0_that_is_far_wider_than_the_steps_beside_it(sizes, is_cut):
    found = schema({"logFC": sizes[::-1], "z": 1.0}, z="z")
    (watch := point_null.CutWatch(found)).add(found.table.whole)
    assert bool(watch.reason()) == is_cut


def test_evidence_is_read_from_the_rows_that_have_it():
    missing = np.where(np.arange(N) % 7, P, np.nan)
    assert evidence.could_be_p(np.r_[P, 1, 0])
    assert evidence.is_correction_of(np.minimum(N * P, 1), missing)
    assert not evidence.is_correction_of(
        np.where(P < 1e-4, 1e3 * P, P), P * (P > 1e-4) + P * (P < 1e-4) / 9
    )
    assert evidence.falls_in_steps(np.r_[stats.false_discovery_control(FLAT), P / 20])
    assert not evidence.looks_adjusted(np.where(np.arange(N) % 9, FLAT.round(1), 1), Z)
    assert evidence.as_direction(np.r_[np.exp(BETA[1:]), 1e9], np.r_[P[1:], 0]) > 0.5
    assert not evidence.is_selected(P * FLAT / 100, P * FLAT[::-1] / 3)
    assert (
        follows(abs(Z), missing)
        == follows(np.where(np.isnan(missing), np.inf, abs(Z)), P)
        == pytest.approx(1)
    )


def test_the_rounding_of_small_numbers_is_in_their_digits():
    assert Rounding.of(np.array([1.23e-20, 4.5e-31])) == (300, 3)
    assert Rounding.of(P).digits == 7
    assert Rounding(300, 3).errors(np.array([1.23e-20])) == pytest.approx([5e-23], abs=0)
    assert PColumn(0, "neg_log10_p", Rounding(2, 7)).pvalues(np.array([2.0])) == pytest.approx([0.01])
    exact = PColumn(0, "p", Rounding(300, 7))
    assert not exact.is_more_exact(np.array([0.9, 0.0]), np.array([0.1, 50]), np.ones(2))
    assert exact.overruled(np.array([0.05, 0.05, 0.1]), np.array([-1.96, 3, 1.96])).tolist() == [1, 2]


def test_a_statistic_without_numbers_neither_agrees_nor_follows():
    preview = Preview(table_of({"beta": BETA, "se": "none", "p": P, "bad": -SE, "ratio": 1.5 + FLAT}))
    (p_column,) = preview.p_columns([(2, "p")])
    assert preview.agreement({"effect": 0, "se": 1}, [p_column]) == (None, False, False)
    assert preview.follows({"t": 0, "df": 3}, p_column) == 0
    assert preview.signed_places(p_column, 3)[0] == {"p": 2, "sign": 3}
    negative = Preview(table_of({"p": P, "log": np.log(P) - 1, "size": 0.5 - np.log(P)}))
    assert [negative.signed_places(negative.p_columns([(0, "p")])[0], j)[0] for j in (1, 2)] == [
        {"p": 0, "sign": 1},
        {"p": 0, "sign": 2},
    ]


def test_the_advice_names_the_forms_that_are_near_and_gaps_add_up():
    for given, offered, other in (({"se": "s"}, "effect= with se=", "df="), ({}, "t= with df=", "?")):
        with pytest.raises(empnull.InputError, match=offered) as caught:
            Statistic.checked(given)
        assert other not in str(caught.value)
    gaps = Gaps(1, 2, 3, 4).plus(Gaps(1, 1, 1, 1))
    assert gaps == (2, 3, 4, 5)
    assert [gaps.doubts(Statistic({"p": one}))[1].remedies[0].options for one in ("P", P)] == [
        {"p": "P"},
        {"p": None},
    ]


def test_conversions_at_their_edges():
    assert conversion.convert({"p": [0.05], "odds_ratio": [0.5]}, side="greater").z == pytest.approx(
        [-1.96], abs=0.001
    )
    assert conversion.convert({"p": [-1e-9, 0.5]}).numbers["p"].tolist() == [0, 0.5]
    with pytest.raises(empnull.InputError, match=r"got 2\.0 at position 1"):
        conversion.convert({"p": [0.5, 2]})
    found = conversion.of_moderated(np.array([3.0]), np.array([1.5]), np.array([9.0]), 2)
    assert 2 * stats.norm.sf(found) == pytest.approx(stats.f.sf(4, 2, 9))
    null = {"z": np.array([1, np.nan, 1]), "loc": np.ones(3), "scale": np.full(3, 2)}
    found = conversion.corrected_effects(np.full(3, 5), np.array([2, 2, 0]), null)
    np.testing.assert_array_equal(list(found.values()), [[3, np.nan, np.nan], [4, np.nan, np.nan]])
    assert conversion.take_keywords({"noise": "t", "t": "a", "df": 5}) == {"t": "a", "df": 5}


def test_names():
    assert names.words_of("-Log P") == "neg_log_p"
    assert [names.is_known_name(one) for one in ("my beta", "AveExpr", "the beta of it", "gene")] == [
        True,
        True,
        False,
        False,
    ]
    wide = pd.DataFrame(np.zeros((9, 300)), pd.Index(list("abcdefghi"), name="gene"))
    assert identifiers.naming_columns(FrameTable(wide)) == [300]
    assert [
        identifiers.has_variants(schema(one)) for one in (METAL, DESEQ2 | {"stat": Z, "rsid": "a"})
    ] == [True, False]
    assert undeclared.guessed_p_columns(Preview(table_of({"p_a": Q, "p_b": P})))[0].index == 1


@pytest.mark.parametrize(
    ("columns", "is_table"),
    [
        ({"p_a": P, "p_b": P}, False),
        ({"gene": "a", "name": "b"}, False),
        ({"sumZ": Z, "normZ": Z, "n": 9}, True),
    ],
)
def test_columns_of_one_role_are_no_table_of_results(columns, is_table):
    assert is_table_of_results(pd.DataFrame(columns, range(N)), {}) == is_table


def test_the_results_of_other_libraries():
    def result(statistic, **more):
        return SimpleNamespace(
            statistic=np.array(statistic), pvalue=np.full(np.shape(statistic), 0.5), **more
        )

    assert results.of_result(pd.DataFrame({"statistic": Z, "pvalue": P})) is None
    fits = [SimpleNamespace(tvalues=np.ones(3), pvalues=np.ones(3))] * 2
    assert [
        (list(one.columns), one.axis)
        for one in map(results.of_result, (fits, [result([1] * 3)] * 2, [result([-1])] * 2))
    ] == [
        (["p", "sign"], 0),
        (["p"], 1),
        (["p", "sign"], None),
    ]
    assert list(results.of_result(SimpleNamespace(statistic=np.array([[-1, 1]]), pvalue=0.5)).columns) == [
        "p"
    ]


@pytest.mark.parametrize(
    ("held", "is_refused"),
    [
        ((Z, np.r_[0, P[1:]]), True),
        (np.c_[Z, P], True),
        (np.array([Z, P]), True),
        ((Z[:9], P[:9]), False),
        ((Z, 0 * P), False),
        ((P, P), False),
        ((1.5, 0.5), False),
        (np.column_stack([Z] * 6 + [P]), False),
    ],
)
def test_statistics_beside_their_p_values_are_not_flattened(held, is_refused):
    try:
        results.require_no_pvalues_inside(held)
    except empnull.InputError:
        assert is_refused
    else:
        assert not is_refused


def test_scanpys_genes_keep_their_ranks_if_the_data_lacks_some():
    parts = {"names": [["b", "a"]], "scores": [[2.0, 1]], "pvals": [[0.1, 0.2]]}
    entry = {name: np.rec.fromarrays(one, names=["group"]) for name, one in parts.items()}
    holder = type("AnnData", (), {"uns": {"rank_genes_groups": entry}, "var_names": ["a", "c"]})
    assert list(results.of_scanpy(holder(), [None, pd.Series([1, 2])])["p"].index) == ["b", "a"]


def test_surfaces_and_afnis_own_files_say_what_they_hold():
    nibabel = pytest.importorskip("nibabel")
    array = nibabel.gifti.GiftiDataArray(
        Z.astype("f4"), "NIFTI_INTENT_TTEST", meta={"Name": "a", "intent_p1": "9"}
    )
    assert intents.intents_of(nibabel.GiftiImage(darrays=[array]), 1) == [("t", (9,), "a")]
    axes = nibabel.cifti2.ScalarAxis(["a", "b"]), nibabel.cifti2.BrainModelAxis.from_mask(np.ones(300))
    assert [one.label for one in intents.intents_of(nibabel.Cifti2Image(Z.reshape(2, -1), axes), 2)] == [
        "a",
        "b",
    ]
    head = SimpleNamespace(header=SimpleNamespace(info={"BRICK_STATSYM": "Correl(40)"}))
    assert intents.intents_of(head, 1) == [("r", (40,), "")]
    volume = nibabel.Nifti1Image(np.ones((2, 2, 2)), np.eye(4))
    volume.header["descrip"] = b"SPM{Z}"
    assert intents.intents_of(volume, 1) == [("z", (), "")]
    for intent, advice in ((("t", ()), "Pass them as df"), (("z", (9,)), "Leave out df")):
        with pytest.raises(empnull.InputError, match=advice):
            intents.Intent(*intent).columns(Z)


def test_a_sheet_from_geo_or_from_pandas(tmp_path):
    rows = [
        ["!Sample_title", "a: 1", "b: 2"],
        ["!Sample_characteristics_ch1", "age: 3", ""],
        ["!Sample_characteristics_ch1", "", "old"],
    ]
    (tmp_path / "a.txt").write_text("".join("\t".join(row) + "\n" for row in rows))
    found = next(sheets_in(tmp_path / "a.txt"))[0].fillna("-").to_dict("list")
    assert found == {"title": ["a: 1", "b: 2"], "age:ch1": ["3", "-"], "characteristics_ch1": ["-", "old"]}
    pd.DataFrame({"dose": pd.array([1, None], "Int64")}, ["a", "b"]).to_parquet(tmp_path / "a")
    assert next(sheets_in(tmp_path / "a"))[0].to_dict("list") == {"dose": [1, None], "": ["a", "b"]}


def test_a_direction_is_a_ratio_only_if_its_logarithm_is_clearly_the_better_guide():
    preview = Preview(table_of({"p": P, "size": 0.98 + abs(Z)}))
    assert preview.signed_places(preview.p_columns([(0, "p")])[0], 1)[0] == {"p": 0, "sign": 1}
