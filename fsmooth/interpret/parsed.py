"""A table's columns as numbers. Each is parsed when it is first asked for, and only once."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import MAX_EXACT_INTEGER, Array, finite_range, finite_values, upper_median
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table
from fsmooth.formats.text.dates import DateReading, DateState

_FIRST_ROWS = 8
_MAX_STEPS_ACROSS_BREAK = 3
_MIN_OFFSET_AXIS = 1e6
_MAX_OFFSET_AXIS = 1e27
_STEP_PRECISION = 1e-6  # The fraction of a step that an axis must resolve.


class ParsedTable:
    """A cache. What it returns never depends on what was asked before."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._numbers: dict[int, Array] = {}
        self._dates: dict[tuple[tuple[Column, ...], DateState], DateReading] = {}
        self._offsets: dict[tuple[int, int], Array] = {}

    def __getitem__(self, column: Column) -> Array:
        """Return one float for each row, with NaN where it is missing. A word in the column is an error."""
        if column.index not in self._numbers:
            self._numbers[column.index] = self.table.numbers(column)
        return self._numbers[column.index]

    def if_numeric(self, column: Column) -> Array | None:
        """Return one float for each row, or None if the column turns out to hold words."""
        try:
            return self[column]
        except DataError:
            return None

    def finite(self, column: Column) -> Array:
        """Return the values that are not missing."""
        return finite_values(self[column])

    def finite_if_numeric(self, column: Column) -> Array:
        """Return the values that are not missing, or none if the column turns out to hold words."""
        try:
            return self.finite(column)
        except DataError:
            return np.zeros(0)

    def dates(self, columns: tuple[Column, ...], state: DateState | None = None) -> DateReading:
        """`state` is what earlier chunks have settled, if there were any."""
        key = (columns, state or DateState(self.table.date_format))
        if key not in self._dates:
            self._dates[key] = self.table.read_dates(*key)
        return self._dates[key]

    def axis_origin(self, column: Column) -> int:
        """Return a whole number to subtract from an axis, if floats are too coarse for its steps. Else return 0."""
        values = self[column]
        low, high = finite_range(values)
        if not _MIN_OFFSET_AXIS < low <= high < _MAX_OFFSET_AXIS:
            return 0
        is_coarse = np.spacing(high) > _STEP_PRECISION * (high - low) / len(values)
        is_inexact = high > MAX_EXACT_INTEGER or np.nansum(values % 1)
        return int(low) if is_coarse and is_inexact else 0

    def offsets(self, column: Column, origin: int) -> Array:
        """Return the values minus `origin`. Plain decimals are subtracted exactly, before they become floats."""
        if not origin:
            return self[column]
        key = (column.index, origin)
        if key not in self._offsets:
            self._offsets[key] = _subtract_exactly(self.table.strings(column), self[column], origin)
        return self._offsets[key]

    def codes(self, column: Column) -> Array:
        """Number the column's distinct texts. A column of lists or records counts as one text."""
        try:
            return arrow.factorise(self.table.strings(column))[0]
        except DataError:
            return np.zeros(len(self.table), int)

    def first_cells(self, column: Column) -> list[str]:
        """Return the cells of the first few rows that are not empty."""
        cells = self._first_rows.strings(column)
        return [cell for row in range(len(cells)) if (cell := arrow.text_at(cells, row))]

    def starts_with_integers(self, column: Column) -> bool:
        """Test the first cells alone, which is far cheaper than parsing the column."""
        cells = self.first_cells(column) if column.kind == "number" else []
        return bool(cells) and all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in cells)

    def block_numbers(self, x: Array | None) -> Array:
        """Number each row's block. Text between rows starts a new block, unless the axis `x` goes on across it."""
        breaks = self.table.breaks
        breaks = breaks[breaks > 0]
        if x is not None and len(breaks):
            breaks = breaks[~_continues_across(x, breaks)]
        if not len(breaks):
            return np.zeros(len(self.table), np.int8)
        return np.cumsum(np.isin(np.arange(len(self.table)), breaks))

    @cached_property
    def _first_rows(self) -> Table:
        part = next((part for part in self.table.parts() if len(part)), self.table)
        return part.split(_FIRST_ROWS)[0] if len(part) > _FIRST_ROWS else part


def _continues_across(x: Array, breaks: Array) -> Array:
    steps = np.nan_to_num(np.diff(x))
    usual = upper_median(steps[steps != 0])
    last_step = steps[breaks - 1]
    last_two_steps = last_step + steps[np.maximum(breaks - 2, 0)]  # A block may close with a row of zeros.
    keeps_direction = (last_step * usual >= 0) & (last_two_steps * usual >= 0)
    return keeps_direction & (np.abs(last_step) <= _MAX_STEPS_ACROSS_BREAK * abs(usual))


def _subtract_exactly(cells: arrow.Strings, values: Array, origin: int) -> Array:
    is_plain = arrow.matches(cells, r"^\d{1,27}([.,]\d{1,9})?$") & np.isfinite(values)
    cells = arrow.substitute(arrow.choose(~is_plain, "0", cells), ",", ".", regex=False)
    decimal = pa.decimal128(36, 9)
    offsets = pc.subtract(pc.cast(cells, decimal), pc.cast(arrow.texts([str(origin)]), decimal)[0])
    return np.where(is_plain, arrow.to_floats(offsets), values - origin)
