"""From a formula to a design matrix.

formulaic runs each factor of a formula as Python. So it is handed only operators and names of our
making, each of which stands for a column, a constant or one of a few functions. No text from a sheet
reaches it, and a typed formula has no way to a builtin or an attribute.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from empnull._basics.errors import InputError
from empnull._basics.types import Floats
from empnull.adapters._io.table import listing

_TOKEN = re.compile(
    r"""\s*(?:`(?P<column>[^`]*)`|Q\(\s*(?P<q>["'])(?P<quoted>.*?)(?P=q)\s*\)|(?P<text>"[^"]*"|'[^']*')"""
    r"|(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?(?![\w.]))|(?P<word>[\w.]+)"
    r"|(?P<operator>\*\*|%in%|[=!<>]=|[-+*/:^~(){}\[\],=<>|&%])|(?P<other>\S))"
)
_OF_FORMULAIC = "C I scale center standardize poly bs cr cs cc Treatment Sum Poly Helmert Diff"
_CODINGS = ("treatment", "SAS", "sum", "helmert", "diff", "poly", "custom")
_MATHS = ("log", "log2", "log10", "log1p", "exp", "exp2", "sqrt", "abs")
_CONSTANTS = {"True": True, "TRUE": True, "False": False, "FALSE": False, "None": None}
_LARGEST_WHOLE, _HIGHEST_POWER = 999, 9  # beyond these, a degree or a power would only stall the run


class Term(NamedTuple):
    name: str
    columns: list[int]
    variables: list[str]  # columns, and expressions with one value for each sample, such as log(age)
    is_factor: bool  # whether it is one variable, coded by its levels
    numbers: Collection[str] = ()  # those of its variables that enter as one number


class Model(NamedTuple):
    """A design matrix.

    Attributes:
        terms: The one that was written last is the last.
        variables: The columns of the sheet that it is made of, and the factors that it makes of them.
    """

    values: Floats
    names: list[str]
    terms: list[Term]
    variables: pd.DataFrame
    formula: str | None = None

    def is_column(self, term: Term) -> bool:
        """Whether a term is one of the variables, as it stands."""
        return term.variables == [term.name] and term.name in self.variables


class Column(str):
    """The name of a column in the place of a formula. It is never parsed."""

    __slots__ = ()


class _Token(NamedTuple):
    kind: str  # column, operator, value or count
    text: str
    value: object = None


def as_typed(name: str) -> str:
    """A column as a formula names it."""
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"


def _function(word: str) -> object:
    from formulaic.transforms import TRANSFORMS  # late, because few runs need it

    known = {name: TRANSFORMS[name] for name in _OF_FORMULAIC.split()}
    known |= {f"contr.{name}": getattr(TRANSFORMS["contr"], name) for name in _CODINGS}
    known |= dict.fromkeys(["factor", "as.factor"], known["C"])
    known |= {name: getattr(np, name) for name in _MATHS} | {"exp10": TRANSFORMS["exp10"]}
    known |= {f"np.{name}": one for name, one in vars(np).items() if isinstance(one, np.ufunc)}
    return (known | {"np.where": np.where}).get(word)


def _tokens(formula: str, columns: Collection[str], everything: Sequence[str]) -> Iterator[_Token]:
    """``everything`` are the columns that a dot stands for."""
    at, last = 0, ""
    calls: list[bool] = []  # for each open bracket, whether it holds Python
    while found := _TOKEN.match(formula, at):
        kind = found.lastgroup or ""
        text, start, at = found[kind], found.start(kind), found.end()
        after = formula[at:].lstrip()
        if kind == "operator":
            calls = calls[:-1] if text in ")]}" else calls + [text != "(" or last == "f"] * (text in "([{")
            yield _Token(kind, "**" if text == "^" else text)
        elif kind == "text":
            yield _Token("value", repr(text[1:-1]), text[1:-1])
        elif kind == "number" and any(calls):
            is_count = text.isdecimal() and last in ("=", ",") and after[:1] in ",)"
            is_count &= float(text) <= _LARGEST_WHOLE
            yield _Token("count", text, int(text)) if is_count else _Token("value", text, float(text))
        elif kind == "number" and float(text) <= _HIGHEST_POWER:
            yield _Token("operator", f" {float(text):g} ")
        elif text == "." and kind == "word":
            parts = [
                one for name in everything for one in (_Token("operator", "+"), _Token("column", name))
            ]
            yield from [_Token("operator", "("), *parts[1:], _Token("operator", ")")]
        elif kind == "word" and any(calls) and re.fullmatch(r"[a-z]\w*=[^=]", text + after[:2], re.ASCII):
            yield _Token("operator", f" {text}")  # the name of an argument
        elif text in columns and not (kind == "word" and after[:1] == "("):
            yield _Token("column", text)
        elif (
            kind == "word" and (text in _CONSTANTS or _function(text)) and (any(calls) or after[:1] == "(")
        ):
            yield _Token("value", text, _CONSTANTS.get(text, _function(text)))
            text = "f"
        elif name := name_at(formula, start, columns):  # one with a blank or a dash in it
            yield _Token("column", name)
            at = start + len(name)
        elif kind == "number" and not re.search(r"\*\*|\^", formula):  # it scales a term, and is no power
            yield _Token("operator", f" {float(text):.15g} ")
        else:
            what = "function that a formula may use" if after[:1] == "(" else "column of the design"
            raise InputError(f"{text!r} is no {what}.")
        last = text


def name_at(text: str, start: int, names: Collection[str]) -> str | None:
    """The longest of the names that stands whole at this place."""
    found = [one for one in names if one and text.startswith(one, start)]
    whole = [one for one in found if not re.match(r"[\w.]", text[start + len(one) :])]
    return max(whole, key=len, default=None)


def model_of(
    formula: str, sheet: pd.DataFrame, everything: Sequence[str], typed: Callable[[str], pd.Series[Any]]
) -> Model:
    """``typed`` gives a column of the sheet as numbers or as categories."""
    if isinstance(formula, Column):
        return _of_column(str(formula), typed(formula))
    if re.match(r"[^~`'\"]*[^~`'\"\s]\s*~", formula):
        raise InputError(f"The formula must start with ~: the samples are its left side. Got {formula!r}.")
    try:
        tokens = list(_tokens(formula, list(sheet.columns), everything))
    except InputError as error:
        raise _unusable(formula, str(error), sheet) from None
    return _built(tokens, formula, sheet, typed)


