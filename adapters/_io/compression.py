"""Compressed files: recognised by their first bytes, and written by the end of their name."""

from __future__ import annotations

import bz2
import lzma
import os
import struct
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import pyarrow as pa

try:  # several times faster than the standard library, on the processors that it supports
    from isal import igzip as gzip
    from isal import isal_zlib as zlib
except ImportError:
    import gzip
    import zlib

ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError, pa.ArrowException)
_GZIP_LEVEL = 2
_BGZF_BLOCK = 0xFF00  # bytes; so that a block fits its 16-bit size even if it does not shrink
_BGZF_HEADER = b"\x1f\x8b\x08\x04\x00\x00\x00\x00\x00\xff\x06\x00BC\x02\x00"
_BGZF_END = _BGZF_HEADER + b"\x1b\x00\x03\x00" + bytes(8)


def _open_zstd(file: IO[bytes]) -> Any:
    return pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd")


OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
    b"\x50\x2a\x4d\x18": _open_zstd,  # a skippable frame, with which pzstd starts
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


def lacks_its_end(file: IO[bytes]) -> bool:
    """Whether this is bgzip that was cut. Cut at a block's end, it is still valid gzip."""
    start = file.read(len(_BGZF_HEADER))
    file.seek(max(file.seek(0, os.SEEK_END) - len(_BGZF_END), 0))
    end = file.read()
    file.seek(0)
    # The time and the system in a header are free.
    return (start[:4], start[10:14]) == (_BGZF_HEADER[:4], _BGZF_HEADER[10:14]) and end[10:] != _BGZF_END[
        10:
    ]


def _bgzf(data: bytes) -> bytes:
    """The blocked gzip of the SAM specification, which any gzip reader takes and tabix can index."""
    parts, view = [], memoryview(data)
    for start in range(0, len(view), _BGZF_BLOCK):
        block = view[start : start + _BGZF_BLOCK]
        packer = zlib.compressobj(_GZIP_LEVEL, zlib.DEFLATED, -15)
        body = packer.compress(block) + packer.flush()
        parts += [_BGZF_HEADER, struct.pack("<H", len(body) + 25), body]
        parts.append(struct.pack("<II", zlib.crc32(block), len(block)))
    return b"".join(parts)


def _zstd(data: bytes) -> bytes:
    packed: bytes = pa.compress(data, "zstd", asbytes=True)
    return packed


# A function for each piece, which all these formats let stand end to end, and what ends the file.
PACKERS: dict[str, tuple[Callable[[Any], bytes], bytes]] = {
    **dict.fromkeys([".gz", ".bgz", ".bgzf"], (_bgzf, _BGZF_END)),
    **dict.fromkeys([".zst", ".zstd"], (_zstd, b"")),
    ".bz2": (bz2.compress, b""),
    ".xz": (partial(lzma.compress, preset=3), b""),
}
