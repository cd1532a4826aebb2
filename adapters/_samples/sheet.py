"""The sample sheet. A file and a frame become the same thing, with columns that are typed when used."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._data.labels import is_xarray, only_counts
from empnull.adapters._io import numerals
from empnull.adapters._io.frame import as_pandas
from empnull.adapters._io.table import listing
from empnull.adapters._tools.names import words_of
from empnull.adapters._tools.sheets import sheets_in

_MISSING = numerals.MISSING - {"none", "null"}  # which are doses and genotypes too
_OF_NAMES = re.compile(r"(^|_)(samples?|ids?|names?|library|run|accession|barcode|sample_?(id|name))$")
_UNNAMED = re.compile(r"|Unnamed: \d+|X|index|\.\.\.1")  # as pandas and R call a column without a name


def text_of(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


@dataclass(frozen=True)
class Sheet:
    """An index that does more than count the rows is the first of the ``cells``.

    Attributes:
        decimal: Of a file, whose cells are all text.
        index: The column that was the index, if that had a name.
        key: The column that names the samples, once they are matched.
        names: Of the samples, in the same way.
        unclear: The columns on which the rows of a sample disagree, and that sample.
    """

    cells: pd.DataFrame
    decimal: str | None = None
    index: str | None = None
    key: str | None = None
    names: Sequence[object] = ()
    unclear: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame, decimal: str | None = None) -> Sheet:
        index = str(frame.index.name or "")
        counts = only_counts(frame.index) and not _OF_NAMES.search(words_of(index))
        levels = [] if counts else frame.index.names
        columns = [(name or "", frame.index.get_level_values(at)) for at, name in enumerate(levels)]
        cells: dict[str, Any] = {}
        for name, column in [*((n if n not in frame else "", c) for n, c in columns), *frame.items()]:
            name, values = str(name), pd.Series(column.array)
            if decimal is None and all(isinstance(one, str) and numerals.is_number(one) for one in values):
                values = values.astype("category")  # numbers that are meant as labels
            cells[name if name not in cells else f"{name}.{len(cells)}"] = values
        return cls(
            pd.DataFrame(cells, range(len(frame))), decimal, index if index and index not in frame else None
        )

    @classmethod
    def blank(cls, size: int) -> Sheet:
        return cls(pd.DataFrame(index=range(size)))

    @property
    def may_be_turned(self) -> bool:
        return self.cells.shape[1] > 3 and len(self.cells) < 200 and self.cells.columns[0] in self.naming

    def turned(self) -> Sheet:
        """As it is if each sample has a column."""
        first, *rest = [(name, *column) for name, column in self.cells.items()]
        return Sheet.of(pd.DataFrame(rest, columns=list(first), dtype=object), self.decimal or ".")

    def is_unnamed(self, name: str) -> bool:
        return bool(_UNNAMED.fullmatch(name)) and name == self.cells.columns[0]

    def may_name(self, name: str) -> bool:
        """Whether a column is of the kind that names samples: words, or numbers that are called so."""
        cells = self.cells[name]
        is_numbers = cells.dtype.kind in "biuf" or all(map(numerals.is_number, cells.head(100).dropna()))
        if not is_numbers or name == self.index or _OF_NAMES.search(words_of(name)):
            return True
        numbers = pd.to_numeric(cells.astype(object), errors="coerce")
        return self.is_unnamed(name) and cells.dtype.kind == "O" and bool(numbers.min() > 1)

    @property
    def naming(self) -> list[str]:
        """The columns that give each row a name of its own."""
        return [name for name in self.cells.columns if self.cells[name].is_unique and self.may_name(name)]

    @property
    def has_names(self) -> bool:
        return self.cells.shape[1] > 1 and bool(self.naming)

    @property
    def variables(self) -> list[str]:
        """The columns that could be tested: they vary, and are neither names nor row numbers."""
        names = {self.key, *self.naming, *self.unclear}
        varying = [name for name in self.cells.columns if self.cells[name].nunique() > 1]
        return [
            name for name in varying if name not in names and not (varying[1:] and self._counts_rows(name))
        ]

    def _counts_rows(self, name: str) -> bool:
        cells = self.cells[name]
        return self.is_unnamed(name) and cells.is_unique and all(text_of(one).isdecimal() for one in cells)

    def rows(self, rows: Sequence[int]) -> Sheet:
        return replace(self, cells=self.cells.iloc[list(rows)].reset_index(drop=True))

    def numbers(self, name: str) -> pd.Series[float] | None:
        """A column as numbers, if it is that: without words, and with no leading 0 that would be lost."""
        cells = self.cells[name]
        if cells.dtype.kind in "iuf":
            return pd.Series(cells.to_numpy(float, na_value=np.nan))
        if cells.dtype.kind != "O" or isinstance(cells.dtype, pd.CategoricalDtype):
            return None
        values = [numerals.parse_cell(one, self.decimal or ".") for one in cells]
        is_code = any(isinstance(one, str) and re.match(r"\s*0\d", one) for one in cells)
        return None if None in values or is_code else pd.Series(values, dtype=float)

    def is_truths(self, name: str) -> bool:
        return set(map(str, self.cells[name])) <= {"True", "False"}

    def typed(self, doubts: list[str] | None, name: str) -> pd.Series[Any]:
        """A column for the model, as numbers or as categories. Without ``doubts`` no spelling is mended."""
        if name in self.unclear:
            raise InputError(f"The rows of the sample {self.unclear[name]!r} differ in their {name!r}.")
        cells, numbers = self.cells[name], self.numbers(name)
        labels = cells.astype(object).map(text_of)
        absent = (
            cells.isna() | labels.str.lower().isin(_MISSING) if numbers is None else ~np.isfinite(numbers)
        )
        if lacking := [self.names[row] for row in np.flatnonzero(absent).tolist()]:
            cause = (
                f"The design has no {name!r} for the sample{'s' * bool(lacking[1:])} {listing(lacking, 5)}."
            )
            raise advised(InputError, cause, remedy("Fill it in, or pass {exclude}.", exclude=lacking))
        if numbers is not None:
            return numbers if np.any(numbers % 1) or numbers.abs().max() > 2**53 else numbers.astype(int)
        labels = labels if doubts is None else labels.map(_spellings(labels, name, doubts))
        own = cells.cat.categories if isinstance(cells.dtype, pd.CategoricalDtype) else sorted(set(labels))
        present = set(labels.unique())
        order = dict.fromkeys(one for one in map(text_of, own) if one in present)
        return pd.Series(pd.Categorical(labels.astype(object), pd.Index(list(order), dtype=object)))


def _plain(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".,;")


def _spellings(labels: pd.Series[Any], name: str, doubts: list[str]) -> dict[str, str]:
    """The usual spelling of each label, unless case is all that sets them apart, as in AA, Aa and aa."""
    usual: dict[str, str] = {}
    counts = Counter(labels).most_common()
    spelled = {label: usual.setdefault(_plain(label), label) for label, _ in counts}
    if len(usual) == 1:
        return {label: label for label in spelled}
    for label in (one for one in spelled if spelled[one] != one):
        doubts.append(
            f"In {name!r}, {label!r} is taken for another spelling of {spelled[label]!r}. If the two are"
            " different groups, give them different names."
        )
    return spelled


def sheets_of(design: Any) -> Iterator[Sheet]:
    """What the design may be. A workbook can have several sheets."""
    if isinstance(design, str | os.PathLike):
        yield from (Sheet.of(frame, decimal) for frame, decimal in sheets_in(design))
        return
    design = as_pandas(design.to_pandas() if is_xarray(design) else design)
    if isinstance(design, Mapping):
        design = pd.DataFrame(design) if any(map(np.ndim, design.values())) else pd.Series(design)
    if isinstance(design, pd.DataFrame):
        yield Sheet.of(pd.DataFrame(getattr(design, "__wrapped__", design)))
    elif np.ndim(design) == 2:
        yield Sheet.of(pd.DataFrame(np.asarray(design)).rename(columns="x{}".format).infer_objects())
    elif np.ndim(design) == 1:
        labels = pd.Series(design)
        unnamed = "value" if labels.dtype.kind in "iuf" and labels.nunique() > 2 else "group"
        yield Sheet.of(labels.to_frame(unnamed if labels.name is None else str(labels.name)))
    else:
        raise InputError(
            f"design must be a label for each sample, a sheet or a matrix; got {design!r:.80}."
        )
