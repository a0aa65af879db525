"""The axis of a table: one column, a date beside a time of day, or a date in parts."""

import re
from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array, is_rising, median
from fsmooth.engine.axis import count_turns
from fsmooth.engine.neighbours import advantage, misses
from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column, Table
from fsmooth.pipeline.reading.columns import Numbers, find_column
from fsmooth.pipeline.reading.date_parts import find_parts, parts_to_seconds
from fsmooth.pipeline.reading.leaving import TIME_NAME, is_row_counter, keeps_time_with

_FIRST_CHOICE = re.compile(r"(?i)(t|x|times?|timestamp|seconds|elapsed|year|wave(length|number)|freq(uency)?)(\b|_).*")
_POSITION = re.compile(
    r"(?i)\W*(column\d+|dep?th?|dist|pos|ang|2?.?theta|energy|ev\b|shift|raman|wave|wl|nm|cm|pix|chan|m/?z|mass|"
    r"step|epoch|iter|frame|age|height|alt|z\b|r\b|q\b|dose|conc|volt|field|strain|disp)"
)
_PLACE = re.compile(r"(?i)\W*(lat(itude)?|lon(g|gitude)?|lng|easting|northing)(\b|_)")


@dataclass(frozen=True)
class Axis:
    """`parts` names what each column holds of a date, if it is one in parts."""

    columns: tuple[Column, ...]
    reason: str
    parts: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "+".join(column.name for column in self.columns) if self.parts else self.columns[0].name

    @property
    def named(self) -> bool:
        """Whether its name, or its being dates, shows it to be an axis."""
        return self.dated or bool(_FIRST_CHOICE.fullmatch(self.name) or TIME_NAME.search(self.name))

    @property
    def dated(self) -> bool:
        return bool(self.parts) or self.columns[0].kind in ("date", "clock")

    def values(self, numbers: Numbers) -> Array:
        """Dates count in seconds."""
        if self.parts:
            return numbers.once(self.columns, lambda: parts_to_seconds(dict(zip(self.parts, self.columns)), numbers))
        return numbers.seconds(self.columns) if self.dated else numbers.places(self.columns[0])


def given_axis(numbers: Numbers, text: str, taken: list[Column]) -> Axis:
    """From -x: a column, or the parts of a date joined by plus signs."""
    columns, reason = numbers.table.columns, "named by -x"
    try:
        column = find_column(columns, text, "-x")
    except ParameterError:
        if "+" not in text:
            raise
        listed = [find_column(columns, name, "-x") for name in text.split("+")]
        if len(parts := find_parts(numbers, listed, insist=True)) != len(listed):
            raise ParameterError(f"-x {text} is not a date in parts, such as year+month+day; name one column") from None
        return Axis(tuple(parts.values()), reason, tuple(parts))
    return _with_clock(column, [other for other in columns if other not in taken], reason)


def default_axis(
    numbers: Numbers, free: list[Column], numeric: list[Column], has_signals: bool, grouped: bool
) -> Axis | None:
    """`numeric` are the free columns of numbers."""
    dated = next((column for kind in ("date", "clock") for column in free if column.kind == kind), None)
    axis = _with_clock(dated, free, "it holds dates or times") if dated else None
    parts = find_parts(numbers, [dated, *numeric] if dated else numeric)
    if (
        parts
        and (has_signals or any(column not in parts.values() for column in numeric))
        and not (axis and len(axis.columns) > 1)
    ):
        whole = Axis(tuple(parts.values()), "a part of the date", tuple(parts))
        if axis and "date" not in parts and _count(axis.values(numbers)) > _count(whole.values(numbers)):
            return axis
        if dated or "hhmm" in parts:
            return whole
        # A column that keeps the same time in one number serves as well, and in its own units.
        plain = _ordered_column(numbers, free, numeric, has_signals, grouped)
        values = numbers[plain.columns[0]] if plain else np.zeros(0)
        return (
            plain
            if plain and is_rising(np.sort(values)) and keeps_time_with(values, whole.values(numbers), True)
            else whole
        )
    return axis or _ordered_column(numbers, free, numeric, has_signals, grouped)


def _count(times: Array) -> int:
    return int(np.count_nonzero(np.diff(times)))


def mark_dates(table: Table, date_format: str) -> None:
    """With `--date-format`, a column that was not taken for dates may be one after all."""
    if any(column.kind in ("date", "clock") for column in table.columns):
        return
    start = next(table.parts())
    for column in table.columns:
        if len(start) and table.dates.fits(start.strings(column).slice(0, 8)):
            column.kind = "date"
            return
    raise ParameterError(f"no column holds dates like --date-format {date_format!r}; correct it, or drop it")


