"""A matrix and its sheet, however they were saved, give the result of plain arrays or name the cause."""

import os
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import empnull
from empnull.adapters._features.given import Given
from empnull.adapters._samples import holders
from empnull.adapters._samples.experiment import Experiment
from tests.adapters.cli.helpers import refusal, run, summary
from tests.helpers import quiet

RANDOM = np.random.default_rng(0)
GROUP = np.array([0, 1, 1, 0, 1, 0, 0, 1, 0, 0, 1, 1])
EFFECTS = np.outer((np.arange(150) < 20) * 2, GROUP)
COUNTS = RANDOM.poisson(2 ** (RANDOM.normal(9, 1.5, (150, 1)) + RANDOM.normal(0, 0.3, (150, 12)) + EFFECTS))
NAMES = [f"S-{number}" for number in range(1, 13)]
MATRIX = pd.DataFrame(COUNTS, pd.Index([f"g{number}" for number in range(150)], name="gene"), NAMES)
SHEET = pd.DataFrame({"sample": NAMES, "condition": np.where(GROUP, "treated", "control")})
SHUFFLED = SHEET.sample(frac=1, random_state=0)
Z = pytest.approx(empnull.adjust(samples=COUNTS, design=GROUP).z, nan_ok=True, abs=1e-6)
CSV = SHUFFLED.to_csv(index=False)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes both files, and gives the command's first words."""
    monkeypatch.chdir(tmp_path)

    def written(matrix=MATRIX, sheet=CSV, name="sheet.csv"):
        for path, held in (("matrix.txt", matrix), (name, sheet)):
            held = held.to_csv(index=path != name) if isinstance(held, pd.DataFrame) else held
            (tmp_path / path).write_bytes(held.encode() if isinstance(held, str) else held)
        return "matrix.txt", "--design", name

    return written


def scores(*words):
    found = summary(*words, "-o", "out.parquet")
    return pd.read_parquet("out.parquet").emp_z.to_numpy(), " ".join(found["notes"])


def advice_in(message):
    """The last flags that a message suggests with their values."""
    return shlex.split(re.findall(r"(?:--\w+ (?:'[^']*'|[^\s,']*[^\s,.']) ?)+", message)[-1])


SHEETS = {
    "tabs in UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "semicolons": CSV.replace(",", ";"),
    "blanks": CSV.replace(",", "  "),
    "a title": "Samples of the study\n\n" + CSV,
    "a padded title": "Samples of the study,\n" + CSV,
    "a comment": "# made by hand, in March\n" + CSV,
    "trailing delimiters": "sample,condition\n" + CSV.partition("\n")[2].replace("\n", ",\n"),
    "R's short header": CSV.removeprefix("sample,"),
    "no header": CSV.partition("\n")[2],
    "row numbers": SHUFFLED.reset_index(drop=True).to_csv(),
    "QIIME": "#SampleID,condition\n#q2:types,categorical\n" + CSV.partition("\n")[2],
    "transposed": SHUFFLED.set_index("sample").T.to_csv(),
    "no names": SHEET[["condition"]],
    "a row for each lane": pd.concat([SHUFFLED.assign(lane=1), SHUFFLED.assign(lane=2)]),
    "more samples": CSV + "other,treated\n",
    "longer names": SHUFFLED.assign(sample=lambda one: "run7_" + one["sample"] + "_R1.fastq"),
    "a last cell left off": "sample,condition,note\n" + CSV.partition("\n")[2].replace("\n", ",\n", 8),
}


@pytest.mark.parametrize("case", SHEETS)
def test_sheets(study, case):
    assert scores(*study(sheet=SHEETS[case]))[0] == Z


def renamed(form):
    return MATRIX.rename(columns=form.format)


