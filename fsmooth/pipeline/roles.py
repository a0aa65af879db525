"""Which columns of a table are the axis, the signals, the groups, the weights and the reference."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array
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

    def tentative(self, column: Column) -> Array:
        """The values that are there; none if the column turns out to hold words."""
        try:
            values = self[column]
        except DataError:
            return np.zeros(0)
        return values if np.isfinite(values).all() else values[np.isfinite(values)]


def assign(numbers: Numbers, selection: Selection, every_column: bool = False) -> Roles:
    """With `every_column`, even a column that counts rows is a signal."""
    columns = numbers.table.columns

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


def _default_axis(
    numbers: Numbers, free: list[Column], numeric: list[Column], has_signals: bool, grouped: bool
) -> Column | None:
    for kind in ("date", "clock"):
        if dated := next((column for column in free if column.kind == kind), None):
            return dated
    if len(numeric) < 2 - has_signals:
        return None
    fallback = None
    for column in numeric[:12]:
        if _AXIS.fullmatch(column.name) and column.name.lower() != "x" and not fallback:
            values = numbers[column]  # A stray word in a column so named is an error, not a reason to pass it over.
            steps = np.diff(values[np.isfinite(values)])
        else:
            steps = np.diff(numbers.tentative(column))
        rises, falls = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
        if not _is_ordered(numbers, column, steps, rises, falls, grouped or column is numeric[0]):
            continue
        # A row counter, or a year beside a finer time, serves only if nothing better follows.
        weak = _is_counter(numbers, column) or 2 * (rises + falls) < len(steps)
        if fallback and (len(numeric) < 3 - has_signals or (weak and fallback)):
            continue
        if not weak:
            return column
        fallback = column
    if fallback:
        return fallback
    if numeric[0].kind == "number" and numeric[0].index == 0 and not len(numbers.tentative(numeric[0])):
        numbers[numeric[0]]  # Raises: a first column with a stray word may well be the axis.
    return next(
        (
            column
            for column in numeric
            if _AXIS.fullmatch(column.name) and column.name.lower() != "x" and len(numbers.tentative(column))
        ),
        None,
    ) or next(
        (c for c in numeric[:1] if c.name.lower() == "x" and len(numeric) == 2 - has_signals and len(free) < 3), None
    )


def _is_ordered(numbers: Numbers, column: Column, steps: Array, rises: int, falls: int, may_restart: bool) -> bool:
    """In order; or in order but for fresh starts and a few rows out of place, where an axis is to be expected."""
    if not rises + falls:
        return False
    if not rises or not falls:
        return True
    back = -steps[steps < 0] if rises > falls else steps[steps > 0]
    forward = steps[steps > 0] if rises > falls else -steps[steps < 0]
    steady = np.mean(np.abs(forward - forward[len(forward) // 2]) <= 0.02 * forward[len(forward) // 2]) > 0.8
    return (
        may_restart
        and 4 * len(back) <= len(forward)
        and bool(steady or back.min() > 0.5 * np.ptp(numbers.tentative(column)))
    )


def _counts_rows(values: Array) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_counter(numbers: Numbers, column: Column) -> bool:
    return bool(_COUNTER.fullmatch(column.name)) and _counts_rows(numbers.tentative(column))
