"""Write smoothed frames as a table: in the input's own form, or tidy."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.table import Edit, Rewritable, Table
from fsmooth.formats.text import stamps
from fsmooth.formats.text.table import TextTable
from fsmooth.formats.tidy import Columns, TidyWriter, quote, text_rows
from fsmooth.pipeline.frame import Smoothed
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.reading.table_feed import TableFeed
from fsmooth.pipeline.writing.sink import Sink, Task, resampled

_ROWS = 2**16


class TableSink(Sink):
    """The input's rows with the results put in. `format_` of None keeps the form of a text table."""

    def __init__(self, job: Job, feed: TableFeed, stream: IO[bytes], format_: str | None) -> None:
        super().__init__(job)
        self._feed, self._stream, self._started = feed, stream, False
        unnamed = not any(column.written for column in feed.table.columns)
        guarded, like = feed.found["type"] == "excel", feed.table.stored
        self._tidy = TidyWriter(stream, format_, job.writing.precision, unnamed, guarded, like) if format_ else None
        self.keeps_form = not format_
        self._edits: list[Edit] = []

    def edits(self, smoothed: Smoothed) -> list[Edit]:
        """A row that could not be smoothed keeps its value, but has no residual or derivative."""
        edits, taken = [], {column.name for column in self._feed.table.columns}
        replaces = not (self.job.writing.residual or self.job.request.derivative)
        for signal, y in enumerate(smoothed.frame.signals):
            made = self.columns(smoothed, signal, "")
            for column, rows in self._feed.columns_of(signal):
                for suffix, whole in made:
                    name, values = suffix and column.name + suffix, whole[rows]
                    if name in taken:
                        raise ParameterError(
                            f"the table already has a column {name!r}; rename it, or drop --append and --confidence"
                        )
                    if name is None and replaces and np.isnan(values).any():
                        values = np.where(np.isnan(values), y[rows], values)
                    edits.append(Edit(column, values, name, y[rows]))
        return edits

    def tasks(self, smoothed: Smoothed) -> Iterator[Task]:
        edits = self.edits(smoothed)
        return self.tasks_for(edits, len(edits[0].values))

    def tasks_for(self, edits: list[Edit], rows: int) -> Iterator[Task]:
        unwritten, done, self._edits = self._feed.unwritten, 0, edits
        while unwritten and (done < rows or not len(unwritten[0])):
            part = unwritten.popleft()
            if len(part) > rows - done:
                part, rest = part.split(rows - done)
                unwritten.appendleft(rest)
            yield partial(self._render, part, [edit.rows(slice(done, done + len(part))) for edit in edits])
            done += len(part)

    def _render(self, part: Table, edits: Sequence[Edit]) -> Any:
        if self._tidy:
            return partial(self._tidy.write, self._tidy.prepare(self._tidy_columns(part, edits, self._tidy.typed)))
        assert isinstance(part, Rewritable)
        text = part.rewritten(edits, self.job.writing.precision)

        def write() -> None:
            if not self._started:
                self._stream.write(part.head(edits))
            self._started = True
            self._stream.write(text)

        return write

    def _tidy_columns(self, part: Table, edits: Sequence[Edit], typed: bool) -> Columns:
        replaced = {edit.column.index: edit for edit in edits if not edit.name}
        columns: list[tuple[str, Any]] = []
        axis, stamped = self._feed.roles.axis, typed and not (self._tidy and self._tidy.textual)
        for column in part.columns:
            if (edit := replaced.get(column.index)) is not None:
                columns.append((column.name, edit.values))
            elif (
                stamped
                and isinstance(part, Rewritable)
                and column.kind == "date"
                and axis
                and axis.columns == (column,)
            ):
                columns.append(
                    (column.name, stamps.timestamps(part.seconds([column]), self._feed.origin, self._feed.zone))
                )
            else:
                columns.append((column.name, part.plain(column, typed)))
        return columns + [(edit.name, edit.values) for edit in edits if edit.name]

    def close(self) -> list[str]:
        for task in self.tasks_for(self._edits, 0):  # A footer that came after the last row was written.
            task()()
        if self._tidy:
            self._tidy.close()
        return []


