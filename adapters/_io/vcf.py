"""The fields that a VCF packs into each sample's column, as columns of their own."""

from __future__ import annotations

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

FORMAT = 8  # the column that names the fields; the samples follow it
_MOST_SAMPLES = 500  # more are genotypes, not studies


def fields_of(names: list[str]) -> list[tuple[int, str]]:
    """The sample's column and the key of each field of GWAS-VCF, if these are the columns of a VCF."""
    if [name.lstrip("#") for name in names[: FORMAT + 1 : FORMAT]] != ["CHROM", "FORMAT"] or any(
        name.endswith((":ES", ":LP")) for name in names
    ):
        return []
    samples = range(FORMAT + 1, min(len(names), FORMAT + 1 + _MOST_SAMPLES))
    return [(sample, key) for sample in samples for key in ("ES", "SE", "LP", "EZ", "AF")]


def unpacked(formats: Any, samples: Any, key: str) -> Any:
    """One field of each row. Rows can have other keys than their neighbours, and drop the last ones."""
    found = pa.nulls(len(samples), pa.string())
    for keys in pc.unique(formats).to_pylist():
        if key in (keys or "").split(":"):
            pattern = rf"^(?:[^:]*:){{{keys.split(':').index(key)}}}(?P<value>[^:]*)"
            found = pc.if_else(
                pc.equal(formats, keys), pc.struct_field(pc.extract_regex(samples, pattern), 0), found
            )
    return pc.fill_null(found, ".")
