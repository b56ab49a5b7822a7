"""Any VISA resource, through pyvisa."""

import math
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ...errors import InputError, InstrumentError
from .link import PATIENCE, Link
from .serial_port import explain_failure_to_open

_SHORT_LINE = 64
_LONGEST_REPLY = 1 << 20
_OTHER_LIBRARY = "or set PYVISA_LIBRARY=@ivi to use an installed vendor VISA"
_BACK_ENDS = {
    "GPIB": "a GPIB card needs linux-gpib or its maker's driver, and `pip install gpib-ctypes`",
    "USB": "USB needs libusb, `pip install pyusb` and permission for the device",
}


def is_stream(resource: str) -> bool:
    """Whether the resource is a bare socket or serial port, which has no bus messages."""
    return re.search(r"(?i)^ASRL|::SOCKET$", resource) is not None


class VisaLink(Link):
    def __init__(self, name: str, baud: int) -> None:
        self._name = name
        self._stream = is_stream(name)
        self._resource = _open(name)
        self._timeout: float | None = None
        # pyvisa-py 0.8.1 does not pass the termination character to linux-gpib, so it would wait
        # for an EOI that old counters never send. Their short lines are read byte by byte.
        self._bytewise = {"GPIB": _SHORT_LINE, "ASRL": math.inf}.get(name[:4].upper(), 0)
        self._column = 0
        try:
            with self._guarded():
                self._resource.read_termination = "\n"
                if name.upper().startswith("ASRL"):
                    self._resource.baud_rate = baud
        except InstrumentError:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        with self._guarded():
            self._allow(PATIENCE)
            self._resource.write_raw(data)

    def read(self, timeout: float) -> bytes:
        # pyvisa drops the bytes of a read that times out, and the tail of a number is a number.
        # So only a read of one byte may time out; the rest of its line must then follow.
        with self._guarded():
            first = self._first_byte(timeout)
            self._column = 0 if first == b"\n" else self._column + len(first)
            if not first or self._column <= self._bytewise:
                return first
            self._column = 0
            self._allow(PATIENCE)
            # In one piece: a reply that fills its last piece exactly makes pyvisa wait for more.
            return first + bytes(self._resource.read_raw(_LONGEST_REPLY))

    def discard(self) -> None:
        if self._stream:  # on a bus, nothing is received before it is asked for
            super().discard()

    def clear(self) -> None:
        if self._stream:
            self.discard()
            return
        with self._guarded():
            self._allow(PATIENCE)
            self._resource.clear()

    def status(self) -> int:
        with self._guarded():
            self._allow(PATIENCE)
            return int(self._resource.read_stb())

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()

    def _first_byte(self, timeout: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        self._allow(timeout)
        try:
            return bytes(self._resource.read_bytes(1))
        except VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            return b""

    def _allow(self, seconds: float) -> None:
        # At least 1 ms, since VISA takes less as a call not to wait for the device at all.
        if seconds != self._timeout:
            self._resource.timeout = max(math.ceil(seconds * 1000), 1)
            self._timeout = seconds

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # back ends let socket, RPC and USB errors through as they are
            raise InstrumentError(
                f"no connection to {self._name} ({error}); check the address and the cable"
            ) from None


def _open(name: str) -> Any:
    import pyvisa

    try:
        pyvisa.rname.parse_resource_name(name)
    except pyvisa.rname.InvalidResourceName:
        raise InputError(
            f"{name!r} is not a VISA resource, such as GPIB0::3::INSTR or TCPIP::HOST::INSTR"
        ) from None
    library = os.environ.get("PYVISA_LIBRARY") or "@py"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyvisa-py warns of every bus that it cannot offer
        try:
            manager = pyvisa.ResourceManager(library)
        except (ValueError, OSError) as error:
            raise InstrumentError(
                f"the VISA back end {library} cannot be loaded ({_first_line(error)});"
                f" `pip install pyvisa-py` and unset PYVISA_LIBRARY, {_OTHER_LIBRARY}"
            ) from None
        try:
            return manager.open_resource(name, open_timeout=int(PATIENCE * 1000))
        except Exception as error:  # pyvisa-py raises even a bare Exception here
            raise InstrumentError(_explain(name, error)) from None


def _explain(name: str, error: Exception) -> str:
    if name.upper().startswith("ASRL") and isinstance(error, OSError):
        return explain_failure_to_open(name[4:].partition("::")[0], error)
    needs = [need for bus, need in _BACK_ENDS.items() if name.upper().startswith(bus)]
    remedy = f"{needs[0]}; {_OTHER_LIBRARY}" if needs else "check the address and the cable"
    return f"cannot open {name} ({_first_line(error)}); {remedy}"


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
