"""What a counter hands out."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .._checks import Floats, Integers

NoticeKind: TypeAlias = Literal["banner", "junk", "note", "lost", "reset"]


@dataclass(frozen=True, slots=True)
class Reading:
    """One result of a counter.

    Attributes:
        channel: `"A"`, or `"B"` for the second input of a TICC.
        text: The result with every digit, in seconds or hertz; `"nan"` if there was none.
        value: `text` as a float, or as three floats for interpolator registers.
        utc: When it arrived, in UTC seconds since 1970.
    """

    channel: str
    text: str
    value: float | tuple[float, ...]
    utc: float


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """Readings of one channel that arrived together, oldest first.

    Attributes:
        channel: As in `Reading`.
        texts: As in `Reading`. Registers are separated by a space.
        values: NaN where there was no result. Registers have the shape (n, 3).
        arrival: When they arrived, on the monotonic clock.
        utc: The same moment, in seconds since 1970.
        stamps: Time stamps as whole seconds and attoseconds, since a float loses their digits.
    """

    channel: str
    texts: list[str]
    values: Floats
    arrival: float
    utc: float
    stamps: tuple[Integers, Integers] | None = None

    def __len__(self) -> int:
        return len(self.texts)


@dataclass(frozen=True, slots=True)
class Notice:
    """Something other than a reading, in its place among the readings.

    Attributes:
        kind: `"banner"`; `"junk"` for a skipped line; `"note"`; `"lost"` for readings that are
            missing before the next block; `"reset"` when the counter and its time scale started
            anew, after which it has been set up again.
        text: What happened, on one printable line.
        arrival: As in `Block`.
        utc: As in `Block`.
        count: How many readings were lost, if that is known.
    """

    kind: NoticeKind
    text: str
    arrival: float
    utc: float
    count: int | None = None
