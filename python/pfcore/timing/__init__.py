"""Counter readings to phase."""

from .fence import Unfolder, check_fence, unfold
from .interpolator import Interpolator
from .reduction import Reduction
from .spillover import SpilloverRemover, remove_spillover

__all__ = [
    "Interpolator",
    "Reduction",
    "SpilloverRemover",
    "Unfolder",
    "check_fence",
    "remove_spillover",
    "unfold",
]
