"""The options of the reader, and the cells and files at the edges of what it takes."""

import zipfile

import nibabel
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xarray

import empnull
from empnull.adapters._io import images, numerals, workbook_writer
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.spool import Spool
from empnull.adapters._io.table import Reading, listing
from tests.adapters.cli.helpers import refusal, run, summary
from tests.helpers import mixture

Z = mixture(200, (1, 0, 1))


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(text, name="in.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8", newline="")
        return name

    return written


@pytest.mark.parametrize(
    ("text", "options", "columns"),
    [
        ("a|b;z\nx|y;1.5\nu|v;-2\n", {"delimiter": "semicolon"}, {"a|b": ["x|y", "u|v"], "z": [1.5, -2]}),
        ("sep=!\nid!z\na!1.5\nb!-2\n", {}, {"id": ["a", "b"], "z": [1.5, -2]}),
        ("1,5\n-2,25\n", {}, {"1": [1.5, -2.25]}),
        ("1,5\n-2,25\n", {"decimal": "."}, {"1": [1, -2], "2": [5, 25]}),
        ("id,z\na,gone\nb,-2\n", {"missing": "gone"}, {"id": ["a", "b"], "z": [None, -2]}),
        ("7,8\n1.5,2\n-2,3\n", {"header": True}, {"7": [1.5, -2], "8": [2, 3]}),
        ("# id z\na 1.5\nb -2\n", {}, {"id": ["a", "b"], "z": [1.5, -2]}),
        ("NA,NA\n1.5,2\n-2,3\n", {}, {"1": [None, 1.5, -2], "2": [None, 2, 3]}),
        ("id,z\na,1.5,\nb,-2\nc,1\n\x1a", {}, {"id": ["a", "b", "c"], "z": [1.5, -2, 1]}),
        ("z\n1.5\n\n-2\n", {}, {"z": [1.5, None, -2]}),
        ("part,z\n1.1,1.5\n1.10,-2\n", {}, {"part": ["1.1", "1.10"], "z": [1.5, -2]}),
        ("size,z\n1.1,1.5\n1.10,-2\n0.25,1\n", {}, {"size": [1.1, 1.1, 0.25], "z": [1.5, -2, 1]}),
    ],
)
def test_small_tables(file, text, options, columns):
    frame = empnull.read_table(file(text), **options)
    assert frame.astype(object).where(frame.notna(), None).to_dict("list") == columns


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("id,z\na,1.5\nb,-2,x\nc,1\n", "", "line 3 has 3 cells where the table has 2"),
        (
            "id,Z,z ,b\na,1.5,2,3\n",
            "--z z",
            "several columns named 'z': 2 or 3. Pass a number, as in --z 2",
        ),
        ("id,z\na,1.5\n", "--z 3", "no column '3'"),
        ("id,z\n" + "a,1.5\n" * 9 + "b,<2\n", "--z z", "Only a p-value can be a bound"),
        ("id;z\n" + "a;1.5\n" * 9 + "b;2,5\n", "--z z", "decimal mark '.'; see --decimal"),
        ("id,z\n" + "a,1.5\n" * 9 + "b,lost one\n", "--z z", "pass --na 'lost one'"),
        ("id,p\n" + "a,0.5\n" * 9 + "b,>0.1\n", "--p p", "Only the hits"),
    ],
)
def test_refusals(file, text, flags, cause):
    assert cause in refusal(file(text), *flags.split())


def test_a_column_wins_over_a_word_or_a_number_of_the_same_name(file):
    frame = pd.DataFrame({"t": Z, "5": 30, "none": np.arange(200) % 2})
    found = summary(
        file(frame.to_csv(index=False)),
        "--header",
        "--t",
        "t",
        "--df",
        "5",
        "--by",
        "none",
        "--null",
        "median",
    )
    assert found["groups"][0]["loc"] == pytest.approx(np.median(empnull.to_z(t=Z[::2], df=30)))


@pytest.mark.parametrize(
    ("cell", "bound"), [("p<0,01", 0.01), ("≤ 1e-5", 1e-5), (">0,9", 0.9), (">0,4", None), ("<x", None)]
)
def test_bounds(cell, bound):
    assert numerals.bound_of(cell, ",") == bound


def test_a_marker_may_be_a_number_and_a_tiny_p_value_may_have_no_exponent():
    assert np.isnan(numerals.parse_cell(-9.0, missing=["-9"]))
    assert numerals.parse_cell(-8.0, missing=["-9"]) == -8
    logs = numerals.log_probabilities(np.zeros(2), ["0." + "0" * 399 + "2", "0e5"])
    assert logs == pytest.approx([np.log(2) - 400 * np.log(10), -np.inf])


