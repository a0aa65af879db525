"""Columns of dates and times, as seconds since 1970, less an origin. The day order is settled from the whole column."""

import re
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.text.tokens import CLOCK, DASHED, DATE, MONTHS, absent

_DAY = 86400.0
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ZONE_HOURS = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "west": 1, "aest": 10, "aedt": 11}
_ORDERS = {"year-month-day": (0, 1, 2), "month-day-year": (2, 0, 1), "day-month-year": (2, 1, 0)}
_DOTTED = r"([01]?\d|2[0-4])(\.[0-5]\d\.[0-5]\d([.,]\d+)?|h[0-5]\dm?([0-5]\ds?)?)"
_BARE = r"([01]?\d|2[0-4])\.[0-5]\d|(([01]?\d|2[0-4])?[0-5]\d|\d)|(([01]?\d|2[0-4])?[0-5]\d|\d)?[0-5]\d"
_REMEDY = "give --date-format, such as '%d/%m/%Y %H:%M'"


class DateReader:
    """Reads one axis. In a stream it remembers the day order, and how many midnights have passed.

    A float cannot hold both today's date and a nanosecond. So where times have fractions of a second, they count from
    `origin`, a midnight shortly before them.
    """

    def __init__(self, date_format: str | None) -> None:
        self.format = self.given = date_format
        self._last_clock, self._last_day = np.nan, ""
        self.origin: int | None = None

    def since_origin(self, whole: Array, fraction: Array) -> Array:
        if self.origin is None and np.isfinite(whole).any():
            self.origin = int((np.nanmin(whole) // _DAY - 1) * _DAY) if np.nansum(fraction % 1) else 0
        return whole - (self.origin or 0) + fraction

    def from_stamps(self, stamps: Any) -> Array:
        """Of Arrow's timestamps."""
        ticks, known = arrow.to_integers(stamps.view(pa.int64()))
        whole, part = np.divmod(ticks, PER_SECOND[stamps.type.unit])
        return self.since_origin(np.where(known, whole, np.nan), part / PER_SECOND[stamps.type.unit])

    def fits(self, cells: Strings) -> bool:
        """Whether any of the cells is a date in the given format."""
        return bool(self.given and not np.isnan(_with_format(cells, [cells], self.given)[0]).all())

    def read(self, columns: Sequence[Strings], name: str, place: Callable[[int], str], warnings: list[str]) -> Array:
        if not self.given and (len(columns) == 2 or _is_dotted_clock(columns[0])):
            columns = [*columns[:-1], _with_colons(columns[-1])]
        if len(columns) == 2:
            columns = [self._carried_down(columns[0]), columns[1]]
        cells = columns[0] if len(columns) == 1 else arrow.join(columns, " ")
        if not self.given and (quick := _iso(cells)) is not None:
            self.format = "ISO 8601"
            return self.from_stamps(quick)
        lacking = np.logical_or.reduce([absent(column) for column in columns])
        if self.given:
            seconds = self.since_origin(*_with_format(cells, columns, self.given))
        elif lacking.all():
            return np.full(len(cells), np.nan)
        else:
            seconds = self._by_pattern(arrow.call("ascii_lower", cells), int(np.argmin(lacking)), name, warnings)
        if (unread := np.isnan(seconds) & ~lacking).any():
            row = int(np.argmax(unread))
            like = f" like {self.format}" if self.format else ""
            raise DataError(
                f"{place(row)}: {arrow.text_at(cells, row)[:60]!r} in column {name!r} is not a date{like}; "
                f"correct it, or {_REMEDY}"
            )
        return seconds

    def _carried_down(self, days: Strings) -> Strings:
        """Beside times of day, a logger may write the date only where it changes."""
        given = np.diff(arrow.offsets_of(days)) > 0
        if not given.all():
            latest = np.maximum.accumulate(np.where(given, np.arange(1, len(days) + 1), 0))
            days = arrow.take(pa.concat_arrays([arrow.texts([self._last_day]), days]), latest)
        self._last_day = arrow.text_at(days, len(days) - 1) if len(days) else self._last_day
        return days

    def _by_pattern(self, cells: Strings, example: int, name: str, warnings: list[str]) -> Array:
        if arrow.matches(cells.slice(example, 1), f"^{CLOCK}$")[0]:
            matched, fields = arrow.extract(cells, f"^{CLOCK}$")
            self.format = "time of day"
            return self._past_midnights(np.where(matched, _clock_seconds(fields, None), np.nan))
        if arrow.matches(cells.slice(example, 1), r"^\d{6}(\d\d)?(\d{4}|\d{6})?( |$)")[0]:
            for digits, spelt in ((7, r"\1-\2-\3 \4:\5:\6"), (6, r"\1-\2-\3 \4:\5"), (4, r"\1-\2-\3"), (3, r"\1-\2")):
                cells = arrow.substitute(cells, r"^(\d{4})" + r"(\d\d)" * (digits - 2) + r"\b", spelt)
        if arrow.matches(cells.slice(example, 1), DASHED)[0]:
            cells = arrow.substitute(cells, DASHED, r"\1 \2:\3:\4")
        matched, fields = arrow.extract(cells, f"^{DATE}$")
        parts = [_month_or_number(fields[part]) for part in ("first", "middle", "last")]
        clock = np.where(matched, _clock_seconds(fields, 24), np.nan)
        orders = [self.format] if self.format in _ORDERS else _possible_orders(fields, example)
        readings = {order: _day_seconds(parts, order) + clock for order in orders}
        failures = {order: int(np.isnan(seconds).sum()) for order, seconds in readings.items()}
        valid = [order for order in orders if failures[order] == min(failures.values())]
        valid = [order for order in valid if order == _order_in(name, arrow.text_at(fields["mark"], example))] or valid
        self.format = min(valid, key=lambda order: _unevenness(readings[order]))
        others = [
            order
            for order in valid
            if not np.array_equal(np.diff(readings[order]), np.diff(readings[self.format]), True)
        ]
        if others and not np.isnan(readings[self.format][matched]).any():
            warnings.append(
                f"the dates in column {name!r} could be {others[0]}; they were read as {self.format}, else {_REMEDY}"
            )
        return self.since_origin(_day_seconds(parts, self.format), clock)

    def _past_midnights(self, seconds: Array) -> Array:
        known = np.flatnonzero(~np.isnan(seconds))
        if len(known) and seconds[known].max() < _DAY:
            previous = seconds[known[0]] if np.isnan(self._last_clock) else self._last_clock
            seconds[known] += (
                previous // _DAY + turnovers(np.append(previous % _DAY, seconds[known]), _DAY)[1:]
            ) * _DAY
            self._last_clock = seconds[known[-1]]
        return seconds


def turnovers(values: Array, period: float) -> Array:
    """How often a clock or a month has turned over so far. A step back by over 70% of the period is one."""
    return np.append(0, -np.cumsum(np.nan_to_num(np.rint(np.diff(values) / period / 1.4))))


def is_other_clock(cells: Sequence[str], beside_dates: bool) -> bool:
    """Whether these are times of day without colons: `18.00.00` or `18h30`; or, beside dates, `1830` or `18.30`."""
    patterns = [_DOTTED, _BARE] if beside_dates else [_DOTTED]
    if not any(all(re.fullmatch(pattern, cell) for cell in cells) for pattern in patterns):
        return False
    # `10.03.04` is a date, unless the column has what no date has.
    return beside_dates or any(not re.fullmatch(r"(0?[1-9]|[12]\d)\.(0[1-9]|1[012])\.\d\d", cell) for cell in cells)


def _is_dotted_clock(cells: Strings) -> bool:
    some = [cell for row in range(0, len(cells), len(cells) // 50 + 1) if (cell := arrow.text_at(cells, row))]
    return bool(some) and is_other_clock(some, beside_dates=False)


def _with_colons(cells: Strings) -> Strings:
    if arrow.matches(cells, ":").any():
        return cells
    if not arrow.matches(cells, r"[.h]").any():
        digits = 6 if arrow.matches(cells, r"^\d{5}").any() else 4
        cells = arrow.substitute(arrow.substitute(cells, r"^(\d)", r"00000\1"), rf"^\d*(\d{{{digits}}})$", r"\1")
    cells = arrow.substitute(cells, r"^(\d\d?)[.h]?(\d\d)[.m]?(\d\d)", r"\1:\2:\3")
    return arrow.substitute(arrow.substitute(cells, r"^(\d\d?)[.h]?(\d\d)", r"\1:\2"), "[ms]$", "")


def _iso(cells: Strings) -> Any:
    """Arrow's timestamps, or None."""
    for unit, zone in product(("us", "ns"), (None, "UTC")):
        try:
            arrow.cast(cells.slice(0, 1), pa.timestamp(unit, zone))  # A failing column is slow to fail.
            return arrow.cast(cells, pa.timestamp(unit, zone))
        except pa.ArrowInvalid:
            continue
    return None


def _with_format(cells: Strings, columns: Sequence[Strings], date_format: str) -> tuple[Array, Array]:
    """Whole seconds, and the rest."""
    import pandas as pd

    def parse(strings: Strings) -> tuple[Array, Array]:
        try:
            stamps = pd.to_datetime(pd.Series(strings.to_pylist()), format=date_format, errors="coerce", utc=True)
        except Exception as error:
            raise ParameterError(f"--date-format {date_format!r} is not a strftime pattern: {error}") from None
        whole, second = stamps.dt.floor("s"), pd.Timedelta(1, "s")
        parts = whole - pd.Timestamp(0, tz="UTC"), stamps - whole
        return tuple((part / second).to_numpy(float, na_value=np.nan) for part in parts)  # type: ignore[return-value]

    if len(columns) == 1 or any(code in date_format for code in ("%H", "%I", "%T", "%X")):
        return parse(cells)
    matched, fields = arrow.extract(arrow.call("ascii_lower", columns[1]), f"^{CLOCK}$")
    return parse(columns[0])[0], np.where(matched, _clock_seconds(fields, 24), np.nan)


def _by_distinct(strings: Strings, read: Callable[[str], float]) -> Array:
    codes, labels = arrow.factorise(strings)
    return np.array([read(label) for label in labels], float)[codes]


def _month_or_number(strings: Strings) -> Array:
    return _by_distinct(
        strings, lambda text: MONTHS.index(text[:3]) + 1 if text[:1].isalpha() else float(text or "nan")
    )


def zone_seconds(fields: dict[str, Strings]) -> Array:
    """How far each time is ahead of UTC."""

    def offset(text: str) -> float:
        digits = text[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits or "0", "0")
        return (int(hours) * 3600 + int(minutes) * 60) * (-1 if text.startswith("-") else 1)

    named = _by_distinct(fields["zone"], lambda zone: _ZONE_HOURS.get(zone, 0))
    return _by_distinct(fields["offset"], offset) + 3600 * named


def _clock_seconds(fields: dict[str, Strings], most_hours: int | None) -> Array:
    hour, minute = (_by_distinct(fields[part], lambda text: float(text or 0)) for part in ("hour", "minute"))
    second = arrow.to_floats(
        arrow.cast(arrow.join(["0", arrow.substitute(fields["second"], "[,:]", ".")]), pa.float64())
    )
    half = _by_distinct(fields["half"], lambda text: {"a": 0, "p": 12}.get(text[:1], np.nan))
    seconds = 3600 * np.where(np.isnan(half), hour, hour % 12 + half) + 60 * minute + second - zone_seconds(fields)
    return np.where((hour <= (most_hours or np.inf)) & (minute < 60) & (second < 61), seconds, np.nan)


def _possible_orders(fields: dict[str, Strings], example: int) -> list[str]:
    first, mark, middle, last = (arrow.text_at(fields[part], example) for part in ("first", "mark", "middle", "last"))
    if first.isdigit() and len(first) > 2:
        return ["year-month-day"]
    if first.isalpha() or not last:
        return ["month-day-year"]
    if middle.isalpha() or (mark == "." and len(last) == 4):
        return ["day-month-year"]
    usual = ["month-day-year", "day-month-year"][:: 1 if mark == "/" else -1]
    return usual if len(last) == 4 else [*usual, "year-month-day"]


def _order_in(name: str, mark: str) -> str | None:
    """The order that a name such as `Date [dd/mm/yyyy]` gives, if it has the dates' own mark."""
    pattern = re.escape(mark).join(["([dmy])\\1*", "([dmy])\\2*", "([dmy])\\3*"])
    match = re.search(pattern, name.lower())
    letters = match.groups() if match else ()
    return next((order for order in _ORDERS if tuple(part[0] for part in order.split("-")) == letters), None)


def _day_seconds(parts: list[Array], order: str) -> Array:
    """Of the three parts as they are written. A month without a day starts on the first."""
    year, month, day = (parts[index] for index in _ORDERS[order])
    if order == "month-day-year":
        year, day = np.where(np.isnan(year), day, year), np.where(np.isnan(year), 1, day)
    return day_seconds(year, month, np.nan_to_num(day, nan=1))


def day_seconds(year: Array, month: Array, day: Array) -> Array:
    """Midnight of each date, or NaN where there is no such date."""
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).view("M8[M]")
    start, end = ((months + k).astype("M8[D]").view(np.int64) for k in (0, 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start) & ~np.isnan(year)
    return np.where(valid, (start + day - 1) * _DAY, np.nan)


def _unevenness(seconds: Array) -> float:
    """How much the steps vary: of two valid day orders, the right one has the steadier steps."""
    steps = np.abs(np.diff(seconds[~np.isnan(seconds)]))
    return round(float(np.log(steps.max() / steps[steps > 0].min())), 2) if steps.any() else 0.0
