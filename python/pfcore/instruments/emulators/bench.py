"""Runs instruments and their endpoints through time."""

import math
import select
import threading
import time

from .endpoints import Endpoint
from .instrument import Instrument

_LOOK_AROUND = 0.02  # a pseudo-terminal gives no sign of being opened


class Bench:
    """`now` is seconds since it was switched on. Hold `lock` while using it."""

    def __init__(self) -> None:
        self.now = 0.0
        self.lock = threading.RLock()
        self.instruments: list[tuple[Instrument, Endpoint]] = []
        self.endpoints: list[Endpoint] = []

    def due(self) -> float:
        """When something next happens of its own accord."""
        times = [endpoint.wire.due() for endpoint in self.endpoints]
        for instrument, _ in self.instruments:
            times += [instrument.next_event(), instrument.feed.next_strike()]
        return max(min(times, default=math.inf), self.now)

    def step(self, now: float) -> None:
        """Moves to `now`, which must not be later than `due`."""
        self.now = now
        for instrument, endpoint in self.instruments:
            instrument.advance(now)
            while instrument.feed.next_strike() <= now:
                if instrument.feed.pop_strike() == "drop":
                    endpoint.cut()
                else:
                    instrument.power_on(now)
        for endpoint in self.endpoints:
            endpoint.send(endpoint.wire.output(now))

    def run_until(self, end: float) -> None:
        while (due := self.due()) <= end:
            self.step(due)
        self.now = max(self.now, end)

    def serve(self, stop: threading.Event) -> None:
        """Keeps pace with the host's clock until `stop` is set."""
        start = time.monotonic()
        while not stop.is_set():
            with self.lock:
                self.run_until(time.monotonic() - start)
                for endpoint in self.endpoints:
                    if endpoint.accept():
                        endpoint.wire.connected(self.now)
                    if endpoint.connected and (data := endpoint.receive()):
                        endpoint.wire.receive(data, self.now)
                self.step(self.now)
                wait = min(self.due() - (time.monotonic() - start), _LOOK_AROUND)
                if any(endpoint.unsent for endpoint in self.endpoints):
                    wait = min(wait, 0.001)
                waitables = [each for endpoint in self.endpoints for each in endpoint.waitables()]
            if waitables:
                select.select(waitables, [], [], max(wait, 0.0))
            else:
                stop.wait(max(wait, 0.0))
