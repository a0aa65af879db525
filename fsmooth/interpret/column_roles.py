"""The rules that give each column of numbers its role. Only a `signal` is smoothed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsmooth.arrays import Array, finite_values, is_monotonic, mad_sigma, rms, upper_median
from fsmooth.engine.axis import count_reversals
from fsmooth.engine.noise.runs import Runs
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.date_parts import is_part_name
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.rules import Rule, first_match, otherwise
from fsmooth.interpret.sequences import counts_rows, holds_mostly, is_counter, is_linear_in, mostly_rises
from fsmooth.interpret.time_unit import YEAR_RANGE

_MAX_CODES = 16
_LONG_RUN = 4  # Rows.
_MIN_JUMPING_CHANGES = 0.3  # Readings move to a neighbouring level. A code jumps in more than this fraction of changes.
_MIN_ORDERED_STEPS = 0.99
_MAX_STEP_BACK = 0.5  # Tuned: as a fraction of the axis. A longer step back starts another sweep.
_MIN_WHOLE_DATE_PARTS = 0.9
_MAX_DAY_NUMBER = 366
_STEADY_RATIO = 1.3  # Tuned: a column whose values stay within this factor is nearly steady.
_MAX_UNCERTAINTY_OF_NOISE = 10  # Tuned: an uncertainty may include errors that do not show as noise.
_MIN_ROWS_FOR_NOISE = 16
_MAX_RELATIVE_UNCERTAINTY = 0.3


@dataclass(frozen=True, eq=False)
class ColumnFacts:
    """What the rules ask about a column. Each fact is worked out when it is first needed."""

    parsed: ParsedTable
    column: Column
    x: Array | None
    previous_signal: Column | None
    order: Array | None = None
    """The rows to judge, if a few of the table's are repeated or out of place. `x` is in this order already."""

    @property
    def name(self) -> str:
        return self.column.name

    @cached_property
    def rows(self) -> Array:
        """All rows, with NaN where a value is missing. There are none if the column holds words."""
        values = self.parsed.if_numeric(self.column)
        if values is None:
            return np.zeros(0)
        return values if self.order is None else values[self.order]

    @cached_property
    def values(self) -> Array:
        return finite_values(self.rows)

    @cached_property
    def are_integers(self) -> bool:
        return not (self.values[:64] % 1).any() and not (self.values % 1).any()

    @cached_property
    def runs(self) -> Runs:
        """The runs of equal values."""
        return Runs.of(self.values)

    @cached_property
    def levels(self) -> Array:
        """The distinct values, sorted."""
        return Runs.of(np.sort(self.runs.values)).values

    @cached_property
    def never_turns(self) -> bool:
        steps = np.diff(self.runs.values)
        return holds_mostly(steps > 0) or holds_mostly(steps < 0)

    @cached_property
    def is_named_like_time(self) -> bool:
        return bool(names.TIME.search(self.name))

    @cached_property
    def is_named_like_code(self) -> bool:
        return bool(names.BIT_FIELD.search(self.name) or names.CODE.search(self.name)) or self.name.endswith("#")

    @cached_property
    def may_be_code(self) -> bool:
        """Whether it holds integers that are not named like an amount."""
        return self.are_integers and not names.AMOUNT.search(self.name)

    @cached_property
    def may_qualify_signal(self) -> bool:
        """Whether it follows a signal and is never negative, as a measure of that signal's quality would be."""
        return self.previous_signal is not None and self.values.min() >= 0

    def follows_axis(self, loosely: bool) -> bool:
        return self.x is not None and is_linear_in(self.rows, self.x, loosely)


def _is_subsecond(facts: ColumnFacts) -> bool:
    if not (facts.are_integers and facts.column.index and names.SUBSECONDS.search(facts.name)):
        return False
    previous = facts.parsed.table.columns[facts.column.index - 1]
    follows_time = previous.kind in ("date", "clock") or bool(names.SECONDS.search(previous.name))
    return follows_time and 0 <= facts.values.min() <= facts.values.max() < 1e9


def _is_second_clock(facts: ColumnFacts) -> bool:
    return facts.is_named_like_time and facts.follows_axis(loosely=True)


def _is_date_part(facts: ColumnFacts) -> bool:
    if facts.are_integers and names.DAY_NUMBER.search(facts.name):
        return 0 <= facts.values.min() <= facts.values.max() <= _MAX_DAY_NUMBER
    if not is_part_name(facts.name):
        return False
    is_whole = facts.values % 1 == 0  # Resampling leaves a fraction wherever the part changes.
    if not holds_mostly(is_whole, _MIN_WHOLE_DATE_PARTS) or not is_whole.any():
        return False
    values = Runs.of(facts.values[is_whole]).values
    return len(values) == 1 or is_counter(values) or facts.never_turns


