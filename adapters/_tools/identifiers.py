"""The columns that say which test a row is: its name, or its place in the genome."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from empnull._basics.types import Bools, Ints
from empnull._plugins.registry import tools
from empnull.adapters._io.table import Table
from empnull.adapters._tools.names import words_of
from empnull.adapters._tools.schema import Schema

ID = re.compile(
    r"(^|_)(id|ids|genes?|names?|symbol|feature|probe|protein|taxon|snp|rsid|marker|index)(_|$)|^$"
)
CHROMOSOME = re.compile(r"(^|_)(chr|chrom|chromosome|seqnames?|contig)(_|$)")
POSITION = re.compile(r"(^|_)(pos|position|bp|base_pair_location|start)(_|$)")
OF_VARIANTS = re.compile(r".*(allele|chr|errcode|strand|direction).*|ref|alt|a[012x]|[on]?ea|omitted")
_ANNOTATION = re.compile(
    r"((gene|probe|transcript)_?)?(chr|chrom|chromosome|start|end|stop|length|width|pos|position|mapinfo|strand)"
    r"|gc(_content)?|unnamed_\d+|index|.*ids?|.*entrez.*|genes?|"
)
_OF_A_GWAS = re.compile(r"allele|^(snp|rsid|rs|a1|marker_name|variant_id)$")


def is_annotation(name: str) -> bool:
    """Whether a column of numbers is named as no sample is. It is asked only where no sheet can say."""
    return bool(_ANNOTATION.fullmatch(words_of(name)))


def summary_rows(table: Table) -> tuple[Bools, list[str]]:
    """Which rows of a matrix some tool writes beside the features, and their names."""
    known = [name for tool in tools() for name in tool.names("summary_rows")]
    known += [name[2:] for name in known if name.startswith("__")]  # as older HTSeq wrote them
    first = [0] if table.is_file or len(table.names) == 1 else [0, len(table.names) - 1]
    marks, names = [], []
    for batch in table.batches(first) if table.names else ():
        labels = [table.labels(batch, j) for j in first if table.is_text(batch, j)]
        found = [pc.is_in(one, pa.array(known)) for one in labels]
        marks.append(np.any([np.zeros(len(batch), bool), *found], axis=0))
        names += [
            name for one, mark in zip(labels, found, strict=True) for name in one.filter(mark).to_pylist()
        ]
    return np.concatenate(marks or [[]]), names


def naming_columns(table: Table) -> list[int]:
    """The columns that may name a test: those of text, and those of numbers that are called an ID."""
    names = [words_of(name) for name in table.names]
    columns = [*range(min(len(names), 200)), *([] if table.is_file else range(len(names))[-3:])]
    return [
        j
        for j in dict.fromkeys(columns)
        if not OF_VARIANTS.fullmatch(names[j])
        and ((values := table.peek(j)) is None or (ID.search(names[j]) and not np.any(values % 1 > 0)))
    ]


def names_in(tables: Sequence[Table], rows: Ints) -> list[str]:
    """What to call some rows, which are counted through the tables."""
    found: dict[int, str] = {}
    start = 0
    for table in tables:
        named = sorted(naming_columns(table), key=lambda j: not ID.search(words_of(table.names[j])))
        columns = (
            named[:1]
            if named and ID.search(words_of(table.names[named[0]]))
            else place_columns(table) or named[:1]
        )
        for batch in table.batches(columns) if len(found) < rows.size else ():
            mine = rows[(rows >= start) & (rows < start + len(batch))]
            parts = [table.labels_at(batch, index, mine - start) for index in columns] if mine.size else []
            for at, row in enumerate(mine):
                found[row] = (
                    ":".join(part[at] for part in parts) or f"{table.row_word} {batch.lines[row - start]}"
                )
            start += len(batch)
    return [found[row] for row in rows]


def place_columns(table: Table) -> list[int]:
    """The chromosome and the position, if the table has both."""
    names = [words_of(name).replace("genpos", "pos") for name in table.names]
    found = [[j for j, name in enumerate(names) if one.search(name)] for one in (CHROMOSOME, POSITION)]
    return [one[0] for one in found] if all(found) else []


def has_variants(schema: Schema) -> bool:
    names = [words_of(name) for name in schema.table.names]
    return schema.tool.variants if schema.tool else any(map(_OF_A_GWAS.search, names))
