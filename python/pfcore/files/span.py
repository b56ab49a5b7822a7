"""The part of a record that `start` and `end` select."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from .._checks import finite
from .._units import parse_seconds
from ..errors import InputError
from .column import DAY, SECOND, UNIX_MJD, to_nanoseconds

_NEAR = 3653 * DAY
"""A bare number this near to the record, as an MJD or as Unix seconds, is taken for one."""


class When(NamedTuple):
    """Nanoseconds since 1970 for a `date`, and since the record's start for `elapsed`."""

    nanoseconds: int
    meaning: Literal["date", "elapsed", "number"]

    def as_date(self, near: int | None) -> int | None:
        """Nanoseconds since 1970, if this is a date for a record from about the time `near`."""
        if self.meaning == "date":
            return self.nanoseconds
        if self.meaning == "elapsed" or near is None:
            return None
        dates = (self.nanoseconds * 86_400 - UNIX_MJD * DAY, self.nanoseconds)
        return next((date for date in dates if date > _NEAR > abs(date - near)), None)


@dataclass(frozen=True)
class Span:
    """From `start` up to, but not including, `end`."""

    start: When | None = None
    end: When | None = None

    @classmethod
    def of(cls, start: Any, end: Any, zone: str | None) -> Span:
        first, last = _when(start, "start", zone), _when(end, "end", zone)
        if first and last and first.meaning == last.meaning and first >= last:
            raise InputError(f"start (--from) must come before end (--to), not {start} and {end}")
        return cls(first, last)

    def __bool__(self) -> bool:
        return self.start is not None or self.end is not None


def check_zone(name: Any) -> str:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, TypeError, OSError):
        raise InputError(
            f"timezone must be a name such as UTC or Europe/Berlin, not {name!r}"
        ) from None


def in_zone(moment: datetime, zone: str | None) -> datetime:
    """`moment`, taken to be in `zone` or else UTC if it has none."""
    from zoneinfo import ZoneInfo

    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone) if zone else UTC)


def _when(value: Any, name: str, zone: str | None) -> When | None:
    if value is None:
        return None
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if isinstance(value, str):
        value = _parse(value.strip(), name)
    if isinstance(value, When):
        return value
    if isinstance(value, timedelta):
        return When(value // timedelta(microseconds=1) * 1000, "elapsed")
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        return When(to_nanoseconds(in_zone(moment, zone)), "date")
    return When(round(Fraction(repr(finite(value, name))) * SECOND), "number")


def _parse(text: str, name: str) -> When | datetime:
    with suppress(ValueError):
        if mjd := re.fullmatch(r"(?i)mjd\s*([0-9]{1,6}(?:\.[0-9]{0,20})?)", text):
            return When(round((Fraction(mjd[1]) - UNIX_MJD) * DAY), "date")
        if re.match("[0-9]{4}-|[0-9]{8}T", text):
            month_alone = re.fullmatch("[0-9]{4}-[0-9]{2}", text)
            return datetime.fromisoformat(f"{text}-01" if month_alone else text)
        return When(
            round(parse_seconds(text) * SECOND), "elapsed" if text[-1].isalpha() else "number"
        )
    raise InputError(
        f"{name} ({'--from' if name == 'start' else '--to'}) is {text!r}; give a date such as "
        "2025-03-04T12:00, an MJD such as MJD60738.5, or a time since the start such as 2h"
    )
