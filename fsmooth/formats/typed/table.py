"""A table of Arrow arrays."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.errors import DataError, FsmoothError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.stored import StorageDetails
from fsmooth.formats.table import Column, Table, TimeZone, distinct_names
from fsmooth.formats.text import numbers, timestamps
from fsmooth.formats.text.dates import TICKS_PER_SECOND, DateReading, DateState, read_timestamps
from fsmooth.formats.text.tokens import Kind, kind_of
from fsmooth.options.reading import TableOptions

PART_ROWS = 2**17


@dataclass
class TypedTable(Table):
    arrays: list[Any] = field(kw_only=True)
    missing: tuple[str, ...] = field(kw_only=True)
    first_row: int = field(default=1, kw_only=True)

    @classmethod
    def of(cls, arrays: list[Any], options: TableOptions, type_: str, storage: StorageDetails) -> Self:
        written = storage.schema.names
        index_names = storage.index_names
        period_units = storage.period_units
        columns = [
            Column(
                index,
                name,
                _kind(_bare(arrays[index])),
                written[index],
                is_stored_index=written[index] in index_names,
                time_unit=period_units.get(written[index]),
            )
            for index, name in enumerate(distinct_names(written))
        ]
        return cls(
            columns, options.date_format, {"type": type_}, arrays=arrays, missing=options.missing, storage=storage
        )

    def __len__(self) -> int:
        return len(self.arrays[0]) if self.arrays else 0

    def numbers(self, column: Column) -> Array:
        array = _bare(self.arrays[column.index])
        if _is_numeric(array.type) or pa.types.is_boolean(array.type):
            return numbers.without_sentinels(arrow.to_floats(array), (*self.missing, *column.missing))
        return numbers.parse(self.strings(column), column, self.missing, self.locate)

    def strings(self, column: Column) -> Strings:
        try:
            return pc.coalesce(pc.cast(_bare(self.arrays[column.index]), pa.string()), arrow.texts([""])[0])
        except pa.ArrowException:
            raise DataError(f"column {column.name!r} holds neither numbers nor text; choose another with -c") from None

    def read_dates(self, columns: Sequence[Column], state: DateState) -> DateReading:
        array = self.arrays[columns[0].index]
        if self.date_format and pa.types.is_temporal(array.type):
            raise ParameterError(f"--date-format reads text, and column {columns[0].name!r} holds true dates; drop it")
        if len(columns) == 1 and pa.types.is_timestamp(array.type):
            return read_timestamps(array, state)
        if len(columns) == 1 and pa.types.is_duration(array.type):
            return DateReading(arrow.to_floats(array.view(pa.int64())) / TICKS_PER_SECOND[array.type.unit], state)
        return super().read_dates(columns, state)

    def utc_offsets(self, column: Column) -> Array:
        array = self.arrays[column.index]
        if not pa.types.is_timestamp(array.type):
            return super().utc_offsets(column)
        if array.type.tz[0] in "+-":  # Arrow 16 knows zones only by name.
            return timestamps.row_offsets(arrow.texts([f"0:00{array.type.tz}"])).repeat(len(array))
        local, utc = (arrow.to_integers(each.view(pa.int64()))[0] for each in (pc.local_timestamp(array), array))
        return (local - utc) / TICKS_PER_SECOND[array.type.unit]

    def time_zone(self, column: Column) -> TimeZone:
        type_ = self.arrays[column.index].type
        if pa.types.is_timestamp(type_):
            return TimeZone(type_.tz)
        return super().time_zone(column)

    def locate(self, row: int) -> str:
        return f"row {self.first_row + row}"

    def tidy_column(self, column: Column, typed: bool) -> Any:
        return self.arrays[column.index]

    def parts(self) -> Iterator[Self]:
        return (self._rows(start, PART_ROWS) for start in range(0, max(len(self), 1), PART_ROWS))

    def split(self, rows: int) -> tuple[Self, Self]:
        return self._rows(0, rows), self._rows(rows, len(self))

    def _rows(self, start: int, count: int) -> Self:
        return replace(
            self, arrays=[array.slice(start, count) for array in self.arrays], first_row=self.first_row + start
        )


def _bare(array: Any) -> Any:
    """Return the stored values of an extension type, such as pandas' periods. Other arrays are returned as they are."""
    return array.storage if isinstance(array, pa.ExtensionArray) else array


def _is_numeric(type_: Any) -> bool:
    return pa.types.is_integer(type_) or pa.types.is_floating(type_) or pa.types.is_decimal(type_)


def _kind(array: Any) -> Kind:
    if _is_numeric(array.type):
        return "number"
    if pa.types.is_temporal(array.type):
        return "clock" if pa.types.is_time(array.type) or pa.types.is_duration(array.type) else "date"
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        kinds = {kind_of(cell or "") for cell in array.slice(0, 50).to_pylist()} - {"empty"}
        return kinds.pop() if kinds in ({"date"}, {"clock"}) else "text"
    return "text"


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn a library's complaint about a damaged file, of whatever class, into one line."""
    try:
        yield
    except (FsmoothError, MemoryError):
        raise
    except Exception as error:
        raise DataError(f"this {what} cannot be read ({error}); export it again") from error
