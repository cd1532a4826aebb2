"""A progress bar for long work, on a terminal only."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import TypeVar

PATIENCE = 0.5  # seconds of work before a bar appears
_STEPS = 1000
_Item = TypeVar("_Item")


def tracked(items: Iterable[_Item], label: str, done: Callable[[_Item], float]) -> Iterator[_Item]:
    """The items, with a bar that shows the share ``done`` after each."""
    start, bar = time.monotonic(), None
    with ExitStack() as stack:
        for item in items:
            yield item
            if bar is None and sys.stderr and sys.stderr.isatty() and time.monotonic() - start >= PATIENCE:
                import click

                bar = stack.enter_context(click.progressbar(length=_STEPS, label=label, file=sys.stderr))
            if bar is not None:
                bar.update(round(done(item) * _STEPS) - bar.pos)
