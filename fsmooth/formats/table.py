"""What the later stages need of a table, whatever its format. Reading a column changes nothing."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.arrow import Strings
from fsmooth.formats.stored import StorageDetails
from fsmooth.formats.text import timestamps
from fsmooth.formats.text.dates import DateReading, DateState, read_dates
from fsmooth.formats.text.tokens import Kind
from fsmooth.units import TimeUnit

_MAX_SEQUENTIAL_SUFFIX = 100


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    """A name that is unique and never empty."""
    kind: Kind
    written: str = ""
    """The name as the file has it."""
    nearest_name: str | None = None
    """The name in the header line nearest to the data. It selects the column before any other name does."""
    aliases: tuple[str, ...] = ()
    """The column's cells in every line of the header, including its unit."""
    is_label: bool = False
    """Whether it only looks numeric: it has leading zeros, or holds notes beside the data."""
    is_stored_index: bool = False
    """Whether pandas stored its index in it."""
    decimal: str | None = None
    decimal_warning: str | None = None
    """What to tell the user if the column is used, since its decimal mark is a guess."""
    prefix: str = ""
    suffix: str = ""
    """A currency, a percent sign or a unit that stands in every cell."""
    missing: tuple[str, ...] = ()
    """The markers of a missing value that apply to this column alone."""
    time_unit: TimeUnit | None = None
    """The unit that the file's own metadata gives it."""


class Edit(NamedTuple):
    """New values for a column. With a `name`, they form a new column instead. NaN is a missing value."""

    column: Column
    values: Array
    name: str | None = None
    original: Array | None = None
    """The input's values. A cell that keeps its value, or stays missing, also keeps its text."""

    def changed_rows(self, rounded: bool) -> Array:
        """Return a mask of the cells to write. If the output is `rounded`, that includes those of equal value."""
        if self.original is None:
            return np.isfinite(self.values)
        stays_missing = ~np.isfinite(self.values) & ~np.isfinite(self.original)
        if rounded:
            return ~stays_missing
        return ~stays_missing & (self.values != self.original)

    def rows(self, span: slice) -> "Edit":
        original = None if self.original is None else self.original[span]
        return self._replace(values=self.values[span], original=original)


class RawJson(NamedTuple):
    """A column whose cells are JSON text already."""

    cells: Strings


class SkippedText(NamedTuple):
    """A footer or another table in the input, which is not smoothed."""

    description: str
    remedy: str = ""
    matters_if_kept: bool = True
    """Whether the user must be told even if the output keeps it."""


class TimeZone(NamedTuple):
    name: str | None = None
    warning: str | None = None


@dataclass(eq=False)
class Table(ABC):
    """All the rows of a table, or the next chunk of a stream."""

    columns: list[Column]
    date_format: str | None
    """The strftime pattern that the user gave."""
    detected: dict[str, Any] = field(default_factory=dict)
    """The format, as the report gives it."""
    warnings: list[str] = field(default_factory=list)
    skipped: list[SkippedText] = field(default_factory=list)
    storage: StorageDetails = field(default_factory=StorageDetails, kw_only=True)

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def numbers(self, column: Column) -> Array:
        """Parse a column as floats, with NaN where a value is missing."""

    @abstractmethod
    def strings(self, column: Column) -> Strings: ...

    @abstractmethod
    def locate(self, row: int) -> str:
        """Say where a row is, for a message: `line 12`."""

    @abstractmethod
    def tidy_column(self, column: Column, typed: bool) -> Any:
        """Return a column for a tidy table: as Arrow text, or if `typed` in its natural Arrow type."""

    @abstractmethod
    def parts(self) -> Iterator[Self]:
        """Split the table into parts that are small enough to write in one go."""

    @abstractmethod
    def split(self, rows: int) -> tuple[Self, Self]:
        """Split one of the `parts` after so many rows."""

    def as_json(self, columns: list[tuple[str, Any]], precision: int | None) -> list[tuple[str, Any]]:
        """Return these tidy columns of the table as they are best written in JSON."""
        return columns

    @property
    def breaks(self) -> Array:
        """The rows that follow other text, such as a repeated header."""
        return np.zeros(0, int)

    def read_dates(self, columns: Sequence[Column], state: DateState) -> DateReading:
        """Convert to seconds a column of dates or times, or a date column and a time column."""
        return read_dates([self.strings(column) for column in columns], state, columns[0].name, self.locate)

    def utc_offsets(self, column: Column) -> Array:
        """Return how far each row's time is ahead of UTC, in seconds."""
        return timestamps.row_offsets(self.strings(column))

    def time_zone(self, column: Column) -> TimeZone:
        offsets = timestamps.utc_offsets(self.strings(column))
        if len(offsets) > 1:
            return TimeZone("UTC", f"column {column.name!r} has several offsets, so its times are written in UTC")
        return TimeZone(next(iter(offsets), None))


class Rewritable(Table):
    """A table that can be written back in its own form."""

    @abstractmethod
    def head(self, edits: Sequence[Edit]) -> bytes:
        """Return everything above the data, with names for the added columns."""

    @abstractmethod
    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        """Return the text of one of the `parts`, with the edits made."""


def distinct_names(written: Sequence[str]) -> list[str]:
    """Give each column a usable name: `column3` if it has none, and `name_2` if it repeats one."""
    names: dict[str, None] = {}
    for index, text in enumerate(written):
        base = " ".join(text.split()) or f"column{index + 1}"
        name = base
        suffix = 1
        while name in names:
            suffix += 1 if suffix < _MAX_SEQUENTIAL_SUFFIX else index  # Counting on by one would take quadratic time.
            name = f"{base}_{suffix}"
        names[name] = None
    return list(names)
