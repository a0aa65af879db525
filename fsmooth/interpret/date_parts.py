"""A date that is spread over several columns: year, month, day, hour, minute and second."""

import re
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.table import Column
from fsmooth.formats.text.clocks import count_rollovers
from fsmooth.formats.text.dates import midnight_seconds
from fsmooth.formats.text.tokens import MONTH_NAMES
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.units import DAY, HOUR


class _Part(NamedTuple):
    names: str
    low: int
    high: int
    followed_by: tuple[str, ...] = ()


_PARTS = {
    "year": _Part("years?|yr|y{2,4}|jahr|a[nñ]o|ann[ée]e?", 0, 2200, ("month", "day of year")),
    "month": _Part("months?|mon?|mm|mnth|monat|mes|mois", 1, 12, ("day",)),
    "day of year": _Part("doy|yday|jday|j(ulian)?.?day|day.?of.?(the.?)?year|ddd", 1, 366, ("hour", "hhmm")),
    "day": _Part("days?|dd?|dy|tag|d[ií]a|jour", 1, 31, ("hour", "hhmm")),
    "hour": _Part("hours?|hr|hh?|stunde|hora|heure", 0, 24, ("minute",)),
    "hhmm": _Part("hh?mm|hr.?min|hour.?min(ute)?|time|[a-z]{1,2}[sd]t|utc|gmt", 0, 2400),
    "minute": _Part("min(ute)?s?|mm|mn|mi", 0, 59, ("second",)),
    "second": _Part("sec(ond)?s?|ss", 0, 60),
}
_SECONDS_PER_PART = {"day of year": DAY, "hour": HOUR, "minute": 60, "second": 1}
_FIRST_PARTS = ("date", "year", "month", "hour")
_SEARCHED_COLUMNS = 24
_MIN_UNNAMED_YEAR = 1500
_MIN_VALID_FRACTION = 0.9
_MIN_REGULAR_FRACTION = 0.8

DateParts = dict[str, Column]
"""The columns from the largest unit down. The part `date` is a column of whole dates."""


def is_part_name(name: str) -> bool:
    return _is_named(name, *(part for part in _PARTS if part != "hhmm"))


def find_date_parts(parsed: ParsedTable, columns: list[Column], insist: bool = False) -> DateParts:
    """Return the longest chain of parts that gives plausible dates, or with `insist` any dates. It may be empty."""
    starts = [
        column for column in columns[:_SEARCHED_COLUMNS] if column.kind == "date" or parsed.starts_with_integers(column)
    ]
    chains = [
        _extend_chain(parsed, columns, column, part)
        for column in starts
        for part in _FIRST_PARTS
        if _may_start_chain(parsed, column, part)
    ]
    for chain in sorted(chains, key=len, reverse=True):
        if len(chain) > 1 and (insist or _is_plausible(parsed, chain)):
            return chain
    return {}


def parts_to_seconds(parts: DateParts, parsed: ParsedTable, midnights: Array | None) -> Array:
    """Return seconds since 1970. `midnights` is the part `date` in seconds, if there is one.

    If the year or the day is not given, a new one starts wherever the smaller parts roll over.
    """
    values = {part: _part_values(parsed, column) for part, column in parts.items() if part != "date"}
    seconds = np.zeros(len(parsed.table))
    for part, unit in _SECONDS_PER_PART.items():
        if part in values:
            seconds = seconds + values[part] * unit
    if "hhmm" in values:
        seconds = seconds + values["hhmm"] // 100 * HOUR + values["hhmm"] % 100 * 60
    if midnights is not None:
        return midnights + seconds
    if "year" not in values and "month" not in values:
        return seconds + DAY * count_rollovers(seconds, DAY)

    month = values.get("month", np.ones(len(seconds)))
    day = values.get("day", np.ones(len(seconds)))
    year = values.get("year")
    if year is None or _is_typical_year(year, month):
        year = _invented_years(month, day)
    seconds = midnight_seconds(year, month, day) + seconds
    return seconds - DAY if "day of year" in values else seconds


def _part_values(parsed: ParsedTable, column: Column) -> Array:
    """Only the month may be written as a word."""
    if column.kind == "text":
        return arrow.map_distinct(parsed.table.strings(column), _month_number)
    return parsed[column]


