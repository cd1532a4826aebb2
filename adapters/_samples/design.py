"""From a sample sheet and a question to the contrast that is tested."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Floats
from empnull._samples.rotation import Rotation
from empnull.adapters._io.table import listing
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._samples.formula import Column, Model, Term, as_typed, model_of
from empnull.adapters._samples.sheet import Sheet, text_of


class Contrast(NamedTuple):
    """What is tested: in words, as a direction, and as each sample's value of the tested variable."""

    words: str
    rotation: Rotation
    labels: Sequence[object]
    formula: str | None
    notes: list[str]


def contrast_of(sheet: Sheet, asked: Experiment, doubts: list[str]) -> Contrast:
    formula, test, typed = asked.formula, asked.test, partial(sheet.typed, doubts)
    if formula is None and (columns := _design_matrix(sheet, test)):
        if asked.baseline is not None:
            raise InputError("A design matrix has no levels, so it takes no baseline.")
        return _of_matrix(
            pd.DataFrame(
                {name: typed(name) == "True" if sheet.is_truths(name) else typed(name) for name in columns}
            ),
            test,
        )
    notes: list[str] = []
    if formula is None:
        formula = Column(_only_variable(sheet, test))
        if others := [one for one in sheet.variables if one != formula]:
            advice = remedy("To adjust for a column, name it in {formula}.", formula=None)
            notes.append(Note.of(f"The model leaves out the design's {listing(others, 5)}.", advice))
    found = _of_formula(model_of(formula, sheet.cells, sheet.variables, typed), test, asked.baseline)
    return found._replace(notes=[*notes, *found.notes])


def _design_matrix(sheet: Sheet, test: Any) -> list[str]:
    """Its columns, if the design is one: all numbers, and not a sheet with a column for the names."""
    columns = [
        name for name in sheet.cells.columns if name != sheet.key and (name or name in sheet.variables)
    ]
    if any(sheet.numbers(name) is None and not sheet.is_truths(name) for name in columns):
        return []
    has_intercept = any(set(sheet.cells[name].map(text_of)) == {"1"} for name in columns)
    is_sheet = (
        sheet.key is not None and not sheet.is_unnamed(sheet.key) and isinstance(test, str | tuple | None)
    )
    return columns if has_intercept or (columns[1:] and not is_sheet) else []


def _only_variable(sheet: Sheet, test: Any) -> str:
    wanted, frame = test[0] if isinstance(test, list | tuple) else test, sheet.cells
    columns = [name for name in frame.columns if name != sheet.key]
    if len(columns) == 1 or wanted in columns:
        return str(columns[0] if len(columns) == 1 else wanted)
    names = [one for one in sheet.variables if test is None or str(test) in set(frame[one].map(text_of))]
    if len(names) == 1:
        return names[0]
    cause = "The design has" if test is None else f"The design has no column {test!r}. It has"
    advice = remedy(
        "Say which to test, as in {test}, and what to adjust for with {formula}.",
        test=next(reversed(sheet.variables), None),
        formula=None,
    )
    raise advised(InputError, f"{cause} the columns {listing(columns)}.", advice)


def _of_matrix(frame: pd.DataFrame, test: Any) -> Contrast:
    names, values = list(frame.columns), frame.to_numpy(float)
    varying = [name for j, name in enumerate(names) if np.ptp(values[:, j]) > 0] or names[:1]
    if test is None and len(varying) == 1:
        test = varying[0]
    if np.ndim(test) == 1 and len(test) == len(names) and np.asarray(test).dtype.kind in "iuf":
        weights = np.asarray(test, float)
        words = f"the contrast {np.asarray(test).tolist()} of {listing(names)}"
    elif isinstance(test, int | np.integer | str) and (
        test in names or test in range(-len(names), len(names))
    ):
        index = names.index(test) if isinstance(test, str) else int(test)
        weights, words = np.eye(len(names))[index], f"the coefficient of {names[index]!r}"
    else:
        advice = remedy("Pass {test}: a column's name or index, or a weight for each.", test=None)
        raise advised(
            InputError, f"The design matrix has the columns {listing(names)}; got {test!r}.", advice
        )
    labels, notes, ones = list(values @ weights), [], np.ones(len(values))
    if np.linalg.norm(values @ np.linalg.lstsq(values, ones, rcond=None)[0] - ones) > 1e-6:
        values = np.column_stack([values, ones])
        weights = np.append(weights, 0)
        names = [*names, "intercept"]
        notes.append("The design matrix had no intercept, so one is added.")
    columns = Model(values, names, [Term(name, [j], [], False) for j, name in enumerate(names)], frame)
    rotation = _rotation(columns, weights, words)
    words = (
        "each feature's mean against 0"
        if len(names) == 1
        else words + " against 0" * rotation.tests_the_mean
    )
    return Contrast(words, rotation, labels, None, notes)


