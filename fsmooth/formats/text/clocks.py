"""Times of day, and offsets from UTC."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings

_ZONE_HOURS = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "west": 1, "aest": 10, "aedt": 11}
_HALF_DAY_HOURS = {"a": 0, "p": 12}
_DOTTED = r"([01]?\d|2[0-4])(\.[0-5]\d\.[0-5]\d([.,]\d+)?|h[0-5]\dm?([0-5]\ds?)?)"
_BARE = r"([01]?\d|2[0-4])\.[0-5]\d|(([01]?\d|2[0-4])?[0-5]\d|\d)|(([01]?\d|2[0-4])?[0-5]\d|\d)?[0-5]\d"
_DOTTED_DATE = r"(0?[1-9]|[12]\d)\.(0[1-9]|1[012])\.\d\d"
_SAMPLED_CELLS = 50


def clock_seconds(fields: dict[str, Strings], max_hours: int | None) -> Array:
    """Convert the groups of the pattern `CLOCK` to seconds since midnight UTC. An impossible time gives NaN."""
    hour = arrow.map_distinct(fields["hour"], lambda text: float(text or 0))
    minute = arrow.map_distinct(fields["minute"], lambda text: float(text or 0))
    second_text = arrow.join(["0", arrow.substitute(fields["second"], "[,:]", ".")])
    second = arrow.to_floats(pc.cast(second_text, pa.float64()))
    half_day = arrow.map_distinct(fields["half"], lambda text: _HALF_DAY_HOURS.get(text[:1], np.nan))
    hour_of_24 = np.where(np.isnan(half_day), hour, hour % 12 + half_day)
    seconds = 3600 * hour_of_24 + 60 * minute + second - utc_offset_seconds(fields)
    return np.where((hour <= (max_hours or np.inf)) & (minute < 60) & (second < 61), seconds, np.nan)


def utc_offset_seconds(fields: dict[str, Strings]) -> Array:
    """Return how far each time is ahead of UTC."""
    named_hours = arrow.map_distinct(fields["zone"], lambda zone: _ZONE_HOURS.get(zone, 0))
    return arrow.map_distinct(fields["offset"], _parse_offset) + 3600 * named_hours


def _parse_offset(text: str) -> float:
    digits = text[1:].replace(":", "")
    if len(digits) > 2:
        seconds = int(digits[:-2]) * 3600 + int(digits[-2:]) * 60
    else:
        seconds = int(digits or "0") * 3600
    return -seconds if text.startswith("-") else seconds


def count_rollovers(values: Array, period: float) -> Array:
    """Count how often a clock or a month has started over. A step back of more than 70% of the period is a rollover."""
    return np.append(0, -np.cumsum(np.nan_to_num(np.rint(np.diff(values) / period / 1.4))))


def are_times_without_colons(cells: Sequence[str], beside_dates: bool) -> bool:
    """Test for times such as `18.00.00` or `18h30`. Beside a column of dates, `1830` and `18.30` count too."""
    patterns = [_DOTTED, _BARE] if beside_dates else [_DOTTED]
    if not any(all(re.fullmatch(pattern, cell) for cell in cells) for pattern in patterns):
        return False
    # `10.03.04` is a date, unless some cell of the column cannot be one.
    return beside_dates or not all(re.fullmatch(_DOTTED_DATE, cell) for cell in cells)


def is_dotted_clock(cells: Strings) -> bool:
    rows = range(0, len(cells), len(cells) // _SAMPLED_CELLS + 1)
    sample = [cell for row in rows if (cell := arrow.text_at(cells, row))]
    return bool(sample) and are_times_without_colons(sample, beside_dates=False)


def with_colons(cells: Strings) -> Strings:
    """Rewrite times such as `1830`, `18.30.05` or `18h30` with colons."""
    if arrow.matches(cells, ":").any():
        return cells
    if not arrow.matches(cells, r"[.h]").any():  # Bare numbers have lost their leading zeros.
        digits = 6 if arrow.matches(cells, r"^\d{5}").any() else 4
        padded = arrow.substitute(cells, r"^(\d)", r"00000\1")
        cells = arrow.substitute(padded, rf"^\d*(\d{{{digits}}})$", r"\1")
    cells = arrow.substitute(cells, r"^(\d\d?)[.h]?(\d\d)[.m]?(\d\d)", r"\1:\2:\3")
    cells = arrow.substitute(cells, r"^(\d\d?)[.h]?(\d\d)", r"\1:\2")
    return arrow.substitute(cells, "[ms]$", "")
