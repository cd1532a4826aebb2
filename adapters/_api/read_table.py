"""Read a table whole into a DataFrame."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, warn
from empnull.adapters._io import numerals
from empnull.adapters._io.batch import Batch
from empnull.adapters._io.opening import open_table
from empnull.adapters._io.table import HEAD_ROWS, Reading, Table
from empnull.adapters._tools.names import is_known_name
from empnull.adapters._tools.recognise import recognise

_WHOLE = re.compile(r"\s*[+-]?\d+\s*")


def read_table(
    path: str | os.PathLike[str],
    *,
    text: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[str] = (),
) -> pd.DataFrame:
    """Read a table as the command line does, detecting whatever is not given.

    A column becomes numbers only if nothing is lost. IDs such as ``007``, and p-values as small as
    ``1e-400``, stay text, which ``p=`` accepts. If the statistic is recognised,
    ``attrs["empnull_statistic"]`` has the keywords for the accessor.

    Args:
        path: Text (also gzip, bgzip, zstd, bzip2 or xz), Parquet or xlsx.
        text: Keep every cell as it was typed.
        delimiter: One character; ``" "`` is any run of blanks.
        decimal: ``"."`` or ``","``.
        encoding: The name of a codec.
        header: Whether there is a header row. Without one the columns are ``"1"``, ``"2"`` and so on.
        sheet: The sheet of a workbook.
        missing: More markers of a missing value, besides ``NA``, ``NaN``, ``#NA``, ``.`` and blanks.

    Raises:
        InputError: The file is malformed or past a limit, or its statistic has a stray word.

    Warns:
        EmpnullWarning: The encoding was guessed, or a stray word kept another column as text.
    """
    with open_table(
        path, Reading(delimiter, decimal, encoding, header, sheet, missing, is_known_name)
    ) as table:
        _ = table.head  # refuses a table without rows
        sources: dict[str, Any] = {}
        with suppress(InputError):
            sources = dict(recognise(table).statistic.sources)
        batches = list(table.batches(range(len(table.names))))
        columns = {}
        for index, name in enumerate(table.fields):
            if index < len(table.names) or table.peek(index) is not None:
                columns[index] = _column(table, batches, index, name in sources.values(), text)
    if table.guessed:
        warn(
            f"{table.label} is not UTF-8, and was read as {table.guessed}. Pass encoding= if that is wrong."
        )
    frame = pd.DataFrame(columns).set_axis([table.fields[index] for index in columns], axis=1)
    if sources:
        frame.attrs["empnull_statistic"] = sources
    return frame


def _column(table: Table, batches: list[Batch], index: int, is_statistic: bool, text: bool) -> Any:
    for batch in batches:
        batch.load(range(len(table.names)))
        if is_statistic and not text:
            table.pvalues(batch, index)  # refuses a stray word, but not a bound
    cells = [cell for batch in batches for cell in table.cells(batch, index)]
    lines = [line for batch in batches for line in batch.lines]
    return cells if text else _typed(table, table.fields[index], cells, lines, is_statistic)


def _are_labels(words: list[str]) -> bool:
    """Whether some differ only by a last 0, as the sections 1.1 and 1.10 do, and none is a measurement."""
    distinct = {word.strip().replace(",", ".") for word in words[:HEAD_ROWS]}
    merged = any(word + "0" in distinct for word in distinct if "." in word[:-1])
    return merged and not any(map(numerals.MEASUREMENT.fullmatch, distinct))


def _typed(table: Table, name: str, cells: list[Any], lines: list[int], is_statistic: bool) -> Any:
    words = [cell for cell in cells if isinstance(cell, str)]
    if None in cells and any(isinstance(cell, int) and abs(cell) > 2**53 for cell in cells):
        return pd.Series(cells, dtype=object)  # floats would round them
    if not words or (not is_statistic and any(map(numerals.CODE.fullmatch, words))):
        return cells
    try:
        numbers = numerals.parse(cells, table.decimal, table.reading.missing)
    except numerals.StrayCellError as stray:
        parsed = np.array([numerals.parse_cell(cell, table.decimal) for cell in cells], dtype=float)
        if (
            not is_statistic and np.mean(parsed % 1 > 0) > 0.5
        ):  # measurements, not labels such as chromosomes 1 to X
            warn(
                f"{table.label}, {table.row_word} {lines[stray.position]}, column {name!r}:"
                f" {stray.cell!r:.80} is not a number, so the column stays text."
            )
        return cells
    if not is_statistic and _are_labels(words):
        return cells
    if numerals.has_underflow(numbers, cells, table.decimal):
        return [
            None if np.isnan(x) else str(c).replace(",", ".") for x, c in zip(numbers, cells, strict=True)
        ]
    return (
        numbers.astype(np.int64)
        if len(words) == len(cells) and all(map(_WHOLE.fullmatch, words))
        else numbers
    )
