"""Between NumPy and Arrow, and operations on columns of text.

`pyarrow.array`, `pyarrow.scalar` and `to_numpy` import pandas, which is slow. So arrays are built from their buffers.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array

Strings = Any
"""An Arrow array of strings."""


def from_numpy(values: Array, valid: Array | None = None) -> Any:
    """Return an Arrow array that is null where not `valid`."""
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [mask, pa.py_buffer(data)])


def _bits(buffer: Any, array: Any) -> Array:
    return np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")[array.offset :][: len(array)].view(bool)


def to_floats(array: Any) -> Array:
    """Convert numbers to floats, with NaN for null."""
    if not len(array) or array.null_count == len(array):
        return np.full(len(array), np.nan)
    if array.type != pa.float64():
        array = pc.cast(array, pa.float64(), safe=False)
    values = np.frombuffer(array.buffers()[1], float, len(array), 8 * array.offset)
    return np.where(_bits(array.buffers()[0], array), values, np.nan) if array.null_count else values


def to_integers(array: Any) -> tuple[Array, Array]:
    """Return the values of an array of 64-bit integers, and a mask of those that are not null."""
    if not len(array) or array.null_count == len(array):
        return np.zeros(len(array), np.int64), np.zeros(len(array), bool)
    known = _bits(array.buffers()[0], array) if array.null_count else np.ones(len(array), bool)
    return np.frombuffer(array.buffers()[1], np.int64, len(array), 8 * array.offset) * known, known


def to_mask(array: Any) -> Array:
    """Convert to booleans, with False for null."""
    if not len(array):
        return np.zeros(0, bool)
    values = _bits(array.buffers()[1], array)
    return values & _bits(array.buffers()[0], array) if array.null_count else values


def spans(data: Any, offsets: Array) -> Strings:
    """Return the pieces of `data` between consecutive offsets, without a copy."""
    bounds = pa.py_buffer(np.ascontiguousarray(offsets, np.int32))
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [None, bounds, pa.py_buffer(data)])


def texts(items: Sequence[str]) -> Strings:
    encoded = [item.encode(errors="replace") for item in items]
    return spans(b"".join(encoded), np.cumsum([0, *map(len, encoded)]))


def take(array: Any, indices: Array) -> Any:
    return pc.take(array, from_numpy(indices))


def offsets_of(strings: Strings) -> Array:
    return np.frombuffer(strings.buffers()[1], np.int32, len(strings) + 1, 4 * strings.offset)


def content(strings: Strings) -> memoryview:
    """Return the bytes of all the strings, end to end."""
    if not len(strings) or strings.buffers()[2] is None:
        return memoryview(b"")
    offsets = offsets_of(strings)
    return memoryview(strings.buffers()[2]).cast("B")[offsets[0] : offsets[-1]]


def text_at(strings: Strings, row: int) -> str:
    return bytes(content(strings.slice(row, 1))).decode(errors="replace")


def matches(strings: Strings, pattern: str) -> Array:
    return to_mask(pc.match_substring_regex(strings, pattern))


def among(strings: Strings, items: Sequence[str]) -> Array:
    return to_mask(pc.is_in(strings, texts(items)))


def substitute(strings: Strings, pattern: str, replacement: str, regex: bool = True) -> Strings:
    replace = pc.replace_substring_regex if regex else pc.replace_substring
    return replace(strings, pattern, replacement)


def choose(mask: Array, yes: Strings | str, no: Strings) -> Strings:
    return pc.if_else(from_numpy(mask), texts([yes])[0] if isinstance(yes, str) else yes, no) if mask.any() else no


def join(parts: Sequence[Strings | str], separator: str = "") -> Strings:
    """Join the parts row by row. A plain string is repeated in every row."""
    columns = [texts([part])[0] if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*columns)


def extract(strings: Strings, pattern: str) -> tuple[Array, dict[str, Strings]]:
    """Return a mask of the rows that match, and the text of each named group."""
    found = pc.extract_regex(strings, pattern)
    return to_mask(pc.is_valid(found)), {field.name: found.field(i) for i, field in enumerate(found.type)}


def factorise(strings: Strings) -> tuple[Array, list[str]]:
    """Return a code for each row, and the distinct strings in order of appearance."""
    encoded = pc.dictionary_encode(strings)
    labels = [text_at(encoded.dictionary, row) for row in range(len(encoded.dictionary))]
    return to_floats(encoded.indices).astype(np.intp), labels


def map_distinct(strings: Strings, convert: Callable[[str], float]) -> Array:
    """Convert each string to a float. `convert` is called once for each distinct string."""
    codes, labels = factorise(strings)
    return np.array([convert(label) for label in labels], float)[codes]
