"""The axis of a table: one column, a date beside a time of day, or a date in parts."""

from dataclasses import dataclass
from typing import NamedTuple

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column
from fsmooth.formats.text.dates import DateState
from fsmooth.interpret import names
from fsmooth.interpret.date_parts import DateParts, find_date_parts, parts_to_seconds
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.selection import find_column


class AxisValues(NamedTuple):
    """The axis in one chunk of a table. Dates count in seconds."""

    x: Array
    origin: int = 0
    """A whole number that was subtracted, to keep the last digits."""
    date_state: DateState | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    columns: tuple[Column, ...]
    parts: tuple[str, ...] = ()
    """For a date in parts, which part each column holds."""
    reason: str = ""
    date_state: DateState | None = None
    """What is already known of the dates, before the axis is read."""

    @classmethod
    def of_parts(cls, parts: DateParts, reason: str = "") -> "Axis":
        return cls(tuple(parts.values()), tuple(parts), reason)

    @property
    def name(self) -> str:
        return "+".join(column.name for column in self.named_columns)

    @property
    def named_columns(self) -> tuple[Column, ...]:
        """The columns that -x would name. A time of day beside a date need not be named."""
        return self.columns if self.parts else self.columns[:1]

    @property
    def is_dated(self) -> bool:
        return bool(self.parts) or self.columns[0].kind in ("date", "clock")

    @property
    def is_evident(self) -> bool:
        """Whether it holds dates, or is named like an axis."""
        return self.is_dated or bool(names.suggests_axis(self.name) or names.TIME.search(self.name))

    def read(self, parsed: ParsedTable, previous: AxisValues | None = None) -> AxisValues:
        """Read the axis of a table. In a stream, `previous` is the result for the chunk before."""
        if not self.is_dated:
            origin = previous.origin if previous else parsed.axis_origin(self.columns[0])
            return AxisValues(parsed.offsets(self.columns[0], origin), origin)
        parts = dict(zip(self.parts, self.columns))
        if parts and "date" not in parts:
            return AxisValues(parts_to_seconds(parts, parsed, None))
        dates = parsed.dates(
            self.columns[:1] if parts else self.columns, previous.date_state if previous else self.date_state
        )
        x = parts_to_seconds(parts, parsed, dates.seconds) if parts else dates.seconds
        return AxisValues(x, dates.state.origin or 0, dates.state, dates.warnings)


def given_axis(parsed: ParsedTable, text: str, taken: list[Column]) -> Axis:
    """Return the axis that -x names: a column, or the parts of a date joined by plus signs."""
    columns = parsed.table.columns
    reason = "named by -x"
    try:
        column = find_column(columns, text, "-x")
    except ParameterError:
        if "+" not in text:
            raise
        listed = [find_column(columns, name, "-x") for name in text.split("+")]
        parts = find_date_parts(parsed, listed, insist=True)
        if len(parts) != len(listed):
            raise ParameterError(f"-x {text} is not a date in parts, such as year+month+day; name one column") from None
        return Axis.of_parts(parts, reason)
    return Axis(with_time_of_day(column, [other for other in columns if other not in taken]), reason=reason)


def with_time_of_day(column: Column, free: list[Column]) -> tuple[Column, ...]:
    """Pair a column of dates with a column of times next to it, if there is one."""
    clocks = [other for other in free if other.kind == "clock" and abs(other.index - column.index) == 1]
    if column.kind == "date" and clocks:
        return column, clocks[-1]
    return (column,)
