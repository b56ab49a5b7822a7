"""A serial port, through pyserial."""

import errno
import time
from contextlib import suppress

from ...errors import InstrumentError
from .link import PATIENCE, Link

# pyserial sets the whole port up again whenever its time-out changes, so that stays fixed.
_WAIT = 0.02


class SerialLink(Link):
    def __init__(self, device: str, baud: int) -> None:
        import serial

        self._device = device
        try:
            # Without the lock, two programs would each get some of the bytes.
            self._serial = serial.Serial(
                device, baud, timeout=_WAIT, write_timeout=PATIENCE, exclusive=True
            )
        except Exception as error:  # termios.error passes through pyserial, and is no OSError
            raise InstrumentError(explain_failure_to_open(device, error)) from None

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._lost() from error

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        try:
            data = b""
            while not data and time.monotonic() < deadline:
                data = self._serial.read(1)
            return data + self._serial.read(self._serial.in_waiting)
        except OSError as error:
            if data:
                return data  # the next call meets the failure again
            raise self._lost() from error

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _lost(self) -> InstrumentError:
        return InstrumentError(f"lost {self._device} (is its cable plugged in?)")


def explain_failure_to_open(device: str, error: Exception) -> str:
    """The cause and the remedy. On Windows pyserial gives the cause only as text."""
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        from serial.tools.list_ports import comports

        ports = ", ".join(sorted(port.device for port in comports()))
        remedy = f"those present are {ports}" if ports else "none is present, so check the cable"
        return f"there is no serial port {device}; {remedy}"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"{device} is in use; close the terminal, logger or other pfcore that has it open"
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {device}; join the group that `ls -lL` shows for it, usually"
            " with `sudo usermod -aG dialout $USER`, and log in again"
        )
    return f"cannot use {device} as a serial port ({text}); check its name and --baud"
