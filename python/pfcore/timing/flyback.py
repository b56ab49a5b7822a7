"""Phase readings of a carrier, as in the clock scans of Winkler (USNO, 1972)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._checks import Floats, as_finite_samples, finite, whole
from ..errors import InputError
from .exact import Time, exact_time

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class BlockAverages:
    """What `average_flyback` gives, in seconds.

    Attributes:
        mean: Of each block, from 0 up to the period; NaN for a block of gaps.
        scatter: The sample standard deviation of each block; NaN with fewer than two readings.
        left_over: The readings after the last complete block, which were not used.
    """

    mean: Floats
    scatter: Floats
    left_over: int


@dataclass(frozen=True, eq=False)
class ResolvedCycles:
    """What `resolve_cycles` gives.

    Attributes:
        phase: Each fine reading plus its whole cycles, in seconds.
        margin: The seconds by which the coarse reading could move before another cycle was chosen;
            half a period at best.
        doubtful: Whether the margin is under an eighth of a period.
    """

    phase: Floats
    margin: Floats
    doubtful: NDArray[np.bool_]


def average_flyback(readings: ArrayLike, *, period: Time, size: int) -> BlockAverages:
    """Averages blocks of `size` phase readings that may fly back between `period` and 0.

    Each block is brought to one side first: 199.9 ns and 0.3 ns modulo 200 ns average to 0.1 ns.
    Gaps are left out. The means still wrap, which `remove_spillover` mends.
    """
    values, size = as_finite_samples(readings, "readings"), whole(size, "size")
    if values.size < size:
        raise InputError(f"{values.size:,} readings do not fill one block of size {size:,}")
    mean, scatter = _core.timing.average_flyback(values, float(exact_time(period, "period")), size)
    return BlockAverages(mean, scatter, values.size % size)


def resolve_cycles(
    coarse: ArrayLike, fine: ArrayLike, *, period: Time, offset: float | ArrayLike = 0.0
) -> ResolvedCycles:
    """Lets a coarse tick-to-tick reading pick the cycle of each fine phase reading.

    Args:
        coarse: Seconds, good to well within half a period.
        fine: Seconds, modulo `period`.
        period: Of the carrier: 200 ns at 5 MHz.
        offset: The measured tick less the phase, which is taken from `coarse` first: one value,
            or one for each reading.
    """
    seconds = float(exact_time(period, "period"))
    offsets = [finite(np.asarray(offset).item(), "offset")] if np.ndim(offset) == 0 else offset
    phase, margin = _core.timing.resolve_cycles(
        as_finite_samples(coarse, "coarse"),
        as_finite_samples(fine, "fine"),
        as_finite_samples(offsets, "offset"),
        seconds,
    )
    return ResolvedCycles(phase, margin, margin < seconds / 8)
