"""Write the input's own rows with the results put in: in the input's form, or as a tidy table."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

import numpy as np

from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column, Edit, Rewritable, Table, TimeZone
from fsmooth.formats.text import timestamps
from fsmooth.formats.text.dates import DateState
from fsmooth.formats.tidy import TidyWriter
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.table_reader import TableReader
from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.write.writer import Step, Task, Writer


class TableWriter(Writer):
    """Without a `format_`, a text table keeps its form."""

    def __init__(self, job: Job, reader: TableReader, stream: IO[bytes], format_: str | None) -> None:
        super().__init__(job)
        self.keeps_other_lines = not format_
        self._reader = reader
        self._stream = stream
        self._has_written_head = False
        self._last_edits: list[Edit] = []
        self._last_text = b""
        """The end of the rows so far."""
        self._tidy = None
        if format_:
            self._tidy = TidyWriter(
                stream,
                format_,
                job.writing.digits,
                unnamed=not any(column.written for column in reader.table.columns),
                guard_formulas=reader.detected["type"] == "excel",
                storage=reader.table.storage,
            )
        self._date_column = self._column_to_convert()
        self._zone = reader.time_zone() if self._date_column else TimeZone()

    def tasks(self, smoothed: SmoothedRows) -> Iterator[Task]:
        edits = list(self._edits(smoothed))
        return self._tasks_for(edits, len(edits[0].values))

    def write_edits(self, edits: list[Edit], row_count: int) -> None:
        """Write the next rows at once, on this thread."""
        for task in self._tasks_for(edits, row_count):
            step = task()
            step()

    def close(self) -> list[str]:
        self.write_edits(self._last_edits, 0)  # A footer may have arrived after the last row was written.
        if self._tidy:
            self._tidy.close()
        return [self._zone.warning] if self._zone.warning else []

    def _edits(self, smoothed: SmoothedRows) -> Iterator[Edit]:
        """A row that could not be smoothed keeps its value, but has no residual or derivative.

        A masked cell is emptied.
        """
        taken = {column.name for column in self._reader.table.columns}
        writes_values = not (self.job.writing.residual or self.job.request.derivative)
        originals = smoothed.rows.signals if smoothed.rows.unmasked is None else smoothed.rows.unmasked
        for signal, (y, original) in enumerate(zip(smoothed.rows.signals, originals)):
            outputs = self.output_columns(smoothed, signal)
            for column, rows in self._reader.columns_of(signal):
                for output in outputs:
                    name = output.suffix and column.name + output.suffix
                    if name in taken:
                        raise ParameterError(
                            f"the table already has a column {name!r}; rename it, or drop --append and --confidence"
                        )
                    values = output.values[rows]
                    if name is None and writes_values and np.isnan(values).any():
                        values = np.where(np.isnan(values), y[rows], values)
                    yield Edit(column, values, name, original[rows])

    def _tasks_for(self, edits: list[Edit], row_count: int) -> Iterator[Task]:
        """Take so many rows from the reader's queue, and any parts after them that have no rows."""
        self._last_edits = edits
        unwritten = self._reader.unwritten
        done = 0
        while unwritten and (done < row_count or not len(unwritten[0])):
            part = unwritten.popleft()
            if len(part) > row_count - done:
                part, rest = part.split(row_count - done)
                unwritten.appendleft(rest)
            yield partial(self._format, part, [edit.rows(slice(done, done + len(part))) for edit in edits])
            done += len(part)

    def _format(self, part: Table, edits: Sequence[Edit]) -> Step:
        if self._tidy:
            columns = self._tidy_columns(part, edits, self._tidy.is_typed)
            if self._tidy.is_json:
                columns = part.as_json(columns, self.job.writing.digits)
            return partial(self._tidy.write, self._tidy.prepare(columns))
        assert isinstance(part, Rewritable)
        text = part.rewritten(edits, self.job.writing.digits)

        def write() -> None:
            if not self._has_written_head:
                self._stream.write(part.head(edits))
                self._has_written_head = True
            self._stream.write(text)
            self._last_text = bytes(text[-8:]) or self._last_text

        return write

    def _column_to_convert(self) -> Column | None:
        """Return the axis, if it holds dates as text and the output has a type for them."""
        axis = self._reader.interpretation.axis
        if not (axis and self._tidy and not self._tidy.is_text and isinstance(self._reader.table, Rewritable)):
            return None
        return axis.columns[0] if len(axis.columns) == 1 and axis.columns[0].kind == "date" else None

    def _tidy_columns(self, part: Table, edits: Sequence[Edit], typed: bool) -> list[tuple[str, Any]]:
        replaced = {edit.column.index: edit.values for edit in edits if not edit.name}
        columns: list[tuple[str, Any]] = []
        for column in part.columns:
            if column.index in replaced:
                values = replaced[column.index]
            elif column == self._date_column:
                dates = part.read_dates([column], self._reader.date_state or DateState())
                values = timestamps.from_seconds(dates.seconds, self._reader.origin, self._zone.name)
            else:
                values = part.tidy_column(column, typed)
            columns.append((column.name, values))
        return columns + [(edit.name, edit.values) for edit in edits if edit.name]
