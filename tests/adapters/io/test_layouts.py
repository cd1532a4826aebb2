"""What the reader makes of a small file: its names, its cells, its decimal mark and its notes."""

import pytest

import empnull
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.table import Reading
from empnull.adapters._tools.names import is_known_name

SCORES, MATRIX, SHEET = {"is_known_name": is_known_name}, {"has_names": True}, {"of_labels": True}


@pytest.fixture
def read(tmp_path):
    def read(content, options):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_table(tmp_path / "table", Reading(**options)) as table:
            columns = range(len(table.names))
            rows = [
                row
                for one in table.batches()
                for row in zip(*(table.cells(one, j) for j in columns), strict=True)
            ]
            table.shown = " / ".join("|".join(row) for row in [table.names, *rows])
            return table

    return read


@pytest.mark.parametrize(
    ("content", "options", "shown"),
    [
        ("#NA;1\n2;3\n4;5\n", SCORES, "1|2 / #NA|1 / 2|3 / 4|5"),
        ("# one two\na b\nc 1\nd 2\n", SCORES, "a|b / c|1 / d|2"),
        ("# some words\nx 1 2\ny 3 4\n", SCORES, "1|2|3 / x|1|2 / y|3|4"),
        ("#made 2 days\nx 1 2\ny 3 4\n", SCORES, "1|2|3 / x|1|2 / y|3|4"),
        ("#id a c\nx 1 2\ny 3 4\n", SCORES, "#id|a|c / x|1|2 / y|3|4"),
        ("#,z\n1,1.5\n2,3\n", SCORES, "#|z / 1|1.5 / 2|3"),
        ("id\xa0z b\na 1 2\nc 3 4\n", SCORES, "id|z|b / a|1|2 / c|3|4"),
        ("my z\tb\na\t1\t2\nc\t3\t4\n", SCORES, "|my z|b / a|1|2 / c|3|4"),
        ("z,b\na,1,\nc,3,4\nd,5,6\n", SCORES, "|z|b / a|1| / c|3|4 / d|5|6"),
        ("1,2,3\nid,z\na,1\nb,2\n", SCORES, "id|z / a|1 / b|2"),
        ("id,z\na,1\nb,2\n", SCORES | {"header": False, "delimiter": ","}, "1|2 / a|1 / b|2"),
        ("a,1\nb,2\n", MATRIX | {"header": False}, "1|2 / a|1 / b|2"),
        ("id,a,b,c\n,x,x,x\ng,1,2,3\nh,4,5,6\n", MATRIX, "id|a|b|c / |x|x|x / g|1|2|3 / h|4|5|6"),
        ("id,a,b\nid,c,d\ng,1,2\nh,4,5\n", MATRIX, "id|c|d / g|1|2 / h|4|5"),
        ("id;a\ng;1 234\nh;12 345 678\n", MATRIX, "id|a / g|1234 / h|12345678"),
        ("id;z;n\ng;1.5;1 234\nh;2;3\n", SCORES, "id|z|n / g|1.5|1 234 / h|2|3"),
        ("id,z,b\n#1,x,2\n# c,1,2,3\ng,1,2\nh,3,4\n", SCORES, "id|z|b / #1|x|2 / g|1|2 / h|3|4"),
        ('id\tz\n#"1\t2\ng\t3\n', SCORES, 'id|z / #"1|2 / g|3'),
        ('id\tz\tb\n#1\t2.5\t"a\nb"\ng\t3\tc\nh\t4\td\n', SCORES, "id|z|b / #1|2.5|a\nb / g|3|c / h|4|d"),
        ('#id;"z;a"\ng;1\nh;2\n', SCORES, "#id|z;a / g|1 / h|2"),
        ('##a,1,"b\nid,z\n"g,h",1\nh,2\n', SCORES, "id|z / g,h|1 / h|2"),
        (" id \t z \n g\t\t1 \n h  2 \n", SCORES | {"delimiter": " "}, "id|z / g|1 / h|2"),
        ("# a, b\n1,5\n2,5\n", SCORES, "1 / 1,5 / 2,5"),
        ("1,5\n2,-5\n", SCORES, "1|2 / 1|5 / 2|-5"),
        ("a b\tz c\nd e\t1 \nf g\t2\n", SCORES, "a b|z c / d e|1  / f g|2"),
        ("a,b,c\tz\n1,2,x\t1\n3,4,x\t2\ny\t3\n", SCORES, "a,b,c|z / 1,2,x|1 / 3,4,x|2 / y|3"),
        ("id,group\ns1,a;x\ns2,b;y\n", SHEET, "id|group / s1|a;x / s2|b;y"),
        ("id,group\ns1,a;x;y\ns2,b;u;v\ns3,c;w\n", SHEET, "id|group / s1|a;x;y / s2|b;u;v / s3|c;w"),
        ("id\ta,b,c\ns1\t1,2,3\ns2\t4,5,6\n", SHEET, "id|a,b,c / s1|1,2,3 / s2|4,5,6"),
        ("group\na\n\nb\nb\n", SHEET, "group / a / b / b"),
        ("id,group,age\ns1,a,3\ns2,b\ns3,b,4\n", SHEET, "id|group|age / s1|a|3 / s2|b| / s3|b|4"),
        (
            "# made by hand\nid,group\ns1,a\n# left, out\ns2,b\n",
            SHEET,
            "id|group / s1|a / # left| out / s2|b",
        ),
        ("id,group\ns1,a\n# a remark\ns2,b\n", SHEET, "id|group / s1|a / s2|b"),
        ("s1,a\ns2,a\ns3,b\n", SHEET, "1|2 / s1|a / s2|a / s3|b"),
        ("Title,,\nx,y,a\ns2,u,a\ns3,v,b\n", SHEET, "1|2|3 / x|y|a / s2|u|a / s3|v|b"),
        ("group\ns1,a\ns2,a\ns3,b\n", SHEET, "|group / s1|a / s2|a / s3|b"),
        ("id,group\ns1,a,\ns2,b,\ns3,b,\n", SHEET, "id|group| / s1|a| / s2|b| / s3|b|"),
        ("age,group\ns1,3,\ns2,4,b\ns3,5,b\n", SHEET, "|age|group / s1|3| / s2|4|b / s3|5|b"),
        ("!Sample_a\tx\ty\n!Sample_a\tu\tv\n", SHEET, "!Sample_a|x|y / !Sample_a|u|v"),
        ("# 2 classes\na b\n", SHEET | {"header": False, "delimiter": "\v"}, "1 / # 2 classes / a b"),
    ],
)
def test_names_and_cells(read, content, options, shown):
    assert read(content, options).shown == shown


