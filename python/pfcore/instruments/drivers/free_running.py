"""Counters from before SCPI that send reading after reading while addressed to talk."""

import re
from typing import ClassVar

from .driver import Driver


class FreeRunning(Driver):
    """Each reading names what was measured, so a wrong label shows that the set-up is lost."""

    gpib_only = True
    highest_level = 5.1
    reading: ClassVar[re.Pattern[str]]
    """Captures the label and the number at the end of a line; junk may precede them."""
    labels: ClassVar[dict[str, str]]
    """By what is measured."""
    overflow_labels: ClassVar[tuple[str, ...]] = ()

    def poll(self, timeout: float) -> None:
        if (line := self.port.read_line(timeout)) is None:
            return
        if not (match := self.reading.search(line)):
            self.skip(line)
        elif match[1] in self.overflow_labels:
            self.deliver(["nan"])
        elif match[1] == self.labels[self.settings.measure]:
            self.deliver([match[2]])
        else:
            self.recover(f"it sent {match[0]!r}")

    def restart(self) -> None:
        self.send("RE")
        self.port.discard()
