"""What the pipeline needs of a table, whatever it was stored as."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.stored import Stored
from fsmooth.formats.text import stamps
from fsmooth.formats.text.dates import DateReader
from fsmooth.formats.text.tokens import Kind


@dataclass
class Column:
    """`written` is the name as the file has it. A `label` column looks numeric but is no measurement."""

    index: int
    name: str
    kind: Kind
    written: str = ""
    label: bool = False
    decimal: str | None = None
    prefix: str = ""
    suffix: str = ""
    doubt: str | None = None
    nearest_name: str | None = None
    """Its name by the header line nearest the data, which selects it before any other."""
    aliases: tuple[str, ...] = ()
    """Its cells in every row of the header, units too."""
    stored_index: bool = False
    origin: int | None = None
    """As an axis: the whole number that is taken off it, once that is settled."""


class Edit(NamedTuple):
    """New values for a column; or, with a `name`, a new column made from it. NaN is a missing value."""

    column: Column
    values: Array
    name: str | None = None
    original: Array | None = None
    """Cells that stay missing, or whose value equals this, keep their text."""

    def changes(self, rounded: bool) -> Array:
        """The rows whose cell is to be written anew: if it is to be `rounded`, even one whose value is the same."""
        if self.original is None:
            return np.isfinite(self.values)
        stays_missing = ~np.isfinite(self.values) & ~np.isfinite(self.original)
        return ~stays_missing & ((self.values != self.original) | rounded)

    def rows(self, span: slice) -> "Edit":
        return self._replace(values=self.values[span], original=None if self.original is None else self.original[span])


@dataclass
class Table(ABC):
    """Rows of a table: all of them, or the next stretch of a stream."""

    columns: list[Column]
    dates: DateReader
    found: dict[str, Any] = field(default_factory=dict)
    """What was detected, for the report."""
    warnings: list[str] = field(default_factory=list)
    asides: list[tuple[str, str]] = field(default_factory=list)
    """Footers and other tables, which are not smoothed: where each is, and how to smooth it."""
    stored: Stored = field(default_factory=Stored, kw_only=True)

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def numbers(self, column: Column) -> Array:
        """Floats, with NaN where missing."""

    @abstractmethod
    def strings(self, column: Column) -> Strings: ...

    @abstractmethod
    def place(self, row: int) -> str:
        """Where a row is, for a message."""

    @abstractmethod
    def plain(self, column: Column, typed: bool) -> Any:
        """The column for a tidy table: Arrow text, or with `typed` its natural Arrow type."""

    @abstractmethod
    def parts(self) -> Iterator[Self]:
        """The table in stretches that are handy to write."""

    @abstractmethod
    def split(self, rows: int) -> tuple[Self, Self]:
        """The first rows of a part, and the others."""

    @property
    def breaks(self) -> Array:
        """The rows that follow a stretch of other text."""
        return np.zeros(0, int)

    def seconds(self, columns: Sequence[Column]) -> Array:
        """A column of dates or times, or a date and a time, as seconds."""
        return self.dates.read([self.strings(column) for column in columns], columns[0].name, self.place, self.warnings)

    def zone(self, column: Column) -> str | None:
        """That of a column of times, if it gives one."""
        found = stamps.zones(self.strings(column))
        if len(found) > 1:
            self.warnings.append(f"column {column.name!r} has several offsets, so its times are written in UTC")
        return "UTC" if len(found) > 1 else next(iter(found), None)

    def places(self, column: Column, values: Array) -> Array:
        """A column of numbers as an axis. Where floats are too coarse for its steps, its origin is taken off first."""
        if column.origin is None:
            low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
            coarse = 1e6 < low <= high < 1e27 and np.spacing(high) > 1e-6 * (high - low) / len(values)
            column.origin = int(low) if coarse and (high > 2**53 or np.nansum(values % 1)) else 0
        return _less(self.strings(column), values, column.origin) if column.origin else values


def _less(cells: Strings, values: Array, origin: int) -> Array:
    """The `values` of these cells less the origin, exactly where they are plain decimals."""
    plain = arrow.matches(cells, r"^\d{1,27}([.,]\d{1,9})?$") & np.isfinite(values)
    cells = arrow.substitute(arrow.choose(~plain, "0", cells), ",", ".", regex=False)
    exact = pa.decimal128(36, 9)
    offsets = arrow.call("subtract", arrow.cast(cells, exact), arrow.cast(arrow.texts([str(origin)]), exact)[0])
    return np.where(plain, arrow.to_floats(offsets), values - origin)


class Rewritable(Table):
    """A table that can be written back in its own form."""

    @abstractmethod
    def head(self, edits: Sequence[Edit]) -> bytes:
        """Everything above the data."""

    @abstractmethod
    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        """One part of the table, with the edits made."""


def distinct_names(written: Sequence[str]) -> list[str]:
    """A usable name for each column: `column3` for none, and `name_2` for a repeat."""
    names: dict[str, None] = {}
    for index, name in enumerate(written):
        base = name = " ".join(name.split()) or f"column{index + 1}"
        repeat = 1
        while name in names:
            repeat = repeat + 1 if repeat < 100 else index + repeat
            name = f"{base}_{repeat}"
        names[name] = None
    return list(names)
