"""Which columns of the matrix are samples, and which row of the sheet each is. The sheet says so."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull._plugins.registry import tools
from empnull.adapters._io.table import listing
from empnull.adapters._samples.sheet import Sheet, text_of
from empnull.adapters._tools.identifiers import is_annotation

_ENDING = re.compile(r"([._]?(aligned|sorted|dedup|markdup).*)?(\.(bam|sam|cram|cel|txt|tsv|gz|nii|raw))*$")
_EDGE = re.compile(r"(?<![^\W\d_])|(?![^\W\d_])")  # not between two letters
_LONGEST = 300  # characters of a name that are searched
_Pairs = dict[int, str]  # for some columns of the matrix, the label that each has in the sheet


class Match(NamedTuple):
    """The sheet has a row for each of the columns, in their order."""

    sheet: Sheet
    columns: list[int]
    notes: list[str]
    doubts: list[str]


def _plain(name: str) -> str:
    """Without what tools do to a name: a folder, an ending, capitals, and R's dots."""
    stem = _ENDING.sub("", re.split(r"[/\\]", name[-_LONGEST:])[-1].casefold(), count=1)
    return re.sub(r"[\W_]", ".", stem)


def _inside(name: str, labels: Mapping[str, str]) -> tuple[str, str] | None:
    """The first label that stands whole in a name, and the name with a star in its place."""
    name = name[-_LONGEST:]
    text = re.sub(r"[\W_]", ".", name)
    edges = [one.start() for one in _EDGE.finditer(text)]
    edges = [at for at in edges if not (0 < at < len(text) and text[at - 1 : at + 1].isdecimal())]
    folder = max(name.rfind("/"), name.rfind("\\"))
    for start in sorted(edges, key=lambda at: at <= folder):
        for end in (one for one in reversed(edges) if one > start):
            if (label := labels.get(text[start:end].casefold())) is not None:
                return label, f"{name[:start]}*{name[end:]}"
    return None


def _usual(families: Collection[str]) -> list[str]:
    return [name for tool in tools() for name in tool.names("samples") if name in families]


def _are_groups(labels: Sequence[str], names: Sequence[str]) -> bool:
    """Whether labels that repeat are also in several names each, as ctrl is in ctrl_1 and ctrl_2."""
    plain = {_plain(label): label for label in set(labels)}
    found = [held for name in names if (held := _inside(name, plain))]
    return len(found) > 1.5 * len(dict(found)) and not _usual({family for _, family in found})


def _one_family(found: Mapping[int, tuple[str, str]], notes: list[str]) -> _Pairs:
    """A tool may write several columns for each sample."""
    families: dict[str, _Pairs] = defaultdict(dict)
    for column, (label, family) in found.items():
        families[family][column] = label
    labels = {label for label, _ in found.values()}
    if len(labels) == len(found):
        return {column: label for column, (label, _) in found.items()}
    most = max(map(len, families.values()))
    whole = [name for name, pairs in families.items() if len(pairs) == most]
    if most < max(len(labels), 2) or most * len(whole) < len(found) / 2:
        return {}
    usual = _usual(whole) or whole[: not whole[1:]]
    cause = f"Each sample has several columns: {listing(whole)}."
    if not usual:
        raise advised(InputError, cause, remedy("Choose one family, as in {columns}.", columns=whole[0]))
    if other := next((name for name in whole if name != usual[0]), None):
        advice = remedy("To choose another, pass {columns}.", columns=other)
        notes.append(Note.of(f"{cause} {usual[0]!r} is used.", advice))
    return families[usual[0]]


def _readings(
    labels: Sequence[str],
    names: Mapping[int, str],
    numeric: Sequence[int],
    is_words: bool,
    notes: list[str],
) -> Iterator[_Pairs]:
    """The ways to pair names with labels, the strictest first."""
    own = set(labels)
    yield {column: name for column, name in names.items() if name in own}
    plain = {_plain(label): label for label in own}
    if len(plain) == len(own):
        as_in_r = {f"x{one}": label for one, label in plain.items() if one[:1].isdigit()} | plain
        yield {
            column: as_in_r[one]
            for column, name in names.items()
            if (one := _plain(name)) in as_in_r and one
        }
    if len(plain) == len(own) and is_words:
        found = {j: held for j in numeric if j in names and (held := _inside(names[j], plain))}
        yield _one_family(found, notes)
        short = {_plain(names[j]): str(j) for j in numeric if j in names}
        pairs = [(int(held[0]), label) for label in own if (held := _inside(label, short))]
        yield dict(pairs) if len(dict(pairs)) == len(pairs) else {}


def counts_from(names: Sequence[str]) -> int | None:
    """The first number, if some names only count."""
    return next(
        (first for first in (0, 1) if all(one == str(at) for at, one in enumerate(names, first))), None
    )