@pytest.mark.parametrize(
    ("text", "name", "start"),
    [
        ("id\tz\na\t1,5\nb\t-2,5\n", "out.csv", "id;z;emp_z;emp_p"),
        (
            'id,z\na,"1,5"\nb,"-2,5"\n',
            "out.csv",
            'id,z,emp_z,emp_p,emp_q,emp_lfdr,emp_reject\na,"1,5","1,5",',
        ),
        ("z\na 1.5\nb -2.5\n", "out.txt", "z emp_z emp_p emp_q emp_lfdr emp_reject\na 1.5 1.5 "),
        (
            'id\tz\n"a\t1.5\nb\t-2.5\n',
            "out.tsv",
            'id\tz\temp_z\temp_p\temp_q\temp_lfdr\temp_reject\n"""a"\t1.5\t',
        ),
    ],
)
def test_what_is_written_can_be_read_as_it_was_meant(file, tmp_path, text, name, start):
    assert run(file(text), "--z", "z", "--null", "theoretical", "-o", name).exit_code == 0
    assert (tmp_path / name).read_text().startswith(start)
    assert empnull.read_table(name).emp_z.tolist() == [1.5, -2.5]


def test_workbooks_that_cannot_be_read_or_written(file, monkeypatch):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("a.csv", "z\n1\n")
    pd.DataFrame({"words": list("abc")}).to_excel("words.xlsx", index=False)
    assert "unpack it first" in refusal("a.zip")
    assert "no sheet with a column of numbers" in refusal("words.xlsx")
    assert "has no sheet 'x'. It has 'Sheet1'" in refusal("words.xlsx", "--sheet", "x")
    for limit in ("_SHEET_ROWS", "_SHEET_COLUMNS"):
        with monkeypatch.context() as patch:
            patch.setattr(workbook_writer, limit, 3)
            assert "cannot hold 3 rows of 6 columns" in refusal(
                file("z\n1.5\n-2\n1\n"), "--null", "theoretical", "-o", "o.xlsx"
            )


def test_a_workbook_gets_as_text_what_its_numbers_would_change(tmp_path):
    when = pd.Timestamp("2020-01-01", tz="UTC")
    pd.DataFrame(
        {"z": [1.5, -2], "id": [10**15, 7], "when": when, "part": ["1.10", "2"], "n": ["3", "4"]}
    ).to_parquet(tmp_path / "a.parquet")
    summary(tmp_path / "a.parquet", "--z", "z", "--null", "theoretical", "-o", tmp_path / "a.xlsx")
    row = next(openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_rows(2, values_only=True))
    assert row[:5] == (1.5, str(10**15), str(when), "1.10", 3)


def test_parquet_files_of_other_types_do_not_go_into_one(tmp_path):
    for name, kind in (("a", "float32"), ("b", "float64")):
        pd.DataFrame({"z": Z.astype(kind)}, pd.RangeIndex(5, 205)).to_parquet(tmp_path / name)
    assert empnull.read_table(tmp_path / "a")["index"].tolist() == list(range(5, 205))
    assert "different types" in refusal(
        tmp_path / "a", tmp_path / "b", "--by", "none", "-o", tmp_path / "o.parquet"
    )


def test_a_column_on_disk_takes_slices_steps_and_rows(tmp_path):
    spool = Spool(tmp_path / "z")
    spool.append(Z[:50])
    spool.append(Z[50:])
    for rows in (..., slice(40, 60), slice(None, None, 7), np.array([9, 3])):
        assert np.array_equal(spool[rows], Z[rows])


def gifti(*arrays, intent=0):
    parts = [
        nibabel.gifti.GiftiDataArray(one.astype("f4"), intent, meta={"Name": "mine"}) for one in arrays
    ]
    return nibabel.GiftiImage(darrays=parts)


def volume(*shape):
    return nibabel.Nifti1Image(np.ones(shape), np.eye(4))