def _with_clock(column: Column, free: list[Column], reason: str) -> Axis:
    clocks = [c for c in free if column.kind == "date" and c.kind == "clock" and abs(c.index - column.index) == 1]
    return Axis((column, *clocks[-1:]), reason)


def _ordered_column(
    numbers: Numbers, free: list[Column], numeric: list[Column], has_signals: bool, grouped: bool
) -> Axis | None:
    spare = len(numeric) - (not has_signals)  # The only signal is never the axis.
    if spare < 1:
        return None
    # A stray word where the axis is expected is an error, not a reason to pass the column over.
    named = [column for column in numeric if _FIRST_CHOICE.fullmatch(column.name) and column.kind == "number"]
    weak, breaks = None, numbers.table.breaks
    parted = grouped or len(breaks) > 0
    for column in named + [column for column in numeric[:12] if column not in named]:
        values = numbers.known(column) if column in named or column.index == 0 else numbers.tentative(column)
        if len(values) and values[0] > 2**53:
            values = numbers.places(column)[np.isfinite(numbers[column])]
        placed = column in named or bool(TIME_NAME.search(column.name))
        moving = _ordered_share(values, breaks, may_restart=parted or placed or column is numeric[0])
        if not moving or (not placed and _is_measured(numbers, column, numeric)):
            continue
        axis = Axis((column,), "it is in order" + " and named like one" * placed)
        # A row counter, or a year beside a finer time, serves only if nothing better follows.
        serves = moving > 0.5 and not is_row_counter(numbers, column) and (weak is None or spare > 1)
        rival = weak.columns[0] if weak and weak.columns[0] in named and not placed else None
        if serves and (rival is None or keeps_time_with(values, numbers[rival], True)):
            return axis
        weak = weak or axis
    # An unsorted axis is known only by its name. An x beside a y and a z is a measurement.
    unsorted = [column for column in named if column.name.lower() != "x" or len(free) + has_signals < 3]
    return weak or (Axis((unsorted[0],), "it is named like one") if unsorted else None)


def _ordered_share(values: Array, breaks: Array, may_restart: bool) -> float:
    """The share of steps that move, if the values are in order; else 0. An axis may restart, sweep, or have strays."""
    if len(values) > 1 and not len(breaks) and (values[1:] > values[:-1]).all():
        return 1.0
    steps = np.diff(values)
    steps[breaks[(breaks > 0) & (breaks < len(values))] - 1] = 0
    rises, falls = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    if rises and falls:
        steps *= 1 if rises > falls else -1
        forward, back = steps[steps > 0], -steps[steps < 0]
        restarts = 2 * len(back) <= len(forward) and back.min() > 0.5 * np.ptp(values)
        strays = 4 * len(back) <= len(forward) and is_steady(forward)
        sweeps = is_steady(np.append(forward, back)) and 8 * count_turns(steps) < rises + falls
        if not (may_restart and (restarts or strays or sweeps)):
            return 0.0
    return (rises + falls) / max(len(steps), 1)


def is_steady(steps: Array) -> bool:
    """Whether most steps have one size, at least for a stretch, as those of a setting or a clock do."""
    usual = [median(steps)] + ([np.roll(steps, 1)] if len(steps) > 32 else [])
    return any(np.mean(np.abs(steps - size) <= 0.02 * size) > 0.8 for size in usual)


def _is_measured(numbers: Numbers, column: Column, numeric: list[Column]) -> bool:
    """Whether an ordered column only happens to rise: the rows' own order predicts the others better."""
    if _PLACE.match(column.name) and sum(bool(_PLACE.match(other.name)) for other in numeric) > 1:
        return True
    x = numbers.or_none(column)
    if _POSITION.match(column.name) or x is None or not np.isfinite(x).all() or is_steady(np.abs(np.diff(x[:4096]))):
        return False
    others = [values for other in numeric[:7] if other != column and (values := numbers.or_none(other)) is not None]
    y, x = np.array([values[:4096] for values in others]).reshape(len(others), len(x[:4096])), x[:4096]
    one, steps = np.zeros(len(x)), np.abs(np.diff(x))
    jittery = np.abs(np.diff(steps)).mean() > 0.2 * steps.mean()
    return bool(jittery and advantage(misses(y, np.arange(len(x)), one), misses(y, x, one)) > 0)
