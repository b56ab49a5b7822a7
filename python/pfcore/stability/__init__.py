"""Phase or frequency to stability statistics."""

from .deviation import Deviation
from .estimators import (
    adev,
    hdev,
    htotdev,
    mdev,
    mtie,
    mtotdev,
    oadev,
    ohdev,
    pdev,
    tdev,
    theo1,
    theobr,
    theoh,
    tierms,
    totdev,
    ttotdev,
)
from .simulation import simulate_noise
from .streaming import StreamingDeviation

__all__ = [
    "Deviation",
    "StreamingDeviation",
    "adev",
    "hdev",
    "htotdev",
    "mdev",
    "mtie",
    "mtotdev",
    "oadev",
    "ohdev",
    "pdev",
    "simulate_noise",
    "tdev",
    "theo1",
    "theobr",
    "theoh",
    "tierms",
    "totdev",
    "ttotdev",
]