def _is_calendar_year(facts: ColumnFacts) -> bool:
    """It says when something happened, such as the year of a record temperature. It need not be in order."""
    if not (facts.are_integers and names.YEAR.search(facts.name)):
        return False
    return YEAR_RANGE[0] <= facts.values.min() and facts.values.max() <= YEAR_RANGE[1]


def _is_counter(facts: ColumnFacts) -> bool:
    """It counts rows, or it counts runs of about equal length."""
    if not facts.are_integers:
        return False
    if is_counter(facts.values):
        return True
    if len(facts.levels) <= 3 or not is_counter(facts.runs.values):
        return False
    whole_runs = facts.runs.lengths[1:-1]
    return bool(np.ptp(whole_runs) <= 0.1 * upper_median(whole_runs))


def _is_tally(facts: ColumnFacts) -> bool:
    """It is named like a count, and rises by any steps."""
    return facts.are_integers and bool(names.TALLY.search(facts.name)) and mostly_rises(facts.values)


def _is_constant(facts: ColumnFacts) -> bool:
    return facts.are_integers and len(facts.levels) == 1


def _is_flag(facts: ColumnFacts) -> bool:
    if not facts.may_be_code:
        return False
    is_binary = (len(facts.levels) == 2 and 0 in facts.levels) or set(facts.levels) <= {-1, 0, 1}
    return is_binary and (facts.is_named_like_code or not names.has_unit(facts.name))


def _is_named_code(facts: ColumnFacts) -> bool:
    if not (facts.may_be_code and facts.is_named_like_code):
        return False
    if names.BIT_FIELD.search(facts.name):  # These are codes however often they change.
        return True
    return len(facts.levels) <= _MAX_CODES or facts.runs.lengths.mean() > _LONG_RUN or facts.never_turns


def _is_unnamed_code(facts: ColumnFacts) -> bool:
    if not facts.may_be_code or names.has_unit(facts.name):
        return False
    if len(facts.levels) > _MAX_CODES or upper_median(facts.runs.lengths) < _LONG_RUN:
        return False
    jumps = np.mean(np.abs(np.diff(facts.runs.values)) > 1) > _MIN_JUMPING_CHANGES
    return bool(jumps or (facts.levels[0] in (0, 1) and facts.never_turns))


def _is_ordered_time(facts: ColumnFacts) -> bool:
    if not facts.is_named_like_time or len(facts.values) <= 2:
        return False
    steps = np.diff(facts.values)
    return holds_mostly(steps > 0, 0.95) or holds_mostly(steps < 0, 0.95)


def _is_swept(facts: ColumnFacts) -> bool:
    if not names.SWEPT.search(facts.name):
        return False
    steps = np.diff(facts.values)
    return int(np.count_nonzero(steps)) >= max(4, 8 * count_reversals(steps))


def _is_confidence(facts: ColumnFacts) -> bool:
    if not (facts.may_qualify_signal and names.CONFIDENCE.search(facts.name)):
        return False
    return bool(facts.values.max() <= (100 if facts.are_integers else 1))


def _is_named_uncertainty(facts: ColumnFacts) -> bool:
    """Its values must not contradict the name, by being nearly steady and far above the noise of its neighbour."""
    if facts.previous_signal is None:  # It may stand before its signal, but then only the clearest names count.
        return bool(names.DEVIATION.search(facts.name) and facts.values.min() >= 0)
    if not (facts.may_qualify_signal and names.UNCERTAINTY.search(facts.name)):
        return False
    low = facts.values.min()
    if names.OWN_UNITS.search(facts.name) or not low < facts.values.max() < _STEADY_RATIO * low:
        return True
    signal = facts.parsed.finite_if_numeric(facts.previous_signal)
    if len(signal) < _MIN_ROWS_FOR_NOISE:
        return True
    return low < _MAX_UNCERTAINTY_OF_NOISE * rms(np.diff(signal, 2)) / 6**0.5


