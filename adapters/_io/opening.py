"""Open a table of any kind."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from empnull.adapters._io import source
from empnull.adapters._io.parquet import ParquetTable
from empnull.adapters._io.table import Reading, Table
from empnull.adapters._io.text import TextTable
from empnull.adapters._io.workbook import WorkbookTable

_BINARY = {"parquet": ParquetTable, "xlsx": WorkbookTable}


@contextmanager
def open_table(path: str | os.PathLike[str], reading: Reading) -> Iterator[Table]:
    """Open a file, or standard input for ``"-"``. A stream is copied aside, to be read twice."""
    label, file = os.fspath(path), Path(path)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="empnull-")))
        if label == "-" or not file.is_file():
            stream: IO[bytes] = sys.stdin.buffer if label == "-" else stack.enter_context(file.open("rb"))
            label = "standard input" if label == "-" else label
            file = scratch / "table"
            with file.open("wb") as copy:
                shutil.copyfileobj(source.Guarded(stream, label), copy)
        kind = source.container(file, label)
        yield (
            _BINARY[kind](file, label, reading)
            if kind in _BINARY
            else TextTable(file, label, reading, scratch)
        )
