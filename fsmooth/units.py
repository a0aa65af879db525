"""Periods and bands as users write them, and amounts and names as they are shown."""

import math
import re

from fsmooth.errors import ParameterError

_DAY = 86400.0
_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": _DAY}
_SECONDS |= {"w": 7 * _DAY, "y": 365.25 * _DAY}


def parse_period(period: float | str) -> float:
    """A period in the axis's units. With a unit, it is in seconds.

    >>> parse_period("90min")
    5400.0
    """
    match = re.fullmatch(rf"(.*?)\s*({'|'.join(_SECONDS)})?", str(period).strip(), re.DOTALL)
    try:
        value = float(match[1]) * _SECONDS.get(match[2], 1.0) if match else math.nan
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ParameterError(
            f"--period must be a positive number, bare or with a unit ({', '.join(_SECONDS)}), not {period!r}"
        )
    return value


def parse_stretch(text: str) -> tuple[float, float] | None:
    """START:END, each bare or with a unit of time; None if the text is something else. An end may be left open.

    >>> parse_stretch("-2.5:1min"), parse_stretch("30:"), parse_stretch("idle.csv")
    ((-2.5, 60.0), (30.0, inf), None)
    """
    end = rf"(?:([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)({'|'.join(_SECONDS)})?)?"
    if not (match := re.fullmatch(f"{end}:{end}", text)):
        return None
    return float(match[1] or "-inf") * _SECONDS.get(match[2], 1), float(match[3] or "inf") * _SECONDS.get(match[4], 1)


def parse_turn(period: object) -> float:
    """The period of an angle.

    >>> parse_turn("360"), round(parse_turn("2pi"), 4)
    (360.0, 6.2832)
    """
    number, pi, rest = str(period).lower().replace("π", "pi").partition("pi")
    try:
        value = float(number.rstrip("* ") or ("1" if pi else "")) * (math.pi if pi else 1)
    except ValueError:
        value = math.nan
    if rest or not 0 < value < math.inf:
        raise ParameterError(f"--wrap must be a positive period such as 360 or 2pi, or none, not {period!r}")
    return value


def has_unit(period: object) -> bool:
    return isinstance(period, str) and period.strip().endswith(tuple(_SECONDS))


def parse_numbers(option: str, text: str, separator: str, example: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(separator))
    except ValueError:
        raise ParameterError(f"{option} must look like {example}, not {text!r}") from None


def say_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def say_duration(seconds: float, digits: int = 4) -> str:
    """A duration in the largest unit that keeps it at 2 or more."""
    unit, size = unit_of_duration(seconds)
    return f"{seconds / size:.{digits}g} {unit}"


def unit_of_duration(seconds: float) -> tuple[str, float]:
    unit = next((unit for unit in ("y", "d", "h", "min") if seconds >= 2 * _SECONDS[unit]), "s")
    return unit, _SECONDS[unit]


def printable(text: str) -> str:
    """A file's text may not steer a terminal, or break the markup of a plot."""
    return "".join(character if character.isprintable() else " " for character in text)
