"""Units, and what headings and comments say that a column holds."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from .._units import HERTZ, SECONDS
from ..errors import InputError
from ..record import Kind

Family: TypeAlias = Kind | Literal["cycles"]


class Unit(NamedTuple):
    """`scale` turns a number into seconds, hertz, fractional frequency or cycles."""

    name: str
    family: Family
    scale: Fraction


def _units() -> dict[str, Unit]:
    words = {"": "", "m": "milli", "u": "micro", "n": "nano", "p": "pico", "f": "femto"}
    seconds = {name: scale for name, scale in SECONDS.items() if scale <= 1}
    for prefix, word in words.items():
        spellings = (f"{prefix}sec", f"{prefix}secs", f"{word}second", f"{word}seconds")
        seconds |= dict.fromkeys(spellings, seconds[f"{prefix}s"])
    # Where letter case is lost, the first match counts, and megahertz is the likelier.
    hertz = {"MHz": HERTZ["MHz"], **HERTZ, "hertz": Fraction(1)}
    parts = {f"pp{size}": Fraction(1, 1000**power) for power, size in enumerate("mbt", 2)}
    turns = {"cycles": Fraction(1), "deg": Fraction(1, 360), "rad": 1 / Fraction(math.tau)}
    families: dict[Family, dict[str, Fraction]]
    families = {"phase": seconds, "hertz": hertz, "frequency": parts, "cycles": turns}
    return {
        name: Unit(name, family, scale)
        for family, scales in families.items()
        for name, scale in scales.items()
    }


UNITS = _units()
_ANY_CASE = {name.lower(): unit for name, unit in reversed(UNITS.items())}
SUFFIXES = tuple(name for name, unit in UNITS.items() if unit.family != "cycles")
"""The units that may follow each value: all are powers of ten."""

_BRACKETED = re.compile(r"\s*[(\[<]\s*([^()\[\]<>]*?)\s*[)\]>]")
_FACTOR = re.compile(
    r"(?:(?<![\w.])|(?<=\bx))(?:1(?:\.0)?e|10\^|10\*\*)([+-]?[0-9]{1,2})(?![0-9.])"
    r"(?=\s*[A-Za-z]*\s*(?:[)\]]|$))",
    re.IGNORECASE,
)
_FREQUENCY = re.compile(r"\b(?:freq\w*|ffo|df f)\b")
_PHASE = re.compile(r"\b(?:phase|offset|error|interval|delay|bias|diff\w*|delta|te|tie?|tint)\b")
_NOT_A_CLOCK = re.compile(
    r"\b(?:temp\w*|humid\w*|pressure|volt\w*|sigma|std\w*|jitter|uncert\w*|rms|gate|degrees c)\b"
)


def unit_named(name: str) -> Unit | None:
    name = name.replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    return UNITS.get(name) or _ANY_CASE.get(name.lower())


def find_unit(name: Any) -> Unit:
    if isinstance(name, str) and (unit := unit_named(name)):
        return unit
    raise InputError(
        f"unit must be one of s, ms, us, ns, ps, fs, Hz, kHz, MHz, GHz, THz, mHz, uHz, "
        f"ppm, ppb, ppt, cycles, deg or rad, not {name!r}"
    )


def powers_of_ten(family: Family) -> list[tuple[str, int]]:
    """Each unit of a family, with its power of ten."""
    units = [UNITS[name] for name in SUFFIXES if UNITS[name].family == family]
    return [(unit.name, round(math.log10(unit.scale))) for unit in units]


# Each file of a series asks the same of the same headings.
@lru_cache
def words_of(heading: str) -> str:
    """`TimeError_ns` as `time error ns`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def bare_name(heading: str) -> str:
    """A channel's name without its unit, letter case or a leading `ch`."""
    name = _BRACKETED.sub("", heading).strip().casefold()
    return re.sub(r"^ch(?:annel)?[ _]?(?=\w$)", "", name)


@lru_cache
def unit_in(heading: str) -> Unit | None:
    """The unit in `phase (ns)`, `phase/ns`, `phase in nanoseconds` or `phase (1e-9 s)`."""
    if not (factor := _FACTOR.search(heading)):
        return _plain_unit_in(heading)
    rest = heading[: factor.start()] + heading[factor.end() :]
    fractional = Unit("", "frequency", Fraction(1)) if _FREQUENCY.search(words_of(rest)) else None
    if not (unit := _plain_unit_in(rest) or fractional):
        return None
    # `y x 1e12` and `y (1e-12)` head the same numbers. Only hertz come in large units too.
    power = int(factor[1]) if unit.family == "hertz" else -abs(int(factor[1]))
    return Unit(f"1e{power} {unit.name}".strip(), unit.family, unit.scale * Fraction(10) ** power)


def _plain_unit_in(heading: str) -> Unit | None:
    for inside in _BRACKETED.findall(heading):
        if unit := unit_named(inside):
            return unit
    *before, last = re.split(r"[\s_/,.]+", heading.strip(" .)]"))
    # In `s/s` and `Hz/Hz` the units cancel.
    if before and unit_named(before[-1].strip("([")) and "/" in heading:
        return None
    return unit_named(last)


@lru_cache
def kind_in(heading: str) -> Kind | None:
    """What a heading says that its column holds, by its unit or else by its words."""
    words = words_of(heading)
    if _NOT_A_CLOCK.search(words):
        return None
    if unit := unit_in(heading):
        return "phase" if unit.family == "cycles" else unit.family
    return "frequency" if _FREQUENCY.search(words) else "phase" if _PHASE.search(words) else None


def names_a_measurement(heading: str) -> bool:
    """Whether a heading has a word for phase or frequency, as `time error` has and `time` not."""
    words = words_of(heading)
    return bool(_FREQUENCY.search(words) or _PHASE.search(words))
