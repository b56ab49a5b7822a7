"""Phase or frequency to stability statistics."""

from .deviation import Deviation
from .estimators import adev, hdev, mdev, oadev, ohdev, tdev, tierms
from .simulation import simulate_noise
from .streaming import StreamingDeviation

__all__ = [
    "Deviation",
    "StreamingDeviation",
    "adev",
    "hdev",
    "mdev",
    "oadev",
    "ohdev",
    "simulate_noise",
    "tdev",
    "tierms",
]
