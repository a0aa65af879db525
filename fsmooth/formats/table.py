"""What the pipeline needs of a table, whatever it was stored as."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.arrow import Strings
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
