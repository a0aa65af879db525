"""Convert a column of dates or times to seconds since 1970. The order of day and month is decided on all its rows."""

import re
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.text import clocks, month_days
from fsmooth.formats.text.tokens import CLOCK, DATE, MONTHS, ODDLY_PUNCTUATED, is_missing
from fsmooth.units import DAY

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ORDERS = {"year-month-day": (0, 1, 2), "month-day-year": (2, 0, 1), "day-month-year": (2, 1, 0)}
"""For each order, the written positions of the year, the month and the day."""
_COMPACT_FORMS = {5: r"\1-\2-\3 \4:\5:\6", 4: r"\1-\2-\3 \4:\5", 2: r"\1-\2-\3", 1: r"\1-\2"}
"""How to punctuate a year that is followed by so many pairs of digits."""
_CENTURY_PIVOT = 69  # As in POSIX strptime, two-digit years from this one are in the 1900s.
_MAX_ODD_FRACTION = 0.05  # Tuned: if more rows than this have another form, the user must say what is meant.
_REMEDY = "give --date-format, such as '%d/%m/%Y %H:%M'"


class DateState(NamedTuple):
    """What the earlier chunks of a stream have settled. The first chunk starts from `DateState(given_format)`."""

    given_format: str | None = None
    detected_format: str | None = None
    origin: int | None = None
    """The seconds that are subtracted from all times.

    A float cannot hold both today's date and a nanosecond. So times with fractions count from a recent midnight.
    """
    last_clock: float = np.nan
    """The last time of day, in seconds from the first midnight."""
    last_day: str = ""
    last_month: tuple[int, int] | None = None
    """For dates without a year: the year that was assumed for the last one, and its month."""

    @property
    def format(self) -> str | None:
        return self.given_format or self.detected_format


class DateReading(NamedTuple):
    seconds: Array
    state: DateState
    warnings: tuple[str, ...] = ()


def read_dates(columns: Sequence[Strings], state: DateState, name: str, locate: Callable[[int], str]) -> DateReading:
    """Read one column, or a column of dates and one of times. `name` and `locate` are for messages."""
    if not state.given_format and (len(columns) == 2 or clocks.is_dotted_clock(columns[0])):
        columns = [*columns[:-1], clocks.with_colons(columns[-1])]
    cells = columns[0]
    if len(columns) == 2:
        days, state = _fill_days_down(columns[0], state)
        columns = [days, columns[1]]
        cells = arrow.join(columns, " ")
    if not state.given_format and (stamps := parse_iso(cells)) is not None:
        return read_timestamps(stamps, state._replace(detected_format="ISO 8601"))

    missing = np.logical_or.reduce([is_missing(column) for column in columns])
    if state.given_format:
        reading = _from_origin(*_parse_with_format(cells, columns, state.given_format), state)
    elif missing.all():
        return DateReading(np.full(len(cells), np.nan), state)
    else:
        lower = pc.ascii_lower(cells)
        is_odd = _has_other_form(lower, missing)
        missing = missing | is_odd
        reading = _parse_by_pattern(arrow.choose(is_odd, "", lower), int(np.argmin(missing)), state, name)

    unread = np.isnan(reading.seconds) & ~missing
    if unread.any():
        row = int(np.argmax(unread))
        like = f" like {reading.state.format}" if reading.state.format else ""
        raise DataError(
            f"{locate(row)}: {arrow.text_at(cells, row)[:60]!r} in column {name!r} is not a date{like}; "
            f"correct it, or {_REMEDY}"
        )
    return reading


def _has_other_form(cells: Strings, missing: Array) -> Array:
    """Return a mask of the few rows that hold a word, or a date or a time in another form than the majority.

    They get no time.
    """
    is_clock = arrow.matches(cells, f"^{CLOCK}$")
    has_year_first = arrow.matches(cells, r"^\d{4}[-/.]\d\d?[-/.]\d")
    has_year_last = arrow.matches(cells, r"^\d\d?[-/.]\d\d?[-/.]\d{4}")
    majority = max((is_clock, has_year_first, has_year_last), key=np.count_nonzero)
    is_word = ~missing & ~arrow.matches(cells, r"\d")
    is_odd = (is_clock | has_year_first | has_year_last | is_word) & ~majority
    if is_odd.sum() > max(_MAX_ODD_FRACTION * len(cells), 1) or 2 * majority.sum() <= (~missing).sum():
        return np.zeros(len(cells), bool)
    return is_odd


def read_timestamps(stamps: Any, state: DateState) -> DateReading:
    """Read an Arrow array of timestamps."""
    ticks, known = arrow.to_integers(stamps.view(pa.int64()))
    ticks_per_second = TICKS_PER_SECOND[stamps.type.unit]
    whole = ticks // ticks_per_second
    remainder = ticks - whole * ticks_per_second
    seconds = whole.astype(float)
    seconds[~known] = np.nan
    if state.origin is None and known.any() and not remainder.any():
        return DateReading(seconds, state._replace(origin=0))
    return _from_origin(seconds, remainder / ticks_per_second, state)


