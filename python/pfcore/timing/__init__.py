"""Counter readings to phase."""

from .crossing import ZeroCrossingDetector, beat_noise_floor, detect_peaks, register_periods
from .fence import Unfolder, check_fence, unfold
from .flyback import BlockAverages, ResolvedCycles, average_flyback, resolve_cycles
from .interpolator import Interpolator
from .ramp import Ramp
from .reduction import Reduction
from .spillover import SpilloverRemover, remove_spillover
from .ticc import TiccStamps, ticc_stamps

__all__ = [
    "BlockAverages",
    "Interpolator",
    "Ramp",
    "Reduction",
    "ResolvedCycles",
    "SpilloverRemover",
    "TiccStamps",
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
