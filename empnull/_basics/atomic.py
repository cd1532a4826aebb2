"""Write a file whole or not at all."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_MOST_LINKS = 8


def descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """The open file that a path such as /dev/stdout stands for. It may be a log that is appended to."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if match := re.fullmatch(r"(?:/dev|/proc/self)/fd/(\d+)", name):
            return int(match[1])
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether this is an open file, a device or a pipe, none of which can be replaced."""
    return descriptor_of(path) is not None or (Path(path).exists() and not Path(path).is_file())


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Yield a file to write to: a stream itself, or what replaces a file if the block succeeds."""
    if _is_stream(path):
        descriptor = descriptor_of(path)
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            yield stream
    else:
        with replacing(path) as temporary, temporary.open("wb") as file:
            yield file


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, and move it onto ``path`` if the block succeeds."""
    if _is_stream(path):
        with tempfile.TemporaryDirectory(prefix="empnull-") as folder:
            yield Path(folder) / Path(path).name
            with writing(path) as stream, (Path(folder) / Path(path).name).open("rb") as whole:
                shutil.copyfileobj(whole, stream)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        try:
            temporary.touch(exist_ok=False)
        except OSError as error:
            raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
