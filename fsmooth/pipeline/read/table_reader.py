"""Read a table as its interpretation says: by columns, or with one series in each row."""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table, TimeZone
from fsmooth.formats.text.dates import DateState
from fsmooth.interpret.axis import AxisValues
from fsmooth.interpret.orientation import is_packed_series
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.selection import find_column, selector
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.checks import axis_warnings, value_warnings
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.role_watch import RoleWatch
from fsmooth.pipeline.read.splitting import SeriesSplitter
from fsmooth.pipeline.read.tables import OpenTable
from fsmooth.pipeline.rows import Rows

_BY_COLUMN_OPTIONS = ("axis", "rate", "group", "weights", "reference", "reference_column", "block")
_WIDE_RATIO = 3


class TableReader(Reader):
    """What both orientations share. `unwritten` holds the parts that have been read, until a writer takes them."""

    group_title: str
    """The name of a column that would list the groups."""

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
        self._is_whole = not job.block
        self._warnings = [*self.table.warnings, *self.interpretation.warnings]

    def warnings(self, keeps_other_lines: bool = True) -> list[str]:
        fate = "was left as it is" if keeps_other_lines else "was dropped, since the output has only this table's rows"
        skipped = [
            "; ".join(filter(None, [f"{text.description}, which {fate}", text.remedy]))
            for text in self.table.skipped
            if text.matters_if_kept or not keeps_other_lines
        ]
        return self._warnings + skipped

    def time_zone(self) -> TimeZone:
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
        self._warnings += value_warnings(column, values)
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
        self.group_title = ", ".join(column.name for column in self.interpretation.groups) or "series"

        self.unit = self.interpretation.unit
        self.keys = _keys_of_signals(opened, job)
        self._watch = None if self._is_whole else RoleWatch(self.interpretation, job, self.keys)
        self._chunks = chain(iter([opened.first_chunk]), map(ParsedTable, opened.later_chunks))
        self._splitter = SeriesSplitter(self.interpretation, not job.selection.is_ungrouped, self._is_whole)
        self._axis_values: AxisValues | None = axis.read(opened.first_chunk) if axis else None
        if not job.grid:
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
            yield self._to_rows(parsed, self._axis_values.x if self._axis_values else None)

    def _to_rows(self, parsed: ParsedTable, x: Array | None) -> Rows:
        interpretation = self.interpretation
        columns = [self._read_signal(parsed, column) for column in interpretation.signals]
        signals = columns[0][None] if len(columns) == 1 else np.array(columns)
        weights = _read_weights(parsed, interpretation.weights)
        if interpretation.own_weights:
            shared = np.ones(signals.shape[1]) if weights is None else weights
            own = [_read_weights(parsed, interpretation.own_weights.get(column)) for column in interpretation.signals]
            weights = np.array([shared if values is None else values for values in own])
        reference = None
        if interpretation.reference:
            reference = np.broadcast_to(parsed[interpretation.reference], signals.shape)
        x, groups = self._splitter.split(parsed, x)
        if x is not None and len(x):
            self._warnings += axis_warnings(parsed.table, self.axis_name, x, groups)
        return Rows(signals, x, weights, groups, reference)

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
        job.refuse("a table whose rows are the series (--no-across reads it by columns)", *_BY_COLUMN_OPTIONS)
        job.refuse_column_options("a table whose rows are the series")
        super().__init__(opened, job)
        assert self.interpretation.header_axis
        self._header_axis = self.interpretation.header_axis
        self._parsed = opened.first_chunk
        points = self.interpretation.signals
        self.names = [f"{points[0].name} to {points[-1].name}"]
        self.axis_name = "header"
        self.group_title = "row"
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
        groups = np.repeat(np.arange(len(matrix)), matrix.shape[1])
        yield Rows(matrix.reshape(1, -1), np.tile(self._header_axis.x, len(matrix)), groups=groups)

    def columns_of(self, signal: int) -> list[tuple[Column, slice]]:
        points = self.interpretation.signals
        return [(column, slice(position, None, len(points))) for position, column in enumerate(points)]


def _keys_of_signals(opened: OpenTable, job: Job) -> list[list[str]]:
    """Return the texts by which options name each signal. A column that is no signal must not be named."""
    interpretation = opened.interpretation
    keys = {column: list(texts) for column, texts in opened.keys.items()}
    if interpretation.own_weights:
        columns = opened.first_chunk.table.columns
        for text in job.selection.weights:
            name = text.rpartition("=")[0]
            if name and all(text != column.name for column in interpretation.weight_columns):
                keys.setdefault(find_column(columns, name, "--weights"), []).append(name)
    for column in keys:
        if column not in interpretation.signals:
            raise ParameterError(
                f"an option names column {column.name!r}, which is not smoothed; drop it, or choose the column with -c"
            )
    return [keys.get(column, []) for column in interpretation.signals]


def _read_weights(parsed: ParsedTable, column: Column | None) -> Array | None:
    if column is None:
        return None
    weights = np.nan_to_num(parsed[column], nan=0, posinf=-1)
    if (weights < 0).any():
        location = parsed.table.locate(int(np.argmax(weights < 0)))
        raise DataError(f"{location}: the weight is negative or infinite; weights are inverse variances, so correct it")
    return weights


def _row_names(table: Table) -> list[str]:
    """Name the rows by the first column of words that all differ, or else by number."""
    for column in table.columns:
        if column.kind == "text":
            _, names = arrow.factorise(table.strings(column))
            if len(names) == len(table):
                return names
    return [f"row {number}" for number in range(1, len(table) + 1)]
