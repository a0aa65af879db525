"""The unit of an axis that counts time. It converts options such as `--period 10y`, and never the axis itself."""

import re
from collections.abc import Sequence

import numpy as np

from fsmooth.arrays import Array, finite_range, upper_median
from fsmooth.interpret import names
from fsmooth.units import TimeUnit

_SPELLINGS = {
    "ns": "ns|nsecs?|nanos|nano ?sec(ond)?s?",
    "µs": "[uµμ]s|[uµμ]secs?|micros|micro ?sec(ond)?s?",
    "ms": "ms|msecs?|millis|milli ?sec(ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?|doy|[mhb]?jd",
    "w": "wks?|weeks?",
    "month": "months?",
    "y": "yrs?|years?",
}
_WORD = re.compile(r"[A-Z]?[a-zµμ]+|[A-Z]+(?![a-z])")
_MIN_LONE_WORD = 2  # A name such as `s` or `h` is more likely a symbol than a unit.
_STAMP_NAME = re.compile(r"(?i)t|ts|dt|created(_?at)?|column\d+")

# Cited: Unix times from 1980 to 2100, in seconds.
_EPOCH_RANGE = (315_532_800, 4_102_444_800)
_EPOCH_UNITS = ("s", "ms", "µs", "ns")

# Tuned: the calendar years that records have, and the usual numbers of samples in a year.
YEAR_RANGE = (1600, 2200)
_SAMPLES_PER_YEAR = np.array([4, 12, 52.18, 365.25])
_STEP_TOLERANCE = 0.05


def find_time_unit(name: str, aliases: Sequence[str], x: Array, origin: int = 0) -> TimeUnit | None:
    """Return the unit of a numeric axis, from its name, its row of units or its values. `x` counts from `origin`."""
    named = next((unit for text in (name, *aliases) if (unit := _unit_in(text, is_name=text == name))), None)
    may_be_time = bool(named or names.TIME.search(name) or _STAMP_NAME.fullmatch(name))
    if not may_be_time:
        return None
    low, high = (bound + origin for bound in finite_range(x))
    for symbol in _EPOCH_UNITS:
        unit = TimeUnit.of(symbol, "its values are Unix times", is_epoch=True)
        is_in_range = _EPOCH_RANGE[0] <= low * unit.seconds <= high * unit.seconds <= _EPOCH_RANGE[1]
        # A count of nanoseconds since boot also passes through this range. But one of seconds never gets that far.
        if is_in_range and (named is None or unit.seconds <= named.seconds <= 1):
            return unit
    if named is None and YEAR_RANGE[0] <= low <= high <= YEAR_RANGE[1] and _has_calendar_step(x, name):
        return TimeUnit.of("y", "its values are calendar years")
    return named


def _unit_in(text: str, is_name: bool) -> TimeUnit | None:
    """Read the last word that is a unit. One letter counts only beside a word for time, in brackets or as a unit."""
    if is_name and re.search(r"(?i)/\s*[a-z]+\s*[)\]]|\bper\b|\^|⁻|-1", text):  # A rate, such as (m/s).
        return None
    if not is_name and not re.fullmatch(r"[\[(]?\w+\.?[)\]]?", text):
        return None
    words = _WORD.findall(text)
    is_marked = not is_name or bool(names.TIME.search(text) or re.search(r"[\[(]|^t[_/ ]", text))
    for word in reversed(words):
        for symbol, spellings in _SPELLINGS.items():
            is_clear = is_marked or (len(word) > _MIN_LONE_WORD and word.lower() != "min") or word in ("ms", "JD", "yr")
            if is_clear and re.fullmatch(spellings, word.lower()):
                return TimeUnit.of(symbol, f"{text!r} says so")
    return None


def _has_calendar_step(x: Array, name: str) -> bool:
    """Test for a step of a quarter, a month, a week or a day. Whole steps count only if the name speaks of dates."""
    step = upper_median(np.abs(np.diff(x[np.isfinite(x)])))
    if "date" in name.lower():
        return True
    return bool((np.abs(step * _SAMPLES_PER_YEAR - 1) < _STEP_TOLERANCE).any())
