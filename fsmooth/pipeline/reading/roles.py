"""Which columns of a table are the axis, the signals, the groups, the weights and the reference."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array, median
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.table import Column, Table
from fsmooth.pipeline.job import Selection

_COUNTER = re.compile(
    r"(?i)#|i|n|nr?o?\.?|id|idx|index|row|rownames?|line|count(er)?|record|seq(uence)?|sample|scan|(unnamed.*|column1)"
)
_AXIS = re.compile(r"(?i)(t|x|times?|timestamp|seconds|elapsed|year|wave(length|number)|freq(uency)?)(\b|_).*")


@dataclass(frozen=True)
class Roles:
    """`axis` is empty, one column, or a date and a time of day."""

    axis: list[Column]
    signals: list[Column]
    groups: list[Column]
    weights: Column | None
    reference: Column | None

    @property
    def dated(self) -> bool:
        return bool(self.axis) and self.axis[0].kind in ("date", "clock")


def find_column(columns: Sequence[Column], text: str, option: str) -> Column:
    """By name, else by number from 1, else by a name that differs only in case or a leading #."""
    for column in columns:
        if text in (column.name, column.written):
            return column
    if text.isascii() and text.isdigit() and 1 <= int(text[:9]) <= len(columns):
        return columns[int(text) - 1]
    loose = [column for column in columns if _loosely(column.name) == _loosely(text)]
    if len(loose) == 1:
        return loose[0]
    from difflib import get_close_matches

    names = {_loosely(column.name): column.name for column in columns}
    close = get_close_matches(_loosely(text), names, 1) or [name for name in names if _loosely(text) in name][:1]
    listed = ", ".join(repr(column.name) for column in columns[:12]) + ", ..." * (len(columns) > 12)
    hint = f"did you mean {names[close[0]]!r}? " if close else ""
    raise ParameterError(f"no column {text!r} for {option}; {hint}the columns are {listed}, or 1 to {len(columns)}")


def _loosely(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())


class Numbers:
    """A table's columns as floats, each parsed once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._parsed: dict[int, Array] = {}

    def __getitem__(self, column: Column) -> Array:
        if column.index not in self._parsed:
            self._parsed[column.index] = self.table.numbers(column)
        return self._parsed[column.index]

    def known(self, column: Column) -> Array:
        """The values that are there."""
        values = self[column]
        return values if np.isfinite(values).all() else values[np.isfinite(values)]

    def tentative(self, column: Column) -> Array:
        """As `known`; but none if the column turns out to hold words."""
        try:
            return self.known(column)
        except DataError:
            return np.zeros(0)


def assign(numbers: Numbers, selection: Selection, every_column: bool = False) -> Roles:
    """With `every_column`, even a column that counts rows is a signal."""
    columns = numbers.table.columns
    if date_format := numbers.table.dates.given:
        _mark_dates(numbers.table, date_format)

    def named(text: str | None, option: str) -> Column | None:
        return None if text is None else find_column(columns, text, option)

    signals = list({c.index: c for c in (find_column(columns, text, "-c") for text in selection.column)}.values())
    groups = [find_column(columns, text, "-g") for text in selection.group]
    weights = named(selection.weights, "--weights")
    reference = None if selection.reference else named(selection.reference_column, "--reference-column")
    given_axis = None if selection.axis == "none" else named(selection.axis, "-x")
    taken = [*signals, *groups, *filter(None, [weights, given_axis])]
    if twice := next((column for column in taken if taken.count(column) > 1), None):
        raise ParameterError(
            f"column {twice.name!r} is given two parts; name it for only one of -c, -x, -g and --weights"
        )
    free = [column for column in columns if column not in taken and column != reference]
    numeric = [
        c for c in free if c.kind == "number" or (c.kind == "empty" and not signals and len(numbers.tentative(c)))
    ]

    axis = given_axis
    if selection.axis is None:
        axis = _default_axis(numbers, free, numeric, bool(signals), bool(groups))
        if axis and selection.rate and axis.kind == "number" and _counts_rows(numbers.tentative(axis)):
            numeric, axis = [column for column in numeric if column != axis], None
    if axis and selection.rate:
        raise ParameterError(f"--rate does not apply: column {axis.name!r} is the axis; drop --rate, or give -x none")
    if not signals:
        numeric = [column for column in numeric if column != axis]
        signals = [c for c in numeric if every_column or not (c.label or _is_counter(numbers, c))] or numeric
    if not signals:
        raise DataError(
            "no column of numbers is left to smooth; name one with -c, or give -x none, --delimiter or --decimal"
        )
    clock = [c for c in free if axis and axis.kind == "date" and c.kind == "clock" and abs(c.index - axis.index) == 1]
    return Roles([axis, *clock[-1:]] if axis else [], signals, groups, weights, reference)


def _mark_dates(table: Table, date_format: str) -> None:
    """With `--date-format`, a column that was not taken for dates may be one after all."""
    if any(column.kind in ("date", "clock") for column in table.columns):
        return
    start = next(table.parts())
    for column in table.columns:
        if len(start) and table.dates.fits(start.strings(column).slice(0, 8)):
            column.kind = "date"
            return
    raise ParameterError(f"no column holds dates like --date-format {date_format!r}; correct it, or drop it")


def _default_axis(
    numbers: Numbers, free: list[Column], numeric: list[Column], has_signals: bool, grouped: bool
) -> Column | None:
    for kind in ("date", "clock"):
        if dated := next((column for column in free if column.kind == kind), None):
            return dated
    spare = len(numeric) - (not has_signals)  # The only signal is never the axis.
    if spare < 1:
        return None
    # A stray word where the axis is expected is an error, not a reason to pass the column over.
    named = [column for column in numeric if _AXIS.fullmatch(column.name) and column.kind == "number"]
    weak = None
    for column in named + [column for column in numeric[:12] if column not in named]:
        values = numbers.known(column) if column in named or column.index == 0 else numbers.tentative(column)
        moving = _ordered_share(values, may_restart=grouped or column is numeric[0])
        # A row counter, or a year beside a finer time, serves only if nothing better follows.
        if moving > 0.5 and not _is_counter(numbers, column) and (weak is None or spare > 1):
            return column
        weak = weak or (column if moving else None)
    # An unsorted axis is known only by its name. An x beside a y and a z is a measurement.
    return weak or next((column for column in named if column.name.lower() != "x" or len(free) + has_signals < 3), None)


def _ordered_share(values: Array, may_restart: bool) -> float:
    """The share of steps that move, if the values are in order; else 0. An axis may restart, or have strays."""
    rises, falls = int(np.count_nonzero(values[1:] > values[:-1])), int(np.count_nonzero(values[1:] < values[:-1]))
    if rises and falls:
        steps = np.diff(values) * (1 if rises > falls else -1)
        forward, back = steps[steps > 0], -steps[steps < 0]
        steady = np.mean(np.abs(forward - median(forward)) <= 0.02 * median(forward)) > 0.8
        if not (may_restart and 4 * len(back) <= len(forward) and (steady or back.min() > 0.5 * np.ptp(values))):
            return 0.0
    return (rises + falls) / max(len(values) - 1, 1)


def _counts_rows(values: Array) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_counter(numbers: Numbers, column: Column) -> bool:
    return bool(_COUNTER.fullmatch(column.name)) and _counts_rows(numbers.tentative(column))
