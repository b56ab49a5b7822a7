import numpy as np
from numpy.typing import NDArray

def write(
    path: str,
    axis: tuple[int, int] | NDArray[np.int64] | NDArray[np.float64],
    name: str,
    samples: NDArray[np.float64],
) -> None: ...
