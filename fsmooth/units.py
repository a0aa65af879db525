"""Parse quantities as users write them, and format quantities and names for messages."""

import math
import re
from typing import TYPE_CHECKING, NamedTuple

from fsmooth.errors import ParameterError

if TYPE_CHECKING:  # The help text does without NumPy.
    from fsmooth.arrays import Array

HOUR = 3600.0
DAY = 86400.0
_SECONDS_PER_UNIT = {
    "ns": 1e-9,
    "us": 1e-6,
    "µs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": HOUR,
    "d": DAY,
    "w": 7 * DAY,
    "mo": 365.25 * DAY / 12,
    "y": 365.25 * DAY,
}
_UNIT = "|".join(_SECONDS_PER_UNIT)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_HERTZ_PER_UNIT = {"mHz": 1e-3, "Hz": 1.0, "hz": 1.0, "kHz": 1e3, "khz": 1e3, "MHz": 1e6, "GHz": 1e9}
_CALENDAR_SECONDS = {"month": _SECONDS_PER_UNIT["y"] / 12, "quarter": _SECONDS_PER_UNIT["y"] / 4}


class TimeUnit(NamedTuple):
    """What one unit of an axis is. Without an axis, that unit is one sample."""

    name: str
    seconds: float
    reason: str
    is_epoch: bool = False
    """Whether the axis counts from the start of 1970."""

    @classmethod
    def of(cls, symbol: str, reason: str, is_epoch: bool = False) -> "TimeUnit":
        return cls(symbol, (_SECONDS_PER_UNIT | _CALENDAR_SECONDS)[symbol], reason, is_epoch)


class Range(NamedTuple):
    """The values from `low` to `high`, including both."""

    low: float = -math.inf
    high: float = math.inf

    def excludes(self, values: "Array") -> "Array":
        """Return a mask of the values outside the range. A missing value is not outside."""
        return (values < self.low) | (values > self.high)


class Length(NamedTuple):
    """A length on the axis."""

    value: float
    is_in_seconds: bool
    months: int = 0
    """The same in calendar months, if it was given as whole months or years."""

    def on_axis(self, unit_seconds: float) -> float:
        return self.value / unit_seconds if self.is_in_seconds else self.value


def parse_range(text: str) -> Range:
    """Parse LO:HI. Either bound may be left out.

    >>> parse_range("0.5:")
    Range(low=0.5, high=inf)
    """
    low, colon, high = text.partition(":")
    valid = Range(_float_or_nan(low or "-inf"), _float_or_nan(high or "inf"))
    if not (colon and (low or high) and valid.low <= valid.high):
        raise ParameterError(f"--valid must be a range from low to high, such as 0:100, 0.5: or :20, not {text!r}")
    return valid


def parse_length(option: str, length: object, may_be_rate: bool = False) -> Length:
    """Parse a period as `parse_period` does, or a duration of Python's. A rate with its unit stands for its step.

    >>> parse_length("--step", "4Hz", may_be_rate=True), parse_length("--step", "1y").months
    (Length(value=0.25, is_in_seconds=True, months=0), 12)
    """
    if hasattr(length, "total_seconds"):
        length = f"{length.total_seconds()}s"
    text = str(length).strip()
    if may_be_rate and text.lower().endswith("hz"):
        return Length(1 / parse_frequency(text, option)[0], True)
    calendar = re.fullmatch(r"(\d+)\s*(mo|y)", text)
    months = int(calendar[1]) * (12 if calendar[2] == "y" else 1) if calendar else 0
    return Length(parse_period(text, option), has_time_unit(text), months)


def parse_frequency(frequency: float | str, option: str = "--cutoff") -> tuple[float, bool]:
    """Parse a frequency. Also say whether it had a unit, in which case it is returned in hertz.

    >>> parse_frequency("1.5kHz"), parse_frequency(0.1)
    ((1500.0, True), (0.1, False))
    """
    match = re.fullmatch(rf"(.*?)\s*({'|'.join(_HERTZ_PER_UNIT)})?", str(frequency).strip(), re.DOTALL)
    assert match
    value = _float_or_nan(match[1]) * _HERTZ_PER_UNIT.get(match[2], 1.0)
    if not 0 < value < math.inf:
        raise ParameterError(f"{option} must be a number above 0, bare or with a unit such as Hz, not {frequency!r}")
    return value, bool(match[2])


