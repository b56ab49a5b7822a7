import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Integers

class Spacing:
    period: float
    uncertainty: float
    jitter: float
    gain: float
    single: float
    repeated: float
    change: tuple[int, float, float] | None

def survey(times: Integers, blur: float, expected: float | None) -> Spacing: ...
def place(
    times: Integers,
    values: Floats,
    *,
    period: float,
    resolution: float,
    jitter_and_gain: tuple[float, float],
    dated: bool,
    elastic: bool,
) -> tuple[
    tuple[Integers, Integers] | None, tuple[Integers, NDArray[np.uint8]], float, tuple[int, int]
]: ...
