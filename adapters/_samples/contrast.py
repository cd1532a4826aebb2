"""From a question to the weights of a model's coefficients. A written contrast is arithmetic on names."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull.adapters._io.table import listing
from empnull.adapters._samples.formula import Model, Term, name_at
from empnull.adapters._samples.sheet import text_of

_PART = re.compile(r"`([^`]*)`|(\d+\.?\d*|\.\d+)(?![\w.])|[-+*/()\s]")


class Contrast(NamedTuple):
    """What is tested.

    Attributes:
        weights: A row for each sum of coefficients that is 0 under the null.
        variable: The column of the sheet that is tested, if it is one.
        levels: Those of it that are compared, with their coding.
    """

    words: str
    weights: Floats
    variable: str | None = None
    levels: dict[str, Floats] | None = None


def one_like(wanted: Any, names: Sequence[str], plain: Callable[[str], str] = str.casefold) -> Any:
    """The one name that differs from a wanted one only in its spelling; or else that as it is."""
    alike = {name for name in names if isinstance(wanted, str) and plain(name) == plain(wanted)}
    return alike.pop() if len(alike) == 1 else wanted


def _plain_term(name: str) -> str:
    """Without the quotation, the blanks and the final .0 that a formula may or may not have."""
    return re.sub(
        r"""Q\((["'])(.*?)\1\)|[`\s]|\.0\b""", lambda found: "".join((found[2] or "").split()), name
    )


def written(text: str, variable: str, levels: Sequence[str]) -> Floats | None:
    """The weight of each level in text such as ``b - (a + c)/2``; None if it is no such sum."""
    places = {variable + level: at for at, level in enumerate(levels)}  # as limma's columns are named
    places |= {level: at for at, level in enumerate(levels)}
    at, parts = 0, list[str]()
    while at < len(text) <= 2000:
        part, name = _PART.match(text, at), name_at(text, at, places)
        is_factor = (
            part
            and part[2]
            and (text[:at].rstrip()[-1:] in ("*", "/") or text[part.end() :].lstrip()[:1] == "*")
        )
        if name and not is_factor:
            parts, at = [*parts, f" x{places[name]} "], at + len(name)
        elif part and part[1] in (None, *places):
            parts.append(
                f" x{places[part[1]]} " if part[1] else repr(float(part[2])) if part[2] else part[0]
            )
            at = part.end()
        else:
            return None
    try:
        with np.errstate(all="raise"):
            found = _value(ast.parse("".join(parts).strip(), mode="eval").body, np.eye(len(levels)))
    except (SyntaxError, ValueError, ArithmeticError, RecursionError):
        return None
    return found if np.ndim(found) else None


def _value(node: ast.expr, levels: Floats) -> Any:
    match node:
        case ast.Name(name):
            return levels[int(name[1:])]
        case ast.Constant(float(number)):
            return number
        case ast.UnaryOp(sign, operand):
            return -_value(operand, levels) if isinstance(sign, ast.USub) else _value(operand, levels)
        case ast.BinOp(first, operator, second):
            left, right = _value(first, levels), _value(second, levels)
            if isinstance(operator, ast.Add | ast.Sub) and np.ndim(left) == np.ndim(right):
                return left + right if isinstance(operator, ast.Add) else left - right
            if isinstance(operator, ast.Mult) and np.ndim(left) + np.ndim(right) < 2:
                return left * right
            if isinstance(operator, ast.Div) and not np.ndim(right):
                return left / right
    raise ValueError


def contrast_of(model: Model, test: Any, baseline: object) -> Contrast:
    if model.formula is None:
        return _of_matrix(model, test, baseline)
    level, each = None, np.eye(len(model.names))
    if isinstance(test, list | tuple) and len(test) == 3:  # as DESeq2 writes a contrast
        if baseline is not None:
            raise InputError("The last of a test's three parts is its baseline, so it takes no other.")
        test, level, baseline = test
    name = model.terms[-1].name if test is None else test if isinstance(test, str) else text_of(test)
    name = one_like(
        name, [*model.variables.columns, *(key for one in model.terms for key in _coding(model, one))]
    )
    if "(" in name:
        name = one_like(name, [*model.names, *(one.name for one in model.terms)], _plain_term)
    own = (one for one in model.terms if one.variables == [name])
    term = (
        model.terms[-1]
        if test is None
        else next(own, None) or next((one for one in model.terms if one.name == name), None)
    )
    factors = [(one, coded) for one in reversed(model.terms) if (coded := _coding(model, one))]
    for one, coded in factors:
        if one == term or (
            term is None and sum(name in other for _, other in factors) == 1 and name in coded
        ):
            return _of_levels(model, one, coded, level if term else name, baseline)
    if (term or name in model.names) and baseline is not None:
        raise InputError(f"{name!r} has no levels, and so no baseline.")
    if term and not term.variables:
        return Contrast("each feature's mean", each[term.columns])
    if term and model.is_column(term):
        return Contrast(
            f"the change for each unit of {name!r}{_stratum(model, term)}", each[term.columns], name
        )
    if term or name in model.names:
        columns = term.columns if term else [model.names.index(name)]
        words = (
            f"all {len(columns)} coefficients of {name!r}"
            if columns[1:]
            else f"the coefficient of {name!r}"
        )
        return Contrast(words + (_stratum(model, term) if term else ""), each[columns])
    for one, coded in factors if baseline is None else ():
        if (weights := written(name, one.variables[0], list(coded))) is not None and weights.any():
            if abs(weights.sum()) > 1e-6:
                raise InputError(
                    f"The weights in {name!r} add up to {weights.sum():.3g}, and a contrast's add up to 0."
                )
            if sorted(weights[weights != 0]) == [-1, 1]:
                return _of_levels(
                    model, one, coded, *(list(coded)[at] for at in (weights.argmax(), weights.argmin()))
                )
            used = {key: row for (key, row), weight in zip(coded.items(), weights, strict=True) if weight}
            words = f"the contrast {name!r} of {one.variables[0]!r}{_stratum(model, one)}"
            return Contrast(words, weights[None] @ np.array(list(coded.values())), one.variables[0], used)
    known = [one.name for one in model.terms if one.variables] + [
        key for _, coded in factors for key in coded
    ]
    raise advised(
        InputError,
        f"{name!r} is no term, level or contrast of levels in {model.formula!r}, which has"
        f" {listing(known)}.",
        remedy("Pass one of those, as in {test}.", test=model.terms[-1].name),
    )


def _coding(model: Model, term: Term) -> dict[str, Floats]:
    """The term's part of the design for each level, if it is a variable that has levels."""
    column = model.variables[term.variables[0]] if term.is_factor or model.is_column(term) else None
    if column is None or not (term.is_factor or column.nunique() <= 2):
        return {}
    levels, first = np.unique(column.cat.codes if column.dtype == "category" else column, return_index=True)
    rows = np.zeros((levels.size, len(model.names)))
    rows[:, term.columns] = model.values[first][:, term.columns]
    return dict(zip(map(text_of, column.iloc[first]), rows, strict=True))


def _of_levels(
    model: Model, term: Term, coded: dict[str, Floats], level: object, baseline: object
) -> Contrast:
    name, where = term.variables[0], _stratum(model, term)
    level, baseline = (one if one is None or one in coded else text_of(one) for one in (level, baseline))
    if len(coded) < 2:
        raise InputError(f"Every sample has the same {name!r}, so there is nothing to compare.")
    for given in {level, baseline} - {None, *coded}:
        raise InputError(f"{name!r} has no level {given!r}. It has {listing(coded)}.")
    candidates = [one for one in coded if one != level]
    first = str(baseline or next((one for one in candidates if not coded[one].any()), candidates[0]))
    others = [one for one in coded if one != first and level in (None, one)]
    if len(others) != 1 and baseline is not None:
        advice = remedy("Name the level to compare with it, as in {test}.", test=(others or candidates)[0])
        raise advised(
            InputError, f"{name!r} has the levels {listing(coded)}, and {first!r} is the baseline.", advice
        )
    words = (
        f"{others[0]!r} against the baseline {first!r}"
        if len(others) == 1
        else f"any difference among the {len(coded)} levels"
    )
    weights = np.array([coded[one] - coded[first] for one in others])
    return Contrast(
        f"{words} of {name!r}{where}", weights, name, {one: coded[one] for one in (first, *others)}
    )


def _stratum(model: Model, term: Term) -> str:
    """With an interaction, a term's own coefficients are its effect where the interaction is 0."""

    def place(higher: Term, name: str) -> str:
        if name in higher.numbers:
            return f", where {name!r} is 0"
        column, part = model.variables[name], model.values[:, higher.columns]
        idle = [text_of(one) for one in column.unique() if not part[column == one].any()]
        return f", where {name!r} is {idle[0]!r}" if len(idle) == 1 else f", averaged over {name!r}"

    own = set(term.variables)
    others = ((one, set(one.variables) - own) for one in model.terms if set(one.variables) > own)
    return "".join(dict.fromkeys(place(one, *names) for one, names in others if len(names) == 1))


def _of_matrix(model: Model, test: Any, baseline: object) -> Contrast:
    if baseline is not None:
        raise InputError("A design matrix has no levels, so it takes no baseline.")
    names, each = [one.name for one in model.terms], np.eye(len(model.terms), len(model.names))
    varying = [name for at, name in enumerate(names) if np.ptp(model.values[:, at]) > 0] or names[:1]
    test = varying[0] if test is None and len(varying) == 1 else test
    if isinstance(test, int | np.integer | str) and (
        test in names or test in range(-len(names), len(names))
    ):
        at = names.index(test) if isinstance(test, str) else int(test)
        return Contrast(
            "each feature's mean" if len(model.names) == 1 else f"the coefficient of {names[at]!r}",
            each[[at]],
        )
    weights = written(test, "", names) if isinstance(test, str) else np.asarray(test)
    if weights is None or weights.dtype.kind not in "iuf" or weights.shape != (len(names),):
        advice = remedy(
            "Pass a column's name or index, or a weight for each, as in {test}.", test=names[-1]
        )
        raise advised(
            InputError, f"The design matrix has the columns {listing(names)}; got {test!r}.", advice
        )
    return Contrast(f"the contrast {weights.tolist()} of {listing(names)}", weights[None] @ each)
