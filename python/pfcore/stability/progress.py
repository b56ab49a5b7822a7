"""Announces a long computation before it starts, and shows how far it has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Update: TypeAlias = Callable[[float], object]
Reporter: TypeAlias = Callable[[str, float], AbstractContextManager[Update]]
"""Given what is computed and the seconds expected, yields what takes the fraction done."""

LONG_SECONDS = 10.0


@contextmanager
def on_standard_error(job: str, seconds: float) -> Iterator[Update]:
    """One line that is rewritten on a terminal; elsewhere a line for each tenth."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    steps, started, shown = 1000 if on_terminal else 10, time.monotonic(), 0

    def say(text: str, end: str = "\n") -> None:
        if sys.stderr is not None:
            print(text, end=end, file=sys.stderr, flush=True)

    def update(done: float) -> None:
        nonlocal shown
        if int(done * steps) > shown:
            shown = int(done * steps)
            left = (time.monotonic() - started) * (1 - done) / done
            line = f"{job}: {done:.1%} done, about {_roughly(left)} left"
            say(*((f"\r{line}\x1b[K", "") if on_terminal else (line,)))

    say(f"{job} will take about {_roughly(seconds)}; Ctrl-C stops it.")
    try:
        yield update
    finally:
        if on_terminal and shown:
            say("\r\x1b[K", end="")


_reporter: ContextVar[Reporter] = ContextVar("reporter", default=on_standard_error)


@contextmanager
def reporting(reporter: Reporter) -> Iterator[None]:
    """Within this block, `reporter` shows the long computations."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


def watching(job: str, seconds: float) -> AbstractContextManager[Update]:
    """The present reporter's view of `job`."""
    return _reporter.get()(job, seconds)


def _roughly(seconds: float) -> str:
    for unit, size in ("days", 86400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"
