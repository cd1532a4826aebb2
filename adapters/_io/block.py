"""Plain blocks of delimited text, which Arrow parses. Anything unusual is left to the careful reader."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from empnull.adapters._io.batch import Batch

SPACES = " "  # as a delimiter: any run of blanks
_NEWLINE = ord("\n")


class Dialect(NamedTuple):
    delimiter: str
    quoted: bool
    width: int


def joined(texts: Any) -> memoryview:
    """The bytes of an Arrow array of text, end to end."""
    _, offsets, data = texts.buffers()
    start, end = np.frombuffer(offsets, np.int32)[[texts.offset, texts.offset + len(texts)]]
    return memoryview(data)[start:end]


class Block(Batch):
    """Lines that are one row each. ``text`` has a newline before each, and none at the end."""

    def __init__(self, text: bytes, dialect: Dialect, first_line: int, done: float) -> None:
        self.bytes = np.frombuffer(text, np.uint8)
        self.starts = np.append(np.flatnonzero(self.bytes == _NEWLINE), len(text)).astype(np.int32)
        super().__init__(range(first_line, first_line + self.starts.size - 1), done)
        self.text, self.dialect = text, dialect
        self.rows = pa.StringArray.from_buffers(len(self), pa.py_buffer(self.starts), pa.py_buffer(text))
        self.columns: dict[int, Any] = {}

    @classmethod
    def of(cls, raw: bytes, dialect: Dialect, first_line: int, done: float) -> Block | None:
        """The block with its line ends and runs of blanks made uniform, or None if they cannot be."""
        if b"\r" in raw:
            raw = raw.replace(b"\r\n", b"\n")
        if b"\r" in raw or not dialect.delimiter.isascii():
            return None
        block = cls(
            b"".join([b"\n", memoryview(raw)[: -1 if raw.endswith(b"\n") else None]]),
            dialect,
            first_line,
            done,
        )
        if dialect.delimiter != SPACES or not block.has_loose_blanks():
            return block
        if b'"' in raw or b"\v" in raw or b"\f" in raw:
            return None
        rows = pc.binary_join(pc.ascii_split_whitespace(pc.ascii_trim_whitespace(block.rows)), SPACES)
        return cls(bytes(joined(pc.binary_join_element_wise("", rows, "\n"))), dialect, first_line, done)

    def has_loose_blanks(self) -> bool:
        blank = self.bytes <= ord(" ")
        return b"\t" in self.text or bool(blank[-1] or (blank[1:] & blank[:-1]).any())

    def is_plain(self, wanted: Sequence[int]) -> bool:
        """Whether every line is one full row, and none is empty, a comment or oddly quoted."""
        if np.any(np.diff(self.starts) < 2) or b"\x1a" in self.text:
            return False
        mark, first = re.escape(self.dialect.delimiter), self.bytes[self.starts[:-1] + 1]
        if np.isin(first, list(b' \t"#/!' + self.dialect.delimiter.encode())).any():
            skipped = rf'^[\s{mark}"]*$|^[\s"]*(#|//|!)'
            if pc.any(pc.match_substring_regex(self.rows, skipped)).as_py():
                return False
        if self.dialect.quoted and b'"' in self.text:
            cell = rf'("([^"]|"")*"|[^"{mark}][^{mark}]*|)'
            if not pc.all(pc.match_substring_regex(self.rows, rf"^\n{cell}({mark}{cell})*$")).as_py():
                return False
        try:
            self.load(wanted or [0])
        except pa.ArrowInvalid:
            return False
        return True

    def load(self, indices: Sequence[int]) -> None:
        names = [str(index) for index in dict.fromkeys(indices) if index not in self.columns]
        if not names:
            return
        table = csv.read_csv(
            pa.py_buffer(self.text),  # the leading newline also keeps Arrow from dropping a byte-order mark
            csv.ReadOptions(
                use_threads=False,
                block_size=len(self.text) + 1,
                column_names=list(map(str, range(self.dialect.width))),
            ),
            csv.ParseOptions(
                delimiter=self.dialect.delimiter, quote_char='"' if self.dialect.quoted else False
            ),
            csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string()), include_columns=names
            ),
        )
        self.columns |= {int(name): table[name].combine_chunks() for name in names}

    def array(self, index: int) -> Any:
        self.load([index])
        return self.columns[index]

    def rows_as_typed(self, delimiter: str) -> Any:
        bare_quotes = not self.dialect.quoted and b'"' in self.text  # these have to be escaped
        return self.rows if delimiter == self.dialect.delimiter and not bare_quotes else None
