import bz2
import gzip
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import empnull
from empnull.adapters._io import compression, numerals, source

CSV = "gene,z,note\n007,-1.5,a b\nMARCH1,0.25,é\nNA,NA,x\n#4,2e-3,y\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return empnull.read_table(tmp_path / "table", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace(",", "\t"),
        CSV.replace(",", "|"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t").replace(".", ","),
        CSV.replace("-1.5", '"-1,5"').replace("0.25", '"0,25"'),
        CSV.replace("a b", '"a b"').replace(",", "   "),
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace("\n", "\n\n") + ",,\n",
        CSV.replace("-1", "\N{MINUS SIGN}1"),
        CSV.replace("NA,x", "#NA,x"),
        CSV.replace("MARCH1", "# a remark, with 2 commas, inside\nMARCH1"),
        "sep=;\n" + CSV.replace(",", ";"),
        "Results of 2024,,\n\n" + CSV,
        '# run 3, "final, really\n##a=1\n' * 200 + CSV,
        CSV.encode("utf-8-sig"),
        CSV.encode("utf-16"),
        CSV.encode("utf-16-be"),
        CSV.encode("utf-32"),
        gzip.compress(CSV.encode(), mtime=0),
        bz2.compress(CSV.encode()),
        lzma.compress(CSV.encode("utf-16")),
    ],
    ids=lambda content: type(content).__name__,
)
def test_files_as_people_save_them(read, content):
    frame = read(content)
    assert frame.columns.tolist() == ["gene", "z", "note"]
    assert frame.gene.tolist() == ["007", "MARCH1", "NA", "#4"]
    assert frame.note.tolist() == ["a b", "é", "x", "y"]
    np.testing.assert_array_equal(frame.z, [-1.5, 0.25, np.nan, 0.002])


