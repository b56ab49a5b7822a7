"""Quantities as people type and read them: `100ms`, `1d`, `10 MHz`."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from .errors import InputError

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}

SECONDS: dict[str, Fraction] = {
    **{f"{prefix}s": Fraction(10) ** power for prefix, power in _PREFIXES.items() if power <= 3},
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}
HERTZ: dict[str, Fraction] = {
    f"{prefix}Hz": Fraction(10) ** power for prefix, power in _PREFIXES.items() if power >= -6
}

# The bounds on digits keep a hostile exponent from building a huge integer.
_QUANTITY = re.compile(
    r"\s*([+-]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][+-]?0?[0-9]{1,2})?)\s*(\S*)\s*"
)


def parse_seconds(text: str) -> Fraction:
    """The exact time that `text` names; a bare number is seconds."""
    return _parse(text, SECONDS, "a time such as 100ms, 200ns, 1.5 or 1d")


def parse_hertz(text: str) -> Fraction:
    """The exact frequency that `text` names; a bare number is hertz."""
    return _parse(text, HERTZ, "a frequency such as 10MHz or 5e6")


def _parse(text: str, units: dict[str, Fraction], expected: str) -> Fraction:
    if match := _QUANTITY.fullmatch(text):
        unit = match[2].replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
        if not unit or unit in units:
            return Fraction(Decimal(match[1])) * units.get(unit, 1)
    raise InputError(f"{text!r} is not {expected}; the units are {', '.join(units)}")


def si_prefix(value: float) -> tuple[float, str]:
    """The power of a thousand that suits `value`, and its prefix: `(1e-9, "n")` for 25e-9."""
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    power = min(max(power, -15), 12)
    return 10.0**power, next(prefix for prefix, known in _PREFIXES.items() if known == power)


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """`value` with an SI prefix, as in `25 ns`. Long times stay in plain seconds."""
    scale, prefix = (1.0, "") if unit == "s" and abs(value) >= 1 else si_prefix(value)
    whole_digits = len(f"{abs(value / scale):.0f}")
    return f"{value / scale:.{max(digits, min(whole_digits, 10))}g} {prefix}{unit}"


def counted(count: int, noun: str) -> str:
    """`1 gap`, `1,200 gaps`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
