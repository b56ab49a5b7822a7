"""Counter readings to phase."""

from .crossing import ZeroCrossingDetector, beat_noise_floor, detect_peaks, register_periods
from .fence import Unfolder, check_fence, unfold
from .flyback import average_flyback, resolve_cycles
from .interpolator import Interpolator
from .reduction import Reduction
from .spillover import SpilloverRemover, remove_spillover
from .ticc import ticc_stamps

__all__ = [
    "Interpolator",
    "Reduction",
    "SpilloverRemover",
    "Unfolder",
    "ZeroCrossingDetector",
    "average_flyback",
    "beat_noise_floor",
    "check_fence",
    "detect_peaks",
    "register_periods",
    "remove_spillover",
    "resolve_cycles",
    "ticc_stamps",
    "unfold",
]
