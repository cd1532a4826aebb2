"""The bytes of a table: its container, its compression, its encoding, and the limits on them."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from empnull._basics.errors import InputError
from empnull.adapters._io import compression

LONGEST_LINE = 4 << 20  # bytes; a table of ten thousand columns needs a twentieth of it
# Real tables shrink at most twentyfold. Anything may unpack to the first size, whatever its ratio.
FREE_SIZE, MOST_EXPANSION = 128 << 20, 100
_CHUNK = 1 << 20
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


def as_utf8(path: Path, label: str, encoding: str | None, scratch: Path) -> tuple[Path, str | None]:
    """The file itself, or a copy that was unpacked and recoded; and the encoding, if that is a guess."""
    with _bytes(path, label) as (file, _):
        start = file.read(4096)
    named = encoding or next((name for mark, name in _MARKS if start.startswith(mark)), _wide(start))
    for candidate in [named] if named else ["utf-8", "cp1252", "latin-1"]:
        try:
            plain = _scan(path, label, candidate, scratch)
        except UnicodeError as error:
            reason = str(error)
        except LookupError:
            raise InputError(f"Unknown encoding {candidate!r}.") from None
        else:
            return plain, None if named or candidate == "utf-8" else candidate
    raise InputError(f"{label} is not valid {named} ({reason}). Name its encoding with --encoding.")


@contextmanager
def _bytes(path: Path, label: str) -> Iterator[tuple[Any, Callable[[], int]]]:
    with path.open("rb") as raw:
        start = raw.read(10)
        raw.seek(0)
        unpack = next(
            (opener for mark, opener in compression.OPENERS.items() if start.startswith(mark)), None
        )
        if compression.lacks_its_end(raw):
            raise InputError(
                f"{label} is a truncated bgzip file: it lacks the marker that ends one, so rows are"
                " missing. Copy or download it again."
            )
        if unpack is None:
            yield raw, raw.tell
            return
        with unpack(raw) as file:
            yield _Unpacked(file, label), raw.tell


class _Unpacked:
    def __init__(self, file: Any, label: str) -> None:
        self.file, self.label = file, label

    def read(self, size: int, /) -> bytes:
        try:
            return bytes(self.file.read(size))
        except compression.ERRORS as error:
            raise InputError(f"{self.label} is a damaged or truncated compressed file: {error}") from None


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
            self.is_text = not chunk.startswith((*compression.OPENERS, *_CONTAINERS))
        first = min((at for end in (b"\n", b"\r") if (at := chunk.find(end)) >= 0), default=len(chunk))
        if self.is_text and self.run + first > LONGEST_LINE:
            raise InputError(f"{self.label} has a line longer than the limit of {LONGEST_LINE >> 20} MiB.")
        last = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        self.run = self.run + len(chunk) if last < 0 else len(chunk) - last - 1
        return chunk


def _scan(path: Path, label: str, encoding: str, scratch: Path) -> Path:
    """One quick pass, so that a file past a limit is refused before any of it is parsed."""
    "".encode(encoding)  # raises LookupError for a codec that is no text encoding
    decoder, size = codecs.getincrementaldecoder(encoding)(), 0
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    with _bytes(path, label) as (file, position), ExitStack() as stack:
        plain = path if is_utf8 and not isinstance(file, _Unpacked) else scratch / "text"
        copy = None if plain == path else stack.enter_context(plain.open("wb"))
        guarded = Guarded(file, label)
        guarded.is_text = True
        while chunk := guarded.read():
            size += len(chunk)
            require_modest_expansion(label, size, position())
            text = decoder.decode(chunk)
            if "\0" in text:
                raise InputError(
                    f"{label} is no text table, Parquet file or xlsx workbook: it has NUL bytes."
                )
            if copy is not None:
                copy.write(chunk if is_utf8 else text.encode())
        decoder.decode(b"", final=True)
    return plain
