"""Emulated benches, and scripted exchanges that owe nothing to the emulators."""

from collections import deque
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

import pfcore
from pfcore.instruments.clock import Clock
from pfcore.instruments.counter import Counter
from pfcore.instruments.drivers import driver_for
from pfcore.instruments.emulators import Emulator
from pfcore.instruments.emulators.endpoints import HAS_TERMINALS
from pfcore.instruments.transports.link import Link


class Taken:
    """What a counter has handed out."""

    def __init__(self, items):
        self.items = items
        self.notices = [item for item in items if isinstance(item, pfcore.Notice)]
        self.kinds = [notice.kind for notice in self.notices]

    def blocks(self, channel="A"):
        return [x for x in self.items if isinstance(x, pfcore.Block) and x.channel == channel]

    def texts(self, channel="A"):
        return [text for block in self.blocks(channel) for text in block.texts]

    def values(self, channel="A"):
        return np.concatenate([block.values for block in self.blocks(channel)])

    def arrivals(self):
        return np.array([block.arrival for block in self.blocks() for _ in block.texts])


@pytest.fixture
def take():
    """Reads until there are `count` readings of channel A, or until `seconds` have passed."""

    def run(counter, count=None, *, seconds=None):
        items, readings = [], 0
        deadline = counter._clock.monotonic() + (seconds or 200 + 3 * count)
        while (count is None or readings < count) and counter._clock.monotonic() < deadline:
            items += (new := counter.read(0.25))
            readings += len(Taken(new).texts())
        assert count is None or readings >= count, Taken(items).notices
        return Taken(items)

    return run


@pytest.fixture
def bench():
    """Starts an emulator in virtual time and opens its counter."""
    with ExitStack() as stack:

        def start(model, signal=None, settings=None, *, address=None, **options):
            if options.get("link") == "serial" and not HAS_TERMINALS:
                pytest.skip("no pseudo-terminals")
            options = {"virtual": True, "record": True} | options
            emulator = stack.enter_context(Emulator(model, signal, **options))
            settings = ({"unit": "50ps"} if model == "pictic" else {}) | (settings or {})
            counter = pfcore.open_counter(
                model,
                address(emulator.address) if address else emulator.address,
                gpib=emulator.gpib,
                _clock=emulator.clock,
                **settings,
            )
            return emulator, stack.enter_context(counter)

        yield start


class Script(Link, Clock):
    """The far end of a link, and its time.

    A step is text that must be written (`<clear>` for a device clear), bytes to be read, an int
    to answer a serial poll, or a float for so many seconds of silence.
    """

    def __init__(self, steps):
        self.steps = deque(steps)
        self.now = 0.0

    def _next_is(self, kind):
        return bool(self.steps) and isinstance(self.steps[0], kind)

    def _expect(self, text):
        assert self.steps, f"{text!r} was not expected"
        assert text == self.steps.popleft()

    def write(self, data):
        self._expect(data.decode().removesuffix("\n"))

    def read(self, timeout):
        if self._next_is(bytes):
            return self.steps.popleft()
        self.sleep(timeout + 1e-6)
        return b""

    def discard(self):
        pass

    def clear(self):
        self._expect("<clear>")

    def status(self):
        assert self._next_is(int)
        return self.steps.popleft()

    def close(self):
        pass

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        if self._next_is(float) and (left := self.steps.popleft() - seconds) > 0:
            self.steps.appendleft(left)


@pytest.fixture
def script():
    """Makes a `Script`, and fails the test if any step of it is left over."""
    made = []
    yield lambda steps: made.append(Script(steps)) or made[-1]
    assert not any(each.steps for each in made)


@pytest.fixture
def transcript(script):
    """Opens a counter on a script."""

    def start(model, steps, *, on_bus=True, **settings):
        link = script(steps)
        address = SimpleNamespace(open=lambda *_: link, on_bus=on_bus, kind="serial", baud=None)
        driver = driver_for(model).variant(on_bus=on_bus)
        return Counter(model, driver, address, driver.settle(**settings), link)

    return start
