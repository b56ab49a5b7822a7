"""Where a counter takes its time from, so that an emulator can put its own in place."""

import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .transports.link import Link


# `time.monotonic` stands still while Linux or macOS sleeps. On Windows it goes on.
_COUNTING_SLEEP: int | None = getattr(
    time, "CLOCK_MONOTONIC" if sys.platform == "darwin" else "CLOCK_BOOTTIME", None
)


class Clock:
    """The host's time."""

    def monotonic(self) -> float:
        """Seconds that never step, and go on while the host sleeps."""
        return time.monotonic() if _COUNTING_SLEEP is None else time.clock_gettime(_COUNTING_SLEEP)

    def time(self) -> float:
        """UTC, as seconds since 1970."""
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def pace(self, link: "Link", address: str) -> "Link":
        """`link`, with its time-outs running on this clock."""
        return link


HOST = Clock()