class NewTableSink(Sink):
    """A table made afresh: of a recording's samples, or of resampled curves."""

    def __init__(self, job: Job, feed: Feed, stream: IO[bytes], format_: str | None) -> None:
        super().__init__(job)
        self._feed, self._stream, self._row = feed, stream, 0
        if format_ is None and isinstance(feed, TableFeed) and not isinstance(feed.table, TextTable):
            format_ = "jsonl" if feed.found["type"] == "jsonl" else "csv"
        guarded = feed.found["type"] == "excel"
        self._tidy = TidyWriter(stream, format_, job.writing.precision, guarded=guarded) if format_ else None

    def tasks(self, smoothed: Smoothed) -> Iterator[Task]:
        parts = self._resampled(smoothed) if self.job.request.resample else [self._samples(smoothed)]
        for columns in parts:
            for start in range(0, len(columns[0][1]), _ROWS):
                yield partial(self._render, [(name, values[start : start + _ROWS]) for name, values in columns])

    def _render(self, columns: Columns) -> Any:
        if self._tidy:
            return partial(self._tidy.write, self._tidy.prepare(columns))
        assert isinstance(self._feed, TableFeed) and isinstance(self._feed.table, TextTable)
        dialect, decimal = self._feed.table.dialect, self._feed.found["decimal"]
        text = bytes(text_rows(columns, dialect.delimiter, self.job.writing.precision, decimal, dialect.line_end))

        def write() -> None:
            names = dialect.delimiter.join(quote(name, dialect.delimiter) for name, _ in columns) + dialect.line_end
            head = names.encode() if dialect.form.header and not self._row else b""
            self._stream.write(dialect.encoding.mark * (not self._row) + bytes(dialect.encoding.from_utf8(head + text)))
            self._row += len(columns[0][1])

        return write

    def _samples(self, smoothed: Smoothed) -> Columns:
        frame, feed = smoothed.frame, self._feed
        columns = [("t", arrow.from_numpy(np.arange(self._row, self._row + len(frame)) / (feed.rate or 1)))]
        self._row += len(frame)
        channels = {
            f"channel{index + 1}": row
            for index, row in zip(getattr(feed, "passed", ()), () if frame.others is None else frame.others)
        }
        added = []
        for signal, name in enumerate(feed.names):
            made = self.columns(smoothed, signal, name)
            channels[name] = frame.signals[signal] if made[0][0] else made[0][1]
            added += [(title, values) for title, values in made if title]
        return columns + sorted(channels.items(), key=lambda item: int(item[0].removeprefix("channel"))) + added

    def _resampled(self, smoothed: Smoothed) -> Iterator[Columns]:
        feed, count = self._feed, self.job.request.resample or 0
        for code, axis, curves in resampled(smoothed, count):
            columns = [(feed.axis_name or "t", self._times(axis))] if feed.axis_name or feed.rate else []
            if isinstance(feed, TableFeed) and feed.group_name(code) is not None:
                label = arrow.take(arrow.texts([feed.group_name(code) or ""]), np.zeros(count, int))
                columns.insert(0, (feed.group_title, label))
            yield [*columns, *zip(feed.names, curves)]

    def _times(self, axis: Array) -> Any:
        """As an Arrow array, which escapes --precision."""
        feed = self._feed
        if feed.dates:
            times = stamps.timestamps(axis, feed.origin, feed.zone)
            return times if self._tidy and not self._tidy.textual else stamps.to_text(times)
        if 2**53 < feed.origin < 2**63 - axis[-1]:
            return arrow.from_numpy(np.rint(axis).astype(np.int64) + feed.origin)
        return arrow.from_numpy(axis + feed.origin)

    def close(self) -> list[str]:
        if self._tidy:
            self._tidy.close()
        return []
