"""The sample sheet, and which of its rows each sample is."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._data.labels import is_xarray
from empnull.adapters._io.extras import require
from empnull.adapters._io.frame import as_pandas
from empnull.adapters._io.source import container
from empnull.adapters._io.table import listing

_ALIGNMENT = re.compile(
    r"([._]?(aligned|sorted|dedup|markdup).*)?(\.(bam|sam|cram|cel|txt|tsv|gz|nii))*$", re.I
)


class Sheet(NamedTuple):
    """``is_matrix`` says that the columns came as those of a design matrix."""

    frame: pd.DataFrame
    is_matrix: bool = False

    @classmethod
    def of(cls, design: Any) -> Sheet:
        if isinstance(design, str | os.PathLike):
            return cls(_read(Path(design)))
        design = as_pandas(design.to_pandas() if is_xarray(design) else design)
        if isinstance(design, Mapping):
            is_labels = not any(map(np.ndim, design.values()))
            design = pd.Series(design) if is_labels else pd.DataFrame(design)
        if isinstance(design, pd.DataFrame):
            frame = pd.DataFrame(getattr(design, "__wrapped__", design)).rename(columns=str)
            return cls(frame, frame.shape[1] > 1 and all(one.kind in "biuf" for one in frame.dtypes))
        if np.ndim(design) == 2:
            frame = pd.DataFrame(np.asarray(design)).rename(columns="x{}".format).infer_objects()
            return cls(frame, frame.shape[1] > 1)
        if np.ndim(design) != 1:
            raise InputError(
                f"design must be a label for each sample, a sheet or a matrix; got {design!r:.80}."
            )
        labels = design if isinstance(design, pd.Series) else pd.Series(design)
        unnamed = "value" if labels.dtype.kind in "iuf" and labels.nunique() > 2 else "group"
        return cls(labels.to_frame(unnamed if labels.name is None else str(labels.name)))

    def rows_of(self, names: Sequence[object]) -> list[int | None] | None:
        """The row of each name, or None if the sheet has none of them.

        The names are those of the index or of any column. A file's folder and ending, and what R makes of
        a name, are set aside if the names do not match as they are.
        """
        frame = self.frame
        is_numbered = isinstance(frame.index, pd.RangeIndex)
        keys = [frame.index] * (not is_numbered) + [frame.iloc[:, j] for j in range(frame.shape[1])]
        best: list[int | None] = []
        spellings: tuple[Callable[[object], str], ...] = (str, _plain)
        for spelled in spellings:
            wanted = list(map(spelled, names))
            for labels in ([*map(spelled, key)] for key in keys):
                places = {label: row for row, label in enumerate(labels)}
                found = [places.get(name) for name in wanted]
                if _count(found) > _count(best) and 2 * len(places) > len(labels):
                    best = found
                    twice = [one for one in wanted if max(labels.count(one), wanted.count(one)) > 1]
        if best and (twice := [name for name in twice if name]):
            raise InputError(
                f"The sample {twice[0]!r} is named twice, so it cannot be matched to the design."
            )
        return best or None

    @property
    def has_names(self) -> bool:
        return self.frame.index.inferred_type == "string"


def _count(rows: Sequence[int | None]) -> int:
    return len(set(rows) - {None})


def _plain(name: object) -> str:
    stem = _ALIGNMENT.sub("", re.split(r"[/\\]", str(name).strip())[-1])
    return re.sub(r"^X(?=\d)", "", re.sub(r"\W", ".", stem))


def unmatched(names: Sequence[object], sheet: Sheet) -> InputError:
    first = [*sheet.frame.index[:1]] * sheet.has_names + list(sheet.frame.iloc[0])
    return InputError(
        f"The design has no row for the sample{'s' * (len(names) > 1)} {listing(map(str, names), 5)}. Add"
        f" {'them' if len(names) > 1 else 'it'} to the design, or take the columns out of the matrix. The"
        f" design starts with {listing(map(str, first), 4)}."
    )


def _read(path: Path) -> pd.DataFrame:
    """Text or xlsx. A column is numbers only if all of it is, and no leading 0 would be lost."""
    options: dict[str, Any] = {"dtype": str, "keep_default_na": False, "na_values": ["", "NA"]}
    kind = container(path, str(path))
    try:
        if kind == "parquet":
            return pd.read_parquet(path)
        if kind == "xlsx":
            require("openpyxl", "tables")
            frame = pd.read_excel(path, **options)
        else:
            text = path.read_bytes().decode("latin-1")
            with suppress(UnicodeError):
                text = path.read_text("utf-8-sig")
            mark = next((one for one in "\t,;" if one in text.strip().partition("\n")[0]), r"\s+")
            frame = pd.read_csv(io.StringIO(text), sep=mark, **options)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{path} cannot be read as a sample sheet: {error}") from None
    frame = frame.dropna(how="all").rename(columns=lambda name: str(name).strip())
    if frame.empty:
        raise InputError(f"{path} has no samples.")
    for name in frame:
        cells = frame[name] = frame[name].str.strip()
        with suppress(ValueError):
            if not cells.str.match(r"0\d", na=False).any():
                frame[name] = pd.to_numeric(cells.str.replace(r"^(-?\d+),(\d+)$", r"\1.\2", regex=True))
    return frame if frame.index.inferred_type == "string" else frame.reset_index(drop=True)
