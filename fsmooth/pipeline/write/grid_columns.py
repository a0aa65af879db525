"""The columns of a table on a new grid: its groups, its axis, its signals and its labels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.table import Column
from fsmooth.formats.tidy import Columns
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.table_reader import ColumnReader, TableReader
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.write.new_axis import NewAxis

_LABEL_ROLES = ("group", "text", "flag", "code", "constant", "label")
"""`--step` gives each new row these cells of the last row at or before it. `--resample` keeps only the groups."""


def carried_columns(job: Job, reader: Reader) -> list[Column]:
    if not isinstance(reader, ColumnReader):
        return []
    if job.request.resample:
        return list(reader.interpretation.groups)
    return [entry.column for entry in reader.interpretation.roles if entry.role in _LABEL_ROLES]


def dropped_columns(job: Job, reader: Reader) -> list[str]:
    """Return the names of the input's columns that the new grid does not have."""
    if not isinstance(reader, ColumnReader):
        return []
    interpretation = reader.interpretation
    axis = interpretation.axis.columns if interpretation.axis else ()
    written = {*axis, *interpretation.signals, *carried_columns(job, reader)}
    return [column.name for column in reader.table.columns if column not in written]


class GridColumns:
    def __init__(self, job: Job, reader: TableReader, is_typed_output: bool, has_typed_cells: bool) -> None:
        self._job = job
        self._reader = reader
        self._has_typed_cells = has_typed_cells and not job.request.resample
        self._carried = carried_columns(job, reader)
        self._cells: list[Any] = []
        """The cells of the carried columns, in the rows that `_numbers` lists."""
        self._numbers = np.zeros(0, np.intp)
        self._rows_read = 0
        self._rows_smoothed = 0
        length = job.request.step_length
        step = length.on_axis(reader.unit.seconds if reader.unit else 1.0) if length and not length.months else None
        self.axis = NewAxis(reader, is_typed_output, step)

    def around(self, signals: Columns, points: Rows, smoothed: SmoothedRows) -> Columns:
        """Return the `signals` at the `points` that came with these smoothed rows, among the table's other columns."""
        self._read_cells()
        columns = self._columns(signals, points) if len(points) else []
        self._rows_smoothed += len(smoothed.rows)
        self._keep(np.isin(self._numbers, smoothed.pending_rows) | (self._numbers >= self._rows_smoothed))
        return columns

    def _columns(self, signals: Columns, points: Rows) -> Columns:
        """`--step` keeps the input's order of columns."""
        reader = self._reader
        assert points.x is not None and points.groups is not None and points.source_rows is not None
        offsets = np.zeros(len(points)) if points.clock_offsets is None else points.clock_offsets
        places = np.searchsorted(self._numbers, points.source_rows)
        carried = [(column.name, arrow.take(cells, places)) for column, cells in zip(self._carried, self._cells)]
        columns = [*carried, *self.axis.columns(points.x, offsets), *signals]
        if self._job.request.step and isinstance(reader, ColumnReader):
            places_in_input = {column.name: column.index for column in reader.table.columns}
            columns.sort(key=lambda column: places_in_input.get(column[0], -1))
        return [*self._series_column(points.groups), *columns]

    def _series_column(self, groups: Array) -> Columns:
        """Name each row's series, unless the input's own columns do."""
        reader = self._reader
        if isinstance(reader, ColumnReader) and reader.is_grouped_by_columns_alone:
            return []
        codes, places = np.unique(groups, return_inverse=True)
        names = [reader.group_name(code) or "" for code in codes.tolist()]
        if not any(names):
            return []
        return [("series" if isinstance(reader, ColumnReader) else "row", arrow.take(arrow.texts(names), places))]

    def _read_cells(self) -> None:
        parts = []
        while self._reader.unwritten:
            parts.append(self._reader.unwritten.popleft())
        count = sum(map(len, parts))
        if self._carried and count:
            new = [[self._cells_of(part, column) for part in parts if len(part)] for column in self._carried]
            old = [[cells] for cells in self._cells] or [[] for _ in new]
            self._cells = [_concatenated(before + after) for before, after in zip(old, new)]
            self._numbers = np.append(self._numbers, self._rows_read + np.arange(count))
        self._rows_read += count

    def _cells_of(self, part: Any, column: Column) -> Any:
        if self._job.request.resample:
            return part.strings(column)
        return part.tidy_column(column if self._has_typed_cells else replace(column, is_label=True), typed=True)

    def _keep(self, is_kept: Array) -> None:
        self._cells = [arrow.take(cells, np.flatnonzero(is_kept)) for cells in self._cells]
        self._numbers = self._numbers[is_kept]


def _concatenated(arrays: list[Any]) -> Any:
    """Parts of a text table may have been given different types. Their cells are then joined as text."""
    if len({array.type for array in arrays}) > 1:
        arrays = [pc.cast(array, pa.string()) for array in arrays]
    return pa.concat_arrays(arrays)
