"""Controls that are given by name: as a list, or in a file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics.errors import InputError
from empnull._basics.remedies import Note
from empnull._basics.types import Bools
from empnull._data.arrays import is_absent
from empnull.adapters._io.batch import Texts
from empnull.adapters._io.table import TRUTH, Table, listing


class ControlNames:
    """The names, and which of them have been seen among the tests."""

    def __init__(self, names: Iterable[object]) -> None:
        self.names = list(dict.fromkeys(str(name).strip() for name in names))
        self._seen: set[str] = set()

    @classmethod
    def of(cls, controls: object, table: Table | None = None) -> ControlNames | None:
        """None if ``controls`` is a mask, or names a column."""
        if isinstance(controls, str | os.PathLike):
            is_column = table is not None and controls in table.fields
            return cls(_in_file(Path(controls))) if Path(controls).exists() and not is_column else None
        if isinstance(controls, set | frozenset):
            controls = sorted(controls, key=str)
        if (
            not isinstance(controls, list | tuple | np.ndarray | pd.Index | pd.Series)
            or np.ndim(controls) != 1
        ):
            return None
        if np.asarray(controls).dtype.kind in "bf" or (table is not None and str(controls) in table.fields):
            return None
        names = [one for one in pd.unique(np.asarray(controls, object)) if not is_absent(one)]
        if all(str(one).lower() in TRUTH for one in names):
            return None
        return cls(names)

    def marks(self, labels: Texts) -> Bools:
        found = pc.is_in(labels, pa.array(self.names))
        self._seen.update(labels.filter(found).to_pylist())
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def notes(self) -> list[str]:
        """What to say once all the tests have been seen."""
        absent = [name for name in self.names if name not in self._seen]
        if not self._seen:
            raise InputError(
                "controls must be a mask of True and False, or the names of tests; and no test is named"
                f" {listing(absent, 3)}."
            )
        said = f"{len(absent):,} of the {len(self.names):,} controls are not among the tests"
        return [Note(f"{said}: {listing(absent, 3)}.")] * bool(absent)


def _in_file(path: Path) -> list[str]:
    """The first cell of each line, or every cell of a single line."""
    try:
        lines = [line for line in path.read_text("utf-8-sig").splitlines() if line.strip()[:1] not in "#"]
    except UnicodeError:
        raise InputError(
            f"{path} must be plain UTF-8 text with the name of a control on each line."
        ) from None
    rows = [[cell.strip(' "') for cell in re.split(r"[\t,;]", line)] for line in lines]
    names = list(filter(None, rows[0] if len(rows) == 1 else (row[0] for row in rows)))
    if not names:
        raise InputError(f"{path} has no names of controls.")
    return names
