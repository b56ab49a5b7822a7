"""A device that the user commands in its own words, such as a switch in front of a counter."""

from typing import Any, Self

from ..errors import InputError
from .clock import Clock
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


class Switch:
    """Connects as a counter does, and shares an adapter in the same way."""

    def __init__(self, address: Address, clock: Clock) -> None:
        self._port = Port(address, clock, _USUAL_BAUD)
        self._port.open()

    def send(self, command: str) -> None:
        """Sends `command` and a line feed, after dropping any reply to an earlier one."""
        check_command(command)
        self._port.discard()
        self._port.send(command)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._port.close()
