"""A date that is spread over columns: year, month, day, hour, minute and second."""

import re

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.table import Column
from fsmooth.formats.text.dates import day_seconds, turnovers
from fsmooth.pipeline.reading.columns import Numbers

_NAMES = {
    "year": "years?|yr|y{2,4}|jahr|a[nñ]o|ann[ée]e?",
    "month": "months?|mon?|mm|mnth|monat|mes|mois",
    "day of year": "doy|yday|jday|j(ulian)?.?day|day.?of.?(the.?)?year|ddd",
    "day": "days?|dd?|dy|tag|d[ií]a|jour",
    "hour": "hours?|hr|hh?|stunde|hora|heure",
    "hhmm": "hh?mm|hr.?min|hour.?min(ute)?|time|[a-z]{1,2}[sd]t|utc|gmt",
    "minute": "min(ute)?s?|mm|mn|mi",
    "second": "sec(ond)?s?|ss",
}
_RANGES = {"year": (0, 2200), "month": (1, 12), "day of year": (1, 366), "day": (1, 31), "hour": (0, 24)}
_RANGES |= {"minute": (0, 59), "second": (0, 60), "hhmm": (0, 2400)}
_TIMES = ("hour", "hhmm")
_FOLLOWS = {"year": ("month", "day of year"), "month": ("day",), "day": _TIMES, "day of year": _TIMES}
_FOLLOWS |= {"date": ("hour",), "hour": ("minute",), "minute": ("second",), "second": (), "hhmm": ()}
_SECONDS = {"day of year": 86400, "hour": 3600, "minute": 60, "second": 1}
_IN_ORDER = 0.9

Parts = dict[str, Column]
"""From the largest unit down."""


def is_part_name(name: str) -> bool:
    return any(_is_named(name, part) for part in _NAMES if part != "hhmm")


def find_parts(numbers: Numbers, columns: list[Column], insist: bool = False) -> Parts:
    """The longest chain of parts under which the rows are in order, or none. Names may give it, or places alone."""
    whole = [column for column in columns[:24] if column.kind == "date" or numbers.starts_whole(column)]
    chains = [_chain(numbers, columns, column, part) for column in whole for part in ("date", "year", "month", "hour")]
    chains = [chain for chain in chains if len(chain) > 1]
    for chain in sorted(chains, key=len, reverse=True):
        named = all(part == "date" or _is_named(column.name, part) for part, column in chain.items())
        if insist or _holds(parts_to_seconds(chain, numbers), named):
            return chain
    return {}


def parts_to_seconds(parts: Parts, numbers: Numbers) -> Array:
    """Since 1970. Without a year or a day, one passes wherever the rest turns over."""
    values = {part: numbers[column] for part, column in parts.items() if part != "date"}
    clock = sum(
        (values[part] * unit for part, unit in _SECONDS.items() if part in values), np.zeros(len(numbers.table))
    )
    if "hhmm" in values:
        clock = clock + values["hhmm"] // 100 * 3600 + values["hhmm"] % 100 * 60
    if "date" in parts:
        return numbers.seconds((parts["date"],)) + clock
    if "year" not in values and "month" not in values:
        return clock + 86400 * turnovers(clock, 86400)
    month, day = (values.get(part, np.ones(len(clock))) for part in ("month", "day"))
    if "year" not in values or _is_typical_year(values["year"], month):
        turns = turnovers(month, 12)
        leaps = turns[(month == 2) & (day == 29)]
        values["year"] = turns + (2000 - leaps[0] if len(leaps) else 2001)
    return day_seconds(values["year"], month, day) + clock - 86400 * ("day of year" in values)


def _is_typical_year(year: Array, month: Array) -> bool:
    """Whether each month was picked from another year, so that only the months are in order."""
    steps = np.diff(year)
    return bool((steps < 0).any() and (steps > 0).any() and (np.diff(month) >= 0).all())


def _is_named(name: str, part: str) -> bool:
    return bool(re.fullmatch(rf"(?i)(\W*|\w+[ _.])({_NAMES[part]})(\W*[(\[].*|\W*|_?(utc|gmt|local))", name))


def _chain(numbers: Numbers, columns: list[Column], first: Column, part: str) -> Parts:
    """Each next part is a column of its name, or else a nameless or lettered neighbour that has its values."""
    if part == "date":
        starts = first.kind == "date" and not (numbers.seconds((first,)) % 86400 > 0).any()
    else:
        named = first.kind == "number" and _is_named(first.name, part)
        starts = _fits(numbers, first, part) and (named or (part == "year" and np.nanmin(numbers[first]) > 1500))
    chain = {part: first} if starts else {}
    while chain:
        last = chain[part]
        free = [column for column in columns if column not in chain.values()]
        beside = [
            column for column in free if column.index == last.index + 1 and not re.search(r"\w\w", column.written)
        ]
        options = [(after, column) for after in _FOLLOWS[part] for column in free if _is_named(column.name, after)]
        options += [(after, column) for after in _FOLLOWS[part] for column in beside if part != "date"]
        if not (found := next((option for option in options if _fits(numbers, option[1], option[0])), None)):
            break
        part = found[0]
        chain[part] = found[1]
    return chain


def _fits(numbers: Numbers, column: Column, part: str) -> bool:
    if column.kind != "number" or not (part == "second" or numbers.starts_whole(column)):
        return False
    values, (low, high) = numbers.tentative(column), _RANGES[part]
    if part == "hhmm" and (values % 100 > 59).any():
        return False
    return bool(
        len(values) and low <= values.min() and values.max() <= high and (part == "second" or not (values % 1).any())
    )


def _holds(seconds: Array, named: bool) -> bool:
    """Whether they are dates, in order; or, if named so, at least dates."""
    known = seconds[np.isfinite(seconds)]
    if len(known) < max(_IN_ORDER * len(seconds), 2) or not np.ptp(known):
        return False
    steps = np.diff(known)
    # A column of small readings would pass for the next part, but would make the steps uneven.
    _, counts = np.unique(np.rint(np.log2(np.abs(steps) + 1) * 2), return_counts=True)
    return named or bool(max(np.mean(steps > 0), np.mean(steps < 0)) > _IN_ORDER and counts.max() > 0.8 * len(steps))
