import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

def pack(values: Floats) -> NDArray[np.uint8]: ...
def unpack(packed: NDArray[np.uint8], length: int) -> Floats: ...
