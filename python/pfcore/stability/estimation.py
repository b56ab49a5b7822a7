"""From a caller's arguments to a Deviation: the one path that every statistic takes."""

from typing import Any

import numpy as np

from .. import _core
from .._checks import Floats, Integers, as_breaks, as_samples, finite, one_of, positive
from .._units import counted
from ..errors import InputError
from ..record import KINDS, Kind, Record
from .catalogue import Statistic
from .deviation import Deviation
from .taus import given_factors, listed_factors, nearest_factors


def estimate(
    statistic: Statistic,
    data: Any,
    tau0: float | None = None,
    kind: Kind | None = None,
    taus: Any = "octave",
    factors: Any = None,
    confidence: float | None = 0.683,
    breaks: Any = None,
) -> Deviation:
    """`statistic` of `data`; the arguments are those of `pfcore.oadev`."""
    values, tau0, kind, slots, name = _samples(statistic, data, tau0, kind, breaks)
    confidence = checked_confidence(confidence)
    points = values.size + (kind != "phase")
    largest = statistic.largest_factor(points)
    if largest < 1:
        needed = statistic.points_needed(1) - (kind != "phase")
        raise InputError(
            f"{statistic.name} needs at least {needed} {kind} values, "
            f"but there {'is' if values.size == 1 else 'are'} {values.size}"
        )

    notes: tuple[str, ...] = ()
    listed = isinstance(taus, str)
    if factors is not None:
        if not (listed and taus == "octave"):
            raise InputError("give either taus or factors, not both")
        wanted = given_factors(factors)
    elif listed:
        wanted = listed_factors(taus, points, largest)
    else:
        wanted, notes = nearest_factors(taus, tau0)

    columns = _core.stability.estimate(statistic.name, values, kind != "phase", tau0, slots, wanted)
    found = columns[0]
    if not found.size:
        raise InputError(_why_no_term(statistic, values, int(wanted[0]), largest, tau0))
    if found.size < wanted.size:
        first = np.setdiff1d(wanted, found)[0] * tau0
        cause = (
            "the record is too short" if first > largest * tau0 else "gaps or breaks leave no term"
        )
        left_out = counted(wanted.size - found.size, "tau")
        notes += (f"{statistic.name.upper()} lacks {left_out} from {first:.9g} s on: {cause}.",)
    return deviation_from(statistic, columns, tau0, kind, confidence, name, notes)


def checked_confidence(confidence: Any) -> float | None:
    """`confidence`, if it is None or a probability."""
    if confidence is not None and not 0 < finite(confidence, "confidence") < 1:
        raise InputError(
            f"confidence must lie between 0 and 1, such as 0.683 or 0.95, not {confidence}"
        )
    return None if confidence is None else float(confidence)


def deviation_from(
    statistic: Statistic,
    columns: tuple[Integers, Floats, Integers],
    tau0: float,
    kind: Kind,
    confidence: float | None,
    name: str = "",
    notes: tuple[str, ...] = (),
) -> Deviation:
    """Wraps the columns that the core returned."""
    factor, dev, n = columns
    unit = "s" if statistic.in_seconds else "Hz" if kind == "hertz" else ""
    alpha, edf, lo, hi = np.full((4, factor.size), np.nan)
    return Deviation(
        statistic.name,
        name,
        unit,
        confidence,
        factor * tau0,
        factor,
        dev,
        n,
        alpha,
        edf,
        lo,
        hi,
        notes,
    )


def _samples(
    statistic: Statistic, data: Any, tau0: Any, kind: Any, breaks: Any
) -> tuple[Floats, float, Kind, Integers | None, str]:
    """The values, tau0, kind, breaks and name that the arguments amount to."""
    if isinstance(data, Record):
        if tau0 is not None and abs(positive(tau0, "tau0") - data.tau0) > 1e-12 * data.tau0:
            raise InputError(f"tau0={tau0} contradicts the Record's {data.tau0:g} s; leave it out")
        if kind is not None and one_of(kind, "kind", KINDS) != data.kind:
            raise InputError(f"kind={kind!r} contradicts the Record's {data.kind!r}; leave it out")
        values, tau0, kind, name = data.values, data.tau0, data.kind, data.name
        slots: Integers | None = data.breaks
        if breaks is not None:
            slots = np.union1d(data.breaks, as_breaks(breaks, values.size))
    else:
        values, name = as_samples(data), ""
        if tau0 is None:
            raise InputError("an array needs tau0, the seconds between samples, such as tau0=1.0")
        tau0 = positive(tau0, "tau0")
        kind = "phase" if kind is None else one_of(kind, "kind", KINDS)
        slots = None if breaks is None else as_breaks(breaks, values.size)
    if kind == "hertz" and statistic.in_seconds:
        raise InputError(
            f"{statistic.name} is in seconds, so readings in hertz need their nominal frequency; "
            "read them with nominal=10e6 (--nominal 10MHz) or the like"
        )
    return values, tau0, kind, slots, name


def _why_no_term(
    statistic: Statistic, values: Floats, factor: int, largest: int, tau0: float
) -> str:
    if _core.samples.count_gaps(values) == values.size:
        return f"all {values.size:,} samples are gaps; {statistic.name} needs real values"
    if factor > largest:
        return (
            f"{statistic.name} of {values.size:,} samples goes up to tau = {largest * tau0:.9g} s "
            f"(factor {largest}), but the shortest asked for is {factor * tau0:.9g} s"
        )
    return (
        f"gaps and breaks leave {statistic.name} no term: at tau = {factor * tau0:.9g} s "
        f"one takes a stretch of {statistic.points_needed(factor):,} phase points"
    )
