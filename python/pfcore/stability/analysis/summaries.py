"""A long record in few numbers, for reports and plots."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ... import _core
from ..._checks import Floats, Integers, positive, whole
from ..._units import counted
from ...record import Record
from .results import Columns, Table, Times, seconds, utc_times


@dataclass(frozen=True, eq=False, repr=False)
class PeriodMeans(Table):
    """A row for each period from the record's first slot to its last, empty ones included.

    Attributes:
        elapsed: Seconds from the first slot to the period's start; the first may be negative.
        time: The period's start in UTC, or None if the record has no time tags.
        slots: How many of the record's slots lie in the period.
        samples: How many of them hold a value.
        mean: The mean value; NaN for phase that lies on both sides of a break.
        offset: The mean of frequency, or the least-squares slope of phase with an intercept for
            each stretch between breaks.
    """

    period: float
    elapsed: Floats
    time: Times | None
    slots: Integers
    samples: Integers
    mean: Floats
    offset: Floats
    notes: tuple[str, ...]

    def _title(self) -> str:
        return f"Means over {counted(self.mean.size, 'period')} of {seconds(self.period)}"

    def _columns(self) -> Columns:
        return self._named("time", "elapsed", "slots", "samples", "mean", "offset")


def period_means(record: Record, period: float) -> PeriodMeans:
    """Means over each `period` seconds: 3600 gives UTC hours and 86400 UTC days.

    Without time tags, periods count from the first slot.
    """
    period = positive(period, "period")
    elapsed, edges = period_edges(record.start, len(record), record.tau0, period)
    samples, mean, offset = period_means_at(record, edges)
    return PeriodMeans(
        period=period,
        elapsed=elapsed[:-1],
        time=utc_times(record.start, elapsed[:-1]),
        slots=np.diff(edges),
        samples=samples,
        mean=mean,
        offset=offset,
        notes=record.notes,
    )


def period_edges(
    start: datetime | None, length: int, tau0: float, period: float
) -> tuple[Floats, Integers]:
    """The elapsed seconds and the slot at which each period starts, and at which the last ends."""
    lead = 0.0
    if start is not None:
        whole_seconds = start.replace(microsecond=0).timestamp()
        lead = (whole_seconds % period + start.microsecond / 1e6) % period
    periods = (lead + (length - 1 + 1e-6) * tau0) // period + 1 if length else 0
    elapsed = np.arange(periods + 1, dtype=np.float64) * period - lead
    return elapsed, np.clip(np.ceil(elapsed / tau0 - 1e-6), 0, length).astype(np.int64)


def period_means_at(record: Record, edges: Integers) -> tuple[Integers, Floats, Floats]:
    """The `samples`, `mean` and `offset` of `PeriodMeans`, from each of `edges` to the next."""
    samples, mean, rate = _core.analysis.periods(record, edges)
    return samples, mean, rate / record.tau0 if record.kind == "phase" else rate


def envelope(record: Record, columns: int) -> tuple[Floats, Floats]:
    """The elapsed seconds and values of a line that looks like the record, drawn `columns` wide.

    It passes through the least and the greatest sample of each column, at their true times, and
    holds NaN at each break and empty column. A short record comes back whole.
    """
    slots, values = _core.analysis.envelope(record, whole(columns, "columns"))
    return slots.astype(np.float64) * record.tau0, values
