"""A table's columns: found by what the user calls them, and parsed once."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from fsmooth.arrays import Array, median
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table


def find_column(columns: Sequence[Column], text: str, option: str) -> Column:
    """By name, else by number from 1, else by any cell of its header, else by a name that differs only in case or #."""
    for column in columns:
        if text in (
            column.nearest_name or column.name,
            column.written if column.nearest_name in (None, column.name) else None,
        ):
            return column
    if text.isascii() and text.isdigit() and 1 <= int(text[:9]) <= len(columns):
        return columns[int(text) - 1]
    spellings: list[Callable[[Column], bool]] = [
        lambda column: text == column.name,
        lambda column: text == column.written,
        lambda column: _loosely(text) == _loosely(column.nearest_name or column.name),
        lambda column: text in column.aliases,
        lambda column: _loosely(text) in map(_loosely, (column.name, *column.aliases)),
        lambda column: _loosely(text) == f"column{column.index + 1}",
    ]
    for matches in spellings:
        if len(found := list(filter(matches, columns))) == 1:
            return found[0]
    from difflib import get_close_matches

    names = {_loosely(column.name): column.name for column in columns}
    close = get_close_matches(_loosely(text), names, 1) or [name for name in names if _loosely(text) in name][:1]
    listed = ", ".join(repr(column.name) for column in columns[:12]) + ", ..." * (len(columns) > 12)
    hint = f"did you mean {names[close[0]]!r}? " if close else ""
    raise ParameterError(f"no column {text!r} for {option}; {hint}the columns are {listed}, or 1 to {len(columns)}")


def selector(columns: Sequence[Column], column: Column) -> str:
    """What selects this column again: its name, unless that is taken or cannot be shown."""
    if column.name == "none" or not column.name.isprintable():
        number = str(column.index + 1)
        return number if find_column(columns, number, "-c") is column else f"column{number}"
    if column.nearest_name in (None, column.name) or find_column(columns, column.name, "-c") is column:
        return column.name
    return column.nearest_name or column.name


def _loosely(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())


class Numbers:
    """A table's columns as floats, each parsed once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._parsed: dict[int, Array] = {}
        self._seconds: dict[tuple[int, ...], Array] = {}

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

    def or_none(self, column: Column) -> Array | None:
        """One value for each row; or None, if the column turns out to hold words."""
        try:
            return self[column]
        except DataError:
            return None

    def seconds(self, columns: Sequence[Column]) -> Array:
        return self.once(columns, lambda: self.table.seconds(columns))

    def places(self, column: Column) -> Array:
        return self.once((column,), lambda: self.table.places(column, self[column]))

    def once(self, columns: Sequence[Column], convert: Callable[[], Array]) -> Array:
        """The time that these columns give together, converted only the first time."""
        if (key := tuple(column.index for column in columns)) not in self._seconds:
            self._seconds[key] = convert()
        return self._seconds[key]

    def first_cells(self, column: Column) -> list[str]:
        """Those that are not empty, among the first few."""
        cells = self._start.strings(column)
        return [cell for row in range(len(cells)) if (cell := arrow.text_at(cells, row))]

    def starts_whole(self, column: Column) -> bool:
        """Whether its first cells are whole numbers, which is cheaper to see than its values."""
        cells = self.first_cells(column) if column.kind == "number" else []
        return bool(cells) and all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in cells)

    def blocks(self, x: Array | None) -> Array:
        """Each row's block. Text between rows parts two blocks, unless the axis `x` simply goes on across it."""
        breaks = self.table.breaks
        breaks = breaks[breaks > 0]
        if x is not None and len(breaks):
            steps = np.nan_to_num(np.diff(x))
            usual = median(steps[steps != 0])
            # The row before the last counts too, since a block may close with a row of zeros.
            across = np.array([steps[breaks - 1], steps[breaks - 1] + steps[np.maximum(breaks - 2, 0)]])
            breaks = breaks[~((across * usual >= 0).all(axis=0) & (np.abs(across[0]) <= 3 * abs(usual)))]
        return (
            np.cumsum(np.isin(np.arange(len(self.table)), breaks))
            if len(breaks)
            else np.zeros(len(self.table), np.int8)
        )

    @cached_property
    def _start(self) -> Table:
        part = next((part for part in self.table.parts() if len(part)), self.table)
        return part.split(8)[0] if len(part) > 8 else part