MATRICES = {
    "paths": (renamed("/run 1/{0}/{0}.Aligned.out.bam"), "is taken to be 'S-1'"),
    "folders": (renamed("/run/{}/accepted.bam"), "is taken to be 'S-1'"),
    "R's dots and case": (MATRIX.rename(columns=lambda name: name.replace("S-", "s.")), "'s.1' is taken"),
    "an affix": (renamed("raw {}_count"), "'raw S-1_count' is taken to be 'S-1'"),
    "other numbers": (MATRIX.assign(score=1.5, GC=0.4), "'score', 'GC', so they are left out"),
    "families": (
        pd.concat(
            [renamed("iBAQ {}") ** 0.5, renamed("Intensity {}") ** 2, renamed("LFQ intensity {}")], axis=1
        ),
        "'LFQ intensity *' is used",
    ),
    "thousands": (MATRIX.map("{:,}".format), "thousands marks"),
    "German thousands": (MATRIX.map("{:,}".format).to_csv(sep=";").replace(",", "."), "thousands marks"),
    "GEO": (
        '!Series_title\t"A"\n!Sample_taxid' + "\t9606" * 12 + "\n!series_matrix_table_begin\n"
        f"{MATRIX.to_csv(sep=chr(9))}!series_matrix_table_end\n",
        "Skipped",
    ),
    "samples in rows": (MATRIX.T, "samples are the rows"),
}


@pytest.mark.parametrize("case", MATRICES)
def test_matrices(study, case):
    z, said = scores(*study(MATRICES[case][0]))
    assert z == Z
    assert MATRICES[case][1] in said


def test_three_decimals_are_no_thousands(study):
    logs = np.log2(MATRIX).round(3)
    text = logs.to_csv(sep=";", decimal=",", float_format="%.3f")
    assert scores(*study(text))[0] == pytest.approx(empnull.adjust(samples=logs, design=SHEET).z)


@pytest.mark.parametrize("row", ["__no_feature", "N_unmapped"])
def test_rows_of_unassigned_reads_are_no_genes(study, row):
    matrix = pd.concat([MATRIX, MATRIX[:1].set_axis([row]) * 1000])
    for z in (scores(*study(matrix))[0], empnull.adjust(samples=matrix, design=SHEET).z):
        assert np.isnan(z[-1])
        assert z[:-1] == Z


def test_the_labels_of_gsea_and_geo(study):
    classes = "12 2 1\n# control treated\n" + " ".join(map(str, GROUP)) + "\n"
    assert scores(*study(sheet=classes, name="a.cls"))[0] == Z
    assert "no CLS file" in refusal(*study(sheet=classes.replace("12", "13"), name="a.cls"))
    lines = {"title": SHEET.condition + SHEET["sample"], "geo_accession": NAMES}
    lines["characteristics_ch1"] = "disease state: " + SHEET.condition
    geo = "".join("\t".join([f"!Sample_{name}", *cells]) + "\n" for name, cells in lines.items())
    geo = f"!Series_title\tA\n{geo}!series_matrix_table_begin\n{MATRIX.to_csv(sep=chr(9))}"
    assert scores(*study(geo, geo), "--test", "disease state:ch1")[0] == Z


@pytest.mark.usefixtures("study")
def test_one_workbook_with_both_and_files_in_python():
    pytest.importorskip("python_calamine")
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"about": ["a study"]}).to_excel(book, sheet_name="read me")
        SHUFFLED.to_excel(book, sheet_name="samples")
        MATRIX.to_excel(book, sheet_name="counts")
    assert scores("a.xlsx", "--design", "a.xlsx")[0] == Z
    SHUFFLED.to_csv("sheet.csv.gz")
    assert (
        empnull.adjust(samples="a.xlsx", design="sheet.csv.gz").to_frame().emp_z[MATRIX.index].to_numpy()
        == Z
    )


