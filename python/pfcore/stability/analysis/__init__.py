"""Work on a record: trend, outliers, steps, spectrum, and separating clocks."""

from .alignment import difference
from .outliers import remove_outliers
from .resampling import average, decimate
from .span import select_span
from .steps import Steps, find_steps
from .trend import Trend, fit_trend, remove_drift, remove_offset

__all__ = [
    "Steps",
    "Trend",
    "average",
    "decimate",
    "difference",
    "find_steps",
    "fit_trend",
    "remove_drift",
    "remove_offset",
    "remove_outliers",
    "select_span",
]
