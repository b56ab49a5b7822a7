"""What the streaming kernels share: their events, their breaks, and pickling."""

import copyreg
import warnings
from collections.abc import Callable
from typing import Any

from .. import _core
from .._units import counted, format_quantity
from ..errors import BreakWarning
from ..record import Event


def _time(seconds: float) -> str:
    return format_quantity(seconds, "s")


# The core's kind of event: the public kind, and the detail for the event's size.
_EVENTS: dict[str, tuple[str, Callable[[float], str]]] = {
    "suspect": ("suspect", lambda size: f"{_time(size)} off the track"),
    "missed": ("missed", lambda size: counted(int(size), "reading")),
    "overlong": ("suspect", lambda size: f"{size:g} s is out of range, and became a gap"),
    "spillover": ("spillover", lambda size: f"{size:+.0f} periods from here on"),
    "step": ("step", lambda size: f"the phase moved by {_time(size)}"),
    "skipped": (
        "step",
        lambda size: f"the phase moved as for {counted(int(size), 'missed reading')}",
    ),
    "rate": ("step", lambda size: f"the rate changed by {_time(size)} a slot"),
    "lost": ("break", lambda size: f"whole periods are unsure over {counted(int(size), 'slot')}"),
    "restart": ("restart", lambda _: "the phase starts afresh"),
    "extra": ("extra", lambda size: f"another pulse came {_time(size)} later"),
    "unsure": ("unsure", lambda size: f"the reading arrived {size:+.2f} periods from its due time"),
}

# The core's kind of event: the noun to count, and the sentence to put it in.
_NOTES = {
    "spillover": ("spillover", "Removed {}."),
    "missed": ("gap", "Missed readings left {}."),
    "overlong": ("reading", "Took {} far out of range as missing."),
    "suspect": ("suspect reading", "Kept {} far from the track."),
    "step": ("lasting step", "Kept {} of phase."),
    "skipped": (
        "step",
        "Kept {} of just the size that a missed reading causes; give arrival times to mend that.",
    ),
    "rate": ("step", "Kept {} of frequency."),
    "lost": ("break", "Marked {} where the count of whole periods is unsure."),
    "restart": ("restart", "Marked a break at {}."),
    "extra": ("extra pulse", "Left out {}."),
    "unsure": ("place", "The arrival times leave the count of slots unsure in {}."),
}


class Stream:
    """A kernel that takes chunks and lists what it notices."""

    def __init__(self) -> None:
        self._log = _core.timing.Log()
        self._events: list[Event] = []
        self._breaks: list[int] = []
        self._listed = 0

    @property
    def events(self) -> list[Event]:
        """What was noticed so far. After 10,000 of one sort no more are added until you clear it.

        An event may name a slot a few readings back, since a step shows only when it lasts.
        """
        for slot, kind, size in self._open_log().take_events():
            public, describe = _EVENTS[kind]
            self._events.append(Event(slot, public, describe(size)))
        self._listed = len(self._events)
        return self._events

    @property
    def breaks(self) -> list[int]:
        """The slots from which the phase starts afresh, for the `breaks` of a statistic."""
        self._breaks.extend(self._log.take_breaks())
        return self._breaks

    def _open_log(self) -> "_core.timing.Log":
        if len(self._events) < self._listed:
            self._log.make_room()
            self._listed = len(self._events)
        return self._log

    def _notes(self) -> list[str]:
        """A sentence for each kind of event so far, with the full count."""
        totals = dict(self._log.totals())
        return [
            sentence.format(counted(totals[kind], noun))
            for kind, (noun, sentence) in _NOTES.items()
            if totals[kind]
        ]

    def _warn(self) -> None:
        """Tells the caller of a function that returns a bare array what the array cannot show."""
        totals, name = dict(self._log.totals()), f"pfcore.{type(self).__name__}"
        if self.breaks:
            message = (
                f"the count of whole periods is unsure at slot {self.breaks[0]} "
                f"({counted(len(self.breaks), 'break')} in all); {name} lists them in .breaks, "
                "which the statistics take as breaks="
            )
            warnings.warn(message, BreakWarning, stacklevel=3)
        for kind in ("skipped", "unsure"):
            if totals[kind]:
                noun, sentence = _NOTES[kind]
                message = f"{sentence.format(counted(totals[kind], noun))} See {name}.events."
                warnings.warn(message, stacklevel=3)


def _restore(name: str, state: bytes) -> Any:
    return getattr(_core.timing, name).restore(state)


def _reduce(kernel: Any) -> tuple[Any, ...]:
    return _restore, (type(kernel).__name__, kernel.save())


for _kernel in vars(_core.timing).values():
    if hasattr(_kernel, "restore"):
        copyreg.pickle(_kernel, _reduce)