def _month_number(name: str) -> float:
    """Read an English name or its abbreviation. Any other text gives NaN."""
    stem = name.strip().rstrip(".").title()
    numbers = (number for number, month in enumerate(MONTH_NAMES, 1) if len(stem) >= 3 and month.startswith(stem))
    return next(numbers, np.nan)


def _invented_years(month: Array, day: Array) -> Array:
    """Count years from 2001, or so that the first 29 February falls in the leap year 2000."""
    years = count_rollovers(month, 12)
    leap_years = years[(month == 2) & (day == 29)]
    return years + (2000 - leap_years[0] if len(leap_years) else 2001)


def _is_typical_year(year: Array, month: Array) -> bool:
    """Test for a typical meteorological year, in which each month is taken from a different year."""
    steps = np.diff(year)
    return bool((steps < 0).any() and (steps > 0).any() and (np.diff(month) >= 0).all())


def _is_named(name: str, *parts: str) -> bool:
    names = "|".join(_PARTS[part].names for part in parts)
    return bool(re.fullmatch(rf"(?i)(\W*|\w+[ _.])({names})(\W*[(\[].*|\W*|_?(utc|gmt|local))", name))


def _may_start_chain(parsed: ParsedTable, column: Column, part: str) -> bool:
    if part == "date":
        return column.kind == "date" and _are_midnights(parsed.dates((column,)).seconds)
    if not _has_values_of(parsed, column, part):
        return False
    return _is_named(column.name, part) or (part == "year" and np.nanmin(parsed[column]) > _MIN_UNNAMED_YEAR)


def _are_midnights(seconds: Array) -> bool:
    """The first few times mostly settle it, and the remainder of a float is slow."""
    return not any((part % DAY > 0).any() for part in (seconds[:64], seconds))


def _extend_chain(parsed: ParsedTable, columns: list[Column], first: Column, part: str) -> DateParts:
    """Each next part is a column of that name, or else the next column, if its name is at most one letter."""
    chain = {part: first}
    while True:
        free = [column for column in columns if column not in chain.values()]
        next_parts = ("hour",) if part == "date" else _PARTS[part].followed_by
        options = [(name, column) for name in next_parts for column in free if _is_named(column.name, name)]
        if part != "date":
            beside = [column for column in free if column.index == chain[part].index + 1]
            options += [
                (name, column) for name in next_parts for column in beside if not re.search(r"\w\w", column.written)
            ]
        found = next(((name, column) for name, column in options if _has_values_of(parsed, column, name)), None)
        if found is None:
            return chain
        part, column = found
        chain[part] = column


def _has_values_of(parsed: ParsedTable, column: Column, part: str) -> bool:
    if column.kind == "text" and part == "month":
        cells = parsed.first_cells(column)
        return bool(cells) and all(_month_number(cell) > 0 for cell in cells)
    is_whole = part != "second"
    if column.kind != "number" or (is_whole and not parsed.starts_with_integers(column)):
        return False
    values = parsed.finite_if_numeric(column)
    if not len(values) or (is_whole and (values % 1).any()) or (part == "hhmm" and (values % 100 > 59).any()):
        return False
    return bool(_PARTS[part].low <= values.min() and values.max() <= _PARTS[part].high)


def _is_plausible(parsed: ParsedTable, chain: DateParts) -> bool:
    """Most rows must be valid dates. Unless every part is named, they must also be in order, at regular steps."""
    midnights = parsed.dates((chain["date"],)).seconds if "date" in chain else None
    seconds = parts_to_seconds(chain, parsed, midnights)
    known = seconds[np.isfinite(seconds)]
    if len(known) < max(_MIN_VALID_FRACTION * len(seconds), 2) or not np.ptp(known):
        return False
    if all(part == "date" or _is_named(column.name, part) for part, column in chain.items()):
        return True
    steps = np.diff(known)
    is_ordered = max(np.mean(steps > 0), np.mean(steps < 0)) > _MIN_VALID_FRACTION
    # A column of small readings would pass for the next part, but would make the steps irregular.
    _, counts = np.unique(np.rint(np.log2(np.abs(steps) + 1) * 2), return_counts=True)
    return bool(is_ordered and counts.max() > _MIN_REGULAR_FRACTION * len(steps))
