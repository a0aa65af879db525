"""Read NumPy files."""

import math
from typing import IO

import numpy as np
import pyarrow as pa

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.options import TableOptions
from fsmooth.formats.typed.table import TypedTable, reading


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
