import csv
import gzip
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import empnull
from empnull.adapters._analysis import analysis
from empnull.adapters._io import chunks, progress, write
from empnull.adapters._io.batch import CellBatch
from tests.adapters.cli.helpers import refusal, run, summary
from tests.helpers import fit

IDS = ["007", "MARCH1", "NA", "=A1", "$x$", 'a "b", c', "two\nlines", "cr\rhere", " é ", "1.50", "#N/A"]


@pytest.fixture
def rows(z):
    ids = [*IDS, *(f"g{i}" for i in range(len(IDS), z.size))]
    body = [
        [name, repr(value), "$\\x$" if i % 2 else "b"]
        for i, (name, value) in enumerate(zip(ids, z.tolist(), strict=True))
    ]
    return [["id", "z", "batch"], *body, ["last", "NA", "b"]]


@pytest.fixture
def table(tmp_path, rows):
    with (tmp_path / "in.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return tmp_path / "in.csv"


def test_the_summary(table, z):
    expected, found = empnull.adjust(z), summary(table)
    assert [found[key] for key in ("n", "n_missing", "discoveries")] == [z.size, 1, expected.discoveries]
    assert (found["loc"], found["scale"]) == (expected.null.loc, expected.null.scale)
    text = run(table).stdout
    assert "z from 'z'" in text
    assert f"{expected.theoretical_discoveries} discoveries" in text


def test_standard_input_and_output_through_python_m(table, rows):
    done = subprocess.run(
        [sys.executable, "-m", "empnull", "-o", "-"],
        input=gzip.compress(table.read_bytes()),
        capture_output=True,
        check=True,
    )
    assert [row[:3] for row in csv.reader(io.StringIO(done.stdout.decode(), newline=""))] == rows
    assert b"discoveries" in done.stderr


@pytest.mark.parametrize("name", ["out.csv", "out.tsv.gz", "out.parquet", "out.xlsx"])
def test_every_cell_is_kept(table, rows, z, name, monkeypatch):
    monkeypatch.setattr(write, "CELLS_PER_ROW_GROUP", 20_000)
    out = table.with_name(name)
    assert run(table, "-o", out).exit_code == 0
    written = empnull.read_table(out, text=True)
    kept = [row[0].replace("\r", "\n") for row in rows[1:]]  # XML has one kind of line end
    assert [cell.replace("\r", "\n") for cell in written.id] == kept
    typed = [*(row[1] for row in rows[1:-1]), "nan" if name == "out.xlsx" else "NA"]
    assert [str(cell) for cell in written.z] == typed
    q = empnull.read_table(out).emp_q.to_numpy()
    np.testing.assert_allclose(q, [*empnull.adjust(z).q, np.nan], rtol=1e-12)
    if name == "out.xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(out).active["A"]} == {"s"}
        assert {cell.data_type for cell in openpyxl.load_workbook(out).active["B"][1:]} == {"n"}


def test_parquet_keeps_its_types(tmp_path, z):
    frame = pd.DataFrame(
        {"z": z.astype("float32"), "day": pd.Timestamp("2020-01-01").as_unit("us"), "n": 2**60}
    )
    frame.to_parquet(tmp_path / "in.parquet")
    summary(tmp_path / "in.parquet", "-o", tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet")[frame.columns], frame)


def test_decimal_commas_go_out_as_they_came(tmp_path, z):
    frame = pd.DataFrame({"beta": z / 4, "se": 0.25})
    frame.to_csv(tmp_path / "in.csv", sep=";", decimal=",", index=False)
    summary(tmp_path / "in.csv", "-o", tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv", sep=";", decimal=",")
    np.testing.assert_allclose(written.emp_effect / written.emp_se, written.emp_z, atol=1e-9)


def test_nothing_is_overwritten_unasked(table):
    before = table.read_bytes()
    (table.parent / "link.csv").hardlink_to(table)
    assert "is the input" in refusal(table, "-o", table.parent / "link.csv")
    (table.parent / "link.csv").unlink()
    assert "is the input" in refusal(table, "--save-null", table, "--force")
    assert table.read_bytes() == before
    summary(table, "-o", table, "--force")
    assert "already has emp_z" in refusal(table, "--z", "z", "-o", table.with_name("again.csv"))


def test_a_failed_write_leaves_the_old_output(table):
    table.write_bytes(table.read_bytes().replace(b"last", b"la\x01st"))
    out = table.with_name("out.xlsx")
    out.write_text("old")
    assert "cannot hold" in refusal(table, "-o", out)
    assert out.read_text() == "old"
    assert sorted(path.name for path in table.parent.iterdir()) == ["in.csv", "out.xlsx"]


def test_flags_reach_the_library(table, z):
    expected = empnull.adjust(
        z, alpha=0.2, method="holm", null="fourier", noise="t(30)", alternative="less", loc=0.25
    )
    flags = "--alpha 0.2 --method holm --null fourier --noise t(30) --alternative less --loc 0.25 --z 2"
    found = summary(table, *flags.split())
    assert (found["scale"], found["discoveries"]) == (expected.null.scale, expected.discoveries)
    assert summary(table, "--t", "z", "--df", 5)["scale"] == pytest.approx(
        fit(empnull.to_z(t=z, df=5)).scale
    )


def test_tiny_p_values_and_bad_errors(tmp_path, z):
    p = [*(2 * empnull.FittedNull(0, 1).sf(np.abs(z))), "1e-400", 0]
    pd.DataFrame({"P": p, "logFC": [*z, -1, 1], "err": [1] * z.size + [0, -1]}).to_csv(tmp_path / "in.csv")
    summary(tmp_path / "in.csv", "-o", tmp_path / "out.csv")
    last = pd.read_csv(tmp_path / "out.csv").iloc[-2:]
    assert last.emp_reject.all()
    assert -40 < last.emp_z.iloc[0] < -30
    found = summary(tmp_path / "in.csv", "--effect", "logFC", "--se", "err")
    assert (found["n_missing"], found["n_bad_se"]) == (2, 2)


def test_a_row_of_units_is_not_passed_over_silently():
    found = summary("--null", "theoretical", input="id,mean,z\n,reads,\na,5,1.5\nb,7,-2\n")
    assert found["n_missing"] == 1
    assert "line 2" in found["notes"][0]


def test_groups_and_plots(table, z):
    found = summary(table, "--by", "batch", "--plot", table.with_name("groups.png"))
    assert [group["loc"] for group in found["groups"]] == [empnull.fit(z[i::2]).loc for i in (0, 1)]
    assert (found["n"], found["loc"]) == (z.size, None)
    assert table.with_name("groups.png").read_bytes().startswith(b"\x89PNG")
    assert "In all:" in run(table, "--by", "batch").stdout
    assert "--skip-failed-groups" in refusal(table, "--by", "id")


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_by", "bonferroni"])
def test_several_files_on_disk_are_one_study(tmp_path, z, method, monkeypatch):
    monkeypatch.setattr(analysis, "IN_MEMORY_UP_TO", 100)
    monkeypatch.setattr(chunks, "CHUNK", 700)
    ordered = np.append(np.sort(z.round(2)), np.nan)
    for index, part in enumerate(np.array_split(ordered, 3)):
        pd.DataFrame({"id": "x", "z": part}).to_csv(tmp_path / f"{index}.csv", index=False)
    found = summary(*sorted(tmp_path.iterdir()), "--method", method, "-o", tmp_path / "out.csv")
    expected = empnull.adjust(ordered, method=method)
    assert found["theoretical_discoveries"] == expected.theoretical_discoveries
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "out.csv").iloc[:, 2:], expected.to_frame(), rtol=1e-9
    )


def test_a_saved_null_applies_to_new_data(table):
    fitted = summary(table, "--save-null", table.with_name("null.json"))
    applied = summary("--null", table.with_name("null.json"), input="0.1\n9\n")
    assert (applied["loc"], applied["n"], applied["discoveries"]) == (fitted["loc"], 2, 1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--z nope", "no column 'nope'. It has 'id', 'z', 'batch'"),
        ("--z id", "line 3, column 'id': 'MARCH1' is not a number"),
        ("--t z", "--t with --df"),
        ("--p z --sign z", "column 'z': p must be between 0 and 1"),
        ("--null best", "known ones"),
        ("--method bh", "fdr_bh"),
        ("--alpha 5", "alpha"),
        ("--controls batch", "neither true nor false"),
        ("--plot x.doc", ".png"),
        ("-o no/such/folder.csv", "does not exist"),
        ("missing.csv", "missing.csv: No such file"),
    ],
)
def test_errors_are_one_message(table, flags, cause):
    assert cause in refusal(table, *flags.split())


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    assert (
        len(
            list(
                progress.tracked(
                    iter([CellBatch([], [], 0.5), CellBatch([], [], 1)]),
                    "Reading",
                    lambda batch: batch.done,
                )
            )
        )
        == 2
    )
    assert ("50%" in stream.getvalue()) if terminal else stream.getvalue() == ""


