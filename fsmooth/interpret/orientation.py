"""The rules that decide whether a table's series are its columns, or its rows with the axis in the header."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, is_monotonic
from fsmooth.engine.pseudo_residuals import log_advantage, pseudo_residuals
from fsmooth.errors import DataError, FsmoothError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column
from fsmooth.formats.text.dates import DateState, read_dates
from fsmooth.formats.text.tokens import kind_of
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.rules import Rule, first_match, otherwise

_NUMBERED_NAME = re.compile(r"(.*?)((?:(?<!\w)-)?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)")
_MIN_POINTS = 4
_MIN_NUMBERED_POINTS = 12
_COMPARED_ROWS = 200
_COMPARED_COLUMNS = 120
_SMOOTH_ADVANTAGE = 0.4  # The log advantage over a shuffle, from which neighbours do predict each other.
_DECISIVE_ADVANTAGE = np.log(2)


class HeaderAxis(NamedTuple):
    """An axis with one point for each of `columns`."""

    columns: list[Column]
    x: Array
    is_bare: bool = False
    """Whether the names are nothing but numbers or dates."""
    is_dated: bool = False


def find_header_axis(columns: list[Column]) -> HeaderAxis | None:
    """Find a monotonic run of over half of the columns, whose names differ only in a number or a date."""
    runs = [(template, list(run)) for template, run in groupby(columns, _name_template) if template]
    template, run = max(runs, key=lambda pair: len(pair[1]), default=(None, []))
    if len(run) < _MIN_POINTS or 2 * len(run) <= len(columns):
        return None
    if template == "dates":
        try:
            dates = read_dates([arrow.texts([column.written for column in run])], DateState(), "", str)
        except FsmoothError:
            return None
        axis = HeaderAxis(run, dates.seconds + (dates.state.origin or 0), is_bare=True, is_dated=True)
    else:
        x = np.array([float(_NUMBERED_NAME.sub(r"\2", column.name).replace(",", ".")) for column in run])
        axis = HeaderAxis(run, x, all(kind_of(column.written.removeprefix("X")) == "number" for column in run))
    return axis if is_monotonic(axis.x) else None


def _name_template(column: Column) -> object:
    if kind_of(column.written) in ("date", "clock"):
        return "dates"
    match = _NUMBERED_NAME.fullmatch(column.name)
    return match and (match[1], match[3])


@dataclass(frozen=True, eq=False)
class OrientationFacts:
    parsed: ParsedTable
    header: HeaderAxis
    has_axis_column: bool
    has_time_column: bool

    @cached_property
    def matrix(self) -> Array | None:
        """A corner of the table, with one of its columns in each row. None if it holds words."""
        first = max(len(self.header.columns) - _COMPARED_COLUMNS, 0) // 2
        columns = [self.parsed.if_numeric(column) for column in self.header.columns[first : first + _COMPARED_COLUMNS]]
        numeric = [values[:_COMPARED_ROWS] for values in columns if values is not None]
        return np.array(numeric) if len(numeric) == len(columns) else None

    @cached_property
    def rows_are_smooth(self) -> bool:
        return self.matrix is not None and _is_smooth(self.matrix.T)

    @cached_property
    def columns_are_smooth(self) -> bool:
        return self.matrix is not None and _is_smooth(self.matrix)

    @property
    def header_is_only_axis(self) -> bool:
        return self.header.is_bare and not self.has_axis_column

    @cached_property
    def row_advantage(self) -> float:
        assert self.matrix is not None
        return log_advantage(_residuals(self.matrix.T), _residuals_in_reading_order(self.matrix))


def _are_channels(facts: OrientationFacts) -> bool:
    """Names such as `ch1`, `ch2` are channels if they are few, or stand beside a time."""
    return not facts.header.is_bare and (facts.has_time_column or len(facts.header.columns) < _MIN_NUMBERED_POINTS)


def _is_wide_and_rough(facts: OrientationFacts) -> bool:
    assert facts.matrix is not None
    columns, rows = facts.matrix.shape
    return not facts.columns_are_smooth and facts.header_is_only_axis and rows < columns


ORIENTATION_RULES: tuple[Rule[OrientationFacts], ...] = (
    Rule("channels", _are_channels, "columns"),
    Rule("words", lambda facts: facts.matrix is None, "columns"),
    Rule("only rows are smooth", lambda facts: facts.rows_are_smooth and not facts.columns_are_smooth, "rows"),
    Rule("wide and rough", _is_wide_and_rough, "rows"),
    Rule("no case for rows", lambda facts: not (facts.rows_are_smooth and facts.header_is_only_axis), "columns"),
    Rule("rows are smoother", lambda facts: facts.row_advantage >= _DECISIVE_ADVANTAGE, "rows"),
    Rule("columns are smoother", lambda facts: facts.row_advantage <= -_DECISIVE_ADVANTAGE, "columns"),
    Rule("equally smooth", otherwise, "ambiguous", "the table is smooth both along its rows and down its columns"),
)


def rows_are_series(facts: OrientationFacts) -> bool:
    rule, _ = first_match(ORIENTATION_RULES, facts)
    if rule.role == "ambiguous":
        raise DataError(f"{rule.reason}; give --across, or --no-across")
    return rule.role == "rows"


def is_packed_series(parsed: ParsedTable, columns: list[Column]) -> bool:
    """Test whether unnamed columns hold one series, which runs on from each line to the next."""
    if not _MIN_POINTS <= len(columns) <= _COMPARED_COLUMNS or any(column.written for column in columns):
        return False
    matrix = np.array([parsed[column][:_COMPARED_ROWS] for column in columns])
    starts_line = np.arange(matrix.size) % len(columns) == 0
    return log_advantage(_residuals(matrix.T.reshape(1, -1)), _residuals_in_reading_order(matrix), starts_line) > 0


def _residuals(series: Array) -> Array:
    """Return the pseudo-residuals along each row, joined into one row."""
    length = series.shape[1]
    return pseudo_residuals(series, np.arange(length), np.zeros(length)).reshape(1, -1)


def _residuals_in_reading_order(columns: Array) -> Array:
    """Return the pseudo-residuals down a table's columns, ordered line by line."""
    return _residuals(columns).reshape(columns.shape).T.reshape(1, -1)


def _is_smooth(series: Array) -> bool:
    shuffled = np.random.default_rng(0).permuted(series, axis=1)
    return log_advantage(_residuals(series), _residuals(shuffled)) > _SMOOTH_ADVANTAGE
