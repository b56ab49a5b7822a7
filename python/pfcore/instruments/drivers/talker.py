"""Devices that print a line per event, unasked, and are never written to."""

from abc import abstractmethod
from typing import ClassVar

from ..readings import NoticeKind
from ..transports.port import Tail
from .driver import Driver

_QUIET = 0.1  # seconds without a byte, after which the next must begin a line


class Talker(Driver):
    accepts: ClassVar[tuple[str, ...]] = ()
    _gathered: dict[str, list[str]]

    @abstractmethod
    def take(self, line: str) -> None:
        """Deals with one whole line."""

    def is_whole(self, line: str) -> bool:
        """Whether the form of `line` proves that its beginning is there."""
        return line.startswith("#")

    def identify(self) -> None:
        # A port that opens in the middle of a number gives its tail, which is a number too.
        self.port.headless = not self.port.address.on_bus
        if self.port.headless and not self.port.receive(_QUIET):
            self.port.headless = False

    def set_up(self) -> None:
        """There is nothing to send."""

    def poll(self, timeout: float) -> None:
        self._gathered = {}
        while (line := self.port.read_line(timeout)) is not None:
            if isinstance(line, Tail) and not self.is_whole(line):
                self.skip(line, "may have begun before the port was listened to")
            else:
                self.take(line)
            if not self.port.has_line:
                break
        self._hand_out()

    def deliver(self, texts: list[str], channel: str = "A") -> None:
        """Lines that arrive together make one block."""
        self._gathered.setdefault(channel, []).extend(texts)

    def notice(self, kind: NoticeKind, text: str, count: int | None = None) -> None:
        self._hand_out()
        super().notice(kind, text, count)

    def _hand_out(self) -> None:
        for channel, texts in self._gathered.items():
            super().deliver(texts, channel)
        self._gathered = {}

    def restart(self) -> None:
        deadline = self.clock.monotonic() + 1.0
        while self.port.receive(0.0) and self.clock.monotonic() < deadline:
            pass
        self.poll(0.0)  # a banner among these lines still matters
        self.port.headless = self.port.mid_line

    def silence_causes(self) -> tuple[str, ...]:
        address = self.port.address
        speed = [f"it does not print at {address.baud or self.baud} baud"]
        return (
            "no pulses at its input",
            "it is off or has lost its reference clock",
            *(speed if address.kind == "serial" else ["it is not at this address"]),
        )