@pytest.mark.parametrize(
    ("name", "n", "missing", "median", "mad"),
    [
        ("deseq2.csv", 9635, 2365, 0.003, 0.743),
        ("limma.tsv", 6108, 0, 0.028, 1.089),
        ("edger.csv", 6108, 0, 0.037, 1.069),
        ("limma-semicolon.csv2", 3109, 0, 0.446, 1.791),
        ("plink2-qmplot.glm.linear", 4607, 5, -0.002, 1.003),
        ("regenie-firth.regenie", 1000, 0, 0.016, 1.066),
        ("bolt-toy.stats", 2000, 0, 0.209, 1.670),
        ("ldsc-sim.sumstats", 1000, 0, 0.148, 2.868),
    ],
)
def test_real_tables_are_read(outside, name, n, missing, median, mad):
    found = summary(outside / "tables" / name, "--null", "median")
    assert (found["n"], found["n_missing"]) == (n, missing)
    assert (found["loc"], found["scale"]) == pytest.approx((median, mad), abs=0.001)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mageck-mle-pmel1.txt", "'Pmel1_Input|z', 'Pmel1_Ctrl|z', 'Pmel1|z'. Choose one, as in --z"),
        ("saige-example.txt", "Too few"),
        ("plink1-tiny.assoc.logistic", "Too few"),
        ("scanpy-pbmc3k-markers.csv", "top hits"),
    ],
)
def test_real_tables_are_refused(outside, name, cause):
    assert cause in refusal(outside / "tables" / name)


def test_galaxys_real_table_needs_no_flag(outside):
    found = summary(outside / "tables" / "deseq2galaxy-mirna.tabular")
    assert (found["n"], found["n_missing"]) == (153, 315)
