"""Columns of numbers that are no measurements, and are left as they are. Values decide first, and names second."""

import re
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, is_rising, median, robust_scale
from fsmooth.engine.axis import count_turns
from fsmooth.engine.noise.readings import Runs
from fsmooth.formats.table import Column
from fsmooth.formats.text.tokens import UNIT
from fsmooth.pipeline.reading.columns import Numbers
from fsmooth.pipeline.reading.date_parts import is_part_name


def _words(words: str) -> re.Pattern[str]:
    """Any of these as a word of a name, also in snake_case or camelCase."""
    start = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z]))"
    return re.compile(rf"{start}(?i:{words})(?![a-z])(?!(?<=[A-Z])[A-Z](?![a-z]))")


TIME_NAME = _words("time(stamp)?s?|elapsed|epoch|unix|utc|gmt|date(time)?|clock|[mhb]?jd|millis|micros|ticks?|zeit")
_ROW_NUMBER = re.compile(
    r"(?i)#|i|n|nr?o?\.?|id|idx|index|row|rownames?|line|count(er)?|record|seq(uence)?|sample|scan|(unnamed.*|column1)|"
    r"pt|point|frame ?#?|obs"
)
_CODE = _words(
    "mode|flag|state|code|cd|id|type|kind|class|label|step|stage|segment|cycle|loop|range|qc|qa|qual(ity)?|"
    "trial|run|index|idx|marker|event|trigger|error|valid|version|serial|site|station|no|nr|num(ber)?|frame|"
    "seq(uence)?|counter|record|scan|packet|week|weekday|season|quarter|fix|channel|gain"
)
_PACKED = _words("chk(sum)?|check_?sum|cksum|crc|hash|flags|status|bitmask")
"""These are codes however often they change."""
_SECONDS, _SUBSECONDS = _words("sec(ond)?s?"), _words("(milli|micro|nano|[mun])sec(ond)?s?")
_AMOUNT = _words("counts?|cases|deaths|total|n|num(ber)? ?of|steps|rain(fall)?|prcp|precip\\w*|hits|events|cps")
_UNCERTAINTY = re.compile(
    _words(
        r"e?err(or)?s?|sigma|s\.?d\.?|std(ev|dev|err)?|stdv|sem?|unc(ert\w*)?|variance|ivar|[hvp]dop|accuracy"
    ).pattern
    + r"|±|\+/-|^[ed]_|^d[xyz]$|(?i:err(or)?$)"
)
_SWEPT = _words("freq(uency)?|wave(length|number)")
_CONFIDENCE = _words("likelihood|confidence|conf|prob(ability)?|score|quality|visibility|validity")
_MOST_CODES = 16
_MOST_ROWS = 2**16


class Left(NamedTuple):
    role: str
    reason: str


PART_OF_A_SECOND = Left("date part", "it is named like a part of a second, and follows a time")


def why_left(numbers: Numbers, column: Column, x: Array | None, before: Column | None) -> Left | None:
    """`x` is the axis, and `before` the signal on the column's left."""
    if column.stored_index:
        return Left("index", "pandas stored its index in it")
    if column.label:
        return Left("code", "it has leading zeros, or is a note beside the data")
    whole = numbers.or_none(column)
    if whole is None or not len(values := whole[:_MOST_ROWS][np.isfinite(whole[:_MOST_ROWS])]):
        return None
    timed, integral = bool(TIME_NAME.search(column.name)), not (values[:64] % 1).any() and not (values % 1).any()
    if integral and _is_below_seconds(numbers, column, values):
        return PART_OF_A_SECOND
    left = _why_whole(column.name, values) if integral else None
    if (timed or not left) and x is not None and keeps_time_with(whole[:_MOST_ROWS], x[:_MOST_ROWS], timed):
        return Left("clock", "it keeps time with the axis")
    if left:
        return left
    if timed and len(values) > 2 and max(np.mean(np.diff(values) > 0), np.mean(np.diff(values) < 0)) > 0.95:
        return Left("clock", "it is in order, and is named like a time")
    if _SWEPT.search(column.name) and _is_swept(np.diff(values)):
        return Left("setting", "it is in order, and named like something that is swept")
    if before and values.min() >= 0:
        return _why_qualifier(numbers, column, values, before)
    return None


def keeps_time_with(values: Array, x: Array, loosely: bool) -> bool:
    """Whether they are in step: up to a small part of a step; or `loosely`, up to a hundredth of the whole."""
    if len(values) != len(x) or len(x) < (3 if loosely else 8):
        return False
    first = np.diff(values[:32]) * np.diff(x[:32])
    if (first > 0).any() and (first < 0).any():
        return False
    known = np.isfinite(values) & np.isfinite(x)
    values, x = values[known], x[known]
    if len(x) < 3 or not np.ptp(x) or not np.ptp(values):
        return False
    along = (x - x.mean()) / np.ptp(x)
    off = np.abs(values - values.mean() - along * (along @ (values - values.mean())) / (along @ along)).max()
    return bool(off < np.ptp(values) * (0.01 if loosely else min(0.02 / len(x), 1e-4)))


