"""Dates without a year, such as `04-07`."""

import re
from collections.abc import Sequence

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings

PATTERN = r"^(?P<first>\d\d?)[-/](?P<second>\d\d?)$"
_MIN_DATES = 3
_LAST_MONTH = 12
_LAST_DAY = 31
_COMMON_YEAR = 2001
_LEAP_YEAR = 2000
_NEW_YEAR_MONTHS = 6  # A step back of more months than this is a step into the next year.


def are_month_days(cells: Sequence[str]) -> bool:
    """Test whether all cells are valid dates, with the month first in all or the day first in all."""
    matches = [re.match(PATTERN, cell) for cell in cells]
    if len(cells) < _MIN_DATES or not all(matches):
        return False
    parts = np.array([match.groups() for match in matches if match], int)
    lower, higher = sorted(parts.max(axis=0))
    return bool(parts.min() >= 1 and lower <= _LAST_MONTH and higher <= _LAST_DAY)


def parts_of(cells: Strings) -> tuple[Array, Array]:
    """Return the two numbers of each cell, or NaN."""
    _, fields = arrow.extract(cells, PATTERN)
    first, second = (
        arrow.map_distinct(fields[part], lambda text: float(text or "nan")) for part in ("first", "second")
    )
    return first, second


def years_of(month: Array, day: Array, previous: tuple[int, int] | None) -> Array:
    """Count the years from an arbitrary one. `previous` is the year and the month of the row before these."""
    known = np.flatnonzero(np.isfinite(month))
    first_year = _LEAP_YEAR if ((month == 2) & (day == 29)).any() else _COMMON_YEAR
    year, last_month = previous or (first_year, month[known[0]])
    steps = np.diff(month[known], prepend=last_month)
    years = np.full(len(month), np.nan)
    years[known] = year + np.cumsum(np.where(np.abs(steps) > _NEW_YEAR_MONTHS, -np.sign(steps), 0))
    return years
