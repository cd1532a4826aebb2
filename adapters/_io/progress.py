"""A progress bar for long work, on a terminal or in a notebook."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

PATIENCE = 0.5  # seconds of work before a bar appears
_Item = TypeVar("_Item")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that shows the share that is done. The bar is gone afterwards."""
    start, shown = time.monotonic(), ""
    is_watched = sys.stderr and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))

    def show(done: float) -> None:
        nonlocal shown
        line = f"{label} [{'#' * round(30 * done):<30}] {done:.0%}"
        if is_watched and line != shown and time.monotonic() - start >= PATIENCE:
            print("\r" + (shown := line), end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print("\r" + " " * len(shown), end="\r", file=sys.stderr, flush=True)


def tracked(items: Iterable[_Item], label: str, done: Callable[[_Item], float]) -> Iterator[_Item]:
    """The items, with a bar that shows the share ``done`` after each."""
    with progress(label) as show:
        for item in items:
            yield item
            show(done(item))
