"""A statistic of phase that arrives in chunks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import _core
from .._checks import as_breaks, as_samples, positive
from ..record import Event
from .catalogue import statistic_named
from .estimation import checked_confidence, deviation_from
from .taus import given_factors

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .deviation import Deviation


class StreamingDeviation:
    """A statistic that is kept up to date as phase arrives, and that pickles.

    Its memory depends on the largest factor and not on the length of the record. Where the
    record is cut into chunks does not change the result.

    Args:
        statistic: A name, such as `"oadev"` or `"tdev"`.
        tau0: Seconds between samples.
        factors: Whole averaging factors.
        confidence: The probability between the limits; None for no intervals.

    Attributes:
        events: A `restart` for each break that was pushed.
    """

    def __init__(
        self, statistic: str, *, tau0: float, factors: ArrayLike, confidence: float | None = 0.683
    ) -> None:
        self._statistic = statistic_named(statistic)
        self._tau0 = positive(tau0, "tau0")
        self._confidence = checked_confidence(confidence)
        self._state = _core.stability.StreamingDeviation(
            self._statistic.name, self._tau0, given_factors(factors)
        )
        self.events: list[Event] = []

    def push(self, phase: ArrayLike, breaks: ArrayLike | None = None) -> None:
        """Takes the next slots' phase in seconds. `breaks` count from the start of this chunk."""
        values = as_samples(phase, "phase")
        slots = None if breaks is None else as_breaks(breaks, values.size)
        first = self._state.slots()
        self._state.push(values, slots)
        if slots is not None:
            self.events.extend(Event(first + slot, "restart") for slot in slots.tolist())

    def result(self) -> Deviation:
        """The statistic of all phase so far, at the factors that have a term yet."""
        columns = self._state.estimates()
        return deviation_from(self._statistic, columns, self._tau0, "phase", self._confidence)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_state": self._state.save(), "events": list(self.events)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, _state=_core.stability.StreamingDeviation.restore(saved["_state"]))
