"""From a sample sheet to the model: by a formula, by its one variable, or as a design matrix."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull._samples.design import Design, spans
from empnull.adapters._io import numerals
from empnull.adapters._io.table import listing
from empnull.adapters._samples.contrast import one_like, written
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.formula import Column, Model, Term, as_typed, model_of
from empnull.adapters._samples.matching import Match
from empnull.adapters._samples.sheet import Sheet, text_of

_RANDOM = re.compile(r"\+?\s*\(\s*1\s*\|\s*`?([^()`]+?)`?\s*\)")


def model_for(match: Match, asked: Experiment) -> Model:
    """What is assumed is added to the notes and doubts of the match."""
    sheet, formula, typed = match.sheet, asked.formula, partial(match.sheet.typed, match.doubts)
    variables = [
        name for name in sheet.variables if not (isinstance(asked.block, str) and name == asked.block)
    ]
    if formula is None and (columns := _design_matrix(sheet, asked)):
        return _of_matrix(sheet, columns, typed, match.notes)
    if formula is None:
        formula = Column(_only_variable(sheet, variables, asked.test))
    if not isinstance(formula, str):
        raise InputError(f"formula must be text, such as '~ batch + condition'; got {formula!r:.80}.")
    if isinstance(formula, Column) and (others := [one for one in variables if one != formula]):
        advice = remedy("To adjust for a column, name it in {formula}.", formula=None)
        match.notes.append(Note.of(f"The model leaves out the design's {listing(others, 5)}.", advice))
    if not isinstance(formula, Column) and (random := _RANDOM.search(formula)):
        advice = remedy(
            "Pass {formula} {block}.", formula=formula.replace(random[0], "").strip(), block=random[1]
        )
        raise advised(InputError, "A formula takes no random effect. Repeated samples are blocks.", advice)
    model = model_of(formula, sheet.cells, variables, typed)
    for name in (term.name for term in model.terms if model.is_column(term) and term.name in sheet.cells):
        _check_type(model.variables[name], name, match)
    return model


def _check_type(column: pd.Series[Any], name: str, match: Match) -> None:
    levels = column.nunique()
    as_labels = f"If its values are labels, write C({as_typed(name)}) in the formula."
    if column.dtype.kind == "i" and 2 < levels <= len(column) / 2:
        match.notes.append(f"{name!r} is taken as a number. {as_labels}")
    if column.dtype == "category" and 2 < levels <= len(column) / 2:
        for lone in column.drop_duplicates(keep=False)[:3]:
            match.doubts.append(
                f"Only one sample has the {name!r} {lone!r}. Check that it is no misspelling."
            )
    is_word = (
        np.array([not numerals.is_number(one) for one in column]) if column.dtype == "category" else None
    )
    if is_word is not None and levels > 3 and 0 < is_word.mean() < 0.35:
        lacking = [match.sheet.names[row] for row in np.flatnonzero(is_word).tolist()]
        cause = (
            f"{name!r} has numbers and also {column[is_word].iloc[0]!r}, so each of its values is a level."
        )
        advice = remedy(f"If that marks a missing number, pass {{exclude}}. {as_labels}", exclude=lacking)
        if levels > len(column) / 2:
            raise advised(InputError, cause, advice)
        match.doubts.append(Note.of(cause, advice))


def _design_matrix(sheet: Sheet, asked: Experiment) -> list[str]:
    """Its columns, if the design is one: all numbers, and not a sheet with a column for the names."""
    others = sheet.key, asked.block if isinstance(asked.block, str) else None
    columns = [
        name for name in sheet.cells.columns if name not in others and (name or name in sheet.variables)
    ]
    if any(sheet.numbers(name) is None and not sheet.is_truths(name) for name in columns):
        return []
    has_intercept = any(set(sheet.cells[name].map(text_of)) == {"1"} for name in columns)
    is_sheet = (
        sheet.key is not None and not sheet.is_unnamed(sheet.key) and isinstance(asked.test, str | None)
    )
    return columns if has_intercept or (columns[1:] and not is_sheet) else []


def _of_matrix(sheet: Sheet, names: list[str], typed: Callable[[str], Any], notes: list[str]) -> Model:
    values = np.column_stack(
        [typed(name) == "True" if sheet.is_truths(name) else typed(name) for name in names]
    )
    terms, ones = [Term(name, [at], [], False) for at, name in enumerate(names)], np.ones(len(values))
    if not spans(Design.of(values.astype(float)).basis, ones):
        values, names = np.column_stack([values, ones]), [*names, "intercept"]
        notes.append("The design matrix had no intercept, so one is added.")
    return Model(values.astype(float), names, terms, pd.DataFrame())


def _only_variable(sheet: Sheet, variables: list[str], test: Any) -> str:
    wanted = one_like(test[0] if isinstance(test, list | tuple) else test, list(sheet.cells.columns))
    columns = [name for name in sheet.cells.columns if name != sheet.key]
    if len(columns) == 1 or wanted in columns:
        return str(columns[0] if len(columns) == 1 else wanted)
    levels = {name: list(map(text_of, sheet.cells[name].unique())) for name in variables}
    names = [name for name in variables if test is None or str(test) in levels[name]]
    names = names or [name for name in variables if written(str(test), name, levels[name]) is not None]
    if len(names) == 1:
        return names[0]
    cause = "The design has" if test is None else f"The design has no column {test!r}. It has"
    advice = remedy(
        "Say what to adjust for with {formula}, and which to test, as in {test}.",
        formula=None,
        test=next(reversed(variables), None),
    )
    raise advised(InputError, f"{cause} the columns {listing(sheet.cells.columns)}.", advice)