@pytest.mark.parametrize(
    ("content", "options", "mark"),
    [
        ("a;n\n12,34;0.5\n56,78;1\n9,1;2\n", SCORES, "."),
        ("a;n\n12.34;-1,5\n56.78;1\n9.1;2\n", SCORES, ","),
        ("z;n\n1,234;0.5\n2,345;1\n", SCORES, "."),
        ("z;n\n1,5;0.5\n2;0.25\n", SCORES, ","),
        ("z;n\n1,5;v.1\n2;v.2\n3;1\n4;2\n5;3\n", SCORES, ","),
        ("z;n\n1.5;1\n2;1,5\n3;2,5\n", SCORES, "."),
        ("id;a\ng;1.064\nh;987\n", MATRIX, ","),
        ("id;a\ng;1.064\nh;987\n", SCORES, "."),
        ("id;a\ng;1.064\nh;987\ni;1.5\n", MATRIX, "."),
        ("id;dose\ns1;0,5\ns2;1,5\n", SHEET, ","),
        ("id;dose\ns1;0,5\ns2;1,5\n", SHEET | {"decimal": "."}, "."),
    ],
)
def test_the_decimal_mark_is_that_of_the_surest_numbers(read, content, options, mark):
    assert read(content, options).decimal == mark


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("id,z,b\ng,1,2\n", None),
        ("id,z,b\ng,,2\nh,1,2\n", None),
        ("Title\n# more\nid,z\ng,1\n", "Skipped 2 title or comment lines above"),
        ("id,z\ng,1\n# a b\n# c d\nh,2\n", "Skipped 2 comment lines inside"),
        ("id,z,b\nname,,\ng,1,2\n", "The first row (line 2) has no numbers"),
        ("z\n1\n\n2\n\n3\n", "Empty lines between"),
        ("id,z\né,1\n".encode("cp1252"), "read as cp1252"),
    ],
)
def test_what_is_assumed_is_said_once(read, content, note):
    assert [note in one for one in read(content, SCORES).notes] == [True] * (note is not None)


@pytest.mark.parametrize(
    ("above", "is_fault"), [("z,p,a,b,c\n", True), ("z,a,n,c,d\n", False), ("z,p,a,b,c\nu,v,w\n", False)]
)
def test_a_header_that_does_not_fit_is_one_with_several_known_names(read, above, is_fault):
    assert bool(read(above + "g,1,2\nh,3,4\n", SCORES).header_fault) == is_fault


def test_a_delimiter_must_fit_nearly_all_rows(read):
    rows = "".join(f"g{at}{',7,8' * (at % 2)};{at}.5\n" for at in range(20))
    assert read("a,b,c;z\n" + rows, SCORES).delimiter == ";"
    rows = "".join(f"s{at}{';7' * (at % 3 > 0)},{'ab'[at % 2]}\n" for at in range(21))
    assert (
        read("a;b,group\n" + rows.replace("s3,", "s3;;;,").replace("s6,", "s6;;;,"), SHEET).delimiter == ","
    )


def test_a_long_preamble_and_a_quote_across_the_end_of_the_first_rows(read):
    table = read("## note\n" * 298 + "id,z\ng,1\n" + "h;i,2\n" * 30, SCORES)
    assert (table.names, table.shown.count("/")) == (["id", "z"], 31)
    table = read("id,z\n" + '"g,h",1\n' * 298 + '"two\nlines",2\n', SCORES)
    assert table.shown.endswith("g,h|1 / two\nlines|2")
    assert read("id,z\n" + "g" * 200_000 + ",1\n", SCORES).names == ["id", "z"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("## only,a;remark|\tand more\n", SHEET, "no rows"),
        ("a,b\nc,d\ne,f\n", SCORES, "no rows of numbers"),
    ],
)
def test_files_without_a_table(read, content, options, cause):
    with pytest.raises(empnull.InputError, match=cause):
        read(content, options)
