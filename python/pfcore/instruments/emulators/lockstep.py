"""Virtual time, which moves only while the host waits.

The bytes still cross a real socket or pseudo-terminal, but the emulator runs in the thread of
the host, between its calls. So a run is as fast as the two can talk, gives the same result every
time, and has no gap that was not asked for, however loaded the machine is.
"""

import select
import time
from collections.abc import Callable

from ...errors import InstrumentError
from ..clock import Clock
from ..transports.link import Link
from .bench import Bench
from .endpoints import Endpoint

_REAL_PATIENCE = 60.0
_TICK = 1e-6  # every wait takes some time, so that a loop up to a deadline ends


class VirtualClock(Clock):
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._epoch = time.time()

    def monotonic(self) -> float:
        return self._bench.now

    def time(self) -> float:
        return self._epoch + self._bench.now

    def sleep(self, seconds: float) -> None:
        with self._bench.lock:
            self._bench.run_until(self._bench.now + max(seconds, _TICK))

    def pace(self, link: Link, address: str) -> Link:
        for endpoint in self._bench.endpoints:
            port = endpoint.address.rpartition(":")[2]
            if endpoint.address in address or address.upper().endswith(f"::{port}::SOCKET"):
                return _LockStep(link, self._bench, endpoint)
        link.close()
        raise InstrumentError(f"{address} is not served by the emulator whose clock was given")


class _LockStep(Link):
    def __init__(self, link: Link, bench: Bench, endpoint: Endpoint) -> None:
        self._link = link
        self._bench = bench
        self._endpoint = endpoint
        with bench.lock:
            endpoint.hang_up()
            self._wait_for(endpoint.accept)
            endpoint.unread = 0
            endpoint.wire.connected(bench.now)

    def write(self, data: bytes) -> None:
        bench, endpoint = self._bench, self._endpoint
        received = bytearray()

        def has_arrived() -> bool:
            received.extend(endpoint.receive())
            return len(received) >= len(data) or not endpoint.connected

        with bench.lock:
            self._link.write(data)
            if endpoint.connected:
                self._wait_for(has_arrived)
                endpoint.wire.receive(bytes(received), bench.now)
                bench.step(bench.now)

    def read(self, timeout: float) -> bytes:
        bench, endpoint = self._bench, self._endpoint
        with bench.lock:
            deadline = bench.now + max(timeout, _TICK)
            endpoint.send(b"")
            while endpoint.connected and not endpoint.unread:
                if (due := bench.due()) > deadline:
                    bench.now = deadline
                    return b""
                bench.step(due)
            data = self._link.read(_REAL_PATIENCE if endpoint.connected else 1.0)
            if not data:  # pyvisa-py takes a closed socket for a silent one
                raise InstrumentError(f"lost the connection to {endpoint.address}")
            endpoint.unread -= len(data)
            return data

    def close(self) -> None:
        with self._bench.lock:
            self._link.close()
            self._endpoint.hang_up()

    def _wait_for(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _REAL_PATIENCE
        while not done():
            if time.monotonic() > deadline:
                raise InstrumentError(f"nothing reaches the emulator at {self._endpoint.address}")
            select.select(self._endpoint.waitables(), [], [], 0.01)