def _of_column(name: str, column: pd.Series[Any]) -> Model:
    """Without formulaic, whose import takes longer than most fits."""
    is_factor = column.dtype == "category"
    parts = (
        pd.get_dummies(column).iloc[:, 1:].add_prefix(f"{name}[T.").add_suffix("]")
        if is_factor
        else column.to_frame(name)
    )
    values = np.column_stack([np.ones(len(column)), parts.to_numpy(float)])
    names = ["Intercept", *parts.columns]
    terms = [Term("1", [0], [], False), Term(name, list(range(1, len(names))), [name], is_factor)]
    return Model(values, names, terms, column.to_frame(name), f"~ {as_typed(name)}")


def _unusable(formula: str, reason: str, sheet: pd.DataFrame) -> InputError:
    return InputError(
        f"The formula {formula!r} cannot be used: {reason} The design has {listing(sheet.columns)}."
    )


def _built(
    tokens: Sequence[_Token], formula: str, sheet: pd.DataFrame, typed: Callable[[str], pd.Series[Any]]
) -> Model:
    from formulaic.materializers import PandasMaterializer

    ours = {one: f"_n{at}_" for at, one in enumerate(tokens) if one.kind != "operator"}
    theirs = {name: one.text for one, name in ours.items()}
    data = {name: typed(one.text) for one, name in ours.items() if one.kind == "column"}
    parts = [f" {ours[one]} " if one in ours else one.text for one in tokens]

    def restored(text: object) -> str:
        return re.sub(r"_n\d+_", lambda found: theirs.get(found[0], found[0]), str(text))

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            context = {name: one.value for one, name in ours.items() if one.kind != "column"}
            frame, text = pd.DataFrame(data, sheet.index), "".join(parts).replace("_ (", "_(")
            materializer = PandasMaterializer(frame, context)
            matrix = materializer.get_model_matrix(text, na_action="raise")
            spec, values = matrix.model_spec, np.asarray(matrix, float)
            written = _as_written(text)
        if not values.size or not np.isfinite(values).all():
            raise ValueError("It gives no finite number for some samples.")
    except Exception as error:  # a formula can fail in any way
        reason = re.sub(r"\x1b\[[\d;]*m", "", str(error)).strip().partition("\n")[0]
        raise _unusable(formula, restored(reason), sheet) from None
    factors = {expr for expr, (kind, _) in spec.encoder_state.items() if kind.value == "categorical"}
    used, terms = pd.DataFrame({theirs[name]: column for name, column in data.items()}, sheet.index), []
    for term in sorted(spec.term_indices, key=lambda one: written.get(one, -1)):
        parts, variables, numbers = [one.expr for one in term.factors], dict[str, None](), []
        for part in parts:
            own = np.asarray(materializer.factor_cache[part].values)
            names = [theirs[one] for one in re.findall(r"_n\d+_", part) if one in data]
            if own.shape == (len(used),) and not (names and np.array_equal(own, used[names[0]])):
                names = [restored(part)]  # C(age > 40) has two levels, and not one for each age
                if part in factors and names[0] not in used:
                    used[names[0]] = pd.Categorical(own)
            variables |= dict.fromkeys(names)
            numbers += names if own.ndim == 1 and part not in factors else []
        is_factor = len(variables) == 1 == len(parts) and parts[0] in factors
        name = ":".join(map(restored, parts))
        terms.append(Term(name, list(spec.term_indices[term]), list(variables), is_factor, numbers))
    return Model(values, list(map(restored, spec.column_names)), terms, used, formula)


def _as_written(text: str) -> dict[object, int]:
    """The last summand that has each term. formulaic itself sorts them all by their degree."""
    import formulaic

    depths = np.cumsum([(one in "([{") - (one in ")]}") for one in text])
    starts = [0, *(at + 1 for at, one in enumerate(text) if one == "+" and not depths[at])]
    return {term: at for at in starts for term in formulaic.Formula(text[at:].lstrip("~")) if term != "1"}
