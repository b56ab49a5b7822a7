"""Where an emulator is reached: a loopback socket or a pseudo-terminal. Nothing here waits."""

import os
import select
import shutil
import socket
import sys
import tempfile
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from ...errors import InputError, InstrumentError
from .wires import Wire

HAS_TERMINALS = sys.platform == "linux"
"""Elsewhere, a pseudo-terminal does not show in the same way that it has been opened."""

_MOST_UNSENT = 1 << 24


class Endpoint(ABC):
    address: str

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.connected = False
        self.unsent = bytearray()
        self.unread = 0
        """Bytes sent to the host that it has not yet read; kept true only in lock step."""

    @abstractmethod
    def waitables(self) -> list[int]:
        """The descriptors that become readable when `accept` or `receive` has work."""

    @abstractmethod
    def accept(self) -> bool:
        """Whether a host has newly connected."""

    @abstractmethod
    def receive(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> int: ...

    @abstractmethod
    def close(self) -> None: ...

    def cut(self) -> None:
        """Ends the connection, and allows another."""
        self.hang_up()

    def hang_up(self) -> None:
        self.connected = False
        self.unsent.clear()

    def send(self, data: bytes) -> None:
        if self.connected and len(self.unsent) < _MOST_UNSENT:
            self.unsent += data
        if self.unsent:
            try:
                written = self._write(bytes(self.unsent[: 1 << 18]))
            except BlockingIOError:
                return
            except OSError:
                self.hang_up()
                return
            self.unread += written
            del self.unsent[:written]


class Loopback(Endpoint):
    """Serves one host at a time; a new one takes over."""

    def __init__(self, wire: Wire, port: int = 0) -> None:
        super().__init__(wire)
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InstrumentError(f"cannot serve on port {port} ({error}); take another") from None
        self._listener.setblocking(False)
        self._peer: socket.socket | None = None
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"

    def waitables(self) -> list[int]:
        return [each.fileno() for each in (self._listener, self._peer) if each]

    def accept(self) -> bool:
        try:
            peer, _ = self._listener.accept()
        except OSError:
            return False
        self.hang_up()
        peer.setblocking(False)
        with suppress(OSError):
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peer, self.connected = peer, True
        return True

    def receive(self) -> bytes:
        try:
            data = self._peer.recv(1 << 16) if self._peer else b""
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self.hang_up()
        return data

    def hang_up(self) -> None:
        super().hang_up()
        if self._peer:
            self._peer.close()
            self._peer = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()

    def _write(self, data: bytes) -> int:
        return self._peer.send(data) if self._peer else 0


class Terminal(Endpoint):
    """Its address is a symbolic link, which stays the same when the cable is pulled."""

    def __init__(self, wire: Wire) -> None:
        if not HAS_TERMINALS:
            raise InputError("a serial port can be emulated only on Linux; use --link tcp")
        super().__init__(wire)
        self._path = Path(tempfile.mkdtemp(prefix="pfcore-")) / "tty"
        self.address = str(self._path)
        self._plug_in()

    def waitables(self) -> list[int]:
        return [self._master] if self.connected else []

    def accept(self) -> bool:
        if self.connected:
            return False
        poll = select.poll()
        poll.register(self._master, select.POLLHUP)
        self.connected = not poll.poll(0)  # hung up for as long as nobody has the other end open
        return self.connected

    def receive(self) -> bytes:
        try:
            return os.read(self._master, 1 << 16)
        except BlockingIOError:
            return b""
        except OSError:
            self.hang_up()
            return b""

    def cut(self) -> None:
        self.hang_up()
        former = self._master
        self._plug_in()
        os.close(former)

    def close(self) -> None:
        os.close(self._master)
        shutil.rmtree(self._path.parent, ignore_errors=True)

    def _write(self, data: bytes) -> int:
        return os.write(self._master, data)

    def _plug_in(self) -> None:
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(self._master, False)
        link = self._path.with_name("new")
        link.symlink_to(os.ttyname(slave))
        link.replace(self._path)
        os.close(slave)
