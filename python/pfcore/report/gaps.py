"""Where a record has values, and where it has none."""

import numpy as np

from .._checks import Integers
from ..record import Record


def find_gaps(record: Record) -> tuple[Integers, Integers]:
    """The first slot of each run of empty slots, and the first slot after it."""
    if not record.gaps:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    edges = np.flatnonzero(np.diff(np.isnan(record.values), prepend=False, append=False))
    return edges[::2], edges[1::2]


def stretch_lengths(record: Record) -> Integers:
    """The lengths in slots that occur among the stretches between gaps and breaks."""
    starts, ends = find_gaps(record)
    cuts = np.unique(np.concatenate(([0, len(record)], starts, ends, record.breaks)))
    return np.unique(np.diff(cuts)[~np.isnan(record.values[cuts[:-1]])])
