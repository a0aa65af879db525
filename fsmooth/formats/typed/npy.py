"""Read NumPy files."""

import math
from typing import IO

import numpy as np
import pyarrow as pa

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.stored import StorageDetails
from fsmooth.formats.typed.table import TypedTable, reading
from fsmooth.options.reading import TableOptions


def _check_header(shape: tuple[int, ...], dtype: np.dtype, bytes_left: int) -> None:
    fields = dtype.names or ()
    max_dimensions = 1 if fields else 2
    if dtype.hasobject or dtype.kind == "c" or not 1 <= len(shape) <= max_dimensions:
        raise DataError(f"this array has shape {shape} and type {dtype}; save real numbers in one or two dimensions")
    if math.prod(shape) * dtype.itemsize > bytes_left:
        raise DataError("this NumPy file holds less data than its header says; save it again")
    for name in fields:
        if dtype[name].shape or dtype[name].names:
            raise DataError(f"field {name!r} holds several values in each row; save each as a field of its own")
    if max(math.prod(shape[1:]), len(fields)) > limits.COLUMNS:
        raise DataError(f"this array has more than {limits.COLUMNS:,} columns; save its transpose")


def read_npy(file: IO[bytes], size: int, options: TableOptions) -> TypedTable:
    """Read a vector, a matrix with one series in each column, or a structured array."""
    with reading("NumPy file"):
        major, _ = np.lib.format.read_magic(file)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, fortran, dtype = read_header(file, max_header_size=limits.LINE_BYTES // 16)
        _check_header(shape, dtype, size - file.tell())
        length = math.prod(shape) * dtype.itemsize
        limits.check_memory(4 * length)
        if major > 2:  # Its names are UTF-8, and NumPy has no public reader of such a header.
            dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names or ())
        array = np.frombuffer(file.read(length), dtype).reshape(shape, order="F" if fortran else "C")
        columns = [array[name] for name in dtype.names] if dtype.names else list(np.atleast_2d(array.T))
        native = [column.astype(column.dtype.newbyteorder("=")) for column in columns]
        arrays = [arrow.from_numpy(column) if column.dtype.kind in "fiu" else pa.array(column) for column in native]
        schema = pa.schema(zip(dtype.names or [""] * len(arrays), (column.type for column in arrays)))
        stored = StorageDetails(schema, dtypes=[column.dtype for column in columns], matrix=len(shape) == 2)
        return TypedTable.of(arrays, options, "npy", stored)
