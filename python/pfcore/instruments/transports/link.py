"""What every transport offers."""

import time
from abc import ABC, abstractmethod

from ...errors import InstrumentError

PATIENCE = 5.0
"""Seconds allowed for what should happen at once: connecting, writing, a reply to a query."""


class Link(ABC):
    """Bytes to and from one instrument. A lost connection raises `InstrumentError`."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Sends one message, which ends with a line feed."""

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """Whatever comes first, which may be part of a line; nothing after `timeout` seconds."""

    @abstractmethod
    def close(self) -> None:
        """Never raises, whatever has become of the connection."""

    def discard(self) -> None:
        """Drops the bytes that have already been received."""
        deadline = time.monotonic() + 1.0  # a fast talker never pauses
        while self.read(0.0) and time.monotonic() < deadline:
            pass

    def clear(self) -> None:
        """Sends a device clear, where the bus has one, and drops what has been received."""
        self.discard()

    def status(self) -> int:
        """The status byte, by serial poll."""
        raise InstrumentError("a serial poll needs GPIB")