def test_a_legacy_encoding_is_a_stated_guess(read):
    with pytest.warns(empnull.EmpnullWarning, match="cp1252"):
        assert read(CSV.encode("cp1252")).note[1] == "é"
    assert read(CSV.replace("é", "ж").encode("cp1251"), encoding="cp1251").note[1] == "ж"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n\n-2\n\n", {"1": [1.5, np.nan, -2]}),
        ("z\n1,5\n-2,25\n3\n", {"z": [1.5, -2.25, 3]}),
        ("My scores\nz\nNA\n1\n2\n", {"z": [np.nan, 1, 2]}),
        ("z\tp\ng1\t1.5\t0.1\ng2\t2\t0.2\n", {"": ["g1", "g2"], "z": [1.5, 2], "p": [0.1, 0.2]}),
        ('"z"\n"1" 0.5\n"2" -3\n', {"": [1, 2], "z": [0.5, -3]}),
        ("z,p\n1.5,0.1,\n2,0.2,\n", {"z": [1.5, 2], "p": [0.1, 0.2], "": [np.nan, np.nan]}),
        ("z,p,\ng,1.5,0.1,\n", {"": ["g"], "z": [1.5], "p": [0.1], " ": [np.nan]}),
        ("z;p\n1,5;5.4e-13\n2,5;0,1\n", {"z": [1.5, 2.5], "p": [5.4e-13, 0.1]}),
        ("a,NA\nb,1.5\nc,2\n", {"1": ["a", "b", "c"], "2": [np.nan, 1.5, 2]}),
        ('id\tz\n5" end\t1\n"a" b\t2\n', {"id": ['5" end', '"a" b'], "z": [1, 2]}),
        ("p,beta\n1e-400,1\nNA,2\n0.5,3\n", {"p": ["1e-400", None, "0.5"], "beta": [1, 2, 3]}),
    ],
)
def test_layouts(read, content, expected):
    pd.testing.assert_frame_equal(
        read(content), pd.DataFrame(expected).rename(columns=str.strip), check_dtype=False
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("z\noops\n1\n2\n", "line 2, column 'z': 'oops'"),
        ("id,z\na,1\nb,1_000\nc,2\n", "line 3, column 'z': '1_000'"),
        ("id;z\na;1,5\nb;1.234\nc;2,5\n", "line 3.*decimal mark"),
        ("id,z\n" + "a,1\n" * 20 + "b\n", "line 22 has 1 cells"),
        ("id,z\n" + "a,1\n" * 400 + '"b,2\nc\n', "quotation mark"),
        ("id,z\n,-\na,1\nb,2\n", "line 2, column 'z': '-'"),
        ("id,z\na,1\nb,2\nTotal,3\n", "line 4 is a row of totals"),
        ("", "empty"),
        ("id,z\n", "no rows"),
        (b"\x00\x01\x02\x00\x00\x00", "no text table"),
        (gzip.compress(CSV.encode(), mtime=0)[:-12], "truncated"),
        (b"PAR1 and no more", "Parquet"),
        (b"PK\x03\x04 and no more", "xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_are_reported_with_their_place(read, content, cause):
    with pytest.raises(empnull.InputError, match=cause):
        read(content)


def test_a_stray_word_elsewhere_keeps_its_column_as_text(read):
    with pytest.warns(empnull.EmpnullWarning, match="line 3, column 'mean': 'oops'"):
        assert read("z,mean,chr\n1,0.5,1\n2,oops,X\n3,1.5,2\n")["mean"].tolist() == ["0.5", "oops", "1.5"]
    assert read("z\n1\nfail\n2\n", missing=["fail"]).z.isna().tolist() == [False, True, False]


def test_limits(read, monkeypatch):
    with pytest.raises(empnull.InputError, match="line longer"):
        read(gzip.compress(b"1" * (source.LONGEST_LINE + 1)))
    monkeypatch.setattr(source, "FREE_SIZE", 1 << 20)
    with pytest.raises(empnull.InputError, match="decompressed size"):
        read(gzip.compress(b"1\n" * (1 << 20)))


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for row in (["Title"], [], ["id", "z"], ["007", 1.5], ["b", None], ["c", "-2"]):
        (book["data"] if "data" in book else book.create_sheet("data")).append(row)
    book.save(tmp_path / "a.xlsx")
    expected = pd.DataFrame({"id": ["007", "b", "c"], "z": [1.5, np.nan, -2]})
    pd.testing.assert_frame_equal(empnull.read_table(tmp_path / "a.xlsx"), expected)
    book.copy_worksheet(book["data"]).append(["d", "=1+1"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(empnull.InputError, match="several sheets"):
        empnull.read_table(tmp_path / "a.xlsx")
    with pytest.raises(empnull.InputError, match=r"row 7.*'=1\+1'"):  # never calculated
        empnull.read_table(tmp_path / "a.xlsx", sheet="data Copy")


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("baseMean log2FoldChange lfcSE stat pvalue padj", {"z": "stat"}),
        ("baseMean log2FoldChange lfcSE pvalue padj", {"p": "pvalue", "sign": "log2FoldChange"}),
        ("Base.Mean Log2_Fold_Change stat pvalue", {"z": "stat"}),
        ("logFC AveExpr t P.Value adj.P.Val B", {"p": "P.Value", "sign": "t"}),
        ("logFC logCPM LR PValue FDR", {"p": "PValue", "sign": "logFC"}),
        ("#CHROM OBS_CT OR LOG(OR)_SE Z_STAT P", {"p": "P", "sign": "Z_STAT"}),
        ("CHR SNP BP F_A CHISQ P OR", {"p": "P", "odds_ratio": "OR"}),
        ("MarkerName Allele1 Weight Zscore P-value", {"z": "Zscore"}),
        ("MarkerName Allele1 Effect StdErr P-value", {"effect": "Effect", "se": "StdErr"}),
        ("base_pair_location beta standard_error p_value", {"effect": "beta", "se": "standard_error"}),
        (
            "base_pair_location odds_ratio standard_error p_value",
            {"p": "p_value", "odds_ratio": "odds_ratio"},
        ),
        ("id Estimate Std.Error", {"effect": "Estimate", "se": "Std.Error"}),
        ("id a|z b|z", None),
    ],
)
def test_tools_are_recognised(read, header, expected):
    row = " ".join(["0.5"] * len(header.split()))
    assert read(f"{header}\n{row}\n").attrs.get("empnull_statistic") == expected


def test_a_likelihood_ratio_stat_is_not_taken_for_z(read):
    frame = read("baseMean log2FoldChange stat pvalue\n9 -1 4 0.05\n9 1 1 0.3\n")
    assert frame.attrs["empnull_statistic"] == {"p": "pvalue", "sign": "log2FoldChange"}


@given(st.lists(st.text("0123456789.eE+-NA_ \n", max_size=5), max_size=4))
def test_the_fast_parser_agrees_with_the_careful_one(cells):
    careful = [numerals.parse_cell(cell) for cell in cells]
    if None in careful:
        with pytest.raises(numerals.StrayCellError):
            numerals.parse(cells)
    else:
        np.testing.assert_array_equal(numerals.parse(cells), careful)


@pytest.mark.parametrize("at", [5, 295, 900])
@pytest.mark.parametrize("cells", [('"5 prime', 'inch"'), ('"5 prime', '"3 prime'), ('"alone', "x")])
def test_stray_quotes_swallow_no_rows(tmp_path, at, cells):
    names = [f"g{number}" for number in range(1000)]
    names[at], names[at + 11] = cells
    (path := tmp_path / "a.tsv").write_text("z\tname\n" + "".join(f"0.5\t{name}\n" for name in names))
    assert empnull.read_table(path).name.tolist() == names


def test_a_cell_may_still_span_lines(tmp_path):
    (path := tmp_path / "a.tsv").write_text("z\tname\n" + "0.5\ta\n" * 400 + '1.5\t"two\nlines"\n')
    assert empnull.read_table(path).name.tolist() == ["a"] * 400 + ["two\nlines"]


def test_bgzip_that_is_cut_at_the_end_of_a_block(tmp_path):
    pack, end = compression.PACKERS[".bgz"]
    (path := tmp_path / "a.bgz").write_bytes(pack(b"z\n0.5\n1.5\n") + end)
    assert len(empnull.read_table(path)) == 2
    path.write_bytes(pack(b"z\n0.5\n1.5\n"))
    with pytest.raises(empnull.InputError, match="truncated bgzip"):
        empnull.read_table(path)


@pytest.mark.parametrize("name", ["PValue", "unheard_of"])
def test_lists_of_counts_do_not_decide_the_decimal_mark(tmp_path, name):
    (path := tmp_path / "a.tsv").write_text(f"IJC\tSJC\t{name}\n" + "125,1840\t69,6\t0.25\n" * 9)
    assert empnull.read_table(path).iloc[0].tolist() == ["125,1840", "69,6", 0.25]


def test_errors_whole_numbers_and_a_far_cell_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], [None, "id", "z", "note"], [None, 7, 0.5, "#DIV/0!"], [None, 8, "#N/A", "=1<2"]]:
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    frame = empnull.read_table(path)
    assert (frame.id.tolist(), frame.note.tolist(), frame.z.count()) == ([7, 8], ["#DIV/0!", "=1<2"], 1)
    book.active["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(empnull.InputError, match="cells, which is past the limit"):
        empnull.read_table(path)