def _of_formula(model: Model, test: Any, baseline: object) -> Contrast:
    used, formula, level = model.variables, model.formula, None
    if isinstance(test, list | tuple) and len(test) == 3:  # as DESeq2 writes a contrast
        test, level, baseline = test
    term = model.terms[-1] if test is None else _term_named(model, str(test))
    test = model.terms[-1].name if test is None else str(test)
    owners = [
        name for name in used if test in set(used[name].astype(str)) and used[name].dtype == "category"
    ]
    if term is None and len(owners) == 1:
        term, level = _term_named(model, str(owners[0])), test
    variable = term.variables[0] if term and (term.is_factor or term.variables == [term.name]) else None
    numbers = (one.name for one in model.terms if one != term and one.variables == [one.name])
    notes = [_number_note(name) for name in numbers if _looks_like_labels(used[name])]
    if term and variable is not None and (used[variable].nunique() <= 2 or term.is_factor):
        weights, words = _two_levels(model, variable, term.columns, level, baseline)
        return Contrast(
            words, _rotation(model, weights, repr(variable)), list(used[variable]), formula, notes
        )
    indices = term.columns if term else [j for j, name in enumerate(model.names) if name == test]
    if len(indices) != 1 or baseline is not None:
        cause = (
            f"{test!r} has no levels, and so no baseline"
            if len(indices) == 1
            else f"{test!r} is no single effect"
        )
        advice = remedy("Pass one of those as {test}.", test=None)
        raise advised(
            InputError, f"{cause}. The coefficients of {formula!r} are {listing(model.names)}.", advice
        )
    rotation = _rotation(model, np.eye(len(model.names))[indices[0]], repr(test))
    words = f"the change for each unit of {test!r}" if variable else f"the coefficient of {test!r}"
    words = "each feature's mean against 0" if not used.shape[1] else words
    return Contrast(words, rotation, list(model.values[:, indices[0]]), formula, notes)


def _term_named(model: Model, name: str) -> Term | None:
    """A column's own term comes before one that is merely spelled alike."""
    own = (one for one in model.terms if one.variables == [name] and (one.is_factor or one.name == name))
    return next(own, None) or next((one for one in model.terms if one.name == name), None)


def _looks_like_labels(column: pd.Series[Any] | None) -> bool:
    return column is not None and column.dtype.kind in "iu" and 2 < column.nunique() <= len(column) / 2


def _number_note(name: str) -> str:
    return f"{name!r} is taken as a number. If its values are labels, write C({as_typed(name)})."


def _two_levels(
    model: Model, name: str, indices: Sequence[int], level: object, baseline: object
) -> tuple[Floats, str]:
    """The weights for one level less another, under whichever coding the formula has."""
    column, coded = model.variables[name], model.values
    levels = column.cat.categories if column.dtype == "category" else np.unique(column)
    rows = {str(one): coded[np.argmax(column == one), indices] for one in levels}
    if len(rows) < 2:
        raise InputError(f"Every sample has the same {name!r}, so there is nothing to compare.")
    for given in {str(one) for one in (level, baseline) if one is not None} - set(rows):
        raise InputError(f"{name!r} has no level {given!r}. It has {listing(rows)}.")
    candidates = [one for one in rows if one != str(level)]
    first = str(next((one for one in candidates if not rows[one].any()), candidates[0]))
    first = first if baseline is None else str(baseline)
    others = [one for one in rows if one != first and (level is None or one == str(level))]
    if len(others) != 1:
        advice = remedy("Name the level to compare with it, as in {test}.", test=(others or candidates)[0])
        raise advised(
            InputError, f"{name!r} has the levels {listing(rows)}, and {first!r} is the baseline.", advice
        )
    for lone in (one for one in (first, *others) if np.sum(column.astype(str) == one) < 2):
        raise InputError(
            f"{name!r} has no replicates: only one sample is {lone!r}. A test needs at least two."
        )
    weights = np.zeros(coded.shape[1])
    weights[indices] = rows[others[0]] - rows[first]
    return weights, f"{others[0]!r} against the baseline {first!r} of {name!r}"


def _rotation(columns: Model, weights: Floats, tested: str) -> Rotation:
    rotation = Rotation.of(columns.values, weights)
    if rotation is None:
        others = {one.name: one.columns for one in columns.terms if not weights[one.columns].any()}
        guilty = [
            term
            for term, indices in others.items()
            if term != "1"
            and Rotation.of(np.delete(columns.values, indices, 1), np.delete(weights, indices))
        ]
        raise InputError(
            f"The test of {tested} is confounded with"
            f" {listing(guilty or set(others) - {'1'}) or 'the intercept'}: no data can tell them apart."
            " Leaving a term out of the model does not remove its effect, which would then pass for a real"
            " one."
        )
    if rotation.residuals.shape[1] == 0:
        raise InputError(
            f"The test of {tested} has no replicates: the design has as many coefficients as there are"
            f" samples ({len(columns.values)}), so no variance can be estimated."
        )
    return rotation
