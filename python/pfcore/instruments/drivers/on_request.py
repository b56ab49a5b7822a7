"""Counters that make one measurement each time they are asked."""

import re
from abc import abstractmethod

from .driver import Driver


class OnRequest(Driver):
    """Keeps one request pending, so that the counter is armed while the host is busy."""

    request: str
    _asked_anew = False
    _stale = False

    @abstractmethod
    def take(self, line: str) -> bool:
        """Deals with `line`, if it has the form of the reply, and says whether it has."""

    def take_garbled(self) -> None:
        """Makes sure that nothing is pending, after a line that was probably the reply."""
        self.abandon()

    def begin(self) -> None:
        """The last step of `set_up`."""
        self._asked_anew, self._stale = True, False
        self.send(self.request)

    def abandon(self) -> None:
        """The first step of `set_up`: a pending request would hold up every command."""
        self.port.clear()

    def poll(self, timeout: float) -> None:
        if (line := self.port.read_line(timeout)) is None:
            return
        self._asked_anew = False
        if not self.take(line):
            self.skip(line)
            if not re.search("[0-9]", line):  # noise, with the reply still to come
                return
            self.take_garbled()
        if not self._asked_anew:  # as it is when `take` has set the counter up again
            self.begin()

    def deliver(self, texts: list[str], channel: str = "A") -> None:
        if not self._stale:
            super().deliver(texts, channel)

    def restart(self) -> None:
        self._stale = True
