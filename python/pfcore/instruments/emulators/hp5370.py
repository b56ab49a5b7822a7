"""HP 5370B. How it reports an error is unconfirmed: here a faulty line stops its output."""

import re

from .instrument import Instrument

_CODE = re.compile(
    r" *(FN[1-4]|GT[1-4]|ST[1-9]|SS[1-5]|MD[1-4]|AR[12]|IN[1-4]|S[AO][12]|TB[01]|MR|[ST][LR]"
    r"|T[AO][+-]?[0-9]\.[0-9]+)\s*"
)
_FUNCTIONS = {"1": ("interval", "TI "), "3": ("frequency", "FREQ"), "4": ("period", "PER ")}
_GATES = {"1": 0.0, "2": 0.01, "3": 0.1, "4": 1.0}
_RESOLUTION = 5e-9 / 256


class Emulated(Instrument):
    gpib = 7
    dead_time = 0.02

    def power_on(self, now: float) -> None:
        super().power_on(now)
        self._settled = False
        self.measure, self._label = _FUNCTIONS["1"]
        self._failed = False

    def clear(self, now: float) -> None:
        super().clear(now)
        self.armed_at, self._failed = None, False

    def receive(self, line: str, now: float) -> None:
        self._failed = self._failed or bool(_CODE.sub("", line))
        for code in () if self._failed else _CODE.findall(line):
            if code == "MR":
                self.armed_at = now + self.dead_time
                continue
            self._settled = False
            if code.startswith("FN") and code[2] in _FUNCTIONS:
                self.measure, self._label = _FUNCTIONS[code[2]]
            elif code.startswith("GT"):
                self.gate = _GATES[code[2]]

    def finish(self, slot: int, now: float) -> None:
        if not self._settled:  # the first result after a change of settings is not to be trusted
            self._settled = True
            self.say(f"{self._label}={0: .11E}", now)
            return
        if (value := self.result(slot)) is None:  # it has no code for that
            self.armed_at = now + self.dead_time
            return
        if self.measure == "interval":
            value = round(value / _RESOLUTION) * _RESOLUTION
        self.report(f"{self._label}={value: .11E}", [slot], now, self.feed.fault(slot))
