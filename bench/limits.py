"""What the machine can do at best, measured without pfcore."""

import numpy as np

from pfcore._checks import Floats

from . import peers
from .harness import timed


def one_pass(values: Floats) -> float:
    """Seconds for all cores to read `values` once."""
    return timed(lambda: peers.numba_sum(values), budget=0.2, least=5).seconds


def one_operation() -> float:
    """Seconds per float64 multiply-add on all cores, from a matrix product near the peak."""
    size = 1500
    matrix = np.ones((size, size))
    other, product = matrix.copy(), np.empty_like(matrix)
    return timed(lambda: np.matmul(matrix, other, out=product), least=3).seconds / size**3
