"""Addresses as users write them, and the link that each stands for."""

import os
import re
from dataclasses import dataclass
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from ..._checks import whole
from ...errors import InputError
from ..clock import Clock
from .adapter import ADAPTER_BAUD, open_on_adapter
from .link import Link
from .serial_port import SerialLink
from .tcp import TcpLink
from .visa import VisaLink, is_stream

_FORMS = "give a serial device (/dev/ttyUSB0, COM3), tcp://HOST:PORT or a VISA resource"
_LAST_GPIB_ADDRESS = 30
_FASTEST_BAUD = 100_000_000


@dataclass(frozen=True)
class Address:
    kind: Literal["serial", "tcp", "visa"]
    text: str
    gpib: int | None
    baud: int | None

    @classmethod
    def parse(cls, address: Any, *, gpib: Any = None, baud: Any = None) -> Self:
        text = os.fspath(address) if isinstance(address, os.PathLike) else address
        if not isinstance(text, str) or not text.strip() or not text.isprintable():
            raise InputError(f"{address!r} is not an address; {_FORMS}")
        if gpib is not None and (gpib := whole(gpib, "gpib", least=0)) > _LAST_GPIB_ADDRESS:
            raise InputError(f"gpib must be from 0 to {_LAST_GPIB_ADDRESS}, not {gpib}")
        if baud is not None and (baud := whole(baud, "baud")) > _FASTEST_BAUD:
            raise InputError(f"baud must be a serial speed such as 9600 or 115200, not {baud}")
        text = _without_prologix_session(text.strip(), gpib)
        if text.lower().startswith("tcp://"):
            _host_and_port(text)
            parsed = cls("tcp", text, gpib, baud)
        elif "://" in text or re.fullmatch(r"[\w.-]+:[0-9]+", text):
            raise InputError(f"{text!r} is not an address; {_FORMS}")
        else:
            parsed = cls("visa" if "::" in text else "serial", text, gpib, baud)
        if gpib is not None and parsed.kind == "visa" and not is_stream(text):
            raise InputError(f"{text} already names the instrument; leave out gpib")
        if baud is not None and parsed.kind != "serial" and not text.upper().startswith("ASRL"):
            raise InputError(f"{text} is not a serial port; leave out baud")
        return parsed

    @property
    def on_bus(self) -> bool:
        """Whether the instrument is addressed to talk and listen, as on GPIB."""
        return self.gpib is not None or (self.kind == "visa" and not is_stream(self.text))

    def open(self, clock: Clock, usual_baud: int) -> Link:
        if self.gpib is None:
            return self._connect(clock, self.baud or usual_baud)
        key = os.path.realpath(self.text) if self.kind == "serial" else self.text.lower()
        return open_on_adapter(
            key,
            self.text,
            self.gpib,
            clock,
            lambda: self._connect(clock, self.baud or ADAPTER_BAUD),
        )

    def _connect(self, clock: Clock, baud: int) -> Link:
        if self.kind == "tcp":
            link: Link = TcpLink(*_host_and_port(self.text))
        else:
            link = (SerialLink if self.kind == "serial" else VisaLink)(self.text, baud)
        return clock.pace(link, self.text)

    def __str__(self) -> str:
        return self.text if self.gpib is None else f"{self.text}, GPIB address {self.gpib}"


def _host_and_port(text: str) -> tuple[str, int]:
    try:
        parts = urlsplit(text)
        extras = parts.path.strip("/") or parts.query or parts.fragment or parts.username
        if parts.hostname and parts.port and not extras:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(
        f"{text!r} is not tcp://HOST:PORT; a Prologix adapter has port 1234, a 53230A port 5025"
    )


def _without_prologix_session(text: str, gpib: int | None) -> str:
    """The plain address behind a Prologix resource of pyvisa-py.

    Its own session asks the adapter to read only once after each write, and only up to EOI,
    which loses the readings of counters that talk unasked.
    """
    match = re.fullmatch(r"(?i)PRLGX-(TCPIP|ASRL)[0-9]*::(.+?)(?:::([0-9]+))?::INTFC", text)
    if not match:
        return text
    if gpib is None:
        raise InputError(f"{text} is an adapter; give the counter's GPIB address with --gpib")
    return f"tcp://{match[2]}:{match[3] or 1234}" if match[1].upper() == "TCPIP" else match[2]
