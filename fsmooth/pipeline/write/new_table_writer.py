"""Write a table that has no counterpart in the input: the samples of a recording, or resampled curves."""

from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.formats import arrow
from fsmooth.formats.table import TimeZone
from fsmooth.formats.text import timestamps
from fsmooth.formats.text.table import TextTable
from fsmooth.formats.tidy import Columns, TidyWriter, quote, text_rows
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.audio_reader import AudioReader, channel_name
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.table_reader import TableReader
from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.write.writer import ResampledGroup, Step, Task, Writer, resampled_groups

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
            self._tidy = TidyWriter(stream, format_, job.writing.precision, guard_formulas=input_type == "excel")
        self._zone = reader.time_zone() if isinstance(reader, TableReader) and reader.date_format else TimeZone()

    def tasks(self, smoothed: SmoothedRows) -> Iterator[Task]:
        if self.job.request.resample:
            tables = map(self._resampled_columns, resampled_groups(smoothed))
        else:
            tables = map(self._sample_columns, [smoothed])
        for columns in tables:
            for start in range(0, len(columns[0][1]), _ROWS_PER_TASK):
                yield partial(
                    self._format, [(name, values[start : start + _ROWS_PER_TASK]) for name, values in columns]
                )

    def close(self) -> list[str]:
        if self._tidy:
            self._tidy.close()
        return [self._zone.warning] if self._zone.warning else []

    def _format(self, columns: Columns) -> Step:
        if self._tidy:
            return partial(self._tidy.write, self._tidy.prepare(columns))
        reader = self._reader
        assert isinstance(reader, TableReader) and isinstance(reader.table, TextTable)
        dialect = reader.table.dialect
        precision = self.job.writing.precision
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

    def _sample_columns(self, smoothed: SmoothedRows) -> Columns:
        """Return the time, all channels in their order, and then the added columns."""
        reader = self._reader
        assert isinstance(reader, AudioReader)
        rows = smoothed.rows
        times = np.arange(self._next_sample, self._next_sample + len(rows)) / (reader.rate or 1)
        self._next_sample += len(rows)
        channels = dict(zip(reader.chosen, rows.signals))
        if rows.passthrough is not None:
            channels.update(zip(reader.passed, rows.passthrough))
        added = []
        for signal, index in enumerate(reader.chosen):
            for output in self.output_columns(smoothed, signal):
                if output.suffix:
                    added.append((channel_name(index) + output.suffix, output.values))
                else:
                    channels[index] = output.values
        named_channels = [(channel_name(index), channels[index]) for index in sorted(channels)]
        return [("t", arrow.from_numpy(times)), *named_channels, *added]

    def _resampled_columns(self, group: ResampledGroup) -> Columns:
        reader = self._reader
        columns: list[tuple[str, Any]] = []
        group_name = reader.group_name(group.code)
        if isinstance(reader, TableReader) and group_name is not None:
            columns.append((reader.group_title, arrow.take(arrow.texts([group_name]), np.zeros(len(group.x), int))))
        if reader.axis_name or reader.rate:
            columns.append((reader.axis_name or "t", self._axis_column(group.x)))
        return [*columns, *zip(reader.names, group.signals)]

    def _axis_column(self, x: Array) -> Any:
        """Return an Arrow array, which --precision does not round."""
        origin = self._reader.origin
        if self._reader.date_format:
            times = timestamps.from_seconds(x, origin, self._zone.name)
            return times if self._tidy and not self._tidy.is_text else timestamps.to_text(times)
        if MAX_EXACT_INTEGER < origin < 2**63 - x[-1]:
            return arrow.from_numpy(np.rint(x).astype(np.int64) + origin)
        return arrow.from_numpy(x + origin)
