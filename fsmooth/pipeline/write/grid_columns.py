"""The columns of a table on a new grid: its groups, its axis, its signals and its labels."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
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
from fsmooth.pipeline.rows import GridRows, SmoothedRows
from fsmooth.pipeline.stages.outputs import Outputs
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

    def of(self, smoothed: SmoothedRows, rounded: Callable[[int, Array], Array]) -> Columns:
        """Return the new rows of all groups. `--step` keeps the input's order of columns."""
        self._read_cells()
        grids = [grid for grid in smoothed.grids if len(grid.x)]
        columns = self._columns(grids, rounded) if grids else []
        self._rows_smoothed += len(smoothed.rows)
        self._keep(np.isin(self._numbers, smoothed.pending_rows) | (self._numbers >= self._rows_smoothed))
        return columns

    def _columns(self, grids: list[GridRows], rounded: Callable[[int, Array], Array]) -> Columns:
        reader = self._reader
        x = np.concatenate([grid.x for grid in grids])
        offsets = [np.zeros(len(grid.x)) if grid.clock_offsets is None else grid.clock_offsets for grid in grids]
        axis = self.axis.columns(x, np.concatenate(offsets))
        series = self._series_column(grids)
        carried: Columns = []
        if self._carried:
            places = np.searchsorted(self._numbers, np.concatenate([grid.source_rows for grid in grids]))
            carried = [(column.name, arrow.take(cells, places)) for column, cells in zip(self._carried, self._cells)]
        outputs = [Outputs.concatenate([grid.outputs[signal] for grid in grids]) for signal in range(len(reader.names))]
        outputs = [each.map(partial(rounded, signal)) for signal, each in enumerate(outputs)]
        signals = [(name, each.main) for name, each in zip(reader.names, outputs)]
        bands = [
            (f"{name}_{suffix}", values)
            for name, each in zip(reader.names, outputs)
            for suffix, values in each.extra_columns().items()
        ]
        columns = [*carried, *axis, *signals]
        if self._job.request.step and isinstance(reader, ColumnReader):
            places_in_input = {column.name: column.index for column in reader.table.columns}
            columns.sort(key=lambda column: places_in_input.get(column[0], -1))
        return [*series, *columns, *bands]

    def _series_column(self, grids: list[GridRows]) -> Columns:
        """Name each row's series, unless the input's own columns do."""
        reader = self._reader
        names = [reader.group_name(grid.code) or "" for grid in grids]
        if not any(names) or (isinstance(reader, ColumnReader) and reader.is_grouped_by_columns_alone):
            return []
        codes = np.repeat(np.arange(len(grids)), [len(grid.x) for grid in grids])
        return [("series" if isinstance(reader, ColumnReader) else "row", arrow.take(arrow.texts(names), codes))]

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
