"""Which columns of a tool's table hold its statistic."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from scipy import special

from empnull._basics.errors import InputError
from empnull.adapters._inputs.conversion import Statistic
from empnull.adapters._tables.base import Table, listing


class _Tool(NamedTuple):
    """A tool's table has all of ``marks``. Its statistic is the first of ``forms`` that it has."""

    name: str
    marks: str
    forms: tuple[dict[str, str], ...]


def _signed(roles: dict[str, str], *signs: str, odds: str | None = None) -> tuple[dict[str, str], ...]:
    directions = [{"sign": sign} for sign in signs] + ([{"odds_ratio": odds}] if odds else [])
    return tuple({role: name, **direction} for name, role in roles.items() for direction in directions)


# Where a tool's p-value comes from a t, F, Firth or saddle-point tail, effect / error is no z-score,
# so the p-value is used.
_TOOLS = (
    _Tool(
        "DESeq2", "basemean log2foldchange", ({"z": "stat"}, *_signed({"pvalue": "p"}, "log2foldchange"))
    ),
    _Tool("limma", "aveexpr", _signed({"p_value": "p"}, "t", "logfc")),
    _Tool("edgeR", "logfc logcpm", _signed({"pvalue": "p"}, "logfc")),
    _Tool("REGENIE", "genpos allele0 log10p", _signed({"log10p": "neg_log10_p", "chisq": "chi2"}, "beta")),
    _Tool("BOLT-LMM", "snp a1freq f_miss", ({"effect": "beta", "se": "se"},)),
    _Tool("SAIGE", "tstat p_value", _signed({"p_value": "p"}, "beta")),
    _Tool(
        "PLINK 2",
        "obs_ct",
        _signed(
            {"p": "p", "log10_p": "neg_log10_p", "neg_log10_p": "neg_log10_p"},
            "beta",
            "t_stat",
            "z_stat",
            odds="or",
        ),
    ),
    _Tool("PLINK 1", "nmiss or", ({"z": "stat"},)),
    _Tool("PLINK 1", "snp bp", _signed({"p": "p"}, "stat", "t", odds="or")),
    _Tool("METAL", "markername allele1", ({"z": "zscore"}, {"effect": "effect", "se": "stderr"})),
    _Tool(
        "GWAS-SSF",
        "base_pair_location",
        (
            {"effect": "beta", "se": "standard_error"},
            *_signed({"p_value": "p", "neg_log_10_p_value": "neg_log10_p"}, "beta", odds="odds_ratio"),
            *_signed({"p_value": "p", "neg_log_10_p_value": "neg_log10_p"}, odds="hazard_ratio"),
            {"z": "z_score"},
        ),
    ),
    _Tool("LDSC", "snp a1 a2", ({"z": "z"},)),
    _Tool("Scanpy", "pvals_adj", ({"z": "scores"},)),
    _Tool("Scanpy", "pval_adj", ({"z": "score"},)),
)
# In any other table, a role is taken from the one column that has one of these names.
_NAMES = {
    "z": r"(.*[_|])?(z|z_?scores?|z_?stat|z_?val(ue)?)",
    "t": r"t|t_?stat|t_?value",
    "df": r"df|dof",
    "p": r"p|p_?val(ue)?s?",
    "neg_log10_p": r"log10_?p|mlog10_?p|neg_log_?10_p(_value)?",
    "sign": r"beta|b|effect|estimate|coef|t|t_?stat|log2?_?fc|log2?_?fold_?changes?|avg_log2fc",
    "odds_ratio": r"or|odds_ratio|hazard_ratio",
    "effect": r"beta|b|effect|estimate|coef|effect_size",
    "se": r"se|std_?err(or)?|standard_error",
    "chi2": r"chisq|chi2",
}
_GENERIC = (
    ("z",),
    ("t", "df"),
    ("effect", "se"),
    ("p", "sign"),
    ("neg_log10_p", "sign"),
    ("chi2", "sign"),
    ("p", "odds_ratio"),
)
_TOOL_NAMES = {
    name for tool in _TOOLS for form in tool.forms for name in [*form.values(), *tool.marks.split()]
}
_SQUEEZED = {name.replace("_", ""): name for name in sorted(_TOOL_NAMES)}


