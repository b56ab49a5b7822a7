"""Operations on a record, against the plain NumPy that a user would write instead."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

import pfcore

from ..harness import Row, check_agreement, timed


def run(quick: bool) -> Iterator[Row]:
    samples = 500_000 if quick else 10_000_000
    values = np.random.default_rng(1).normal(1e-9, 1e-11, samples)
    record = pfcore.Record(values, tau0=1, kind="frequency")

    def without_outliers() -> ArrayLike:
        distance = np.abs(values - np.median(values))
        return np.where(distance > 4 * np.median(distance) / 0.6744897501960817, np.nan, values)

    def correlation() -> ArrayLike:
        spectrum = np.fft.rfft(values - values.mean(), 2 * samples)
        products = np.fft.irfft(np.abs(spectrum) ** 2)[:1001]
        return np.asarray(products / products[0])

    cases: dict[str, tuple[Callable[[], ArrayLike], Callable[[], ArrayLike]]] = {
        "average by 10": (
            lambda: pfcore.average(record, 10).values,
            lambda: values.reshape(-1, 10).mean(axis=1),
        ),
        "drift (pfcore with its uncertainty)": (
            lambda: pfcore.fit_trend(record, alpha=0).drift,
            lambda: np.polyfit(np.arange(samples), values - 1e-9, 1)[0],
        ),
        "outliers": (lambda: pfcore.remove_outliers(record, threshold=4).values, without_outliers),
        "autocorrelation": (lambda: pfcore.autocorrelation(record).correlation, correlation),
        "histogram": (
            lambda: pfcore.histogram(record, bins=100).counts,
            lambda: np.histogram(values, 100)[0],
        ),
    }
    for name, calls in cases.items():
        ours, theirs = (timed(call, budget=0.1) for call in calls)
        case = f"{name}, {samples:.0e} samples"
        check_agreement(case, ours.result, theirs.result, rtol=1e-6)
        yield Row(case, "NumPy", ours.seconds, theirs.seconds)
