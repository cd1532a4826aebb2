"""The quick reader against the careful one, and the compressed formats."""

import csv
import gzip
import io
import struct

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import empnull
from empnull.adapters._io import text, write
from empnull.adapters._io.block import Block
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.table import Reading
from tests.adapters.cli.helpers import refusal, summary

IDS = st.sampled_from(
    ["a", "é", '"q"', '"a,b"', '"x""y"', '"two\nlines"', '5"', "#7", '"#8"', "", " s ", "NA", '"a" b']
)
NUMBERS = st.sampled_from(
    ["1.5", "-2", "+3", "1e-400", "NA", "", '"4"', " 5", "inf", "nan", ".5", "1_0", "0x1"]
)
ROWS = st.tuples(IDS, NUMBERS, IDS).map(",".join) | st.sampled_from(
    ["", ",,", "# note", "a,1,b,", "a,1", "Total,1,x"]
)


def outcome(path):
    """The copies that are written with a column of its numbers, and the notes; or the refusal."""
    try:
        with open_table(path, Reading()) as table:
            parts = [(batch, {"again": table.numbers(batch, 1)}) for batch in table.batches([1])]
            for name in ("out.csv", "out.tsv"):
                write.write(str(path.with_name(name)), parts, table, ["again"], 0, set())
    except empnull.InputError as error:
        return str(error)
    cells = list(csv.reader(io.StringIO(path.with_name("out.csv").read_text("utf-8"))))
    return cells, path.with_name("out.tsv").read_bytes(), table.notes


@settings(max_examples=120)
@given(
    rows=st.lists(ROWS, max_size=6),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    size=st.sampled_from([1, 9, 999]),
    closed=st.booleans(),
)
def test_blocks_give_what_rows_give(tmp_path, monkeypatch, rows, end, size, closed):
    path = tmp_path / "in.csv"
    path.write_bytes((end.join(["id,z,note", *["g,-1.25,x"] * 40, *rows]) + end * closed).encode())
    monkeypatch.setattr(text, "BLOCK_SIZE", size * 3)
    monkeypatch.setattr(text, "SAMPLE_ROWS", 30)
    quick = outcome(path)
    with monkeypatch.context() as patch:
        patch.setattr(Block, "is_plain", lambda self, wanted: False)
        assert quick == outcome(path)


@pytest.mark.parametrize("row", ["g{} {}", "   g{}    {} ", "g{}\t{}", '"g{}",{}'])
def test_a_long_tidy_file_is_read_in_blocks(tmp_path, z, row, monkeypatch):
    lines = [row.format(i, value) for i, value in enumerate(z.tolist())]
    (tmp_path / "in.txt").write_text("\n".join([row.format("ene", "z"), *lines]))
    plain, is_plain = [], Block.is_plain
    monkeypatch.setattr(
        Block, "is_plain", lambda *arguments: plain.append(is_plain(*arguments)) or plain[-1]
    )
    assert summary(tmp_path / "in.txt", "-o", tmp_path / "out.txt")["scale"] == empnull.fit(z).scale
    assert set(plain) == {True}
    written = empnull.read_table(tmp_path / "out.txt")
    assert (written.gene[4999], written.z.tolist()) == ("g4999", z.tolist())


@pytest.mark.parametrize("suffix", ["gz", "bgz", "zst", "bz2", "xz"])
def test_compressed_files_go_out_and_in(tmp_path, z, suffix):
    np.savetxt(tmp_path / "in.txt", z, header="z", comments="")
    out = tmp_path / f"out.tsv.{suffix}"
    for target in (out, tmp_path / "out.tsv"):
        summary(tmp_path / "in.txt", "-o", target)
    assert out.stat().st_size < 0.7 * (tmp_path / "out.tsv").stat().st_size
    assert empnull.read_table(out).equals(empnull.read_table(tmp_path / "out.tsv"))
    if suffix == "zst":
        assert pa.input_stream(out).read() == (tmp_path / "out.tsv").read_bytes()
    out.write_bytes(out.read_bytes()[:-200])
    assert "truncated" in refusal(out)


def test_bgzip_has_its_blocks_and_its_end(tmp_path, z):
    np.savetxt(tmp_path / "in.txt", z)
    summary(tmp_path / "in.txt", "-o", tmp_path / "out.bgz")
    data, sizes = (tmp_path / "out.bgz").read_bytes(), []
    while data:
        assert data[12:16] == b"BC\x02\x00"
        size = struct.unpack("<H", data[16:18])[0] + 1
        sizes.append(len(gzip.decompress(data[:size])))
        data = data[size:]
    assert (sizes[-1], size) == (0, 28)
    assert 60_000 < max(sizes) <= 65_536


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("id,z\n#1,1\n#2,NA\n#3,\nb,2\n# a comment,\n", ["#1", "#2", "#3", "b"]),
        ("id,z\n#1,1\n#2,3\n", ["#1", "#2"]),
        ('id,z,x\na,1,b\n# 2,3,"c,d"\n# "open\nb,2,c\n', ["a", "# 2", "b"]),
    ],
)
def test_ids_that_start_like_comments(tmp_path, content, ids):
    (tmp_path / "in.csv").write_text(content)
    assert empnull.read_table(tmp_path / "in.csv").id.tolist() == ids


@pytest.mark.parametrize("content", ["z{0}\n1{0}\n2{0}\n", "id,z\n" + "a,1\n" * 400 + "b,2{0}\n"])
def test_too_many_columns_are_refused(tmp_path, content):
    (tmp_path / "in.csv").write_text(content.format("," * 4_000_000))
    assert "limit of 100,000" in refusal(tmp_path / "in.csv")


def test_a_vcf_whose_rows_have_other_fields(tmp_path):
    head = "##fileformat=VCFv4.2\n" + '##FORMAT=<ID=ES,Description="a, b">\n' * 400
    head += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tbmi\n"
    rows = [
        ("ES:SE:LP:ID", "1:0.5:1.342:rs1"),
        ("LP:SE:ES", "0.4985:2:-2"),
        ("ES:SE:LP", "."),
        ("ES:SE:LP:AF", "3:1:2.569"),
    ]
    (tmp_path / "in.vcf").write_text(
        head + "".join("1\t5\t.\tA\tG\t.\tPASS\t.\t{}\t{}\n".format(*row) for row in rows)
    )
    result = empnull.read_table(tmp_path / "in.vcf").empnull.adjust(null="theoretical")
    assert result.emp_z.tolist() == pytest.approx([2, -1, np.nan, 3], abs=1e-3, nan_ok=True)