def any_matches_format(cells: Strings, date_format: str) -> bool:
    return not np.isnan(_parse_with_format(cells, [cells], date_format)[0]).all()


def midnight_seconds(year: Array, month: Array, day: Array) -> Array:
    """Return the start of each day in seconds since 1970, or NaN where there is no such date."""
    year = np.where(year < _CENTURY_PIVOT, year + 2000, np.where(year < 100, year + 1900, year))
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).view("M8[M]")
    first_day = months.astype("M8[D]").view(np.int64)
    days_in_month = (months + 1).astype("M8[D]").view(np.int64) - first_day
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= days_in_month) & ~np.isnan(year)
    return np.where(valid, (first_day + day - 1) * DAY, np.nan)


def _from_origin(whole: Array, rest: Array, state: DateState) -> DateReading:
    """Add whole seconds and the rest, after subtracting the origin. The first known time settles the origin."""
    if state.origin is None and np.isfinite(whole).any():
        has_fractions = bool(np.nansum(rest % 1))
        state = state._replace(origin=int((np.nanmin(whole) // DAY - 1) * DAY) if has_fractions else 0)
    return DateReading(whole - (state.origin or 0) + rest, state)


def _fill_days_down(days: Strings, state: DateState) -> tuple[Strings, DateState]:
    """Beside a column of times, a logger may write the date only where it changes."""
    is_written = np.diff(arrow.offsets_of(days)) > 0
    if not is_written.all():
        latest = np.maximum.accumulate(np.where(is_written, np.arange(1, len(days) + 1), 0))
        days = arrow.take(pa.concat_arrays([arrow.texts([state.last_day]), days]), latest)
    if len(days):
        state = state._replace(last_day=arrow.text_at(days, len(days) - 1))
    return days, state


def parse_iso(cells: Strings) -> Any:
    """Return Arrow timestamps if all cells are in ISO 8601, and else None."""
    for unit, zone in product(("us", "ns"), (None, "UTC")):
        try:
            pc.cast(cells.slice(0, 1), pa.timestamp(unit, zone))  # A whole column would be slow to fail.
            return pc.cast(cells, pa.timestamp(unit, zone))
        except pa.ArrowInvalid:
            continue
    return None


def _parse_with_format(cells: Strings, columns: Sequence[Strings], date_format: str) -> tuple[Array, Array]:
    """Return whole seconds and the rest. If the format has no time of day, a second column supplies it."""
    if len(columns) == 1 or any(code in date_format for code in ("%H", "%I", "%T", "%X")):
        return _strptime(cells, date_format)
    matched, fields = arrow.extract(pc.ascii_lower(columns[1]), f"^{CLOCK}$")
    return _strptime(columns[0], date_format)[0], np.where(matched, clocks.clock_seconds(fields, 24), np.nan)


def _strptime(cells: Strings, date_format: str) -> tuple[Array, Array]:
    import pandas as pd

    try:
        stamps = pd.to_datetime(pd.Series(cells.to_pylist()), format=date_format, errors="coerce", utc=True)
    except Exception as error:
        raise ParameterError(f"--date-format {date_format!r} is not a strftime pattern: {error}") from None

    def in_seconds(durations: Any) -> Array:
        return (durations / pd.Timedelta(1, "s")).to_numpy(float, na_value=np.nan)

    whole = stamps.dt.floor("s")
    return in_seconds(whole - pd.Timestamp(0, tz="UTC")), in_seconds(stamps - whole)


def _parse_by_pattern(cells: Strings, example: int, state: DateState, name: str) -> DateReading:
    """Read lower-case cells that all have the form of the one in row `example`."""
    if arrow.matches(cells.slice(example, 1), f"^{CLOCK}$")[0]:
        return _parse_times_of_day(cells, state)
    if arrow.matches(cells.slice(example, 1), month_days.PATTERN)[0]:
        return _parse_without_year(cells, state, name)
    matched, fields = arrow.extract(_with_usual_punctuation(cells, example), f"^{DATE}$")
    parts = [_month_or_number(fields[part]) for part in ("first", "middle", "last")]
    clock = np.where(matched, clocks.clock_seconds(fields, 24), np.nan)

    # The order that reads the most rows wins. Ties go to the order in the column's name, then to the steadiest steps.
    orders = [state.detected_format] if state.detected_format in _ORDERS else _possible_orders(fields, example)
    readings = {order: _midnights(parts, order) + clock for order in orders}
    failures = {order: int(np.isnan(seconds).sum()) for order, seconds in readings.items()}
    valid = [order for order in orders if failures[order] == min(failures.values())]
    named_order = _order_in_name(name, arrow.text_at(fields["mark"], example))
    if named_order in valid:
        valid = [named_order]
    best = min(valid, key=lambda order: _step_spread(readings[order]))

    reading = _from_origin(_midnights(parts, best), clock, state._replace(detected_format=best))
    best_steps = np.diff(readings[best])
    rivals = [order for order in valid if not np.array_equal(np.diff(readings[order]), best_steps, equal_nan=True)]
    if rivals and not np.isnan(readings[best][matched]).any():
        warning = f"the dates in column {name!r} could be {rivals[0]}; they were read as {best}, else {_REMEDY}"
        return reading._replace(warnings=(warning,))
    return reading


def _parse_without_year(cells: Strings, state: DateState, name: str) -> DateReading:
    """The order that reads the most rows wins, and then the one whose dates span the least time."""
    first, second = month_days.parts_of(cells)
    readings = {}
    for order, (month, day) in {"month-day": (first, second), "day-month": (second, first)}.items():
        if state.detected_format in (None, order):
            years = month_days.years_of(month, day, state.last_month)
            last = np.flatnonzero(np.isfinite(month))[-1]
            settled = state._replace(detected_format=order, last_month=(int(years[last]), int(month[last])))
            readings[order] = DateReading(midnight_seconds(years, month, day), settled)

    def badness(order: str) -> tuple[int, float]:
        seconds = readings[order].seconds
        return int(np.isnan(seconds).sum()), float(np.nansum(np.abs(np.diff(seconds))))

    best, *rivals = sorted(readings, key=badness)
    if rivals and badness(rivals[0])[0] == badness(best)[0]:
        warning = f"the dates in column {name!r} could be {rivals[0]}; they were read as {best}, else {_REMEDY}"
        return readings[best]._replace(warnings=(warning,))
    return readings[best]


def _parse_times_of_day(cells: Strings, state: DateState) -> DateReading:
    """Add a day at each midnight, unless the hours themselves go past 24."""
    matched, fields = arrow.extract(cells, f"^{CLOCK}$")
    seconds = np.where(matched, clocks.clock_seconds(fields, None), np.nan)
    state = state._replace(detected_format="time of day")
    known = np.flatnonzero(~np.isnan(seconds))
    if len(known) and seconds[known].max() < DAY:
        previous = seconds[known[0]] if np.isnan(state.last_clock) else state.last_clock
        midnights = clocks.count_rollovers(np.append(previous % DAY, seconds[known]), DAY)[1:]
        seconds[known] += (previous // DAY + midnights) * DAY
        state = state._replace(last_clock=seconds[known[-1]])
    return DateReading(seconds, state)


def _with_usual_punctuation(cells: Strings, example: int) -> Strings:
    """Rewrite `20240131`, `2024-01-31-12-00-00` and `2024:01:31 12:00:00` in forms that the pattern for dates knows."""
    if arrow.matches(cells.slice(example, 1), r"^\d{6}(\d\d)?(\d{4}|\d{6})?( |$)")[0]:
        for pairs, punctuated in _COMPACT_FORMS.items():
            cells = arrow.substitute(cells, r"^(\d{4})" + r"(\d\d)" * pairs + r"\b", punctuated)
    if arrow.matches(cells.slice(example, 1), ODDLY_PUNCTUATED)[0]:
        cells = arrow.substitute(cells, ODDLY_PUNCTUATED, r"\1-\2-\3 \4:\5:\6")
    return cells


def _month_or_number(cells: Strings) -> Array:
    def convert(text: str) -> float:
        if text[:1].isalpha():
            return MONTHS.index(text[:3]) + 1
        return float(text or "nan")

    return arrow.map_distinct(cells, convert)


def _possible_orders(fields: dict[str, Strings], example: int) -> list[str]:
    """Return the orders that one date allows, the likeliest first."""
    first, mark, middle, last = (arrow.text_at(fields[part], example) for part in ("first", "mark", "middle", "last"))
    if first.isdigit() and len(first) > 2:
        return ["year-month-day"]
    if first.isalpha() or not last:
        return ["month-day-year"]
    if middle.isalpha() or (mark == "." and len(last) == 4):
        return ["day-month-year"]
    orders = ["month-day-year", "day-month-year"]
    if mark != "/":
        orders.reverse()
    if len(last) != 4:
        orders.append("year-month-day")
    return orders


def _order_in_name(name: str, mark: str) -> str | None:
    """Return the order that a name such as `Date [dd/mm/yyyy]` states, if it uses the same mark as the dates."""
    pattern = re.escape(mark).join(["([dmy])\\1*", "([dmy])\\2*", "([dmy])\\3*"])
    match = re.search(pattern, name.lower())
    for order in _ORDERS:
        if match and match.groups() == tuple(part[0] for part in order.split("-")):
            return order
    return None


def _midnights(parts: list[Array], order: str) -> Array:
    """Convert the three parts of each date, given as they are written. A month without a day starts on the first."""
    year, month, day = (parts[index] for index in _ORDERS[order])
    if order == "month-day-year":
        has_no_day = np.isnan(year)  # In `Jan 2024`, the year stands in the day's place.
        year = np.where(has_no_day, day, year)
        day = np.where(has_no_day, 1, day)
    return midnight_seconds(year, month, np.nan_to_num(day, nan=1))


def _step_spread(seconds: Array) -> float:
    """Return the log of the ratio between the largest step and the smallest."""
    steps = np.abs(np.diff(seconds[~np.isnan(seconds)]))
    if not steps.any():
        return 0.0
    return round(float(np.log(steps.max() / steps[steps > 0].min())), 2)