def counts_rows(values: Array) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_row_counter(numbers: Numbers, column: Column) -> bool:
    """Named like one, and rising by one; it may start again with each block."""
    values = numbers.tentative(column) if _ROW_NUMBER.fullmatch(column.name) else np.zeros(0)
    return counts_rows(values)


def is_counter(values: Array) -> bool:
    """Whether whole numbers move by one fixed step, but for starting again."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(moves) < 2:
        return False
    step = median(moves[moves > 0]) if np.mean(moves > 0) >= 0.5 else median(moves)
    again = values[1:][(steps != 0) & (steps != step)]
    regular = len(again) <= len(moves) / 2 and (again == (values.min() if step > 0 else values.max())).all()
    return bool(regular and np.mean(steps != 0) > 0.9) or bool(np.mean(steps == step) > 0.95)


def _is_below_seconds(numbers: Numbers, column: Column, values: Array) -> bool:
    if not column.index or not _SUBSECONDS.search(column.name) or not 0 <= values.min() <= values.max() < 1e9:
        return False
    previous = numbers.table.columns[column.index - 1]
    return previous.kind in ("date", "clock") or bool(_SECONDS.search(previous.name))


def _is_swept(steps: Array) -> bool:
    return int(np.count_nonzero(steps)) >= max(4, 8 * count_turns(steps))


def _why_whole(name: str, values: Array) -> Left | None:
    """Counts and coarse readings are whole numbers too, but they wander between neighbouring levels."""
    runs, packed, amount = Runs.of(values), bool(_PACKED.search(name)), bool(_AMOUNT.search(name))
    named = packed or bool(_CODE.search(name)) or name.endswith("#")
    levels = Runs.of(np.sort(runs.values)).values
    ordered = is_rising(runs.values) or is_rising(-runs.values)  # Some exports have the newest row first.
    if is_part_name(name) and (len(levels) == 1 or is_counter(runs.values) or ordered):
        return Left("date part", "it is named so, and counts up or down")
    if is_counter(values) or (len(levels) > 3 and is_counter(runs.values) and _are_even(runs.lengths[1:-1])):
        return Left("counter", "it moves by one fixed step")
    if len(levels) == 1:
        return Left("constant", "it has one value")
    if amount:
        return None
    if ((len(levels) == 2 and 0 in levels) or set(levels) <= {-1, 0, 1}) and (named or not _has_unit(name)):
        return Left("flag", "it is zero or one other value")
    if packed or (named and (len(levels) <= _MOST_CODES or runs.lengths.mean() > 4 or ordered)):
        return Left("code", "it is named like one, and holds whole numbers")
    lasting = len(levels) <= _MOST_CODES and median(runs.lengths) >= 4 and not _has_unit(name)
    if lasting and (np.mean(np.abs(np.diff(runs.values)) > 1) > 0.3 or (levels[0] in (0, 1) and ordered)):
        return Left("code", "it holds a few whole numbers, each for long")
    return None


def _are_even(lengths: Array) -> bool:
    return bool(np.ptp(lengths) <= 0.1 * median(lengths))


def _has_unit(name: str) -> bool:
    return bool(re.search(r"[\[(%°]", name) or ("/" in name and UNIT.fullmatch(name.rpartition("/")[2].strip())))


def _why_qualifier(numbers: Numbers, column: Column, values: Array, before: Column) -> Left | None:
    """A column that is never negative may say how good its neighbour is."""
    if _CONFIDENCE.search(column.name) and values.max() <= (100 if (values % 1 == 0).all() else 1):
        return Left("confidence", "it is named like one, and runs from 0 to 1 or to 100")
    if _UNCERTAINTY.search(column.name):
        return Left("uncertainty", "it is named like one, and is never negative")
    neighbour = numbers.tentative(before)[:_MOST_ROWS]
    placed = column.index in (2, len(numbers.table.columns) - 1)
    if column.written or not placed or not 16 <= len(neighbour) == len(values) or not values.min() > 0:
        return None
    noise = robust_scale(np.diff(neighbour, 2) / values[1:-1]) / 6**0.5
    # Three columns are so often an axis, a value and its error, that a rough match is enough.
    slack = 10 if len(numbers.table.columns) == 3 else 3
    if 1 / slack < noise < slack and median(values) < 0.3 * median(np.abs(neighbour)):
        return Left("uncertainty", "it has no name, and is about the size of its neighbour's noise")
    return None
