"""Numbers written as text."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics.types import Floats
from empnull._data.arrays import is_absent
from empnull.adapters._io.batch import Texts

MISSING = frozenset(["", ".", "na", "n/a", "nan", "-nan", "#na", "#n/a", "<na>", "null", "none"])
_USUAL_MISSING = ("", ".", "NA", "#NA", "N/A", "#N/A", "null", "None")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # either a decimal or a thousands mark
THOUSANDS_MARKS = ".,' \xa0\u202f"
CODE = re.compile(r"\s*[+-]?(0\d+|\d{16,}|[1-9]\d*[eE]\d+)\s*")  # 007, a barcode, or a well such as 2E10
MEASUREMENT = re.compile(r"-.+|0\.\d*[1-9]\d*|.*\.\d{4,}|.*[eE][+-]\d+")  # a number unlike any label
_BOUND = re.compile(r"\s*[pP]?\s*([<≤>≥])=?(.+)")
_DECIMALS = re.compile(r"[.,．]\d|\d[eE][+-]\d")
_WITHHELD = re.compile(r"(?i)\s*(n\.?s\.?|not significant|p?\s*[>≥]=?\s*[\d.,]+)\s*")
TINY = 1e-300  # near the end of the floats, where they lose digits and then become 0


class StrayCellError(ValueError):
    """A cell in a number column is neither a number nor a marker of a missing value."""

    def __init__(self, position: int, cell: object) -> None:
        super().__init__(position, cell)
        self.position, self.cell = position, cell


def _normalised(text: str, decimal: str) -> str:
    text = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if decimal == ",":  # 1.234 may then mean a thousand, so it must not pass as a number
        return "?" if "." in text and THOUSANDS.fullmatch(text) else text.replace(",", ".")
    return text


def parse_cell(cell: Any, decimal: str = ".", missing: Collection[str] = ()) -> float | None:
    """The number in a cell, NaN if it marks a missing value, and None if it is anything else."""
    if isinstance(cell, str):
        if cell.strip() in missing:
            return math.nan
        text = _normalised(cell, decimal)
        return float(text) if _NUMBER.fullmatch(text) else math.nan if text in MISSING else None
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return math.nan if missing and f"{cell:g}" in missing else float(cell)
    return math.nan if is_absent(cell) else None


def is_number(cell: object) -> bool:
    value = parse_cell(cell)
    return value is not None and not math.isnan(value)


def grouping(decimal: str) -> str:
    """The pattern of a number with thousands marks, beside this decimal mark."""
    return (
        rf"^\s*[+-]?[1-9]\d{{0,2}}([{THOUSANDS_MARKS.replace(decimal, '')}]\d{{3}})+([{decimal}]\d+)?\s*$"
    )


def bound_of(cell: object, decimal: str = ".") -> float | None:
    """The bound in a p-value such as ``<0.001`` or ``>0.99``. A lower one must be far from the hits."""
    match = _BOUND.fullmatch(cell) if isinstance(cell, str) else None
    value = match and parse_cell(match[2], decimal)
    return value if match and value is not None and (match[1] in "<≤" or value >= 0.5) else None


def holds_a_number(cell: object) -> bool:
    """Whether a cell is a measurement with something around it, as ``0.001***`` and ``(2.3)`` are."""
    return isinstance(cell, str) and bool(_DECIMALS.search(cell))


def is_withheld(cell: object) -> bool:
    """Whether a p-value says only that its test is no hit, as ``ns`` and ``>0.05`` do."""
    return isinstance(cell, str) and bool(_WITHHELD.fullmatch(cell)) and bound_of(cell) is None


def cast(column: Texts, decimal: str, missing: Collection[str]) -> Floats:
    """The numbers of a tidy column at Arrow's speed. Any other raises an Arrow error."""
    if column.type == pa.string():
        marks = pc.is_in(column, pa.array([*_USUAL_MISSING, *missing]))
        if pc.any(marks).as_py():
            column = pc.if_else(marks, None, column)
        if decimal == ",":  # a point may then be a thousands mark
            column = pc.replace_substring(pc.replace_substring(column, ".", "?"), ",", ".")
    elif not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        raise pa.ArrowTypeError
    return np.asarray(pc.cast(column, pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def parse(
    cells: Sequence[Any], decimal: str = ".", missing: Collection[str] = (), bounds: bool = False
) -> Floats:
    """Read a column, and raise ``StrayCellError`` at the first cell that does not belong in it."""
    with suppress(pa.ArrowException, UnicodeError):
        return cast(pa.array(cells, pa.string()), decimal, missing)
    numbers = [parse_cell(cell, decimal, missing) for cell in cells]
    if bounds:
        numbers = [
            bound_of(cell, decimal) if x is None else x for x, cell in zip(numbers, cells, strict=True)
        ]
    if None in numbers:
        raise StrayCellError(numbers.index(None), cells[numbers.index(None)])
    return np.array(numbers, dtype=float)


def log_probabilities(p: Floats, cells: Sequence[Any] | None = None, decimal: str = ".") -> Floats:
    """``log(p)``, taken from the text where a value such as 1e-400 is too small for a float."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(p)
    if cells is not None:
        for position in np.flatnonzero((p >= 0) & (p < TINY)).tolist():
            mantissa, _, exponent = (
                _normalised(str(cells[position]), decimal).lstrip("p<≤= ").partition("e")
            )
            if Decimal(mantissa) > 0:
                logs[position] = float(Decimal(mantissa).ln()) + float(exponent or 0) * math.log(10)
    return logs


def has_underflow(numbers: Floats, cells: Sequence[Any], decimal: str) -> bool:
    """Whether some cell, such as 1e-400, is too small for a float."""
    logs = log_probabilities(numbers, cells, decimal)
    return bool(np.any(np.isfinite(logs) & (logs < np.log(TINY))))