@pytest.mark.parametrize("index", [None, "sample", "unnamed"])
@pytest.mark.parametrize("names", [NAMES, range(101, 113)])
def test_a_sheet_of_numbers_means_the_same_as_a_frame_and_as_a_file(tmp_path, index, names):
    sheet = pd.DataFrame({"sample": names, "batch": np.arange(12) // 4, "condition": GROUP})[::-1]
    sheet = sheet.set_index("sample").rename_axis(index if index == "sample" else None) if index else sheet
    sheet.to_csv(tmp_path / "a.csv", index=bool(index))
    frame, file = (
        empnull.adjust(samples=MATRIX.set_axis(names, axis=1), design=one, test="condition").z
        for one in (sheet, tmp_path / "a.csv")
    )
    assert frame == pytest.approx(file)
    assert (frame == Z) == (index != "unnamed")  # which is a design matrix


def test_names_that_match_nothing_and_row_numbers_are_not_taken(study):
    assert "no row for the samples 'S-1'" in refusal(
        *study(sheet=SHUFFLED.assign(sample=list("abcdefghijkl")))
    )
    numbered = MATRIX.set_axis(range(1, 13), axis=1)
    sheet = SHEET.assign(sample=range(1, 13))[::-1].set_axis(range(1, 13))
    assert scores(*study(numbered, sheet.to_csv()))[0] == Z
    assert "row numbers and no names" in refusal(
        *study(numbered.iloc[:, ::-1], sheet[["condition"]].to_csv())
    )
    assert "'S-1' is named twice" in refusal(*study(MATRIX.rename(columns={"S-2": "S-1"})))


def test_a_sheet_of_fewer_samples_selects_them_and_a_near_name_warns(study):
    fewer = pytest.approx(empnull.adjust(samples=COUNTS[:, :11], design=GROUP[:11]).z)
    z, said = scores(*study(sheet=SHEET[:11]))
    assert (z, "'S-12', so they are left out" in said) == (fewer, True)
    assert scores(*study(), "--exclude", "S-12")[0] == fewer
    assert "no sample 'S-13'" in refusal(*study(), "--exclude", "S-13")
    assert "spell them alike" in run(*study(sheet=CSV.replace("S-12", "S-l2"))).stderr


@pytest.mark.parametrize("marker", ["", "NA", "N/A", "#N/A"])
def test_a_missing_label_is_no_level_and_the_advice_works(study, marker):
    words = study(sheet=SHEET.assign(condition=[marker] * 2 + list(SHEET.condition[2:])))
    said = refusal(*words)
    assert "no 'condition' for the samples 'S-1', 'S-2'" in said
    assert scores(*words, *advice_in(said))[0] == pytest.approx(
        empnull.adjust(samples=COUNTS[:, 2:], design=GROUP[2:]).z
    )


def test_labels_that_differ_by_case_are_one_level_unless_nothing_else_differs(study):
    z, said = scores(*study(sheet=CSV.replace("control", "Control ", 2)))
    assert (z, "'Control' is taken for another spelling of 'control'" in said) == (Z, True)
    assert scores(*study(sheet=CSV.replace("control", "ｃontrol.", 1)), "--test", "CONDITION")[0] == Z
    assert "'contrl'. Check" in scores(*study(sheet=CSV.replace("control", "contrl", 1)))[1]
    assert scores(*study(sheet=CSV.replace("control", "AA").replace("treated", "aa")))[0] == Z


def test_families_of_columns_that_no_tool_declares_are_a_question(study):
    words = study(pd.concat([renamed("{}_reads"), renamed("{}_rate") ** 0.5], axis=1))
    assert scores(*words, *advice_in(refusal(*words)))[0] == Z
    assert "named like 'x*'" in refusal(*words, "--columns", "x*")


def test_a_row_that_is_no_sample_does_not_make_labels_of_numbers(study):
    sheet = pd.DataFrame(
        {"sample": ["#q2:types", *NAMES], "days": ["numeric", *map(str, np.arange(12) // 3)]}
    )
    expected = pytest.approx(empnull.adjust(samples=COUNTS, design=np.arange(12) // 3).z)
    assert scores(*study(sheet=sheet))[0] == expected
    assert empnull.adjust(samples=MATRIX, design=sheet).z == expected


def test_what_is_known_of_the_features_comes_from_any_column(study):
    matrix = MATRIX.assign(a="u", b="v", c="w", kind=["x", "y"] * 75, symbol=MATRIX.index + "s", keep=True)
    matrix.loc["g149", "keep"] = False
    words = study(matrix)
    assert [one["group"] for one in summary(*words, "--by", "17")["groups"]] == ["x", "y"]
    assert summary(*words, "--mask", "keep")["n"] == 149
    matrix.symbol[50:].to_csv("controls.txt", index=False, header=False)
    assert summary(*words, "--controls", "controls.txt")["null"] == "controls"


def adjusted(matrix=MATRIX, design=SHEET, **options):
    return quiet(empnull.adjust, samples=matrix, design=design, **options)


NUMBERED = MATRIX.set_axis(range(12), axis=1)
IN_PYTHON = {
    "a dict of columns": (MATRIX, SHUFFLED.to_dict("list"), None),
    "a turned frame": (MATRIX, SHUFFLED.set_index("sample").T, None),
    "lists": (COUNTS.tolist(), GROUP, None),
    "labels that only count": (NUMBERED.rename(columns=str), SHEET, "taken in order"),
    "and a sheet that counts from 1": (
        NUMBERED.rename(columns=str),
        SHEET.assign(sample=range(1, 13)),
        "in order",
    ),
    "and a longer sheet that counts from 0": (
        NUMBERED.rename(columns=str),
        pd.DataFrame({"sample": range(13), "condition": [*GROUP, 0]})[::-1],
        "no column for the design's '12'",
    ),
    "annotation without names": (MATRIX.assign(Length=900), GROUP, "'Length' are taken as annotation"),
    "R's X": (
        MATRIX.rename(columns=lambda name: f"X{name[2:]}.S"),
        SHEET.assign(sample=[f"{at}-S" for at in range(1, 13)]),
        "'X1.S' is taken to be '1-S'",
    ),
    "the column that names more": (
        MATRIX,
        SHUFFLED.assign(old=SHUFFLED["sample"].replace("S-3", "x"))[["old", "sample", "condition"]],
        None,
    ),
    "numbers with a leading 0": (MATRIX, SHEET.assign(condition=np.where(GROUP, "02", "010")), None),
    "samples in rows, with their labels": (
        MATRIX.T.assign(condition=GROUP).reset_index(names="sample"),
        SHEET,
        "are the rows",
    ),
}


@pytest.mark.parametrize("case", IN_PYTHON)
def test_other_ways_to_hold_a_study(case):
    matrix, design, said = IN_PYTHON[case]
    result = adjusted(matrix, design)
    assert result.z == Z
    assert (said or "taken to be counts") in result.notes[0]


def test_a_design_may_be_an_xarray():
    labels = pytest.importorskip("xarray").DataArray(SHUFFLED.set_index("sample").condition)
    assert adjusted(design=labels).z == Z


def test_a_turned_frame_may_have_numbers_as_text_and_huge_numbers_stay_numbers():
    sheet = SHEET.assign(dose=(0.5 + GROUP).astype(str), age=range(12), reads=1e19 * (1 + GROUP))
    assert adjusted(design=sheet.set_index("sample").T, test="dose").z == Z
    assert adjusted(design=sheet, formula="~ reads").z == Z


def test_a_column_that_is_known_of_the_features_is_no_sample():
    result = adjusted(MATRIX.assign(weight=np.arange(150.0)), GROUP, covariate="weight", exclude="S-12")
    assert result.z == pytest.approx(empnull.adjust(samples=COUNTS[:, :11], design=GROUP[:11]).z)
    assert (
        result.notes[0]
        == "The samples are taken in order, since the matrix or the design has no names for them."
    )
    assert result.notes[1] == "Left out, as asked: 'S-12'."


def test_a_sample_without_values_is_named_and_the_advice_works():
    with pytest.raises(empnull.InputError, match="'S-12' has no values") as caught:
        adjusted(MATRIX.assign(**{"S-12": 0}))
    assert len(adjusted(MATRIX.assign(**{"S-12": 0}), **caught.value.remedies[0].options).factors) == 11


def test_an_object_like_an_anndata_brings_its_sheet_layers_and_formula():
    kind = type(
        "AnnData", (), {"obs": SHEET.set_index("sample"), "obs_names": pd.Index(NAMES), "var": MATRIX[[]]}
    )
    held = kind()
    held.X, held.layers = COUNTS.T[::-1], {"raw": COUNTS.T}
    assert adjusted(held, "condition", layer="raw").z == Z
    assert (
        adjusted(held, None, formula="~ condition", layer="raw").to_frame().emp_z[MATRIX.index].to_numpy()
        == Z
    )
    held.X = COUNTS.T
    for held.design in ("~condition", pd.DataFrame({"Intercept": 1, "treated": GROUP}, NAMES)):
        assert adjusted(held, None).z == Z
    assert adjusted(held, None, formula="~ 0 + condition").z == Z


LABELS, NUMBERS = SHEET.condition.tolist(), np.arange(1, 13)
REPLICATES = list(enumerate(SHEET.groupby("condition").cumcount()))
BY_NUMBER = SHEET.assign(sample=NUMBERS).iloc[::-1]
SUBJECTS = pd.Index(NUMBERS**2, name="subject")


@pytest.mark.parametrize("design", [LABELS, SHEET[["condition"]].assign(site="x")], ids=["labels", "sheet"])
@pytest.mark.parametrize(
    "names",
    [
        [f"{LABELS[at]}_{number}" for at, number in REPLICATES],
        [LABELS[at] + f".{number}" * bool(number) for at, number in REPLICATES],
        LABELS,
        pd.MultiIndex.from_arrays([LABELS, NAMES]),
    ],
    ids=["replicates", "as pandas reads twins", "twins", "two levels"],
)
def test_samples_may_be_named_after_their_groups(names, design):
    assert np.asarray(empnull.adjust(samples=pd.DataFrame(COUNTS, columns=names), design=design).z) == Z


def test_a_sheet_with_a_row_for_each_fraction_still_chooses_among_a_tools_columns():
    matrix = pd.concat([MATRIX.add_prefix("LFQ intensity "), 1 + MATRIX.add_prefix("Intensity ")], axis=1)
    assert (
        np.asarray(empnull.adjust(samples=matrix, design=pd.concat([SHUFFLED] * 2, ignore_index=True)).z)
        == Z
    )


@pytest.mark.parametrize("rows", [NUMBERS, None])
@pytest.mark.parametrize("feature", ["OTU{}", "{}"])
def test_the_samples_are_on_the_side_of_which_the_sheet_covers_more(feature, rows):
    turned = pd.DataFrame(COUNTS.T, rows, map(feature.format, range(1, 151)))
    design = BY_NUMBER.iloc[::-1] if rows is None else BY_NUMBER
    assert np.asarray(empnull.adjust(samples=turned, design=design).z) == Z


def test_features_that_are_numbered_like_the_samples_are_never_taken_for_them():
    with pytest.raises(empnull.InputError, match="no row for the samples"):
        empnull.adjust(samples=MATRIX.T.set_axis(list("abcdefghijkl")), design=BY_NUMBER)
    wide = pd.DataFrame(np.tile(COUNTS, 2), range(1, 151), range(1, 25)).iloc[:40]
    assert not holders.samples_of(Experiment(wide, BY_NUMBER), Given()).is_turned


@pytest.mark.parametrize(("columns", "samples"), [(NUMBERS, NUMBERS - 1), (NUMBERS - 1, NUMBERS)])
def test_columns_that_count_from_another_number_than_the_sheet_are_taken_in_order(columns, samples):
    design = SHEET.assign(sample=[f"s{number}" for number in samples])
    assert np.asarray(empnull.adjust(samples=pd.DataFrame(COUNTS, columns=columns), design=design).z) == Z


def test_numbered_columns_are_names_if_the_sheet_has_one_that_they_lack():
    design = pd.concat([BY_NUMBER, pd.DataFrame({"sample": [14], "condition": ["control"]})])
    matrix = pd.DataFrame(np.column_stack([COUNTS, COUNTS[:, 0]]), columns=np.arange(1, 14))
    assert np.asarray(quiet(empnull.adjust, samples=matrix, design=design).z) == Z


@pytest.mark.parametrize(
    ("design", "test"),
    [
        (pd.Series(LABELS, SUBJECTS), None),
        (pd.Series(LABELS).rename_axis("dim_0"), None),
        (pd.DataFrame({"one": 1, "treated": GROUP}, SUBJECTS), 1),
    ],
)
def test_an_index_of_numbers_is_no_variable(design, test):
    matrix = MATRIX if design.index.name == "dim_0" else COUNTS
    assert np.asarray(empnull.adjust(samples=matrix, design=design, test=test).z) == Z


def test_advice_about_a_numbered_sample_has_a_plain_number():
    with pytest.raises(empnull.InputError, match=r"exclude=\[144\]"):
        empnull.adjust(samples=MATRIX.set_axis(NUMBERS**2, axis=1), design=[*LABELS[:-1], None])


@pytest.mark.parametrize("option", ["by", "covariate", "controls", "mask"])
def test_what_goes_with_each_feature_is_turned_with_the_matrix(option):
    given = {"design": SHUFFLED, option: 1 * (np.arange(150) >= 20), "on_error": "skip"}
    plain, turned = (quiet(empnull.adjust, samples=one, **given) for one in (MATRIX, MATRIX.T))
    assert np.asarray(turned.q) == pytest.approx(np.asarray(plain.q), nan_ok=True)


def test_a_column_that_an_option_names_is_no_sample_beside_named_controls():
    matrix = MATRIX.assign(keep=1)
    study = empnull.fit_samples(matrix, LABELS, mask="keep", controls=list(MATRIX.index[20:]))
    assert "samples=12" in repr(study)


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("has_names", [True, False])
def test_a_column_may_be_named_after_one_of_its_levels(tmp_path, has_header, has_names):
    sheet = (SHUFFLED if has_names else SHEET[["condition"]]).rename(columns={"condition": "treated"})
    sheet.to_csv(tmp_path / "sheet.csv", index=False, header=has_header)
    result = empnull.adjust(samples=MATRIX, design=tmp_path / "sheet.csv")
    assert np.asarray(result.z) == Z
    assert ("of 'treated'" in result.methods()) == has_header


@pytest.mark.parametrize("rows", [None, list("abcdefghijkl")])
def test_exact_names_are_the_samples_even_if_the_features_are_just_as_many(rows):
    cohort = pd.DataFrame(np.tile(COUNTS[:12], 3), rows, [f"S-{number}" for number in range(1, 37)])
    found = holders.samples_of(Experiment(cohort, SHUFFLED), Given())
    assert (found.is_turned, found.match.columns) == (False, list(range(12)))


def test_the_matrix_may_be_a_file_in_python_too(tmp_path):
    MATRIX.to_csv(tmp_path / "matrix.csv")
    found = empnull.adjust(samples=tmp_path / "matrix.csv", design=SHUFFLED).to_frame()
    assert (found.emp_z.to_numpy(), list(found.index)) == (Z, list(MATRIX.index))


def test_only_other_terms_are_blamed_for_confounding():
    sheet = pd.DataFrame({"dose": list("abc") * 4, "site": list("xyz") * 4})
    with pytest.raises(empnull.InputError, match="'dose' is confounded with 'site', 'twin':"):
        empnull.adjust(
            samples=COUNTS, design=sheet.assign(twin=sheet.site), formula="~ site + twin + dose", test="b"
        )


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="no pipes by name")
def test_the_names_of_controls_are_read_once_as_a_pipe_needs():
    source, sink = os.pipe()
    with open(source), open(sink, "w") as file:
        file.write("\n".join(MATRIX.index[20:]))
        file.close()
        found = holders.samples_of(Experiment(MATRIX, SHEET), Given(controls=f"/dev/fd/{source}"))
    assert found.features.known["controls"].sum() == 130


def test_a_sheet_that_covers_most_columns_settles_the_side():
    matrix = pd.DataFrame(np.tile(COUNTS[:12], 2)[:, :20], columns=range(1, 21))
    assert not holders.samples_of(Experiment(matrix, BY_NUMBER), Given()).is_turned


def test_a_matrix_of_words_is_refused():
    with pytest.raises(empnull.InputError, match="has 0 columns of numbers"):
        empnull.adjust(samples=pd.DataFrame("x", MATRIX.index, NUMBERS), design=BY_NUMBER)


def test_a_column_that_may_name_controls_is_still_a_sample():
    matrix = MATRIX.set_axis([f"id {number}" for number in NUMBERS], axis=1)
    found = holders.samples_of(Experiment(matrix, LABELS), Given(controls=list(MATRIX.index[20:])))
    assert found.match.columns == list(range(12))


def test_only_a_file_can_have_its_header_among_its_rows():
    longer = pd.DataFrame({"1": ["other", *NAMES], "2": ["control", *LABELS]})
    assert "of '2'" in empnull.adjust(samples=MATRIX, design=longer).methods()


def test_a_header_that_passed_for_a_sample_keeps_its_blank_corner(tmp_path):
    pytest.importorskip("python_calamine")
    SHUFFLED.set_axis([None, "treated"], axis=1).to_excel(tmp_path / "sheet.xlsx", index=False)
    found = holders.samples_of(Experiment(MATRIX, tmp_path / "sheet.xlsx"), Given())
    assert list(found.match.sheet.cells) == ["", "treated"]


def test_a_column_that_is_also_the_index_stays_a_variable():
    design = pd.DataFrame({"dose": NUMBERS**2}).set_index("dose", drop=False)
    assert "each unit of 'dose'" in empnull.adjust(samples=MATRIX, design=design).methods()
