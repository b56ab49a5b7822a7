"""Which averaging factors a request stands for."""

import numbers
from functools import lru_cache
from typing import Any

import numpy as np

from .._checks import Integers, as_finite_samples, as_whole_numbers
from ..errors import InputError

TAU_LISTS = ("octave", "decade", "many", "all")

_MANY = 500
_LARGEST_FACTOR = 2**53


def listed_factors(name: str, points: int, largest: int) -> Integers:
    """The named list for `points` phase points, where the statistic exists up to `largest`.

    Past a quarter of the record an estimate says little, so only "all" goes on from there.
    """
    if name == "all":
        return np.arange(1, largest + 1, dtype=np.int64)
    return _spaced_factors(name, min(largest, max(1, points // 4)))


@lru_cache(maxsize=64)
def _spaced_factors(name: str, last: int) -> Integers:
    if name == "octave":
        factors = 2 ** np.arange(last.bit_length(), dtype=np.int64)
    elif name == "decade":
        factors = np.outer(10 ** np.arange(len(str(last)), dtype=np.int64), (1, 2, 4)).ravel()
    elif name == "many":
        factors = np.unique(np.geomspace(1, last, _MANY).round().astype(np.int64))
    else:
        raise InputError(f"taus must be {', '.join(TAU_LISTS)} or seconds, not {name!r}")
    return factors[factors <= last]


def given_factors(factors: Any) -> Integers:
    """`factors`, sorted and each once."""
    wanted = np.unique(as_whole_numbers(factors, "factors"))
    if not wanted.size or wanted[0] < 1:
        found = wanted[0] if wanted.size else "none"
        raise InputError(f"factors must be one or more whole numbers from 1 up, not {found}")
    return wanted


def nearest_factors(taus: Any, tau0: float) -> tuple[Integers, tuple[str, ...]]:
    """The factors nearest to `taus` seconds, and a note if any tau had to move."""
    seconds = as_finite_samples([taus] if isinstance(taus, numbers.Real) else taus, "taus")
    exact = seconds / tau0
    factors = np.floor(exact + 0.5)
    wrong = ~((factors >= 1) & (factors <= _LARGEST_FACTOR))
    if wrong.any() or not seconds.size:
        found = f"{seconds[wrong][0]:g} s" if seconds.size else "none"
        raise InputError(f"taus must be one or more times from tau0 = {tau0:g} s up, not {found}")
    moved = np.flatnonzero(np.abs(exact - factors) > 1e-9 * factors)
    notes = tuple(
        f"Taus were rounded to multiples of tau0: {seconds[k]:g} s became {factors[k] * tau0:.9g} s."
        for k in moved[:1]
    )
    return np.unique(factors.astype(np.int64)), notes
