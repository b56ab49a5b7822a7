"""Lines of text over a link that can be opened again."""

import re
from collections import deque

from ...errors import InstrumentError
from ..clock import Clock
from .address import Address
from .link import Link

_LONGEST_LINE = 1 << 20
_LINE_END = re.compile(rb"[\r\n]+")
_PRINTABLE = re.compile(rb"[!-~]")
_PAUSE = 0.05  # longer than a serial adapter holds bytes back


class Tail(str):
    """A line whose beginning may have been missed."""


class Port:
    """Blank lines, and noise between lines, are dropped.

    Attributes:
        headless: Whether the line that is arriving, or is about to, is to be a `Tail`.
    """

    def __init__(self, address: Address, clock: Clock, usual_baud: int) -> None:
        self.address = address
        self.clock = clock
        self._usual_baud = usual_baud
        self._link: Link | None = None
        self._lines: deque[str] = deque()
        self._unfinished = bytearray()
        self._overlong = self.headless = False
        self.last_heard = 0.0

    @property
    def link(self) -> Link:
        if self._link is None:
            raise InstrumentError(f"the connection to {self.address} is closed")
        return self._link

    @property
    def mid_line(self) -> bool:
        """Whether a line has begun to arrive."""
        return bool(self._unfinished)

    @property
    def has_line(self) -> bool:
        """Whether `read_line` can answer from what has been received."""
        return bool(self._lines)

    def open(self) -> None:
        self._forget()
        self._link = self.address.open(self.clock, self._usual_baud)

    def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()

    def send(self, command: str, end: str = "\n") -> None:
        self.link.write(f"{command}{end}".encode("ascii"))

    def read_line(self, timeout: float) -> str | None:
        """The next line that is not blank, stripped. A part of one is kept for the next call."""
        deadline = self.clock.monotonic() + timeout
        while not self._lines:
            self.receive(max(deadline - self.clock.monotonic(), 0.0))
            if not self._lines and self.clock.monotonic() >= deadline:
                return None
        return self._lines.popleft()

    def receive(self, timeout: float) -> bool:
        """Takes in the next bytes, and says whether any came."""
        if not (data := self.link.read(timeout)):
            return False
        now = self.clock.monotonic()
        # Stray bytes that stand alone are noise between lines. Directly before a line they may
        # be its first digit, garbled, and so they stay and spoil it.
        stray = self._unfinished and not _PRINTABLE.search(self._unfinished)
        if stray and now - self.last_heard > _PAUSE:
            self._begin_line()
        self.last_heard = now
        *ends, rest = _LINE_END.split(data)
        for end in ends:
            line = (self._unfinished + end).strip(b" \t").decode("ascii", "replace")
            if self._overlong:
                self._lines.append("(an endless line)")
            elif line:
                self._lines.append(Tail(line) if self.headless else line)
            self._begin_line()
        self._unfinished += rest
        if len(self._unfinished) > _LONGEST_LINE:
            del self._unfinished[1:]
            self._overlong = True
        return True

    def discard(self) -> None:
        """Drops all that has been received."""
        self.link.discard()
        self._forget()

    def clear(self) -> None:
        """As `discard`, after a device clear."""
        self.link.clear()
        self._forget()

    def _forget(self) -> None:
        self._lines.clear()
        self._begin_line()

    def _begin_line(self) -> None:
        self._unfinished.clear()
        self._overlong = self.headless = False
