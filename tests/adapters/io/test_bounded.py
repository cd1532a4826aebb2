"""Large files are read by Arrow, in pieces of a bounded size, and within the limits."""

import gzip
import io
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import empnull
from empnull.adapters._io import grid, numerals, progress, source, table, text, threads, vcf, write
from empnull.adapters._io import parquet as reader
from empnull.adapters._io.block import Block, Dialect
from empnull.adapters._io.frame import FrameTable
from empnull.adapters._io.levels import Levels, coded, combined
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.spool import Columns
from empnull.adapters._io.table import Reading


def cells_in(raw, delimiter=",", quoted=True):
    """None if the block is left to the careful reader."""
    block = Block.of(raw, Dialect(delimiter, quoted, 2), 1, 1.0)
    return [block.cells(0), block.cells(1)] if block is not None and block.is_plain([]) else None


@pytest.mark.parametrize(
    ("raw", "delimiter"),
    [
        (b"a,1\nb,2", ","),
        (b"a,1\r\nb,2\r\n", ","),
        (b'"a";1\nb;"2"\n', ";"),
        (b"a 1\nb 2\n", " "),
        (b"a  1\nb 2\n", " "),
        (b"a 1\nb 2 \n", " "),
        (b"a\t1\nb 2\n", " "),
        (b'"a" 1\nb 2\n', " "),
    ],
)
def test_plain_blocks(raw, delimiter):
    assert cells_in(raw, delimiter) == [["a", "b"], ["1", "2"]]


@pytest.mark.parametrize(
    ("raw", "delimiter"),
    [
        (b"a,1\rb,2\n", ","),
        ("a¦1\n".encode(), "¦"),
        (b'"a  b"  1\n', " "),
        (b"a\vb  \n", " "),
        (b"a\fb  \n", " "),
        (b"a,1\n\x1a,2\n", ","),
        (b"a,1\n#b,2\nc,3\n", ","),
        (b'"a"b,1\n', ","),
    ],
)
def test_blocks_for_the_careful_reader(raw, delimiter):
    assert cells_in(raw, delimiter) is None


def test_rows_are_copied_as_typed_unless_they_would_read_otherwise():
    def typed(raw, quoted, delimiter=","):
        rows = Block.of(raw, Dialect(",", quoted, 2), 1, 1.0).rows_as_typed(delimiter)
        return rows and rows.to_pylist()

    assert (typed(b'"a",1', True), typed(b"a,1", False)) == (['\n"a",1'], ["\na,1"])
    assert (typed(b'"a,1', False), typed(b"a,1", True, "\t")) == (None, None)
    assert cells_in(b'"a,1\n', quoted=False) == [['"a'], ["1"]]
    block = Block.of(b"a,1", Dialect(",", True, 2), 1, 1.0)
    assert (block.array(1) is block.array(1), list(block.columns)) == (True, [1])


@pytest.fixture
def opened(tmp_path):
    def opened(content, **options):
        (tmp_path / "table").write_bytes(content.encode())
        return open_table(tmp_path / "table", Reading(**options))

    return opened


def test_each_row_keeps_its_line_and_the_head_is_a_bounded_part(opened, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_SIZE", 500)
    monkeypatch.setattr(grid, "_CELLS_PER_BATCH", 200)
    with opened("id,z\n" + "".join(f"g,{line}\n" for line in range(2, 2000))) as found:
        batches = list(found.batches())
        assert found.path == found.path.with_name("table")
        assert [len(one) for one in batches[:3]] == [100] * 3
        assert all(list(one.lines) == found.numbers(one, 1).tolist() for one in batches)
        for rows, cells in ((450, 10**6), (10**6, 900)):
            monkeypatch.setattr(table, "HEAD_ROWS", rows)
            monkeypatch.setattr(table, "_HEAD_CELLS", cells)
            assert 450 <= sum(map(len, found.first_batches())) < 550


def test_an_empty_line_at_the_end_of_a_block_is_a_missing_value(opened, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_SIZE", 1)
    with opened("z\n" + "1\n" * 299 + "\n2\n3\n") as found:
        assert [cell for one in found.batches() for cell in one.cells(0)][-4:] == ["1", "", "2", "3"]


def test_the_layout_is_found_on_a_bounded_sample(opened, monkeypatch):
    content = "id,z,b\n" + "g,1,2\n" * 400
    for name, limit, rows in (
        ("_SAMPLE_CELLS", 300, 100),
        ("_SAMPLE_SIZE", 600, 100),
        ("_SAMPLE_CELLS", 3, 5),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(text, name, limit)
            patch.setattr(text.layout, "find", find := mock.Mock(wraps=text.layout.find))
            with opened(content, delimiter=","):
                assert len(find.call_args.args[0]) == rows


@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n"])
@pytest.mark.parametrize(("length", "is_refused"), [(10, False), (11, True)])
def test_the_limit_on_a_line_holds_wherever_the_reads_fall(monkeypatch, end, length, is_refused):
    monkeypatch.setattr(source, "LONGEST_LINE", 10)
    monkeypatch.setattr(source, "_CHUNK", 7)
    for start in range(7):
        content = b"a" * start + b"\r" + b"b\n" + b"c" * length + end + b"d\r" * 9
        guarded = source.Guarded(io.BytesIO(content), "it")
        try:
            assert b"".join(iter(lambda: guarded.read(99), b"")) == content  # noqa: B023
        except empnull.InputError:
            assert is_refused
        else:
            assert not is_refused
    packed = source.Guarded(io.BytesIO(content := b"\x1f\x8b" + bytes(50)), "it")
    assert b"".join(iter(packed.read, b"")) == content


def test_what_a_file_may_unpack_to(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "FREE_SIZE", 1000)
    source.require_modest_expansion("it", 5000, 50)
    parquet.write_table(pa.table({"z": np.ones(10**5)}), tmp_path / "runs")
    with pytest.raises(empnull.InputError, match="decompressed size"):
        empnull.read_table(tmp_path / "runs")
    assert (source._wide("ab".encode("utf-16-le")), source._wide(bytes(40))) == ("utf-16-le", None)


def test_a_stream_is_copied_aside(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"z\n1\n"))))
    with open_table("-", Reading()) as found:
        assert (found.label, found.peek(0).tolist()) == ("standard input", [1])


