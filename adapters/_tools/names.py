"""What a column's name suggests. The p-values have the last word."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from empnull._plugins.registry import tools
from empnull._plugins.tool import Tool

_FOLD_CHANGE = r"(avg_)?log_?(2|10)?_?(fc|fold_?changes?)|lfc"
# The first pattern that matches whole words of a name gives its role. The other words are its stem.
_ROLES = {
    "other": r"adj|adjust(ed)?|padj|fdr|q|qval(ue)?|bonf(erroni)?|holm|fwer|emp|het|hwe|allele|freq|ci"
    r"|lower|upper",
    "neg_log10_p": r"(((neg|minus)_?|m)?log_?10_?|(neg|minus)_log(10)?_(.*_)?)p(_?val(ue)?)?|lp",
    "p": r"p(_?val(ue)?s?)?|(pr|prob)_(t|z|f|chi_?sq|chi)",
    "se": r"se|sebeta|std_?err(or)?|standard_error",
    "df": r"df|dof",
    "z": r"z(_?scores?|_?stat(istic)?|_?val(ue)?)?",
    "chi2": r"chi_?sq|chi_?2",
    "effect": rf"{_FOLD_CHANGE}|beta|^b$|effect(_size)?|estimate|coef(ficient)?|slope|log_?(rr|or|hr)"
    r"|diff(erence)?",
    "t": r"t(_?stat(istic)?|_?val(ue)?)?",
    "statistic": r"(test_)?stat(istic)?|wald|scores?|^w",  # a z, a t or a chi-square
    "odds_ratio": r"or|hr|odds_ratio|hazard_ratio|ratio|fold_?change",
}
_PATTERNS = {role: re.compile(rf"(?:^|_)(?:{pattern})(?=_|$)") for role, pattern in _ROLES.items()}
_SPELLINGS = ("z", "effect", "se", "p", "neg_log10_p", "chi2", "sign", "odds_ratio", "marks")
_LONGEST_NAME = 200


class Guess(NamedTuple):
    role: str
    stem: str


def words_of(name: str) -> str:
    """A name in lower case with ``_`` between its words, which camel case also sets apart."""
    name = re.sub(r"^\s*-\s*(?=log)", "neg ", name[:_LONGEST_NAME], flags=re.IGNORECASE)
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()))


@lru_cache(maxsize=4096)
def guess(name: str) -> Guess:
    words = words_of(name)
    for role, pattern in _PATTERNS.items():
        if found := pattern.search(words):
            return Guess(role, (words[: found.start()] + words[found.end() :]).strip("_"))
    return Guess("other", words)


def is_fold_change(name: str) -> bool:
    return re.search(_FOLD_CHANGE, words_of(name)) is not None


def squeezed(name: str) -> str:
    """A name as tools' declarations are matched: without case and punctuation."""
    return re.sub(r"[^\w*]|_", "", name[:_LONGEST_NAME].lower())


@lru_cache(maxsize=8)
def _declared(known: tuple[Tool, ...]) -> frozenset[str]:
    return frozenset(squeezed(name) for tool in known for field in _SPELLINGS for name in tool.names(field))


def is_known_name(name: str) -> bool:
    """Whether a cell looks like the name of a statistic, and so like part of a header."""
    return (len(name.split()) < 3 and guess(name).role != "other") or squeezed(name) in _declared(tools())
