"""Read a table as its interpretation says: by columns, or with one series in each row."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table, TimeZone
from fsmooth.formats.text.dates import DateState
from fsmooth.interpret.axis import AxisValues
from fsmooth.interpret.doubts import axis_warnings, marker_warnings, timeless_row_warnings, value_warnings
from fsmooth.interpret.orientation import is_packed_series
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.role_watch import RoleWatch
from fsmooth.interpret.row_order import CLOCK_CHANGE
from fsmooth.interpret.selection import selector
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.masks import TableMasks
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.splitting import SeriesSplitter
from fsmooth.pipeline.read.tables import OpenTable
from fsmooth.pipeline.rows import Rows

_WIDE_RATIO = 3
_MAX_STREAM_WARNINGS = 200


class TableReader(Reader):
    """What both orientations share. `unwritten` holds the parts that have been read, until a writer takes them."""

    first_times: tuple[Array, Array | None]
    """The axis in the first chunk as it is written, and the offsets from UTC that it states."""

    @property
    def date_state(self) -> DateState | None:
        """What is known so far of the axis's dates."""
        return None

    def __init__(self, opened: OpenTable, job: Job) -> None:
        self.table = opened.first_chunk.table
        self.interpretation = opened.interpretation
        self.wraps = self.interpretation.wraps
        self.column_roles = [role.for_report() for role in self.interpretation.roles]
        self.rate = job.selection.rate
        self.unwritten: deque[Table] = deque()
        self._is_whole = not job.streams
        self._is_causal = job.method.is_causal
        self._warnings = [*self.table.warnings, *self.interpretation.warnings]

    def warnings(self, keeps_other_lines: bool = True) -> list[str]:
        fate = "was left as it is" if keeps_other_lines else "was dropped, since the output has only this table's rows"
        skipped = [
            "; ".join(filter(None, [f"{text.description}, which {fate}", text.remedy]))
            for text in self.table.skipped
            if text.matters_if_kept or not keeps_other_lines
        ]
        return self._warnings + skipped

    @property
    def zone_name(self) -> str | None:
        return self._zone.name if self.date_format else None

    def time_zone(self) -> TimeZone:
        return self._zone

    @cached_property
    def _zone(self) -> TimeZone:
        axis = self.interpretation.axis
        if axis is None or axis.parts:
            return TimeZone()
        return self.table.time_zone(axis.columns[-1])

    def columns_of(self, signal: int) -> list[tuple[Column, slice]]:
        """Return the columns that a signal is written to, each with the signal's rows that go into it."""
        return [(self.interpretation.signals[signal], slice(None))]

    def _read_signal(self, parsed: ParsedTable, column: Column) -> Array:
        values = parsed[column]
        if self._is_whole and len(self.names) == 1 and np.isnan(values).all():
            raise DataError(f"column {column.name!r} has no values; choose another with -c")
        return values


