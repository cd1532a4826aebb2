"""The bytes of a table: its container, its compression, its encoding, and the limits on them."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from empnull._basics.errors import InputError

LONGEST_LINE = 4 << 20  # bytes; a table of ten thousand columns needs a twentieth of it
# Real tables shrink at most twentyfold. Anything may unpack to the first size, whatever its ratio.
FREE_SIZE, MOST_EXPANSION = 128 << 20, 100
_CHUNK = 1 << 20
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_CONTAINERS = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as plain .xlsx or .csv",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first, or pipe it in",
    b"%PDF": "a PDF",
}


def container(path: Path, label: str) -> str:
    """``"text"``, ``"parquet"`` or ``"xlsx"``, by content and not by name."""
    with path.open("rb") as file:
        start = file.read(4)
    if start in _UNREADABLE:
        raise InputError(f"{label} is {_UNREADABLE[start]}.")
    return _CONTAINERS.get(start, "text")


def require_modest_expansion(label: str, unpacked: int, packed: int) -> None:
    if unpacked > max(FREE_SIZE, MOST_EXPANSION * packed):
        raise InputError(
            f"{label} unpacks to more than {FREE_SIZE >> 20} MiB and {MOST_EXPANSION} times its own size,"
            " which is past the limit on decompressed size. If it is genuine, unpack it first."
        )


@dataclass(frozen=True)
class TextSource:
    """A text file whose every byte has been checked against its encoding and the limits."""

    path: Path
    label: str
    encoding: str
    guessed: bool  # whether the encoding is a guess at a legacy code page

    @classmethod
    def scanned(cls, path: Path, label: str, encoding: str | None) -> TextSource:
        with _bytes(path, label) as (file, _):
            start = file.read(4096)
        named = encoding or next((name for mark, name in _MARKS if start.startswith(mark)), _wide(start))
        for candidate in [named] if named else ["utf-8", "cp1252", "latin-1"]:
            try:
                _scan(path, label, candidate)
            except UnicodeError as error:
                reason = str(error)
            except LookupError:
                raise InputError(f"Unknown encoding {candidate!r}.") from None
            else:
                return cls(path, label, candidate, not named and candidate != "utf-8")
        raise InputError(f"{label} is not valid {named} ({reason}). Name its encoding with --encoding.")

    @contextmanager
    def open(self) -> Iterator[tuple[IO[str], Callable[[], int]]]:
        """Yield the text, and a function for the number of bytes of the file read so far."""
        with _bytes(self.path, self.label) as (file, position):
            yield io.TextIOWrapper(file, self.encoding, newline=""), position


@contextmanager
def _bytes(path: Path, label: str) -> Iterator[tuple[IO[bytes], Callable[[], int]]]:
    with path.open("rb") as raw:
        start = raw.read(10)
        raw.seek(0)
        unpack = next((opener for mark, opener in _COMPRESSED.items() if start.startswith(mark)), None)
        if unpack is None:
            yield raw, raw.tell
            return
        try:
            with unpack(raw) as file:
                yield file, raw.tell
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{label} is a damaged or truncated compressed file: {error}") from None


def _wide(start: bytes) -> str | None:
    """UTF-16 without a byte-order mark has a zero in every other byte."""
    for name, zeros, others in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return name
    return None


class Guarded:
    """A stream that refuses a line past the limit as soon as it is read."""

    def __init__(self, stream: IO[bytes], label: str) -> None:
        self.stream, self.label, self.run = stream, label, 0
        self.is_text: bool | None = None

    def read(self, size: int = _CHUNK, /) -> bytes:
        chunk = self.stream.read(min(size, _CHUNK))
        if self.is_text is None:
            self.is_text = not chunk.startswith((*_COMPRESSED, *_CONTAINERS))
        first = min((at for end in (b"\n", b"\r") if (at := chunk.find(end)) >= 0), default=len(chunk))
        if self.is_text and self.run + first > LONGEST_LINE:
            raise InputError(f"{self.label} has a line longer than the limit of {LONGEST_LINE >> 20} MiB.")
        last = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        self.run = self.run + len(chunk) if last < 0 else len(chunk) - last - 1
        return chunk


def _scan(path: Path, label: str, encoding: str) -> None:
    """One quick pass, so that a file past a limit is refused before any of it is parsed."""
    "".encode(encoding)  # raises LookupError for a codec that is no text encoding
    decoder, size = codecs.getincrementaldecoder(encoding)(), 0
    with _bytes(path, label) as (file, position):
        guarded = Guarded(file, label)
        guarded.is_text = True
        while chunk := guarded.read():
            size += len(chunk)
            require_modest_expansion(label, size, position())
            if "\0" in decoder.decode(chunk):
                raise InputError(
                    f"{label} is no text table, Parquet file or xlsx workbook: it has NUL bytes."
                )
        decoder.decode(b"", final=True)