def by_name(sheet: Sheet, names: Mapping[int, str], numeric: Sequence[int]) -> Match | None:
    """``names`` are those of the columns that may be samples, and ``numeric`` are those of numbers."""
    naming, best = sheet.naming, None
    keys = sorted(sheet.cells.columns, key=lambda key: (not sheet.may_name(key), key not in naming))
    own = [names[j] for j in numeric if j in names]
    first = counts_from(own)
    for key in keys:
        labels, is_words = [text_of(one) for one in sheet.cells[key]], sheet.may_name(key)
        distinct, notes = len(set(labels)), list[str]()
        if not is_words and (naming or distinct < len(labels)):  # numbers are names only as a last resort
            continue
        if distinct < len(labels) and _are_groups(labels, own):
            continue
        whole = min(distinct, len(numeric))
        # Columns 0 to 11 are not the samples 1 to 12, nor the other way round.
        may_be_shifted = first == 0 or (first == 1 and any(re.fullmatch(r"\D*0+", one) for one in labels))
        for pairs in _readings(labels, names, numeric, is_words, notes):
            count = len(set(pairs.values()))
            is_enough = count >= max(whole / 2, 2) if is_words else count == distinct
            is_enough &= count == whole or not may_be_shifted
            if is_enough and (count == len(pairs) or key in naming) and (not best or count > best[0]):
                best = count, key, labels, pairs, notes
            if best and best[0] >= whole:
                break
        if best and best[0] >= min(len(labels), len(numeric)):
            break
    return best and _matched(sheet, names, numeric, *best[1:])


def with_any_header(sheet: Sheet, names: Mapping[int, str], numeric: Sequence[int]) -> Sheet:
    """A header passes for a sample if a column is named after a level. The matrix has no such sample."""
    if sheet.decimal is None or counts_from(list(sheet.cells.columns)) != 1:
        return sheet
    first, *rest = sheet.cells.to_numpy().tolist()
    header = ["" if pd.isna(one) else text_of(one) for one in first]
    headed = Sheet.of(pd.DataFrame(rest, columns=header), sheet.decimal)
    if not (found := by_name(sheet, names, numeric)):
        return headed if len(rest) == len(numeric) else sheet
    return sheet if text_of(sheet.cells[str(found.sheet.key)][0]) in found.sheet.names else headed


def _matched(
    sheet: Sheet,
    names: Mapping[int, str],
    numeric: Sequence[int],
    key: str,
    labels: Sequence[str],
    pairs: _Pairs,
    said: list[str],
) -> Match:
    columns, rows, seen = sorted(pairs), defaultdict(list), set()
    for row, label in enumerate(labels):
        rows[label].append(row)
    for label in pairs.values():
        if label in seen:
            raise InputError(f"The sample {label!r} is named twice, so it cannot be matched to the design.")
        seen.add(label)
    first = [rows[pairs[column]][0] for column in columns]
    if (
        not sheet.may_name(key)
        and sheet.is_unnamed(key)
        and labels == sorted(labels, key=float) != [*map(pairs.get, columns)]
    ):
        raise InputError(
            "The design has row numbers and no names, and the matrix has those numbers in another order."
            " Give the design a column 'sample' with the names that the matrix has."
        )
    notes, doubts, unclear = list(said), [], dict[str, object]()
    for label in (one for one in seen if rows[one][1:]):
        differs = sheet.cells.iloc[rows[label]].nunique(dropna=False) > 1
        unclear |= dict.fromkeys(differs.index[differs], label)
    if changed := [column for column in columns if names[column] != pairs[column]]:
        example = f"{names[changed[0]]!r} is taken to be {pairs[changed[0]]!r}"
        notes.append(f"The samples are matched by the design's {key or 'index'!r}: {example}, and so on.")
    unused = [label for label in rows if label not in seen]
    if unused:
        notes.append(f"The matrix has no column for the design's {listing(unused, 5)}, which is not used.")
    if left := [names[j] for j in numeric if j in names and j not in pairs and not said]:
        notes.append(f"The design has no row for {listing(left, 12)}, so they are left out of the samples.")
    for label in unused[:20]:
        for near in difflib.get_close_matches(label, left[:1000], 1):
            doubts.append(
                f"The matrix's {near!r} is left out. If it is the design's {label!r}, spell them alike."
            )
    chosen = replace(sheet.rows(first), key=key, names=[pairs[j] for j in columns], unclear=unclear)
    return Match(chosen, columns, notes, doubts)


def by_position(sheet: Sheet | None, names: Sequence[str] | None, numeric: Sequence[int]) -> Match:
    """For when one side has no names, or there is no sheet."""
    columns, notes = list(numeric), []
    if names and (sheet is None or len(sheet.cells) < len(columns)):
        columns = [j for j in numeric if not is_annotation(names[j])]
    if left := [names[j] for j in sorted(set(numeric) - set(columns)) if names]:
        notes.append(f"The columns {listing(left)} are taken as annotation, and left out of the samples.")
    if sheet is not None and len(sheet.cells) != len(columns):
        raise InputError(
            f"The design has {len(sheet.cells):,} samples, and the matrix has {len(columns):,} columns of"
            " numbers. Give the design a column with the names of the samples."
        )
    key = sheet.naming[0] if sheet and sheet.has_names else None
    own = [names[j] for j in columns] if names else range(len(columns))
    own = [text_of(one) for one in sheet.cells[key]] if sheet and key is not None else own
    if sheet is not None and (names or key is not None):
        notes.append(
            "The samples are taken in order, since the matrix or the design has no names for them."
        )
    return Match(replace(sheet or Sheet.blank(len(columns)), key=key, names=own), columns, notes, [])


def unmatched(names: Sequence[str], sheet: Sheet) -> InputError:
    key = sheet.naming[0]
    return InputError(
        f"The design has no row for the samples {listing(names, 5)}. Its {key or 'index'!r} has"
        f" {listing(map(text_of, sheet.cells[key]), 5)}. Give the samples the same names in both; or,"
        " to take them in order, delete the design's names."
    )
