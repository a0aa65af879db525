"""Write named columns as CSV, TSV, JSON Lines, Parquet or a NumPy file, a stretch of rows at a time."""

import json
import re
import warnings
from collections.abc import Sequence
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.stored import Stored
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
    cells = []
    for _, values in columns:
        if isinstance(values, np.ndarray) or pa.types.is_float64(values.type):
            floats, digits = (values, precision) if isinstance(values, np.ndarray) else (arrow.to_floats(values), None)
            text = numbers.to_text(floats, digits, decimal, "NaN" if len(columns) == 1 or delimiter == " " else "")
            if decimal != delimiter:
                cells.append(text)
                continue
        else:
            try:
                text = arrow.call("coalesce", arrow.cast(values, pa.string()), arrow.texts([""])[0])
            except pa.ArrowException:
                raise DataError(
                    f"a column of type {values.type} cannot be written as text; give --to parquet"
                ) from None
        special = arrow.matches(text, f'[{re.escape(delimiter.strip()) or delimiter}"\r\n]')
        if special.any():
            text = arrow.choose(special, arrow.join(['"', arrow.substitute(text, '"', '""', regex=False), '"']), text)
        cells.append(text)
    return arrow.content(arrow.join([arrow.join(cells, delimiter), line_end]))


def json_rows(columns: Columns, precision: int | None) -> memoryview:
    parts: list[Any] = []
    for name, values in columns:
        if isinstance(values, np.ndarray) or pa.types.is_floating(values.type):
            floats, digits = (values, precision) if isinstance(values, np.ndarray) else (arrow.to_floats(values), None)
            cells = numbers.to_text(np.where(np.isfinite(floats), floats, np.nan), digits, absent="null")
        else:
            cells = arrow.texts([json.dumps(value, ensure_ascii=False, default=_spelt) for value in values.to_pylist()])
        parts += [("," if parts else "{") + json.dumps(name, ensure_ascii=False) + ":", cells]
    return arrow.content(arrow.join([*parts, "}\n"]))


def _as_text(cells: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it."""
    harmless = arrow.matches(cells, rf"^(?:[-+]*|{number_pattern('.')}|-[\d:.]+)$")
    return arrow.choose(arrow.matches(cells, r"^\s*[=@+-]") & ~harmless, arrow.join(["'", cells]), cells)


def _spelt(value: Any) -> str:
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


class TidyWriter:
    """`prepare` turns rows into what `write` takes, and may run on any thread.

    A `flat` table has no names of its own. In a `guarded` one, no text may pass for a spreadsheet's formula.
    """

    def __init__(
        self,
        stream: IO[bytes],
        format_: str,
        precision: int | None = None,
        flat: bool = False,
        guarded: bool = False,
        like: Stored | None = None,
    ) -> None:
        self._stream, self._format, self._precision, self._flat = stream, format_, precision, flat
        self._guarded, self._like = guarded, like or Stored()
        self.typed = format_ in ("parquet", "npy", "jsonl")
        self.textual = format_ not in ("parquet", "npy")
        self._delimiter = "\t" if format_ == "tsv" else ","
        self._held: list[Any] = []
        self._started, self._parquet = False, None
        if not self.textual:
            refuse_terminal(stream, f"a {format_} file")

    def prepare(self, columns: Columns) -> tuple[list[str], Any]:
        names = [name for name, _ in columns]
        if self._format == "jsonl":
            return names, json_rows(columns, self._precision)
        if not self.typed and self._guarded:
            names = _as_text(arrow.texts(names)).to_pylist()
            columns = [
                (name, v if isinstance(v, np.ndarray) or v.type != pa.string() else _as_text(v)) for name, v in columns
            ]
        if not self.typed:
            return names, text_rows(columns, self._delimiter, self._precision)
        return names, [self._typed(index, values) for index, (_, values) in enumerate(columns)]

    def _typed(self, index: int, values: Any) -> Any:
        """Results are floats, of single precision where the column was."""
        if not isinstance(values, np.ndarray):
            return values
        schema = self._like.schema
        single = schema is not None and index < len(schema) and schema.field(index).type == pa.float32()
        with np.errstate(over="ignore"):
            return arrow.from_numpy(values.astype(np.float32) if single else values, ~np.isnan(values))

    def write(self, prepared: tuple[list[str], Any]) -> None:
        names, rows = prepared
        if self._format == "parquet":
            self._write_parquet(self._like.table(names, rows))
        elif self._format == "npy":
            self._held.append(self._like.table(names, rows))
        else:
            if not self._started and self._format != "jsonl":
                self._stream.write(
                    (self._delimiter.join(quote(name, self._delimiter) for name in names) + "\n").encode()
                )
            self._stream.write(rows)
        self._started = True

    def close(self) -> None:
        if self._parquet is not None:
            self._parquet.close()
        if self._held:
            array = self._like.array(pa.concat_tables(self._held, promote_options="permissive"), self._flat)
            with warnings.catch_warnings(action="ignore"):  # Of a header that NumPy before 1.17 cannot read.
                np.lib.format.write_array(
                    SimpleNamespace(write=self._stream.write), array
                )  # A true file, it would seek.

    def _write_parquet(self, table: Any) -> None:
        import pyarrow.parquet as pq

        parquet = self._parquet = self._parquet or pq.ParquetWriter(
            self._stream, table.schema, compression=self._like.compression
        )
        try:
            parquet.write_table(table if table.schema == parquet.schema else table.cast(parquet.schema))
        except pa.ArrowInvalid:
            raise DataError("a column changes type after the first block; drop --block, or give --to csv") from None