CONTAINERS = {
    "an xarray Dataset": lambda: empnull.fit(xarray.Dataset({"z": ("gene", Z)})),
    r"mask must be true or nonzero.*got float64 \(9,\)": lambda: empnull.fit(Z, mask=Z[:9]),
    "mask must be.*<U1": lambda: empnull.fit(Z, mask=np.full(200, "y")),
    "the frame is empty": lambda: pd.DataFrame({"z": []}).empnull.fit("z"),
    "line up with the frame's rows": lambda: pd.DataFrame({"z": Z}).empnull.fit("z", covariate=Z[:9]),
    "may be a mesh": lambda: empnull.fit(gifti(Z, intent=1008)),
    "one value for each vertex": lambda: empnull.fit(gifti(Z, Z.reshape(100, 2))),
    "must have one shape": lambda: empnull.adjust(
        samples=[volume(2, 2, 2), volume(2, 2, 3)], formula="~ 1"
    ),
    "decimal must be": lambda: empnull.read_table("absent", decimal=";"),
    "must name each once": lambda: pd.DataFrame({"a": Z, "b": Z}).empnull.fit(["a", "a"]),
    "as long as each other": lambda: pd.DataFrame({"a": Z, "b": Z}).empnull.fit(
        effect=["a", "b"], se=["a"]
    ),
    "with no scores": lambda: pd.DataFrame({"a": Z, "b": Z}).empnull.adjust("a", design=[0, 1]),
}


@pytest.mark.parametrize("cause", CONTAINERS)
def test_containers_that_are_refused(cause):
    with pytest.raises(empnull.InputError, match=cause):
        CONTAINERS[cause]()


def test_containers_keep_their_labels():
    assert empnull.adjust(gifti(Z), null="theoretical").q.darrays[0].meta["Name"] == "mine"
    assert empnull.summarize(xarray.DataArray(Z).chunk(50)).n == 200
    frame = pd.DataFrame({("a", "z"): Z}, pd.RangeIndex(200, name="well"))
    assert frame.empnull.adjust(("a", "z"), covariate="well", null="theoretical").columns[-1] == (
        "emp_reject",
        "",
    )
    nearly = np.add.outer(Z[:20], Z[:20]) + np.outer(np.arange(20) == 19, Z[20:40])
    assert empnull.fit(nearly, "theoretical").n == 400


def test_cells_at_the_edge_of_being_numbers():
    assert (numerals.parse_cell("1.5", ","), numerals.parse_cell(True)) == (1.5, None)
    assert numerals.parse_cell("1.234", ",") is None  # which may be a thousand times as much
    assert [numerals.is_number(one) for one in ("1", "NA", "a")] == [True, False, False]
    assert [numerals.is_withheld(one) for one in (">0.05", ">0.99")] == [True, False]
    assert numerals.has_underflow(np.array([0.5, 0]), ["0.5", "1e-400"], ".")
    assert listing("abcd", 2) == "'a', 'b' and 2 more"


def frame_numbers(values, strict=True):
    table = FrameTable(pd.DataFrame({"z": [1.0, 2]}))
    return table.numbers(table.whole, table.index(values, "covariate"), strict)


def test_a_frames_cells_that_are_no_numbers():
    assert np.isnan(frame_numbers([True, False], strict=False)).all()
    with pytest.raises(empnull.InputError, match="'values' must be numeric; got booleans"):
        frame_numbers([True, False])
    with pytest.raises(empnull.InputError, match=r"'1,5' is not a number\. Write the number alone"):
        frame_numbers(["1,5", "2"])
    np.testing.assert_array_equal(frame_numbers(pd.Series([pd.NaT, 2], dtype=object)), [np.nan, 2])
    table = FrameTable(pd.DataFrame({"when": pd.to_datetime([1, 2]), "n": [10, 2]}))
    with pytest.raises(empnull.InputError, match="dates"):
        table.pvalues(table.whole, 0)


def test_a_list_for_a_frame_names_columns_only_if_it_can():
    table = FrameTable(pd.DataFrame({"a": [1, 2], ("b", "c"): [3, 4]}))
    assert (table.keys(["a", "a"]), table.keys(["a", "x"])) == (["a", "a"], [["a", "x"]])
    assert table.index(("b", "c"), "by") == 1
    chunked = pd.concat([pd.Series(["x"], dtype="string[pyarrow]")] * 2).to_frame()
    assert FrameTable(chunked).codes(FrameTable(chunked).whole, 0)[1] == ["x"]
    assert isinstance(FrameTable(chunked).whole.array(0), pa.Array)


def test_markers_and_bounds_in_a_column(file):
    with open_table(
        file("p,b\n<0.01,-9.9\n<LOD,-9.90\n<0.5,1\n"), Reading(missing=("<0.5", "<LOD", "-9.9"))
    ) as table:
        np.testing.assert_array_equal(table.pvalues(table.head[0], 0), [[0.01, np.nan, np.nan], [1, 0, 0]])
        np.testing.assert_array_equal(table.numbers(table.head[0], 1), [np.nan, np.nan, 1])
        table.count("are odd", np.array([True, True, False]))
        table.count("are odd", np.array([True]))
        assert (table.all_notes(), table.reading.given()) == (["3 tests are odd."], ["missing"])


