"""A progress bar for long work, on a terminal only."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack

import click

from empnull.adapters._tables.batch import Batch

PATIENCE = 0.5  # seconds of work before a bar appears
_STEPS = 1000


def tracked(batches: Iterator[Batch], label: str) -> Iterator[Batch]:
    start, bar = time.monotonic(), None
    with ExitStack() as stack:
        for batch in batches:
            yield batch
            if bar is None and sys.stderr.isatty() and time.monotonic() - start >= PATIENCE:
                bar = stack.enter_context(click.progressbar(length=_STEPS, label=label, file=sys.stderr))
            if bar is not None:
                bar.update(round(batch.done * _STEPS) - bar.pos)
