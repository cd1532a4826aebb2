"""The options of the reader, and the cells and files at the edges of what it takes."""

import zipfile

import nibabel
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray

import empnull
from empnull.adapters._io import numerals, workbook_writer
from empnull.adapters._io.spool import Spool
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
