"""A device that the user commands in its own words, such as a switch in front of a counter."""

from typing import Any, Self

from ..errors import InputError
from .clock import HOST, Clock
from .transports import Address
from .transports.port import Port

_USUAL_BAUD = 9600
_LONGEST_COMMAND = 120  # an AR488 holds 128 bytes a line


def check_command(command: Any) -> str:
    """`command`, if it is one line that can reach the device as nothing but text."""
    if not (isinstance(command, str) and command.isascii() and command.isprintable()):
        raise InputError(f"a command must be one line of printable ASCII, not {command!r}")
    if not 0 < len(command.strip()) <= len(command) <= _LONGEST_COMMAND:
        raise InputError(f"a command must have 1 to {_LONGEST_COMMAND} characters, not {command!r}")
    return command


def open_switch(
    address: str, *, gpib: int | None = None, baud: int | None = None, clock: Clock | None = None
) -> "Switch":
    """Connects as `open_counter` does, and shares an adapter in the same way."""
    return Switch(Port(Address.parse(address, gpib=gpib, baud=baud), clock or HOST, _USUAL_BAUD))


class Switch:
    def __init__(self, port: Port) -> None:
        self._port = port
        port.open()

    def send(self, command: str) -> None:
        """Sends `command` and a line feed, after dropping any reply to an earlier one."""
        check_command(command)
        self._port.discard()
        self._port.send(command)

    def read_line(self, timeout: float) -> str | None:
        """The next line that the device sends, or None after `timeout` seconds."""
        return self._port.read_line(timeout)

    def reconnect(self) -> None:
        self._port.close()
        self._port.open()

    def close(self) -> None:
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
