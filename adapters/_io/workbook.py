"""xlsx workbooks (extra ``tables``)."""

from __future__ import annotations

import html
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from empnull._basics.errors import InputError
from empnull.adapters._io import layout
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.extras import require
from empnull.adapters._io.grid import SAMPLE_ROWS, GridTable, Sieve
from empnull.adapters._io.layout import Row
from empnull.adapters._io.parquet import as_input_error
from empnull.adapters._io.source import require_modest_expansion
from empnull.adapters._io.table import Reading, listing

_MOST_CELLS = 50_000_000  # in the rectangle around a sheet's cells, which calamine holds whole
_PLACE = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)["']""")
_FILLED = re.compile(_PLACE.pattern + rb"[^>]*(?<!/)>(?!</c>)")  # a cell with more than a format
# calamine gives a blank for an error, and for a formula that was never calculated. Neither is missing.
_ERROR = re.compile(rb'<c( [^>]*t="e"[^>]*)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_FORMULA = re.compile(rb'<c( (?![^>]*t="str")[^>]*)><f[^>]*?(?:/>|>([^<]*)</f>)(?:<v ?/>|<v></v>)?</c>')


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _sheet_files(archive: zipfile.ZipFile) -> dict[str, str]:
    parse = require("defusedxml.ElementTree", "tables").fromstring
    targets = {
        one.get("Id"): one.get("Target") for one in parse(archive.read("xl/_rels/workbook.xml.rels"))
    }
    return {
        sheet.get("name"): "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
        for sheet in parse(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _read_sheet(book: Any, name: str, xml: bytes, label: str) -> list[list[Any]]:
    xml = re.sub(rb"<(/?)\w+:", rb"<\1", xml) if b":sheetData" in xml else xml  # tags may have a prefix
    places = _FILLED.findall(xml) or [(b"A", b"1")]
    height, width = max(int(row) for _, row in places), max(map(_column_number, {one for one, _ in places}))
    if height * width > _MOST_CELLS:
        raise InputError(
            f"The sheet {name!r} of {label} spans {height * width:,} cells, which is past the limit of"
            f" {_MOST_CELLS:,}. Delete its empty rows and columns, or save it as text."
        )
    rows = [
        [None if cell == "" else int(cell) if _is_whole(cell) else cell for cell in row]
        for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    ]
    for pattern, sign, start in ((_ERROR, b't="e"', ""), (_FORMULA, b"<f", "=")):
        for attributes, text in pattern.findall(xml) if sign in xml else ():
            for letters, number in _PLACE.findall(attributes):
                rows += [[] for _ in range(int(number) - len(rows))]
                row, column = rows[int(number) - 1], _column_number(letters)
                row += [None] * (column - len(row))
                row[column - 1] = start + html.unescape(text.decode())
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    return rows


def _is_whole(cell: object) -> bool:
    return type(cell) is float and cell.is_integer() and abs(cell) < 1e15


class WorkbookTable(GridTable):
    idle = ("delimiter", "encoding")

    def __init__(self, path: Path, label: str, reading: Reading) -> None:
        super().__init__(label, reading)
        calamine = require("python_calamine", "tables")
        with (
            as_input_error(label, "an xlsx workbook"),
            zipfile.ZipFile(path) as archive,
            path.open("rb") as file,
        ):
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{label} is a zip archive and no xlsx workbook; unpack it first.")
            require_modest_expansion(
                label, sum(one.file_size for one in archive.infolist()), path.stat().st_size
            )
            files, book = _sheet_files(archive), calamine.CalamineWorkbook.from_filelike(file)
            sheets = [one for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet]
            names = [one.name for one in sheets]
            if reading.sheet is not None and reading.sheet not in names:
                raise InputError(
                    f"--sheet: {label} has no sheet {reading.sheet!r}. It has {listing(names)}."
                )
            visible = [one.name for one in sheets if one.visible == calamine.SheetVisibleEnum.Visible]
            cells = {
                name: _read_sheet(book, name, archive.read(files[name]), label)
                for name in (visible if reading.sheet is None else [reading.sheet])
            }
        layouts = {name: found for name, rows in cells.items() if (found := _layout(rows, reading))}
        if not layouts:
            raise InputError(f"{label} has no sheet with a column of numbers.")
        known = [name for name, found in layouts.items() if any(map(reading.is_known_name, found.names))]
        sheet, *others = sorted(
            known or layouts, key=lambda name: len(cells[name]), reverse=reading.has_names
        )
        self.others = others
        is_matrix = reading.has_names and others and len(cells[sheet]) > 4 * len(cells[others[0]])
        if others and not (reading.of_labels or is_matrix):  # the one with far more rows than the sheet has
            raise InputError(
                f"{label} has tables on several sheets: {listing(known or layouts)}. Choose with --sheet."
            )
        self.rows = cells[sheet]
        self.adopt(layouts[sheet])
        if len(names) > 1:
            self.note(f"Read the sheet {sheet!r}.")

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        sieve, rows = Sieve(self), enumerate(_padded(self.rows, len(self.names)), 1)
        for batch in sieve.batches(islice(rows, self.layout.start, None), 0):
            batch.done = batch.lines[-1] / len(self.rows)
            yield batch
        sieve.finish()


def _padded(rows: Sequence[list[Any]], width: int) -> Iterator[Row]:
    return (row + [None] * (width - len(row)) for row in rows)


def _layout(rows: Sequence[list[Any]], reading: Reading) -> layout.Layout | None:
    sample = rows[:SAMPLE_ROWS]
    return layout.find(list(_padded(sample, max(map(len, sample), default=0))), reading)
