"""Write the input's own rows, and then those of `--extend`."""

from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa

from fsmooth.errors import ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.text.table import TextTable
from fsmooth.formats.tidy import Columns, text_rows
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.table_reader import ColumnReader, TableReader
from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.write.new_axis import NewAxis
from fsmooth.pipeline.write.table_writer import TableWriter
from fsmooth.pipeline.write.writer import Step, Task


class ExtendedWriter(TableWriter):
    """A new row has its time, its group and its results. Its other cells are empty."""

    def __init__(self, job: Job, reader: TableReader, stream: IO[bytes], format_: str | None) -> None:
        input_type = reader.detected["type"]
        if format_ is None and (input_type != "text" or reader.detected.get("footer_lines")):
            format_ = input_type if input_type in ("json", "jsonl") else "csv"  # No rows can follow its end.
        super().__init__(job, reader, stream, format_)

    def tasks(self, smoothed: SmoothedRows) -> Iterator[Task]:
        reader = self._reader
        if not (isinstance(reader, ColumnReader) and reader.is_grouped_by_columns_alone):
            raise ParameterError("no column tells these series apart, so --extend cannot add to them; give --step too")
        yield from super().tasks(smoothed)
        yield partial(self._format_new_rows, smoothed.on_grid())

    def _format_new_rows(self, points: SmoothedRows) -> Step:
        columns = self._new_columns(points)
        if self._tidy:
            return partial(self._tidy.write, self._tidy.prepare(columns))
        table = self._reader.table
        assert isinstance(table, TextTable)
        dialect = table.dialect
        if dialect.delimiter == " ":  # There an empty cell would not be seen.
            columns = [(name, _visible(cells)) for name, cells in columns]
        text = text_rows(
            columns, dialect.delimiter, self.job.writing.digits, table.detected["decimal"], dialect.line_end
        )
        line_end = dialect.encoding.from_utf8(dialect.line_end.encode())

        def write() -> None:
            if not self._last_text.endswith(bytes(line_end)):
                self._stream.write(line_end)
            self._stream.write(dialect.encoding.from_utf8(text))

        return write

    def _new_columns(self, points: SmoothedRows) -> Columns:
        reader = self._reader
        table = reader.table
        rows = points.rows
        assert rows.x is not None and rows.source_rows is not None
        is_typed = bool(self._tidy and self._tidy.is_typed)
        cells: dict[str, Any] = {}
        for column in table.columns:
            if column in reader.interpretation.groups:
                cells[column.name] = arrow.take(table.tidy_column(column, is_typed), rows.source_rows)
            else:
                cells[column.name] = pa.nulls(len(rows), next(table.parts()).tidy_column(column, is_typed).type)
        if reader.axis_name:
            offsets = np.zeros(len(rows)) if rows.clock_offsets is None else rows.clock_offsets
            times = dict(NewAxis(reader, bool(self._tidy and not self._tidy.is_text), None).columns(rows.x, offsets))
            if not times.keys() <= cells.keys():
                raise ParameterError("the input's columns cannot hold the times of --extend; give --step too")
            cells |= times
        for signal, name in enumerate(reader.names):
            cells |= {name + (output.suffix or ""): output.values for output in self.output_columns(points, signal)}
        return list(cells.items())


def _visible(cells: Any) -> Any:
    is_empty = isinstance(cells, pa.Array) and cells.null_count == len(cells)
    return np.full(len(cells), np.nan) if is_empty else cells
