"""Racal-Dana 1992."""

import math
import re

from .instrument import Instrument

_MEASURES = {"FA": "frequency", "PA": "period", "TI": "interval"}
_PLAIN = re.compile("[AB](AC|DC|HI|LI|PS|NS|AD|AE|MN|AU)|AF[DE]|BC[SC]|[MD][DE]|SF[DE]|Q[0-7]")
_BAD_NUMBER, _SYNTAX = 4, 5


class Emulated(Instrument):
    gpib = 14
    dead_time = 0.05

    def power_on(self, now: float) -> None:
        self._function, self.measure, self.gate = "FA", "frequency", 0.1
        self._continuous = True
        self._error = 0
        self._restart(now)

    def status(self) -> int:
        return 0x10 * bool(self.outbox) + (0x20 + self._error if self._error else 0)

    def receive(self, line: str, now: float) -> None:
        # A line runs up to its faulty code, and the next good one clears the error.
        for code in line.upper().split():
            self._error = self._obey(code, now)
            if self._error:
                return

    def finish(self, slot: int, now: float) -> None:
        if (value := self.result(slot)) is not None:  # an overflow gives no output
            self.outbox.clear()
            places = 9 if self.measure == "interval" else 12
            text = _text(self._function, round(value, places))
            self.report(text, [slot], now, self.feed.fault(slot))
        self.armed_at = now + self.dead_time if self._continuous else None

    def _obey(self, code: str, now: float) -> int:
        if code == "IP":
            self.power_on(now)
        elif code == "RUT":
            self._restart(now)
            self.say(_text("UT", 1992), now)
        elif code in _MEASURES:
            self._function, self.measure = code, _MEASURES[code]
            self._restart(now)
        elif code in ("T0", "T1", "RE"):
            self._continuous = self._continuous if code == "RE" else code == "T0"
            self._restart(now)
        elif code == "T2":
            self.armed_at = now
        elif number := re.fullmatch(r"(SL[AB]|SRS)([+-]?[0-9]{1,9}(?:\.[0-9]*)?)", code):
            value = float(number[2])
            if not (3 <= value <= 10 if number[1] == "SRS" else abs(value) <= 5.1):
                return _BAD_NUMBER
            if number[1] == "SRS":
                self.gate = 10.0 ** (max(value, 6) - 9)
        elif not _PLAIN.fullmatch(code):
            return _SYNTAX
        return 0

    def _restart(self, now: float) -> None:
        self.outbox.clear()
        self.armed_at = now if self._continuous else None


def _text(code: str, value: float) -> str:
    power = 3 * math.floor(math.log10(value) / 3) if value else 0
    mantissa = value / 10.0**power
    return f"{code}{mantissa:+013.{11 - len(f'{mantissa:.0f}')}f}E{power:+03d}"
