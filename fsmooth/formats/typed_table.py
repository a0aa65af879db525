"""Tables whose cells have types: Parquet and NumPy files, and Excel workbooks."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import IO, Any, Self

import numpy as np
import pyarrow as pa

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError, FsmoothError, import_extra
from fsmooth.formats import arrow, numbers
from fsmooth.formats.arrow import Strings
from fsmooth.formats.dates import DateReader
from fsmooth.formats.options import TableOptions
from fsmooth.formats.table import Column, Table, distinct_names
from fsmooth.formats.tokens import Kind, kind_of

_PART = 2**17
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@dataclass
class TypedTable(Table):
    arrays: list[Any] = field(kw_only=True)
    missing: tuple[str, ...] = field(kw_only=True)
    first_row: int = field(default=1, kw_only=True)
    metadata: Any = field(default=None, kw_only=True)

    @classmethod
    def of(
        cls, names: Sequence[str], arrays: list[Any], options: TableOptions, type_: str, metadata: Any = None
    ) -> Self:
        columns = [Column(i, name, _kind(arrays[i]), names[i]) for i, name in enumerate(distinct_names(names))]
        dates = DateReader(options.date_format)
        return cls(columns, dates, {"type": type_}, arrays=arrays, missing=options.missing, metadata=metadata)

    def __len__(self) -> int:
        return len(self.arrays[0]) if self.arrays else 0

    def numbers(self, column: Column) -> Array:
        array = self.arrays[column.index]
        if _is_numeric(array.type) or pa.types.is_boolean(array.type):
            return numbers.without_sentinels(arrow.to_floats(array), self.missing)
        return numbers.parse(self.strings(column), column, self.missing, self.place)

    def strings(self, column: Column) -> Strings:
        try:
            return arrow.call("coalesce", arrow.cast(self.arrays[column.index], pa.string()), arrow.texts([""])[0])
        except pa.ArrowException:
            raise DataError(f"column {column.name!r} holds neither numbers nor text; choose another with -c") from None

    def seconds(self, columns: Sequence[Column]) -> Array:
        array = self.arrays[columns[0].index]
        if len(columns) == 1 and (pa.types.is_timestamp(array.type) or pa.types.is_duration(array.type)):
            return arrow.to_floats(array.view(pa.int64())) / _PER_SECOND[array.type.unit]
        return super().seconds(columns)

    def place(self, row: int) -> str:
        return f"row {self.first_row + row}"

    def plain(self, column: Column, typed: bool) -> Any:
        return self.arrays[column.index]

    def parts(self) -> Iterator[Self]:
        return (self._rows(start, _PART) for start in range(0, max(len(self), 1), _PART))

    def split(self, rows: int) -> tuple[Self, Self]:
        return self._rows(0, rows), self._rows(rows, len(self))

    def _rows(self, start: int, count: int) -> Self:
        return replace(
            self, arrays=[array.slice(start, count) for array in self.arrays], first_row=self.first_row + start
        )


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


def read_parquet(file: IO[bytes], options: TableOptions, whole: bool) -> Iterator[TypedTable]:
    import pyarrow.parquet as pq

    with reading("Parquet file"):
        parquet = pq.ParquetFile(file)
        schema, first_row, table = parquet.schema_arrow, 1, None
        if whole:
            limits.check_memory(24 * parquet.metadata.num_rows * len(schema))
        for batch in [parquet.read()] if whole else parquet.iter_batches(_PART):
            arrays = [array.combine_chunks() if whole else array for array in batch.columns]
            table = table or TypedTable.of(schema.names, arrays, options, "parquet", schema.metadata)
            yield replace(table, arrays=arrays, first_row=first_row)
            first_row += batch.num_rows


def read_npy(file: IO[bytes], size: int, options: TableOptions) -> TypedTable:
    """A vector, a matrix with one series in each column, or a structured array."""
    with reading("NumPy file"):
        major, _ = np.lib.format.read_magic(file)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, fortran, dtype = read_header(file)
        if dtype.hasobject or dtype.kind == "c" or not 1 <= len(shape) <= 2 - bool(dtype.names):
            raise DataError(
                f"this array has shape {shape} and type {dtype}; save real numbers in one or two dimensions"
            )
        if (length := math.prod(shape) * dtype.itemsize) > size - file.tell():
            raise DataError("this NumPy file holds less data than its header says; save it again")
        if math.prod(shape[1:]) > limits.COLUMNS:
            raise DataError(f"this array has more than {limits.COLUMNS:,} columns; save its transpose")
        limits.check_memory(4 * length)
        array = np.frombuffer(file.read(length), dtype).reshape(shape, order="F" if fortran else "C")
        columns = [array[name] for name in dtype.names] if dtype.names else list(np.atleast_2d(array.T))
        native = [column.astype(column.dtype.newbyteorder("=")) for column in columns]
        arrays = [arrow.from_numpy(column) if column.dtype.kind in "fiu" else pa.array(column) for column in native]
        return TypedTable.of(dtype.names or [""] * len(arrays), arrays, options, "npy")


def excel_to_csv(file: IO[bytes], out: IO[bytes]) -> str:
    """Write the first sheet that holds numbers as CSV, so that titles and units are found as in text. Name it."""
    openpyxl = import_extra("openpyxl", "excel")
    import warnings

    with reading("zip file or Excel workbook"), warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = list(sheet.iter_rows(values_only=True))
            if sum(any(isinstance(cell, int | float) for cell in row) for row in rows) > 1:
                width, text = max(map(len, rows)), io.StringIO()
                csv.writer(text, lineterminator="\n").writerows([*row, *[None] * (width - len(row))] for row in rows)
                out.write(text.getvalue().encode())
                return str(sheet.title)
    raise DataError("no sheet of this workbook has rows of numbers; if they are formulas, open and save it once")