def test_parquet_goes_in_and_out_in_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "CELLS_PER_ROW_GROUP", 400)
    monkeypatch.setattr(write, "CELLS_PER_ROW_GROUP", 1000)
    parquet.write_table(pa.table({"z": np.arange(1000), "b": ["1,5"] * 1000}), tmp_path / "in")
    with open_table(tmp_path / "in", Reading(decimal=",")) as found:
        batches = list(found.batches())
        assert [one.done for one in batches] == [0.2, 0.4, 0.6, 0.8, 1]
        assert found.peek(1)[0] == 1.5
        parts = [(one, {"p": np.zeros(200)}) for one in batches]
        write.write(str(tmp_path / "out.parquet"), parts, found, ["p"], 1000, set())
    stored = parquet.read_metadata(tmp_path / "out.parquet")
    assert [stored.row_group(at).num_rows for at in range(stored.num_row_groups)] == [400, 400, 200]


def test_a_parquet_index_that_counts_does_not_replace_a_column_of_its_name(tmp_path):
    pd.DataFrame({"index": ["a", "b"], "z": [1.5, 2]}, pd.RangeIndex(5, 7)).to_parquet(tmp_path / "in")
    assert empnull.read_table(tmp_path / "in").to_dict("list") == {"index": ["a", "b"], "z": [1.5, 2]}


def test_a_sorted_frame_is_glanced_at_all_the_way_down():
    (batch,) = FrameTable(pd.DataFrame({"z": np.arange(70_000)})).first_batches()
    assert batch.cells(0)[:2] + batch.cells(0)[-1:] == [0, 5, 69_995]


def test_threads_keep_the_order_and_run_only_a_little_ahead(monkeypatch):
    for cores, ahead in ((None, 2), (2, 3), (64, 5)):
        monkeypatch.setattr(threads.os, "cpu_count", mock.Mock(return_value=cores))
        results = threads.in_order(abs, items := iter(range(20)))
        assert (next(results), next(items)) == (0, ahead)
        assert list(results) == [one for one in range(1, 20) if one != ahead]


def test_a_bar_comes_late_and_is_wiped(monkeypatch, capsys):
    monkeypatch.setattr(progress.time, "monotonic", iter([100, 100.1, 101, 102]).__next__)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert list(progress.tracked([0.1, 0.5, 0.5], "Work", float)) == [0.1, 0.5, 0.5]
    monkeypatch.undo()
    line = f"Work [{'#' * 15}{' ' * 15}] 50%"
    assert capsys.readouterr() == ("", f"\r{line}\r{' ' * len(line)}\r")


def test_labels_and_numbers_are_gathered_across_batches():
    first, second, numbers = Levels(), Levels(), Columns(None)
    for one, other in ((["a", None, "a"], [1, 1, 2]), (["b", "b"], [2, 1])):
        first.add(*coded(one))
        second.add(*coded(other))
        numbers.add("n", np.array(other))
    codes, keys = combined([first, second])
    assert [keys[code] for code in codes] == [("a", 1), (None, 1), ("a", 2), ("b", 2), ("b", 1)]
    assert first.parts[1].strides == (0,)  # a label that stays the same takes no memory
    assert numbers.whole()["n"].tolist() == [1, 1, 2, 2, 1]


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1.5", "NA", "gone"], ".", [1.5, np.nan, np.nan]),
        (["1,5", "."], ",", [1.5, np.nan]),
        ([1, 2], ".", [1, 2]),
    ],
)
def test_arrow_takes_the_usual_columns(cells, decimal, expected):
    np.testing.assert_array_equal(numerals.cast(pa.array(cells), decimal, ["gone"]), expected)


@pytest.mark.parametrize("cells", [["1.234"], [True], [pd.Timestamp(0)]])
def test_arrow_leaves_the_doubtful_ones(cells):
    with pytest.raises(pa.ArrowException):
        numerals.cast(pa.array(cells), ",", ())


def test_only_the_first_samples_of_a_vcf_have_fields():
    names = ["#CHROM", *"1234567", "FORMAT", *map(str, range(600))]
    assert sorted({sample for sample, _ in vcf.fields_of(names)}) == list(range(9, 509))
    assert vcf.unpacked(pa.array([None, "SE:ES"]), pa.array(["1", "2:3"]), "ES").to_pylist() == [".", "3"]
