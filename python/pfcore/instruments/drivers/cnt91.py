"""Pendulum CNT-91, and the CNT-90 for intervals."""

import re

from .ieee488 import INTEGER, POWER_ON, SIGNED, SingleShot

_ARRAYS = {"period": "PER", "frequency": "FREQ"}
_ARRAY_SECONDS = 60.0
_ARRAY_SIZES = (4, 10_000)
_ARRAY = re.compile(f"({SIGNED}(?:,{SIGNED})*+);{INTEGER}")


class Cnt91(SingleShot):
    """Periods and frequencies come back to back within an array, and with a pause between two.

    No source confirms how to read an array while it is being measured.
    """

    title = "Pendulum CNT-91"
    known_as = "CNT-?9[01]"
    accepts = ("gate",)
    gates = (1e-5, 1000.0)
    gpib_only = True
    request = ":READ?;*ESR?"
    result = SIGNED
    dead_time = 0.01

    def commands(self) -> list[str]:
        measure, gate = self.settings.measure, self.settings.gate
        self.gap_free = self.buffered = gate is not None
        if gate is None:
            self.request, self.warm_up = Cnt91.request, 0.0
            return ["*RST", ":FORM ASC", ":CONF:TINT (@1),(@2)"]
        self._size = min(max(round(_ARRAY_SECONDS / gate), _ARRAY_SIZES[0]), _ARRAY_SIZES[1])
        self.request = f":INIT;*WAI;:FETC:ARR? {self._size};*ESR?"
        self.warm_up = (self._size + 2) * gate
        return [
            "*RST",
            ":FORM ASC",
            f":CONF:ARR:{_ARRAYS[measure]}:BTB {self._size},(@1)",
            ":FORM:TINF OFF",
            ":INIT:CONT 0",
            f":ACQ:APER {gate:.9g}",
        ]

    def take(self, line: str) -> bool:
        array = _ARRAY.fullmatch(line)
        if not self.buffered or (array and int(array[2]) & POWER_ON):
            return super().take(line)
        if array and len(texts := array[1].split(",")) == self._size:
            self.deliver(texts)
        elif status := re.search(f"(?:^|;){INTEGER}", line):
            if int(status[1]) & POWER_ON:
                self.recover("its power-on bit is set")
                return True
            self.skip(line, "is not a whole array")
        else:
            self.skip(line)
            return False
        self.notice("lost", f"the counter pauses after each array of {self._size} readings")
        return True

    def restart(self) -> None:
        if self.buffered:
            self.set_up()
        else:
            super().restart()
