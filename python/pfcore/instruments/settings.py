"""What a counter is asked to measure, checked without regard to the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypeVar

from .._checks import finite, one_of, positive, whole
from .._units import parse_hertz, parse_seconds
from ..errors import InputError

Measure: TypeAlias = Literal["interval", "period", "frequency", "timestamps", "registers"]
_Value = TypeVar("_Value")

MEASURES: tuple[Measure, ...] = ("interval", "period", "frequency", "timestamps", "registers")
INPUT_SETTINGS = ("level", "slope", "impedance", "coupling")
NAMES = ("measure", "gate", *INPUT_SETTINGS, "columns", "unit")

_OHMS = {"50": 50, "1m": 1_000_000, "1e6": 1_000_000, "1000000": 1_000_000}


@dataclass(frozen=True)
class CounterSettings:
    """A counter's settings, as `Counter.configure` describes them.

    A pair is for inputs A and B. An empty one, or None, is left as the counter has it.
    """

    measure: Measure
    gate: float | None = None
    level: tuple[float, ...] = ()
    slope: tuple[str, ...] = ()
    impedance: tuple[int, ...] = ()
    coupling: tuple[str, ...] = ()
    columns: tuple[int, ...] = ()
    unit: Decimal | None = None
    _given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The names of those that the user chose; the rest are defaults."""

    @property
    def _inputs(self) -> range:
        """The positions, in each pair, of the inputs that the measurement uses."""
        return range(2 if self.measure == "interval" else 1)

    def _to_json(self) -> dict[str, Any]:
        """The settings in force, in a form that `configure` takes again."""
        values = {name: getattr(self, name) for name in NAMES} | {
            "unit": None if self.unit is None else str(self.unit)
        }
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in values.items()
            if value not in (None, ())
        }


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are not None, each in the form that `CounterSettings` holds."""
    if unknown := [name for name in given if name not in NAMES]:
        raise InputError(f"{unknown[0]!r} is not a counter setting; they are {', '.join(NAMES)}")
    return {name: _CHECKS[name](value) for name, value in given.items() if value is not None}


def _pair(name: str, check: Callable[[Any], _Value]) -> Callable[[Any], tuple[_Value, ...]]:
    def check_pair(value: Any) -> tuple[_Value, ...]:
        values = value if isinstance(value, list | tuple) else (value, value)
        if len(values) != 2:
            raise InputError(f"{name} takes one value, or two for inputs A and B, not {value!r}")
        return tuple(map(check, values))

    return check_pair


def _word(name: str, *choices: str) -> Callable[[Any], str]:
    return lambda value: one_of(value.lower() if isinstance(value, str) else value, name, choices)


def _ohms(value: Any) -> int:
    if ohms := _OHMS.get(str(value).lower().removesuffix(".0")):
        return ohms
    raise InputError(f"impedance must be 50 or 1e6 (ohms), not {value!r}")


def _seconds(value: Any, name: str) -> float:
    return positive(parse_seconds(value) if isinstance(value, str) else value, name)


def _columns(value: Any) -> tuple[int, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    if len(values) not in (1, 3):
        raise InputError(f"columns takes one position, or three for registers, not {value!r}")
    return tuple(whole(position, "columns") for position in values)


def _unit(value: Any) -> Decimal:
    if isinstance(value, str) and value.isalpha():
        value = f"1{value}"
    if isinstance(value, str) and value.endswith("Hz"):
        value = parse_hertz(value)
    exact = Fraction(repr(_seconds(value, "unit")))
    return (Decimal(exact.numerator) / exact.denominator).normalize()


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "measure": lambda value: one_of(value, "measure", MEASURES),
    "gate": lambda value: _seconds(value, "gate"),
    "level": _pair("level", lambda value: finite(value, "level")),
    "slope": _pair("slope", _word("slope", "rising", "falling")),
    "impedance": _pair("impedance", _ohms),
    "coupling": _pair("coupling", _word("coupling", "dc", "ac")),
    "columns": _columns,
    "unit": _unit,
}
