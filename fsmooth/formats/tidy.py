"""Write named columns as CSV, TSV, JSON, JSON Lines, Parquet or a NumPy file, a stretch of rows at a time."""

import json
import re
import warnings
from collections.abc import Sequence
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.stored import StorageDetails
from fsmooth.formats.table import RawJson
from fsmooth.formats.target import refuse_terminal
from fsmooth.formats.text import numbers
from fsmooth.formats.text.tokens import number_pattern

Columns = Sequence[tuple[str, Any]]
"""Names, each with a NumPy array of results, or any Arrow array, which is never rounded."""


def quote(text: str, delimiter: str, always: bool = False) -> str:
    return '"' + text.replace('"', '""') + '"' if always or any(mark in text for mark in f'{delimiter}"\r\n') else text


def text_rows(
    columns: Columns, delimiter: str, precision: int | None, decimal: str = ".", line_end: str = "\n"
) -> memoryview:
    missing = "NaN" if len(columns) == 1 or delimiter == " " else ""  # There, an empty cell would not be seen.
    cells = []
    for _, values in columns:
        if isinstance(values, np.ndarray):
            text = numbers.to_text(values, precision, decimal, missing)
        elif pa.types.is_float64(values.type):
            text = numbers.to_text(arrow.to_floats(values), None, decimal, missing)
        else:
            cells.append(quoted(_as_strings(values), delimiter))
            continue
        cells.append(quoted(text, delimiter) if decimal == delimiter else text)
    return arrow.content(arrow.join([arrow.join(cells, delimiter), line_end]))


def _as_strings(values: Any) -> arrow.Strings:
    try:
        return pc.coalesce(pc.cast(values, pa.string()), arrow.texts([""])[0])
    except pa.ArrowException:
        raise DataError(f"a column of type {values.type} cannot be written as text; give --to parquet") from None


def quoted(cells: arrow.Strings, delimiter: str) -> arrow.Strings:
    """Quote the cells that hold a delimiter, a quote or a line break."""
    needs_quotes = arrow.matches(cells, f'[{re.escape(delimiter.strip()) or delimiter}"\r\n]')
    if not needs_quotes.any():
        return cells
    escaped = arrow.substitute(cells, '"', '""', regex=False)
    return arrow.choose(needs_quotes, arrow.join(['"', escaped, '"']), cells)


def json_rows(columns: Columns, precision: int | None, opening: str, closing: str) -> memoryview:
    """Return an object for each row, between `opening` and `closing`."""
    parts: list[Any] = []
    for name, values in columns:
        if isinstance(values, RawJson):
            cells = values.cells
        elif isinstance(values, np.ndarray):
            cells = numbers.to_json(values, precision)
        elif pa.types.is_floating(values.type):
            cells = numbers.to_json(arrow.to_floats(values), None)
        else:
            cells = arrow.texts(
                [json.dumps(value, ensure_ascii=False, default=_as_json_text) for value in values.to_pylist()]
            )
        parts += [("," if parts else opening + "{") + json.dumps(name, ensure_ascii=False) + ":", cells]
    return arrow.content(arrow.join([*parts, "}" + closing]))


def _without_formulas(cells: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe stands before it."""
    if isinstance(cells, np.ndarray) or cells.type != pa.string():
        return cells
    harmless = arrow.matches(cells, rf"^(?:[-+]*|{number_pattern('.')}|-[\d:.]+)$")
    return arrow.choose(arrow.matches(cells, r"^\s*[=@+-]") & ~harmless, arrow.join(["'", cells]), cells)


def _as_json_text(value: Any) -> str:
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


class TidyWriter:
    """`prepare` turns rows into what `write` takes, and may run on any thread.

    An `unnamed` table is written to NumPy as a plain array. `storage` is how a typed input was stored.
    """

    def __init__(
        self,
        stream: IO[bytes],
        format_: str,
        precision: int | None = None,
        *,
        unnamed: bool = False,
        guard_formulas: bool = False,
        storage: StorageDetails | None = None,
    ) -> None:
        self.is_json = format_ in ("json", "jsonl")
        self.is_typed = self.is_json or format_ in ("parquet", "npy")
        self._has_opened_array = False
        self.is_text = format_ not in ("parquet", "npy")
        self._stream = stream
        self._format = format_
        self._precision = precision
        self._unnamed = unnamed
        self._guard_formulas = guard_formulas
        self._storage = storage or StorageDetails()
        self._delimiter = "\t" if format_ == "tsv" else ","
        self._needs_header = not self.is_typed
        self._npy_parts: list[Any] = []
        self._parquet: Any = None
        if not self.is_text:
            refuse_terminal(stream, f"a {format_} file")

    def prepare(self, columns: Columns) -> tuple[list[str], Any]:
        names = [name for name, _ in columns]
        if self._format == "jsonl":
            return names, json_rows(columns, self._precision, opening="", closing="\n")
        if self._format == "json":
            return names, json_rows(columns, self._precision, opening=",\n", closing="")
        if self.is_typed:
            return names, [self._to_arrow(index, values) for index, (_, values) in enumerate(columns)]
        if self._guard_formulas:
            names = _without_formulas(arrow.texts(names)).to_pylist()
            columns = [(name, _without_formulas(values)) for name, values in columns]
        return names, text_rows(columns, self._delimiter, self._precision)

    def write(self, prepared: tuple[list[str], Any]) -> None:
        names, rows = prepared
        if self._needs_header:
            self._needs_header = False
            header = self._delimiter.join(quote(name, self._delimiter) for name in names)
            self._stream.write(f"{header}\n".encode())
        if self._format == "parquet":
            self._write_parquet(self._storage.table(names, rows))
        elif self._format == "npy":
            self._npy_parts.append(self._storage.table(names, rows))
        elif self._format == "json" and len(rows) and not self._has_opened_array:
            self._has_opened_array = True
            self._stream.write(b"[" + rows[1:])  # The bracket takes the place of the first comma.
        else:
            self._stream.write(rows)

    def close(self) -> None:
        if self._format == "json":
            self._stream.write(b"\n]\n" if self._has_opened_array else b"[]\n")
        if self._parquet is not None:
            self._parquet.close()
        if self._npy_parts:
            array = self._storage.array(pa.concat_tables(self._npy_parts, promote_options="permissive"), self._unnamed)
            unseekable = SimpleNamespace(write=self._stream.write)  # Given a real file, NumPy would seek in it.
            with warnings.catch_warnings(action="ignore"):  # It warns of a header that NumPy before 1.17 cannot read.
                np.lib.format.write_array(unseekable, array)

    def _to_arrow(self, index: int, values: Any) -> Any:
        """Results are floats. They have single precision where the input's column had."""
        if not isinstance(values, np.ndarray):
            return values
        schema = self._storage.schema
        is_single = schema is not None and index < len(schema) and schema.field(index).type == pa.float32()
        with np.errstate(over="ignore"):
            return arrow.from_numpy(values.astype(np.float32) if is_single else values, ~np.isnan(values))

    def _write_parquet(self, table: Any) -> None:
        import pyarrow.parquet as pq

        if self._parquet is None:
            self._parquet = pq.ParquetWriter(self._stream, table.schema, compression=self._storage.compression)
        schema = self._parquet.schema
        try:
            self._parquet.write_table(table if table.schema == schema else table.cast(schema))
        except pa.ArrowInvalid:
            raise DataError("a column changes type after the first block; drop --block, or give --to csv") from None
