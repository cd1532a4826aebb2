"""The files that hold a sample sheet: any table, GEO's series matrix, and GSEA's classes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

import pandas as pd

from empnull._basics.errors import InputError
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.table import Reading, Table

_READING = Reading(of_labels=True)


def sheets_in(path: str | os.PathLike[str]) -> Iterator[tuple[pd.DataFrame, str | None]]:
    """Each table of the file, with its decimal mark if its cells are text."""
    if re.search(r"(?i)\.cls(\.\w+)?$", os.fspath(path)):
        yield _classes(path), "."
        return
    with open_table(path, _READING) as table:
        yield _whole(table)
    for other in table.others:
        with open_table(path, replace(_READING, sheet=other)) as table:
            yield _whole(table)


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    columns = range(len(table.names))
    for batch in table.batches(columns):
        yield from zip(*(batch.cells(index) for index in columns), strict=True)


def _whole(table: Table) -> tuple[pd.DataFrame, str | None]:
    _ = table.head  # refuses a table without rows
    if table.names[0].startswith("!Sample_"):
        return _of_geo(table), "."
    names = ["" if one == "__index_level_0__" else one.strip() for one in table.names]
    frame = pd.DataFrame(list(_rows(table)), columns=names, dtype=object)
    return frame, table.decimal


def _of_geo(table: Table) -> pd.DataFrame:
    """The characteristics get the names that GEOquery gives them, such as ``disease state:ch1``."""
    samples: list[dict[str, str]] = [{} for _ in table.names[1:]]
    for name, *cells in [table.names, *takewhile(lambda row: row[0].startswith("!Sample_"), _rows(table))]:
        for sample, cell in zip(samples, cells, strict=True):
            key, colon, value = cell.partition(": ")
            if colon and "characteristics" in name:
                sample[f"{key}:{name.rpartition('_')[2]}"] = value
            elif "characteristics" not in name or cell:
                sample.setdefault(name.removeprefix("!Sample_"), cell)
    return pd.DataFrame(samples, dtype=object)


def _classes(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Labels that are not the classes' names stand for them in the order of their first use."""
    with open_table(path, replace(_READING, delimiter="\v", header=False)) as table:
        lines = [row[0].replace("#", " ").split() for row in _rows(table)]
    if len(lines) == 3 and lines[0] == ["numeric"]:
        return pd.DataFrame({" ".join(lines[1]): lines[2]})
    if len(lines) != 3 or lines[0][:2] != [str(len(lines[2])), str(len(lines[1]))]:
        raise InputError(
            f"{path} is no CLS file: that has a line with the numbers of samples and classes, a line with"
            " the classes' names, and a line with each sample's class."
        )
    names = dict(zip(dict.fromkeys(lines[2]), lines[1], strict=False))
    return pd.DataFrame({"class": lines[2] if set(lines[2]) <= set(lines[1]) else map(names.get, lines[2])})