def parse_period(period: float | str, option: str = "--period") -> float:
    """Parse a period. A bare number is in the axis's units, and one with a unit is returned in seconds.

    >>> parse_period("90min")
    5400.0
    """
    value = math.nan
    if match := re.fullmatch(rf"(.*?)\s*({_UNIT})?", str(period).strip(), re.DOTALL):
        value = _float_or_nan(match[1]) * _SECONDS_PER_UNIT.get(match[2], 1.0)
    if not 0 < value < math.inf:
        units = ", ".join(_SECONDS_PER_UNIT)
        raise ParameterError(f"{option} must be a positive number, bare or with a unit ({units}), not {period!r}")
    return value


def parse_interval(text: str, unit_seconds: float = 1.0) -> tuple[float, float] | None:
    """Parse START:END, or return None if the text has another form.

    Each bound is a bare number or has a unit of time. Either may be left out.
    Both are returned in the axis's unit, which lasts `unit_seconds`.

    >>> parse_interval("-2.5:1min"), parse_interval("30:"), parse_interval("idle.csv")
    ((-2.5, 60.0), (30.0, inf), None)
    """
    bound = rf"(?:({_NUMBER})({_UNIT})?)?"
    match = re.fullmatch(f"{bound}:{bound}", text)
    if not match:
        return None
    start = float(match[1] or "-inf") * (_SECONDS_PER_UNIT.get(match[2], unit_seconds) / unit_seconds)
    end = float(match[3] or "inf") * (_SECONDS_PER_UNIT.get(match[4], unit_seconds) / unit_seconds)
    return start, end


def parse_angle_period(period: object) -> float:
    """Parse the period of an angle, which may be written as a multiple of pi.

    >>> parse_angle_period("360"), round(parse_angle_period("2pi"), 4)
    (360.0, 6.2832)
    """
    number, pi, rest = str(period).lower().replace("π", "pi").partition("pi")
    number = number.rstrip("* ")
    value = _float_or_nan(number or "1") * math.pi if pi else _float_or_nan(number)
    if rest or not 0 < value < math.inf:
        raise ParameterError(f"--wrap must be a positive period such as 360 or 2pi, or none, not {period!r}")
    return value


def has_time_unit(period: object) -> bool:
    return isinstance(period, str) and period.strip().endswith(tuple(_SECONDS_PER_UNIT))


def scale_quantity(quantity: float | str, factor: float) -> float | str:
    """Multiply the value of an option, and keep its unit.

    >>> scale_quantity("90min", 2), scale_quantity(0.3, 0.5)
    ('180min', 0.15)
    """
    match = re.fullmatch(rf"({_NUMBER})(.*)", str(quantity).strip())
    assert match
    value = float(f"{factor * float(match[1]):.4g}")
    return format_exactly(value) + match[2] if match[2] else value


def _float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def format_count(count: int, noun: str) -> str:
    """Format a count with its noun in the singular or the plural.

    >>> format_count(1, "row"), format_count(1200, "row")
    ('1 row', '1,200 rows')
    """
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def format_duration(seconds: float, digits: int = 4) -> str:
    unit, unit_seconds = duration_unit(seconds)
    return f"{seconds / unit_seconds:.{digits}g} {unit}"


def format_time(seconds: float) -> str:
    """Format seconds since 1970, without the parts that are zero. The first days stand for times without a date.

    >>> format_time(1727878200), format_time(1727827200), format_time(3661.5)
    ('2024-10-02 14:10', '2024-10-02', '01:01:01.500')
    """
    from datetime import datetime, timedelta

    text = (datetime(1970, 1, 1) + timedelta(seconds=round(seconds, 3))).isoformat(" ", "milliseconds")
    if text.endswith(".000"):
        text = text.removesuffix(".000").removesuffix(":00")
    if 0 <= seconds < DAY:
        return text.partition(" ")[2]
    return text.removesuffix(" 00:00")


def duration_unit(seconds: float) -> tuple[str, float]:
    """Return the largest unit in which a duration is at least 2, and that unit's length in seconds."""
    for unit in ("y", "d", "h", "min"):
        if seconds >= 2 * _SECONDS_PER_UNIT[unit]:
            return unit, _SECONDS_PER_UNIT[unit]
    return "s", 1.0


def format_exactly(value: object) -> str:
    """Format the value of an option so that it parses back to the same value."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value)


def printable(text: str) -> str:
    """Replace control characters by spaces, so that a file's text cannot steer a terminal or break a plot."""
    return "".join(character if character.isprintable() else " " for character in text)
