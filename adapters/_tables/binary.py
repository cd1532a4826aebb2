"""Parquet files, and xlsx workbooks (extra ``tables``)."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from empnull._basics.errors import EmpnullError, InputError
from empnull.adapters._inputs.extras import require
from empnull.adapters._tables import layout
from empnull.adapters._tables.base import Reading, Table, listing, require_few_columns
from empnull.adapters._tables.batch import ArrowBatch, Batch
from empnull.adapters._tables.grid import SAMPLE_ROWS, GridTable, Sieve
from empnull.adapters._tables.layout import Row
from empnull.adapters._tables.source import require_modest_expansion

CELLS_PER_ROW_GROUP = 1_000_000


@contextmanager
def _as_input_error(label: str, kind: str) -> Iterator[None]:
    """The libraries raise many kinds of error for a damaged file."""
    try:
        yield
    except EmpnullError:
        raise
    except Exception as error:
        raise InputError(f"{label} cannot be read as {kind}: {type(error).__name__}: {error}") from None


class ParquetTable(Table):
    idle = ("delimiter", "encoding", "header", "sheet")

    def __init__(self, path: Path, label: str, reading: Reading) -> None:
        super().__init__(label, reading)
        self.path = path
        self.decimal = reading.decimal or "."
        with self._open() as file:
            self.names = list(file.schema_arrow.names)
            require_few_columns(label, len(self.names))
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            # A run of equal values takes no room even unpacked, so count a float for each row too.
            unpacked = max(sum(group.total_byte_size for group in groups), 8 * file.metadata.num_rows)
            require_modest_expansion(label, unpacked, path.stat().st_size)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        from pyarrow import parquet

        with _as_input_error(self.label, "Parquet"), parquet.ParquetFile(self.path) as file:
            yield file

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        with self._open() as file:
            start = 0
            for batch in file.iter_batches(max(CELLS_PER_ROW_GROUP // len(self.names), 100)):
                lines = range(start + 1, start + batch.num_rows + 1)
                start += batch.num_rows
                yield ArrowBatch(batch, lines, start / file.metadata.num_rows)


class WorkbookTable(GridTable):
    idle = ("delimiter", "encoding")

    def __init__(self, path: Path, label: str, reading: Reading) -> None:
        super().__init__(label, reading)
        self.path = path
        with _as_input_error(label, "an xlsx workbook"), zipfile.ZipFile(path) as archive:
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{label} is a zip archive and no xlsx workbook; unpack it first.")
            require_modest_expansion(
                label, sum(item.file_size for item in archive.infolist()), path.stat().st_size
            )
        with self._open(values=True) as book:
            sheets = [sheet.title for sheet in book.worksheets]
            visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if reading.sheet is not None and reading.sheet not in sheets:
            raise InputError(f"--sheet: {label} has no sheet {reading.sheet!r}. It has {listing(sheets)}.")
        layouts = {}
        for self.sheet in visible if reading.sheet is None else [reading.sheet]:
            self.width = 0
            with self.rows() as (rows, _):
                sample = [list(row) for _, row in islice(rows, SAMPLE_ROWS)]
            width = max(map(len, sample), default=0)
            found = layout.find([row + [None] * (width - len(row)) for row in sample], reading)
            if found is not None:
                layouts[self.sheet] = found
        if not layouts:
            raise InputError(f"{label} has no sheet with a column of numbers.")
        known = [name for name, found in layouts.items() if any(map(reading.is_known_name, found.names))]
        candidates = known or list(layouts)
        if len(candidates) > 1:
            raise InputError(
                f"{label} has tables on several sheets: {listing(candidates)}. Choose with --sheet."
            )
        self.sheet = candidates[0]
        self.width = len(layouts[self.sheet].names)
        self.adopt(layouts[self.sheet])
        if len(sheets) > 1:
            self.note(f"Read the sheet {self.sheet!r}.")

    @contextmanager
    def _open(self, values: bool) -> Iterator[Any]:
        openpyxl = require("openpyxl", "tables")
        with _as_input_error(self.label, "an xlsx workbook"), self.path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions, which are not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
            with closing(book):
                yield book

    def batches(self, wanted: Sequence[int] = ()) -> Iterator[Batch]:
        sieve = Sieve(self)
        with self.rows() as (rows, done):
            for batch in sieve.batches(islice(rows, self.layout.start, None), 0):
                batch.done = done()
                yield batch
        sieve.finish()

    @contextmanager
    def rows(self) -> Iterator[tuple[Iterator[tuple[int, Row]], Callable[[], float]]]:
        with ExitStack() as stack:
            sheets = [stack.enter_context(self._open(values))[self.sheet] for values in (True, False)]
            total, read = sheets[0].max_row or 0, 0
            for sheet in sheets:
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table

            def numbered() -> Iterator[tuple[int, Row]]:
                nonlocal read
                for values, formulas in zip(*(s.iter_rows(values_only=True) for s in sheets), strict=True):
                    read += 1
                    # A formula that was never calculated has no value. It must not pass for missing.
                    row = [
                        formula if value is None else value
                        for value, formula in zip(values, formulas, strict=True)
                    ]
                    while row and row[-1] is None:
                        row.pop()
                    yield read, row + [None] * (self.width - len(row))

            yield numbered(), lambda: read / max(total, read, 1)
