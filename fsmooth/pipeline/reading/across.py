"""Tables whose rows are the series, with the axis in the header."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fsmooth.arrays import Array, is_rising
from fsmooth.engine.neighbours import advantage, misses
from fsmooth.errors import DataError, FsmoothError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column
from fsmooth.formats.text.dates import DateReader
from fsmooth.formats.text.tokens import kind_of
from fsmooth.pipeline.reading.columns import Numbers

_NUMBERED = re.compile(r"(.*?)((?:(?<!\w)-)?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)")
_FEWEST, _FEWEST_UNASKED = 4, 12
_MOST_ROWS, _MOST_COLUMNS = 200, 120
_ORDERED = 0.4  # The advantage over a shuffle, from which neighbours do predict each other.


@dataclass(frozen=True)
class Across:
    """`x` has the axis for each of `columns`. It is `bare` if their names are nothing but that."""

    columns: list[Column]
    x: Array
    bare: bool = False
    dated: bool = False


def header_axis(columns: list[Column]) -> Across | None:
    """The longest run of columns whose names differ only in a number or a date, in order."""

    def form(column: Column) -> object:
        if kind_of(column.written) in ("date", "clock"):
            return "dates"
        match = _NUMBERED.fullmatch(column.name)
        return match and (match[1], match[3])

    runs = [(key, list(run)) for key, run in groupby(columns, form) if key]
    key, run = max(runs, key=lambda pair: len(pair[1]), default=(None, []))
    if len(run) < _FEWEST:
        return None
    if key == "dates":
        try:
            reader = DateReader(None)
            x = reader.read([arrow.texts([column.written for column in run])], "", str, []) + (reader.origin or 0)
        except FsmoothError:
            return None
    else:
        x = np.array([float(_NUMBERED.sub(r"\2", column.name).replace(",", ".")) for column in run])
    bare = key == "dates" or all(kind_of(column.written.removeprefix("X")) == "number" for column in run)
    return Across(run, x, bare, key == "dates") if is_rising(x) or is_rising(-x) else None


def given_across(columns: list[Column]) -> Across:
    """With `--across`, columns whose names give no axis are counted."""
    found = header_axis(columns)
    return (
        found
        if found and 2 * len(found.columns) > len(columns)
        else Across(columns, np.arange(len(columns), dtype=float))
    )


def find_across(numbers: Numbers, numeric: list[Column], has_axis: bool, timed: bool) -> Across | None:
    """The rows as series, if neighbours along them predict each other and neighbours down the columns do not.

    Without an axis down the table, a header of bare numbers speaks for the rows too. Beside a time,
    numbered names are channels.
    """
    found = header_axis(numeric)
    if not found or 2 * len(found.columns) <= len(numeric):
        return None
    if not found.bare and (timed or len(found.columns) < _FEWEST_UNASKED):
        return None
    middle = max(len(found.columns) - _MOST_COLUMNS, 0) // 2
    some = [numbers.or_none(column) for column in found.columns[middle : middle + _MOST_COLUMNS]]
    if any(values is None for values in some):
        return None
    grid = np.array([values[:_MOST_ROWS] for values in some if values is not None])
    along, down = _in_one_row(grid.T), _in_one_row(grid)
    along_ordered, down_ordered = (_is_ordered(own) for own in (grid.T, grid))
    labelled = found.bare and not has_axis
    if not down_ordered:
        return found if along_ordered or (labelled and grid.shape[1] < grid.shape[0]) else None
    if not labelled or not along_ordered:
        return None
    lead = advantage(along, down.reshape(grid.shape).T.reshape(1, -1))
    if abs(lead) < np.log(2):
        raise DataError("the table is smooth both along its rows and down its columns; give --across, or --no-across")
    return found if lead > 0 else None


def is_packed(numbers: Numbers, columns: list[Column]) -> bool:
    """Whether one series runs along the lines, and on from the end of each to the start of the next."""
    if not _FEWEST <= len(columns) <= _MOST_COLUMNS or any(column.written for column in columns):
        return False
    grid = np.array([numbers[column][:_MOST_ROWS] for column in columns])
    along, down = _in_one_row(grid.T.reshape(1, -1)), _in_one_row(grid).reshape(grid.shape).T.reshape(1, -1)
    return advantage(along, down, np.arange(grid.size) % len(columns) == 0) > 0


def _in_one_row(series: Array) -> Array:
    return misses(series, np.arange(series.shape[1]), np.zeros(series.shape[1])).reshape(1, -1)


def _is_ordered(series: Array) -> bool:
    shuffled = np.random.default_rng(0).permuted(series, axis=1)
    return advantage(_in_one_row(series), _in_one_row(shuffled)) > _ORDERED
