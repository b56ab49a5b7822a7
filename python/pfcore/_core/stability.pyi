from collections.abc import Callable
from typing import TypeAlias

from .._checks import Floats, Integers

_Columns: TypeAlias = tuple[Integers, Floats, Integers]

def estimate(
    statistic: str,
    values: Floats,
    is_frequency: bool,
    tau0: float,
    breaks: Integers | None,
    factors: Integers,
    progress: Callable[[float], object] | None = None,
) -> _Columns: ...

class StreamingDeviation:
    def __init__(self, statistic: str, tau0: float, factors: Integers) -> None: ...
    def push(self, phase: Floats, breaks: Integers | None) -> None: ...
    def estimates(self) -> _Columns: ...
    def slots(self) -> int: ...
    def save(self) -> bytes: ...
    @staticmethod
    def restore(saved: bytes) -> StreamingDeviation: ...
