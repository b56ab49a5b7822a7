"""Work on a record: trend, outliers, steps, spectrum, and separating clocks."""

from .alignment import difference
from .clock_model import ClockModel, fit_kappa
from .correlation import Autocorrelation, autocorrelation
from .distribution import Histogram, histogram
from .n_sample import NSampleVariance, n_sample_variance
from .outliers import remove_outliers
from .resampling import average, decimate
from .separation import ClockVariance, groslambert_covariance, three_cornered_hat
from .sliding import SlidingDeviation, sliding_oadev
from .span import select_span
from .spectral import Spectrum, spectrum
from .steps import Steps, find_steps
from .trend import Trend, fit_trend, remove_drift, remove_offset

__all__ = [
    "Autocorrelation",
    "ClockModel",
    "ClockVariance",
    "Histogram",
    "NSampleVariance",
    "SlidingDeviation",
    "Spectrum",
    "Steps",
    "Trend",
    "autocorrelation",
    "average",
    "decimate",
    "difference",
    "find_steps",
    "fit_kappa",
    "fit_trend",
    "groslambert_covariance",
    "histogram",
    "n_sample_variance",
    "remove_drift",
    "remove_offset",
    "remove_outliers",
    "select_span",
    "sliding_oadev",
    "spectrum",
    "three_cornered_hat",
]
