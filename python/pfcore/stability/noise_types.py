"""The power-law noise types, by exponent and by name."""

import numbers
from typing import Any

from ..errors import InputError

NOISE_NAMES = {
    2: "white PM",
    1: "flicker PM",
    0: "white FM",
    -1: "flicker FM",
    -2: "random-walk FM",
    -3: "flicker-walk FM",
    -4: "random-run FM",
}


def as_alpha(value: Any, *, lowest: int = -2) -> int:
    """The exponent of Sy(f) that `value` gives, as a number or as a name such as `white FM`."""
    known = {alpha: name for alpha, name in NOISE_NAMES.items() if alpha >= lowest}
    for alpha, name in known.items():
        if isinstance(value, str):
            if value == str(alpha) or _letters(value) == _letters(name):
                return alpha
        elif isinstance(value, numbers.Real) and not isinstance(value, bool) and value == alpha:
            return alpha
    choices = ", ".join(f"{alpha} ({name})" for alpha, name in known.items())
    raise InputError(f"alpha must be one of {choices}, not {value!r}")


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name.lower()))
