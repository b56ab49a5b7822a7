"""A long record in few numbers, for reports and plots."""

from dataclasses import dataclass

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
    lead = 0.0
    if record.start is not None:
        whole_seconds = record.start.replace(microsecond=0).timestamp()
        lead = (whole_seconds % period + record.start.microsecond / 1e6) % period
    last = (len(record) - 1 + 1e-6) * record.tau0
    elapsed = np.arange((lead + last) // period + 2 if len(record) else 1) * period - lead
    edges = np.clip(np.ceil(elapsed / record.tau0 - 1e-6), 0, len(record)).astype(np.int64)
    samples, mean, rate = _core.analysis.periods(record, edges)
    return PeriodMeans(
        period=period,
        elapsed=elapsed[:-1],
        time=utc_times(record.start, elapsed[:-1]),
        slots=np.diff(edges),
        samples=samples,
        mean=mean,
        offset=rate / record.tau0 if record.kind == "phase" else rate,
        notes=record.notes,
    )


def envelope(record: Record, columns: int) -> tuple[Floats, Floats]:
    """The elapsed seconds and values of a line that looks like the record, drawn `columns` wide.

    It passes through the least and the greatest sample of each column, at their true times, and
    holds NaN at each break and empty column. A short record comes back whole.
    """
    slots, values = _core.analysis.envelope(record, whole(columns, "columns"))
    return slots.astype(np.float64) * record.tau0, values