class ColumnReader(TableReader):
    """Each signal is a column."""

    def __init__(self, opened: OpenTable, job: Job) -> None:
        super().__init__(opened, job)
        columns = self.table.columns
        axis = self.interpretation.axis
        signals = self.interpretation.signals
        self.names = [column.name for column in signals]
        self.axis_name = axis.name if axis else None
        axis_selector = "+".join(selector(columns, column) for column in axis.named_columns) if axis else "none"
        self.selectors = [["-c", selector(columns, column), "-x", axis_selector] for column in signals]
        self._masks = TableMasks.of(opened.first_chunk, self.interpretation, job)
        self.qualities = self._masks.named_qualities
        self._needs_clock = bool((job.request.has_new_grid or job.request.extend) and axis and axis.is_dated)

        self.unit = self.interpretation.unit
        self.keys = opened.keys_of_signals(job)
        self._watch = None
        if not (self._is_whole or self._is_causal):
            self._watch = RoleWatch(self.interpretation, bool(job.selection.column), opened.angles)
        self._chunks = chain(iter([opened.first_chunk]), map(ParsedTable, opened.later_chunks))
        splits_at_blocks = not (job.selection.is_ungrouped or self._is_causal)
        self._splitter = SeriesSplitter(self.interpretation, splits_at_blocks, self._is_whole)
        self._axis_values: AxisValues | None = axis.read(opened.first_chunk) if axis else None
        if self._needs_clock and self._axis_values:
            self.first_times = (self._axis_values.x, self._utc_offsets(opened.first_chunk))
        if not job.running.grid:
            self._warnings += self._shape_warnings(opened.first_chunk)

    @property
    def detected(self) -> dict[str, Any]:
        if self._splitter.block_count > 1:
            return self.table.detected | {"blocks": self._splitter.block_count}
        return self.table.detected

    @property
    def date_format(self) -> str | None:
        axis = self.interpretation.axis
        if axis is None or not axis.is_dated:
            return None
        if axis.parts:
            return ", ".join(axis.parts)
        assert self.date_state
        return self.date_state.format or "timestamp"

    @property
    def date_state(self) -> DateState | None:
        return self._axis_values.date_state if self._axis_values else None

    @property
    def origin(self) -> int:
        return self._axis_values.origin if self._axis_values else 0

    @property
    def is_grouped_by_columns_alone(self) -> bool:
        return self._splitter.uses_only_groups

    @property
    def group_columns(self) -> list[str]:
        return [column.name for column in self.interpretation.groups] if self.is_grouped_by_columns_alone else []

    def group_name(self, code: int) -> str | None:
        return self._splitter.name(code)

    def read(self, size: int | None) -> Iterator[Rows]:
        axis = self.interpretation.axis
        for number, parsed in enumerate(self._chunks):
            self.unwritten.extend(parsed.table.parts())
            if axis and number > 0:
                self._axis_values = axis.read(parsed, self._axis_values)
                self._warnings += self._axis_values.warnings
            if self._watch and number > 0:
                self._warnings += self._watch.contradictions(parsed)
            if number > 0:  # An endless stream must not collect warnings without end.
                self._warnings = list(dict.fromkeys(self._warnings))[:_MAX_STREAM_WARNINGS]
            yield self._to_rows(parsed, self._axis_values.x if self._axis_values else None)

    def _to_rows(self, parsed: ParsedTable, x: Array | None) -> Rows:
        interpretation = self.interpretation
        for column in interpretation.signals:
            self._read_signal(parsed, column)
        rows = self._masks.rows(parsed)
        for signal, (column, values) in enumerate(zip(interpretation.signals, rows.signals)):
            self._warnings += value_warnings(column, values if rows.invalid is None else values[~rows.invalid[signal]])
        reference = None
        if interpretation.reference:
            reference = np.broadcast_to(parsed[interpretation.reference], rows.signals.shape)
        written_x = x
        x, groups = self._splitter.split(parsed, x)
        if x is not None and len(x):
            self._warnings += timeless_row_warnings(parsed.table, self.axis_name, x)
            if not (self._is_causal or interpretation.offsets):
                self._warnings += axis_warnings(parsed.table, self.axis_name, x, groups)
        offsets = None
        if self._needs_clock and interpretation.row_order.kind == CLOCK_CHANGE:
            assert x is not None and written_x is not None
            offsets = np.nan_to_num(written_x - x)
        elif self._needs_clock:
            offsets = self.first_times[1] if parsed.table is self.table else self._utc_offsets(parsed)
        return replace(rows, x=x, groups=groups, reference=reference, clock_offsets=offsets)

    def _utc_offsets(self, parsed: ParsedTable) -> Array | None:
        """The first chunk settles whether the times have a zone."""
        axis = self.interpretation.axis
        assert axis
        if self._zone.name is None:
            return None
        return parsed.table.utc_offsets(axis.columns[-1])

    def _shape_warnings(self, parsed: ParsedTable) -> Iterator[str]:
        if self._is_whole and len(self.names) > _WIDE_RATIO * len(self.table):
            yield (
                "the table is far wider than long, yet each column is one series; "
                "if its rows are the series, give --across"
            )
        if not self.interpretation.axis and is_packed_series(parsed, list(self.interpretation.signals)):
            yield (
                "the values seem to be one series, packed several to a line, yet each column was smoothed by itself; "
                "if so, put one value on each line"
            )


class RowSeriesReader(TableReader):
    """Each row is a series. The rows are laid end to end as one signal, and each is a group of it."""

    def __init__(self, opened: OpenTable, job: Job) -> None:
        job.refuse_for("rows", "a table whose rows are the series (--no-across reads it by columns)")
        if any(job.selection.valid_ranges) or job.selection.sigma_columns:
            raise ParameterError("a table whose rows are the series has no column to name; give --valid LO:HI for all")
        super().__init__(opened, job)
        assert self.interpretation.header_axis
        self._header_axis = self.interpretation.header_axis
        self._parsed = opened.first_chunk
        points = self.interpretation.signals
        self.names = [f"{points[0].name} to {points[-1].name}"]
        self.axis_name = "header"
        self._valid = job.selection.valid_ranges.get("")
        words = [word for text in job.selection.column for word in ("-c", text)]
        self.selectors = [words if job.selection.across else [*words, "--across"]]
        self._row_names = _row_names(self.table)

    @property
    def detected(self) -> dict[str, Any]:
        return self.table.detected | {"series": "rows"}

    @property
    def date_format(self) -> str | None:
        return "in the header" if self._header_axis.is_dated else None

    def group_name(self, code: int) -> str | None:
        return self._row_names[code] if any(self._row_names) else None

    def read(self, size: int | None) -> Iterator[Rows]:
        self.unwritten.extend(self.table.parts())
        matrix = np.column_stack([self._read_signal(self._parsed, column) for column in self.interpretation.signals])
        invalid = self._valid.excludes(matrix) if self._valid else None
        for position, column in enumerate(self.interpretation.signals):
            rows = slice(None) if invalid is None else ~invalid[:, position]
            self._warnings += marker_warnings(column, matrix[rows, position])
        groups = np.repeat(np.arange(len(matrix)), matrix.shape[1])
        x = np.tile(self._header_axis.x, len(matrix))
        yield Rows(matrix.reshape(1, -1), x, groups=groups, invalid=None if invalid is None else invalid.reshape(1, -1))

    def columns_of(self, signal: int) -> list[tuple[Column, slice]]:
        points = self.interpretation.signals
        return [(column, slice(position, None, len(points))) for position, column in enumerate(points)]


def _row_names(table: Table) -> list[str]:
    """Name the rows by the first column of words that all differ, or else by number."""
    for column in table.columns:
        if column.kind == "text":
            _, names = arrow.factorise(table.strings(column))
            if len(names) == len(table):
                return names
    return [f"row {number}" for number in range(1, len(table) + 1)]
