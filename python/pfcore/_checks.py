"""Turns what callers pass into what the core takes, or says why it cannot."""

import math
import numbers
import operator
import sys
from collections.abc import Collection
from datetime import timedelta
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core
from .errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
_Choice = TypeVar("_Choice")

_FLOAT64 = np.dtype(np.float64)


def as_samples(data: Any, name: str = "data") -> Floats:
    """A contiguous float64 array with NaN for each gap, borrowed where possible.

    Infinite values pass: a kernel refuses them during its own pass over the data.
    """
    array = data if type(data) is np.ndarray and data.dtype is _FLOAT64 else _to_float64(data, name)
    if array.ndim != 1:
        raise InputError(
            f"{name} has shape {array.shape}; pass one column, as a 1-D array or a list of numbers"
        )
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else array.copy()


def as_finite_samples(data: Any, name: str = "data") -> Floats:
    """As `as_samples`, and refuses an infinite value."""
    array = as_samples(data, name)
    if (index := _core.samples.first_beyond(array, sys.float_info.max)) is not None:
        raise InputError(f"{name}[{index}] is infinite; mark a missing sample with NaN")
    return array


def refuse_missing_rows(data: Any) -> None:
    """A pandas series that lacks rows would have its later samples moved up in time."""
    if type(data) is np.ndarray or not hasattr(data, "reindex") or len(data) < 3:
        return
    index = data.index
    if index.dtype.kind not in "iufmM":
        return
    steps = np.diff(index.asi8 if index.dtype.kind in "mM" else np.asarray(index, np.float64))
    usual, at = np.quantile(steps, 0.5, method="lower"), int(steps.argmax())
    if usual > 0 and steps[at] >= 1.5 * usual:
        raise InputError(
            f"the series' index jumps from {index[at]} to {index[at + 1]}, so rows are missing; "
            "make them NaN with .asfreq() or .reindex(), or pass .to_numpy() to ignore the index"
        )


def as_tau0(value: Any, data: Any = None) -> float:
    """The seconds between samples, if they agree with the time index that `data` may have."""
    tau0 = positive(value.total_seconds() if isinstance(value, timedelta) else value, "tau0")
    if not 1e-18 <= tau0 <= 1e15:
        raise InputError(f"tau0 must lie between 1e-18 s and 1e15 s, not {tau0:g} s")
    if hasattr(data, "reindex") and data.index.dtype.kind in "mM" and len(data) > 2:
        step = (data.index[-1] - data.index[0]) / np.timedelta64(1, "s") / (len(data) - 1)
        if abs(step - tau0) > 0.05 * tau0:
            raise InputError(
                f"tau0 is {tau0:g} s, but the series' index moves by {step:g} s a row; "
                "give that as tau0, or pass .to_numpy() to ignore the index"
            )
    return tau0


def _to_float64(data: Any, name: str) -> Floats:
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(f"{name} is {data!r}, not numbers; open a file with pfcore.read")
    try:
        array = np.asanyarray(data)
        if array.dtype.kind == "O" and hasattr(data, "isna"):  # pandas.NA has no float value
            array = np.where(data.isna(), np.nan, array)
        if array.dtype.kind not in "fiuO" or (array.dtype.kind == "O" and _holds_text(array)):
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    return np.asarray(array.filled(np.nan) if hasattr(array, "filled") else array)


def _holds_text(array: NDArray[np.object_]) -> bool:
    return any(issubclass(kind, str | bytes) for kind in set(map(type, array.flat)))


def as_whole_numbers(values: Any, name: str) -> Integers:
    """One whole number or several, as a 1-D int64 array."""
    array = as_samples([values] if isinstance(values, numbers.Real) else values, name)
    wrong = (array != np.rint(array)) | (np.abs(array) > 2**53)
    if wrong.any():
        raise InputError(f"{name} must be whole numbers, not {array[wrong][0]:g}")
    return array.astype(np.int64)


def as_breaks(breaks: Any, length: int) -> Integers:
    """The slots in `breaks`, sorted and each once."""
    slots = np.unique(as_whole_numbers([] if breaks is None else breaks, "breaks"))
    if slots.size and not 0 <= slots[0] <= slots[-1] <= length:
        wrong = slots[0] if slots[0] < 0 else slots[-1]
        raise InputError(f"a break at slot {wrong} lies outside the samples; use 0 to {length}")
    return slots


def finite(value: Any, name: str) -> float:
    """`value` as a float, if it is a finite real number."""
    if type(value) is float or (
        isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    ):
        try:
            if math.isfinite(number := float(value)):
                return number
        except (OverflowError, ValueError):
            pass
    raise InputError(f"{name} must be a finite number, not {value!r}")


def positive(value: Any, name: str) -> float:
    """`value` as a float, if it is finite and above zero."""
    number = finite(value, name)
    if number <= 0:
        raise InputError(f"{name} must be greater than zero, not {value}")
    return number


def probability(value: Any, name: str) -> float:
    """`value` as a float, if it lies between 0 and 1."""
    number = finite(value, name)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.683 or 0.95, not {value}")
    return number


def whole(value: Any, name: str, *, least: int = 1) -> int:
    """`value` as an int, if it is a whole number from `least` up that the core can hold."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else value
        if not isinstance(value, bool) and least <= operator.index(number) < 2**63:
            return operator.index(number)
    except TypeError:
        pass
    raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}")


def one_of(value: Any, name: str, choices: Collection[_Choice]) -> _Choice:
    """`value`, if it is among `choices`."""
    for choice in choices:
        if isinstance(value, type(choice)) and value == choice:
            return choice
    raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
