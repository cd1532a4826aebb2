"""Summaries as JSON. Every later release must read every earlier format version."""

from __future__ import annotations

import json

import numpy as np

from empnull._basics.errors import InputError
from empnull._basics.stored import stored_record
from empnull._data.cells import Cells, Tally

FORMAT, VERSION = "empnull-summary", 1
_COUNTS = ("n_missing", "n_minus_infinity", "n_plus_infinity")


def to_json(tally: Tally) -> str:
    cells = {name: column.tolist() for name, column in tally.cells._asdict().items()}
    counts = dict(zip(_COUNTS, map(int, tally[1:]), strict=True))
    return json.dumps({"format": FORMAT, "format_version": VERSION, **counts, **cells}, allow_nan=False)


def from_json(text: bytes) -> Tally:
    record = stored_record(text, "summary", (VERSION,))
    try:
        values, counts, widths = columns = np.array([record[name] for name in Cells._fields], float)
        others = np.array([record[name] for name in _COUNTS], float)
        wholes = np.append(counts, others)
        is_whole = np.all(counts > 0) and np.all(
            (wholes >= 0) & (wholes < 2**53) & (wholes == wholes.round())
        )
        if not (
            np.isfinite(columns).all() and is_whole and np.all(np.diff(values) >= 0) and np.all(widths >= 0)
        ):
            raise ValueError("some values are out of range")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The saved summary is damaged: {type(error).__name__}: {error}.") from None
    return Tally(Cells(values, counts.astype(np.int64), widths), *map(int, others))
