"""Periods as the decimals that the user typed: 0.1 is one tenth, not the nearest float."""

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from .._checks import positive
from .._units import format_quantity, parse_seconds
from ..errors import InputError

Time: TypeAlias = float | Fraction | Decimal | str

_SHORTEST, _LONGEST = Fraction(1, 10**15), Fraction(10**9)


def exact_time(value: Any, name: str) -> Fraction:
    """The positive time that `value` names, in seconds."""
    number = parse_seconds(value) if isinstance(value, str) else value
    if not _SHORTEST / 2 < positive(number, name) <= _LONGEST:
        raise InputError(f"{name} must lie between 1 fs and 1e9 s, not {float(number):g} s")
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    return Fraction(Decimal(str(number)))


def simplest(time: Fraction) -> float | Fraction:
    """`time` as a float if `exact_time` gets it back from that."""
    return float(time) if Fraction(repr(float(time))) == time else time


def split(time: Fraction) -> tuple[float, float]:
    """The nearest float, and what that leaves out."""
    return float(time), float(time - Fraction(float(time)))


def smod(value: Fraction, modulus: Fraction) -> Fraction:
    """Greenhall's signed residue: `value` less the nearest multiple of `modulus`."""
    return value - modulus * round(value / modulus)


def shown(time: float | Fraction) -> str:
    """`time` for a message, with all the digits that a user is likely to have typed."""
    return format_quantity(float(time), "s", 12)
