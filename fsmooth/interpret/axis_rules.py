"""The rules that find the axis if the user names none."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.engine.axis import count_reversals
from fsmooth.engine.pseudo_residuals import log_advantage, pseudo_residuals
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.axis import Axis, with_time_of_day
from fsmooth.interpret.column_roles import is_row_number
from fsmooth.interpret.date_parts import find_date_parts
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.rules import Rule, first_match, otherwise
from fsmooth.interpret.sequences import are_regular, holds_mostly, is_linear_in

_SEARCHED_COLUMNS = 12
_COMPARED_COLUMNS = 7
_COMPARED_ROWS = 4096
_MIN_STEPS_FOR_STRAYS = 10
_MAX_STRAY_FRACTION = 0.01  # Tuned: a measurement that rises slowly steps back far more often.
_MIN_JITTER = 0.2  # The mean change between consecutive steps, as a fraction of the mean step.


class _NumericAxis(NamedTuple):
    column: Column
    is_ordered: bool
    is_named: bool


@dataclass(frozen=True, eq=False)
class AxisFacts:
    parsed: ParsedTable
    free: list[Column]
    """The columns that the user has given no role."""
    numeric: list[Column]
    """The free columns that hold numbers."""
    has_signals: bool
    """Whether the user has named signals. If not, a column of numbers must be left over."""
    is_grouped: bool

    @cached_property
    def dates(self) -> Axis | None:
        """The first column of dates, or else of times."""
        column = next((column for kind in ("date", "clock") for column in self.free if column.kind == kind), None)
        if column is None:
            return None
        columns = with_time_of_day(column, self.free)
        if len(columns) == 1:
            return Axis(columns)
        return Axis(columns, date_state=self.parsed.dates((column,)).state)

    @cached_property
    def date_parts(self) -> Axis | None:
        if self.dates and len(self.dates.columns) > 1:
            return None
        dates = self.dates.columns if self.dates else ()
        words = [column for column in self.free if column.kind == "text"]
        parts = find_date_parts(self.parsed, [*dates, *self.numeric, *words])
        leaves_signal = self.has_signals or any(column not in parts.values() for column in self.numeric)
        return Axis.of_parts(parts) if parts and leaves_signal else None

    @cached_property
    def numeric_axis(self) -> _NumericAxis | None:
        """The best column of numbers. Beside a date in parts, it must keep the same time, as a decimal year does."""
        parts = self.date_parts
        if parts and (self.dates or "hhmm" in parts.parts):
            return None
        found = _best_numeric_axis(self)
        if not (found and parts):
            return found
        values = self.parsed[found.column]
        is_distinct = holds_mostly(np.diff(np.sort(values)) > 0)
        agrees = is_distinct and is_linear_in(values, parts.read(self.parsed).x, loosely=True)
        return found if agrees else None


def _date_column(facts: AxisFacts) -> Axis | None:
    """A date in parts is better only if it extends this column, or tells at least as many rows apart."""
    dates = facts.dates
    parts = facts.date_parts
    if not (dates and parts):
        return dates
    if "date" in parts.parts:
        return None
    date_changes, part_changes = (np.count_nonzero(np.diff(axis.read(facts.parsed).x)) for axis in (dates, parts))
    return dates if date_changes > part_changes else None


def _numeric(facts: AxisFacts, is_ordered: bool, is_named: bool) -> Axis | None:
    found = facts.numeric_axis
    if found and (found.is_ordered, found.is_named) == (is_ordered, is_named):
        return Axis((found.column,))
    return None


AXIS_RULES: tuple[Rule[AxisFacts], ...] = (
    Rule("date column", _date_column, "axis", "it holds dates or times"),
    Rule(
        "ordered and named",
        lambda facts: _numeric(facts, True, True),
        "axis",
        "it is in order, and its name suggests an axis",
    ),
    Rule("ordered", lambda facts: _numeric(facts, True, False), "axis", "it is in order"),
    Rule("named", lambda facts: _numeric(facts, False, True), "axis", "its name suggests that"),
    Rule("date in parts", lambda facts: facts.date_parts, "axis", "a part of the date"),
    Rule("no axis", otherwise, "none"),
)


def default_axis(facts: AxisFacts) -> Axis | None:
    rule, axis = first_match(AXIS_RULES, facts)
    return replace(axis, reason=rule.reason) if rule.role == "axis" else None


def _best_numeric_axis(facts: AxisFacts) -> _NumericAxis | None:
    """Try the columns that are named like an axis, and then the first few others."""
    parsed = facts.parsed
    spare_columns = len(facts.numeric) if facts.has_signals else len(facts.numeric) - 1
    if spare_columns < 1:
        return None
    preferred = [column for column in facts.numeric if names.suggests_axis(column.name) and column.kind == "number"]
    others = [column for column in facts.numeric[:_SEARCHED_COLUMNS] if column not in preferred]
    fallback: _NumericAxis | None = None
    for column in preferred + others:
        is_named = column in preferred or bool(names.TIME.search(column.name))
        values = _axis_values(parsed, column, must_be_numeric=column in preferred or column.index == 0)
        moving_fraction = _orderliness(facts, column, values, is_named)
        if not moving_fraction:
            continue
        candidate = _NumericAxis(column, is_ordered=True, is_named=is_named)
        # A row number, or a year beside a finer time, is only a fallback.
        is_good = moving_fraction > 0.5 and not is_row_number(parsed, column)
        if is_good and fallback is not None:
            must_agree = fallback.column in preferred and not is_named
            is_good = spare_columns > 1 and (not must_agree or is_linear_in(values, parsed[fallback.column], True))
        if is_good:
            return candidate
        fallback = fallback or candidate
    return fallback or _unsorted_axis(facts, preferred)


def _orderliness(facts: AxisFacts, column: Column, values: Array, is_named: bool) -> float:
    """Return the fraction of its steps that move, or 0 if the column is not ordered as an axis is."""
    breaks = facts.parsed.table.breaks
    may_restart = facts.is_grouped or len(breaks) > 0 or is_named or column == facts.numeric[0]
    moving_fraction = _moving_fraction(values, breaks, may_restart)
    if moving_fraction and not is_named and _only_happens_to_rise(facts.parsed, column, facts.numeric):
        return 0.0
    return moving_fraction


def _unsorted_axis(facts: AxisFacts, preferred: list[Column]) -> _NumericAxis | None:
    """An unsorted axis is known by its name alone. But an x beside a y and a z is a measurement, and so is a T."""
    column_count = len(facts.free) + 1 if facts.has_signals else len(facts.free)
    for column in preferred:
        if column.name != "T" and (column.name.lower() != "x" or column_count < 3):
            return _NumericAxis(column, is_ordered=False, is_named=True)
    return None


def _axis_values(parsed: ParsedTable, column: Column, must_be_numeric: bool) -> Array:
    """Where the axis is expected, a stray word is an error, and not a reason to pass the column over."""
    values = parsed.finite(column) if must_be_numeric else parsed.finite_if_numeric(column)
    if len(values) and values[0] > MAX_EXACT_INTEGER:
        return parsed.offsets(column, parsed.axis_origin(column))[np.isfinite(parsed[column])]
    return values


def _moving_fraction(values: Array, breaks: Array, may_restart: bool) -> float:
    """Return the fraction of steps that are not zero, or 0 if the values are not in order."""
    if len(values) > 1 and not len(breaks) and (values[1:] > values[:-1]).all():
        return 1.0
    steps = np.diff(values)
    steps[breaks[(breaks > 0) & (breaks < len(values))] - 1] = 0
    rises = int(np.count_nonzero(steps > 0))
    falls = int(np.count_nonzero(steps < 0))
    forward_steps = steps if rises > falls else -steps
    is_in_order = not (rises and falls) or _has_only_stray_rows(forward_steps)
    if not (is_in_order or (may_restart and _turns_like_axis(forward_steps, np.ptp(values)))):
        return 0.0
    return (rises + falls) / max(len(steps), 1)


def _has_only_stray_rows(steps: Array) -> bool:
    """Test whether the steps back are very few, and each would vanish if the row before it or after it were dropped."""
    back = np.flatnonzero(steps < 0)
    if np.count_nonzero(steps > 0) < _MIN_STEPS_FOR_STRAYS or len(back) > max(_MAX_STRAY_FRACTION * len(steps), 1):
        return False
    padded = np.pad(steps, 1, constant_values=np.inf)
    return bool((np.maximum(padded[back], padded[back + 2]) + steps[back] >= 0).all())


def _turns_like_axis(steps: Array, span: float) -> bool:
    """An axis that mostly rises may restart, have a few stray rows, or sweep back and forth."""
    forward = steps[steps > 0]
    back = -steps[steps < 0]
    restarts = 2 * len(back) <= len(forward) and back.min() > 0.5 * span
    has_strays = 4 * len(back) <= len(forward) and are_regular(forward)
    sweeps = are_regular(np.append(forward, back)) and 8 * count_reversals(steps) < len(forward) + len(back)
    return restarts or has_strays or sweeps


def _only_happens_to_rise(parsed: ParsedTable, column: Column, numeric: list[Column]) -> bool:
    """Test for a measurement that rises: its steps jitter, and the row number predicts the other columns better."""
    if names.COORDINATE.match(column.name) and sum(bool(names.COORDINATE.match(other.name)) for other in numeric) > 1:
        return True
    x = parsed.if_numeric(column)
    if names.POSITION.match(column.name) or x is None or not np.isfinite(x).all():
        return False
    x = x[:_COMPARED_ROWS]
    steps = np.abs(np.diff(x))
    if are_regular(steps):
        return False
    others = [parsed.if_numeric(other) for other in numeric[:_COMPARED_COLUMNS] if other != column]
    y = np.array([values[:_COMPARED_ROWS] for values in others if values is not None]).reshape(-1, len(x))
    one_series = np.zeros(len(x))
    jitters = np.abs(np.diff(steps)).mean() > _MIN_JITTER * steps.mean()
    by_row = pseudo_residuals(y, np.arange(len(x)), one_series)
    return bool(jitters and log_advantage(by_row, pseudo_residuals(y, x, one_series)) > 0)
