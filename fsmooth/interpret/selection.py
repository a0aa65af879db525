"""The options that name columns, and the lookup of a column by what the user calls it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fsmooth import limits
from fsmooth.errors import ParameterError
from fsmooth.options import check_count, check_number
from fsmooth.units import Range, parse_interval, parse_range

if TYPE_CHECKING:  # That module loads Arrow, which audio does without.
    from fsmooth.formats.table import Column

_MAX_LISTED_NAMES = 12


@dataclass(frozen=True, eq=False)
class Selection:
    """The roles that the user has given. Fields are named as the options."""

    column: tuple[str, ...] = ()
    axis: str | None = None
    rate: float | None = None
    group: tuple[str, ...] = ()
    weights: tuple[str, ...] = ()
    reference: str | None = None
    reference_column: str | None = None
    noise_sample: str | None = None
    across: bool | None = None
    valid: tuple[str, ...] = ()
    margin: int | None = None
    uncertainty: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_count("--margin", self.margin, 0, limits.RESAMPLE)
        if len(self.valid_ranges) < len(self.valid):
            raise ParameterError("--valid gives one column two ranges; give each one")
        if "none" in self.uncertainty and len(self.uncertainty) > 1:
            raise ParameterError("--uncertainty none does not go with a column of uncertainties; drop one")
        check_number("--rate", self.rate, above=0)
        if self.rate and not math.isfinite(1 / self.rate):
            raise ParameterError(f"--rate {self.rate} is too small; give the samples per second")

    @property
    def implies_columns(self) -> bool:
        """Whether any option shows that the series are the table's columns, and not its rows."""
        names_column = any(self.valid_ranges) or self.uncertainty not in ((), ("none",)) or self.reference_column
        return bool(self.column or self.axis or self.rate or self.group or self.weights or names_column)

    @property
    def valid_ranges(self) -> dict[str, Range]:
        """The range of each column that `--valid` names. That of all other signals has an empty name."""
        return {name: parse_range(bounds) for name, _, bounds in (text.rpartition("=") for text in self.valid)}

    @property
    def is_ungrouped(self) -> bool:
        return self.group == ("none",)

    @property
    def noise_interval(self) -> tuple[float, float] | None:
        """The noise sample, if it is an interval of the input and not a file."""
        return parse_interval(self.noise_sample or "")

    @property
    def files(self) -> dict[str, str]:
        """The fields that name other inputs, with their paths."""
        paths = {"reference": self.reference, "noise_sample": None if self.noise_interval else self.noise_sample}
        return {name: path for name, path in paths.items() if path}


def find_column(columns: Sequence[Column], text: str, option: str) -> Column:
    """Look up a column by its name, then by its number from 1, and then by ever looser spellings."""
    for column in columns:
        if text in _exact_names(column):
            return column
    if text.isascii() and text.isdigit() and 1 <= int(text[:9]) <= len(columns):
        return columns[int(text) - 1]
    loose = _normalised(text)
    spellings: list[Callable[[Column], bool]] = [
        lambda column: text == column.name,
        lambda column: text == column.written,
        lambda column: loose == _normalised(column.nearest_name or column.name),
        lambda column: text in column.aliases,
        lambda column: loose in map(_normalised, (column.name, *column.aliases)),
        lambda column: loose == f"column{column.index + 1}",
    ]
    for matches in spellings:
        found = [column for column in columns if matches(column)]
        if len(found) == 1:
            return found[0]
    raise ParameterError(f"no column {text!r} for {option}; {_suggestions(columns, loose)}")


def find_columns(columns: Sequence[Column], text: str, option: str) -> list[Column]:
    """Return all columns that the file gives this name, or else the one that it selects.

    Failing both, return those that have it as a word of their name, as `nose_likelihood` has `likelihood`.
    """
    namesakes = [column for column in columns if text in (column.written, column.nearest_name, *column.aliases)]
    if len(namesakes) > 1:
        return namesakes
    try:
        return [find_column(columns, text, option)]
    except ParameterError:
        from fsmooth.interpret.quality import words_of

        wanted = words_of(text)
        if found := [column for column in columns if wanted and wanted <= words_of(column.name)]:
            return found
        raise


def selector(columns: Sequence[Column], column: Column) -> str:
    """Return text that selects this column again: its name, unless that is taken or cannot be printed."""
    if column.name == "none" or not column.name.isprintable():
        number = str(column.index + 1)
        return number if find_column(columns, number, "-c") == column else f"column{number}"
    if column.nearest_name in (None, column.name) or find_column(columns, column.name, "-c") == column:
        return column.name
    return column.nearest_name or column.name


def _exact_names(column: Column) -> tuple[str, ...]:
    if column.nearest_name and column.nearest_name != column.name:
        return (column.nearest_name,)
    return column.name, column.written


def _normalised(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())


def _suggestions(columns: Sequence[Column], wanted: str) -> str:
    from difflib import get_close_matches

    listed = ", ".join(repr(column.name) for column in columns[:_MAX_LISTED_NAMES])
    if len(columns) > _MAX_LISTED_NAMES:
        listed += ", ..."
    text = f"the columns are {listed}, or 1 to {len(columns)}"
    names = {_normalised(column.name): column.name for column in columns}
    close = get_close_matches(wanted, names, 1) or [name for name in names if wanted in name]
    return f"did you mean {names[close[0]]!r}? {text}" if close else text