def test_the_fields_of_a_vcf_are_columns(file):
    head = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n"
    with open_table(file(head + "1\t5\t.\tA\tG\t.\tPASS\t.\tES:SE\t1:2\t3:4\n"), Reading()) as table:
        index = table.index("b:SE", "se")
        assert (table.sources([1, index]), table.cells(table.head[0], index)) == ([1, 8, 10], ["4"])
        frame = FrameTable(
            pd.DataFrame([[table.cells(table.head[0], j)[0] for j in range(11)]], columns=table.names)
        )
    assert frame.numbers(frame.whole, index).tolist() == [4]


def test_a_file_with_only_a_header_has_no_rows(tmp_path):
    pd.DataFrame({"z": np.array([], float)}).to_parquet(tmp_path / "a")
    assert "a header but no rows" in refusal(tmp_path / "a")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_sheet_of_a_workbook_is_the_one_with_a_statistic_or_far_more_rows(tmp_path):
    small, large = (
        [["id", "z"], ["a", 1e15], ["b", 2.0], [None, 3]],
        [[None, "a", "b"], *[["g", 1, 2]] * 20],
    )
    path = workbook(tmp_path / "a.xlsx", small=small, large=large)
    with open_table(path, Reading(is_known_name="z".__eq__)) as table:
        assert (table.notes, table.head[0].done) == (["Read the sheet 'small'."], 1)
        assert [repr(one) for one in table.head[0].cells(1)] == ["1000000000000000.0", "2", "3"]
        assert table.head[0].cells(0) == ("a", "b", None)
    with open_table(path, Reading(has_names=True)) as table:
        assert (table.names, table.others) == (["", "a", "b"], ["small"])
    with pytest.raises(empnull.InputError, match="several sheets"):
        open_table(workbook(path, small=small, large=large[:16]), Reading(has_names=True)).__enter__()


def test_a_workbook_keeps_codes_as_text_and_measurements_as_numbers(file):
    name = file("z,code,size\n1.5,007,0.25\n-2,12,1.10\n")
    summary(name, "--z", "z", "--null", "theoretical", "-o", "a.xlsx")
    rows = openpyxl.load_workbook("a.xlsx").active.iter_rows(2, max_col=3, values_only=True)
    assert list(rows) == [(1.5, "007", 0.25), (-2, "12", 1.1)]


@pytest.mark.parametrize(
    ("text", "name", "start"),
    [
        ("id;z\na;1.5\n", "out.csv", "id;z;emp_z"),
        ("id;z\na;1.5\n", "out.tsv.gz", "id\tz\temp_z"),
        ('id z b\n"" 1.5 2\n', "out.txt", 'id z b emp_z emp_p emp_q emp_lfdr emp_reject\n"" 1.5 2 1.5'),
    ],
)
def test_the_delimiter_follows_the_name_and_then_the_input(file, text, name, start):
    assert run(file(text), "--z", "z", "--null", "theoretical", "-o", name).exit_code == 0
    written = pa.input_stream(name).read().decode()
    assert (written.startswith(start), written.endswith("False\n")) == (True, True)


def test_parquet_becomes_tabs_on_standard_output(tmp_path):
    pd.DataFrame({"z": [1.5], "when": [True]}).to_parquet(tmp_path / "a")
    assert (
        run(tmp_path / "a", "--null", "theoretical", "-o", "-")
        .stdout.split("\n")[1]
        .startswith("1.5\tTrue\t1.5\t")
    )


def test_results_are_images_of_the_same_kind_that_no_longer_name_a_statistic():
    surface = gifti(Z)
    surface.meta["Side"] = "left"
    assert (images.values_of(surface).shape, images.like(surface, Z).meta["Side"]) == ((200,), "left")
    assert images.space_axes(images.on_a_grid(gifti(Z, Z))) == 1
    axes = nibabel.cifti2.ScalarAxis(["a", "b"]), nibabel.cifti2.BrainModelAxis.from_mask(np.ones(100))
    assert images.space_axes(nibabel.Cifti2Image(Z.reshape(2, 100), axes)) == 1
    named = volume(2, 2, 2)
    named.header.set_intent("t test", (9,))
    named.header["descrip"] = b"SPM{T_[9]}"
    header = images.like(named, np.ones((2, 2, 2))).header
    assert (header.get_intent()[0], header["descrip"]) == ("none", b"")
    other = nibabel.MGHImage(np.ones((2, 2, 2), "f4"), np.eye(4))
    assert images.like(other, np.ones((2, 2, 2), bool)).get_data_dtype() == np.uint8
