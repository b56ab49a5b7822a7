"""A plain TCP connection."""

import socket

from ...errors import InstrumentError
from .link import PATIENCE, Link

# A talker is never written to, so only these probes can show that its peer has gone.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4}


class TcpLink(Link):
    def __init__(self, host: str, port: int) -> None:
        self._name = f"{host}:{port}"
        try:
            self._socket = socket.create_connection((host, port), timeout=PATIENCE)
        except (socket.gaierror, UnicodeError):
            raise InstrumentError(
                f"no host is called {host!r}; check the name, or give its IP address"
            ) from None
        except ConnectionRefusedError:
            raise InstrumentError(
                f"{self._name} refuses the connection; check the port (1234 on a Prologix adapter,"
                " 5025 on a 53230A) and that no other program is connected"
            ) from None
        except OSError as error:
            raise InstrumentError(
                f"cannot reach {self._name} ({error}); check the address, the cable and the power"
            ) from None
        # Commands are short and each waits for the last, so Nagle's delay would set the pace.
        options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        options += [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)]
        options += [
            (socket.IPPROTO_TCP, getattr(socket, name), value)
            for name, value in _KEEPALIVE.items()
            if hasattr(socket, name)
        ]
        try:
            for option in options:
                self._socket.setsockopt(*option)
        except OSError as error:
            self.close()
            raise self._lost(error) from None

    def write(self, data: bytes) -> None:
        try:
            self._socket.settimeout(PATIENCE)
            self._socket.sendall(data)
        except OSError as error:
            raise self._lost(error) from None

    def read(self, timeout: float) -> bytes:
        try:
            self._socket.settimeout(timeout)
            data = self._socket.recv(1 << 18)
        except BlockingIOError:
            return b""
        except OSError as error:
            # Failed keep-alive probes raise TimeoutError too, but with an error number.
            if isinstance(error, TimeoutError) and error.errno is None:
                return b""
            raise self._lost(error) from None
        if not data:
            raise self._lost("the other end closed it")
        return data

    def close(self) -> None:
        self._socket.close()

    def _lost(self, cause: object) -> InstrumentError:
        return InstrumentError(f"lost the connection to {self._name} ({cause})")
