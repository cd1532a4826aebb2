"""Open a table of any kind."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from empnull.adapters._tables import source
from empnull.adapters._tables.base import Reading, Table
from empnull.adapters._tables.binary import ParquetTable, WorkbookTable
from empnull.adapters._tables.text import TextTable

_KINDS: dict[str, Callable[[Path, str, Reading], Table]] = {
    "text": TextTable,
    "parquet": ParquetTable,
    "xlsx": WorkbookTable,
}


@contextmanager
def open_table(path: str | os.PathLike[str], reading: Reading) -> Iterator[Table]:
    """Open a file, or standard input for ``"-"``. A stream is copied aside, to be read twice."""
    label, file = os.fspath(path), Path(path)
    with ExitStack() as stack:
        if label == "-" or not file.is_file():
            stream: IO[bytes] = sys.stdin.buffer if label == "-" else stack.enter_context(file.open("rb"))
            label = "standard input" if label == "-" else label
            file = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="empnull-"))) / "table"
            with file.open("wb") as copy:
                shutil.copyfileobj(source.Guarded(stream, label), copy)
        yield _KINDS[source.container(file, label)](file, label, reading)