def _is_unnamed_uncertainty(facts: ColumnFacts) -> bool:
    """It is the third or the last column, and about the size of the noise in the signal before it."""
    width = len(facts.parsed.table.columns)
    if facts.previous_signal is None or facts.column.written or facts.column.index not in (2, width - 1):
        return False
    signal = facts.parsed.finite_if_numeric(facts.previous_signal)
    if not _MIN_ROWS_FOR_NOISE <= len(signal) == len(facts.values) or facts.values.min() <= 0:
        return False
    noise_ratio = mad_sigma(np.diff(signal, 2) / facts.values[1:-1]) / 6**0.5
    # Three columns are so often an axis, a value and its error that a rough match is enough.
    slack = 10 if width == 3 else 3
    is_small = upper_median(facts.values) < _MAX_RELATIVE_UNCERTAINTY * upper_median(np.abs(signal))
    return 1 / slack < noise_ratio < slack and is_small


ColumnRule = Rule[ColumnFacts]

MEASUREMENT: ColumnRule = Rule("measurement", otherwise, "signal", "it holds measurements")
SUBSECOND: ColumnRule = Rule(
    "subsecond", _is_subsecond, "date part", "it is named like a part of a second, and follows a time"
)
_KEEPS_TIME = "it is another clock, in step with the axis"

COLUMN_RULES: tuple[ColumnRule, ...] = (
    Rule("stored index", lambda facts: facts.column.is_stored_index, "index", "pandas stored its index in it"),
    Rule("label", lambda facts: facts.column.is_label, "code", "it has leading zeros, or is a note beside the data"),
    Rule("nothing to judge", lambda facts: not len(facts.values), "signal", MEASUREMENT.reason),
    SUBSECOND,
    Rule("second clock", _is_second_clock, "clock", _KEEPS_TIME),
    Rule("date part", _is_date_part, "date part", "its name suggests that, and it counts up or down"),
    Rule("calendar year", _is_calendar_year, "date part", "it is named like a year, and holds years"),
    Rule("counter", _is_counter, "counter", "it moves by one fixed step"),
    Rule("tally", _is_tally, "counter", "its name suggests that, and it rises"),
    Rule("constant", _is_constant, "constant", "it has one value"),
    Rule("flag", _is_flag, "flag", "it is zero or one other value"),
    Rule("named code", _is_named_code, "code", "its name suggests that, and it holds whole numbers"),
    Rule("unnamed code", _is_unnamed_code, "code", "it holds a few whole numbers, each for long"),
    Rule("copy of the axis", lambda facts: facts.follows_axis(loosely=False), "clock", _KEEPS_TIME),
    Rule("ordered time", _is_ordered_time, "clock", "it is in order, and is named like a time"),
    Rule("swept setting", _is_swept, "setting", "it is in order, and named like something that is swept"),
    Rule("confidence", _is_confidence, "confidence", "its name suggests that, and it runs from 0 to 1 or to 100"),
    Rule("named uncertainty", _is_named_uncertainty, "uncertainty", "its name suggests that, and it is never negative"),
    Rule(
        "unnamed uncertainty",
        _is_unnamed_uncertainty,
        "uncertainty",
        "it has no name, and is about the size of its neighbour's noise",
    ),
    MEASUREMENT,
)


def classify_columns(
    parsed: ParsedTable, columns: list[Column], x: Array | None
) -> tuple[list[Column], dict[Column, ColumnRule]]:
    """Return the signals among these columns, and for each other column the rule that rejected it."""
    signals: list[Column] = []
    skipped = {}
    order = _order_without_odd_rows(x)
    if x is not None and order is not None:
        x = x[order]
    for column in columns:
        rule, _ = first_match(COLUMN_RULES, ColumnFacts(parsed, column, x, signals[-1] if signals else None, order))
        if rule.role == "signal":
            signals.append(column)
        else:
            skipped[column] = rule
    return signals, skipped


def _order_without_odd_rows(x: Array | None) -> Array | None:
    """If the axis is in order but for a few rows, return the rows as they should be, with each time once."""
    if x is None or is_monotonic(x):
        return None
    known = np.flatnonzero(np.isfinite(x))
    if len(known) < 2:
        return None
    for direction in (1, -1):
        times = direction * x[known]
        steps = np.diff(times)
        if holds_mostly(steps > 0, _MIN_ORDERED_STEPS) and -steps.min() <= _MAX_STEP_BACK * np.ptp(times):
            return known[np.unique(times, return_index=True)[1]]
    return None


def is_row_number(parsed: ParsedTable, column: Column) -> bool:
    return bool(names.ROW_NUMBER.fullmatch(column.name)) and counts_rows(parsed.finite_if_numeric(column))
