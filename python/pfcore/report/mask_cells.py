"""The headings and numbers in a file of limits, as data sheets and spreadsheets write them."""

import re
from collections.abc import Mapping

from .._units import SECONDS
from ..errors import InputError
from ..files.quantities import UNITS, words_of

_SMALLEST, _LARGEST = 1e-30, 1e12
_BOUND = "<=\N{LESS-THAN OR EQUAL TO}"
_TIMES = "x*\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}"
_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_POWER = r"10(?:\^|\*\*|(?=-))\{?\(?([+-]?[0-9]{1,3})\)?\}?"

NUMBER = re.compile(
    rf"[{_BOUND}\s]*([+-]?(?:[0-9]{{1,3}}(?:[ '][0-9]{{3}})+(?![0-9])|[0-9]|(?=[.,][0-9]))[0-9.,]*)"
    rf"(?:[eEdD]([+-]?[0-9]{{1,3}})|\s*[{_TIMES}]\s*{_POWER})?\s*([a-zA-Z]*)"
)
_SCALE = re.compile(rf"(?<![\w.])[{_TIMES}]?(?:1?[eE](-[0-9]{{1,2}})|{_POWER})")

_SPELLED_OUT = {"minute": "min", "mins": "min", "hour": "h", "hr": "h", "day": "d"}
_TIME_UNITS = {
    **{name: float(unit.scale) for name, unit in UNITS.items() if unit.family == "phase"},
    **{name: float(scale) for name, scale in SECONDS.items()},
    **{
        f"{word}{s}": float(SECONDS[name]) for word, name in _SPELLED_OUT.items() for s in ("", "s")
    },
}
_PARTS = {name: float(unit.scale) for name, unit in UNITS.items() if unit.family == "frequency"}

# The longer names come first, since each match is taken out before the next is sought.
_NAMES = {
    "mtie": r"mtie|max\w* time interval error",
    "tierms": r"tie ?rms|rms tie",
    "tdev": r"tdev|time deviation",
    "mdev": r"mdev|mod(?:ified)? (?:adev|allan(?: deviation)?|sigma)",
    "ohdev": r"ohdev|overlapping hadamard",
    "hdev": r"hdev|hadamard",
    "oadev": r"oadev|overlapping (?:allan|adev)",
    "adev": r"adev|allan|sigma|\N{GREEK SMALL LETTER SIGMA} ?y?",
}
_NOT_LIMITED = re.compile(r"\b(?:[oamth]+var|variance|pdev|[mth]?totdev|theo\w+)\b")
_TAU = re.compile(
    r"(?:taus?|\N{GREEK SMALL LETTER TAU}|t|seconds|(?:time|interval)|"
    r"(?:averaging|avg|integration|gate|observation|sample) (?:time|interval|period)(?: tau)?)"
    r"(?: in)?(?: (\w+))?"
)


def statistics_in(text: str) -> set[str]:
    """The statistics that a heading or a title names."""
    words, found = words_of(text), set()
    if other := _NOT_LIMITED.search(words):
        raise InputError(f"limits can be on {', '.join(_NAMES)}, but not on {other[0]}")
    for name, pattern in _NAMES.items():
        words, count = re.subn(rf"\b(?:{pattern})\b", "", words)
        found |= {name} if count else set()
    return found


def is_tau(heading: str) -> bool:
    match = _TAU.fullmatch(words_of(heading))
    return match is not None and (match[1] is None or match[1] in (*_TIME_UNITS, "tau"))


def split_at_blanks(line: str) -> list[str]:
    """The cells of a line that only blanks part. A unit stays with what comes before it."""
    line = re.sub(rf"(?<=[{_BOUND}]) +", "", line.replace('"', " ").replace(": ", " "))
    line = re.sub(rf"(?<=[0-9]) *([{_TIMES}]) *(?=10)", r"\1", line)
    cells: list[str] = []
    for word in line.split():
        joined = f"{cells[-1]} {word}" if cells else ""
        is_unit = word.lower() in (*_TIME_UNITS, *_PARTS) or word[0] in "(["
        is_part = word.lower() in ("deviation", "rms") or (is_tau(joined) and not is_tau(cells[-1]))
        if cells and (is_unit or is_part):
            cells[-1] = joined
        else:
            cells.append(word)
    return cells


def read_tau(cell: str, heading: str) -> float:
    return _quantity(cell, heading, _TIME_UNITS, "a time such as 100, 0.1 s or 1 d")[0]


def read_limit(cell: str, heading: str, *, in_seconds: bool) -> float:
    if not in_seconds:
        expected = "a fractional frequency such as 5e-12; for a time, name mtie or tdev above it"
        return _quantity(cell, heading, _PARTS, expected)[0]
    limit, has_unit = _quantity(cell, heading, _TIME_UNITS, "a time such as 25 ns or 2.5e-8")
    if limit >= 0.1 and not has_unit:
        raise InputError(f"a limit of {cell} seconds is unlikely; give its unit, as in {cell} ns")
    return limit


def _quantity(
    cell: str, heading: str, units: Mapping[str, float], expected: str
) -> tuple[float, bool]:
    """The cell's value in SI units, and whether it or its heading gives a unit."""
    if not (match := NUMBER.fullmatch(cell.translate(_RAISED))):
        raise InputError(f"{cell!r} is not {expected}")
    exponent = match[2] or match[3]
    value = _decimal(match[1], has_exponent=exponent is not None) * float(f"1e{exponent or 0}")
    known = (*_TIME_UNITS, *_PARTS, "hz", "mhz", "uhz", "khz", "ui", "db")
    above = [word for word in words_of(heading).split() if word in known and word != "d"]
    if words_of(heading).endswith(" d"):
        above.append("d")
    unit = match[4].lower() or (above[-1] if above else "")
    if unit and unit not in units:
        raise InputError(f"{cell!r} in {unit} is not {expected}")
    value *= units.get(unit, 1.0)
    if not match[4] and (scale := _SCALE.search(heading.translate(_RAISED))):
        value *= float(f"1e{scale[1] or scale[2]}")
    if not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"{cell!r} is not {expected}, from {_SMALLEST:g} to {_LARGEST:g}")
    return value, bool(unit)


def _decimal(text: str, *, has_exponent: bool) -> float:
    digits = re.sub("[ ']", "", text)
    if re.fullmatch(r"\+?[1-9][0-9]{0,2},[0-9]{3}", digits) and not has_exponent:
        raise InputError(
            f"the comma in {text} may part thousands or decimals; "
            f"write {digits.replace(',', '')} or {digits.replace(',', '.')}"
        )
    if grouped := re.fullmatch(r"[0-9]{1,3}([.,])[0-9]{3}(?:\1[0-9]{3})*(?:[.,][0-9]+)", digits):
        digits = digits.replace(grouped[1], "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError(f"{text!r} is not a number") from None