def _key(name: str) -> str:
    """A name without its case and punctuation, spelt as in ``_TOOLS`` if it is one of those."""
    key = re.sub(r"[-.\s]+", "_", name.strip().lstrip("#\ufeff").strip().strip("\"'").lower())
    return key if key in _TOOL_NAMES else _SQUEEZED.get(key.replace("_", ""), key)


def is_known_name(name: str) -> bool:
    key = _key(name)
    return key in _TOOL_NAMES or (
        len(name.split()) < 3 and any(re.fullmatch(p, key) for p in _NAMES.values())
    )


def flag(role: str) -> str:
    return "--" + role.replace("_", "-")


def recognise(table: Table) -> tuple[str | None, Statistic]:
    """Return the tool that wrote the table, if one is known, and the statistic."""
    keys = [_key(name) for name in table.names]
    columns = dict(zip(keys, table.names, strict=True))
    if table.has_header:
        for tool in _TOOLS:
            for form in tool.forms if set(tool.marks.split()) <= set(keys) else ():
                if set(form.values()) <= set(keys) and not _is_unsigned_stat(table, keys, form):
                    _require_single(table, keys, form)
                    return tool.name, Statistic.checked({role: columns[key] for role, key in form.items()})
        if statistic := _by_common_names(table, keys):
            return None, statistic
    numeric = {name: values for j, name in enumerate(table.names) if (values := table.peek(j)) is not None}
    if len(table.names) == 1:
        return None, Statistic({"z": table.names[0]})
    signed = [name for name, values in numeric.items() if np.any(values < 0) and np.any(values > 0)]
    if not table.has_header:
        # A z column is known by the column of p-values that goes with it.
        tails = {name: 2 * special.ndtr(-np.abs(numeric[name])) for name in signed}
        likely = [
            n
            for n in signed
            if any(np.nanmax(np.abs(tails[n] - p), initial=0) < 0.01 for p in numeric.values())
        ]
        raise InputError(
            f"{table.label} has no header row, so name the column of z-scores by its number, as in"
            f" --z {(likely or signed or ['1'])[0]}. The columns with both signs are:"
            f" {', '.join(signed) or 'none'}."
        )
    raise InputError(
        f"No signed statistic was recognised in {table.label}. Name it with --z COLUMN, or with a pair such"
        " as --p and --sign, or --effect and --se (see --help). The columns of numbers"
        f" are {listing(numeric)}."
    )


def _is_unsigned_stat(table: Table, keys: list[str], form: dict[str, str]) -> bool:
    """DESeq2's likelihood-ratio test writes a chi-square where its Wald test writes a z."""
    if form != {"z": "stat"} or "log2foldchange" not in keys:
        return False
    stat, effect = (table.peek(keys.index(key)) for key in ("stat", "log2foldchange"))
    if stat is None or effect is None:
        return False
    return bool(np.sum((stat > 0) & (effect < 0)) > np.sum(stat < 0))


def _require_single(table: Table, keys: list[str], form: dict[str, str]) -> None:
    for role, key in form.items():
        if keys.count(key) > 1:
            raise _ambiguous(table, role, [j for j, other in enumerate(keys) if other == key])


def _by_common_names(table: Table, keys: list[str]) -> Statistic | None:
    matches = {
        role: [j for j, key in enumerate(keys) if re.fullmatch(pattern, key)]
        for role, pattern in _NAMES.items()
    }
    if "adj_p_val" in keys:  # limma's B is the log odds of an effect, and no beta
        matches = {role: [j for j in found if keys[j] != "b"] for role, found in matches.items()}
    for form in _GENERIC:
        if all(matches[role] for role in form):
            for role in form:
                if len(matches[role]) > 1:
                    raise _ambiguous(table, role, matches[role], [other for other in form if other != role])
            return Statistic({role: table.names[matches[role][0]] for role in form})
    return None


def _ambiguous(table: Table, role: str, found: list[int], partners: list[str] | None = None) -> InputError:
    names = [table.names[j] for j in found]
    choice = repr(names[0]) if len(set(names)) == len(names) else " or ".join(str(j + 1) for j in found)
    also = "".join(f", with {flag(other)}" for other in partners or ())
    return InputError(
        f"{table.label} has several candidates for {role}: {listing(names)}. Choose one, as in"
        f" {flag(role)} {choice}{also}."
    )
