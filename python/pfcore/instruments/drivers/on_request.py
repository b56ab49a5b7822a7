"""Counters that make one measurement each time they are asked."""

from abc import abstractmethod

from .driver import Driver


class OnRequest(Driver):
    """Keeps one request pending, so that the counter is armed while the host is busy."""

    request: str
    _pending = False
    _stale = False

    @abstractmethod
    def take(self, line: str) -> bool:
        """Deals with `line`, and says whether it was the reply, however garbled."""

    def begin(self) -> None:
        """The last step of `set_up`."""
        self._pending, self._stale = True, False
        self.send(self.request)

    def abandon(self) -> None:
        """The first step of `set_up`: a pending request would hold up every command."""
        self._pending = False
        self.port.clear()

    def poll(self, timeout: float) -> None:
        if (line := self.port.read_line(timeout)) is None:
            return
        self._pending = False
        answered = self.take(line)
        if self._pending:  # `take` has set the counter up again
            return
        if answered:
            self.begin()
        self._pending = True

    def deliver(self, texts: list[str], channel: str = "A") -> None:
        if not self._stale:
            super().deliver(texts, channel)

    def restart(self) -> None:
        self._stale = True
