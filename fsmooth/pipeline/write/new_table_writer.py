"""Write a table that has no counterpart in the input: the samples of a recording, or a table on a new grid."""

from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.text.table import TextTable
from fsmooth.formats.tidy import Columns, TidyWriter, quote, text_rows
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.table_reader import TableReader
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.write.grid_columns import GridColumns
from fsmooth.pipeline.write.writer import Step, Task, Writer

_ROWS_PER_TASK = 2**16


class NewTableWriter(Writer):
    """Without a `format_`, it is written in the dialect of the input."""

    def __init__(self, job: Job, reader: Reader, stream: IO[bytes], format_: str | None) -> None:
        super().__init__(job)
        self._reader = reader
        self._stream = stream
        self._next_sample = 0
        self._has_written_head = False
        input_type = reader.detected["type"]
        if format_ is None and input_type != "text":
            format_ = input_type if input_type in ("json", "jsonl") else "csv"
        self._tidy = None
        if format_:
            self._tidy = TidyWriter(stream, format_, job.writing.digits, guard_formulas=input_type == "excel")
        self._grid_columns = None
        if isinstance(reader, TableReader):
            tidy = self._tidy
            is_typed = bool(tidy and not tidy.is_text)
            self._grid_columns = GridColumns(job, reader, is_typed, has_typed_cells=bool(tidy and tidy.is_typed))

    def tasks(self, smoothed: SmoothedRows) -> Iterator[Task]:
        written = self.rows_to_write(smoothed, self._reader.rate)
        signals, added = self._signal_columns(written)
        if self._grid_columns:
            columns = self._grid_columns.around(signals, written.rows, smoothed)
        else:
            columns = [("t", arrow.from_numpy(self._times(written.rows))), *signals]
        columns = [*columns, *added]
        for start in range(0, len(written.rows), _ROWS_PER_TASK):
            yield partial(self._format, [(name, values[start : start + _ROWS_PER_TASK]) for name, values in columns])

    def close(self) -> list[str]:
        if self._tidy:
            self._tidy.close()
        return self._grid_columns.axis.warnings if self._grid_columns else []

    def _format(self, columns: Columns) -> Step:
        if self._tidy:
            return partial(self._tidy.write, self._tidy.prepare(columns))
        reader = self._reader
        assert isinstance(reader, TableReader) and isinstance(reader.table, TextTable)
        dialect = reader.table.dialect
        precision = self.job.writing.digits
        text = text_rows(columns, dialect.delimiter, precision, reader.detected["decimal"], dialect.line_end)

        def write() -> None:
            if not self._has_written_head:
                self._has_written_head = True
                self._stream.write(dialect.encoding.mark)
                if dialect.layout.header:
                    names = dialect.delimiter.join(quote(name, dialect.delimiter) for name, _ in columns)
                    self._stream.write(dialect.encoding.from_utf8((names + dialect.line_end).encode()))
            self._stream.write(dialect.encoding.from_utf8(text))

        return write

    def _signal_columns(self, smoothed: SmoothedRows) -> tuple[Columns, Columns]:
        """Return the columns that have the input's names, and those that are added."""
        signals = list(smoothed.rows.signals)
        added = []
        for signal, name in enumerate(self._reader.names):
            for output in self.output_columns(smoothed, signal):
                if output.suffix:
                    added.append((name + output.suffix, output.values))
                else:
                    signals[signal] = output.values
        return list(self._reader.with_copied_signals(signals, smoothed.rows).items()), added

    def _times(self, rows: Rows) -> Array:
        """Return the seconds of the next samples of a recording."""
        first = self._next_sample
        self._next_sample += len(rows)
        return np.arange(first, self._next_sample) / (self._reader.rate or 1) if rows.x is None else rows.x
