"""Adds up the shares of the job that are done, for an estimate of the time left."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from .. import _core
from .._units import counted
from ..stability.progress import Update, watching

# Rough rates of one core in bytes of input a second. They only weigh the stages and give the
# first estimate; from then on the clock decides.
_PARSING = 200e6
_DERIVING = 400e6
_REVISITING = 2e9

FILE_COST = 2_000_000
"""Bytes that take as long to parse as it takes to work out a file's layout."""

_PAUSE = 0.2
"""Seconds between reports."""


class Progress:
    """Takes shares of the job as they are done.

    Attributes:
        parsing: The share of the job that parsing takes.
    """

    def __init__(self, parsing: float, update: Update | None) -> None:
        self.parsing = parsing
        self._update = update
        self._done = 0.0
        self._reported = time.monotonic()

    def advance(self, share: float) -> None:
        self._done += share
        if self._update and time.monotonic() > self._reported + _PAUSE:
            self._reported = time.monotonic()
            self._update(min(self._done, 1.0))


@contextmanager
def tracking(new: list[int], sizes: list[int], *, shown: bool) -> Iterator[Progress]:
    """For a job on files of `sizes` bytes, of which those in `new` must be parsed."""
    parsing = (sum(new) + FILE_COST * len(new)) / _PARSING
    seconds = parsing + sum(new) / _DERIVING + (sum(sizes) + 1) / _REVISITING
    if not shown:
        yield Progress(parsing / seconds, None)
        return
    job = f"Reprocessing {counted(len(sizes), 'file')} ({len(new):,} new)"
    with watching(job, max(seconds / _core.settings.threads(), 1)) as update:
        yield Progress(parsing / seconds, update)
