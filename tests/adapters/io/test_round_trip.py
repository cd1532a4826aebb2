"""A file that is written opens, and has all that came in."""

import re
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet
from scipy import stats

import empnull
from tests.adapters.cli.helpers import refusal, summary

Z = np.random.default_rng(0).normal(size=400) + 5 * (np.arange(400) < 20)
FRAME = pd.DataFrame({"id": [f"g{number}" for number in range(400)], "z": Z})
TEXT = st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=8)
TYPES = {
    pa.int8(): st.integers(-128, 127),
    pa.int64(): st.integers(-(2**63), 2**63 - 1),
    pa.uint64(): st.integers(0, 2**64 - 1),
    pa.float32(): st.floats(width=32, allow_nan=False),
    pa.bool_(): st.booleans(),
    pa.string(): TEXT,
    pa.large_string(): TEXT,
    pa.dictionary(pa.int8(), pa.string()): TEXT,
    pa.binary(): st.binary(max_size=4),
    pa.date32(): st.dates(),
    pa.timestamp("us"): st.datetimes(),
    pa.decimal128(9, 2): st.decimals(-1000, 1000, places=2),
    pa.list_(pa.int64()): st.lists(st.integers(0, 9), max_size=2),
    pa.null(): st.none(),
}


@given(st.data())
def test_any_type_of_arrow_comes_back(data):
    kinds = data.draw(st.lists(st.sampled_from(list(TYPES)), min_size=4, max_size=4))
    cells = [data.draw(st.lists(TYPES[kind] | st.none(), min_size=4, max_size=4)) * 100 for kind in kinds]
    table = pa.table([*map(pa.array, cells, kinds), pa.array(Z)], [*"abcd", "z"])
    with tempfile.TemporaryDirectory() as folder:
        source, out, text = (Path(folder) / name for name in ("in.parquet", "out.parquet", "out.tsv"))
        parquet.write_table(table, source)
        for target in (out, text):
            summary(source, "--z", "z", "--null", "theoretical", "-o", target)
        assert parquet.read_table(out).select(table.column_names).to_pylist() == table.to_pylist()
        written = pd.read_table(text, dtype=str, keep_default_na=False)
        assert [written[name].tolist() for name in "abcd"] == [
            ["" if cell is None else str(cell) for cell in column.to_pylist()]
            for column in table.columns[:4]
        ]


def test_an_index_of_consecutive_names_and_huge_integers_survive(tmp_path):
    frame = FRAME.assign(key=pd.array([None, *range(2**60 + 1, 2**60 + 400)])).set_axis(
        pd.RangeIndex(5000, 5800, 2, name="probe")
    )
    frame.to_parquet(tmp_path / "in.parquet")
    for name, read in (
        ("a.parquet", pd.read_parquet),
        ("a.csv", lambda path: pd.read_csv(path, index_col="probe")),
    ):
        summary(tmp_path / "in.parquet", "-o", tmp_path / name)
        assert read(tmp_path / name).index.equals(frame.index)
    assert empnull.read_table(tmp_path / "in.parquet").key[1:].tolist() == frame.key[1:].tolist()


@pytest.mark.parametrize("kind", [pa.large_string(), pa.dictionary(pa.int16(), pa.string())], ids=str)
def test_all_text_is_text_and_a_marker_is_found_in_single_floats(tmp_path, kind):
    p = pa.array(["1e-400", *map(str, 2 * stats.norm.sf(abs(Z[1:])))], kind)
    parquet.write_table(
        pa.table({"p": p, "beta": np.float32(np.append(Z[:-1], -9.99))}), tmp_path / "in.parquet"
    )
    summary(
        tmp_path / "in.parquet",
        "--p",
        "p",
        "--sign",
        "beta",
        "--na",
        "-9.99",
        "--null",
        "theoretical",
        "-o",
        tmp_path / "o.csv",
    )
    assert pd.read_csv(tmp_path / "o.csv").emp_z[[0, 399]].tolist() == pytest.approx(
        [42.83, np.nan], abs=0.01, nan_ok=True
    )


def test_other_categories_and_repeated_names_give_a_file_that_opens(tmp_path):
    for part in "ab":
        frame = FRAME.assign(
            id=part + FRAME.id, gene=pd.Categorical([f"{part}{at // 4}" for at in range(400)])
        )
        frame.to_parquet(tmp_path / f"{part}.parquet")
    summary(tmp_path / "a.parquet", tmp_path / "b.parquet", "-o", tmp_path / "o.parquet")
    assert pd.read_parquet(tmp_path / "o.parquet").gene.nunique() == 200
    FRAME[["id", "id", "z"]].to_csv(tmp_path / "in.csv", index=False)
    summary(tmp_path / "in.csv", "-o", tmp_path / "o.parquet")
    assert list(pd.read_parquet(tmp_path / "o.parquet"))[:3] == ["id", "id.2", "z"]


def test_notes_of_several_lines(tmp_path):
    FRAME.assign(note="one\ntwo\nthree\nfour\nfive\nsix\nseven").to_csv(tmp_path / "in.csv", index=False)
    assert summary(tmp_path / "in.csv")["n"] == 400


def test_workbooks_with_escapes_far_formats_prefixes_and_spills(tmp_path):
    pytest.importorskip("python_calamine")
    FRAME.assign(well="plate_x0031_a").to_csv(tmp_path / "in.csv", index=False)
    summary(tmp_path / "in.csv", "-o", tmp_path / "a.xlsx")
    assert empnull.read_table(tmp_path / "a.xlsx").well[0] == "plate_x0031_a"
    with pd.ExcelWriter(tmp_path / "b.xlsx") as writer:
        FRAME.astype({"z": object}).replace(Z[7], "#NUM!").to_excel(writer, index=False)
        writer.book.create_sheet("notes").cell(1_048_576, 60).number_format = "0.00"
    with zipfile.ZipFile(tmp_path / "b.xlsx") as old, zipfile.ZipFile(tmp_path / "c.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"#NUM!", b"#SPILL!")
            prefixed = re.sub(rb"<(/?)(\w)", rb"<\1x:\2", xml).replace(b"xmlns=", b"xmlns:x=")
            new.writestr(name, prefixed if name.endswith("sheet1.xml") else xml)
    assert "row 9, column 'z': '#SPILL!'" in refusal(tmp_path / "c.xlsx")
